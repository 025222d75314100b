"""Reading, merging and writing history.csv."""

import csv
import io
import math
import re
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
from numpy.typing import NDArray

from headrace.common.errors import InputError
from headrace.common.files import replace_file
from headrace.common.text import read_text
from headrace.common.timeline import DAY_S, Floats, Ints

STEP_S = 900
COLUMNS = (
    "load_kw",
    "available_kw",
    "source_kw",
    "charge_kw",
    "discharge_kw",
    "import_kw",
    "export_kw",
    "diesel_kw",
    "dump_kw",
    "forecast_load_kw",
    "forecast_source_kw",
    "level",
    "target_level",
    "shed",
    "charge_starts",
    "discharge_starts",
    "diesel_starts",
    "covered_s",
    "reason_code",
    "alarm_bits",
    "schedule",
)
# A file that an earlier release began lacks these, until the next merge.
LATER_COLUMNS = (
    "peak_load_kw",
    "load_spread_kw",
    "grid_charge_level",
    "surplus_charge_level",
    "load_discharge_level",
    "export_discharge_level",
    "overdue_h",
    "override_bits",
    "flexible_kw",
)
_NUMBERS = (*COLUMNS, *LATER_COLUMNS)
_ALARMS_AT = COLUMNS.index("alarm_bits")
_MOST = {"_kw": 1e6, "level": 2, "_starts": STEP_S, "covered_s": 2 * STEP_S}  # by a name's end
_RECENT_DAYS = 100  # no forecast looks further back

Row = dict[str, float]


def load_column(name: str) -> str:
    """The heading of a flexible load's own power, which is the same as in plan.csv."""
    return f"flexible_{name}_kw"


class History(msgspec.Struct, frozen=True):
    """One value for each quarter of an hour that the board saw. NaN is an empty cell."""

    start_unix_s: Ints
    columns: dict[str, Floats]
    warnings: tuple[str, ...] = ()  # of the rows that were left out

    def means(self, column: str, edges_unix_s: Ints) -> Floats:
        """The mean between each pair of edges; NaN where under half of that time has a value."""
        values = self.columns[column]
        if not len(values):
            return np.full(len(edges_unix_s) - 1, np.nan)
        share = np.where(np.isnan(values), 0, np.nan_to_num(self.columns["covered_s"]) / STEP_S)
        started = np.searchsorted(self.start_unix_s, edges_unix_s, side="right")
        row = np.maximum(started - 1, 0)
        into_row_s = np.clip(edges_unix_s - self.start_unix_s[row], 0, STEP_S)

        def between_edges(rate: Floats) -> Floats:
            before = np.concatenate(([0], np.cumsum(rate * STEP_S)))
            sums: Floats = np.diff(before[row] + rate[row] * into_row_s)
            return sums

        covered_s = between_edges(share)
        enough = covered_s >= np.diff(edges_unix_s) / 2 - 1e-6
        totals = between_edges(share * np.nan_to_num(values))
        return np.where(enough, totals / np.maximum(covered_s, 1e-9), np.nan)


