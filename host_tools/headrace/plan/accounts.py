"""The book-keeping of a plan or of a run: its bill, the bill without the plant, and its flows."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import DAY_S, Floats, Timeline
from headrace.describe.conditions import Conditions, MonthTotals, PlantState
from headrace.describe.site import Site
from headrace.plan.dispatch import Dispatch
from headrace.plan.month import month_costs
from headrace.plan.needs import Need, needs
from headrace.plan.parts import parts_of
from headrace.plan.timers import timers_kw, with_loads
from headrace.plan.water import pumping_on_demand_kw

_NEW_MONTH = MonthTotals()
_NOTICEABLE_SHARE = 1e-3  # of a need


def slot_costs(site: Site, dispatch: Dispatch) -> Floats:
    """Energy bought less energy sold, plus wear, fuel, diesel starts and the month's charges."""
    given = dispatch.conditions
    parts = parts_of(site, given)
    costs: Floats = parts.bought.price * dispatch.import_kw + parts.sold.price * dispatch.export_kw
    if site.storage:
        costs += parts.store.charge.price * dispatch.charge_kw
        costs += parts.store.discharge.price * dispatch.discharge_kw
    costs *= given.timeline.step_h
    if site.diesel:
        costs += site.diesel.fuel_price * dispatch.fuel_litres
        costs += site.diesel.start_cost * dispatch.diesel_starts
    costs += month_costs(site, given, dispatch.import_kw, dispatch.export_kw, dispatch.start_totals)
    return costs + demand_costs(site, given, dispatch.import_kw, dispatch.start_peak_kw)


def demand_costs(site: Site, given: Conditions, import_kw: Floats, start_peak_kw: float) -> Floats:
    """The demand charge, booked in the slots that raise their month's peak."""
    timeline, import_kw = given.timeline, import_kw * given.in_demand_hours
    costs = np.zeros(timeline.slots)
    if not (site.grid and site.demand_price_per_kw):
        return costs
    if site.grid.demand_interval_s > timeline.step_s:
        intervals = timeline.wall_s() // site.grid.demand_interval_s
        intervals = np.cumsum(np.diff(intervals, prepend=intervals[0]) != 0)
        import_kw = (np.bincount(intervals, import_kw) / np.bincount(intervals))[intervals]
    months = timeline.months()
    for month in range(months[-1] + 1):
        so_far_kw = 0.0 if month else start_peak_kw
        peaks_kw = np.maximum.accumulate(np.append(so_far_kw, import_kw[months == month]))
        costs[months == month] = site.demand_price_per_kw * np.diff(peaks_kw)
    return costs


def cost(site: Site, dispatch: Dispatch) -> float:
    """The whole period's bill. Unserved load has no price in it, and fixed charges are apart."""
    return float(slot_costs(site, dispatch).sum())


def fixed_cost(site: Site, timeline: Timeline) -> float:
    """The fixed charges. A part of a local day pays its share of them."""
    first_s, end_s = timeline.part(0, timeline.slots + 1).wall_s()[[0, -1]]
    return float(site.terms.fixed_per_day * (end_s - first_s) / DAY_S)


def shortfalls(site: Site, dispatch: Dispatch, start: PlantState) -> list[list[tuple[Need, float]]]:
    """For each flexible load, the needs that fall due unmet, and the kWh that each lacks."""
    timeline, found = dispatch.conditions.timeline, []
    for number, power_kw in enumerate(dispatch.flexible):
        lacking = (
            (need, need.kwh - float(power_kw[need.counted].sum()) * timeline.step_h)
            for need in needs(site.flexible[number], timeline, start.of_flexible(number))
            if need.is_due
        )
        found.append([(need, kwh) for need, kwh in lacking if kwh > need.kwh * _NOTICEABLE_SHARE])
    return found


def flexible_short_kwh(site: Site, dispatch: Dispatch, start: PlantState) -> float:
    return float(sum(kwh for each in shortfalls(site, dispatch, start) for _, kwh in each))


def baseline_cost(
    site: Site,
    conditions: Conditions,
    flexible: tuple[Floats, ...] | None = None,
    start_peak_kw: float = 0.0,
    start_totals: MonthTotals = _NEW_MONTH,
) -> float | None:
    """The same load on the grid alone, or off grid on the diesel alone, however large it is.

    The flexible loads are on timers, for their needs or for the energy that they had. A dam's draw
    is pumped as it is drawn.
    """
    no_sources = msgspec.structs.replace(conditions, available_kw=0 * conditions.available_kw)
    load_kw = with_loads(conditions, timers_kw(site, no_sources, flexible, start_peak_kw)).load_kw
    load_kw, step_h = load_kw + pumping_on_demand_kw(site, conditions), conditions.timeline.step_h
    if site.grid:
        costs = conditions.buy_price * load_kw * step_h
        costs += demand_costs(site, conditions, load_kw, start_peak_kw)
        # A site with no plant has sold nothing, so its purchases free no credit.
        bought = MonthTotals(start_totals.bought_kwh)
        return float((costs + month_costs(site, conditions, load_kw, 0 * load_kw, bought)).sum())
    if not site.diesel:
        return None
    diesel_kw = np.where(load_kw > 0, np.maximum(load_kw, site.diesel.min_kw), 0.0)
    litres = site.diesel.litres_per_hour(diesel_kw).sum() * step_h
    return float(
        litres * site.diesel.fuel_price + starts(diesel_kw > 0).sum() * site.diesel.start_cost
    )


def starts(running: NDArray[np.bool_], was_running: bool = False) -> NDArray[np.bool_]:
    """The slots in which a machine starts."""
    before: NDArray[np.bool_] = np.append(was_running, running[:-1])
    return running & ~before


def runs(running: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Each unbroken stretch, as its first slot and the slot after its last."""
    edges = np.flatnonzero(np.diff(running, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def flows(dispatch: Dispatch) -> dict[str, Floats]:
    """The seven named flows in kW, then the diesel's two.

    The diesel's power, which may not be sold, is booked first. The rest of the load is served from
    the sources, then the store, then the grid.
    """
    load_kw = np.maximum(dispatch.conditions.load_kw - dispatch.unserved_kw, 0.0)
    load_kw += dispatch.flexible_kw
    diesel_kw = np.maximum(dispatch.diesel_kw - dispatch.dump_kw, 0.0)
    diesel_to_load = np.minimum(diesel_kw, load_kw)
    diesel_to_store = np.minimum(diesel_kw - diesel_to_load, dispatch.charge_kw)
    load_kw, charge_kw = load_kw - diesel_to_load, dispatch.charge_kw - diesel_to_store
    p1 = np.minimum(dispatch.source_kw, load_kw)
    p2 = np.minimum(dispatch.discharge_kw, load_kw - p1)
    p3 = np.minimum(dispatch.import_kw, load_kw - p1 - p2)
    p4 = np.minimum(dispatch.source_kw - p1, charge_kw)
    p5 = np.minimum(dispatch.import_kw - p3, charge_kw - p4)
    p6 = np.minimum(dispatch.source_kw - p1 - p4, dispatch.export_kw)
    p7 = np.minimum(dispatch.discharge_kw - p2, dispatch.export_kw - p6)
    return {
        "p1_source_to_load_kw": p1,
        "p2_store_to_load_kw": p2,
        "p3_grid_to_load_kw": p3,
        "p4_source_to_store_kw": p4,
        "p5_grid_to_store_kw": p5,
        "p6_source_to_grid_kw": p6,
        "p7_store_to_grid_kw": p7,
        "diesel_to_load_kw": diesel_to_load,
        "diesel_to_store_kw": diesel_to_store,
    }
