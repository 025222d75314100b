"""Solving a period, and solving it again until it passes the audit."""

from collections.abc import Callable
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from headrace.common.errors import HeadraceError
from headrace.common.timeline import DAY_S, Timeline
from headrace.describe.conditions import Conditions, PlantState
from headrace.describe.site import Site
from headrace.plan.audit import require_sound
from headrace.plan.dispatch import Dispatch
from headrace.plan.optimiser.concessions import concessions
from headrace.plan.optimiser.plant import PlantModel
from headrace.plan.optimiser.search import Search

TIME_LIMIT_S = 20.0
GAP = 1e-4

_ROUNDS_NEAR_FAULTS = 3
_NEAR_S = 3 * 3600
# The search of a longer period starts from a plan made day by day, and then adds little.
_WINDOW_DAYS, _DAY_EFFORT, _DAY_GAP, _LONG_EFFORT = 3, 0.03, 1e-3, 0.3
# A long period is swept, and searched only if that leaves a wider gap than this.
_LONG_GAP = 0.01
_SWEEP_WORK_PER_S = 8_000_000
# A short period is searched. Where this much does not settle it, a sweep gains more than going on.
_SHORT_EFFORT, _SHORT_SHARE = 0.1, 0.3


class Plan(msgspec.Struct, frozen=True):
    """An audited dispatch, and what had to give way in it."""

    dispatch: Dispatch
    warnings: tuple[str, ...]
    gap: float  # the share of the cost by which a better plan might undercut this one
    timed_out: bool


class _Period(NamedTuple):
    """What is to be planned. After its first `slots`, it is only looked into."""

    site: Site
    conditions: Conditions
    start: PlantState
    final_level: float | None
    slots: int

    @property
    def is_long(self) -> bool:
        return self.slots * self.conditions.timeline.step_s > _WINDOW_DAYS * DAY_S

    @property
    def is_all_firm(self) -> bool:
        return self.slots == self.conditions.timeline.slots

    @property
    def can_be_swept(self) -> bool:
        """In a sweep, one slot hands the next only the level and timers: no need, peak or total.

        It also leaves out a dam's water and most of an inverter's limits.
        """
        site = self.site
        if site.storage and site.storage.is_working_dam:
            return False
        if not site.store_sells or (site.profile and site.diesel) or site.terms.go_by_the_month:
            return False
        return not (site.flexible or site.demand_price_per_kw or np.isfinite(site.ac_limit_kw))

    def search_effort(self, effort: float) -> float:
        if not (self.is_long or self.can_be_swept):
            return effort
        return effort * _LONG_EFFORT if self.is_long else min(effort, _SHORT_EFFORT)

    def model(
        self,
        *,
        elastic: bool = False,
        switched: NDArray[np.bool_] | None = None,
        firm_slots: int | None = None,
    ) -> PlantModel:
        if switched is None:
            switched = np.zeros(self.conditions.timeline.slots, dtype=np.bool_)
        firm_slots = self.slots if firm_slots is None else firm_slots
        return PlantModel(*self[:4], elastic=elastic, switched=switched, firm_slots=firm_slots)


class _Found(NamedTuple):
    """A solved model, if there is one, and a cost that no plan as good in its demands is under."""

    model: PlantModel | None
    bound: float
    stopped_early: bool = True

    @property
    def cost(self) -> float:
        return self.model.program.total(self.model.cost) if self.model else np.inf

    @property
    def gap(self) -> float:
        cost, bound = self.cost, self.bound
        if not self.model:
            return np.inf
        return (cost - bound) / max(abs(cost), abs(bound)) if cost - bound > 1e-6 else 0.0


def solve(
    site: Site,
    conditions: Conditions,
    start: PlantState,
    *,
    final_level: float | None,
    slots: int | None = None,
    time_limit_s: float = TIME_LIMIT_S,
    effort: float = 1.0,
    gap: float = GAP,
    tidy: bool = True,
) -> Plan:
    """Plan at least cost, to within `gap`. With no `final_level`, the store may end empty.

    The plan holds the first `slots` (default: all). The rest is only looked into, to see what the
    store will be worth, and machines may switch there at any moment.
    `effort` is the share to use of the nodes that the time limit allows.
    `tidy` settles ties in cost: free energy is stored early, and machines start seldom.
    """
    period = _Period(site, conditions, start, final_level, slots or conditions.timeline.slots)
    search = Search(time_limit_s, gap, tidy=tidy, effort=period.search_effort(effort))
    sweep_work = time_limit_s * effort * _SWEEP_WORK_PER_S
    if not period.can_be_swept:
        found = _searched(period, search)
    elif period.is_long and period.model().program.mixed:
        found = _swept(period, search, sweep_work)
        if not found.model or found.gap > max(gap, _LONG_GAP):
            found = _better(period, _searched(period, search), found)
    else:
        found = _searched(period, search)
        if found.stopped_early and found.gap > gap:
            found = _better(period, found, _swept(period, search, sweep_work * _SHORT_SHARE))

    assert found.model
    dispatch = found.model.dispatch().part(0, period.slots)
    require_sound(site, dispatch, start)
    warnings = concessions(site, dispatch, start, final_level if period.is_all_firm else None)
    return Plan(dispatch, tuple(warnings), found.gap, found.stopped_early and found.gap > gap)


