"""A dam's machine is stopped before it has done much work that the level does not show."""

from math import inf

from headrace_fw.signals import Command
from headrace_sim.referee.evidence import Evidence, Record
from headrace_sim.referee.lock_outs import LONGEST_S
from headrace_sim.referee.rules import Rule

_MOST_WORK = 0.05  # of the dam


class _Count:
    def __init__(self, seen: Evidence, record: Record, rule: Rule) -> None:
        self._seen, self._record, self._rule = seen, record, rule
        self._work = 0.0
        self._ran_s = -inf

    def judge(self, is_in_vain: bool, power_w: float, offset_w: float, dt_s: float) -> None:
        """Work counts only beyond the `offset_w` of stored power that water may undo."""
        seen, record = self._seen, self._record
        waited = seen.now_s - self._ran_s >= LONGEST_S - 2 * seen.react_s
        if waited or not (is_in_vain and self._rule.judged):
            self._work = 0
        elif power_w:
            self._work += seen.work(record, power_w, dt_s) - seen.travel(offset_w, dt_s)
            self._work = max(self._work, 0)
            # Water that moves by itself may complete the progress that earlier work began.
            most = 1.02 * _MOST_WORK * (2 if seen.limits.has_flows else 1)
            if self._work > most + seen.work(record, record.rating.rated_w, 2 * seen.react_s):
                self._rule.fail(f"{record.name} has moved {self._work:.1%} of the dam in vain")
        if record.on:
            self._ran_s = seen.now_s


class WorkInVain:
    def __init__(self, seen: Evidence) -> None:
        self._seen = seen
        stuck = seen.rule("stuck level", seen.is_dam)
        self._dry = _Count(seen, seen.pump, seen.rule("dry pump", seen.is_dam))
        self._filling = _Count(seen, seen.pump, stuck)
        self._draining = _Count(seen, seen.turbine, stuck)

    def judge(self, command: Command, may_be_reset: bool, dt_s: float) -> None:
        seen = self._seen
        plant, limits = seen.plant, seen.limits
        pump_w = command.charge_w * (command.charge_w > 8 * limits.leak_w + seen.slack_w)
        lost_w = 1.25 * seen.draw_w() + 2 * limits.leak_w if limits.has_flows else 0
        # A faulty meter may claim any draw, and a strong inflow lifts the level as a pump would.
        can_tell = seen.sound("draw_lh") and not may_be_reset
        is_lifted = pump_w and seen.travel(8 * seen.inflow_w(), 1) > seen.work(seen.pump, pump_w, 1)
        is_stuck = seen.faults.get("level_bp") == "stuck" and can_tell
        self._dry.judge(seen.pump_is_dry() and can_tell and not is_lifted, pump_w, lost_w, dt_s)
        self._filling.judge(is_stuck, pump_w, lost_w, dt_s)
        if limits.discharge.rated_w:
            may_spill = limits.has_flows and plant.level >= plant.float_high_level
            may_spill = may_spill or (limits.has_flows and not seen.sound("float_high"))
            given_w = plant.discharge_w * (command.discharge_w > 0)
            inflow_w = plant.dam.stored_w(limits.most_inflow_lh / 1000) if plant.dam else 0
            self._draining.judge(is_stuck and not may_spill, given_w, 2 * inflow_w, dt_s)
