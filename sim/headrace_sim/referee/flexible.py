"""The rules of flexible loads and of a shared inverter."""

import time
from math import inf

from headrace_fw.limits import RELAY_DWELL_S, Rating
from headrace_fw.signals import Command
from headrace_sim.referee.duty import Switching
from headrace_sim.referee.evidence import DAY_S, Evidence, Record

_SATISFIED_S = 300
_LONGEST_PAUSE_S = 300  # after giving way
_FORGOTTEN_S = 300  # of running, by a reset
_EARLY_S = 120  # by which a load aims to finish early


class FlexibleLoad:
    def __init__(self, seen: Evidence, values: dict[str, int]) -> None:
        self._seen = seen
        self._appliance = seen.plant.appliances[values["number"]]
        self._values = values
        self._record = Record(self._appliance.field[:-2], Rating(values, 1))
        self._switching = Switching(seen, self._record, RELAY_DWELL_S)
        name = self._record.name
        self._giving_way = seen.rule("giving way", True, name)
        self._outage = seen.rule("no flexible load in an outage", seen.limits.has_grid, name)
        self._window = seen.rule("window", True, name)
        self._need = seen.rule("need", True, name)
        self._deadline = seen.rule("deadline", seen.limits.has_grid, name)
        self._all_loads_w = sum(each.rated_w for each in seen.plant.appliances)
        self._day = self._window_day = -1
        self._began_s = -inf  # the earliest at which the board's day can have begun
        self._counts_from_s = 0.0  # and the latest
        self._once_s = self._once_until_s = -inf  # a need for once, and when it is due
        self._replaced_until_s = -inf  # a window that opens before this may have been replaced
        self._on_s = 0.0  # towards its present need: no board can have counted more
        self._surely_had_s = 0.0  # nor much less
        self._resets = 0
        self._idle_s = 0.0
        self._satisfied = False  # a spell of taking nothing may have ended its window

    def note_override(self, seconds: float, once_s: float | None = None) -> None:
        """The owner has given it a need for once, or has told it something else.

        A run that an override began is not cut short when that ends.
        """
        seen = self._seen
        self._once_until_s = -inf
        if once_s is not None:
            self._once_s, self._once_until_s = once_s, seen.now_s + seconds
            self._replaced_until_s = self._once_until_s + seen.clocks_differ_s
            self._begin_count()
            self._surely_had_s = 0.0
        else:
            seen.waive(f"{self._record.name} override", seconds + self._record.rating.min_run_s)

    def judge(self, command: Command, dt_s: float) -> bool:
        """True if it was switched."""
        record = self._record
        commanded_w: int = getattr(command, record.meter, 0)
        switched = record.on != (commanded_w > 0)
        self._count(commanded_w, dt_s)
        if switched:
            self._switching.note_switch()
            starts = self._switching.starts_since(self._counts_from_s)
            if record.on and starts > record.rating.max_starts_per_day and not self._satisfied:
                self._switching.start_limit.fail(f"it started {starts} times today")
        self._switching.judge(commanded_w, dt_s)
        self._judge_giving_way(command, dt_s)
        self._judge_need(dt_s)
        return switched

    def _counted_for_s(self) -> float:
        """Since midnight, or for a window across midnight since the last one closed."""
        closes_s = self._values["opens_s"] + self._values["window_s"]
        return (self._seen.wall_s() - closes_s * (closes_s > DAY_S)) % DAY_S

    def _begin_count(self) -> None:
        self._on_s, self._satisfied, self._resets = 0.0, False, self._seen.resets

    def _follow_the_clock(self) -> None:
        seen = self._seen
        is_seen = seen.sound("clock") or self._began_s == -inf  # else the board may miss the turn
        if seen.wall_s() // DAY_S != self._day:
            self._day = int(seen.wall_s() // DAY_S)
            if is_seen:
                self._began_s = seen.now_s - seen.clocks_differ_s
        if self._once_until_s > -inf and (self._once_until_s <= seen.now_s or not is_seen):
            self.note_override(max(self._once_until_s - seen.now_s, 0) + 2 * seen.clocks_differ_s)
            self._surely_had_s = 0.0
        window_day = round(seen.wall_s() - self._counted_for_s()) // DAY_S
        if window_day != self._window_day:
            self._window_day = window_day
            if self._once_until_s == -inf:
                self._surely_had_s = 0.0
                if is_seen:
                    self._begin_count()

    def _present_need(self) -> tuple[float, float, bool]:
        """Its seconds, the time until it is due if its window is open, and whether it is sure."""
        seen, values = self._seen, self._values
        if self._once_until_s > -inf:
            return self._once_s, self._once_until_s - seen.now_s, True
        open_for_s = (seen.wall_s() - values["opens_s"]) % DAY_S
        left_s = max(values["window_s"] - open_for_s, 0)
        weekday = time.gmtime(seen.wall_s() + left_s - 1).tm_wday
        left_s *= not values.get("days_off", 0) >> weekday & 1
        return values["need_s"], left_s, seen.now_s - open_for_s > self._replaced_until_s

    def _count(self, commanded_w: int, dt_s: float) -> None:
        seen, record, power_w = self._seen, self._record, self._appliance.power_w
        self._follow_the_clock()
        faulty = not seen.sound(record.name)
        faulty |= not seen.sound(record.meter if seen.is_fitted(record.meter) else "load_w")
        self._on_s += dt_s * (commanded_w > 0 or faulty)
        idle = power_w < commanded_w / 2
        hidden = faulty and (commanded_w > 0 or not seen.sound(record.name))
        self._idle_s = self._idle_s + dt_s if idle or hidden else 0.0
        if self._idle_s > _SATISFIED_S - 2 * seen.react_s and not self._satisfied:
            self._satisfied = True
            if not idle:
                seen.waive(record.held, DAY_S - self._counted_for_s() + seen.clocks_differ_s)
        if not seen.sound("clock"):  # it may begin a new day
            self._surely_had_s, self._counts_from_s = 0.0, seen.now_s + dt_s
        elif not (faulty or idle) and seen.sound(f"{record.name} override"):
            self._surely_had_s += dt_s * power_w / record.rating.rated_w

    def _judge_giving_way(self, command: Command, dt_s: float) -> None:
        seen, plant = self._seen, self._seen.plant
        drawing = self._record.on and self._appliance.room_wh > 0
        slack_w = seen.slack_w + seen.meter_steps_w()
        short = drawing and plant.flexible_short_w > slack_w + seen.unseen_shortfall_w(command)
        self._giving_way.limit_time(short, dt_s, seen.responds_s() + seen.settling_s)
        beyond = drawing and plant.load_w - plant.available_w > slack_w
        self._outage.limit_time(beyond and not plant.grid_present, dt_s, seen.responds_s())

    def _judge_need(self, dt_s: float) -> None:
        seen, record = self._seen, self._record
        rating, (need_s, left_s, is_sure) = record.rating, self._present_need()
        self._window.limit_time(record.on and not left_s, dt_s, seen.clocks_differ_s)
        forgotten_s = (seen.resets - self._resets) * _FORGOTTEN_S + 2 * seen.react_s
        most_s = 1.02 * need_s + rating.min_run_s + forgotten_s
        if self._surely_had_s > most_s:
            self._need.fail(f"it has had {self._surely_had_s:.0f} s")

        pause_s = max(rating.min_rest_s, _LONGEST_PAUSE_S)
        most_left_s = max(most_s - self._surely_had_s, rating.min_run_s)
        early_s = _EARLY_S + seen.limits.warm_up_s + pause_s
        seen.flexible_due |= most_left_s + early_s >= left_s > 0
        seen.flexible_due |= record.on and not self._has_start()

        late = is_sure and need_s - self._on_s > left_s > 0
        spare_w = seen.import_w() - seen.plant.load_w - self._all_loads_w - rating.rated_w
        wrong = late and spare_w > seen.slack_w and not (record.on or self._satisfied)
        self._deadline.limit_time(wrong and self._has_start(), dt_s, pause_s + seen.responds_s())

    def _has_start(self) -> bool:
        """Whether the board must agree that it has one left today."""
        record = self._record
        starts = sum(at_s >= self._began_s for at_s in record.starts_s + record.hidden_starts_s)
        return not 0 < record.rating.max_starts_per_day <= starts


class SharedInverter:
    """The plant's inverter would limit itself, where a real one may trip."""

    def __init__(self, seen: Evidence) -> None:
        self._seen = seen
        self._rules = {
            each.name: seen.rule("inverter's limit", seen.plant.capacity_wh, each.name)
            for each in (seen.pump, seen.turbine)
        }

    def judge(self, command: Command, dt_s: float) -> None:
        seen, plant = self._seen, self._seen.plant
        for record, commanded_w, room_w in (
            (seen.turbine, command.discharge_w, max(plant.ac_limit_w - plant.available_w, 0)),
            (seen.pump, command.charge_w, plant.ac_limit_w + plant.available_w),
        ):
            if record.on and room_w < record.rating.min_w + seen.slack_w:
                record.changed_s = -inf  # it cannot serve out its run
            wrong = commanded_w > room_w + seen.slack_w
            self._rules[record.name].limit_time(wrong, dt_s, seen.responds_s())
