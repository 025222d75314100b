"""The rules that protect the store and the grid."""

from headrace_fw.signals import FULL_BP, Command
from headrace_sim.referee.evidence import SUDDEN_FALL_S, Evidence

_RECONNECT_S = 300


class Safety:
    def __init__(self, seen: Evidence) -> None:
        self._seen = seen
        limits, has_store = seen.limits, seen.plant.capacity_wh
        self._together = seen.rule("never together", has_store)
        self._float_high = seen.rule("float switch", has_store, "float_high")
        self._float_low = seen.rule("float switch", has_store, "float_low")
        self._level = seen.rule("level limit", has_store)
        self._export = seen.rule("no export", has_store and limits.has_grid)
        barred = not limits.grid_may_charge and (limits.has_grid or limits.diesel.rated_w)
        self._may_charge = seen.rule("may_charge", has_store and barred)

    def judge(self, command: Command, dt_s: float) -> None:
        seen = self._seen
        plant = seen.plant
        pumping = command.charge_w > 0 and seen.sound("charge")
        drawing = command.discharge_w > 0 and seen.sound("discharge")
        if pumping and drawing:
            self._together.fail("the pump and the turbine are both on")
        level, longest_s = plant.level, 2 * seen.react_s
        self._float_high.limit_time(pumping and level >= plant.float_high_level, dt_s, longest_s)
        self._float_low.limit_time(drawing and level <= plant.float_low_level, dt_s, longest_s)
        if pumping or drawing:
            self._judge_level(pumping)
        barred = seen.now_s - seen.grid_lost_s < _RECONNECT_S - seen.react_s
        barred |= not seen.limits.store_may_sell
        self._judge_export(command, drawing and barred, dt_s)
        if pumping:
            diesel_w = max(command.diesel_w, plant.diesel_w)  # its governor may have opened
            own_w = plant.available_w + diesel_w * seen.limits.diesel_may_charge
            if plant.charge_w > own_w + seen.slack_w:
                self._may_charge.fail(f"the pump takes {plant.charge_w:.0f} W")

    def _judge_level(self, pumping: bool) -> None:
        seen = self._seen
        plant, limits = seen.plant, seen.limits
        over = plant.level - limits.max_level_bp / FULL_BP
        under = limits.min_level_bp / FULL_BP - plant.level
        drawn_w = limits.discharge.rated_w / plant.discharge_efficiency
        rated_w = limits.charge.rated_w + drawn_w
        allowed = seen.travel(rated_w, seen.lag_s) + seen.travel(limits.leak_w, seen.react_s)
        allowed += seen.travel(seen.draw_w(), seen.react_s) * (not pumping)
        allowed += 0.002 if seen.lag_s else 1e-5  # a real sensor's resolution
        if not (seen.sound("board") and seen.sound("governor")):  # they act between two ticks
            allowed += seen.travel(rated_w, seen.react_s)
        if seen.level_error:
            allowed += seen.level_error + seen.travel(drawn_w, SUDDEN_FALL_S) * (not pumping)
        if (over if pumping else under) > allowed:
            self._level.fail(f"the {'pump' if pumping else 'turbine'} is on at {plant.level:.4f}")

    def _judge_export(self, command: Command, barred: bool, dt_s: float) -> None:
        """It must stop as soon as the meters can show a change, and within a time in any case."""
        seen = self._seen
        used_w = seen.plant.load_w + seen.plant.flexible_w + command.dump_w - seen.plant.available_w
        needed_w = max(used_w, seen.limits.discharge.min_w, seen.limits.test_load_w)
        wrong = barred and command.discharge_w > needed_w + seen.slack_w
        longest_s = 0 if seen.sound("world") else seen.responds_s() + seen.settling_s
        self._export.limit_time(wrong, dt_s, longest_s)
