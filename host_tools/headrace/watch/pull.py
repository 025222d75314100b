"""Merging a board's log into the site's history. The board's copy is never changed."""

from collections.abc import Container
from pathlib import Path

import msgspec
from msgspec.structs import replace

from headrace.common.errors import cause_of
from headrace.describe.site import Site
from headrace.history.origin import read_origin, require_own_history, write_origin
from headrace.history.writing import (
    DamagedDatabaseError,
    add_rows,
    set_damaged_database_aside,
    updated_database,
)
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
    kept_in: Path


def pull(board: Board, site: Site, status: Status) -> Pulled:
    """The rows are added in one step at the end, so an interrupted pull changes nothing."""
    require_name(status.site, site, board.port)
    require_own_history(site)
    try:
        return _pull(board, site, status)
    except DamagedDatabaseError:
        warning = set_damaged_database_aside(site.history_path)
    pulled = _pull(board, site, status)
    return replace(pulled, warnings=[warning, *pulled.warnings])


def _pull(board: Board, site: Site, status: Status) -> Pulled:
    origin, path = read_origin(site), site.history_path
    tags = {site_tag(replace(site, name=name)) for name in (origin.names if origin else [])}
    with updated_database(path, site.zone) as database:
        records, damaged = _unseen_records(Storage(board), tags | {site_tag(site)}, database)
        records = redated(records)
        names = [each.name for each in status.flexible]
        rows = rows_of((each for each in records if each.dated), names)
        new_rows, warnings, kept_in = add_rows(database, path, rows, site.zone)
        if database.span_unix_s():
            try:
                write_origin(site, origin, status.true_clock_s + ORIGIN_UNIX_S)
            except OSError as error:
                warnings.append(f"Whose history this is was not recorded: {cause_of(error)}.")
    undated = sum(not record.dated and record.loads_w is None for record in records)
    if damaged:
        warnings.append(f"Damaged log records were left out: {damaged}.")
    if undated:
        warnings.append(
            f"Records logged while the board did not know the time were left out: {undated}. "
            "A battery-backed clock prevents this."
        )
    return Pulled(new_rows, warnings, kept_in)


def _unseen_records(
    storage: Storage, tags: set[int], seen: Container[int]
) -> tuple[list[Record], int]:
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
