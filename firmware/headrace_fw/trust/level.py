"""What the level sensors of a dam and of a battery have in common."""

from headrace_fw.limits import Limits
from headrace_fw.signals import FULL_BP, Command, Readings
from headrace_fw.trust.level_scaling import LevelScaling
from headrace_fw.trust.reading import Trust


class Level(Trust):
    """`level_bp` is the best figure to be had. The level limits draw in by `doubt_bp`."""

    def __init__(self, limits: Limits) -> None:
        super().__init__(limits)
        self.limits = limits
        self.filling = LevelScaling(
            limits, limits.charge.rated_w, limits.charge_efficiency_bp / FULL_BP
        )
        self.draining = LevelScaling(
            limits, limits.discharge.rated_w, FULL_BP / limits.discharge_efficiency_bp
        )
        self._leaking = LevelScaling(limits, limits.leak_w, 1.0)
        self.level_bp = 0
        self.doubt_bp = 0
        self.floor_holds = True
        # How far the machines and the leak should have moved the level in the last tick.
        self.filled_bp = 0
        self.drained_bp = 0
        self.leaked_bp = 0

    def reckon(self, charge_w: int, discharge_w: int) -> None:
        self.filled_bp = self.filling.moved_bp(charge_w) if charge_w > 0 else 0
        self.drained_bp = self.draining.moved_bp(discharge_w) if discharge_w > 0 else 0
        if self.limits.leak_w:
            self.leaked_bp = self._leaking.moved_bp(self.limits.leak_w)

    def read(self, readings: Readings, last_command: Command, now_s: int) -> int:
        """Take this tick's reading. Returns the faults seen."""
        raise NotImplementedError

    def start_afresh(self) -> None:
        """Somebody may have mended the sensor, so believe whatever it shows next."""
