"""The steps of one plan, in their order."""

from collections.abc import Iterable

import msgspec

from headrace.common.timeline import DAY_S, Timeline
from headrace.describe import by_slot
from headrace.describe.by_slot.feed_updates import update_feeds
from headrace.describe.conditions import PlantState
from headrace.describe.inverters import Profile
from headrace.describe.site import Site
from headrace.describe.site.proven import as_proven
from headrace.forecast import Forecast, predict
from headrace.history.origin import history_notes, with_or_without_history
from headrace.plan.audit import require_sound
from headrace.plan.by_modes import delivered_by_modes
from headrace.plan.dispatch import Dispatch
from headrace.plan.optimiser import TIME_LIMIT_S, solve
from headrace.plan.savings import money_text, settled_cost
from headrace.plan.schedule import compile_schedule
from headrace.plan.schedule.month_outlook import with_rest_of_month
from headrace.plan.schedule.peak_aim import left_of_month_s, with_free_peak
from headrace.plan.self_consumption import again_on_self_consumption
from headrace_fw.inverter.modes import HOLD
from headrace_fw.schedule import Schedule

_LOOK_AHEAD_S = DAY_S
_LOSS_WORTH_TELLING = 0.05
_GAP_WORTH_A_WARNING = 0.005  # a forecast is far less sure than this


class Outcome(msgspec.Struct, frozen=True):
    """An audited plan for one period, and its schedule."""

    site: Site
    start: PlantState
    dispatch: Dispatch
    forecast: Forecast  # it may run past the period's end
    warnings: tuple[str, ...]
    gap: float
    schedule: bytes

    @property
    def schedule_id(self) -> str:
        return Schedule(self.schedule).schedule_id

    def remarking(self, notes: Iterable[str], warnings: Iterable[str]) -> "Outcome":
        """The same, with more to tell its owner."""
        forecast = msgspec.structs.replace(self.forecast, notes=(*self.forecast.notes, *notes))
        return msgspec.structs.replace(
            self, forecast=forecast, warnings=(*warnings, *self.warnings)
        )


def make_plan(
    site: Site,
    timeline: Timeline,
    *,
    now_unix_s: int | None = None,
    start: PlantState | None = None,
    time_limit_s: float = TIME_LIMIT_S,
    month_goes_on: bool = False,
) -> Outcome:
    """Plan `timeline`, by default from the site's `initial_level` with every machine at rest.

    No load or source data at or after `now_unix_s` is used, and then no history either.
    A new peak of import must pay for itself within `timeline`, unless the `month_goes_on`.
    """
    if now_unix_s is not None:
        site = msgspec.structs.replace(site, known_at_unix_s=now_unix_s)
        return _planned(site, timeline, now_unix_s, start, time_limit_s, month_goes_on)
    news = update_feeds(site, timeline)
    outcome, warnings = with_or_without_history(
        site, lambda each: _planned(each, timeline, None, start, time_limit_s, month_goes_on)
    )
    notes = [] if warnings else history_notes(site, timeline.start_unix_s)
    return msgspec.structs.replace(outcome, site=site).remarking(notes, warnings).remarking(*news)


def _planned(
    site: Site,
    timeline: Timeline,
    now_unix_s: int | None,
    start: PlantState | None,
    time_limit_s: float,
    month_goes_on: bool,
) -> Outcome:
    site, warnings = as_proven(site)
    store = site.storage
    start = start or PlantState(store.initial_level if store else 0.0)
    final_level = store.final_level if store else None
    horizon, end_level = timeline, final_level
    if final_level is None and (store or any(each.is_overnight for each in site.flexible)):
        horizon = timeline.part(0, timeline.slots + _LOOK_AHEAD_S // timeline.step_s)
    if store and final_level is None:
        # Without a condition at the far end too, a store that outlasts the look-ahead would drain.
        end_level = min(start.level, (store.min_level + store.max_level) / 2)

    if now_unix_s is None:
        by_slot.refuse_spoilt_rows(site, timeline)
    forecast = predict(site, horizon, now_unix_s, planned_slots=timeline.slots)
    given = by_slot.conditions(
        site, horizon, forecast.load_kw, forecast.available_kw, timeline.slots
    )
    if month_goes_on:
        start = with_free_peak(site, start, timeline, now_unix_s, left_of_month_s(timeline))
        start = with_rest_of_month(site, start, horizon, now_unix_s)
    plan = solve(
        site, given, start, final_level=end_level, time_limit_s=time_limit_s, slots=timeline.slots
    )
    dispatch, warnings = plan.dispatch, [*warnings, *plan.warnings]
    notes: list[str] = []
    if site.profile:
        dispatch, notes = _through_modes(site, site.profile, dispatch, start)
    if plan.timed_out:
        (warnings if plan.gap >= _GAP_WORTH_A_WARNING else notes).append(
            f"The solver did all the search that its time limit of {time_limit_s:g} s allows. This "
            f"is the best plan that it found: "
            f"the gap to the best possible cost is at most {plan.gap:.2%}."
        )
    schedule = compile_schedule(site, dispatch, now_unix_s)
    outcome = Outcome(site, start, dispatch, forecast, tuple(warnings), plan.gap, schedule)
    return outcome.remarking(notes, ())


def _through_modes(
    site: Site, profile: Profile, plan: Dispatch, start: PlantState
) -> tuple[Dispatch, list[str]]:
    """What the inverter will make of the plan, and a note if that costs more."""
    if HOLD in profile.failed:  # the flexible loads still keep their hours
        return again_on_self_consumption(site, plan, plan.flexible, start.level), []
    delivered = delivered_by_modes(site, profile, plan)
    require_sound(site, delivered, start)
    loss = settled_cost(site, delivered) - settled_cost(site, plan)
    note = (
        "The inverter's modes cannot do all that a battery under direct control could. That "
        f"costs {money_text(loss, site.currency)} here, which this plan includes."
    )
    return delivered, [note] * (loss >= _LOSS_WORTH_TELLING)
