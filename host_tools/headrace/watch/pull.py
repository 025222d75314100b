"""Merging a board's log into the site's history. The board's copy is never changed."""

import msgspec
from msgspec.structs import replace

from headrace.describe.site import Site
from headrace.history.origin import read_origin, require_own_history, write_origin
from headrace.history.table import Table
from headrace.send.drift import require_name
from headrace.send.link.board import Board
from headrace.send.link.status import Status
from headrace.send.link.storage import Storage
from headrace.send.release import site_tag
from headrace.watch.log_records import Record, decode, redated, rows_of
from headrace_fw import files, log
from headrace_fw.signals import ORIGIN_UNIX_S


class Pulled(msgspec.Struct, frozen=True):
    new_rows: int
    warnings: list[str]


def pull(board: Board, site: Site, status: Status) -> Pulled:
    """The history is replaced in one step at the end, so an interrupted pull changes nothing."""
    require_name(status.site, site, board.port)
    require_own_history(site)
    table, origin = Table(site.history_path), read_origin(site)
    tags = {site_tag(replace(site, name=name)) for name in (origin.names if origin else [])}
    seen = set(table.rows())
    records, damaged = _unseen_records(Storage(board), tags | {site_tag(site)}, seen)
    records = redated(records)
    undated = sum(not record.dated and record.loads_w is None for record in records)
    warnings = []
    if damaged:
        warnings.append(f"Damaged log records were left out: {damaged}.")
    if undated:
        warnings.append(
            f"Records logged while the board did not know the time were left out: {undated}. "
            "A battery-backed clock prevents this."
        )
    rows = rows_of(
        (each for each in records if each.dated), [each.name for each in status.flexible]
    )
    new_rows = table.merge(rows, site.zone)
    if seen or new_rows:
        write_origin(site, origin, status.true_clock_s + ORIGIN_UNIX_S)
    return Pulled(new_rows, warnings)


def _unseen_records(storage: Storage, tags: set[int], seen: set[int]) -> tuple[list[Record], int]:
    """Read back from the newest file, as far as one that an earlier pull must have reached."""
    folder = files.HOME + log.FOLDER
    numbers = sorted(int(name) for name in storage.entries(folder) if name.isdigit())
    records: list[Record] = []
    damaged = 0
    for number in reversed(numbers):
        decoded, bad = decode(storage.read(f"{folder}/{number}"))
        ours = [record for record in decoded if record.site_tag in tags]
        records[:0] = ours
        damaged += bad
        if ours and all(record.dated and record.start_unix_s in seen for record in ours):
            break
    return records, damaged
