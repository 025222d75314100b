"""Runs in brief: as JSON for scripts, and as a table with a few sentences."""

from collections.abc import Iterator
from typing import Any

from headrace.common.explain import alarm_names
from headrace.describe.conditions import PlantState
from headrace.describe.site import Site
from headrace.plan import accounts
from headrace.plan.savings import Savings, money_text, savings_of, savings_sentences
from headrace.study.simulation.compare import SHED_WEIGHT
from headrace.study.simulation.run import Run

_LEAST_KWH = 0.05


def run_savings(site: Site, run: Run, unplanned: Run | None = None) -> Savings:
    """`unplanned` is the run `without_planning`. Left out, that is worked out by the slot."""
    return savings_of(site, run.dispatch, unplanned=[unplanned.dispatch] if unplanned else ())


def figures(site: Site, run: Run, unplanned: Run | None = None) -> dict[str, Any]:
    """One run's results. Costs are in the site's currency."""
    dispatch = run.dispatch
    return {
        "controller": run.controller,
        **run_savings(site, run, unplanned).as_json(),
        "baseline_cost": accounts.baseline_cost(
            site, dispatch.conditions, None, dispatch.start_peak_kw, dispatch.start_totals
        ),
        "flexible_short_kwh": accounts.flexible_short_kwh(site, dispatch, PlantState(0)),
        "currency": site.currency,
        "fuel_litres": float(dispatch.fuel_litres.sum()),
        "final_level": float(dispatch.level[-1]),
        "slots": dispatch.conditions.timeline.slots,
        "starts": run.starts,
        "alarms": alarm_names(run.all_alarms),
    }


def table(site: Site, rows: list[dict[str, Any]]) -> str:
    """A line for each of `figures`' results, with only the columns that the site has."""
    shedding = _shedding(rows)
    title = "settled cost" if site.storage else "cost"
    columns = {
        "controller": [row["controller"] + " *" * (row in shedding) for row in rows],
        f"{title}, {site.currency}".rstrip(", "): [
            money_text(row["settled_cost"], "") for row in rows
        ],
    }
    if rows[0]["saving"] is not None:
        columns["saving"] = [money_text(row["saving"], "") for row in rows]
    if all(row.get("share_of_perfect") is not None for row in rows):
        columns["share of perfect"] = [f"{row['share_of_perfect']:.1%}" for row in rows]
    if site.diesel:
        columns["fuel, L"] = [f"{row['fuel_litres']:,.1f}" for row in rows]
    columns["unserved, kWh"] = [f"{row['unserved_kwh']:,.2f}" for row in rows]
    if site.flexible:
        columns["needs unmet, kWh"] = [f"{row['flexible_short_kwh']:,.2f}" for row in rows]
    if site.storage and site.storage.has_flows:
        columns["water short, m³"] = [f"{row['water_short_m3']:,.1f}" for row in rows]
        columns["spilt, m³"] = [f"{row['spilt_m3']:,.1f}" for row in rows]
    if site.demand_price_per_kw:
        columns["peak, kW"] = [f"{row['peak_import_kw']:,.2f}" for row in rows]
    if site.storage:
        columns["end level"] = [f"{row['final_level']:.0%}" for row in rows]
    columns["starts"] = [str(sum(row["starts"].values())) for row in rows]

    cells = [[title, *values] for title, values in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    lines = [
        f"  {name:{widths[0]}}"
        + "".join(f"  {c:>{w}}" for c, w in zip(rest, widths[1:], strict=True))
        for name, *rest in zip(*cells, strict=True)
    ]
    if shedding:
        lines.append("  * sheds more load than the others, so its cost buys less.")
    if shedding and "share of perfect" in columns:
        lines.append(f"    In the share, a kWh shed costs {SHED_WEIGHT} times the dearest price.")
    return "\n".join(lines)


def remarks(site: Site, run: Run, unplanned: Run | None = None) -> Iterator[str]:
    """The run beside no plant at all, and beside the same plant with no planning."""
    savings, currency = run_savings(site, run, unplanned), site.currency
    if savings.is_settled_apart:
        yield (
            f"Under {run.controller}, the bill is {money_text(savings.cost, currency)}. The "
            f"settled cost allows for the store's ending at {run.dispatch.level[-1]:.0%}, from "
            f"{run.dispatch.start_level:.0%}."
        )
    unplanned_text = money_text(savings.self_consumption_cost, currency)
    if (baseline := savings.served_baseline_cost) is not None:
        yield (
            f"The load served would cost {money_text(baseline, currency)} on the "
            f"{'grid' if site.grid else 'diesel'} alone, and {unplanned_text} with no planning."
        )
    yield from savings_sentences(savings, currency)


def _shedding(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Those that serve noticeably less than the best of them."""
    least_kwh = min(row["unserved_kwh"] for row in rows)
    return [row for row in rows if row["unserved_kwh"] >= least_kwh + _LEAST_KWH]
