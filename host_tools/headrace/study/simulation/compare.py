"""How much of what a store could earn each controller does earn."""

import msgspec

from headrace.describe.conditions import PlantState
from headrace.describe.site import Site
from headrace.plan import savings
from headrace.plan.dispatch import Dispatch
from headrace.plan.optimiser import solve
from headrace.study.simulation.run import Run

# The lights come before the bill: a kWh shed counts as this many of the dearest that can be had.
SHED_WEIGHT = 10


def settled_cost(site: Site, run: Run) -> float:
    """The run's bill, had the store ended at the level that it started from."""
    return savings.settled_cost(site, run.dispatch)


def shares_of_perfect(site: Site, runs: dict[str, Run]) -> dict[str, float | None]:
    """(idle - cost) / (idle - perfect) for each run; `idle` is the site without its store.

    Costs are settled, and shed load counts in them. None with no store, or one that gains nothing.
    """
    if not site.storage:
        return dict.fromkeys(runs)
    perfect = runs["perfect"].dispatch
    bare = msgspec.structs.replace(site, storage=None, reserve=None)
    foreseen = runs["perfect"].foreseen or perfect.conditions
    start = PlantState(0, totals=perfect.start_totals)
    idle = solve(bare, foreseen, start, final_level=None, tidy=False).dispatch
    shed_price = SHED_WEIGHT * _dearest_kwh_price(site, perfect)

    def burden(plant: Site, dispatch: Dispatch) -> float:
        return savings.settled_cost(plant, dispatch) + shed_price * savings.unserved_kwh(dispatch)

    idle_burden = burden(bare, idle)
    value = idle_burden - burden(site, perfect)
    if value <= 1e-3 * abs(idle_burden) + 1e-9:
        return dict.fromkeys(runs)
    return {name: (idle_burden - burden(site, run.dispatch)) / value for name, run in runs.items()}


def _dearest_kwh_price(site: Site, dispatch: Dispatch) -> float:
    """1 where nothing has a price, so that shed load still counts."""
    dearest = float(dispatch.conditions.buy_price.max())
    if diesel := site.diesel:
        square, linear, idle = diesel.fuel_curve
        litres_per_kwh = square * diesel.rated_kw + linear + idle / diesel.rated_kw
        dearest = max(dearest, litres_per_kwh * diesel.fuel_price)
    return dearest if dearest > 0 else 1.0
