"""What the level sensors of a dam and of a battery have in common."""

from headrace_fw.flow_curve import WHOLE, FlowCurve
from headrace_fw.limits import WH_PER_LITRE_MM, Limits, Rating
from headrace_fw.signals import FULL_BP, Command, Readings
from headrace_fw.trust.level_scaling import LevelScaling
from headrace_fw.trust.reading import Trust


def _most_drawn_share(limits: Limits) -> float:
    """The stored energy that a unit of power takes where the discharge is least efficient."""
    if limits.has_curves and (rows := limits.discharge.curve):
        litres_per_wh = max(rows[n + 1] / rows[n] for n in range(0, len(rows), 2))
        return litres_per_wh * limits.head_mm * WH_PER_LITRE_MM
    return FULL_BP / limits.discharge_efficiency_bp


class _Linearised:
    """From a machine's power to the power that would move as much water at one efficiency."""

    def __init__(self, limits: Limits, rating: Rating, share: float) -> None:
        self._curve = FlowCurve(limits, rating, share)
        self._most_w = int(self._curve.most_stored_w / share)

    def power_w(self, power_w: int) -> int:
        flow = self._curve.flow(max(power_w, 0))
        return self._most_w // WHOLE * flow + self._most_w % WHOLE * flow // WHOLE


class Level(Trust):
    """`level_bp` is the best figure to be had. The level limits draw in by `doubt_bp`."""

    def __init__(self, limits: Limits) -> None:
        super().__init__(limits)
        self.limits = limits
        self.filling = LevelScaling(
            limits, limits.charge.rated_w, limits.charge_efficiency_bp / FULL_BP
        )
        self.draining = LevelScaling(limits, limits.discharge.rated_w, _most_drawn_share(limits))
        if limits.leak_w:
            self._leaking = LevelScaling(limits, limits.leak_w, 1.0)
        if limits.has_curves:
            self._pump = _Linearised(limits, limits.charge, limits.charge_efficiency_bp / FULL_BP)
            self._turbine = _Linearised(limits, limits.discharge, _most_drawn_share(limits))
        self.lifting_w = 0  # the power in the last tick that would lift as much at the best point
        self.level_bp = 0
        self.doubt_bp = 0
        self.floor_holds = True
        self.leak_bp_per_day = 0  # the latest estimate of what a dam loses unexplained
        # How far the machines and the leak should have moved the level in the last tick.
        self.filled_bp = 0
        self.drained_bp = 0
        self.leaked_bp = 0
        self.drawn_bp = self.inflow_bp = 0  # and likewise a dam's draw and inflow

    def reckon(self, charge_w: int, discharge_w: int) -> None:
        if self.limits.has_curves:
            charge_w = self._pump.power_w(charge_w)
            discharge_w = self._turbine.power_w(discharge_w)
        self.lifting_w = charge_w
        self.filled_bp = self.filling.moved_bp(charge_w) if charge_w > 0 else 0
        self.drained_bp = self.draining.moved_bp(discharge_w) if discharge_w > 0 else 0
        if self.limits.leak_w:
            self.leaked_bp = self._leaking.moved_bp(self.limits.leak_w)

    def read(self, readings: Readings, last_command: Command, now_s: int) -> int:
        """Take this tick's reading. Returns the faults seen."""
        raise NotImplementedError

    def start_afresh(self) -> None:
        """Somebody may have mended the sensor, so believe whatever it shows next."""
