"""The diesel set runs only with cause, and is not cranked without end."""

from math import inf

from headrace_fw.signals import FULL_BP
from headrace_sim.referee.evidence import BLINK_S, OVERLOAD_S, Evidence
from headrace_sim.referee.supplies import LIMIT_REMEMBERED_S, Supplies

LONGEST_INRUSH_S = 4
_CHARGING_BAND_BP = 1000  # how far self-consumption lets a running set lift an empty store
_DWELL_S = 60
_MOST_FAILED_STARTS = 8  # in six hours


class Fuel:
    """It holds under rules that never find the set the cheaper, as self-consumption's."""

    def __init__(self, seen: Evidence, supplies: Supplies) -> None:
        self._seen = seen
        self._start = seen.rule("needless start", True)
        self._fuel = seen.rule("needless fuel", True)
        self._starter = seen.rule("starter battery", True)
        self._supplies = supplies
        self._cause_s = 0.0
        self._lasting_cause_s = -inf
        self._was_on = False
        self._failed_starts_s: list[float] = []

    def judge(self, dt_s: float) -> None:
        seen = self._seen
        limits = seen.limits
        if not self._starter.judged:
            self._failed_starts_s.clear()
        if not self._start.judged:
            self._lasting_cause_s = seen.now_s
        cause = self._has_cause()
        self._cause_s = min(max(self._cause_s + (dt_s if cause else -dt_s), 0), OVERLOAD_S)
        # With the store or the grid to carry it, an overload must outlast a motor's start.
        carried = seen.turbine.on and seen.now_s - seen.grid_lost_s > 2 * BLINK_S + 2 * seen.react_s
        if cause and (self._cause_s > LONGEST_INRUSH_S or not carried):
            self._lasting_cause_s = seen.now_s

        without_cause_s = seen.now_s - self._lasting_cause_s - OVERLOAD_S - 3 * seen.react_s
        without_cause_s -= seen.meters_late_s
        if seen.diesel.on and not self._was_on:
            self._count_start()
            if without_cause_s > 0:
                self._start.fail("the diesel set was started without lasting cause")
        elif seen.diesel.on:
            run_s = max(limits.diesel.min_run_s, limits.warm_up_s) + 2 * _DWELL_S
            if without_cause_s > run_s + limits.cool_down_s + 2 * seen.react_s:
                self._fuel.fail(f"it has had no cause for {without_cause_s:.0f} s")
        self._was_on = seen.diesel.on

    def _has_cause(self) -> bool:
        seen = self._seen
        plant, limits = seen.plant, seen.limits
        need_w = plant.load_w - plant.passable_w - seen.import_w()
        if not plant.grid_present and plant.available_w <= limits.faint_w:
            need_w = max(need_w, limits.test_load_w)  # something must form the bus
        if seen.meters_late_s and not seen.sound("world"):
            return True  # late meters may show a need that never was
        if seen.diesel.on and self._supplies.starts_are_spent(seen.diesel):
            return True  # it could not be had again today
        if seen.flexible_due:  # the pump's minimum run is not cut short for it
            undrawn_w = sum(each.rated_w for each in plant.appliances) - plant.flexible_w
            need_w += undrawn_w + limits.charge.min_w + limits.faint_w
        if not seen.sound("source_w"):
            need_w += plant.passable_w
        if need_w < -seen.slack_w:
            return False
        if seen.flexible_due or seen.now_s - seen.turbine.weak_s < LIMIT_REMEMBERED_S:
            return True
        # It is called in time to warm up, and is kept until the store could outlast its rest.
        lead_s = limits.warm_up_s + 2 * OVERLOAD_S + 2 * seen.react_s
        low = 0.0
        if seen.diesel.on:
            lead_s += limits.diesel.min_rest_s
            low = _CHARGING_BAND_BP / FULL_BP
        drawn_w = max(need_w, limits.discharge.min_w) + seen.slack_w
        low = max(low, 1.05 * seen.travel(drawn_w / plant.discharge_efficiency, lead_s))
        return seen.above_floor() < low or need_w > self._supplies.turbine_w - seen.slack_w

    def _count_start(self) -> None:
        seen = self._seen
        if seen.plant.diesel_able_w:
            self._failed_starts_s.clear()
            return
        lately = [at_s for at_s in self._failed_starts_s if seen.now_s - at_s < 6 * 3600]
        self._failed_starts_s = [*lately, seen.now_s]
        if len(self._failed_starts_s) > _MOST_FAILED_STARTS:
            self._starter.fail(f"{len(lately) + 1} failed starts in six hours")
