"""The rows of history.csv: read as a spreadsheet may have saved them, and written in plain form.

Nothing here holds more than a few rows at a time, apart from their times.
"""

import csv
import re
import zlib
from array import array
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from headrace.common.errors import InputError
from headrace.common.text import encoding_of, undecodable
from headrace.common.timeline import Ints
from headrace.history.table import COLUMNS, NUMBERS, STEP_S, is_load_column

NO_TIME = -1
BEYOND = ""  # the key, among a row's other cells, of those that have no heading above them

_ALARMS_AT = NUMBERS.index("alarm_bits")
_ROUNDING_S = 1  # a spreadsheet keeps a time as a fraction of a day
_BLOCK_BYTES = 1 << 20

Others = dict[str, str | list[str]]


class Entry(NamedTuple):
    """A row that can be read."""

    start_unix_s: int
    time: str
    numbers: tuple[float | None, ...]  # in the order of NUMBERS. None is an empty cell
    others: Others  # by heading: each flexible load's power, and the owner's own columns


class Fingerprint(NamedTuple):
    """Of a file's content. Its time of change is too coarse, and does not survive a copy."""

    size: int = 0
    crc: int = 0

    def after(self, more: bytes) -> "Fingerprint":
        return Fingerprint(self.size + len(more), zlib.crc32(more, self.crc))


def fingerprint_of(path: Path) -> Fingerprint | None:
    """None if there is no such file."""
    found = Fingerprint()
    try:
        with path.open("rb") as file:
            while block := file.read(_BLOCK_BYTES):
                found = found.after(block)
    except FileNotFoundError:
        return None
    return found


def keys_of(header: list[str]) -> list[str]:
    """Our own headings in their usual spelling. An empty or a repeated one gains its place."""
    keys: list[str] = []
    for at, cell in enumerate(header):
        key = cell.strip()
        key = key.lower() if key.lower() in ("time", *NUMBERS) else key
        keys.append(key if key and key not in keys else f"{key}#{at}")
    return keys


def cells_of(entry: Entry, keys: list[str]) -> list[str]:
    """The row in plain form."""
    texts = {name: number_text(each) for name, each in zip(NUMBERS, entry.numbers, strict=True)}
    cells = entry.others | texts | {"time": entry.time}
    return [*(str(cells.get(key, "")) for key in keys), *entry.others.get(BEYOND, ())]


def number_text(value: float | None) -> str:
    return "" if value is None else f"{value:.15g}"


