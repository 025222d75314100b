"""Finding the table among titles, comments and legends, and the headings of its columns."""

import re
import unicodedata
from collections import Counter
from itertools import groupby, islice, pairwise

import msgspec

from headrace.common.errors import InputError
from headrace.read.data_files.numbers import is_date, is_number
from headrace.read.data_files.rows import HEAD_ROWS
from headrace.read.data_files.sheet import Row, Rows
from headrace.read.data_files.units import unit_in
from headrace.read.data_files.zones import zone_in

_NOT_A_HEADING = re.compile(r"\d+[sdn]|:?[-=_*]*:?")  # column formats of RDB files, and rules
_TIME = re.compile(r"\d\d?:\d\d(:\d\d)?")
_DATE_PATTERN = re.compile(r"(?i)(yy|jj|dd|mm)[-/.](mm|dd)")


class Table(msgspec.Struct, frozen=True):
    """`headings[column]` lists that column's heading cells from the top down."""

    preamble: list[Row]
    headings: list[list[str]]
    first_line: int
    sample: list[Row]  # the first rows, each as wide as `headings`

    def title(self, column: int) -> str:
        return " ".join(self.headings[column])

    def name(self, column: int) -> str:
        return self.title(column) or str(column + 1)

    def cells(self, column: int) -> list[str]:
        """The column's first cells that are not empty."""
        return [cell for row in self.sample if (cell := row[column].strip())]

    def titled(self, pattern: str) -> list[int]:
        """The columns with a heading that, less any brackets, matches `pattern`."""
        return [
            column
            for column, cells in enumerate(self.headings)
            if any(re.fullmatch(pattern, bare(cell)) for cell in cells)
        ]


def folded(text: str) -> str:
    """For comparing names whatever their case, spacing and width of letters."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def bare(heading: str) -> str:
    """A heading, folded, without the bracket that ends it."""
    return re.sub(r" ?[(\[][^()\[\]]*[)\]]$", "", folded(heading))


def is_comment(row: Row) -> bool:
    return row[0].startswith(("#", "//")) and row[0][:4] not in ("#N/A", "#VAL", "#REF", "#DIV")


def headed_table(rows: Rows, notes: list[Row]) -> Table:
    """Of a format whose first row is known to head the rest."""
    head = list(islice(rows, HEAD_ROWS))
    if len(head) < 2:
        raise InputError("there are no rows with a time and a number. Export the data again.")
    headings = [[cell] if cell else [] for cell in head[0][1]]
    return Table(notes, headings, head[1][0], [row for _, row in head[1:]])


def find_table(rows: Rows) -> Table:
    """The first run of rows that are like most of the file's rows, and what stands above it."""
    head = list(islice(rows, HEAD_ROWS))
    kinds = {index: _kind(row) for index, (_, row) in enumerate(head) if not is_comment(row)}
    for prior, index in pairwise(kinds):  # a date may stand only on the first row of its day
        if kinds[index] < 0 < kinds[prior] and not "".join(head[index][1][: kinds[prior]]).strip():
            kinds[index] = kinds[prior]
    common = Counter(kind for kind in kinds.values() if kind)
    dated = Counter({kind: rows for kind, rows in common.items() if kind > 0 and rows > 2})
    if not common:
        raise InputError("there are no rows with a time and a number. Export the data again.")
    kind = (dated or common).most_common(1)[0][0]
    runs = [list(run) for key, run in groupby(kinds, kinds.__getitem__) if key == kind]
    with_numbers = (run for run in runs if sum(any(map(is_number, head[i][1])) for i in run) > 1)
    first = next(with_numbers, max(runs, key=len))[0]
    earlier = [run for run in runs if run[0] < first and _alike(head[run[0]][1], head[first][1])]
    first = earlier[0][0] if earlier and kind > 0 else first
    while first and kind < 0 and kinds.get(first - 1) == 0 and _lacks_value(head[first - 1][1]):
        first -= 1
    sample = [head[index][1] for run in runs for index in run if index >= first]
    if (
        kind > 0
        and first > 1
        and _has_a_bad_stamp(*(row for _, row in head[first - 2 : first + 1]))
    ):
        first -= 1
    above = [row for _, row in head[:first]]
    heading_rows = _heading_rows(above, sample[0], max(kind - 1, 0))
    width = max(map(_filled_width, heading_rows or sample))
    return Table(
        preamble=[row for row in above if not any(row is each for each in heading_rows)],
        headings=_headings(heading_rows, width),
        first_line=head[first][0],
        sample=[(row + [""] * width)[:width] for row in sample],
    )


