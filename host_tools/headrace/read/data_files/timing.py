"""From stamps as written to real time: day or month first, start or end, and the clock changes."""

from datetime import UTC, tzinfo

import msgspec
import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Floats, Ints
from headrace.read.data_files.keys import Keys, count, setting
from headrace.read.data_files.layout import Layout
from headrace.read.data_files.stamp_side import side_of
from headrace.read.data_files.stamps import (
    COMMON_YEAR,
    MONTH,
    NO_OFFSET,
    Stamps,
    date_order,
    days_of,
    has_no_year,
)
from headrace.read.data_files.units import Unit
from headrace.read.data_files.zones import clock_changes, fixed_zone, to_unix_s

COMMON_YEAR_START_S = int(np.datetime64(str(COMMON_YEAR), "s").astype(np.int64))


class Timed(msgspec.Struct):
    """Rows in real time. Those of a typical year are on the local clock of the common year."""

    at_s: Ints
    length_s: Ints | None  # where the file gives both ends
    values: Floats
    lines: Ints
    cells: Ints  # each value's place in its column
    stamp: str
    zone: tzinfo
    typical: bool = False
    date_order: str = "ymd"
    warnings: list[str] = []
    stamp_doubts: list[str] = []  # of no matter to a counter


def of_bare_year(values: Floats, lines: Ints, zone: tzinfo) -> Timed:
    """Values without stamps must fill a year, from the first midnight of January."""
    for days in (365, 366):
        per_day, left = divmod(len(values), days)
        if not left and per_day in (1, 24, 48, 72, 96, 144, 240, 288, 720, 1440):
            leap_day = np.arange(59 * per_day, (59 + days - 365) * per_day)
            cells = np.delete(np.arange(len(values)), leap_day)
            at_s = COMMON_YEAR_START_S + np.arange(len(cells)) * (DAY_S // per_day)
            return Timed(at_s, None, values[cells], lines[cells], cells, "start", zone, True)
    raise InputError(
        f"no column holds dates, and {count(len(values), 'value')} do not fill a year "
        "(8,760 hours, or equal parts of them). Add a column of dates and times such as "
        "2026-01-31 14:30. A day that repeats goes in the site file, as a list."
    )


def of_stamps(
    stamps: Stamps,
    ends: Stamps | None,
    lines: Ints,
    values: Floats,
    layout: Layout,
    keys: Keys,
    zone: tzinfo,
    unit: Unit,
) -> Timed:
    warnings: list[str] = []
    order = keys.date_order or date_order(stamps, layout.clock.heading, int(lines[0]), warnings)
    days, exists = days_of(stamps, order)
    if not exists.all():
        how = f" when read as {order} (date_order, --date-order)" if stamps["open"].any() else ""
        raise InputError(f"row {lines[~exists][0]}: no such date exists{how}. Mend that row.")
    times_s = _times_s(stamps)
    length_s = None if ends is None else _lengths_s(stamps, ends, days, order)
    cells = np.arange(len(values))
    if np.sign(np.diff(days * DAY_S + times_s)).sum() < 0:
        stamps, days, times_s = stamps[::-1], days[::-1], times_s[::-1]
        values, lines, cells = values[::-1], lines[::-1], cells[::-1]
        length_s = None if length_s is None else length_s[::-1]
    timed = Timed(days, length_s, values, lines, cells, "start", zone, False, order, warnings)
    step_s = _usual_step_s(days * DAY_S + times_s)
    if layout.custom.within_hour and step_s == 3600:
        times_s = times_s // 3600 * 3600
    if length_s is None:
        times_s = _midnight_last(days, times_s)
        closes_days = stamps["period"].any() or (times_s.max() >= DAY_S and times_s.min() > 0)
        timed.stamp, doubt = keys.stamp or "end", ""
        if not (keys.stamp or closes_days):
            wall_s = days * DAY_S + times_s
            timed.stamp, doubt = side_of(layout, stamps, wall_s, values, step_s, zone, unit)
        timed.stamp_doubts = [doubt] * bool(doubt)
        if timed.stamp == "end" and step_s >= DAY_S and not stamps["timed"].any():
            times_s = times_s + DAY_S  # a period that ends on a date includes that date
    wall_s = days * DAY_S + times_s
    if layout.custom.typical or _is_typical(stamps, wall_s - step_s * (timed.stamp == "end")):
        _into_common_year(timed, wall_s, step_s, int(stamps["offset_s"][0]))
    else:
        _into_real_time(timed, stamps["offset_s"], days, times_s, step_s)
    return timed


def _times_s(stamps: Stamps) -> Ints:
    """Seconds since midnight. The numbered periods of a day become the times at which they end."""
    periods = stamps["period"].astype(np.int64)
    if not periods.any():
        return np.asarray(stamps["time_s"], np.int64)
    for per_day in (24, 48, 96, 144, 288):
        if per_day * 23 // 24 - 1 <= periods.max() <= per_day * 25 // 24:
            return np.asarray((periods + (periods.min() == 0)) * (DAY_S // per_day), np.int64)
    raise InputError(f"a day cannot have {periods.max()} periods. Add a column of times.")


def _usual_step_s(wall_s: Ints) -> int:
    steps_s = np.abs(np.diff(wall_s))
    return int(np.median(steps_s[steps_s > 0])) if steps_s.any() else 0


def _lengths_s(starts: Stamps, ends: Stamps, days: Ints, order: str) -> Ints:
    """By the clock on the wall, unless both ends have an offset."""
    end_days, exists = days_of(ends, order)
    days_on = np.where(ends["dated"] & exists, end_days - days, 0)
    length_s = days_on * DAY_S + ends["time_s"] - starts["time_s"]
    exact = (starts["offset_s"] != NO_OFFSET) & (ends["offset_s"] != NO_OFFSET)
    length_s -= np.where(exact, ends["offset_s"].astype(np.int64) - starts["offset_s"], 0)
    if not ends["timed"].any() and (not days_on.all() or not np.isin(end_days, days).any()):
        return np.asarray(length_s + DAY_S, np.int64)  # the last day is included
    length_s[length_s < -3600] += DAY_S
    length_s[length_s % 60 == 59] += 1  # '00:00:00 to 00:14:59'
    length_s[(length_s % 300 == 240) & (ends["time_s"] % 300 == 240)] += 60  # '00:00 to 00:14'
    good = (length_s > 0) & (ends["dated"] | ends["timed"])
    return np.where(good, length_s, int(np.median(length_s[good])) if good.any() else DAY_S)


def _midnight_last(days: Ints, times_s: Ints) -> Ints:
    """Where each day's rows close with 00:00 under that same date, it means 24:00."""
    closes = np.append(np.diff(days) != 0, True)
    follows_evening = np.insert((np.diff(days) == 0) & (times_s[:-1] >= DAY_S * 3 // 4), 0, False)
    late = (times_s == 0) & closes & follows_evening
    return np.where(late, DAY_S, times_s) if 2 * late.sum() > (times_s == 0).sum() else times_s


def _is_typical(stamps: Stamps, wall_s: Ints) -> bool:
    """A year whose months come from different years, or that names no year."""
    if has_no_year(stamps):
        return True
    if wall_s.max() - wall_s.min() < 370 * DAY_S or len(wall_s) < 365:
        return False
    days = np.unique(wall_s // DAY_S)
    if not 365 <= len(days) <= 366:
        return False
    months = np.unique(days.astype("M8[D]").astype("M8[M]")).astype(np.int64)
    return len(months) == 12 == len(set((months % 12).tolist()))


def _into_common_year(timed: Timed, wall_s: Ints, step_s: int, stated_s: int) -> None:
    starts = (wall_s - step_s * (timed.stamp == "end")).astype("M8[s]")
    months = starts.astype("M8[M]")
    common = np.datetime64(str(COMMON_YEAR), "M") + months.astype(np.int64) % 12 * MONTH
    moved = common.astype("M8[s]") + (starts - months)
    timed.at_s = moved.astype(np.int64) + step_s * (timed.stamp == "end")
    timed.typical = True
    if stated_s != NO_OFFSET:
        timed.zone = fixed_zone(stated_s) or UTC
    keep_rows(timed, np.flatnonzero(moved < common + MONTH))  # all but 29 February


def _into_real_time(timed: Timed, offsets_s: Ints, days: Ints, times_s: Ints, step_s: int) -> None:
    wall_s = days * DAY_S + times_s
    local = offsets_s == NO_OFFSET
    timed.at_s = wall_s - offsets_s
    if not local.any():
        return
    at_s, skipped = to_unix_s(wall_s, timed.zone, timed.stamp == "end")
    changes = clock_changes(timed.zone, int(at_s.min()) - DAY_S, int(at_s.max()) + DAY_S)
    for change_s, before_s, after_s in changes if 0 < step_s < DAY_S else ():
        # Some files number the hours of such a day from midnight: 23 of them, or 25.
        rows = np.flatnonzero((days == (change_s + before_s) // DAY_S) & ~np.isnan(timed.values))
        counted_s = np.arange(0, DAY_S + before_s - after_s, step_s)
        if np.array_equal(times_s[rows], counted_s + step_s * (timed.stamp == "end")):
            at_s[rows], skipped[rows] = wall_s[rows] - before_s, False
    if timed.length_s is not None:
        end_s = to_unix_s(wall_s + timed.length_s, timed.zone)[0]
        timed.length_s = np.where(local & (timed.length_s >= DAY_S), end_s - at_s, timed.length_s)
    timed.at_s = np.where(local, at_s, timed.at_s)
    skipped &= local & (step_s < DAY_S)
    if (lost := skipped & (np.nan_to_num(timed.values) != 0)).any():
        timed.warnings.append(
            f"Row {timed.lines[lost][0]} is in the hour that clocks in {timed.zone} skip, so "
            f"{count(int(lost.sum()), 'such row')} had to be left out. If the file keeps one "
            f"offset all year, give it, as in {setting('timezone', 'UTC+1')}."
        )
    keep_rows(timed, np.flatnonzero(~skipped))


def keep_rows(timed: Timed, rows: Ints) -> None:
    timed.at_s, timed.values, timed.lines = timed.at_s[rows], timed.values[rows], timed.lines[rows]
    timed.cells = timed.cells[rows]
    if timed.length_s is not None:
        timed.length_s = timed.length_s[rows]
