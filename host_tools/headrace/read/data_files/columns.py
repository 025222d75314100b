"""Which columns hold the values."""

import re
from itertools import takewhile

import numpy as np

from headrace.common.errors import InputError, suggestion
from headrace.common.timeline import DAY_S, Ints
from headrace.read.data_files.clock import Clock
from headrace.read.data_files.keys import Keys, setting
from headrace.read.data_files.numbers import is_number
from headrace.read.data_files.sheet import Row
from headrace.read.data_files.table import Table, bare, folded
from headrace.read.data_files.units import Unit, unit_in, unit_named

DEVICE_COLUMN = "entity[ _]id|statistic[ _]id|site_no|_field|sensor|region(id)?"
SERIES_COLUMN = f"{DEVICE_COLUMN}|channel"
# What tells the registers of one supply apart: the rate, the time of day, or a digit.
_RATE_WORD = re.compile(
    r"\b(?:day|night|(?:off|on|mid) ?peak|peak|shoulder|standard|high|low|normal|general"
    r"|controlled(?: load)?|gc|cl|dag|nacht|tag|hoog|laag|normaal|dal|piek|ht|nt|jour|nuit|hp|hc"
    r"|pleines|creuses|punta|llano|valle|ponta|cheias|vazio|vt|mt|[tlf][1-3]|phase [1-3abc])"
    r"(?:\b|(?=tari))|(?:(?<![\d.])|(?<=8)|(?<=8\.))[12](?![\d.])"
)
_NOT_A_MEASURE = (
    rf"{SERIES_COLUMN}|.*(\b|_)(id|ean|cd|code|serial|number|nr|no|flag|quality|status)"
    r"|.*\bcost\b.*|index|#|meter|mpan|mprn|nmi|contador|notes?|duration|unnamed: 0"
)


