"""Today so far and the plan ahead, what has been saved, and the energy totals."""

from datetime import date, datetime

import msgspec
import numpy as np

from headrace.common.timeline import DAY_S, Floats, Ints, Timeline, midnight_unix_s
from headrace.describe.by_slot.feed_updates import feed_credits
from headrace.describe.site import Site
from headrace.history import STEP_S, History, load_history
from headrace.history.reading import history_energy_kwh
from headrace.history.table import NUMBERS
from headrace.send.link.status import Status
from headrace.watch.live.digest import Digest, Saved
from headrace.watch.live.intent import intents_of
from headrace.watch.live.running_plan import PLANNED, RunningPlan
from headrace.watch.live.steps import machine_steps, shortfalls_of
from headrace.watch.report.bills import savings_in
from headrace.watch.report.charts import chart_data
from headrace.watch.report.promised import promised_in
from headrace.watch.report.record import Record, of_history
from headrace_fw.signals import ORIGIN_UNIX_S

_DAYS_SHOWN = 2


def summed_up(site: Site, status: Status, plan: RunningPlan | None) -> Digest:
    now_unix_s = status.true_clock_s + ORIGIN_UNIX_S
    today = datetime.fromtimestamp(now_unix_s, site.zone).date()
    month_s = midnight_unix_s(today.replace(day=1), site.zone)
    history = load_history(site.history_path, month_s - DAY_S, site.zone)
    energy_kwh = history_energy_kwh(site.history_path, site.zone)
    shown = _record(site, _with_plan(history, plan, now_unix_s), today, _DAYS_SHOWN)
    planned = plan and _record(
        site, _with_plan(None, plan, plan.timeline.start_unix_s), today, _DAYS_SHOWN
    )
    intents = intents_of(site, planned.dispatch) if planned else []
    return Digest(
        made_unix_s=now_unix_s,
        schedule_id=plan.schedule_id if plan else None,
        intents=intents,
        steps=[*intents, *machine_steps(site, plan)] if plan else [],
        shortfalls=shortfalls_of(plan) if plan else [],
        saved_today=_saved(_record(site, history, today, 1)),
        saved_this_month=_saved(_record(site, history, today.replace(day=1), today.day)),
        energy_kwh=energy_kwh and {name: round(kwh, 3) for name, kwh in energy_kwh.items()},
        charts=msgspec.Raw(msgspec.json.encode(shown and chart_data(shown))),
        credits=feed_credits(site),
        warnings=list(history.warnings) if history else [],
    )


def _record(site: Site, history: History | None, first_day: date, days: int) -> Record | None:
    span = Timeline.of_days(first_day, days, STEP_S, site.zone)
    starts_s = history.start_unix_s if history else np.zeros(0)
    inside = (starts_s >= midnight_unix_s(first_day, site.zone)) & (starts_s < span.end_unix_s)
    return (
        of_history(site, history, first_day, days, fetch=False)
        if history and inside.any()
        else None
    )


def _with_plan(history: History | None, plan: RunningPlan | None, now_unix_s: int) -> History:
    """The plan as rows of history, from where the log ends. Only powers and the level are kept."""
    first_unix_s = now_unix_s // STEP_S * STEP_S
    starts_s = np.zeros(0, np.int64)
    columns = {name: np.zeros(0) for name in (*PLANNED, "level", "covered_s")}
    if history:
        past = history.start_unix_s < first_unix_s
        starts_s = history.start_unix_s[past]
        columns = {name: history.columns[name][past] for name in columns}
    if plan:
        ahead_s = np.arange(first_unix_s, plan.timeline.end_unix_s, STEP_S)
        ahead_s = ahead_s[ahead_s + STEP_S > plan.timeline.start_unix_s]
        ahead = _by_quarter(plan, ahead_s) | {"covered_s": np.full(len(ahead_s), STEP_S)}
        starts_s = np.append(starts_s, ahead_s)
        columns = {name: np.append(values, ahead[name]) for name, values in columns.items()}
    unknown = dict.fromkeys(NUMBERS, np.full(len(starts_s), np.nan))
    began_s = min(history.span_unix_s[0], first_unix_s) if history else None
    whole_span_s = (began_s, first_unix_s) if began_s else None
    return History(starts_s, unknown | columns, whole_span_unix_s=whole_span_s)


def _by_quarter(plan: RunningPlan, starts_s: Ints) -> dict[str, Floats]:
    quarters = {"level": np.array([plan.level_at(start_s + STEP_S) for start_s in starts_s])}
    for name in PLANNED:
        quarters[name] = plan.timeline.means_over(plan.columns[name], starts_s, STEP_S)
    return quarters


def _saved(record: Record | None) -> Saved | None:
    if not (record and (savings := savings_in(record))):
        return None
    promised = promised_in(record)
    return Saved(
        by_control=round(savings.planning_saving, 4),
        by_plant=None if savings.saving is None else round(savings.saving, 4),
        cost=round(savings.cost, 4),
        hours=int(record.seen.sum()) * STEP_S / 3600,
        promised=msgspec.structs.asdict(promised) if promised else None,
    )
