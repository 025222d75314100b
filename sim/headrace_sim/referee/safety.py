"""The rules that protect machines and people."""

from math import inf

from headrace_fw.signals import FULL_BP, IDLE_W, Command
from headrace_sim.referee.evidence import ESTIMATE_SETTLES_S, Evidence, Record

_DAY_S = 86400
_RECONNECT_S = 300
_WELD_FOUND_S = 30
_FAILURE_FOUND_S = 70


class Safety:
    def __init__(self, evidence: Evidence) -> None:
        self._seen = evidence

    def before(self, command: Command, dt_s: float) -> None:
        """Judge what the wires say, stops first."""
        seen = self._seen
        told = (
            (seen.pump, command.charge_w),
            (seen.turbine, command.discharge_w),
            (seen.diesel, command.diesel_w),
        )
        for record, power_w in told:
            if record.on and not power_w:
                self._judge_switch(record)
        any_on = False
        for record, power_w in told:
            if power_w:
                if not record.on:
                    self._judge_switch(record)
                if seen.sound(record.name):
                    self._judge_running(record, power_w, dt_s)
                    any_on = True
        ignored = any_on and seen.plant.emergency_stop and seen.sound("emergency_stop")
        seen.limit_time("emergency stop", bool(ignored), dt_s, seen.react_s)

    def after(self, command: Command, dt_s: float) -> None:
        """Judge what came of it."""
        seen = self._seen
        pumping = command.charge_w > 0 and seen.sound("charge")
        drawing = command.discharge_w > 0 and seen.sound("discharge")
        if pumping and drawing:
            seen.fail("never together", "the pump and the turbine are both on")
        self._judge_weld(command, dt_s)
        self._judge_floats(pumping, drawing, dt_s)
        if (pumping or drawing) and seen.sound("level_bp", "charge", "discharge"):
            self._judge_level(pumping)
        if drawing and seen.now_s - seen.grid_lost_s < _RECONNECT_S - seen.react_s:
            self._judge_export(command)
        if pumping and not seen.limits.grid_may_charge and seen.sound("calm", "world", "source_w"):
            plant = seen.plant
            diesel_w = max(command.diesel_w, plant.diesel_w)  # its governor may have opened
            own_w = plant.available_w + diesel_w * seen.limits.diesel_may_charge
            if plant.charge_w > own_w + seen.slack_w:
                seen.fail("may_charge", f"the pump takes {plant.charge_w:.0f} W")

    def _judge_switch(self, record: Record) -> None:
        seen = self._seen
        rating, limits = record.rating, seen.limits
        lasted_s = seen.now_s - record.changed_s + seen.lag_s + 1e-6
        found_s = _FAILURE_FOUND_S + seen.react_s + ESTIMATE_SETTLES_S * limits.load_needs_grid
        record.on = not record.on
        record.changed_s = seen.now_s
        if not seen.sound(record.name):
            record.changed_s = -inf  # the controller cannot know when this happened
        elif record.on:
            if lasted_s < rating.min_rest_s:
                seen.fail("minimum rest", f"{record.name} rested {lasted_s:.0f} s")
            if record is not seen.diesel:
                other = seen.turbine if record is seen.pump else seen.pump
                pause_s = seen.now_s - other.changed_s + seen.lag_s + 1e-6
                if pause_s < limits.dead_time_s and seen.sound(other.name):
                    seen.fail("dead time", f"{record.name} waited {pause_s:.0f} s")
            self._count_start(record)
        elif seen.sound("calm") and seen.now_s - record.failed_s > found_s:
            if lasted_s < rating.min_run_s and not self._had_to_stop(record):
                seen.fail("minimum run", f"{record.name} ran {lasted_s:.0f} s")
            if seen.now_s - record.loaded_s + seen.lag_s + 1e-6 < limits.cool_down_s:
                seen.fail("cool-down", f"it idled {seen.now_s - record.loaded_s:.0f} s")

    def _count_start(self, record: Record) -> None:
        """A reset may move the controller's midnight, but no two come within half a day."""
        now_s = self._seen.now_s
        record.starts_s = [at_s for at_s in record.starts_s if now_s - at_s < 2 * _DAY_S]
        record.starts_s.append(now_s)
        lately = sum(now_s - at_s < _DAY_S / 2 for at_s in record.starts_s)
        if 0 < 2 * record.rating.max_starts_per_day < lately:
            self._seen.fail("start limit", f"{record.name} started {lately} times in 12 hours")

    def _had_to_stop(self, record: Record) -> bool:
        seen = self._seen
        plant = seen.plant
        if record is not seen.pump:
            return record is seen.turbine and seen.above_floor() < 0
        spare_w = plant.available_w + seen.import_w() - plant.load_w
        if not seen.limits.grid_may_charge:
            spare_w = min(spare_w, plant.available_w)
        starved = spare_w < record.rating.min_w + seen.slack_w or not seen.sound("world")
        return starved or seen.below_ceiling() < 0

    def _judge_running(self, record: Record, power_w: int, dt_s: float) -> None:
        seen = self._seen
        if record is seen.diesel:
            if power_w == IDLE_W:
                return
            record.loaded_s = seen.now_s + dt_s
            if seen.now_s - record.changed_s + seen.lag_s + 1e-6 < seen.limits.warm_up_s:
                seen.fail("warm-up", f"loaded after {seen.now_s - record.changed_s:.0f} s")
        if not record.rating.min_w * 0.99 - 1 <= power_w <= record.rating.rated_w * 1.01 + 1:
            seen.fail("rating", f"{record.name} was told {power_w} W")

    def _judge_weld(self, command: Command, dt_s: float) -> None:
        seen = self._seen
        plant, limits = seen.plant, seen.limits
        fighting = (
            command.charge_w > 0
            and command.discharge_w > 0
            and plant.charge_w > limits.charge.rated_w / 5
            and plant.discharge_w > limits.discharge.rated_w / 5
            and seen.sound("charge_w", "discharge_w", "board")
            and (seen.sound("charge") or seen.sound("discharge"))
        )
        seen.limit_time("welded contactor", fighting, dt_s, _WELD_FOUND_S + 4 * seen.react_s)

    def _judge_floats(self, pumping: bool, drawing: bool, dt_s: float) -> None:
        seen = self._seen
        plant = seen.plant
        over = pumping and plant.level >= plant.float_high_level and seen.sound("float_high")
        under = drawing and plant.level <= plant.float_low_level and seen.sound("float_low")
        seen.limit_time("float switch", over or under, dt_s, 2 * seen.react_s)

    def _judge_level(self, pumping: bool) -> None:
        seen = self._seen
        plant, limits = seen.plant, seen.limits
        over = plant.level - limits.max_level_bp / FULL_BP
        under = limits.min_level_bp / FULL_BP - plant.level
        rated_w = limits.charge.rated_w + limits.discharge.rated_w / plant.discharge_efficiency
        allowed = seen.travel(rated_w, seen.lag_s) + seen.travel(limits.leak_w, seen.react_s)
        allowed += 0.002 if seen.lag_s else 1e-5  # a real sensor's resolution
        if not seen.sound("board", "governor"):  # either may act between two ticks
            allowed += seen.travel(rated_w, seen.react_s)
        if (over if pumping else under) > allowed:
            seen.fail("level limit", "the pump is on" if pumping else "the turbine is on")

    def _judge_export(self, command: Command) -> None:
        seen = self._seen
        plant = seen.plant
        if seen.sound("world", "load_w", "source_w", "grid_present", "shed", "dump"):
            used_w = plant.load_w + command.dump_w - plant.available_w
            needed_w = max(used_w, seen.limits.discharge.min_w, seen.limits.test_load_w)
            if command.discharge_w > needed_w + seen.slack_w:
                seen.fail("no export", f"the turbine gives {command.discharge_w} W with no grid")
