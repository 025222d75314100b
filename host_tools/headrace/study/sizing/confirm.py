"""A design's year again, run by the firmware's own controller with no sight of the future."""

from math import ceil

import msgspec
import numpy as np
from msgspec.structs import replace

from headrace.common.timeline import DAY_S
from headrace.describe.site import Site
from headrace.plan.accounts import runs
from headrace.plan.dispatch import Dispatch
from headrace.plan.savings import settled_cost, unserved_kwh, with_no_planning
from headrace.study.simulation import Disturbances, simulate
from headrace.study.simulation.truth import Truth
from headrace.study.sizing.design import Design, design_of, totals_of
from headrace.study.sizing.study import Study, Units

_LONGEST_STRETCH_S = 92 * DAY_S
_TICK_S = 60  # even where a file has a row a second


class ClosedLoop(msgspec.Struct, frozen=True):
    """The controller beside the optimiser, in settled costs, over the days of the files."""

    days: float
    energy_cost: float
    planned_energy_cost: float
    difference: float  # the controller's cost less the optimiser's
    unserved_kwh: float
    planned_unserved_kwh: float
    fuel_litres: float


class Emulated(msgspec.Struct, frozen=True):
    """One design under the real controller, beside what the optimiser made of it."""

    units: Units
    design: Design
    estimate: Design
    closed_loop: ClosedLoop
    planned: list[Dispatch]
    actual: list[Dispatch]

    @property
    def optimism(self) -> float:
        """By how much the optimiser understated the net present cost."""
        return self.design.net_present_cost - self.estimate.net_present_cost


def stretches(study: Study, year: Dispatch) -> list[Dispatch]:
    """The recorded parts of the year, in quarters at most, so that they can run side by side."""
    step_s, parts = year.conditions.timeline.step_s, []
    months = np.array(year.conditions.timeline.month_edges())
    for first, end in runs(study.recorded):
        if (span_s := (end - first) * step_s) >= DAY_S:
            edges = np.linspace(first, end, ceil(span_s / _LONGEST_STRETCH_S) + 1).astype(int)
            if study.site.terms.go_by_the_month:  # a month is billed whole
                edges[1:-1] = months[np.abs(months - edges[1:-1, None]).argmin(axis=1)]
            parts += [
                year.part(int(a), int(n)) for a, n in zip(edges, np.diff(edges), strict=False)
            ]
    return parts


def run_stretch(site: Site, planned: Dispatch) -> Dispatch:
    """Starts from the level that the optimiser had there."""
    if site.storage:
        store = replace(site.storage, initial_level=planned.start_level, final_level=None)
        site = replace(site, storage=store)
    if site.grid:
        bought_kwh, balance_kwh = (
            planned.start_totals.bought_kwh,
            planned.start_totals.balance_kwh(0),
        )
        grid = replace(
            site.grid,
            peak_so_far_kw=planned.start_peak_kw,
            bought_so_far_kwh=bought_kwh,
            sold_so_far_kwh=bought_kwh - balance_kwh,
        )
        site = replace(site, grid=grid)
    return simulate(site, planned.conditions.timeline, site.control.rules, tick_s=_TICK_S).dispatch


def unplanned_stretch(site: Site, actual: Dispatch) -> Dispatch:
    truth = Truth(site, actual.conditions.timeline, Disturbances())
    return with_no_planning(site, actual, truth.within_slots())


def emulated(study: Study, units: Units, year: Dispatch, actual: list[Dispatch]) -> Emulated:
    """`actual` is each of the year's `stretches` under the controller.

    Where the files cover only part of the year, the rest is taken to go as that part did.
    """
    planned = stretches(study, year)
    loop = compare(study.sized(units), planned, actual)
    scale = len(year.level) / sum(len(each.level) for each in planned)
    estimate = totals_of(study, units, year)
    totals = dict(estimate)
    for sign, parts in ((scale, actual), (-scale, planned)):
        for part in parts:
            for name, amount in totals_of(study, units, part).items():
                totals[name] += sign * amount
    totals["energy_cost"] = estimate["energy_cost"] + scale * loop.difference
    design, estimated = (design_of(study, units, each) for each in (totals, estimate))
    return Emulated(units, design, estimated, loop, planned, actual)


def compare(site: Site, planned: list[Dispatch], actual: list[Dispatch]) -> ClosedLoop:
    step_h = planned[0].conditions.timeline.step_h
    actual_cost, planned_cost = (
        sum(settled_cost(site, part) for part in each) for each in (actual, planned)
    )
    return ClosedLoop(
        days=sum(len(each.level) for each in planned) * step_h / 24,
        energy_cost=actual_cost,
        planned_energy_cost=planned_cost,
        difference=actual_cost - planned_cost,
        unserved_kwh=sum(map(unserved_kwh, actual)),
        planned_unserved_kwh=sum(map(unserved_kwh, planned)),
        fuel_litres=float(sum(each.fuel_litres.sum() for each in actual)),
    )
