"""A plan, a simulated run and a board's history, brought to the one form that a report shows."""

from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING

import msgspec
import numpy as np
from numpy.typing import NDArray

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Floats, Ints, Timeline, midnight_unix_s
from headrace.describe import by_slot
from headrace.describe.by_slot.feed_updates import News, feed_credits, feed_notes, update_feeds
from headrace.describe.by_slot.market import cap_periods, in_demand_hours
from headrace.describe.by_slot.water import flows_m3_h
from headrace.describe.conditions import Conditions, MonthTotals, PlantState
from headrace.describe.site import Site
from headrace.forecast.input_warnings import file_warnings
from headrace.history import STEP_S, History, load_history
from headrace.history.table import load_column
from headrace.plan import accounts
from headrace.plan.day import Outcome, summary
from headrace.plan.dispatch import Dispatch, start_totals
from headrace.plan.parts import level_gain, store_of
from headrace.plan.promise_files import kept_promises
from headrace.plan.promises import Promises
from headrace.plan.schedule import rule_curves
from headrace.watch.report.actions import reasons_of_plan
from headrace.watch.report.measured_curves import WaterCheck, water_check
from headrace_fw.alarms import CLOCK
from headrace_fw.reasons import GRID_LOST

if TYPE_CHECKING:
    from headrace.study.simulation import Run

_POWERS = ("source_kw", "charge_kw", "discharge_kw", "import_kw", "export_kw", "diesel_kw")
_METER_NOISE_KW = 0.02
_CURVES = ("grid_charge", "surplus_charge", "load_discharge", "export_discharge")


class Record(msgspec.Struct, frozen=True, kw_only=True):
    """One value a slot. Where a slot is not `seen`, its powers are 0 and count for nothing."""

    site: Site
    heading: str
    is_plan: bool = False
    dispatch: Dispatch
    unplanned: Dispatch | None = None  # the same run with no planning, in steps finer than slots
    promises: Promises | None = None
    seen: NDArray[np.bool_]
    priced: bool = True
    curves: dict[str, Floats]
    # Not every log tells the flexible loads apart, so a history's load includes their sum.
    flexible_in_load_kw: Floats | None = None
    logged_loads_kwh: dict[str, float] = {}  # of each that it does tell apart
    forecast_load_kw: Floats | None = None
    forecast_available_kw: Floats | None = None
    reasons: Ints
    alarms: Ints
    starts: dict[str, int]  # by "charge", "discharge" and "diesel"
    water_check: WaterCheck = WaterCheck()  # of a history
    warnings: list[str] = []
    notes: list[str] = []

    def stretch(self, first: int, end: int) -> Dispatch:
        """A log has each slot's level at its end, so after a gap the start is worked back."""
        part = self.dispatch.part(first, end - first)
        if not (self.site.storage and np.isnan(part.start_level)):
            return part
        step_h = part.conditions.timeline.step_h
        gain = level_gain(store_of(self.site), part.charge_kw[0], part.discharge_kw[0], step_h)
        return msgspec.structs.replace(part, start_level=float(part.level[0] - gain))


def of_plan(outcome: Outcome) -> Record:
    site, plan = outcome.site, outcome.dispatch
    timeline = plan.conditions.timeline
    powers_kw = {"charge": plan.charge_kw, "discharge": plan.discharge_kw, "diesel": plan.diesel_kw}
    return Record(
        site=site,
        heading="Plan",
        is_plan=True,
        dispatch=plan,
        seen=np.ones(timeline.slots, np.bool_),
        curves=rule_curves(outcome.schedule, timeline) if site.control.rules == "curves" else {},
        reasons=reasons_of_plan(site, plan),
        alarms=np.zeros(timeline.slots, np.int64),
        starts={
            name: int(accounts.starts(kw > 0, getattr(outcome.start, name).running).sum())
            for name, kw in powers_kw.items()
        },
        warnings=summary.warnings(outcome),
        notes=[
            *outcome.forecast.notes,
            *feed_notes(site, timeline),
            f"This is schedule {outcome.schedule_id}.",
        ],
    )


