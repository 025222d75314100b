"""Adding a board's rows to a history."""

import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from headrace.common.errors import HeadraceError, cause_of
from headrace.common.files import copy_access
from headrace.history.csv_file import Entry, keys_of, number_text
from headrace.history.database import Database
from headrace.history.edits import take_in_edits
from headrace.history.export import export
from headrace.history.paths import database_path, free_name
from headrace.history.table import NUMBERS, Row

_COVERED_AT = NUMBERS.index("covered_s")
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_OWNER_READS_AND_WRITES = 0o600


class Added(NamedTuple):
    rows: int
    warnings: list[str]
    path: Path  # history.csv, or the database if only that has them yet


class DamagedDatabaseError(HeadraceError):
    """SQLite cannot read the file."""


@contextmanager
def updated_database(path: Path, zone: ZoneInfo | None) -> Iterator[Database]:
    """That of the history at `path`, with any edits taken in. The first time, it is made."""
    own = database_path(path)
    is_new, is_unused = not own.exists(), False
    own.parent.mkdir(parents=True, exist_ok=True)
    try:
        with closing(Database(own)) as database:
            if is_new and path.is_file():
                copy_access(path, own, _OWNER_READS_AND_WRITES)
            try:
                take_in_edits(database, path, zone)
                yield database
            finally:
                is_unused = is_new and (database.is_blank or not database.span_unix_s())
    except sqlite3.DatabaseError as error:
        is_damaged = getattr(error, "sqlite_errorcode", 0) & 255 in _DAMAGED
        raise (DamagedDatabaseError if is_damaged else HeadraceError)(f"{own}: {error}.") from None
    finally:
        if is_unused:
            own.unlink(missing_ok=True)


def set_damaged_database_aside(path: Path) -> str:
    """The next one is made from history.csv. Returns a warning that says so."""
    own = database_path(path)
    kept = own.rename(free_name(own, "damaged"))
    return f"{own.name} was damaged, so it is made again from {path.name}, and kept as {kept.name}."


def add_rows(database: Database, path: Path, rows: dict[int, Row], zone: ZoneInfo) -> Added:
    """Keep the rows that are new or saw more of their slot."""
    with database.writing():
        count = _merge(database, rows, zone)
    if not database.span_unix_s():
        return Added(count, [], path)
    try:
        return Added(count, export(database, path), path)
    except (OSError, HeadraceError, sqlite3.OperationalError) as error:
        cause = cause_of(error) if isinstance(error, OSError) else error
        warning = (
            f"{path.name} was not brought up to date ({cause}). The rows are safe in "
            f"{database_path(path).name}, and the next pull writes them."
        )
        return Added(count, [warning], database_path(path))


def _merge(database: Database, rows: dict[int, Row], zone: ZoneInfo) -> int:
    state, span_s = database.file_state, database.span_unix_s()
    keys = keys_of(state.header)
    added = list(dict.fromkeys(name for row in rows.values() for name in row if name not in keys))
    changed_s = []
    for start, row in rows.items():
        kept = database.get(start)
        if not kept or (kept.numbers[_COVERED_AT] or 0) < row["covered_s"]:
            database.put_unwritten(_entry(start, row, kept, zone))
            changed_s.append(start)
    if changed_s:
        fits_at_end = not added and (not span_s or min(changed_s) > span_s[1])
        database.note_file(
            header=state.header + added,
            zone=zone.key,
            needs_rewrite=state.needs_rewrite or not fits_at_end,
        )
    return len(changed_s)


def _entry(start_unix_s: int, row: Row, kept: Entry | None, zone: ZoneInfo) -> Entry:
    """The owner's own cells stay, as do those of a load that the site no longer has."""
    values = {name: None if math.isnan(each) else round(each, 4) for name, each in row.items()}
    loads = {name: number_text(each) for name, each in values.items() if name not in NUMBERS}
    others = (kept.others if kept else {}) | loads
    return Entry(
        start_unix_s,
        datetime.fromtimestamp(start_unix_s, zone).isoformat(),
        tuple(values.get(name) for name in NUMBERS),
        {key: cell for key, cell in others.items() if cell},
    )
