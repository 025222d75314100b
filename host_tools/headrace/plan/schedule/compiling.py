"""Putting a schedule together from a plan, its forecast, the week after it and the calendar."""

from datetime import time
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
from msgspec.structs import replace

from headrace.common.timeline import DAY_S, Floats, Timeline
from headrace.describe import by_slot
from headrace.describe.conditions import Conditions, PlantState
from headrace.describe.ratings import site_id
from headrace.describe.site import Site
from headrace.describe.site.flexible import EVERY_DAY, Flexible
from headrace.describe.site.grid import Outage
from headrace.forecast import Forecast, predict
from headrace.plan.dispatch import Dispatch
from headrace.plan.parts import exact_limits
from headrace.plan.schedule import zones
from headrace.plan.schedule.calendar_days import Calendar, calendar_of
from headrace.plan.schedule.curves import CURVES, levels_by_name
from headrace.plan.schedule.diesel_calls import diesel_calls
from headrace.plan.schedule.encode import Tables, encode
from headrace.plan.schedule.month_outlook import Margins, month_outlook
from headrace.plan.schedule.peak_aim import MONTH_S, kept_level, left_of_month_s, peak_aim_kw
from headrace.plan.schedule.shifting import with_shifting
from headrace.plan.schedule.terms import Terms, price_unit, terms_of
from headrace.plan.schedule.water_value import Levels, backward_pass
from headrace_fw import costs
from headrace_fw import schedule as layout
from headrace_fw.limits import Limits
from headrace_fw.parts import Parts
from headrace_fw.signals import FULL_BP, ORIGIN_UNIX_S
from headrace_fw.slot import Slot

MAX_DATED_SLOTS = 900
_WEEK_STEP_S = 1800
_WEEK_SLOTS = layout.WEEK_S // _WEEK_STEP_S
_DAY_SLOTS = DAY_S // _WEEK_STEP_S
_DEAREST_SEASON = 10  # times the top price of the first days, which sets the unit of all prices


class _Period(msgspec.Struct, frozen=True):
    timeline: Timeline
    forecast: Forecast
    terms: Terms

    def columns(self, limits: Limits) -> dict[str, Floats]:
        """Those that do not depend on what stored energy is worth."""
        import_limit_w = self.terms.by_slot["import_limit_w"]
        calls = diesel_calls(limits, import_limit_w, self.forecast, self.timeline)
        return self.terms.by_slot | calls

    def expected(self, limits: Limits) -> Parts:
        load_w, source_w = self.forecast.load_kw * 1000, self.forecast.available_kw * 1000
        slot = self.terms.as_slot(limits)
        return Parts(limits, slot, load_w[:, None, None], source_w[:, None, None])


def compile_schedule(
    site: Site,
    dispatch: Dispatch,
    now_unix_s: int | None = None,
    *,
    with_curves: bool = True,
    with_calendar: bool = True,
    bill_ends_unix_s: float = np.inf,
) -> bytes:
    """The bytes of schedule.bin for a plan. `now_unix_s` is as in `forecast.predict`.

    Without curves it is only good for following the plan, and much quicker to make.
    Without the calendar, its week repeats for ever.
    A demand charge is for the rest of the month, unless the bill ends sooner, as in a simulation.
    """
    dispatch = dispatch.part(0, min(dispatch.conditions.timeline.slots, MAX_DATED_SLOTS))
    planned = dispatch.conditions
    if with_curves:
        start = PlantState(
            dispatch.start_level, peak_kw=dispatch.start_peak_kw, totals=dispatch.start_totals
        )
        tables = _curve_tables(
            site, planned.timeline, start, now_unix_s, with_calendar, bill_ends_unix_s, dispatch
        )
    else:
        unit = price_unit(site, planned)
        terms, peaks_kw = terms_of(site, planned, unit), _peaks_kw(site, planned.timeline, dispatch)
        terms = with_shifting(site, terms, planned, unit, peaks_kw, dispatch.flexible_kw)
        tables = {layout.DATED: terms.by_slot}
    tables[layout.DATED] |= _forecast_columns(planned) | {
        "off_peak": _off_peak(planned),
        "plan_store_w": (dispatch.charge_kw - dispatch.discharge_kw) * 1000,
        "plan_diesel_w": dispatch.diesel_kw * 1000,
        **{f"flexible_{number}_w": kw * 1000 for number, kw in enumerate(dispatch.flexible)},
    }
    return encode(site_id(site), planned.timeline, _week_after(planned.timeline), tables)


def compile_curves(
    site: Site,
    dated: Timeline,
    now_unix_s: int | None = None,
    *,
    start: PlantState | None = None,
    with_calendar: bool = True,
    bill_ends_unix_s: float = np.inf,
) -> bytes:
    """A schedule with rule curves and no plan. The curves need no solver."""
    start = start or PlantState(site.storage.initial_level if site.storage else 0.0)
    tables = _curve_tables(site, dated, start, now_unix_s, with_calendar, bill_ends_unix_s)
    return encode(site_id(site), dated, _week_after(dated), tables)