def of_run(site: Site, run: "Run", unplanned: "Run | None") -> Record:
    unplanned = run if run.controller == "greedy" else unplanned
    return Record(
        site=site,
        heading="Simulation",
        dispatch=run.dispatch,
        unplanned=unplanned.dispatch if unplanned else None,
        promises=run.promises,
        seen=np.ones(len(run.reasons), np.bool_),
        curves=run.curves if run.controller == "curves" else {},
        forecast_load_kw=run.forecast_load_kw,
        forecast_available_kw=run.forecast_available_kw,
        reasons=run.reasons,
        alarms=run.alarms,
        starts=run.starts,
        warnings=[
            *file_warnings(site),
            *_feed_gaps(site, run.dispatch.conditions.timeline, weather_too=True),
        ],
        notes=[f'The controller is "{run.controller}".', *run.notes],
    )


def of_history(
    site: Site, history: History, first_day: date | None, days: int | None, *, fetch: bool = True
) -> Record:
    """With `fetch`, the feeds are asked for any prices that are not kept."""
    names = [each.name for each in site.flexible if load_column(each.name) in history.columns]
    site = msgspec.structs.replace(site, step_minutes=STEP_S // 60, flexible=())
    timeline = _span(site, history, first_day, days)
    slots = (history.start_unix_s - timeline.start_unix_s) // STEP_S
    inside = (slots >= 0) & (slots < timeline.slots)
    logged = {name: np.full(timeline.slots, np.nan) for name in history.columns}
    for name, values in history.columns.items():
        logged[name][slots[inside]] = values[inside]
    metered = np.array([logged[name] for name in ("load_kw", "available_kw", *_POWERS)])
    seen = (logged["covered_s"] >= STEP_S / 2) & ~np.isnan(metered).any(axis=0)
    known = {name: np.where(seen, np.nan_to_num(values), 0) for name, values in logged.items()}
    news = update_feeds(site, timeline, past=True) if fetch else News([], [])
    flexible_kw = known.get("flexible_kw", np.zeros(timeline.slots))
    load_kw = known["load_kw"] + flexible_kw
    conditions, warnings = _conditions(site, timeline, load_kw, known["available_kw"])
    conditions = _with_logged_outages(conditions, known) if site.grid else conditions
    priced = not warnings
    warnings += [*history.warnings, *news.warnings, *_feed_gaps(site, timeline, weather_too=False)]
    zeros, notes = np.zeros(timeline.slots), []
    fuel_litres = zeros
    if site.diesel:
        # A mean below the set's least power is a part of the slot at that power.
        kw = np.maximum(known["diesel_kw"], site.diesel.min_kw)
        share = known["diesel_kw"] / np.maximum(kw, 1e-9)
        fuel_litres = site.diesel.litres_per_hour(kw) * share * timeline.step_h
        notes.append("Fuel is worked out from the set's power and its fuel curve, not measured.")
    if flexible_kw.any():
        notes.append(
            "Every bill here has the flexible loads at the times when they really ran, so what "
            "was saved by moving them is not shown."
        )
    if site.storage and site.storage.head_m:
        notes.append(
            "The volumes of water are not metered. They follow from the machines' powers and from "
            "the site file's figures."
        )
    if not seen.all():
        warnings.append(
            f"The log has no readings for {(~seen).sum() * timeline.step_h:,g} of these "
            f"{timeline.slots * timeline.step_h:,g} hours. The totals leave them out."
        )
    if shed_h := known["shed"].sum() * timeline.step_h:
        warnings.append(f"Part of the load was switched off for {shed_h:,.2g} hours in all.")
    before = np.flatnonzero(history.start_unix_s == timeline.start_unix_s - STEP_S)
    start_level = history.columns["level"][before[0]] if len(before) else np.nan
    record = Record(
        site=site,
        heading="What the plant did",
        dispatch=Dispatch(
            conditions=conditions,
            unserved_kw=zeros,
            dump_kw=zeros,
            level=logged["level"],
            fuel_litres=fuel_litres,
            diesel_starts=known["diesel_starts"],
            start_level=float(start_level),
            flexible=(),
            water=None,
            start_peak_kw=_earlier_peak_kw(site, history, timeline),
            start_totals=_earlier_totals(site, history, timeline),
            **{name: known[name] for name in _POWERS},
        ),
        promises=kept_promises(site, timeline),
        seen=seen,
        priced=priced,
        curves=_logged_curves(logged),
        flexible_in_load_kw=flexible_kw,
        logged_loads_kwh={
            name: float(known[load_column(name)].sum()) * timeline.step_h for name in names
        },
        forecast_load_kw=logged["forecast_load_kw"] + flexible_kw,
        forecast_available_kw=logged["forecast_source_kw"],
        reasons=known["reason_code"].astype(np.int64),
        alarms=_alarms(history, timeline, logged["alarm_bits"]),
        starts={
            name: int(np.nansum(logged[f"{name}_starts"]))
            for name in ("charge", "discharge", "diesel")
        },
        warnings=warnings,
        notes=notes,
    )
    if not site.storage:
        return record
    starts = {name: known[f"{name}_starts"] for name in ("charge", "discharge")}
    check = water_check(site.storage, record.dispatch, seen, starts)
    return msgspec.structs.replace(record, water_check=check, warnings=warnings + check.warnings)


def _alarms(history: History, timeline: Timeline, logged_bits: Floats) -> Ints:
    """A new board ticks once before `flash` has set its clock, which is no fault."""
    bits = np.nan_to_num(logged_bits).astype(np.int64)
    bits[timeline.edges_unix_s[:-1] == history.span_unix_s[0]] &= ~CLOCK
    return bits


def _earlier_peak_kw(site: Site, history: History, timeline: Timeline) -> float:
    """The first month's highest import before the first slot.

    The site file's figure stands for the part of that month that came before the log.
    """
    if not (site.grid and site.demand_price_per_kw):
        return 0.0
    earlier = _month_before(timeline, site.grid.demand_interval_s)
    unlogged_kw = site.grid.peak_so_far_kw * (history.span_unix_s[0] > earlier.start_unix_s)
    import_kw = np.nan_to_num(history.means("import_kw", earlier.edges_unix_s))
    return float((import_kw * in_demand_hours(site, earlier)).max(initial=unlogged_kw))


def _earlier_totals(site: Site, history: History, timeline: Timeline) -> MonthTotals:
    """Likewise its totals."""
    if not site.terms.go_by_the_month:
        return MonthTotals()
    earlier = _month_before(timeline, STEP_S)
    import_kwh, export_kwh = (
        np.nan_to_num(history.means(name, earlier.edges_unix_s)) * earlier.step_h
        for name in ("import_kw", "export_kw")
    )
    logged = MonthTotals.of(cap_periods(site, earlier), import_kwh, export_kwh)
    is_whole = history.span_unix_s[0] <= earlier.start_unix_s
    return logged if is_whole else logged + start_totals(site, PlantState(0))


def _month_before(timeline: Timeline, step_s: int) -> Timeline:
    """The whole steps of its first month that lie before it."""
    month_s = midnight_unix_s(timeline.local_time(0).date().replace(day=1), timeline.zone)
    return Timeline(month_s, step_s, (timeline.start_unix_s - month_s) // step_s, timeline.zone)


def _feed_gaps(site: Site, timeline: Timeline, *, weather_too: bool) -> list[str]:
    """Where a bill rests on values that no service gave."""
    credits = feed_credits(site)
    return [note for note in feed_notes(site, timeline, past=weather_too) if note not in credits]


def _with_logged_outages(announced: Conditions, known: dict[str, Floats]) -> Conditions:
    """The log knows better than the site file when the grid was down."""
    flowed = known["import_kw"] + known["export_kw"] > _METER_NOISE_KW
    lost = (known["reason_code"] == GRID_LOST) & ~flowed
    called_off = (announced.import_limit_kw + announced.export_limit_kw == 0) & flowed

    def corrected(limit_kw: Floats) -> Floats:
        return np.select([lost, called_off], [0.0, limit_kw.max()], limit_kw)

    return msgspec.structs.replace(
        announced,
        import_limit_kw=corrected(announced.import_limit_kw),
        export_limit_kw=corrected(announced.export_limit_kw),
    )


def _logged_curves(logged: dict[str, Floats]) -> dict[str, Floats]:
    """Older firmware, and rules that use no curves, log only the level that was aimed for."""
    unknown = np.full_like(logged["level"], np.nan)
    curves = {name: logged.get(f"{name}_level", unknown) for name in _CURVES}
    if all(np.isnan(values).all() for values in curves.values()):
        return {"target": logged["target_level"]}
    return curves


def history_for(
    site: Site, span_unix_s: tuple[int, int], first_day: date | None, days: int
) -> History:
    """As much as a report of those days needs: the bill goes by the month so far."""
    asked = _days_asked(site, span_unix_s, first_day, days)
    since_s = _month_before(asked, STEP_S).start_unix_s - DAY_S
    if history := load_history(
        site.history_path, since_s, site.zone, until_unix_s=asked.end_unix_s
    ):
        return history
    raise _no_rows(site, span_unix_s, asked)


def _days_asked(
    site: Site, span_unix_s: tuple[int, int], first_day: date | None, days: int | None
) -> Timeline:
    oldest, newest = (datetime.fromtimestamp(each, site.zone).date() for each in span_unix_s)
    first = first_day or (newest - timedelta(days - 1) if days else oldest)
    return Timeline.of_days(first, days or max((newest - first).days + 1, 1), STEP_S, site.zone)


def _no_rows(site: Site, span_unix_s: tuple[int, int], asked: Timeline) -> InputError:
    oldest, newest = (datetime.fromtimestamp(each, site.zone).date() for each in span_unix_s)
    return InputError(
        f"{site.history_path} runs from {oldest} to {newest}, and has no row in the days "
        f"from {asked.local_time(0).date()}. Choose another --start."
    )


def _span(site: Site, history: History, first_day: date | None, days: int | None) -> Timeline:
    """The days asked for, cut to the rows that the history has in them."""
    asked, starts_s = _days_asked(site, history.span_unix_s, first_day, days), history.start_unix_s
    starts_s = starts_s[(starts_s >= asked.start_unix_s) & (starts_s < asked.end_unix_s)]
    if not len(starts_s):
        raise _no_rows(site, history.span_unix_s, asked)
    first_slot, last_slot = ((starts_s[[0, -1]] - asked.start_unix_s) // STEP_S).tolist()
    return asked.part(first_slot, last_slot - first_slot + 1)


def _conditions(
    site: Site, timeline: Timeline, load_kw: Floats, available_kw: Floats
) -> tuple[Conditions, list[str]]:
    """Old prices may have left the price file. The rest of the report is still worth having."""
    load_kw, available_kw = np.maximum(load_kw, 0), np.maximum(available_kw, 0)
    try:
        return by_slot.conditions(site, timeline, load_kw, available_kw), []
    except InputError as error:
        zeros, limit_kw = np.zeros(timeline.slots), np.full(timeline.slots, np.inf)
        unpriced = Conditions(timeline, load_kw, available_kw, zeros, zeros, limit_kw, limit_kw)
        inflow_m3_h, draw_m3_h = flows_m3_h(site, timeline)
        unpriced = msgspec.structs.replace(unpriced, inflow_m3_h=inflow_m3_h, draw_m3_h=draw_m3_h)
        return unpriced, [f"The bill cannot be worked out: {error}"]
