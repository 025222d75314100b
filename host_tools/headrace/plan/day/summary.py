"""A plan in brief: as text for its owner, and as JSON for scripts."""

import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from headrace.common.timeline import DAY_S, Floats
from headrace.describe.site import Site
from headrace.forecast.input_warnings import file_warnings
from headrace.plan.accounts import baseline_cost, flexible_short_kwh, starts
from headrace.plan.day.steps import Outcome
from headrace.plan.dispatch import Dispatch
from headrace.plan.optimiser.concessions import spans_text
from headrace.plan.savings import Savings, money_text, savings_of, savings_sentences
from headrace.plan.water import water_text

_CHART_COLUMNS = 48
_CHART_ROWS = 5
_BLOCKS = " ▁▂▃▄▅▆▇█"
_PLAIN_BLOCKS = " __..::##"  # for a console whose code page lacks them
_MOST_RUNS_SHOWN = 8


def summary_json(outcome: Outcome) -> dict[str, Any]:
    """Costs are in the site's currency. `baseline_cost` is None with no grid and no diesel."""
    site, plan = outcome.site, outcome.dispatch
    timeline = plan.conditions.timeline
    baseline = baseline_cost(site, plan.conditions, None, plan.start_peak_kw, plan.start_totals)
    return {
        **savings_of(site, plan).as_json(),
        "baseline_cost": None if baseline is None else _rounded(baseline),
        "currency": site.currency,
        "fuel_litres": _rounded(plan.fuel_litres.sum()),
        **_energies_kwh(plan),
        "flexible_short_kwh": _rounded(flexible_short_kwh(site, plan, outcome.start)),
        "slots": timeline.slots,
        "start": timeline.local_time(0).isoformat(),
        "end": timeline.local_time(timeline.slots).isoformat(),
        "initial_level": _rounded(plan.start_level),
        "final_level": _rounded(plan.level[-1]),
        "gap": _rounded(outcome.gap),
        "schedule_id": outcome.schedule_id,
        "notes": list(outcome.forecast.notes),
        "warnings": warnings(outcome),
    }


def warnings(outcome: Outcome) -> list[str]:
    """What gave way in the plan, and what had to be mended in the data."""
    return [*outcome.warnings, *file_warnings(outcome.site)]


def summary_text(outcome: Outcome) -> str:
    """The bill, when each machine runs, and a chart of the level. Warnings are not in it."""
    site, timeline = outcome.site, outcome.dispatch.conditions.timeline
    first, last = timeline.local_time(0), timeline.local_time(timeline.slots - 1)
    when = f"{first:%A %d %B %Y}" + f" from {first:%H:%M}" * bool(first.hour or first.minute)
    when += f" to {last:%A %d %B %Y}" * (first.date() != last.date())
    savings = savings_of(site, outcome.dispatch)
    rows = [*_bill(site, savings), *_totals(site, outcome.dispatch, savings), *_machines(outcome)]
    width = max(len(label) for label, _ in rows)
    lines = [f"{site.name}: {when}", "", *(f"  {label:{width}}  {text}" for label, text in rows)]
    lines += ["", *savings_sentences(savings, site.currency)]
    if site.storage:
        lines += ["", *_level_chart(outcome)]
    tariff_note = [site.grid.tariff.note] if site.grid and site.grid.tariff else []
    if notes := [each for each in (*outcome.forecast.notes, *tariff_note) if each]:
        lines += ["", *notes]
    return "\n".join(lines)


def _rounded(value: float) -> float:
    return round(float(value), 8) + 0.0


def _energies_kwh(plan: Dispatch) -> dict[str, float]:
    powers_kw = {
        "load_kwh": plan.conditions.load_kw,
        "flexible_kwh": plan.flexible_kw,
        "import_kwh": plan.import_kw,
        "export_kwh": plan.export_kw,
        "curtailed_kwh": plan.conditions.available_kw - plan.source_kw,
        "unserved_kwh": plan.unserved_kw,
    }
    step_h = plan.conditions.timeline.step_h
    return {name: _rounded(each.sum() * step_h) for name, each in powers_kw.items()}


