"""Reading a history. The time and the memory go by what is asked for, and not by its age."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from headrace.common.errors import HeadraceError, InputError
from headrace.common.timeline import DAY_S
from headrace.history.paths import database_path, has_history
from headrace.history.table import EVER_S, History, impossible_rows

if TYPE_CHECKING:
    from headrace.history.database import Database

Found = TypeVar("Found")

_RECENT_S = 100 * DAY_S  # no forecast looks further back


def load_history(
    path: Path,
    since_unix_s: int | None = None,
    zone: ZoneInfo | None = None,
    *,
    until_unix_s: int | None = None,
) -> History | None:
    """The history, between two times if they are given. None where there is no such row.

    `path` is that of history.csv. `zone` is the site's, for times that have lost their offset.
    """
    since_s, until_s = since_unix_s or 0, until_unix_s or EVER_S
    history = _read(path, zone, lambda database: _believed(database, path, since_s, until_s))
    return history if history and len(history.start_unix_s) else None


def history_span_unix_s(path: Path, zone: ZoneInfo) -> tuple[int, int] | None:
    """The starts of its first and its last row."""
    return _read(path, zone, lambda database: database.span_unix_s())


def history_energy_kwh(path: Path, zone: ZoneInfo) -> dict[str, float] | None:
    """The totals since it began."""
    return _read(path, zone, lambda database: database.energy_kwh()) or None


def history_warnings(path: Path, zone: ZoneInfo) -> tuple[str, ...]:
    """Of the rows that a forecast could use. Whoever needs a file that is unreadable says so."""

    def of_recent_rows(database: "Database") -> tuple[str, ...]:
        _, newest_s = database.span_unix_s() or (0, 0)
        return _believed(database, path, newest_s - _RECENT_S, EVER_S).warnings

    with suppress(HeadraceError, OSError):
        return _read(path, zone, of_recent_rows) or ()
    return ()


def _read(path: Path, zone: ZoneInfo | None, look: Callable[["Database"], Found]) -> Found | None:
    """Where the database cannot be written or read, a temporary one takes its place."""
    if not has_history(path):
        return None
    import sqlite3  # a site with no history need not wait for these

    from headrace.history.database import Database
    from headrace.history.edits import take_in_edits
    from headrace.history.writing import updated_database

    try:
        with updated_database(path, zone) as database:
            return look(database)
    except InputError:
        raise
    except (HeadraceError, OSError):
        pass
    try:
        with closing(Database(None)) as temporary:
            if database_path(path).is_file():
                with suppress(sqlite3.Error), closing(Database(database_path(path))) as database:
                    database.copy_to(temporary)
            take_in_edits(temporary, path, zone)
            return None if temporary.is_blank else look(temporary)
    except sqlite3.Error as error:
        raise HeadraceError(f"{database_path(path)}: {error}.") from None


def _believed(database: "Database", path: Path, since_s: int, until_s: int) -> History:
    """Without the rows that hold impossible values, and with a warning of each kind of fault."""
    history = database.history(since_s, until_s)
    wild = impossible_rows(history.columns)
    first_rows: dict[str, str] = {}
    counts: Counter[str] = Counter()
    for bad in database.bad_rows(since_s - DAY_S, until_s):
        first_rows.setdefault(bad.fault, f"row {bad.row}")
        counts[bad.fault] += 1
    if wild.any() and (entry := database.get(int(history.start_unix_s[wild][0]))):
        fault = "holds an impossible value"
        first_rows[fault], counts[fault] = f"the row of {entry.time}", int(wild.sum())
        history = history.only(~wild)
    warnings = (
        f"{path.name}: {first_rows[fault]} {fault}, and is left out"
        + f", as are {count - 1:,} more" * (count > 1)
        + ". Mend or delete it."
        for fault, count in counts.items()
    )
    return replace(
        history,
        warnings=(*database.file_state.notes, *warnings),
        whole_span_unix_s=database.span_unix_s(),
    )