def rule_curves(schedule: bytes, timeline: Timeline) -> dict[str, Floats]:
    """The four levels in each slot, as fractions of capacity, as the firmware reads them."""
    decoded, slot = layout.Schedule(schedule), Slot(Limits({}))
    rows = []
    for clock_s in (timeline.edges_unix_s[:-1] - ORIGIN_UNIX_S).tolist():
        decoded.table_at(clock_s).fill(slot, clock_s)
        rows.append([getattr(slot, f"{name}_bp") for name in CURVES])
    return dict(zip(CURVES, np.minimum(np.array(rows).T / FULL_BP, 1), strict=True))


def _week_after(dated: Timeline) -> Timeline:
    """The week after the dated part, and a day more, lest its last evening drain the store."""
    start_unix_s = dated.end_unix_s - int(dated.part(dated.slots, 1).wall_s()[0]) % _WEEK_STEP_S
    return Timeline(start_unix_s, _WEEK_STEP_S, _WEEK_SLOTS + _DAY_SLOTS, dated.zone)


def _forecast_columns(expected: Conditions) -> dict[str, Floats]:
    return {"load_w": expected.load_kw * 1000, "source_w": expected.available_kw * 1000}


def _peaks_kw(site: Site, dated: Timeline, plan: Dispatch | None) -> Floats:
    """For each slot, the peak that its month has reached or is planned to reach."""
    if not (site.grid and site.demand_price_per_kw):
        return np.zeros(dated.slots)
    months = dated.months()
    peaks_kw = np.zeros(months[-1] + 1)
    peaks_kw[0] = plan.start_peak_kw if plan else site.grid.peak_so_far_kw
    if plan:
        np.maximum.at(peaks_kw, months, plan.billed_import_kw)
    return peaks_kw[months]


def _curve_tables(
    site: Site,
    dated: Timeline,
    start: PlantState,
    now_unix_s: int | None,
    with_calendar: bool,
    bill_ends_unix_s: float,
    plan: Dispatch | None = None,
) -> Tables:
    limits = exact_limits(site)
    week = _week_after(dated)
    soon, later = predict(site, dated, now_unix_s), predict(site, week, now_unix_s)
    priced_slots = 0 if plan else None  # a plan has already been refused for a missing price
    planned = by_slot.conditions(site, dated, soon.load_kw, soon.available_kw, priced_slots)
    coming = ordinary = by_slot.conditions(site, week, later.load_kw, later.available_kw, 0)
    if site.grid and site.grid.outages:  # the week may repeat, but an outage on a date does not
        daily = tuple(
            each
            for each in site.grid.outages
            if isinstance(each, Outage) and isinstance(each.start, time)
        )
        usual_site = replace(site, grid=replace(site.grid, outages=daily))
        ordinary = by_slot.conditions(usual_site, week, later.load_kw, later.available_kw, 0)
    has_outage = (coming.import_limit_kw != ordinary.import_limit_kw).any()
    outlook = None
    if site.terms.go_by_the_month:
        beyond_s = week.end_unix_s - dated.end_unix_s
        outlook = month_outlook(site, start, dated, now_unix_s, bill_ends_unix_s, beyond_s)
    unit = price_unit(site, planned, coming)
    aim_kw = peak_aim_kw(site, ordinary, later, MONTH_S)
    this_month_kw = peak_aim_kw(site, ordinary, later, left_of_month_s(dated, bill_ends_unix_s))
    aims_kw = np.where(dated.months() == 0, this_month_kw, aim_kw)
    aims_kw = np.maximum(_peaks_kw(site, dated, plan), aims_kw)
    next_aim_kw = aim_kw if dated.part(dated.slots - 1, 2).months()[1] else aims_kw[-1]

    def terms(given: Conditions, aim_kw: Floats | float, kw: Floats | None = None) -> Terms:
        return _terms(site, given, outlook.margins(given) if outlook else None, unit, aim_kw, kw)

    today = _Period(dated, soon, terms(planned, aims_kw, plan.flexible_kw if plan else None))
    weekly = _Period(week, later, terms(ordinary, aim_kw))
    tables: Tables = {
        layout.DATED: today.columns(limits) | _forecast_columns(planned),
        layout.WEEK: weekly.columns(limits) | _forecast_columns(ordinary),
        layout.FIXED: {name: np.array([value]) for name, value in today.terms.fixed.items()},
    }
    if outlook:
        tables[layout.DATED] |= outlook.course(site, dated.slots)
    if site.demand_price_per_kw:
        kept_bp = kept_level(site, ordinary, later) * FULL_BP
        tables[layout.FIXED]["peak_kept_bp"] = np.array([kept_bp])
    if site.storage and limits.capacity_wh:
        store = Levels.of(limits)
        end_value = _end_value(store, weekly)
        week_value = ahead = _water_value(store, weekly, end_value)
        if has_outage or next_aim_kw != aim_kw:
            ahead = _water_value(store, _Period(week, later, terms(coming, next_aim_kw)), end_value)
        dated_value = _water_value(store, today, ahead[0])
        if site.diesel or limits.has_curves:
            tables[layout.BY_ZONE] = zones.zone_table(limits, today.terms, week_value, ordinary)
        if site.diesel:
            band_bp = zones.band_bp(limits, today.terms, _start_cost_wh(site, unit), coming)
            tables[layout.FIXED]["diesel_band_bp"] = np.array([band_bp])
        ladder = tables.get(layout.BY_ZONE, {}).get("zone_value", np.empty(0))[: layout.ZONES]
        tables[layout.DATED] |= levels_by_name(
            store, today.expected(limits), dated_value[1:], ladder
        )
        tables[layout.WEEK] |= levels_by_name(
            store, weekly.expected(limits), week_value[1:], ladder
        )
    tables[layout.WEEK] = {name: each[:_WEEK_SLOTS] for name, each in tables[layout.WEEK].items()}
    if with_calendar:  # it follows the week, or replaces a week that lacks an announced outage
        calendar = calendar_of(site, week, later, 0 if has_outage else _WEEK_SLOTS, now_unix_s)
        tables |= _calendar_tables(site, limits, calendar, unit, aim_kw)
    return tables