class CsvFile:
    """Times that have lost their offset are in `zone`. Raises InputError if it is no history."""

    def __init__(self, path: Path, zone: ZoneInfo | None) -> None:
        self.path, self._zone = path, zone
        self._encoding = encoding_of(path)
        self.is_plain = self._encoding == "utf-8"  # these three hold for what has been read
        self.has_holes = False
        self.ends_in_mid_line = False
        head = "".join(islice(self._lines(), 10))
        mark = re.search(r'(?i)load_kw"? *([,;\t|])', head)
        self._mark = mark[1] if mark else ","
        self._header_row, self.header = self._find_header()
        self.keys = keys = keys_of(self.header)
        self._time_at = keys.index("time")
        self._number_at = [keys.index(name) if name in keys else len(keys) for name in NUMBERS]
        self._least_width = 1 + max(self._time_at, *self._number_at[: len(COLUMNS)])
        self._others_at = {key: at for at, key in enumerate(keys) if key not in ("time", *NUMBERS)}
        self.is_plain &= self._mark == "," and self._header_row == 1

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row below or above the headings that holds anything, with its number."""
        return (row for row in self._all_rows() if row[0] != self._header_row)

    def starts_unix_s(self, known_unix_s: Ints) -> Ints:
        """For each of `rows`, its time or NO_TIME. Known times show how dates are written."""
        exact, texts = array("q"), []
        for _, cells in self.rows():
            text = "".join(cells[self._time_at : self._time_at + 1])
            exact.append(start := _exact_unix_s(text))
            if start == NO_TIME:
                texts.append(text)
        starts = np.array(exact, np.int64)
        if texts:
            from headrace.history.resaved import local_unix_s

            found, is_dated = local_unix_s(self.path, texts, self._zone, known_unix_s)
            starts[starts == NO_TIME] = np.where(is_dated, found, NO_TIME)
        nearest = (starts + STEP_S // 2) // STEP_S * STEP_S
        return np.where((abs(starts - nearest) <= _ROUNDING_S) & (starts > 0), nearest, starts)

    def entry(self, start_unix_s: int, cells: list[str]) -> Entry | None:
        """None for a row that is cut short, that has text for a number, or whose cells slipped."""
        width = len(self.keys)
        beyond = cells[width:]
        slipped = any(cell.strip().isdecimal() for cell in beyond)
        if start_unix_s == NO_TIME or len(cells) < self._least_width or slipped:
            return None
        cells = cells[:width] + [""] * (1 + max(width - len(cells), 0))
        numbers = self._numbers([cells[at] for at in self._number_at])
        if numbers is None:
            return None
        time = cells[self._time_at].strip()
        if _exact_unix_s(time) != start_unix_s:
            time = datetime.fromtimestamp(start_unix_s, self._zone or ZoneInfo("UTC")).isoformat()
            self.is_plain = False
        others: Others = {
            key: cells[at].replace(",", ".") if is_load_column(key) else cells[at]
            for key, at in self._others_at.items()
            if cells[at]
        }
        if any(beyond):
            others[BEYOND] = beyond
        return Entry(start_unix_s, time, numbers, others)

    def _numbers(self, texts: list[str]) -> tuple[float | None, ...] | None:
        """Only the alarms' bits are large enough to be parted in thousands."""
        bits = texts[_ALARMS_AT]
        if (bits and not bits.isdecimal()) or "," in "".join(texts):
            texts = [text.replace(",", ".") for text in texts]
            texts[_ALARMS_AT] = re.sub(r"[.\s'](?=\d{3}\b)", "", texts[_ALARMS_AT])
            self.is_plain = False
        try:
            numbers = [float(text) if text.strip() else None for text in texts]
        except ValueError:
            return None
        return tuple([each if each == each else None for each in numbers])  # NaN is unlike itself

    def _find_header(self) -> tuple[int, list[str]]:
        top = list(islice(self._all_rows(), 10)) or [(1, ["time", *NUMBERS])]
        row, cells = next((each for each in top if "time" in keys_of(each[1])), top[0])
        if missing := [name for name in ("time", *COLUMNS) if name not in keys_of(cells)]:
            raise InputError(
                f"{self.path}: row {row}: not a Headrace history, for it has no column "
                f"{missing[0]!r}. Put that heading back, or give the site's key `history` "
                "another path."
            )
        return row, cells

    def _all_rows(self) -> Iterator[tuple[int, list[str]]]:
        row = 0
        try:
            reader = csv.reader(self._lines(), delimiter=self._mark, strict=True)
            for row, cells in enumerate(reader, 1):
                if "".join(cells).strip() and not cells[0].startswith("sep="):
                    yield row, cells
        except csv.Error:
            raise InputError(
                f'{self.path}: a quotation mark (") is out of place, in row {row + 1}. '
                "Mend that row."
            ) from None

    def _lines(self) -> Iterator[str]:
        line = "\n"
        try:
            with self.path.open(encoding=self._encoding.replace("utf-8", "utf-8-sig")) as file:
                for line in file:
                    self.has_holes |= "\0" in line
                    yield line.replace("\0", "")
                self.is_plain &= file.newlines == "\n"
        except UnicodeError as error:
            raise undecodable(self.path, error) from None
        self.ends_in_mid_line = not line.endswith("\n")


def _exact_unix_s(text: str) -> int:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        return NO_TIME
    return int(moment.timestamp()) if moment.tzinfo else NO_TIME