def _kind(row: Row) -> int:
    """One more than the column of a row's first date; -1 for a row of numbers; else 0."""
    for column, cell in enumerate(row[:24]):
        if is_date(cell):
            return column + 1
    cells = [cell for cell in row if cell.strip()]
    numbers = sum(is_number(cell) or bool(_TIME.fullmatch(cell)) for cell in cells)
    starts_as_text = not is_number(cells[0]) and numbers > 20  # 'Day,1,2,...,24'
    return -1 if 3 * numbers > 2 * len(cells) - 1 and not starts_as_text else 0


def _alike(row: Row, other: Row) -> bool:
    return _filled_width(row) == _filled_width(other) and is_date(row[0]) and is_date(other[0])


def _has_a_bad_stamp(above: Row, row: Row, below: Row) -> bool:
    """A row of values between the headings and the first dated row must not be taken for either."""
    numbers = [list(map(is_number, each[: _filled_width(each)])) for each in (above, row, below)]
    fractions = any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in row)
    headed = len(numbers[0]) == len(numbers[1]) and not any(numbers[0])
    return fractions and headed and numbers[1] == numbers[2]


def _lacks_value(row: Row) -> bool:
    words = ("nan", "n/a", "na", "null", "#n/a", "-")
    return all(is_number(cell) or folded(cell) in words for cell in row if cell.strip())


def _filled_width(row: Row) -> int:
    return max(column for column, cell in enumerate(row) if cell.strip()) + 1


def _heading_rows(above: list[Row], data: Row, time_column: int) -> list[Row]:
    """Upwards from the data: rows of units, the names, then any rows of group names."""
    found: list[Row] = []
    wanted = min(2, _filled_width(data))
    for row in reversed(above[-12:]):
        if all(_NOT_A_HEADING.fullmatch(cell.strip()) for cell in row):
            continue
        if is_comment(row) and (found or _filled_width(row) != _filled_width(data)):
            continue
        corner = row[time_column].strip() if time_column < len(row) else ""
        named = any(not _is_unit_row(each, time_column) for each in found)
        if _filled_width(row) < wanted or (named and corner):
            break
        found.insert(0, row)
    return found


def _is_unit_row(row: Row, time_column: int) -> bool:
    """Whether the names must stand higher up than this row."""
    corner = row[time_column].strip() if time_column < len(row) else ""
    cells = [c.strip() for column, c in enumerate(row) if column != time_column and c.strip()]
    units = sum(
        cell[0] in "[(%-$€£°" or (len(cell) < 9 and " " not in cell and bool(unit_in(cell)))
        for cell in cells
    )
    zone_alone = "/" in corner and zone_in(corner) and not re.search("(?i)time|date", corner)
    return bool(
        (units and (2 * units >= len(cells) or not corner))
        or _DATE_PATTERN.match(corner.lstrip("[("))
        or zone_alone
    )


def _headings(rows: list[Row], width: int) -> list[list[str]]:
    headings: list[list[str]] = [[] for _ in range(width)]
    for index, row in enumerate(rows):
        cells = [" ".join(cell.split()) for cell in (row + [""] * width)[:width]]
        cells[0] = cells[0].lstrip("#/ ")
        spans = index == 0 and len(rows) > 1 and not cells[0]  # merged cells name a group
        for column, cell in enumerate(cells):
            if spans and column and not cell:
                cell = cells[column] = cells[column - 1]
            if cell and cell not in headings[column]:
                headings[column].append(cell)
    return headings
