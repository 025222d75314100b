"""A dam's inflow and draw, from the schedule and from a flow meter or a switch."""

from headrace_fw import alarms
from headrace_fw.compat import const
from headrace_fw.limits import WH_PER_LITRE_MM, Limits
from headrace_fw.signals import ABSENT, FULL_BP, SILENT, Readings, is_measured
from headrace_fw.slot import Slot
from headrace_fw.trust.level_scaling import LevelScaling

# How the draw is known.
MEASURED = const(0)
EXPECTED = const(1)
ONLY_DAILY = const(2)  # there is no schedule to say at what time of day

_STEPS = const(64)
_BEYOND_DECLARED = const(4)  # a meter is believed up to so many times the greatest flow


class Flows:
    """`drawn_bp` and `inflow_bp` are how far each should have moved the level in the last tick."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        wh_per_litre = limits.head_mm * WH_PER_LITRE_MM
        litres_per_bp = limits.capacity_wh / wh_per_litre / FULL_BP
        most_lh = max(limits.most_draw_lh, limits.most_inflow_lh, int(litres_per_bp * 100))
        self._most_lh = _BEYOND_DECLARED * most_lh
        self._drawing = LevelScaling(limits, self._most_lh, wh_per_litre)
        self._filling = LevelScaling(limits, self._most_lh, wh_per_litre)
        self._tenths_per_bp = max(int(10 * litres_per_bp), 1)
        self.most_bp = self._drawing.most_bp
        self.day_draw_bp = int(24 * limits.mean_draw_lh / litres_per_bp)
        self._step_w = limits.charge.rated_w // _STEPS + 1
        self._step_lh = int(self._step_w * limits.charge_efficiency_bp / FULL_BP / wh_per_litre)
        self.is_scheduled = False
        self.known = ONLY_DAILY
        self.inflow_lh = self.draw_lh = self.drawn_bp = self.inflow_bp = self.net_inflow_bp_h = 0

    def lifted_lh(self, power_w: int) -> int:
        """At the pump's best point."""
        return power_w // self._step_w * self._step_lh

    def read(self, readings: Readings, slot: Slot) -> int:
        """Returns the faults seen."""
        expected_lh = max(slot.draw_lh, 0)
        self.is_scheduled = slot.draw_lh != ABSENT
        self.known = EXPECTED
        if is_measured(readings.draw_lh):
            self.known, self.draw_lh = MEASURED, min(max(readings.draw_lh, 0), self._most_lh)
        elif is_measured(readings.draw_on):
            self.draw_lh = self._limits.most_draw_lh if readings.draw_on else 0
        elif not self.is_scheduled:
            self.known, self.draw_lh = ONLY_DAILY, self._limits.mean_draw_lh
        else:
            self.draw_lh = expected_lh
        self.inflow_lh = slot.inflow_lh if self.is_scheduled else self._limits.most_inflow_lh
        self.drawn_bp = self._drawing.moved_bp(self.draw_lh)
        self.inflow_bp = self._filling.moved_bp(self.inflow_lh)
        net_lh = slot.inflow_lh - max(self.draw_lh, expected_lh)
        self.net_inflow_bp_h = min(max(10 * net_lh // self._tenths_per_bp, -FULL_BP), FULL_BP)
        is_silent = readings.draw_lh == SILENT or readings.draw_on == SILENT
        return alarms.OTHER_SENSOR if is_silent else 0
