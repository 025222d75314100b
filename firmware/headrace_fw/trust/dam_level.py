"""A dam's level sensor. Only it and the floats keep the dam from flooding, so doubt stops work."""

from headrace_fw import alarms
from headrace_fw.compat import const
from headrace_fw.limits import Limits
from headrace_fw.signals import FULL_BP, Command, Readings, is_measured
from headrace_fw.trust.level import Level
from headrace_fw.trust.reading import UNREAD

_RIPPLE_BP = const(300)  # what waves and noise may add to a level
_WORK_BP = const(500)  # work that should move the level this far ...
_PROGRESS_BP = const(100)  # ... must move it at least this far
_ABOVE_LEAK = const(8)  # pumping at less than so many times the leak proves nothing


class _Progress:
    """A level that stands still is a fault only when work should have moved it."""

    def __init__(self) -> None:
        self._work_bp = 0
        self._moved_bp = 0

    def stalled(self, work_bp: int, moved_bp: int) -> bool:
        self._work_bp += work_bp
        self._moved_bp += moved_bp
        stalled = self._work_bp >= _WORK_BP and self._moved_bp < _PROGRESS_BP
        if stalled or self._moved_bp >= _PROGRESS_BP:
            self._work_bp = 0
            self._moved_bp = 0
        return stalled


class DamLevel(Level):
    def __init__(self, limits: Limits) -> None:
        super().__init__(limits)
        self.doubt_bp = FULL_BP
        self._tick_bp = max(self.filling.most_bp, self.draining.most_bp)
        self._lift = _Progress()
        self._fall = _Progress()

    def start_afresh(self) -> None:
        self.doubt_bp = FULL_BP

    def read(self, readings: Readings, last_command: Command, now_s: int) -> int:
        """A jump is refused until the machines could have made it, so doubt ends by itself."""
        # A dry pump draws less than it is told, but a governor gives only what is drawn.
        metered = is_measured(readings.discharge_w)
        self.reckon(
            last_command.charge_w, readings.discharge_w if metered else last_command.discharge_w
        )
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
        faults = (
            0 if self.doubt_bp else self._check_progress(last_command, shown_bp - self.level_bp)
        )
        self.level_bp = shown_bp
        self.doubt_bp = 0
        return faults

    def _check_progress(self, last_command: Command, rose_bp: int) -> int:
        if last_command.discharge_w and self._fall.stalled(self.drained_bp, -rose_bp):
            return alarms.NO_FALL
        outpumps_leak = last_command.charge_w > _ABOVE_LEAK * self.limits.leak_w
        if outpumps_leak and self._lift.stalled(self.filled_bp, rose_bp):
            return alarms.NO_LIFT
        return 0