class Table:
    """The file's rows as text, so that a merge loses none of them, nor a column of the user's own.

    A spreadsheet may have saved it again, with other marks and with times that have lost their
    offset. Those are in `zone`. Given `text`, a part of the file, it is for reading only.
    """

    def __init__(self, path: Path, zone: ZoneInfo | None = None, text: str | None = None) -> None:
        self.path, self._zone, self._is_whole = path, zone, text is None
        rows = _split(path, _text(path) if text is None else text) or [(1, ["time", *_NUMBERS])]
        names = [[cell.strip().lower() for cell in cells] for _, cells in rows[:10]]
        top = next((index for index, cells in enumerate(names) if "time" in cells), 0)
        if missing := [name for name in ("time", *COLUMNS) if name not in names[top]]:
            raise InputError(
                f"{path}: row {rows[top][0]}: not a Headrace history, for it has no column "
                f"{missing[0]!r}. Put that heading back, or give the site's key `history` "
                "another path."
            )
        self._width = len(names[top])
        self._rows = rows[:top] + rows[top + 1 :]
        self.header = [*rows[top][1], *(name for name in _NUMBERS if name not in names[top])]
        folded = [cell.strip().lower() for cell in self.header]
        self._time_at = folded.index("time")
        self._number_at = [folded.index(name) for name in _NUMBERS]
        self._absent = [""] * (len(self.header) - self._width)

    def rows(self) -> set[int]:
        """The starts of the rows that are whole, and so need not be fetched from a board again."""
        whole = (cells for _, cells in self._rows if self._numbers(cells) is not None)
        return {start for cells in whole if (start := _exact_unix_s(cells[self._time_at]))}

    def history(self, since_unix_s: int | None = None) -> History:
        """The rows that can be believed, from a time on if one is given."""
        starts = self._starts(self._zone)
        first_s = since_unix_s or -math.inf
        found: dict[int, tuple[int, list[float]]] = {}
        loads_at = self._loads_at()
        names = (*_NUMBERS, *loads_at)
        unread = []
        for (line, cells), start in zip(self._rows, starts, strict=True):
            if start is None or start >= first_s:
                numbers = self._numbers(cells)
                if start is None or numbers is None:
                    unread.append(line)
                else:
                    wide = self._as_wide_as_header(cells) if loads_at else cells
                    found[start] = (
                        line,
                        numbers + [_number_or_nan(wide[at]) for at in loads_at.values()],
                    )
        order = np.array(sorted(found), dtype=np.int64)
        numbers_by_row = np.array([found[start][1] for start in order.tolist()])
        columns = dict(zip(names, numbers_by_row.reshape(-1, len(names)).T, strict=True))
        wild = _impossible_rows(columns)
        faults = {
            "cannot be read": unread,
            "holds an impossible value": [found[start][0] for start in order[wild].tolist()],
        }
        warnings = tuple(
            f"{self.path.name}: row {lines[0]} {fault}, and is left out"
            + f", as are {len(lines) - 1:,} more" * (len(lines) > 1)
            + ". Mend or delete it."
            for fault, lines in faults.items()
            if lines
        )
        kept = {name: values[~wild] for name, values in columns.items()}
        return History(order[~wild], kept, warnings)

    def merge(self, new: dict[int, Row], zone: ZoneInfo) -> int:
        """Write the rows that are absent, or that saw more of their slot. Returns how many."""
        assert self._is_whole
        added = [
            name
            for name in next(iter(new.values()), ())
            if name not in (*_NUMBERS, *self._loads_at())
        ]
        self.header += added
        self._absent += [""] * len(added)
        places = dict(zip(_NUMBERS, self._number_at, strict=True)) | self._loads_at()
        rows: list[tuple[int, list[str]]] = []  # one that cannot be read stays where it stood
        readable: dict[int, list[str]] = {}
        for (_, cells), start in zip(self._rows, self._starts(zone), strict=True):
            if start is not None and self._numbers(cells) is not None:
                cells = readable[start] = self._in_plain_form(cells, start, zone)
            rows.append((start or (rows[-1][0] if rows else 0), cells))
        covered_at = self._number_at[COLUMNS.index("covered_s")]
        changed = 0
        for start, row in new.items():
            if start not in readable:
                readable[start] = self._in_plain_form([""] * self._width, start, zone)
                rows.append((start, readable[start]))
            elif float(readable[start][covered_at] or "nan") >= row["covered_s"]:
                continue
            for name, at in places.items():
                if name not in _NUMBERS and name not in row:  # a load that the site no longer has
                    continue
                value = row.get(name, math.nan)
                readable[start][at] = "" if math.isnan(value) else f"{round(value, 4):.12g}"
            changed += 1
        if changed:
            rows.sort(key=lambda each: each[0])
            file = io.StringIO()
            csv.writer(file, lineterminator="\n").writerows([self.header, *(r for _, r in rows)])
            text = file.getvalue()  # Excel needs the mark to show a note's accents
            replace_file(self.path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))
        return changed

    def _loads_at(self) -> dict[str, int]:
        """The flexible loads' own columns. A cell of theirs that is no number spoils no row."""
        headings = enumerate(cell.strip() for cell in self.header)
        return {name: at for at, name in headings if re.fullmatch(load_column(".+"), name)}

    def _in_plain_form(self, cells: list[str], start_unix_s: int, zone: ZoneInfo) -> list[str]:
        cells = self._as_wide_as_header(cells)
        if _exact_unix_s(cells[self._time_at]) is None:
            cells[self._time_at] = datetime.fromtimestamp(start_unix_s, zone).isoformat()
        for at, text in zip(self._number_at, self._number_texts(cells), strict=True):
            cells[at] = text
        return cells

    def _as_wide_as_header(self, cells: list[str]) -> list[str]:
        """A note typed beyond the last heading stays beyond it."""
        filled = cells + [""] * (self._width - len(cells))
        return filled[: self._width] + self._absent + filled[self._width :]

    def _numbers(self, cells: list[str]) -> list[float] | None:
        """None for a row that is cut short, that has text for a number, or whose cells slipped."""
        if len(cells) <= max(self._time_at, *self._number_at[: len(COLUMNS)]) or any(
            cell.strip().isdecimal() for cell in cells[self._width :]
        ):
            return None
        try:
            return [float(t or "nan") for t in self._number_texts(self._as_wide_as_header(cells))]
        except ValueError:
            return None

    def _number_texts(self, cells: list[str]) -> list[str]:
        """With decimal points. Only the alarms' bits are large enough to be parted in thousands."""
        texts = [cells[at].strip().replace(",", ".") for at in self._number_at]
        if not (bits := texts[_ALARMS_AT]).isdecimal():
            texts[_ALARMS_AT] = re.sub(r"[.\s'](?=\d{3}\b)", "", bits)
        return texts

    def _starts(self, zone: ZoneInfo | None) -> list[int | None]:
        """Each row's Unix time, or None."""
        texts = ["".join(cells[self._time_at : self._time_at + 1]) for _, cells in self._rows]
        starts = [_exact_unix_s(text) for text in texts]
        if others := [row for row, start in enumerate(starts) if start is None]:
            from headrace.history.resaved import local_unix_s

            lines = [self._rows[row][0] for row in others]
            found = local_unix_s(self.path, [texts[row] for row in others], lines, zone)
            for row, start in zip(others, found, strict=True):
                starts[row] = start
        return starts


