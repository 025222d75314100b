"""The one pass over a table's rows, which keeps their stamps and all their cells."""

import re
from collections.abc import Mapping
from itertools import dropwhile, islice

import msgspec
import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Ints
from headrace.read.data_files.cells import BATCH_ROWS, Cells, Mask
from headrace.read.data_files.clock import Clock
from headrace.read.data_files.keys import setting
from headrace.read.data_files.numbers import is_date, is_number
from headrace.read.data_files.rows import check_size
from headrace.read.data_files.sheet import Row, Rows
from headrace.read.data_files.stamps import STAMP, Stamps, parse_stamps
from headrace.read.data_files.table import Table, folded, is_comment

_MAX_NOTES = 200
_MOST_DATED_NOTES = 3
_SUMMARY = re.compile(r"(sub|grand )?tota|sum|gesamt|som|average|avg|mean|min|max")

_Chunk = list[tuple[int, Row]]


class Body(msgspec.Struct, frozen=True):
    lines: Ints
    starts: Stamps
    ends: Stamps | None
    columns: list[Cells]
    notes: list[Row]  # the rows that are not data
    warnings: list[str]

    @property
    def time_keys(self) -> Ints:
        """A number for each row, which is the same where the stamps are."""
        stamps = self.starts
        if not stamps["dated"].any():
            return self.lines
        dates = (stamps["year"].astype(np.int64) * 100 + stamps["first"]) * 100 + stamps["second"]
        return np.asarray(dates * 2 * DAY_S + stamps["time_s"] + stamps["period"], np.int64)

    def only(self, rows: Mask) -> "Body":
        if rows.all():
            return self
        ends = None if self.ends is None else self.ends[rows]
        columns = [each.only(rows) for each in self.columns]
        return Body(self.lines[rows], self.starts[rows], ends, columns, self.notes, self.warnings)


def read_body(
    rows: Rows, table: Table, clock: Clock, measures: list[int], zone_offsets_s: Mapping[str, int]
) -> Body:
    rows = dropwhile(lambda each: each[0] < table.first_line, rows)
    sieve = _Sieve(table, clock, measures)
    columns = [Cells() for _ in table.headings]
    lines, starts, ends = [], [], []
    while not sieve.ended_at and (chunk := list(islice(rows, BATCH_ROWS))):
        chunk = sieve.squared(chunk)
        stamps = np.zeros(len(chunk), STAMP)
        if clock.start:
            stamps = parse_stamps([clock.start(row) for _, row in chunk], zone_offsets_s)
        keep = sieve.data_rows(chunk, stamps["dated"].tolist() if clock.start else None)
        if not keep:
            continue
        kept = [chunk[index][1] for index in keep]
        lines.append(np.array([chunk[index][0] for index in keep], np.int64))
        starts.append(stamps[keep])
        if clock.end:
            ends.append(parse_stamps([clock.end(row) for row in kept], zone_offsets_s))
        for column, cells in zip(columns, zip(*kept, strict=False), strict=False):
            column.extend(cells)
        check_size(sum(map(len, lines)))
    if not lines:
        raise InputError("no row has a time. Export the data again.")
    warnings = []
    above = [row for row in table.preamble if not is_comment(row) and _looks_like_data(row)]
    if len(above) > _MOST_DATED_NOTES:
        warnings.append(
            f"{len(above)} rows above row {table.first_line} hold a date and a number, but are "
            f"not read. For those, set {setting('where', f'rows=1-{table.first_line - 1}')}."
        )
    if sieve.ended_at:
        warnings.append(
            "Only the first of several tables is read. "
            f"For the next, set {setting('where', f'rows={sieve.ended_at}-')}."
        )
    return Body(
        lines=np.concatenate(lines),
        starts=np.concatenate(starts),
        ends=np.concatenate(ends) if ends else None,
        columns=columns,
        notes=table.preamble + sieve.notes,
        warnings=warnings,
    )


def _looks_like_data(row: Row) -> bool:
    return any(map(is_date, row)) and any(map(is_number, row))


class _Sieve:
    """Tells rows of data from repeated headings, totals, legends and further tables."""

    def __init__(self, table: Table, clock: Clock, measures: list[int]) -> None:
        self.notes: list[Row] = []
        self.ended_at = 0
        self._table, self._clock, self._measures = table, clock, measures
        self._last_date = ""
        self._new_heading_line = 0
        self._undated_line = 0
        self._too_wide: dict[int, int] = {}

    def squared(self, chunk: _Chunk) -> _Chunk:
        """Rows made as wide as the table, and given the date above where they have none."""
        width, date_column = len(self._table.headings), self._clock.date_column
        if date_column is None and {len(row) for _, row in chunk} == {width}:
            return chunk
        for line, row in chunk:
            if len(row) < width:
                row += [""] * (width - len(row))
            elif len(row) > width and any(map(is_number, row[width:])):
                self._too_wide[line] = len(row)
            if date_column is not None:
                if row[date_column].strip():
                    self._last_date = row[date_column]
                elif row[self._clock.columns[-1]].strip()[:1].isdigit():
                    row[date_column] = self._last_date
        return chunk

    def data_rows(self, chunk: _Chunk, dated: list[bool] | None) -> list[int]:
        if dated is None:
            dated = [not self._is_remark(row) for _, row in chunk]
        unsettled = self._new_heading_line or self._undated_line or self._too_wide
        if all(dated) and not unsettled and not {row[0][:1] for _, row in chunk} & {"#", "/"}:
            return list(range(len(chunk)))
        keep = []
        for index, (line, row) in enumerate(chunk):
            if not dated[index] or is_comment(row):
                self._set_aside(line, row)
            elif self._new_heading_line:
                self.ended_at = self._new_heading_line
                break
            elif self._undated_line:
                raise self._no_time(self._undated_line, "")
            elif line in self._too_wide:
                raise InputError(
                    f"row {line} has {self._too_wide[line]} cells under "
                    f"{len(self._table.headings)} headings. If its numbers have commas in them, "
                    "save the file with semicolons or quotation marks; else name each column."
                )
            else:
                keep.append(index)
        return keep

    def _is_remark(self, row: Row) -> bool:
        """In a file without stamps every row counts, so a word for a gap must keep its place."""
        first = row[0].strip()
        return not is_number(first) and (len(first) > 11 or bool(_SUMMARY.match(folded(first))))

    def _set_aside(self, line: int, row: Row) -> None:
        if len(self.notes) < _MAX_NOTES:
            self.notes.append(row)
        if is_comment(row) or not self._clock.start:
            return
        column = next((each for each in self._measures if row[each].strip()), None)
        if column is None:
            return
        value, stamp = row[column].strip(), self._clock.start(row).strip()
        if is_number(value):
            if any(_SUMMARY.match(folded(cell)) for cell in row):
                return
            if re.match(r"\W*\d.*\d", stamp):
                raise self._no_time(line, stamp)
            self._undated_line = self._undated_line or line  # harmless below the last row
        elif not re.search(r"\d", stamp) and not any(map(is_number, row)):
            headings = {folded(cell) for cell in self._table.headings[column]}
            self._new_heading_line = 0 if folded(value) in headings else line

    @staticmethod
    def _no_time(line: int, stamp: str) -> InputError:
        fault = f"{stamp[:40]!r} is not a date and time" if stamp else "a value has no time"
        return InputError(f"row {line}: {fault}. Mend or delete that row.")
