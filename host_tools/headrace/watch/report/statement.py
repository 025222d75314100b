"""Each month's bill from the supplier, line by line, to hold against the paper one."""

from collections.abc import Iterator
from itertools import pairwise

import msgspec
import numpy as np

from headrace.common.timeline import Floats, Ints
from headrace.describe.site import Site
from headrace.describe.site.grid import Grid
from headrace.plan import accounts, month
from headrace.plan.dispatch import Dispatch
from headrace.watch.report.record import Record

_LEAST_KWH = 0.05
_LEAST_MONEY = 0.005


class Line(msgspec.Struct, frozen=True):
    """An amount below zero is a credit."""

    label: str
    quantity: float
    unit: str
    amount: float

    @property
    def price(self) -> float:
        """The mean, where it changed."""
        return self.amount / self.quantity if self.quantity else 0.0


class Statement(msgspec.Struct, frozen=True):
    title: str
    lines: list[Line]
    notes: list[str]

    @property
    def total(self) -> float:
        return sum(each.amount for each in self.lines)


def statements_of(record: Record) -> list[Statement]:
    """One for each calendar month, of as much of it as the record holds."""
    site, whole = record.site, record.dispatch
    if not (site.grid and record.priced):
        return []
    found = []
    for first, end in pairwise(whole.conditions.timeline.month_edges()):
        done = whole.part(first, end - first)
        lines = [
            *_purchases(site, site.grid, done),
            *_charges(site, done),
            *_sales(site, site.grid, done),
        ]
        lines = [
            each
            for each in lines
            if abs(each.quantity) >= _LEAST_KWH or abs(each.amount) >= _LEAST_MONEY
        ]
        unseen_h = float((~record.seen[first:end]).sum()) * done.conditions.timeline.step_h
        title = f"{done.conditions.timeline.local_time(0):%B %Y}"
        found.append(Statement(title, lines, list(_notes(done, unseen_h))))
    return found


def _periods(grid: Grid, done: Dispatch) -> Iterator[tuple[str, Ints]]:
    """The words that name each period of the tariff, and its slots."""
    timeline = done.conditions.timeline
    names, periods = [""], np.zeros(timeline.slots, np.int64)
    if grid.tariff and len(grid.tariff.period_names) > 1:
        names = [f", {name.replace('_', ' ')}" for name in grid.tariff.period_names]
        periods = grid.tariff.periods(timeline.wall_s() + timeline.step_s // 2)
    for number, name in enumerate(names):
        yield name, np.flatnonzero(periods == number)


def _energy_line(label: str, energy_kwh: Floats, price: Floats | float) -> Line:
    return Line(label, float(energy_kwh.sum()), "kWh", float((energy_kwh * price).sum()))


def _purchases(site: Site, grid: Grid, done: Dispatch) -> Iterator[Line]:
    given = done.conditions
    bought_kwh = done.import_kw * given.timeline.step_h
    adders = (grid.tariff and grid.tariff.adders) or {}
    for name, slots in _periods(grid, done):
        price = given.buy_price[slots] - sum(adders.values())
        yield _energy_line(f"Energy bought{name}", bought_kwh[slots], price)
    for name, adder in adders.items():
        yield _energy_line(name.replace("_", " ").capitalize(), bought_kwh, adder)
    above_kwh = month.block_kwh(site, given, done.import_kw, done.start_totals)
    for block, energy_kwh in zip(site.terms.block_adders, above_kwh, strict=True):
        yield _energy_line(f"Added above {block.above_kwh:,g} kWh", energy_kwh, block.price)


def _charges(site: Site, done: Dispatch) -> Iterator[Line]:
    given = done.conditions
    if price := site.demand_price_per_kw:
        amount = float(accounts.demand_costs(site, given, done.import_kw, done.start_peak_kw).sum())
        above = f", above the earlier {done.start_peak_kw:,.2f} kW" * (done.start_peak_kw > 0)
        yield Line(f"Demand charge{above}", amount / price, "kW", amount)
    if price := site.terms.fixed_per_day:
        amount = accounts.fixed_cost(site, given.timeline)
        yield Line("Fixed charges", amount / price, "days", amount)


def _sales(site: Site, grid: Grid, done: Dispatch) -> Iterator[Line]:
    given = done.conditions
    sold_kwh = done.export_kw * given.timeline.step_h
    for name, slots in _periods(grid, done):
        yield _energy_line(f"Energy sold{name}", sold_kwh[slots], -given.sell_price[slots])
    if not site.terms.is_capped:
        return
    lost = month.lost_credit(site, given, done.import_kw, done.export_kw, done.start_totals)
    for account in month.cap_accounts(given, done.start_totals):
        over_kwh = account.over_kwh(done.import_kw, done.export_kw, given.timeline.step_h)
        name = f", {grid.cap_periods[account.period].replace('_', ' ')}".rstrip(", ")
        more_kwh = float(over_kwh[-1] - over_kwh[0])
        label = "Sold beyond the cap" if more_kwh >= 0 else "Earlier sales now credited"
        yield Line(label + name, abs(more_kwh), "kWh", float(lost[account.slots].sum()))


def _notes(done: Dispatch, unseen_h: float) -> Iterator[str]:
    timeline = done.conditions.timeline
    around = timeline.part(-1, timeline.slots + 2).months()
    if around[-1] < 2:
        first, last = timeline.local_time(0), timeline.local_time(timeline.slots - 1)
        days = f"{first.day} to " * (first.day != last.day) + f"{last.day} {last:%B}"
        yield f"This is only what {days} added to the month's bill."
    if unseen_h:
        yield f"The energy of {unseen_h:,g} hours is missing, as the log has no readings for them."
