"""A fault is found in time, and what the board has then shut off stays off.

The board's alarms only ever bind it here. What may end a trip is taken from the true plant.
"""

from math import inf

from headrace_fw import alarms
from headrace_fw.signals import Command
from headrace_sim.referee.evidence import BLINK_S, CLEARS_S, Evidence, Record
from headrace_sim.referee.in_vain import WorkInVain
from headrace_sim.referee.lock_outs import LONGEST_S, lock_out_s
from headrace_sim.referee.rules import STORE

_WELD_FOUND_S = 30
_BACK_FEED_FOUND_S = 40
_LATE_GRID_METER_S = 36

# A trip's alarm, what it blocks, and for how long it must have had cause to end.
TRIPS = {
    "emergency_stop": (alarms.EMERGENCY_STOP, (*STORE, "diesel"), CLEARS_S),
    "back_feed": (alarms.BACK_FEED, ("discharge", "diesel"), 10),
    "pump_welded": (alarms.PUMP_WELDED, STORE, CLEARS_S),
    "turbine_welded": (alarms.TURBINE_WELDED, STORE, CLEARS_S),
    "level_sensor": (alarms.LEVEL_SENSOR, STORE, CLEARS_S),
    "no_lift": (alarms.NO_LIFT, ("charge",), LONGEST_S),
    "no_fall": (alarms.NO_FALL, ("discharge",), LONGEST_S),
}
_METERS = {"pump_welded": "pump", "turbine_welded": "turbine"}
_MAY_SHOW_AN_IDLE_BUS = ("load_w", "discharge_w wrong", "diesel_w wrong", "discharge", "diesel")
_DEAD = {"charge": alarms.PUMP_DEAD, "discharge": alarms.TURBINE_DEAD, "diesel": alarms.DIESEL_DEAD}


class FaultsFound:
    def __init__(self, seen: Evidence) -> None:
        self._seen = seen
        supplies = seen.limits.discharge.rated_w + seen.limits.diesel.rated_w
        self._weld = seen.rule("welded contactor", seen.plant.capacity_wh)
        self._back_feed = seen.rule("back-feed", seen.limits.has_grid and supplies)
        self._in_vain = WorkInVain(seen)
        self._was_late = False

    def judge(self, command: Command, may_be_reset: bool, dt_s: float) -> None:
        seen = self._seen
        plant, limits = seen.plant, seen.limits
        fighting = (
            plant.charge_w > limits.charge.rated_w / 5
            and plant.discharge_w > limits.discharge.rated_w / 5
            and (seen.sound("charge") or seen.sound("discharge"))
            and not may_be_reset
        )
        metered_s = dt_s if seen.sound("charge_w") and seen.sound("discharge_w") else 0
        self._weld.limit_time(fighting, metered_s, _WELD_FOUND_S + 2 * seen.react_s)

        feeding = seen.change_over_stuck and not (plant.grid_present or may_be_reset)
        feeding = feeding and plant.discharge_w + plant.diesel_w > 0
        longest_s = _BACK_FEED_FOUND_S + BLINK_S + 3 * seen.react_s
        self._was_late = "late_grid_meter" in plant.quirks or (feeding and self._was_late)
        self._back_feed.limit_time(feeding, dt_s, longest_s + _LATE_GRID_METER_S * self._was_late)
        if seen.is_dam:
            self._in_vain.judge(command, may_be_reset, dt_s)


class TripsHold:
    """`left_s` has each trip in force, and for how much longer it must have cause to end."""

    def __init__(self, seen: Evidence) -> None:
        self._seen = seen
        self._rules = {each.name: seen.rule("trip holds", True, each.name) for each in seen.records}
        self.left_s: dict[str, float] = {}

    def note(self, risen: int) -> None:
        for name, (alarm, _, ends_after_s) in TRIPS.items():
            if risen & alarm:
                self.left_s[name] = ends_after_s - 2 * self._seen.react_s

    def judge(self, may_be_reset: bool, dt_s: float) -> None:
        seen = self._seen
        for name in list(self.left_s):
            ending = self._may_be_ending(name)
            self.left_s[name] -= dt_s * ending
            if (ending and self.left_s[name] <= 0) or (may_be_reset and name != "emergency_stop"):
                del self.left_s[name]
        for record in seen.records:
            blocked = record.on and any(record.name in TRIPS[name][1] for name in self.left_s)
            self._rules[record.name].limit_time(blocked, dt_s, seen.lag_s)

    def _may_be_ending(self, name: str) -> bool:
        seen = self._seen
        plant = seen.plant
        if name == "emergency_stop":
            return not (plant.emergency_stop and seen.sound("emergency_stop wrong"))
        if name == "back_feed":
            return bool(plant.grid_present) or not seen.sound("grid_present")
        if name in _METERS:
            record = getattr(seen, _METERS[name])
            quiet = getattr(plant, record.meter) < record.rating.rated_w / 5
            may_seem_quiet = quiet or not seen.sound(f"{record.meter} wrong")
            return may_seem_quiet and not seen.is_silent(record.meter)
        return name != "level_sensor" or not seen.is_silent("level_bp")


class LockOutHolds:
    """Each failure in a row doubles the wait, whatever resets and flickers come meanwhile."""

    def __init__(self, seen: Evidence, record: Record) -> None:
        self._seen = seen
        self._record = record
        self._applies = record is seen.diesel or seen.is_dam  # a battery is still asked
        self._rule = seen.rule("lock-out holds", self._applies, record.name)
        self._failures = 0
        self._until_s = -inf

    def note(self, risen: int) -> None:
        seen, record = self._seen, self._record
        if risen & _DEAD[record.name] and self._applies:
            self._failures += 1
            self._until_s = seen.now_s + lock_out_s(seen, record, self._failures) - 2 * seen.react_s

    def judge(self, may_be_reset: bool, dt_s: float) -> None:
        seen, record = self._seen, self._record
        if not self._failures:
            return
        plant = seen.plant
        if may_be_reset or (record is seen.turbine and self._bus_may_prove_idle()):
            self._failures, self._until_s = 0, -inf
        self._rule.limit_time(record.on and seen.now_s < self._until_s, dt_s, seen.lag_s)
        may_work = getattr(plant, record.meter) > 0 or not seen.sound(record.meter)
        if seen.now_s >= self._until_s and may_work:
            self._failures = 0

    def _bus_may_prove_idle(self) -> bool:
        seen = self._seen
        if seen.plant.grid_present and not seen.is_faulty("grid_present"):
            return False
        if any(seen.is_faulty(name) for name in _MAY_SHOW_AN_IDLE_BUS):
            seen.waive("discharge seems idle", self._until_s - seen.now_s)
            return True
        return seen.plant.load_w <= seen.limits.faint_w
