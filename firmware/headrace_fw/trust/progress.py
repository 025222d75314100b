"""A dam's level that stands still is a fault, but only when work should have moved it."""

from headrace_fw import alarms
from headrace_fw.compat import const
from headrace_fw.signals import Command, Readings
from headrace_fw.trust.flows import MEASURED, ONLY_DAILY, Flows
from headrace_fw.trust.level import Level

_WORK_BP = const(500)  # work that should move the level this far ...
_PROGRESS_BP = const(100)  # ... must move it at least this far
_ABOVE_LEAK = const(8)  # pumping at less than so many times the leak proves nothing
_PARTS = const(4)  # work and progress are counted in so many parts of a step


class _Tally:
    def __init__(self) -> None:
        self._work = 0
        self._moved = 0

    def stalled(self, work: int, moved: int, spare_bp: int = 0) -> bool:
        self._work += work
        self._moved += moved
        if self._work < -_PARTS * _PROGRESS_BP:  # the water outruns the machine, so begin again
            self._work = self._moved = 0
        has_moved = self._moved >= _PARTS * _PROGRESS_BP
        stalled = self._work >= _PARTS * (_WORK_BP + spare_bp) and not has_moved
        if stalled or has_moved:
            self._work = self._moved = 0
        return stalled


class Progress:
    def __init__(self, level: Level, flows: Flows | None) -> None:
        self._level = level
        self._flows = flows
        self._lift = _Tally()
        self._fall = _Tally()
        if flows:
            self._net_lift = _Tally()

    def check(self, readings: Readings, last_command: Command, rose_bp: int) -> int:
        """Returns the fault seen."""
        level = self._level
        outpumps_leak = last_command.charge_w > _ABOVE_LEAK * level.limits.leak_w
        rose = _PARTS * rose_bp
        if self._flows:
            if outpumps_leak:
                return alarms.NO_LIFT if self._lacks_lift(self._flows, rose) else 0
            if readings.float_high == 1 or last_command.charge_w:  # it may be spilling
                return 0
            is_generating = last_command.discharge_w > 0
            return alarms.NO_FALL if self._lacks_fall(self._flows, is_generating, rose) else 0
        if last_command.discharge_w and self._fall.stalled(_PARTS * level.drained_bp, -rose):
            return alarms.NO_FALL
        if outpumps_leak and self._lift.stalled(_PARTS * level.filled_bp, rose):
            return alarms.NO_LIFT
        return 0

    def _lacks_lift(self, flows: Flows, rose: int) -> bool:
        """A draw that was expected may not happen, and would then hide a dry pump.

        So the pump's work beyond a draw a quarter larger must show in the level itself.
        """
        level = self._level
        work, drawn = _PARTS * level.filled_bp, _PARTS * level.drawn_bp
        net_work = work - drawn - drawn // 4 - 2 * _PARTS * level.leaked_bp
        spare_bp = flows.day_draw_bp if flows.known == ONLY_DAILY else 0
        if self._net_lift.stalled(net_work, rose, spare_bp):
            return True
        # With the draw allowed for, all of its work must show, if that is large beside the draw.
        lifted_lh = flows.lifted_lh(level.lifting_w)
        if spare_bp or lifted_lh < flows.draw_lh - flows.draw_lh // 4:
            return False
        # A spring may fail, so only a small inflow is held against the pump.
        inflow = _PARTS * level.inflow_bp if flows.inflow_lh <= lifted_lh // 4 else 0
        return self._lift.stalled(work, rose + drawn - inflow)

    def _lacks_fall(self, flows: Flows, is_generating: bool, rose: int) -> bool:
        """Only a measured draw proves anything. The inflow may be twice what was expected."""
        level = self._level
        is_drawn = flows.known == MEASURED and flows.draw_lh > 0 and level.level_bp > 0
        work_bp = level.drained_bp + (level.drawn_bp if is_drawn else 0) - 2 * level.inflow_bp
        return (is_generating or is_drawn) and self._fall.stalled(_PARTS * work_bp, -rose)
