"""Solving a period, and solving it again until it passes the audit."""

from collections.abc import Callable
from typing import NamedTuple

import msgspec
import numpy as np

from headrace.common.errors import HeadraceError
from headrace.common.timeline import DAY_S
from headrace.describe.conditions import Conditions, PlantState
from headrace.describe.site import Site
from headrace.describe.site.machine import least_kw
from headrace.plan.accounts import flexible_short_kwh
from headrace.plan.audit import require_sound
from headrace.plan.dispatch import Dispatch
from headrace.plan.optimiser.concessions import concessions
from headrace.plan.optimiser.draft import Hours
from headrace.plan.optimiser.model import Demand
from headrace.plan.optimiser.period import WINDOW_DAYS, Period
from headrace.plan.optimiser.plant import PlantModel
from headrace.plan.optimiser.search import Search

TIME_LIMIT_S = 20.0
GAP = 1e-4

_ROUNDS_NEAR_FAULTS = 3
_NEAR_S = 3 * 3600
# The search of a longer period starts from a plan made day by day, and then adds little.
_DAY_EFFORT, _DAY_GAP, _LONG_EFFORT = 0.03, 1e-3, 0.3
# A long period is swept, and searched only if that leaves a wider gap than this.
_LONG_GAP = 0.01
_SWEEP_WORK_PER_S = 8_000_000
# A short period is searched. Where this much does not settle it, a sweep gains more than going on.
_SHORT_EFFORT, _SHORT_SHARE = 0.1, 0.3
_MANY_LOADS = 3  # fewer are searched well enough, and a draft would only coarsen their times
_DRAFT_SHARE, _DRAFT_GAP = 0.6, 0.005


class Plan(msgspec.Struct, frozen=True):
    """An audited dispatch, and what had to give way in it."""

    dispatch: Dispatch
    warnings: tuple[str, ...]
    gap: float  # the share of the cost by which a better plan might undercut this one
    timed_out: bool


class _Found(NamedTuple):
    """A solved model, if there is one, and a cost that no plan as good in its demands is under."""

    model: PlantModel | None
    bound: float
    stopped_early: bool = True
    needs_unproven: bool = False

    @property
    def cost(self) -> float:
        return self.model.program.total(self.model.cost) if self.model else np.inf

    @property
    def missed(self) -> list[float]:
        """By how much each demand is missed, the most important first."""
        assert self.model
        shortfalls, program = self.model.shortfalls, self.model.program
        return [round(program.total(shortfalls.get(each, [])), 6) for each in Demand]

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
    within_s: float = np.inf,
) -> Plan:
    """Plan at least cost, to within `gap`. With no `final_level`, the store may end empty.

    The plan holds the first `slots` (default: all). The rest is only looked into, to see what the
    store will be worth, and machines may switch there at any moment.
    `effort` is the share to use of the nodes that the time limit allows, and `within_s` cuts
    the time short without changing that number.
    `tidy` settles ties in cost: free energy is stored early, and machines start seldom.
    """
    period = Period(site, conditions, start, final_level, slots or conditions.timeline.slots)
    search = Search(
        time_limit_s, gap, tidy=tidy, effort=_search_effort(period, effort), within_s=within_s
    )
    sweep_work = time_limit_s * effort * _SWEEP_WORK_PER_S
    if not period.can_be_swept:
        found = _searched_from_draft(period, search)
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
    hurried = found.needs_unproven and found.missed[Demand.MEET_NEEDS] > 0
    hurried = hurried and flexible_short_kwh(site, dispatch, start) > 0
    final_level = final_level if period.is_all_firm else None
    warnings = tuple(concessions(site, dispatch, start, final_level, hurried=hurried))
    if hurried:  # its cost cannot be compared with that of a plan that meets the needs
        return Plan(dispatch, warnings, 1.0, timed_out=True)
    return Plan(dispatch, warnings, found.gap, found.stopped_early and found.gap > gap)


def _search_effort(period: Period, effort: float) -> float:
    if period.is_long:
        return effort * _LONG_EFFORT
    return min(effort, _SHORT_EFFORT) if period.can_be_swept else effort


