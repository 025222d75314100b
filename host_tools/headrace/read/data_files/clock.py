"""Which columns tell the time, and how to make one stamp of them."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from operator import itemgetter

import msgspec

from headrace.read.data_files.forms import form_of, month_number, shape_of, split_range
from headrace.read.data_files.numbers import is_date
from headrace.read.data_files.sheet import Row
from headrace.read.data_files.table import Table, folded
from headrace.read.data_files.zones import zone_in

Stamper = Callable[[Row], str]

_END_WORD = re.compile(
    r"(?<![a-z])(end|ending|ende|until|to|tot|bis|fin|fine|hasta|do|till?|he)(?![a-z])"
    r"|end(time|date)|(date|time|period|interval|hour)(to|end)|settlementdate|eind"
)
_START_WORD = re.compile(r"start|begin|from|van|von|inicio|début|debut")
_TIME_WORD = re.compile(
    r"time|date|datum|zeit|tijd|fecha|epoch|unix|yyyymm|_at$|\b(data|day|dt|ts?|start|end)\b|^$"
)
_YEAR = "year|yr|yy|yyyy|jahr|jaar|año|ano|anno|année"
_MONTH = "month|mo|mon|mm|monat|maand|mes|mês|mese|mois"
_DAY = "day|dy|dd|tag|dag|d[ií]a|giorno|jour"
_HOUR = (
    r"((delivery|trading|opr|start|end)[ _])?(hour|hr|hh|he|stunde|uur|hora|ora|heure|time|zeit)s?"
    r"( ?of ?day|[ _]?(end|start|beg)\w*)?"
)
_MINUTE = "minutes?|min|mi|mn|minuto"
_PERIOD = r"(settlement|trading)?[ _]?(period[oe]?|interval)[ _]?(no|number|id)?"
_ZONE = "tz|tz_cd|time ?zone|utc[ _]?offset"


class Clock(msgspec.Struct, frozen=True):
    """`start` is None in a file of bare values. An `end` may be a time of day alone."""

    columns: tuple[int, ...]
    start: Stamper | None = None
    end: Stamper | None = None
    heading: str = ""
    date_column: int | None = None  # set when a date may be written only on a day's first row

    @property
    def says_end(self) -> bool:
        return bool(_END_WORD.search(folded(self.heading)))

    @property
    def says_start(self) -> bool:
        return bool(_START_WORD.search(folded(self.heading)))


def find_clock(table: Table) -> Clock:
    columns = range(len(table.headings))
    dates = [each for each in columns if _mostly(table, each, is_date)]
    stampers: dict[int, Stamper] = {each: itemgetter(each) for each in dates}
    if not dates:
        if clock := _of_parts(table):
            return clock
        stampers = {each: found for each in columns if (found := _of_number(table, each))}
    if not stampers:
        return Clock(())
    column, other = _start_and_end(table, list(stampers))
    start, end = stampers[column], None if other is None else stampers[other]
    if _is_range(table, column):
        start, end = _side(column, 0), _side(column, 1)
    used = [*stampers]
    heading, date_column = table.title(column), None
    has_time = any(re.search(r"[1-9]", _time_part(start(row))) for row in table.sample)
    days = [start(row) for row in table.sample]
    a_row_a_day = len(set(days)) == len(days) > 1  # so a time beside it is that of a peak, say
    if not has_time and not a_row_a_day and (times := _times(table, used)):
        day, end_day = _date_part(start), _date_part(end or start)
        start = _joined(day, times[0][1])
        end = _joined(end_day, times[1][1]) if len(times) > 1 else None
        used += [each for each, _ in times]
        heading, date_column = f"{heading} {table.title(times[0][0])}", column
    for zone in table.titled(_ZONE)[:1]:
        if all(re.fullmatch(r"[A-Za-z]{1,5}[-+\d:]*|[-+][\d:]+", z) for z in table.cells(zone)):
            start, used = _zoned(start, zone), [*used, zone]
    return Clock(tuple(used), start, end, heading, date_column)


def _mostly(table: Table, column: int, test: Callable[[str], object]) -> bool:
    cells = table.cells(column)[:50]
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _start_and_end(table: Table, dates: list[int]) -> tuple[int, int | None]:
    """Of several columns of dates: the one to trust, and the one that ends its intervals."""
    variety = {each: len(set(table.cells(each))) for each in dates}
    dates = [each for each in dates if 2 * variety[each] >= max(variety.values())]
    dates = [each for each in dates if zone_in(table.title(each))] or dates
    ends = [each for each in dates if _END_WORD.search(folded(table.title(each)))]
    starts = [each for each in dates if each not in ends]
    if starts and ends:
        return starts[0], ends[0]
    if len(dates) > 1 and not any(table.headings):
        follows = sum(row[dates[1]] == later[dates[0]] for row, later in pairwise(table.sample))
        return dates[0], dates[1] if 2 * follows > len(table.sample) else None
    return dates[0], None


def _is_range(table: Table, column: int) -> bool:
    """'00:00-01:00' after a date could be an offset from UTC, but an offset seldom changes."""
    cells = table.cells(column)
    if not _mostly(table, column, split_range):
        return False
    ends = {parts[1] for cell in cells if (parts := split_range(cell))}
    return len(ends) > 2 or not form_of(shape_of(cells[0]))


def _side(column: int, side: int) -> Stamper:
    return lambda row: (split_range(row[column]) or (row[column], ""))[side]


def _time_part(stamp: str) -> str:
    form = form_of(shape_of(stamp))
    if not form or not form.has_time:
        return ""
    text = "".join(stamp[slice(*form.spans.get(name, (0, 0)))] for name in ("hour", "minute"))
    return "" if form.half == "a" and text == "1200" else text


def _date_part(stamper: Stamper) -> Stamper:
    """Spreadsheets write a date as its midnight."""
    midnight = re.compile(r"[T ]\s*(00?:00(:00)?|12:00(:00)? ?[aA][mM])\s*$")
    date = lru_cache(maxsize=64)(lambda text: midnight.sub("", text).strip())
    return lambda row: date(stamper(row))


def _joined(day: Stamper, time: Stamper) -> Stamper:
    return lambda row: f"{day(row)} {time(row).strip()}"


def _zoned(stamper: Stamper, column: int) -> Stamper:
    def stamp(row: Row) -> str:
        text = stamper(row).strip()
        return f"{text}{'' if ':' in text else ' 00:00'} {row[column].strip()}"

    return stamp


def is_time(cell: str) -> bool:
    form = form_of(shape_of(cell))
    if form:
        return not form.has_date
    return bool(re.fullmatch(r"\d\d?:\d\d(:\d\d)? ?([A-Z]{1,4}|[-+]\d{4}|\+\d\d:\d\d)", cell))


def _times(table: Table, used: list[int]) -> list[tuple[int, Stamper]]:
    """The time of day that goes with a date: its start, then its end if there is one."""
    free = [each for each in range(len(table.headings)) if each not in used]
    for column in free:
        varies = len(set(table.cells(column))) > 1
        if varies and not _mostly(table, column, is_date) and _mostly(table, column, split_range):
            return [(column, _side(column, 0)), (column, _side(column, 1))]
    times = [each for each in free if _mostly(table, each, is_time)]
    times = [each for each in times if len(set(table.cells(each))) > 1] or times
    if times:
        column, other = _start_and_end(table, times)
        return [(each, itemgetter(each)) for each in (column, other) if each is not None]
    for column in table.titled(_HOUR):
        if column in free and _mostly(table, column, re.compile(r"\d\d?[.h]?(\d\d)?h?").fullmatch):
            return [(column, _hour(table, column))]
    for column in free:
        if _numbers_periods(table, column):
            return [(column, lambda row: "#" + re.sub(r"\D", "", row[column]))]  # noqa: B023
    return []


def _numbers_periods(table: Table, column: int) -> bool:
    """Whether it counts the hours or half hours of each day, as 1 to 24 or 'H1' to 'H24'."""
    found = [re.fullmatch(r"\D{0,8}(\d{1,3})\D?", cell) for cell in table.cells(column)]
    numbers = [int(each[1]) for each in found if each]
    if len(numbers) < len(found) or len(set(numbers)) < 2:
        return False
    steps = [abs(later - earlier) for earlier, later in pairwise(numbers) if later != earlier]
    counts = steps.count(1) > 0.9 * len(steps) and 23 <= max(numbers) <= 300 and min(numbers) < 2
    return counts or column in table.titled(_PERIOD)


def _hour(table: Table, column: int) -> Stamper:
    """A column of hours: 7, 7 with a column of minutes, or 730 for half past."""
    if minutes := table.titled(_MINUTE):
        return lambda row: f"{_whole(row[column])}:{_whole(row[minutes[0]])}"
    if any(cell.isdecimal() and len(cell) > 2 for cell in table.cells(column)):
        return lambda row: row[column].strip().zfill(4)
    return lambda row: _whole(row[column])


def _whole(cell: str) -> str:
    return cell.strip().removesuffix(".0")


def _of_parts(table: Table) -> Clock | None:
    """A date split over columns of year, month and day, or of year and day of the year."""
    years, months, days = table.titled(_YEAR), table.titled(_MONTH), table.titled(_DAY)
    ordinals = table.titled("doy|day[ _]?of[ _]?year")
    if not ((months and days) or (years and ordinals)):
        return None

    def date(row: Row) -> str:
        year = _whole(row[years[0]]) if years else ""
        if not (months and days):
            return _after(f"{year}-01-01", row[ordinals[0]], 86_400, -1)[:10]
        month, day = _whole(row[months[0]]), _whole(row[days[0]])
        number = int(month) if month.isdecimal() else month_number(month)
        if not 1 <= number <= 12:
            return f"{year} {month} {day}"
        return f"{day} {_MONTH_NAMES[number - 1]} {year}".strip()

    used = [*years, *months, *days, *ordinals, *table.titled(_MINUTE)]
    times = _times(table, used)
    if not times:
        return Clock(tuple(used), date if years else _joined(date, lambda _: "0:00"))
    column, time = times[0]
    start = _joined(date, time if years else lambda row: (time(row).strip() + ":00")[:5].strip(":"))
    return Clock((*used, *(each for each, _ in times)), start, heading=table.title(column))


_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def _of_number(table: Table, column: int) -> Stamper | None:
    """A time written as one number: 20240131, Unix time, or a spreadsheet's count of days."""
    cells = table.cells(column)
    named = _TIME_WORD.search(folded(table.title(column)))
    if not cells or not (named or (column == 0 and len(set(cells)) > 1)):
        return None

    def written(pattern: str) -> bool:
        return _mostly(table, column, re.compile(pattern).fullmatch)

    if written(r"(19|20)\d\d(0\d|1[012])[0-3]\d(\d\d){0,3}"):
        return itemgetter(column)
    for digits, unit_s in ((9, 1.0), (12, 1e-3), (15, 1e-6), (18, 1e-9)):
        if written(rf"[12]\d{{{digits}}}(\.\d+)?"):
            return lambda row: _after("1970-01-01", row[column], unit_s) + "Z"
    if named and table.title(column) and written(r"[3-6]\d{4}([.,]\d+)?"):
        return lambda row: _after("1899-12-30", row[column], 86_400)
    return None


def _after(origin: str, cell: str, unit_s: float, shift: int = 0) -> str:
    try:
        seconds = round((float(cell.replace(",", ".")) + shift) * unit_s)
        return (datetime.fromisoformat(origin) + timedelta(seconds=seconds)).isoformat()
    except (ValueError, OverflowError):
        return cell