def _calendar_tables(
    site: Site, limits: Limits, calendar: Calendar, unit: float, aim_kw: float
) -> Tables:
    most = _DEAREST_SEASON * costs.TOP_PRICE * unit
    tour = replace(
        calendar.tour,
        buy_price=np.clip(calendar.tour.buy_price, -most, most),
        sell_price=np.clip(calendar.tour.sell_price, -most, most),
    )
    whole_days = replace(tour.timeline, start_unix_s=0, zone=ZoneInfo("UTC"))  # each from midnight
    site = replace(site, flexible=tuple(map(_spread_over_the_week, site.flexible)))
    terms = _terms(site, replace(tour, timeline=whole_days), calendar.margins, unit, aim_kw)
    period = _Period(whole_days, calendar.forecast, terms)
    columns = period.columns(limits) | _forecast_columns(tour)
    by_zone: dict[str, Floats] = {}
    if site.storage and limits.capacity_wh:
        store = Levels.of(limits)
        water_value = _water_value(store, period, _end_value(store, period))
        if site.diesel or limits.has_curves:
            by_zone = zones.zone_table(
                limits, period.terms, water_value[calendar.typical_slots], tour
            )
        if site.diesel:
            days = (tour.part(n, _DAY_SLOTS) for n in range(0, tour.timeline.slots, _DAY_SLOTS))
            start_cost_wh = _start_cost_wh(site, unit)
            bands_bp = [zones.band_bp(limits, period.terms, start_cost_wh, each) for each in days]
            columns["diesel_band_bp"] = np.repeat(bands_bp, _DAY_SLOTS)
        ladder = by_zone.get("zone_value", np.empty(0))[: layout.ZONES]
        columns |= levels_by_name(store, period.expected(limits), water_value[1:], ladder)
    return {
        layout.TYPICAL_DAYS: {name: each[calendar.typical_slots] for name, each in columns.items()},
        layout.STRETCHES: {
            "stretch_slot": calendar.stretch_slots.astype(float),
            "stretch_row": calendar.stretch_rows.astype(float),
        },
        layout.CALENDAR_BY_ZONE: by_zone,
    }


def _spread_over_the_week(load: Flexible) -> Flexible:
    """A typical day may stand for any day of the week."""
    kwh = load.need_kwh * len(load.days) / len(EVERY_DAY)
    return replace(load, daily_kwh=kwh, daily_hours=None, days=EVERY_DAY)


def _terms(
    site: Site,
    given: Conditions,
    margins: Margins | None,
    unit: float,
    aim_kw: Floats | float,
    flexible_kw: Floats | None = None,
) -> Terms:
    """At the prices of one more kWh."""
    marginal = margins.applied_to(given) if margins else given
    terms = terms_of(site, marginal, unit)
    if margins:
        terms = replace(terms, by_slot=terms.by_slot | margins.columns(site, unit))
    return with_shifting(site, terms, marginal, unit, aim_kw, flexible_kw)


def _start_cost_wh(site: Site, unit: float) -> float:
    return site.diesel.start_cost * 1000 / unit if site.diesel else 0.0


def _end_value(store: Levels, period: _Period) -> Floats:
    """At the far end a stored kWh is worth the cheapest way to replace it."""
    refill = costs.curve_prices(period.expected(store.limits))[0]
    return np.full(len(store.levels_bp) - 1, max(refill.min(), 0))


def _water_value(store: Levels, period: _Period, end_value: Floats) -> Floats:
    slot = period.terms.as_slot(store.limits)
    return backward_pass(store, slot, period.forecast, period.timeline.step_h, end_value)


def _off_peak(conditions: Conditions) -> Floats:
    """1 in the slots whose price is the lowest of their day."""
    days = conditions.timeline.wall_s() // DAY_S
    days -= days[0]
    lowest = np.full(days[-1] + 1, np.inf)
    np.minimum.at(lowest, days, conditions.buy_price)
    return np.asarray(conditions.buy_price <= lowest[days], dtype=float)
