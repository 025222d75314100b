"""With a forecast that is exactly right, the board delivers what the plan promised.

Set $PROMISE_SITES to try more sites.
"""

import os
import random

import numpy as np
import pytest

from headrace.common.timeline import Timeline
from headrace.describe.conditions import PlantState
from headrace.describe.site import load_site
from headrace.plan.accounts import flexible_short_kwh, starts
from headrace.plan.day import make_plan
from headrace.plan.savings import savings_of
from headrace.study.simulation import simulate
from headrace.study.simulation.run import without_planning
from headrace_fw import alarms
from support.inverters import PROFILES
from support.plans import MONDAY
from support.sites import steady_source, write_site

pytestmark = pytest.mark.slow

SITES = int(os.environ.get("PROMISE_SITES", "12"))
CAR = {"name": "car", "power_kw": 7, "min_kw": 1.4, "daily_kwh": 14, "window": ["00:00", "07:00"]}
PUMP = {"name": "pump", "power_kw": 1.5, "daily_hours": 4, "window": ["06:00", "20:00"]}
BATTERY = {
    "kind": "battery",
    "capacity_kwh": 10,
    "charge_kw": 3,
    "discharge_kw": 3,
    "charge_efficiency": 0.95,
    "discharge_efficiency": 0.95,
    "min_level": 0.1,
}
DAM = BATTERY | {"kind": "pumped_hydro", "charge_efficiency": 0.8, "discharge_efficiency": 0.8}
HOME = {"timezone": "Europe/Berlin", "step_minutes": 30}


def random_tables(seed):
    """In turn a home with an inverter, a farm with a dam, and an island with a diesel set."""
    rng = random.Random(seed)
    load = [rng.uniform(0.4, 1) + rng.uniform(1, 2) * (h in (7, 17, 18, 19)) for h in range(24)]
    peak_kw = rng.choice([3, 5, 8])
    sun = [peak_kw * max(0, 1 - ((hour - 12.5) / 6) ** 2) for hour in range(24)]
    buy = [rng.uniform(0.2, 0.24) - 0.12 * (h < 5) + 0.2 * (17 <= h < 21) for h in range(24)]
    grid = {"buy_price": buy, "sell_ratio": rng.choice([None, 0.3, 0.7])}
    grid["demand_price_per_kw"] = rng.choice([None, None, 0.5])
    loads = [each for each in (CAR, PUMP | {"min_run_minutes": 30}) if rng.random() < 0.5]
    store = {"capacity_kwh": rng.choice([6, 10, 15])}
    tables = {"load": {"power_kw": load}, "source": steady_source(sun), "flexible": loads or None}
    if seed % 3 == 0:
        profile = rng.choice([None, "solis", "deye-3p", "goodwe-et", "victron-gx"])
        inverter = {"ac_limit_kw": 5, "profile": profile}
        return tables | {"storage": BATTERY | store, "grid": grid, "inverter": inverter}
    if seed % 3 == 1:
        store |= rng.choice([{}, {"charge_min_kw": 3}, {"discharge_min_kw": 0.5}])
        river = steady_source(rng.choice([0.5, 1.5]))
        return tables | {"storage": DAM | store, "grid": grid, "source": river}
    diesel = {"rated_kw": 5, "min_kw": 1.5, "fuel_curve": [0, 0.25, 0.4], "fuel_price": 1.6}
    diesel |= {"may_charge": rng.random() < 0.7, "min_run_minutes": rng.choice([0, 30])}
    return tables | {
        "storage": rng.choice([BATTERY, DAM]) | store,
        "diesel": diesel,
        "source": steady_source([each / 2 for each in sun]),
        "flexible": [PUMP] if loads else None,
    }


def real_bill_tables(seed):
    """A home or a farm as above, on the terms of a real bill, with a car that charges overnight."""
    rng, tables = random.Random(f"{seed} bill"), random_tables(3 * seed + seed % 2)
    grid = tables["grid"] | {"sell_ratio": rng.choice([0.3, 0.7])}
    terms = [
        {"export_credit_cap": "month"},
        {"buy_price": None, "tariff": "eskom-ruraflex-2026"},
        {"block_adders": [{"above_kwh": rng.choice([10, 40, 80]), "price": 0.1}]},
        {"demand_price_per_kw": 0.5, "demand_hours": ["16-21"]},
        {"store_may_sell": False},
    ]
    grid |= terms[seed % len(terms)] | rng.choice([{}, *terms[2:]])
    car = CAR | {
        "window": ["19:00", "07:00"],
        "days": rng.choice([["mon", "wed"], ["tue", "wed", "thu"]]),
    }
    return tables | {"grid": grid, "flexible": [car] if rng.random() < 0.6 else None}


