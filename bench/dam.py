"""A working dam in closed loop for a week. It needs ../shared/cases and ../shared/data.

Every cost is settled for the dam's last level. Perfect foresight plans on the site file's curves.
"""

import sys
from datetime import date
from pathlib import Path

from msgspec.structs import replace

from headrace.common.timeline import Timeline
from headrace.describe.conditions import PlantState
from headrace.describe.examples import example_path
from headrace.describe.site import Site, load_site
from headrace.describe.site.emulator import Emulator
from headrace.describe.site.flow_curves import efficiencies
from headrace.plan.optimiser import solve
from headrace.plan.savings import savings_of, settled_cost
from headrace.study.simulation import Disturbances, Period, simulate
from headrace.study.simulation.run import without_planning

CASES = Path(__file__).parents[2] / "shared" / "cases"
WEEK, MEASURED_WEEK, EXAMPLE_WEEK = date(2017, 6, 5), date(2012, 6, 4), date(2026, 6, 8)
MORE_DRAW = Disturbances(draw=(Period(factor=1.2),))
HYDRAULICS = Emulator(pump_shut_off_head_m=42.0, pipe_friction_m=3.0)
LEAST_SHARE = 0.9


def with_one_efficiency(site: Site) -> Site:
    """That of each machine at its rating, as its plate would give it. The least powers stay."""
    store = site.storage
    assert store
    pump, turbine = store.pump_curve or (), store.turbine_curve or ()
    store = replace(
        store,
        pump_curve=None,
        turbine_curve=None,
        charge_efficiency=efficiencies(pump, store.kwh_per_m3, is_pump=True)[-1],
        discharge_efficiency=efficiencies(turbine, store.kwh_per_m3, is_pump=False)[-1],
    )
    return replace(site, storage=store)


def keeps_enough(
    title: str, site: Site, first: date, disturbances: Disturbances, believed: Site | None = None
) -> bool:
    week = Timeline.of_days(first, 7, site.step_s, site.zone)
    run = simulate(believed or site, week, disturbances=replace(disturbances, plant=site))
    done = run.dispatch
    got = savings_of(site, done, unplanned=[without_planning(site, run, disturbances).dispatch])
    start, last_level = PlantState(done.start_level), float(done.level[-1])
    best = solve(site, done.conditions, start, final_level=last_level, tidy=False)
    perfect, unplanned = settled_cost(site, best.dispatch), got.self_consumption_cost
    share = got.planning_saving / (unplanned - perfect)
    assert done.water
    lifted = done.water.pumped_m3_h.sum() / done.charge_kw.sum()
    print(
        f"| {title} | {unplanned:.1f} | {perfect:.1f} | {got.settled_cost:.1f} | {share:.1%} | "
        f"{lifted:.2f} | {run.starts['charge']} |  short {got.water_short_m3:g} m³, "
        f"alarms {run.all_alarms:#x}, gap {best.gap:.2%}"
    )
    return share >= LEAST_SHARE and not (got.water_short_m3 or run.all_alarms)


def main() -> int:
    if not CASES.exists():
        print(f"skipped: {CASES} is not there")
        return 0
    site, usual = load_site(CASES / "irrigation-dam.toml"), Disturbances()
    measured = replace(site, load=load_site(CASES / "river-farm-measured.toml").load)
    gone = Disturbances(host_away=(Period(Timeline.of_days(WEEK, 1, 3600, site.zone).end_unix_s),))
    print("| Week | No planning | Perfect foresight | The board | Share | m³ a kWh | Pump starts |")
    met = [
        keeps_enough("As forecast", site, WEEK, usual),
        keeps_enough("The draw a fifth higher", site, WEEK, MORE_DRAW),
        keeps_enough("The laptop gone after a day", site, WEEK, gone),
        keeps_enough("A measured load", measured, MEASURED_WEEK, usual),
        keeps_enough(
            "A measured load, the draw a fifth higher", measured, MEASURED_WEEK, MORE_DRAW
        ),
        keeps_enough("The example", load_site(example_path("solar-pump")), EXAMPLE_WEEK, usual),
    ]
    keeps_enough("The affinity laws", replace(site, emulator=HYDRAULICS), WEEK, usual)
    keeps_enough("One efficiency", site, WEEK, usual, with_one_efficiency(site))
    keeps_enough(
        "The same, measured", measured, MEASURED_WEEK, usual, with_one_efficiency(measured)
    )
    print("met" if all(met) else "MISSED")
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
