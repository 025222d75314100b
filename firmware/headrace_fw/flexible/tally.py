"""What a flexible load has really had towards its present need, in seconds at its full power."""

from headrace_fw.compat import const
from headrace_fw.signals import is_measured

_IDLE_PART = const(8)  # of what it was told: a load that draws less takes nothing


class Tally:
    def __init__(self, rated_w: int, by_time: bool) -> None:
        """`by_time`: any second in which it draws power counts in full."""
        self._rated_w = rated_w
        self._by_time = by_time
        self._part_ws = 0
        self._pace_w = rated_w  # what it draws when it is told its rating
        self.need_s = 0
        self.had_s = 0
        self.drawn_w = 0
        self.idle_s = 0  # for how long it has been on and taken nothing

    def count(self, commanded_w: int, reading_w: int, site_w: int, span_s: int) -> None:
        """Without a meter of its own it does as it was told, unless the site's shows too little."""
        if is_measured(reading_w):
            self.drawn_w = min(max(reading_w, 0), 2 * self._rated_w)
        else:
            self.drawn_w = 0 if is_measured(site_w) and site_w < commanded_w // 2 else commanded_w
        if self.drawn_w <= (commanded_w or self._rated_w) // _IDLE_PART:
            self.idle_s = self.idle_s + span_s if commanded_w else 0
            return
        self.idle_s = 0
        if self._by_time:
            self.had_s += span_s
            return
        self._part_ws += self.drawn_w * span_s
        self.had_s += self._part_ws // self._rated_w
        self._part_ws %= self._rated_w
        if commanded_w == self._rated_w:
            self._pace_w = min(self.drawn_w, commanded_w)

    def left_s(self) -> int:
        """How long it must still run, at the power that it has shown."""
        percent = max(100 * self._pace_w // self._rated_w, 50)
        return max(self.need_s - self.had_s, 0) * 100 // percent