def slots_across(table: Table, clock: Clock) -> tuple[list[int], Ints] | None:
    """In a file with a day to a row: the columns of its slots, and when each slot starts."""
    free = [each for each in range(len(table.headings)) if each not in clock.columns]
    if clock.start is None or clock.date_column is not None or len(free) < 23:
        return None
    if not any(table.headings):
        columns = [each for each in free if any(map(is_number, table.cells(each)))]
        if len(columns) not in (24, 48, 96, 144, 288):
            return None
        return columns, np.arange(len(columns)) * (DAY_S // len(columns))
    columns = [each for each in free if _names_a_time(table.headings[each])] or _numbered(table)
    per_day = {24: 24, 25: 24, 48: 48, 50: 48, 96: 96, 100: 96, 144: 144, 288: 288}
    if len(columns) not in per_day:
        return None
    step_s = DAY_S // per_day[len(columns)]
    times_s = [_time_s(table.headings[each]) for each in columns]
    if None in times_s:
        return columns, np.arange(len(columns)) * step_s
    starts_s = np.array(times_s, dtype=np.int64)
    if starts_s[0] == step_s:  # the headings are the slots' ends
        starts_s = np.where(starts_s == 0, DAY_S, starts_s) - step_s
    return columns, starts_s + DAY_S * (np.cumsum(np.diff(starts_s, prepend=0) < -DAY_S // 2))


def _names_a_time(cells: list[str]) -> bool:
    return any(re.search(r"\d:\d\d|^\d\d?\s*[-–]\s*\d\d?$|\d ?[ap]m\b", c.lower()) for c in cells)


def _numbered(table: Table) -> list[int]:
    """Columns such as 'H1' to 'H24', or 0 to 23."""
    names = [re.fullmatch(r"(\D*)(\d{1,3})(\D*)", " ".join(cells[-1:])) for cells in table.headings]
    numbers = {column: int(name[2]) for column, name in enumerate(names) if name}
    first = min(numbers.values(), default=2)
    in_order = list(numbers.values()) == list(range(first, first + len(numbers)))
    stems = {re.sub(r"[\W_]", "", name[1].lower()) for name in names if name}
    of_time = re.compile(r"(h|hr|he|hour\w*|hora|ora|uur|p|period|interval|int|hh|kwh?|v|value)?")
    return list(numbers) if first < 2 and in_order and all(map(of_time.fullmatch, stems)) else []


def _time_s(cells: list[str]) -> int | None:
    match = re.search(r"(\d\d?):(\d\d)(?::\d\d)? ?([ap]m)?", " ".join(cells).lower())
    if not match:
        return None
    hour = int(match[1]) % 12 + 12 * (match[3] == "pm") if match[3] else int(match[1])
    return hour * 3600 + int(match[2]) // 5 * 300


def measures(table: Table, clock: Clock) -> list[int]:
    """The columns that could hold a series."""
    free = [each for each in range(len(table.headings)) if each not in clock.columns]
    numeric = [each for each in free if any(map(is_number, table.cells(each)))]
    numeric = [each for each in numeric if not _numbers_things(table, each)]
    unfilled = [each for each in free if table.title(each) and not table.cells(each)]
    late = [each for each in unfilled if unit_in(table.title(each))]  # filled only further down
    likely = sorted({*numeric, *late} - set(table.titled(_NOT_A_MEASURE)))
    return likely or numeric or table.titled("state|value|volume") or unfilled


def _numbers_things(table: Table, column: int) -> bool:
    """A serial number, a Unix time, or a count of the rows."""
    cells = table.cells(column)
    if all(re.fullmatch(r'[="]*(\d{12,}|1\d{9})"?', cell) for cell in cells):
        return not unit_in(table.title(column))
    if len(table.headings) < 2 or not re.fullmatch("|hours?|row|step", bare(table.title(column))):
        return False
    return any(cells == [str(n) for n in range(first, first + len(cells))] for first in (0, 1))


def column_named(table: Table, name: str) -> int | None:
    """By its whole heading, a line of it, the heading less its unit, or its number from 1."""
    wanted = folded(name)
    columns = range(len(table.headings))
    for found in (
        [each for each in columns if table.title(each) == name],
        [each for each in columns if folded(table.title(each)) == wanted],
        [each for each in columns if wanted in map(folded, table.headings[each])],
        [each for each in columns if wanted in map(bare, table.headings[each])],
        [each for each in columns if bare(wanted) in map(folded, table.headings[each])],
        [each for each in columns if wanted == str(each + 1)],
    ):
        if len(found) > 1:
            raise InputError(
                f"{len(found)} columns are called {name!r}: {_listed(table, found)}. "
                f"Choose by number, as in {setting('column', str(found[0] + 1))}."
            )
        if found:
            return found[0]
    return None


def wildcard(text: str) -> str:
    """The regular expression for a user's text in which * stands for anything."""
    return ".*".join(map(re.escape, re.split(r"\*+", text.strip())))


def share_a_supply(name: str, other: str) -> bool:
    """Whether two names differ only as a meter's rates or phases do: 'Use day' and 'Use night'."""

    def stem(text: str) -> list[str]:
        words = folded(re.sub(r"[-_]|(?<=[a-z]{3})(?=[A-Z])", " ", text))
        return _RATE_WORD.sub("", words).split()

    return stem(name) == stem(other)


def columns_named(table: Table, name: str, among: list[int]) -> list[int]:
    """The column of that name, or else those `among` whose heading fits it as a pattern."""
    if (column := column_named(table, name)) is not None:
        return [column]
    fits = re.compile(wildcard(folded(name))).fullmatch

    def spellings(column: int) -> list[str]:
        cells = [table.title(column), *table.headings[column]]
        return [*map(folded, cells), *map(bare, cells)]

    return [each for each in among if "*" in name and any(map(fits, spellings(each)))]


def choose_columns(table: Table, clock: Clock, keys: Keys, units: dict[str, str]) -> list[int]:
    """The columns to be added: most often one."""
    candidates = measures(table, clock)
    if not keys.column_names:
        return [_only_column(table, candidates, keys, units)]
    empty = [c for c in range(len(table.headings)) if table.title(c) and not table.cells(c)]
    chosen: list[int] = []
    for name in keys.column_names:
        found = columns_named(table, name, sorted({*candidates, *empty}))
        if not found:
            names = [table.name(each) for each in candidates or range(len(table.headings))]
            raise InputError(f"there is no column {name!r}. {suggestion(name, names)}")
        if found[0] in clock.columns:
            raise InputError(
                f"column {name!r} tells the time. The values are in: {_listed(table, candidates)}."
            )
        chosen += found
    return list(dict.fromkeys(chosen))


def _only_column(table: Table, candidates: list[int], keys: Keys, units: dict[str, str]) -> int:
    if not candidates:
        raise InputError("no column holds numbers. Export the data again, with its values.")
    quantity = keys.quantity or (unit_named(keys.unit).quantity if keys.unit else None)
    stated = {each: unit_above(table, each, units, table.preamble) for each in candidates}
    fitting = [each for each, unit in stated.items() if not unit or quantity == unit.quantity]
    candidates = (fitting if quantity else []) or candidates
    if len(candidates) > 1:
        first = next((each for each in candidates if stated[each]), candidates[0])
        raise InputError(
            f"several columns hold numbers: {_listed(table, candidates)}. Choose, as in "
            f"{setting('column', _with_its_rates(table, first, candidates))}. "
            "A list, or a pattern with *, adds several."
        )
    return candidates[0]


def _with_its_rates(table: Table, column: int, candidates: list[int]) -> str | list[str]:
    """What to give as `column` for this column and the others of the same supply."""
    names = [table.name(each) for each in candidates]
    name = table.name(column)
    family = [each for each in names if share_a_supply(name, each)]
    if names.count(name) > 1 or not table.title(column) or (len(family) == 1 and len(name) > 40):
        return str(column + 1)
    if len(family) == 1:
        return name
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*family, strict=False))
    pattern = "".join(each[0] for each in shared) + "*"
    return pattern if len(columns_named(table, pattern, candidates)) == len(family) else family


def _listed(table: Table, columns: list[int]) -> str:
    names = [f"{each + 1} {table.title(each)!r}" for each in columns[:30]]
    return ", ".join(names) + (", ..." if len(columns) > 30 else "")


def unit_above(table: Table, column: int, units: dict[str, str], notes: list[Row]) -> Unit | None:
    """From the column's heading, or from a line above or below the table that explains it."""
    for cell in reversed(table.headings[column]):
        if unit := unit_in(cell) or unit_in(units.get(bare(cell), "")):
            return unit
    name = folded(table.title(column))
    code = re.escape(name).replace("_", r"[_\s]+") if name else None
    for row in notes:
        line = " ".join(row)
        if code and re.match(rf"[#\s]*(\d\d?\. )?{code}[:=.\s]", folded(line)):
            return unit_in(re.sub(code, "", line, count=1, flags=re.IGNORECASE))
    return None