def _number_or_nan(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _text(path: Path) -> str:
    return read_text(path).replace("\0", "") if path.exists() and path.stat().st_size else ""


def _blanked_before(text: str, day: str) -> str:
    """Years of rows need not be parsed for a forecast. The rest keep their numbers."""
    return "\n".join(
        "" if line[:10] < day and line[4:5] == "-" and '"' not in line else line
        for line in text.split("\n")
    )


def _split(path: Path, text: str) -> list[tuple[int, list[str]]]:
    """Each row that holds anything, with its number. The heading shows the mark between cells."""
    mark = re.search(r'(?i)load_kw"? *([,;\t|])', text[:10_000])
    reader = csv.reader(io.StringIO(text), delimiter=mark[1] if mark else ",", strict=True)
    try:
        rows = [(reader.line_num, cells) for cells in reader if cells and "".join(cells).strip()]
    except csv.Error:
        raise InputError(
            f'{path}: a quotation mark (") is out of place, at or before row {reader.line_num}. '
            "Mend that row."
        ) from None
    return [each for each in rows if not each[1][0].startswith("sep=")]


def _exact_unix_s(text: str) -> int | None:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        return None
    return int(moment.timestamp()) if moment.tzinfo else None


def _impossible_rows(columns: dict[str, Floats]) -> NDArray[np.bool_]:
    from headrace.read.data_files.impossible import impossible

    powers_kw = np.abs([values for name, values in columns.items() if name.endswith("_kw")])
    wild = impossible(np.nan_to_num(powers_kw, posinf=0).max(axis=0), "power")
    for name, values in columns.items():
        most = next((most for end, most in _MOST.items() if name.endswith(end)), 1e15)
        wild |= np.abs(values) > most
    return wild


def load_history(
    path: Path, since_unix_s: int | None = None, zone: ZoneInfo | None = None
) -> History | None:
    """The history, from a time on if one is given. None where there is no such row, or no file.

    `zone` is the site's, for times that have lost their offset.
    """
    day_before = str(np.datetime64((since_unix_s or 0) // DAY_S - 1, "D"))
    history = Table(path, zone, _blanked_before(_text(path), day_before)).history(since_unix_s)
    return history if len(history.start_unix_s) else None


def history_warnings(path: Path, zone: ZoneInfo) -> tuple[str, ...]:
    """Of the rows that a forecast could use. Whoever needs a file that is unreadable says so."""
    if not path.is_file():
        return ()
    try:
        text = _text(path)
        days = re.findall(r"\n(\d{4}-\d\d-\d\d)T00:00", text)
        first_day = days[-_RECENT_DAYS] if len(days) > _RECENT_DAYS else ""
        return Table(path, zone, _blanked_before(text, first_day)).history().warnings
    except (InputError, OSError):
        return ()
