"""The rules of each machine's own relay: its rating, its run and rest times, and its starts."""

from math import inf

from headrace_fw.signals import IDLE_W
from headrace_sim.referee.evidence import DAY_S, FAILURE_FOUND_S, Evidence, Record


class Switching:
    """What a machine and a flexible load have in common."""

    def __init__(self, seen: Evidence, record: Record, least_rest_s: float) -> None:
        self._seen = seen
        self._record = record
        self._rest_s = max(record.rating.min_rest_s, least_rest_s)
        name = record.name
        self._rating = seen.rule("rating", True, name)
        self._rest = seen.rule("minimum rest", self._rest_s, name)
        self._stop = seen.rule("emergency stop", True, name)
        self.start_limit = seen.rule("start limit", record.rating.max_starts_per_day, name)

    def note_switch(self) -> float:
        """It has just started or stopped. Returns the most that the last state can have lasted."""
        seen, record = self._seen, self._record
        lasted_s = seen.now_s - record.changed_s + seen.lag_s + 1e-6
        record.on = not record.on
        record.changed_s = seen.now_s if seen.sound(record.name) else -inf
        if record.on and seen.sound(record.name):
            if lasted_s < self._rest_s:
                self._rest.fail(f"it rested {lasted_s:.0f} s")
            record.starts_s = [at_s for at_s in record.starts_s if seen.now_s - at_s < 2 * DAY_S]
            record.starts_s.append(seen.now_s)
        return lasted_s

    def judge(self, power_w: int, dt_s: float) -> None:
        seen, record = self._seen, self._record
        rating = record.rating
        loaded = power_w > (IDLE_W if record is seen.diesel else 0)
        if loaded and not rating.min_w * 0.99 - 1 <= power_w <= rating.rated_w * 1.01 + 1:
            self._rating.fail(f"it was told {power_w} W")
        self._stop.limit_time(bool(power_w and seen.plant.emergency_stop), dt_s, seen.react_s)
        if not seen.sound(record.name):
            hidden_s = record.hidden_starts_s
            if not hidden_s or seen.now_s - hidden_s[-1] >= max(self._rest_s, 60):
                hidden_s.append(seen.now_s)

    def starts_since(self, since_s: float) -> int:
        """Those that surely fell on the board's present day."""
        seen = self._seen
        if seen.midnight_s() + DAY_S - seen.now_s < seen.clocks_differ_s:
            return 0
        since_s = max(since_s, seen.midnight_s() + seen.clocks_differ_s)
        return sum(at_s >= since_s for at_s in self._record.starts_s)


class Duty:
    """Of a pump, a turbine or a diesel set."""

    def __init__(self, seen: Evidence, record: Record) -> None:
        self._seen = seen
        self.record = record
        self._switching = Switching(seen, record, 0)
        is_diesel, limits = record is seen.diesel, seen.limits
        self._run = seen.rule("minimum run", record.rating.min_run_s, record.name)
        self._dead_time = seen.rule("dead time", limits.dead_time_s and not is_diesel, record.name)
        self._warm_up = seen.rule("warm-up", limits.warm_up_s and is_diesel)
        self._cool_down = seen.rule("cool-down", limits.cool_down_s and is_diesel)

    def judge_stop(self, power_w: int) -> None:
        """Before any start of the same moment."""
        seen, record = self._seen, self.record
        if power_w or not record.on:
            return
        lasted_s = self._switching.note_switch()
        found_s = max(FAILURE_FOUND_S, seen.settling_s + 1) + 2 * seen.react_s
        if seen.now_s - record.failed_s <= found_s:
            return
        if lasted_s < record.rating.min_run_s and not self._had_to_stop():
            self._run.fail(f"it ran {lasted_s:.0f} s")
        if seen.now_s - record.loaded_s + seen.lag_s + 1e-6 < seen.limits.cool_down_s:
            self._cool_down.fail(f"it idled {seen.now_s - record.loaded_s:.0f} s")

    def judge(self, power_w: int, dt_s: float) -> None:
        seen, record = self._seen, self.record
        if power_w and not record.on:
            self._switching.note_switch()
            self._judge_start()
        self._switching.judge(power_w, dt_s)
        if record is seen.diesel and power_w > IDLE_W and seen.sound("diesel"):
            record.loaded_s = seen.now_s + dt_s
            if seen.now_s - record.changed_s + seen.lag_s + 1e-6 < seen.limits.warm_up_s:
                self._warm_up.fail(f"it was loaded after {seen.now_s - record.changed_s:.0f} s")

    def _judge_start(self) -> None:
        seen, record = self._seen, self.record
        other = seen.turbine if record is seen.pump else seen.pump
        pause_s = seen.now_s - other.changed_s + seen.lag_s + 1e-6
        if pause_s < seen.limits.dead_time_s:
            self._dead_time.fail(f"it waited {pause_s:.0f} s")
        most, rule = record.rating.max_starts_per_day, self._switching.start_limit
        if seen.now_s >= seen.odd_days_until_s:
            if (today := self._switching.starts_since(-inf)) > most:
                rule.fail(f"it started {today} times today")
        # After a wrong date the promise is only that no day is shorter than twelve hours.
        elif (lately := sum(seen.now_s - at_s < DAY_S / 2 for at_s in record.starts_s)) > 2 * most:
            rule.fail(f"it started {lately} times in 12 hours")

    def _had_to_stop(self) -> bool:
        seen, record = self._seen, self.record
        plant = seen.plant
        if record.may_stall > 0:
            return True
        if record is not seen.pump:
            return record is seen.turbine and seen.above_floor() < 0
        spare_w = plant.available_w + seen.import_w() - plant.load_w
        if not seen.limits.grid_may_charge:
            spare_w = min(spare_w, plant.available_w)
        starved = spare_w < record.rating.min_w + seen.slack_w or not seen.sound("world")
        return starved or seen.below_ceiling() < 0