def planned_and_run(folder, days, **tables):
    empty = {
        name: {} for name in ("grid", "inverter") if name in tables
    }  # so None leaves a key out
    site = load_site(write_site(folder, HOME | empty, **tables))
    timeline = Timeline.of_days(MONDAY, days, site.step_s, site.zone)
    return site, make_plan(site, timeline, time_limit_s=2).dispatch, simulate(site, timeline)


@pytest.mark.parametrize("tables_of", [random_tables, real_bill_tables])
@pytest.mark.parametrize("seed", range(SITES))
def test_a_random_site_costs_what_its_plan_said(tmp_path, seed, tables_of):
    site, plan, run = planned_and_run(tmp_path, 3, **tables_of(seed))
    promised = savings_of(site, plan)
    got = savings_of(site, run.dispatch, unplanned=[without_planning(site, run).dispatch])
    slack = 0.02 * promised.served_baseline_cost
    assert got.settled_cost <= promised.settled_cost + 0.05 * promised.planning_saving + slack
    assert got.self_consumption_cost == pytest.approx(promised.self_consumption_cost, abs=slack)
    assert flexible_short_kwh(site, run.dispatch, PlantState(0)) < 0.2
    assert (got.unserved_kwh < 0.01, run.all_alarms & ~alarms.CLOCK) == (True, 0)


def test_a_car_is_charged_as_gently_as_the_plan_says_and_sets_no_peak(tmp_path):
    site, plan, run = planned_and_run(
        tmp_path,
        2,
        step_minutes=15,
        load={"power_kw": [1] * 17 + [3] * 3 + [1] * 4},
        flexible=[CAR],
        grid={"buy_price": [0.2, 0.2, 0.1, 0.1] + [0.2] * 20, "demand_price_per_kw": 5},
    )
    assert run.dispatch.import_kw.max() == pytest.approx(3, rel=0.02)
    assert run.dispatch.flexible_kw == pytest.approx(plan.flexible_kw, abs=0.3)  # it ends early
    assert flexible_short_kwh(site, run.dispatch, PlantState(0)) == 0


@pytest.mark.parametrize("profile", [None, *PROFILES])
def test_sun_above_the_inverters_limit_is_stored_as_the_plan_says(tmp_path, profile):
    site, plan, run = planned_and_run(
        tmp_path,
        3,
        step_minutes=60,
        load={"power_kw": 0.5},
        source=steady_source([0] * 7 + [3] * 3 + [7] * 4 + [3] * 3 + [0] * 7),
        storage=BATTERY,
        inverter={"ac_limit_kw": 5, "profile": profile},
        grid={"buy_price": 0.3, "sell_price": 0.15},
    )
    promised, got = (savings_of(site, each).settled_cost for each in (plan, run.dispatch))
    assert got == pytest.approx(promised, rel=0.02)
    if profile in (None, "solis", "deye-1p"):  # some others trickle while they are held still
        assert run.starts["charge"] <= 2 * starts(plan.charge_kw > 0).sum()
        assert run.starts["discharge"] <= 2 * starts(plan.discharge_kw > 0).sum()


@pytest.mark.parametrize("profile", [None, "solis"])
def test_a_battery_is_not_sold_into_a_car_that_the_night_rate_charges(tmp_path, profile):
    """Selling pays more than that rate, but only what leaves the site is paid for."""
    _, _, run = planned_and_run(
        tmp_path,
        2,
        load={"power_kw": 1},
        flexible=[CAR],
        storage=BATTERY | {"initial_level": 0.9},
        inverter={"ac_limit_kw": 5, "profile": profile},
        grid={"buy_price": [0.08] * 5 + [0.3] * 19, "sell_price": 0.15},
    )
    into_car_kw = np.minimum(run.dispatch.discharge_kw, run.dispatch.flexible_kw)
    assert into_car_kw.sum() < 0.03 * run.dispatch.flexible_kw.sum()


def test_an_inverters_battery_gives_only_its_share_to_keep_a_peak(tmp_path):
    """In normal mode it would carry the whole evening, and be empty after two hours."""
    _, plan, run = planned_and_run(
        tmp_path,
        3,
        load={"power_kw": [1] * 17 + [3] * 5 + [1] * 2},
        storage=BATTERY | {"capacity_kwh": 7},
        inverter={"profile": "solis"},
        grid={"buy_price": 0.2, "demand_price_per_kw": 10},
    )
    assert plan.import_kw.max() < 2
    assert run.dispatch.import_kw.max() < 2.3
