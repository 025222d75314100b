"""Starts per day. They count from local midnight, but no clock can make a day under 12 hours."""

from headrace_fw.compat import const
from headrace_fw.limits import Limits, Rating
from headrace_fw.local_time import DAY_S, LocalTime

_SHORTEST_DAY_S = const(12 * 3600)
_LONGEST_DAY_S = const(26 * 3600)  # the clocks may go back, but a clock set back again may not
NO_DATE = const(-1_000_000)


def starts_are_spent(rating: Rating, starts: int) -> bool:
    return rating.max_starts_per_day > 0 and starts >= rating.max_starts_per_day


class Day:
    """`date` counts local days, as the planner does. `began_s` is on the uptime clock."""

    def __init__(self, limits: Limits) -> None:
        self._local = LocalTime(limits)
        self.date = NO_DATE
        self.began_s = 0
        self.is_first = True  # no day came before, so this one is taken to begin at midnight

    def turns(self, now_s: int, clock_s: int, clock_trusted: bool) -> bool:
        """True on the first tick of each day. Without a clock, a day is 24 hours of running."""
        date = NO_DATE
        if clock_trusted:
            self._local.follow(clock_s)
            date = self._local.wall_s // DAY_S
            if self.is_first:
                self.began_s = now_s - self._local.wall_s % DAY_S
                self.is_first = False
            if self.date == NO_DATE or date < self.date:
                self.date = date
            is_over = date > self.date and now_s - self.began_s >= _SHORTEST_DAY_S
            is_over = is_over or now_s - self.began_s >= _LONGEST_DAY_S
        else:
            is_over = now_s - self.began_s >= DAY_S
        if is_over:
            self.date = date
            self.began_s = now_s
            self.is_first = False
        return is_over
