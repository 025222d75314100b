"""The site's fixed load: what the load meter shows beyond the flexible loads."""

from headrace_fw.limits import Limits
from headrace_fw.states import LONG_AGO_S
from headrace_fw.trust.checks import Checks
from headrace_fw.trust.late_meter import Unexplained
from headrace_fw.trust.reading import FAILED, TRUSTED


class FixedLoad:
    def __init__(self, checks: Checks, limits: Limits) -> None:
        self._checks = checks
        self._limits = limits
        self._unexplained = Unexplained(limits.tick_ms, limits.load_delay_s)
        self.switched_s = LONG_AGO_S  # when a flexible load last started or stopped
        self.power_w = 0

    def update(self, flexible_w: int, forecast_w: int, now_s: int) -> None:
        """While the meter is only doubted, the last value stands."""
        checks = self._checks
        limits = self._limits
        self._unexplained.note(flexible_w)
        # A flexible load's own meter may be the later of the two.
        settled = now_s - self.switched_s > limits.meter_delay_s or not limits.meter_delay_s
        if checks.load.state == FAILED:
            self.power_w = forecast_w or self.power_w
        elif checks.load.state == TRUSTED and not limits.tick_is_real:
            self.power_w = max(checks.checked.load_w - flexible_w, 0)
        elif checks.load.state == TRUSTED and settled:
            self._unexplained.watch_for_own_step(checks.checked.load_w)
            self._unexplained.update(checks.checked.load_w)
            self._unexplained.drift()
            self.power_w = max(self._unexplained.power_w, 0)
