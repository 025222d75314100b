"""The result of sizing: as a table for people, and as JSON for scripts."""

import textwrap
from collections.abc import Callable, Iterator
from typing import Any

import msgspec

from headrace.plan.savings import savings_sentences
from headrace.study.sizing.design import Design
from headrace.study.sizing.findings import Findings
from headrace.study.sizing.money import annuity_factor

_LINE_WIDTH = 100


def summary_json(found: Findings) -> dict[str, Any]:
    study = found.study
    return {
        "years": study.economics.years,
        "discount_rate": study.economics.discount_rate,
        "currency": study.site.currency,
        "first_day": study.conditions.timeline.local_time(0).date().isoformat(),
        "baseline_cost": found.baseline_cost,
        "saving": found.designs[0].saving,
        "standing_saving": found.standing and found.standing.saving,
        "self_consumption_cost": found.savings and found.savings.self_consumption_cost,
        "planning_saving": found.savings and found.savings.planning_saving,
        "ranked_by": "emulator" if found.emulated else "optimiser",
        "best": msgspec.to_builtins(found.designs[0]),
        "runners_up": msgspec.to_builtins(found.designs[1:]),
        "closed_loop": msgspec.to_builtins(found.closed_loop),
        "dropped": msgspec.to_builtins(found.dropped),
        "candidates": found.candidates,
        "warnings": found.warnings,
    }


def table_rows(found: Findings) -> list[list[str]]:
    """A header, then a row for each figure, with a column for each of the best few."""
    designs, site = found.designs, found.study.site

    def row(label: str, form: str, value: Callable[[Design], float | None]) -> list[str]:
        return [
            label,
            *("-" if (v := value(each)) is None else format(v, form) for each in designs),
        ]

    machines = dict.fromkeys(name for each in designs for name in each.machine_hours)
    return [
        ["", "Best", *(f"No. {place}" for place in range(2, len(designs) + 1))],
        *([name, *(str(each.units[name]) for each in designs)] for name in designs[0].units),
        row("Capital", ",.0f", lambda d: d.capital_cost),
        row("Operating cost a year", ",.0f", lambda d: d.operating_cost),
        row("Net present cost", ",.0f", lambda d: d.net_present_cost),
        row("Cost of a kWh", ",.3f", lambda d: d.cost_of_energy),
        row("Payback, years", ",.1f", lambda d: d.payback_years),
        row("Unserved, kWh a year", ",.0f", lambda d: d.unserved_kwh),
        row("Excess, kWh a year", ",.0f", lambda d: d.excess_kwh),
        *[row("Fuel, litres a year", ",.0f", lambda d: d.fuel_litres)] * bool(site.diesel),
        row("Storage autonomy, hours", ",.1f", lambda d: d.autonomy_hours),
        *(
            [
                f"{name.capitalize()}, hours a year",
                *(f"{each.machine_hours.get(name, 0):,.0f}" for each in designs),
            ]
            for name in machines
        ),
    ]


def heading(found: Findings) -> str:
    site, economics = found.study.site, found.study.economics
    return (
        f"The best of {found.candidates:,} plants, over {economics.years} years at "
        f"{100 * economics.discount_rate:g} %" + f", in {site.currency}" * bool(site.currency)
    )


def remarks(found: Findings) -> Iterator[str]:
    """The comparisons with no plant and with no planning, and whose figures these are."""
    study = found.study
    annuity = annuity_factor(study.economics)
    if found.baseline_cost is not None:
        yield (
            f"The {'grid' if study.site.grid else 'diesel'} alone costs {found.baseline_cost:,.0f} "
            f"a year, a net present cost of {found.baseline_cost * annuity:,.0f}."
        )
    if found.standing and found.standing.saving is not None:
        yield (
            f"What the site already has saves {found.standing.saving:,.0f} a year. A payback "
            "counts only what the parts that are bought add to that."
        )
    for each in found.dropped:
        plant = ", ".join(f"{count} of {name}" for name, count in each.units.items())
        yield f"The plant with {plant} is left out, because {each.reason}."
    if savings := found.savings:
        first, *rest = savings_sentences(savings, study.site.currency, decimals=0)
        lead = "On a year's energy" + " with perfect foresight" * (not found.closed_loop)
        yield " ".join([f"{lead}, {first[0].lower()}{first[1:]}", *rest])
    if not (loop := found.closed_loop):
        yield (
            "These are the optimiser's figures, with the whole year known ahead and machines that "
            "switch at any moment. A real plant costs more, above all one with a diesel set."
        )
        return
    yield (
        f"These are the figures of the real controller, which ran the {len(found.emulated)} most "
        f"promising for {loop.days:.0f} days. In those days the best one's energy cost "
        f"{loop.energy_cost:,.0f}, where the optimiser's foresight gave "
        f"{loop.planned_energy_cost:,.0f}."
    )


def summary_text(found: Findings) -> str:
    rows = table_rows(found)
    label_width = max(len(row[0]) for row in rows)
    width = max(len(cell) for row in rows for cell in row[1:]) + 2
    table = [f"  {row[0]:{label_width}}" + "".join(c.rjust(width) for c in row[1:]) for row in rows]
    said = [textwrap.fill(each, _LINE_WIDTH) for each in remarks(found)]
    return "\n".join([found.study.site.name, heading(found), "", *table, "", *said])
