"""The SQLite file that holds a history. No row is ever removed from it."""

import math
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np

from headrace.common.errors import HeadraceError
from headrace.common.timeline import DAY_S, Ints
from headrace.history.csv_file import Entry, Fingerprint, keys_of
from headrace.history.table import EVER_S, NUMBERS, History, impossible_rows, is_load_column

VERSION = 1

_LOCKED_FOR_S = 300  # ten years of rows take a small computer minutes to take in
_PERIOD_S = 30 * DAY_S
_FIELDS = ", ".join(("start_unix_s", "time", *NUMBERS, "others"))
_ROW = ", ".join(
    ("start_unix_s INTEGER PRIMARY KEY", "time", *(f"{name} REAL" for name in NUMBERS), "others")
)
_TABLES = (
    f"rows ({_ROW}, deleted INTEGER NOT NULL DEFAULT 0)",
    f"rows_before_edit ({_ROW})",
    "unwritten (start_unix_s INTEGER PRIMARY KEY)",
    "bad_rows (row INTEGER, after_unix_s INTEGER, fault, cells)",
    "energy (period INTEGER PRIMARY KEY, totals_kwh)",
    "csv_file (state)",
)


class FileState(msgspec.Struct, frozen=True):
    """What is known of history.csv, as it was last read or written."""

    fingerprint: Fingerprint | None = None
    header: list[str] = msgspec.field(default_factory=lambda: ["time", *NUMBERS])
    zone: str | None = None
    needs_rewrite: bool = True  # it would not be right with only new rows added
    needs_copy: bool = False  # a rewrite would lose something that a person did to it
    notes: list[str] = []  # what became of that person's changes


class BadRow(NamedTuple):
    """A row of history.csv that counts for nothing, but keeps its place there."""

    row: int
    after_unix_s: int
    fault: str
    cells: list[str]


