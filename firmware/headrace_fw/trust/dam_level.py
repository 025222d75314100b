"""A dam's level sensor. Only it and the floats keep the dam from flooding, so doubt stops work."""

from headrace_fw import alarms
from headrace_fw.compat import const
from headrace_fw.limits import Limits
from headrace_fw.signals import FULL_BP, Command, Readings, is_measured
from headrace_fw.trust.flows import Flows
from headrace_fw.trust.leak import Leak
from headrace_fw.trust.level import Level
from headrace_fw.trust.progress import Progress
from headrace_fw.trust.reading import UNREAD

_RIPPLE_BP = const(300)  # what waves and noise may add to a level


class DamLevel(Level):
    def __init__(self, limits: Limits, flows: Flows | None = None) -> None:
        super().__init__(limits)
        self._flows = flows
        self.doubt_bp = FULL_BP
        self._tick_bp = max(self.filling.most_bp, self.draining.most_bp)
        if flows:
            self._tick_bp += flows.most_bp
        self._progress = Progress(self, flows)
        self._leak = Leak(self)

    def start_afresh(self) -> None:
        self.doubt_bp = FULL_BP

    def read(self, readings: Readings, last_command: Command, now_s: int) -> int:
        """A jump is refused until the machines could have made it, so doubt ends by itself."""
        # A dry pump draws less than it is told, but a governor gives only what is drawn.
        metered = is_measured(readings.discharge_w)
        self.reckon(
            last_command.charge_w, readings.discharge_w if metered else last_command.discharge_w
        )
        if self._flows:
            self.drawn_bp, self.inflow_bp = self._flows.drawn_bp, self._flows.inflow_bp
        shown_bp = readings.level_bp
        reach_bp = self.doubt_bp + self._tick_bp + self.leaked_bp
        possible = (
            -_RIPPLE_BP <= shown_bp <= FULL_BP + _RIPPLE_BP
            and abs(shown_bp - self.level_bp) <= reach_bp + _RIPPLE_BP
        )
        sudden_zero = shown_bp <= 0 and (self.level_bp > 0 or self.state == UNREAD)
        if not self.accepts(possible, sudden_zero, now_s):
            # A step more each second, so that any level is believed within three hours.
            self.doubt_bp = min(reach_bp + self.limits.tick_ms // 1000, FULL_BP)
            return alarms.LEVEL_SENSOR if self.faulty else 0

        shown_bp = min(max(shown_bp, 0), FULL_BP)
        faults = 0
        if not self.doubt_bp:
            faults = self._progress.check(readings, last_command, shown_bp - self.level_bp)
            if not self._flows or self._flows.is_scheduled:
                self._leak.count(last_command, shown_bp - self.level_bp)
        self.level_bp = shown_bp
        self.doubt_bp = 0
        return faults
