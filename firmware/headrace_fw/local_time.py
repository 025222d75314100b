"""The site's wall clock. `wall_s` counts local seconds from the midnight at ORIGIN_UNIX_S."""

from headrace_fw.compat import const
from headrace_fw.limits import Limits

DAY_S = const(86400)
_FOR_EVER_S = const(1_000_000_000)
_DAYS_FROM_MARCH_2028 = const(671)  # to the origin. Counted from a March, leap days come last
_DAYS_IN_FOUR_YEARS = const(1461)
_DAYS_IN_FIVE_MONTHS = const(153)


class LocalTime:
    """`follow` it on each tick. It then converts any time up to the next change of the clocks."""

    def __init__(self, limits: Limits) -> None:
        self._changes = limits.clock_changes
        self._offset_s = self._next_offset_s = limits.utc_offset_s
        self._from_s = self._until_s = 0
        self.wall_s = 0

    def follow(self, clock_s: int) -> None:
        if not self._from_s <= clock_s < self._until_s:
            self._find_offsets(clock_s)
        self.wall_s = clock_s + self._offset_s

    def wall_at_s(self, clock_s: int) -> int:
        return clock_s + (self._offset_s if clock_s < self._until_s else self._next_offset_s)

    def clock_at_s(self, wall_s: int) -> int:
        """When the wall clock first shows that time, or skips it."""
        clock_s = wall_s - self._offset_s
        if clock_s < self._until_s:
            return clock_s
        return max(wall_s - self._next_offset_s, self._until_s)

    def month(self) -> int:
        """A number that rises by one with each calendar month."""
        return _month_of(self.wall_s // DAY_S)

    def month_left_h(self) -> int:
        """Rounded up."""
        day = self.wall_s // DAY_S
        month = _month_of(day)
        while _month_of(day) == month:
            day += 1
        return (day * DAY_S - self.wall_s + 3599) // 3600

    def _find_offsets(self, clock_s: int) -> None:
        changes = self._changes
        self._from_s = -_FOR_EVER_S
        self._until_s = _FOR_EVER_S
        at = 0
        while at < len(changes) and (changes[at] <= clock_s or not at):
            self._from_s = changes[at] if at else -_FOR_EVER_S
            self._offset_s = self._next_offset_s = changes[at + 1]
            at += 2
        if at < len(changes):
            self._until_s = changes[at]
            self._next_offset_s = changes[at + 1]


def _month_of(day: int) -> int:
    days = day + _DAYS_FROM_MARCH_2028
    years = (4 * days + 3) // _DAYS_IN_FOUR_YEARS
    days -= _DAYS_IN_FOUR_YEARS * years // 4
    return 12 * years + (5 * days + 2) // _DAYS_IN_FIVE_MONTHS
