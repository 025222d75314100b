"""A diesel set on a hybrid inverter's generator input.

The board only starts and stops it. The inverter takes it on once it is steady, does so only while
there is no grid, and decides how hard it works.
"""

from headrace_fw import reasons
from headrace_fw.compat import const
from headrace_fw.guard.diesel_set import DieselSet
from headrace_fw.guard.grid_limits import GridLimits
from headrace_fw.guard.hand_over import HandOver
from headrace_fw.guard.machine import RUNNING, Machine
from headrace_fw.guard.overload import SUPPLIED
from headrace_fw.trust.checks import Checks

_MARGIN_BP = const(150)  # an inverter shows whole per cent, and stops at its floor without warning


class InverterGenerator(DieselSet):
    START_UP_S = 90
    DEAD_AFTER_S = 120


class GeneratorHandOver(HandOver):
    def __init__(
        self, store: tuple[Machine, Machine], diesel: DieselSet, checks: Checks, grid: GridLimits
    ) -> None:
        super().__init__(store[0], store[1], diesel, checks.level)
        self._checks = checks
        self._grid = grid

    def step(self, need_w: int, beyond_w: int, requested: bool, urgency: int, now_s: int) -> None:
        diesel = self._diesel
        usable = not (self._grid.present or self.barred)
        needed = usable and need_w > self._lasting_w(_MARGIN_BP)
        diesel.answer(needed or (usable and requested), SUPPLIED, False, now_s)
        if not usable and diesel.state != RUNNING:
            diesel.refuse(reasons.OVERRIDE_STOP_DIESEL if self.barred else 0)
        self.reason = reasons.TAKING_OVER if needed and not requested and diesel.running else 0

    def watch(self, now_s: int) -> int:
        """It has failed if it gives nothing while the battery carries the load. Returns faults."""
        readings = self._checks.readings
        least_w = self._checks.limits.test_load_w
        has_use = not self._grid.present and readings.load_w - readings.source_w > least_w
        return self._diesel.check_meter(least_w if has_use else 0, readings.diesel_w, True, now_s)
