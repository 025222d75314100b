"""Between a machine's power and how far it moves the store's level in one tick."""

from headrace_fw.compat import const
from headrace_fw.limits import Limits
from headrace_fw.signals import FULL_BP

_ROOMY = const(1 << 28)  # two such numbers still add up to a small integer


class LevelScaling:
    """Powers are multiplied by `_scale`, which keeps the precision without any floats."""

    def __init__(self, limits: Limits, rated_w: int, stored_share: float) -> None:
        """`stored_share` is the stored energy that one unit at the bus adds or takes."""
        watts_per_bp = limits.capacity_wh * 3600 / FULL_BP / (limits.tick_ms / 1000) / stored_share
        self._rated_w = rated_w
        self._scale = max(int(_ROOMY / max(rated_w, watts_per_bp, 1)), 1)
        self._per_half_bp = max(int(min(watts_per_bp * self._scale, _ROOMY) / 2), 1)
        self._halves_at_rating = rated_w * self._scale // self._per_half_bp
        self._carried = 0
        self.most_bp = min(self._halves_at_rating // 2 + 1, FULL_BP)  # in a tick at the rating

    def moved_bp(self, power_w: int) -> int:
        """The whole steps that this tick completes. What is left over counts towards the next."""
        total = self._carried + min(power_w, self._rated_w) * self._scale
        self._carried = total % (2 * self._per_half_bp)
        return total // (2 * self._per_half_bp)

    def landing_w(self, room_bp: int) -> int:
        """The most that moves the level no further than this, though it is rounded to a step."""
        halves = 2 * room_bp - 1
        if halves > self._halves_at_rating:
            return self._rated_w
        return max(halves, 0) * self._per_half_bp // self._scale

    def lasting_w(self, room_bp: int, ticks: int) -> int:
        """The most that takes so many ticks to move the level this far."""
        if 2 * room_bp // ticks > self._halves_at_rating:
            return self._rated_w
        return max(2 * room_bp, 0) * (self._per_half_bp // ticks) // self._scale
