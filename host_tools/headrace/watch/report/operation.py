"""The report of a plant's days: its totals, charts, bill, starts, alarms and actions."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from headrace.common.explain import alarm_sentences
from headrace.describe.by_slot.feed_updates import feed_credits
from headrace.describe.site import Site
from headrace.plan import accounts
from headrace.plan.savings import Savings
from headrace.plan.water import NOTICEABLE_M3, amounts_m3, m3_text, short_m3
from headrace.watch.report.actions import UNSEEN, actions, amounts, causes_of, reasons_as_traded
from headrace.watch.report.bills import baseline_name, bills_of
from headrace.watch.report.charts import chart_data, day_edges
from headrace.watch.report.html import Tile, money, write_page
from headrace.watch.report.record import Record
from headrace.watch.report.statement import statements_of


def write_operation(path: Path, record: Record) -> None:
    site = record.site
    bills = bills_of(record)
    days = list(_days(record))
    first, last = days[0]["date"], days[-1]["date"]
    tariff = site.grid.tariff if site.grid else None
    notes = [
        *record.notes,
        *([tariff.note] if tariff and tariff.note else []),
        *feed_credits(site),
        f"Times are those of {site.timezone}.",
    ]
    write_page(
        path,
        "operation.html",
        name=site.name,
        heading=record.heading,
        period=first if first == last else f"{first} to {last}",
        tiles=[*(_money_tiles(site, bills.savings) if bills else []), *_energy_tiles(record)],
        warnings=list(dict.fromkeys(record.warnings)),
        alarms=list(_alarms(record)),
        is_plan=record.is_plan,
        bills=bills,
        statements=statements_of(record),
        money=money,
        currency=site.currency,
        machines=list(_machines(record)),
        measured_curves=record.water_check.curves,
        days=days,
        notes=[note for note in dict.fromkeys(notes) if note not in record.warnings],
        data=chart_data(record),
    )


def _figure(amount: float, unit: str, decimals: int = 1) -> str:
    """Short enough for a tile."""
    return money(amount, unit, decimals if abs(amount) < 1000 else 0)


def _money_tiles(site: Site, savings: Savings) -> Iterator[Tile]:
    def figure(amount: float) -> str:
        return _figure(amount, site.currency, 2)

    cost, saving, added = savings.settled_cost, savings.saving or 0.0, savings.planning_saving
    earns = cost < -0.005
    remark = "sales less all costs" if earns else "energy, fuel and wear"
    if figure(savings.cost) != figure(cost):
        remark = f"at an equal store level; billed {figure(savings.cost)}"
    yield Tile("Earnings" if earns else "Cost", figure(abs(cost)), remark)

    baseline = savings.served_baseline_cost or 0.0
    share = f"{abs(saving) / baseline:.0%} " if baseline > 0.005 else ""
    remark = f"{share}against the {baseline_name(site).lower()}"
    yield Tile("Saving" if saving > -0.005 else "Extra cost", figure(abs(saving)), remark)

    unplanned = saving - added
    remark = f"the plant by itself {'saves' if unplanned > -0.005 else 'loses'}"
    label = "Planning adds" if added > -0.005 else "Planning costs"
    yield Tile(label, figure(abs(added)), f"{remark} {figure(abs(unplanned))}")
    if site.demand_price_per_kw:
        remark = f"{figure(savings.demand_cost)} of demand charge"
        yield Tile("Peak import", _figure(savings.peak_import_kw, "kW", 2), remark)


def _energy_tiles(record: Record) -> Iterator[Tile]:
    done = record.dispatch
    step_h = done.conditions.timeline.step_h
    unserved_kwh = done.unserved_kw.sum() * step_h
    remark = f"{unserved_kwh:,.1f} kWh not served" if unserved_kwh >= 0.05 else ""
    load_kwh = (done.conditions.load_kw + done.flexible_kw).sum() * step_h
    own_kwh = done.source_kw.sum() * step_h
    yield Tile(
        "Load",
        _figure(load_kwh, "kWh"),
        remark or f"own sources gave {_figure(own_kwh, 'kWh')}",
        bool(remark),
    )
    if record.site.grid:
        bought_kwh, sold_kwh = done.import_kw.sum() * step_h, done.export_kw.sum() * step_h
        yield Tile("Bought", _figure(bought_kwh, "kWh"), f"and {_figure(sold_kwh, 'kWh')} sold")
    if flexible_kwh := done.flexible_kw.sum() * step_h:
        yield Tile("Flexible loads", _figure(flexible_kwh, "kWh"), "as part of that load")
    seen = (record.stretch(first, end) for first, end in accounts.runs(record.seen))
    if water := [(word, m3_text(m3)) for word, m3 in amounts_m3(record.site, *seen)]:
        remark = ", ".join(f"{text} {word}" for word, text in water[1:])
        yield Tile("Water pumped up", water[0][1], remark, short_m3(done) >= NOTICEABLE_M3)
    if record.site.diesel:
        diesel_kwh = done.diesel_kw.sum() * step_h
        yield Tile("Fuel", _figure(done.fuel_litres.sum(), "litres"), f"for {diesel_kwh:,.1f} kWh")


def _machines(record: Record) -> Iterator[tuple[str, str, str]]:
    site, done = record.site, record.dispatch
    machines = {"diesel": site.diesel.machine} if site.diesel else {}
    if site.storage:
        machines = {"charge": site.storage.charge, "discharge": site.storage.discharge, **machines}
    for key, machine in machines.items():
        if not machine.rated_kw:
            continue
        kwh = getattr(done, f"{key}_kw").sum() * done.conditions.timeline.step_h
        yield machine.name.capitalize(), f"{record.starts[key]:,}", f"{kwh:,.1f}"
    for load, power_kw in zip(site.flexible, done.flexible, strict=False):
        kwh = power_kw.sum() * done.conditions.timeline.step_h
        yield f"Flexible {load.name}", f"{accounts.starts(power_kw > 0).sum():,}", f"{kwh:,.1f}"
    for name, kwh in record.logged_loads_kwh.items():
        yield f"Flexible {name}", "", f"{kwh:,.1f}"


def _alarms(record: Record) -> Iterator[tuple[str, str]]:
    """Each kind of alarm that was raised, and when."""
    timeline = record.dispatch.conditions.timeline
    raised = int(np.bitwise_or.reduce(record.alarms))
    for bit in (1 << index for index in range(raised.bit_length()) if raised >> index & 1):
        spells = accounts.runs(record.alarms & bit > 0)
        first, last = (timeline.local_time(slot) for slot in (spells[0][0], spells[-1][1]))
        times = "Once" if len(spells) == 1 else f"{len(spells):,} times"
        when = f"{times} between {first.day} {first:%b %H:%M} and {last.day} {last:%b %H:%M}"
        yield when, alarm_sentences(bit)[0]


def _days(record: Record) -> Iterator[dict[str, Any]]:
    site, timeline = record.site, record.dispatch.conditions.timeline
    codes = np.where(record.seen, reasons_as_traded(record.dispatch, record.reasons), UNSEEN)
    causes = causes_of(site, record.dispatch, codes)
    has_bill = record.priced and (site.grid or site.diesel)
    for first, last in pairwise(day_edges(timeline)):
        day, start = record.dispatch.part(first, last - first), timeline.local_time(first)
        yield {
            "date": f"{start:%A} {start.day} {start:%B %Y}",
            "short_date": f"{start:%a} {start.day} {start:%b}",
            "cost": money(accounts.cost(site, day), site.currency) if has_bill else "",
            "amounts": amounts(day),
            "actions": list(actions(site, day, codes[first:last], causes[first:last])),
        }
