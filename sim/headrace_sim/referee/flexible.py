"""The rules of flexible loads, of a demand charge and of a shared inverter."""

from collections.abc import Callable
from math import inf

from headrace_fw.limits import RELAY_DWELL_S, Rating
from headrace_fw.signals import FULL_BP, Command
from headrace_sim.flexible import Appliance
from headrace_sim.referee.evidence import BLINK_S, Evidence, Record
from headrace_sim.referee.supplies import Supplies

_DAY_S = 86400
_SATISFIED_S = 300
_LONGEST_PAUSE_S = 300  # after giving way
_FORGOTTEN_S = 300  # of running, by a reset


def _notice_s(seen: Evidence) -> float:
    return 2 * BLINK_S + 10 + 4 * seen.react_s + seen.meters_late_s


def _clocks_differ_s(seen: Evidence) -> float:
    return 2 * seen.react_s + 3


class FlexibleLoad:
    """`wall_s` is the true local time. Rules of time are waived while "clock" is excused."""

    def __init__(self, seen: Evidence, appliance: Appliance, values: dict[str, int]) -> None:
        self._seen = seen
        self._appliance = appliance
        self._values = values
        self._record = Record(appliance.field[:-2], Rating(values, 1))
        self._day = -1
        self._on_s = 0.0  # today: no board can have counted more
        self._surely_had_s = 0.0  # nor much less
        self._counted_s: list[float] = []  # each start that the board may count as today's
        self._resets = 0
        self._idle_s = 0.0
        self._doubted = False  # a fault, or a spell of taking nothing, may have ended its day

    def judge(self, command: Command, wall_s: float, others_w: float, dt_s: float) -> bool:
        """`others_w` is the most that the other flexible loads take. True if it was switched."""
        seen, record = self._seen, self._record
        commanded_w: int = getattr(command, self._appliance.field, 0)
        switched = record.on != (commanded_w > 0)
        self._count(commanded_w, wall_s, dt_s)
        if switched:
            self._judge_switch()
        if not seen.sound(record.name):
            return switched
        rating = record.rating
        if commanded_w and not rating.min_w * 0.99 - 1 <= commanded_w <= rating.rated_w * 1.01 + 1:
            seen.fail("rating", f"{record.name} was told {commanded_w} W")
        ignored = commanded_w > 0 and seen.plant.emergency_stop and seen.sound("emergency_stop")
        self._limit("emergency stop", bool(ignored), dt_s, seen.react_s)
        if seen.sound("calm"):
            self._judge_giving_way(command, dt_s)
            if seen.sound("clock"):
                self._judge_day(wall_s, others_w, dt_s)
        return switched

    def _limit(self, rule: str, wrong: bool, dt_s: float, longest_s: float) -> None:
        self._seen.limit_time(f"{rule} of {self._record.name}", wrong, dt_s, longest_s)

    def _count(self, commanded_w: int, wall_s: float, dt_s: float) -> None:
        seen, record, power_w = self._seen, self._record, self._appliance.power_w
        if wall_s // _DAY_S != self._day:
            self._day, self._resets = int(wall_s // _DAY_S), seen.resets
            self._on_s = self._surely_had_s = 0.0
            self._doubted = False
            since_s = seen.now_s - _clocks_differ_s(seen)
            self._counted_s = [at_s for at_s in self._counted_s if at_s >= since_s]
            record.starts_s.clear()
        self._on_s += dt_s * (commanded_w > 0)
        self._idle_s = self._idle_s + dt_s if power_w < commanded_w / 2 else 0.0
        faulty = not seen.sound(record.name, record.name + "_w", "clock")
        faulty &= seen.now_s > 4 * seen.react_s  # the first setting of the clock is no fault
        self._doubted |= faulty or self._idle_s > _SATISFIED_S / 2
        if not seen.sound("clock"):
            self._surely_had_s = 0.0
            record.starts_s.clear()
        elif seen.sound("calm") and power_w > commanded_w / 2:
            self._surely_had_s += dt_s * power_w / record.rating.rated_w

    def _judge_switch(self) -> None:
        seen, record = self._seen, self._record
        lasted_s = seen.now_s - record.changed_s + seen.lag_s + 1e-6
        record.on = not record.on
        record.changed_s = seen.now_s if seen.sound(record.name) else -inf
        if not (record.on and seen.sound(record.name)):
            return
        if lasted_s < max(record.rating.min_rest_s, RELAY_DWELL_S):
            seen.fail("minimum rest", f"{record.name} rested {lasted_s:.0f} s")
        record.starts_s.append(seen.now_s)
        self._counted_s.append(seen.now_s)
        if 0 < record.rating.max_starts_per_day < len(record.starts_s) and not self._doubted:
            seen.fail("start limit", f"{record.name} started {len(record.starts_s)} times today")

    def _judge_giving_way(self, command: Command, dt_s: float) -> None:
        seen, plant, on = self._seen, self._seen.plant, self._record.on
        drawing = on and self._appliance.room_wh > 0
        slack_w = seen.slack_w + seen.meter_steps_w()
        short = plant.flexible_short_w > slack_w + seen.unseen_shortfall_w(command)
        found_s = _notice_s(seen) + 40  # a machine that gives less than it is told is found late
        self._limit("giving way", drawing and short, dt_s, found_s)
        outage = seen.limits.has_grid and not plant.grid_present
        beyond_w = plant.load_w - plant.available_w
        wrong = drawing and outage and beyond_w > slack_w and seen.sound("world")
        self._limit("outage", wrong, dt_s, _notice_s(seen))

    def _judge_day(self, wall_s: float, others_w: float, dt_s: float) -> None:
        seen, record, values = self._seen, self._record, self._values
        rating, plant = record.rating, seen.plant
        open_for_s = (wall_s - values["opens_s"]) % _DAY_S
        inside = open_for_s < values["window_s"]
        self._limit("window", record.on and not inside, dt_s, _clocks_differ_s(seen))
        resets = seen.resets - self._resets
        most_s = values["need_s"] + rating.min_run_s + (resets + 1) * (_FORGOTTEN_S + seen.react_s)
        if self._surely_had_s > most_s and not self._doubted:
            seen.fail("need", f"{record.name} has had {self._surely_had_s:.0f} s")

        to_midnight_s = _DAY_S - wall_s % _DAY_S
        left_s = min(values["window_s"] - open_for_s, to_midnight_s)
        left_s += max(to_midnight_s - (_DAY_S - open_for_s), 0)
        late = inside and values["need_s"] - self._on_s > left_s
        ample = seen.import_w() > plant.load_w + others_w + rating.rated_w + seen.slack_w
        has_start = not 0 < rating.max_starts_per_day <= len(self._counted_s) + resets
        wrong = late and ample and has_start and not (record.on or self._doubted)
        pause_s = max(rating.min_rest_s, _LONGEST_PAUSE_S) + _LONGEST_PAUSE_S
        self._limit("deadline", wrong, dt_s, pause_s + _notice_s(seen))


class PeakDefence:
    """Once an interval has bought all that the peak allows, the store does what it can."""

    def __init__(self, seen: Evidence, supplies: Supplies, aim_w: Callable[[], int]) -> None:
        self._seen = seen
        self._supplies = supplies
        self._aim_w = aim_w
        self._interval = -1
        self._used_w = -inf  # until an interval has been seen from its start

    def judge(self, wall_s: float, dt_s: float) -> None:
        seen, plant, limits = self._seen, self._seen.plant, self._seen.limits
        interval = int(wall_s // limits.demand_interval_s)
        if interval != self._interval:
            self._used_w = 0.0 if self._interval >= 0 else -inf
            self._interval = interval
        if not seen.sound("calm", "clock"):
            self._used_w = -inf
        self._used_w += max(plant.grid_w, 0) * dt_s / limits.demand_interval_s
        over = self._used_w > 0 and self._used_w > 1.05 * self._aim_w() + seen.slack_w
        buying = over and plant.grid_w > seen.slack_w and seen.sound("world")
        wait_s = _notice_s(seen) + max(limits.charge.min_run_s, RELAY_DWELL_S)
        clipped_w = plant.available_w - plant.passable_w  # only the store can take it
        charging = plant.charge_w > (clipped_w + seen.slack_w if clipped_w else 0)
        seen.limit_time("peak, by charging", buying and charging, dt_s, wait_s)
        idle = not seen.turbine.on and self._supplies.turbine_w > limits.discharge.min_w
        spare = seen.above_floor() > (limits.reserve_bp + 2 * limits.band_bp) / FULL_BP
        wait_s += limits.dead_time_s
        seen.limit_time("peak, by an idle store", buying and idle and spare, dt_s, wait_s)


def judge_shared_inverter(seen: Evidence, command: Command, dt_s: float) -> None:
    """The plant's inverter would limit itself, where a real one may trip."""
    plant = seen.plant
    for record, commanded_w, room_w in (
        (seen.turbine, command.discharge_w, max(plant.ac_limit_w - plant.available_w, 0)),
        (seen.pump, command.charge_w, plant.ac_limit_w + plant.available_w),
    ):
        if record.on and room_w < record.rating.min_w + seen.slack_w:
            record.changed_s = -inf  # it cannot serve out its run
        wrong = commanded_w > room_w + seen.slack_w and seen.sound("calm", "world")
        seen.limit_time(f"inverter's limit on {record.name}", wrong, dt_s, _notice_s(seen))


class Shifting:
    """All of these rules. Set `start_wall_s`, and for a demand charge `aim_w`, before they run."""

    def __init__(self, seen: Evidence, supplies: Supplies) -> None:
        self._seen = seen
        self.start_wall_s = 0
        self.aim_w: Callable[[], int] = lambda: 0
        limits = seen.limits
        self.applies = bool(limits.flexible or limits.demand_interval_s or limits.ac_limit_w)
        self._peak = PeakDefence(seen, supplies, lambda: self.aim_w())
        self._loads = [
            FlexibleLoad(seen, seen.plant.appliances[values["number"]], values)
            for _, values in limits.flexible
        ]
        self._rated_w = sum(each.rated_w for each in seen.plant.appliances)

    def judge(self, command: Command, dt_s: float) -> bool:
        """True if a flexible load was switched."""
        seen = self._seen
        wall_s = self.start_wall_s + seen.now_s
        if seen.limits.demand_interval_s:
            self._peak.judge(wall_s, dt_s)
        switched = False
        for load in self._loads:
            switched |= load.judge(command, wall_s, self._rated_w, dt_s)
        return switched