def _searched(period: _Period, search: Search) -> _Found:
    """By branch and bound, which always finds a plan."""
    days: list[Dispatch] = []

    def build(elastic: bool, switched: NDArray[np.bool_]) -> PlantModel:
        model = period.model(elastic=elastic, switched=switched)
        if model.program.mixed and period.is_long:
            days[:] = days or _day_by_day(period, search)
            if days:
                model.start_from(days)
        return model

    model = _solved_model(period.site, period.conditions.timeline, period.start, build, search)
    stopped_early = model.program.timed_out or search.cut_short
    if np.isinf(search.cost_bound):  # time ran out before the search had a bound of its own
        search.run(period.model(elastic=True, firm_slots=0))
    return _Found(model, search.cost_bound, stopped_early)


def _swept(period: _Period, search: Search, work: float) -> _Found:
    """By a sweep, which finds a plan only where every demand can be met.

    The hours that are only looked into get whole on-or-off choices too.
    """
    from headrace.plan.optimiser.sweep import sweep  # most plans do without it

    found, slots = _Found(None, -np.inf), period.conditions.timeline.slots
    for counted in (False, True):
        swept = sweep(*period[:4], work=work, late=lambda: search.late, counted=counted)
        if not swept:
            break
        model = None
        for switched in (False, True) if swept.choices else ():
            model = period.model(switched=np.full(slots, switched), firm_slots=slots)
            model.keep_to(swept.choices or {})
            if not search.settle(model):
                model = None
            if not (model and model.unswitched_faults().any()):
                break
        models = [each for each in (model, found.model) if each]
        cheapest = min(models, key=lambda each: each.program.total(each.cost), default=None)
        found = _Found(cheapest, max(swept.bound, found.bound))
        if found.gap <= _LONG_GAP or not swept.ran_out_of_starts:
            break
    return found


def _better(period: _Period, searched: _Found, swept: _Found) -> _Found:
    """The cheaper plan with the higher bound, as far as the two can be compared."""
    assert searched.model
    if searched.model.misses_a_demand():  # the sweep's bound does not hold for such a plan
        return swept if swept.model else searched
    if not period.is_all_firm:
        # The search may switch at any moment in the look-ahead, so its bound holds for both.
        swept = swept._replace(bound=max(swept.bound, searched.bound))
        return min(searched, swept, key=lambda each: each.gap)
    best = min(searched, swept, key=lambda each: each.cost)
    return best._replace(bound=max(searched.bound, swept.bound))


def _day_by_day(period: _Period, search: Search) -> list[Dispatch]:
    """Plans for one day after another. A search of the whole period seldom finds better ones."""
    site, conditions, state, final_level, slots = period
    per_day, total = DAY_S // conditions.timeline.step_s, conditions.timeline.slots
    days = []
    for first in range(0, slots, per_day):
        if search.late:
            break
        seen = min(_WINDOW_DAYS * per_day, total - first)
        plan = solve(
            site,
            conditions.part(first, seen),
            state,
            final_level=final_level,
            slots=min(per_day, slots - first),
            effort=min(_DAY_EFFORT, per_day / slots / 2),
            gap=_DAY_GAP,
            tidy=False,
        )
        days.append(plan.dispatch)
        state = plan.dispatch.end_state(state, site.flexible)
    return days


def _solved_model(
    site: Site,
    timeline: Timeline,
    start: PlantState,
    build: Callable[[bool, NDArray[np.bool_]], PlantModel],
    search: Search,
) -> PlantModel:
    """Try the cheapest model first, and add slack or binaries only when it shows the need."""
    switched = np.zeros(timeline.slots, dtype=np.bool_)
    store = site.storage
    elastic = bool(store and not store.min_level <= start.level <= store.max_level)
    rounds = 0
    while True:
        model = build(elastic, switched)
        if not search.run(model):
            if elastic:
                raise HeadraceError("the solver found no plan. Check the site's sizes and prices.")
            elastic = True
            continue
        if not (faults := model.unswitched_faults() & ~switched).any():
            return model
        rounds += 1
        reach = _NEAR_S // timeline.step_s
        near = np.convolve(faults, np.ones(2 * reach + 1))[reach:-reach] > 0
        switched = switched | near | (rounds > _ROUNDS_NEAR_FAULTS)
