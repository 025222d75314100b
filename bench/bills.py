"""The cap on export credit and inclining blocks in closed loop, a measured month at a time.

It needs ../shared/data. Every cost is the month's bill, settled for the store's last level.
"""

import sys
from calendar import monthrange
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path

from msgspec.structs import replace

from headrace.common.timeline import Timeline
from headrace.describe.conditions import PlantState
from headrace.describe.site import Site, load_site
from headrace.describe.tariffs.terms import Block
from headrace.plan.optimiser import solve
from headrace.plan.savings import savings_of, settled_cost
from headrace.study.simulation import Disturbances, Period, simulate

CASE = Path(__file__).parents[2] / "shared" / "cases" / "capped-export.toml"
# The load's first month, July 2011, has no past to forecast from.
MONTHS = [date(2011 + (month < 8), month, 1) for month in (*range(8, 13), *range(1, 7))]
BLOCKS = (Block(above_kwh=350.0, price=0.5), Block(above_kwh=600.0, price=0.9))
LEAST_SHARE = 0.9


def costs(site: Site, first: date) -> list[float]:
    """With no planning, with perfect foresight, with a plan each day, and with only the first."""
    month = Timeline.of_days(first, monthrange(first.year, first.month)[1], site.step_s, site.zone)
    daily = simulate(site, month).dispatch
    gone = Disturbances(host_away=(Period(month.start_unix_s + site.step_s),))
    alone = simulate(site, month, disturbances=gone).dispatch
    level = daily.start_level
    best = solve(site, daily.conditions, PlantState(level), final_level=level, tidy=False).dispatch
    unplanned = savings_of(site, daily).self_consumption_cost
    return [unplanned, *(settled_cost(site, each) for each in (best, daily, alone))]


def row(title: str, unplanned: float, perfect: float, *runs: float) -> str:
    cells = [f"{run:.0f} | {(unplanned - run) / (unplanned - perfect):.1%}" for run in runs]
    return f"| {title} | {unplanned:.0f} | {perfect:.0f} | {' | '.join(cells)} |"


def main() -> int:
    if not CASE.exists():
        print(f"skipped: {CASE} is not there")
        return 0
    capped, met = load_site(CASE), True
    assert capped.grid
    in_blocks = replace(capped.grid, export_credit_cap="none", block_adders=BLOCKS)
    for title, site in (("The cap", capped), ("Blocks", replace(capped, grid=in_blocks))):
        print(f"{title}: no planning, perfect foresight, a plan each day, the laptop gone")
        with ProcessPoolExecutor() as pool:
            months = list(pool.map(costs, [site] * len(MONTHS), MONTHS))
        for first, each in zip(MONTHS, months, strict=True):
            print(row(f"{first:%B %Y}", *each))
        unplanned, perfect, daily, alone = map(sum, zip(*months, strict=True))
        print(row("All", unplanned, perfect, daily, alone))
        met &= unplanned - daily >= LEAST_SHARE * (unplanned - perfect)
    print("met" if met else "MISSED")
    return not met


if __name__ == "__main__":
    sys.exit(main())
