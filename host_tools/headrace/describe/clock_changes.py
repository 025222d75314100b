"""When a zone's clocks change, for a board that keeps its days by the wall clock."""

from bisect import bisect_left
from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo

from headrace_fw.signals import ORIGIN_UNIX_S

_FIRST_CLOCK_S, _LAST_CLOCK_S = -915_000_000, 915_000_000  # 2001 to 2058
_STRIDE_S = 20 * 86_400  # no zone changes and changes back within this
_QUARTER_S = 900


@cache
def clock_changes(zone: ZoneInfo) -> tuple[int, ...]:
    """A first time and its offset, then each change and its offset. Empty if there is none."""

    def offset_s(clock_s: int) -> int:
        offset = datetime.fromtimestamp(clock_s + ORIGIN_UNIX_S, zone).utcoffset()
        return round(offset.total_seconds()) if offset else 0

    first_s = _FIRST_CLOCK_S // _QUARTER_S * _QUARTER_S
    changes = [first_s, offset_s(first_s)]
    for end_s in range(first_s + _STRIDE_S, _LAST_CLOCK_S, _STRIDE_S):
        if offset_s(end_s) != changes[-1]:
            times_s = range(end_s - _STRIDE_S, end_s + 1, _QUARTER_S)
            at_s = times_s[bisect_left(times_s, True, key=lambda s: offset_s(s) != changes[-1])]
            changes += [at_s, offset_s(at_s)]
    return tuple(changes) if len(changes) > 2 else ()
