"""Tables that stand side by side in one sheet, each with times of its own."""

import re
from functools import partial
from itertools import islice, pairwise

from msgspec.structs import replace

from headrace.read.data_files.numbers import is_date, is_number
from headrace.read.data_files.rows import HEAD_ROWS
from headrace.read.data_files.sheet import Row, Rows, Sheet

_WIDEST = 60
_TIME_OF_DAY = re.compile(r"[T ]\s*\d\d?:\d\d.*")


def tables_in(sheet: Sheet) -> list[Sheet]:
    """The sheet itself, unless it holds several. They are named by their number from the left."""
    if sheet.notes is not None:
        return [sheet]
    head = [row[:_WIDEST] for _, row in islice(sheet.rows(), HEAD_ROWS)]
    dated = (row for row in head if any(map(is_date, row)))
    firsts = max(map(_first_columns, islice(dated, 20)), key=len, default=[])
    spans = [slice(*pair) for pair in pairwise([0, *firsts[1:], None])]
    if len(firsts) < 2 or not _go_their_own_ways(head, firsts):
        return [sheet]
    return [
        replace(
            sheet,
            name=f"{sheet.name} {number}".strip(),
            rows=partial(_cut, sheet, span),
            is_part=True,
        )
        for number, span in enumerate(spans, 1)
    ]


def _first_columns(row: Row) -> list[int]:
    """Where each run of dates begins that has a number after it."""
    marks = "".join("d" if is_date(cell) else "n" if is_number(cell) else " " for cell in row)
    return [found.start() for found in re.finditer("d[d ]*n", marks)]


def _go_their_own_ways(head: list[Row], firsts: list[int]) -> bool:
    """Each has a new time on every row, unlike an export's date, and they are days apart."""
    dated = [row for row in head if any(_day(row, each) for each in firsts)]
    for first in firsts:
        cells = [row[first : first + 2] for row in dated if _day(row, first)]
        stamps = {" ".join(cell for cell in each if not is_number(cell)) for each in cells}
        if len(stamps) <= 0.9 * len(cells):
            return False
    return 2 * sum(len({_day(row, each) for each in firsts}) > 1 for row in dated) > len(dated)


def _day(row: Row, column: int) -> tuple[int, ...]:
    """The numbers of its date, in an order that does not depend on how it is written."""
    cell = "".join(row[column : column + 1])
    digits = re.findall(r"\d+", _TIME_OF_DAY.sub("", cell)) if is_date(cell) else ()
    return tuple(sorted(map(int, digits)))


def _cut(sheet: Sheet, span: slice) -> Rows:
    """A title in a single cell belongs to every table."""
    for number, row in sheet.rows():
        if "".join(row[span]).strip():
            yield number, row[span]
        elif len(filled := [cell for cell in row if cell.strip()]) == 1 and not is_date(filled[0]):
            yield number, filled
