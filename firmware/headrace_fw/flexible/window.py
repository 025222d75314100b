"""When a flexible load may run. A window across midnight belongs to the day on which it ends.

Energy is counted towards a window from the midnight before it. Across midnight, it is counted from
the close of the window before.
"""

from headrace_fw.compat import const
from headrace_fw.local_time import DAY_S, LocalTime

NO_DAY = const(-1_000_000)
_ORIGINS_WEEKDAY = const(1)  # a Tuesday


class Window:
    """`follow` it on each tick. Its times are on the clock, so summer time is allowed for."""

    def __init__(self, values: dict[str, int]) -> None:
        # These three count from the midnight of the day on which it ends.
        self._closes_s = (values["opens_s"] + values["window_s"] - 1) % DAY_S + 1
        self._opens_s = self._closes_s - values["window_s"]
        self._next_s = self._closes_s if self._opens_s < 0 else DAY_S
        self._days_off = values.get("days_off", 0)  # a bit for each, from Monday
        self.day = NO_DAY
        self.is_needed = False
        self.opens_clock_s = self.closes_clock_s = 0
        self.next_clock_s = 0  # when the next window's count begins
        self._found_clock_s = 0

    def follow(self, local: LocalTime, clock_s: int) -> bool:
        """Whether a new window's count begins. A clock that is set back brings none."""
        if self._found_clock_s <= clock_s < self.next_clock_s:
            return False
        before = self.day
        self.day = day = (local.wall_s - self._next_s) // DAY_S + 1
        self.is_needed = not self._days_off >> (day + _ORIGINS_WEEKDAY) % 7 & 1
        self.opens_clock_s = local.clock_at_s(day * DAY_S + self._opens_s)
        self.closes_clock_s = local.clock_at_s(day * DAY_S + self._closes_s)
        self.next_clock_s = local.clock_at_s(day * DAY_S + self._next_s)
        self._found_clock_s = clock_s
        return day > before != NO_DAY
