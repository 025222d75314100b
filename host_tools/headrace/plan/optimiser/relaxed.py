"""A quick estimate of a long period: the same program, with machines free to switch at any moment.

It is one LP whatever the plant. For variable machines at ordinary prices it is the exact optimum;
otherwise it costs a little less than any real plan, so it is never sent to a board.
"""

import numpy as np
from msgspec.structs import replace

from headrace.common.errors import HeadraceError
from headrace.describe.conditions import Conditions, MonthTotals, PlantState
from headrace.describe.site import Site
from headrace.plan.dispatch import Dispatch
from headrace.plan.optimiser.plant import PlantModel
from headrace.plan.optimiser.search import Search


def estimate(
    site: Site,
    conditions: Conditions,
    *,
    tidy: bool,
    start: PlantState | None = None,
    final_level: float | None = None,
) -> Dispatch:
    """By default the store starts at `initial_level` and, if the load allows, ends no lower."""
    model = relaxed_model(site, conditions, tidy=tidy, start=start, final_level=final_level)
    dispatch = model.dispatch()
    return replace(dispatch, diesel_starts=np.zeros_like(dispatch.diesel_starts))


def relaxed_model(
    site: Site,
    conditions: Conditions,
    *,
    tidy: bool,
    start: PlantState | None = None,
    final_level: float | None = None,
) -> PlantModel:
    """The solved program behind `estimate`."""
    store, diesel = site.storage, site.diesel
    level = store.initial_level if store else 0.0
    start = start or PlantState(level, peak_kw=0.0, totals=MonthTotals())
    final_level = start.level if final_level is None else final_level
    if store:
        levels = np.clip([start.level, final_level], store.min_level, store.max_level).tolist()
        start, final_level = replace(start, level=levels[0]), levels[1]
        store = replace(
            store,
            charge_min_kw=store.charge_min_kw if store.pump_curve else 0.0,
            charge_min_run_minutes=0.0,
            charge_min_rest_minutes=0.0,
            charge_max_starts_per_day=None,
            discharge_min_kw=store.discharge_min_kw if store.turbine_curve else 0.0,
            discharge_min_run_minutes=0.0,
            discharge_min_rest_minutes=0.0,
            discharge_max_starts_per_day=None,
            dead_time_s=0.0,
        )
    if diesel:
        diesel = replace(
            diesel,
            min_run_minutes=0.0,
            min_rest_minutes=0.0,
            max_starts_per_day=None,
            start_cost=0.0,
        )
    flexible = tuple(
        replace(
            each, min_kw=0.0, min_run_minutes=0.0, min_rest_minutes=0.0, max_starts_per_day=None
        )
        for each in site.flexible
    )
    site = replace(site, storage=store, diesel=diesel, flexible=flexible)
    odd_prices = conditions.buy_price < np.maximum(conditions.sell_price, 0)
    for elastic in (False, True):
        model = PlantModel(
            site,
            conditions,
            start,
            final_level,
            elastic=elastic,
            switched=odd_prices,
            firm_slots=0,
        )
        if Search(np.inf, 0, tidy=tidy).run(model):
            return model
    raise HeadraceError("the solver found no plan. Check the site's sizes and prices.")