def _searched_from_draft(period: Period, search: Search) -> _Found:
    """Where the on-or-off loads are too many to search well, a plan by the hour places them."""
    site, conditions, start, final_level, slots = period
    hours = Hours.of(conditions.timeline)
    are_many = sum(least_kw(load.machine) > 0 for load in site.flexible) >= _MANY_LOADS
    can_be_drafted = are_many and hours.per_hour > 1 and hours.within(slots)
    if not (can_be_drafted and search.is_too_short_for(period.model())):
        return _searched(period, search)
    by_hour = Period(site, hours.conditions(conditions), start, final_level, hours.within(slots))
    draft = _searched(by_hour, search.share(_DRAFT_SHARE, _DRAFT_GAP)).model
    assert draft
    idle = [
        hours.idle(load, start.of_flexible(number), power_kw[: by_hour.slots])
        for number, (load, power_kw) in enumerate(
            zip(site.flexible, draft.dispatch().flexible, strict=True)
        )
    ]
    model = _solved_model(period, search, lambda model: model.keep_off(idle))
    relaxed = _relaxed(period)
    found = _Found(model, relaxed.bound, stopped_early=search.late)
    meets_all_it_can = found.missed <= relaxed.missed
    if meets_all_it_can and (found.gap <= _LONG_GAP or search.late):
        return found
    searched = _searched(period, search, [model.dispatch()])
    best = min(searched, found, key=lambda each: (each.missed, each.cost))
    if not meets_all_it_can:
        return searched._replace(model=best.model)
    return _Found(best.model, max(searched.bound, found.bound), searched.stopped_early)


def _relaxed(period: Period) -> _Found:
    """With machines that may switch at any moment, which gives a bound and no real plan."""
    search = Search(np.inf, 0, tidy=False)
    model = period.model(firm_slots=0)
    if not search.run(model):
        search.run(model := period.model(elastic=True, firm_slots=0))
    return _Found(model, search.cost_bound)


def _searched(period: Period, search: Search, start_from: list[Dispatch] | None = None) -> _Found:
    """By branch and bound, which always finds a plan."""
    parts = start_from or []

    def suggest(model: PlantModel) -> None:
        if model.program.mixed and period.is_long and not parts:
            parts.extend(_day_by_day(period, search))
        if model.program.mixed and parts:
            model.start_from(parts)

    model = _solved_model(period, search, suggest)
    # Time may have run out before the search had a bound of its own.
    bound = _relaxed(period).bound if np.isinf(search.cost_bound) else search.cost_bound
    return _Found(model, bound, model.program.timed_out or search.cut_short, search.needs_unproven)


def _swept(period: Period, search: Search, work: float) -> _Found:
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


def _better(period: Period, searched: _Found, swept: _Found) -> _Found:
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


def _day_by_day(period: Period, search: Search) -> list[Dispatch]:
    """Plans for one day after another. A search of the whole period seldom finds better ones."""
    site, conditions, state, final_level, slots = period
    per_day, total = DAY_S // conditions.timeline.step_s, conditions.timeline.slots
    days = []
    for first in range(0, slots, per_day):
        if search.late:
            break
        seen = min(WINDOW_DAYS * per_day, total - first)
        plan = solve(
            site,
            conditions.part(first, seen),
            state,
            final_level=final_level,
            slots=min(per_day, slots - first),
            effort=min(_DAY_EFFORT, per_day / slots / 2),
            within_s=search.left_s,
            gap=_DAY_GAP,
            tidy=False,
        )
        days.append(plan.dispatch)
        state = plan.dispatch.end_state(state, site.flexible)
    return days


def _solved_model(
    period: Period, search: Search, prepare: Callable[[PlantModel], None]
) -> PlantModel:
    """Try the cheapest model first, and add slack or binaries only when it shows the need."""
    timeline, store, start = period.conditions.timeline, period.site.storage, period.start
    switched = np.zeros(timeline.slots, dtype=np.bool_)
    elastic = bool(store and not store.min_level <= start.level <= store.max_level)
    rounds = 0
    while True:
        model = period.model(elastic=elastic, switched=switched)
        prepare(model)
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