def _bill(site: Site, savings: Savings) -> Iterator[tuple[str, str]]:
    money = partial(money_text, currency=site.currency)
    yield "Cost", money(savings.cost) + " (you earn more than you pay)" * (savings.cost < -0.005)
    if savings.is_settled_apart:
        left = "fuller" if savings.settled_cost < savings.cost else "emptier"
        yield "Settled cost", f"{money(savings.settled_cost)} (the store ends {left} than it began)"
    yield "No planning", money(savings.self_consumption_cost)
    baseline, saving = savings.served_baseline_cost, savings.saving
    if baseline is not None and saving is not None:
        served = " (for the load that is served)" * (savings.unserved_kwh > 0)
        yield "Grid alone" if site.grid else "Diesel alone", money(baseline) + served
        share = f" ({round(100 * saving / baseline)}%)" if baseline > 0 else ""
        yield "Saving", money(saving) + share


def _totals(site: Site, plan: Dispatch, savings: Savings) -> Iterator[tuple[str, str]]:
    words = ("load", "flexible loads", "bought", "sold", "spilled", "NOT SERVED")
    amounts = zip(words, _energies_kwh(plan).values(), strict=True)
    shown = (f"{word} {kwh:,.1f} kWh" for word, kwh in amounts if kwh or word == "load")
    yield "Energy", ", ".join(shown)
    if site.demand_price_per_kw:
        charge = money_text(savings.demand_cost, site.currency)
        so_far = f"the month's so far is {plan.start_peak_kw:,.2f} kW"
        yield "Peak", f"{savings.peak_import_kw:,.2f} kW, where {so_far}: {charge} of the cost"
    if savings.fixed_cost:
        yield (
            "Fixed charges",
            f"{money_text(savings.fixed_cost, site.currency)} on top of each cost",
        )
    if site.diesel:
        yield "Fuel", f"{plan.fuel_litres.sum():,.1f} litres"


def _machines(outcome: Outcome) -> Iterator[tuple[str, str]]:
    site, plan = outcome.site, outcome.dispatch
    timeline = plan.conditions.timeline
    for machine, state, power_kw in plan.machines(site, outcome.start):
        running = power_kw > 0
        if not machine.rated_kw:
            continue
        if not running.any():
            text = "stays off"
        elif timeline.slots * timeline.step_s > 1.1 * DAY_S:
            count = starts(running, state.running).sum()
            text = f"{running.sum() * timeline.step_h:,.1f} hours, {count} starts"
            text += f": {spans_text(timeline, running, 2)}"
        else:
            text = spans_text(timeline, running, _MOST_RUNS_SHOWN)
        yield machine.name[0].upper() + machine.name[1:], text
    if text := water_text(site, plan):
        yield "Water", text


def _level_chart(outcome: Outcome) -> Iterator[str]:
    plan = outcome.dispatch
    timeline = plan.conditions.timeline
    path: Floats = np.append(plan.start_level, plan.level)
    column_ends = np.linspace(0, timeline.slots, _CHART_COLUMNS + 1)
    levels = np.interp(column_ends[1:], np.arange(len(path)), path)
    yield f"  Level: {path[0]:.0%} at the start, {path[-1]:.0%} at the end"
    eighths = np.round(levels * _CHART_ROWS * 8).astype(int)
    blocks = (
        _BLOCKS if _BLOCKS[1].encode(sys.stdout.encoding or "utf-8", "ignore") else _PLAIN_BLOCKS
    )
    for row in reversed(range(_CHART_ROWS)):
        label = {_CHART_ROWS - 1: "full", 0: "empty"}.get(row, "")
        yield (
            f"  {label:>5} |" + "".join(blocks[n] for n in np.clip(eighths - 8 * row, 0, 8)) + "|"
        )
    days = timeline.slots * timeline.step_s / DAY_S
    form = "%d %b" if days > 6 else "%a %H:%M" if days > 1.1 else "%H:%M"
    marks = (timeline.local_time(timeline.slots * quarter // 4) for quarter in range(5))
    yield " " * 7 + "".join(f"{mark:{form}}".ljust(_CHART_COLUMNS // 4) for mark in marks).rstrip()