class Database:
    """With no path it is a temporary one."""

    def __init__(self, path: Path | None) -> None:
        self._sql = sqlite3.connect(path or "", _LOCKED_FOR_S, isolation_level=None)
        self._path = path
        self._changed_periods: set[int] = set()

    def close(self) -> None:
        self._sql.close()

    def copy_to(self, other: "Database") -> None:
        self._sql.backup(other._sql)

    @property
    def is_blank(self) -> bool:
        version = self._value("PRAGMA user_version")
        if version > VERSION:
            raise HeadraceError(f"{self._path} was written by a newer Headrace. Update this one.")
        return not version

    @contextmanager
    def writing(self) -> Iterator[None]:
        """All or nothing, and one process at a time."""
        self._sql.execute("BEGIN IMMEDIATE")
        with self._sql:
            if self.is_blank:
                for table in _TABLES:
                    self._sql.execute(f"CREATE TABLE {table}")
                self._sql.execute(f"PRAGMA user_version = {VERSION}")
            yield
            self._total_energy()

    @contextmanager
    def undone_on(self, kind: type[Exception]) -> Iterator[None]:
        """Within `writing`. The exception is still raised."""
        self._sql.execute("SAVEPOINT trial")
        try:
            yield
        except kind:
            self._sql.execute("ROLLBACK TO trial")
            raise
        finally:
            if self._sql.in_transaction:  # a full disk ends it
                self._sql.execute("RELEASE trial")

    @property
    def file_state(self) -> FileState:
        text = None if self.is_blank else self._value("SELECT max(state) FROM csv_file")
        return msgspec.json.decode(text, type=FileState) if text else FileState()

    def note_file(self, **changes: Any) -> None:
        state = msgspec.structs.replace(self.file_state, **changes)
        self._sql.execute("REPLACE INTO csv_file (rowid, state) VALUES (1, ?)", [_json(state)])

    def __contains__(self, start_unix_s: object) -> bool:
        return bool(self._value("SELECT count(*) FROM rows WHERE start_unix_s = ?", start_unix_s))

    def get(self, start_unix_s: int) -> Entry | None:
        """Even a row that a person has deleted from the file."""
        return next(self._entries("start_unix_s = ?", start_unix_s), None)

    def entries(self) -> Iterator[Entry]:
        return self._entries("NOT deleted")

    def unwritten(self) -> Iterator[Entry]:
        """Those from the board that history.csv has yet to get."""
        return self._entries("NOT deleted AND start_unix_s IN unwritten")

    def starts_unix_s(self, *, deleted: bool = False) -> Ints:
        found = self._sql.execute("SELECT start_unix_s FROM rows WHERE deleted = ?", [deleted])
        return np.fromiter((start for (start,) in found), np.int64)

    def span_unix_s(self) -> tuple[int, int] | None:
        query = "SELECT (SELECT start_unix_s FROM rows WHERE NOT deleted ORDER BY 1 {} LIMIT 1)"
        first, last = (self._value(query.format(order)) for order in ("ASC", "DESC"))
        return None if first is None else (first, last)

    def put(self, entry: Entry) -> None:
        """A row that was deleted from the file stays so."""
        start = entry.start_unix_s
        self._sql.execute(
            f"REPLACE INTO rows VALUES ({'?, ' * (len(NUMBERS) + 3)}"
            "(SELECT count(*) FROM rows WHERE start_unix_s = ?1 AND deleted))",
            (start, entry.time, *entry.numbers, _json(entry.others) if entry.others else None),
        )
        self._changed_periods.add(start // _PERIOD_S)

    def put_unwritten(self, entry: Entry) -> None:
        self.put(entry)
        self._sql.execute("REPLACE INTO unwritten VALUES (?)", [entry.start_unix_s])

    def put_edited(self, entry: Entry) -> None:
        self._sql.execute(
            f"INSERT OR IGNORE INTO rows_before_edit SELECT {_FIELDS} FROM rows "
            "WHERE start_unix_s = ?",
            [entry.start_unix_s],
        )
        self.put(entry)

    def mark_written(self) -> None:
        self._sql.execute("DELETE FROM unwritten")

    def mark_deleted(self, starts_unix_s: Ints, deleted: bool) -> None:
        self._sql.executemany(
            "UPDATE rows SET deleted = ? WHERE start_unix_s = ?",
            ((deleted, start) for start in starts_unix_s.tolist()),
        )
        self._changed_periods.update((starts_unix_s // _PERIOD_S).tolist())

    def bad_rows(self, since_unix_s: int = 0, until_unix_s: int = EVER_S) -> Iterator[BadRow]:
        for row, after_unix_s, fault, cells in self._sql.execute(
            "SELECT * FROM bad_rows WHERE after_unix_s >= ? AND after_unix_s < ? ORDER BY 2, 1",
            (since_unix_s, until_unix_s),
        ):
            yield BadRow(row, after_unix_s, fault, msgspec.json.decode(cells))

    def bad_row_count(self) -> int:
        return int(self._value("SELECT count(*) FROM bad_rows"))

    def forget_bad_rows(self) -> None:
        self._sql.execute("DELETE FROM bad_rows")

    def add_bad_row(self, bad: BadRow) -> None:
        self._sql.execute("INSERT INTO bad_rows VALUES (?, ?, ?, ?)", (*bad[:3], _json(bad.cells)))

    def renumber_bad_rows(self, rows: Iterable[int]) -> None:
        """In the order of `bad_rows`."""
        ids = self._sql.execute("SELECT rowid FROM bad_rows ORDER BY after_unix_s, row").fetchall()
        pairs = ((row, rowid) for row, (rowid,) in zip(rows, ids, strict=True))
        self._sql.executemany("UPDATE bad_rows SET row = ? WHERE rowid = ?", pairs)

    def is_ascii(self) -> bool:
        """Whether all the text that people have put in it is."""
        texts = "SELECT others AS text FROM rows UNION ALL SELECT cells FROM bad_rows"
        query = f"SELECT count(*) FROM ({texts}) WHERE length(text) < length(CAST(text AS BLOB))"
        return "".join(self.file_state.header).isascii() and not self._value(query)

    def history(self, since_unix_s: int, until_unix_s: int) -> History:
        """With the rows that hold impossible values."""
        loads = [key for key in keys_of(self.file_state.header) if is_load_column(key)]
        found = self._sql.execute(
            f"SELECT start_unix_s, {', '.join(NUMBERS)}, others FROM rows "
            "WHERE NOT deleted AND start_unix_s >= ? AND start_unix_s < ? ORDER BY 1",
            (since_unix_s, until_unix_s),
        )
        names = (*NUMBERS, *loads)
        rows = ((*row[:-1], *_powers_kw(row[-1], loads)) for row in found)
        starts, *columns = np.fromiter(rows, np.dtype((float, 1 + len(names)))).T
        return History(starts.astype(np.int64), dict(zip(names, columns, strict=True)))

    def energy_kwh(self) -> dict[str, float]:
        """Since the history began."""
        totals_kwh: Counter[str] = Counter()
        for (text,) in self._sql.execute("SELECT totals_kwh FROM energy ORDER BY period"):
            totals_kwh.update(msgspec.json.decode(text))
        return dict(totals_kwh)

    def _total_energy(self) -> None:
        """Of each period that has changed. The day before it shows what values are possible."""
        while self._changed_periods:
            period = self._changed_periods.pop()
            rows = self.history(period * _PERIOD_S - DAY_S, (period + 1) * _PERIOD_S)
            counted = ~impossible_rows(rows.columns) & (rows.start_unix_s >= period * _PERIOD_S)
            totals = _json(rows.only(counted).energy_kwh())
            self._sql.execute("REPLACE INTO energy VALUES (?, ?)", (period, totals))

    def _entries(self, condition: str, *values: object) -> Iterator[Entry]:
        query = f"SELECT {_FIELDS} FROM rows WHERE {condition} ORDER BY 1"
        for row in self._sql.execute(query, values):
            yield Entry(row[0], row[1], row[2:-1], msgspec.json.decode(row[-1] or "{}"))

    def _value(self, query: str, *values: object) -> Any:
        return self._sql.execute(query, values).fetchone()[0]


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def _powers_kw(others: str | None, loads: list[str]) -> Iterator[float]:
    """A flexible load's cell that is no number spoils no row."""
    cells = msgspec.json.decode(others) if others and loads else {}
    for key in loads:
        try:
            yield float(cells[key])
        except (KeyError, ValueError):
            yield math.nan
