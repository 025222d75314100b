"""Time zones: finding one by name, and turning a local clock's readings into real time."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from headrace.common.errors import InputError, suggestion
from headrace.common.timeline import DAY_S, Ints

_HOURS_EAST = {
    "Z": 0, "UTC": 0, "GMT": 0, "UT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2,
    "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "WAT": 1, "CAT": 2, "SAST": 2, "EAT": 3, "JST": 9,
    "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
    "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
    "AKST": -9, "AKDT": -8, "HST": -10,
}  # fmt: skip
_OFFSET = r"\s*([-+−])\s*(\d\d?)(?::?(\d\d))?(?!\d)"
_REGIONS = "Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def zone_named(name: str) -> tzinfo:
    """A zone of the tz database, or a fixed offset such as 'UTC+10' or '-03:30'."""
    match = re.fullmatch(rf"(?:UTC|GMT)?{_OFFSET}", name.strip(), re.IGNORECASE)
    if match and (zone := _fixed(*match.groups())):
        return zone
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        known = available_timezones()
    for each in known:
        if each.casefold() == name.casefold():
            return ZoneInfo(each)
    of_city = [each for each in sorted(known) if each.casefold().endswith("/" + name.casefold())]
    hint = f"Did you mean {of_city[0]!r}?" if of_city else suggestion(name, known)
    raise InputError(f"timezone {name!r} is unknown. {hint}")


def zone_in(text: str) -> tzinfo | None:
    """The zone that a heading such as 'time (UTC)' or 'Europe/Oslo (+01:00)' states exactly."""
    if match := re.search(rf"\b(?:{_REGIONS})(?:/[A-Za-z_]+)+(?:[-+]\w+)*", text, re.IGNORECASE):
        try:
            return zone_named(match[0])
        except InputError:
            return None
    if match := re.search(rf"(?:UTC|GMT){_OFFSET}", text, re.IGNORECASE):
        return _fixed(*match.groups())
    if re.search(r"(?:UTC|GMT)(?![a-z])|(?<![a-z])(?:utc|gmt)\b|Utc|(?:hour|time)utc", text):
        return None if re.search(r"(?i)bst|local|offset", text) else UTC
    return None


def fixed_zone(offset_s: float) -> tzinfo | None:
    return timezone(timedelta(seconds=offset_s)) if abs(offset_s) <= 14 * 3600 else None


def _fixed(sign: str, hours: str, minutes: str | None) -> tzinfo | None:
    return fixed_zone((1 if sign == "+" else -1) * (int(hours) * 3600 + int(minutes or 0) * 60))


def abbreviations_s(zone: tzinfo) -> dict[str, int]:
    """Offsets by short name. Where a name has several meanings, that of `zone` holds."""
    offsets_s = {name: int(hours * 3600) for name, hours in _HOURS_EAST.items()}
    for month in (1, 7):
        moment = datetime(2024, month, 15, tzinfo=zone)
        offsets_s[(moment.tzname() or "Z").upper()] = offset_s(zone, int(moment.timestamp()))
    return offsets_s


def local_time(zone: tzinfo, unix_s: int) -> datetime:
    return (_EPOCH + timedelta(seconds=int(unix_s))).astimezone(zone)


def offset_s(zone: tzinfo, unix_s: int) -> int:
    return int((local_time(zone, unix_s).utcoffset() or timedelta()).total_seconds())


def clock_changes(zone: tzinfo, first_s: int, last_s: int) -> Iterator[tuple[int, int, int]]:
    """Each change's instant, with the offsets before and after it."""
    week_s = 7 * DAY_S
    before_s = offset_s(zone, first_s)
    for start_s in range(first_s, last_s, week_s):
        after_s = offset_s(zone, start_s + week_s)
        if after_s != before_s:
            week = range(start_s, start_s + week_s + 1)
            changed = bisect_left(week, True, key=lambda s, old=before_s: offset_s(zone, s) != old)  # type: ignore[misc]
            yield week[changed], before_s, after_s
        before_s = after_s


def to_unix_s(wall_s: Ints, zone: tzinfo, ends: bool = False) -> tuple[Ints, NDArray[np.bool_]]:
    """Real time for readings of a local clock in file order, and which of them it never showed.

    With `ends`, the moment of a change may be written by the clock before it or the one after.
    """
    first_s, last_s = int(wall_s.min()) - DAY_S, int(wall_s.max()) + DAY_S
    offsets_s = np.full(len(wall_s), offset_s(zone, first_s), np.int64)
    skipped = np.zeros(len(wall_s), np.bool_)
    for change_s, before_s, after_s in clock_changes(zone, first_s, last_s):
        low_s, high_s = change_s + min(before_s, after_s), change_s + max(before_s, after_s)
        offsets_s[wall_s >= high_s] = after_s
        if after_s > before_s:
            rows = np.flatnonzero((wall_s >= low_s + ends) & (wall_s < high_s))
            skipped[rows] = True
            offsets_s[rows] = wall_s[rows] - change_s
        else:
            rows = np.flatnonzero((wall_s >= low_s) & (wall_s < high_s + ends))
            late = _second_time_round(wall_s[rows].tolist(), high_s)
            offsets_s[rows] = np.where(late, after_s, before_s)
    return wall_s - offsets_s, skipped


def _second_time_round(walls_s: list[int], high_s: int) -> list[bool]:
    """Which readings in the repeated hour were taken after the clock went back."""
    totals = dict.fromkeys(walls_s, 0)
    for wall_s in walls_s:
        totals[wall_s] += 1
    seen = dict.fromkeys(walls_s, 0)
    late, gone_back = [], False
    for index, wall_s in enumerate(walls_s):
        gone_back |= index > 0 and wall_s < walls_s[index - 1]
        late.append(seen[wall_s] % 2 == 1 if totals[wall_s] > 1 else gone_back or wall_s == high_s)
        seen[wall_s] += 1
    return late
