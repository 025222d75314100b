"""With no planning, a flexible load is on the timer that a sensible owner would set."""

import numpy as np
import pytest
from msgspec.structs import replace

from headrace.describe.examples import example_path
from headrace.describe.site import load_site
from headrace.plan.day import make_plan
from headrace.plan.savings import savings_of
from headrace.plan.timers import timers_kw
from headrace.study.simulation import simulate
from support.plans import conditions_of, farm
from support.sites import steady_source

PUMP = {"name": "pump", "power_kw": 2.0, "daily_hours": 3, "window": ["06:00", "20:00"]}
CAR = {"name": "car", "power_kw": 7.0, "min_kw": 1.0, "daily_kwh": 12, "window": ["00:00", "06:00"]}
SUN = steady_source([0.0] * 12 + [5.0] * 4 + [0.0] * 8)


def hours_on(site, days=1):
    (power_kw,) = timers_kw(site, conditions_of(site, days=days))
    return {hour: kw for hour, kw in enumerate(power_kw.tolist()) if kw}


@pytest.mark.parametrize(
    ("changes", "first"),
    [
        ({"source": None}, 9),  # after the morning's peak price
        ({"source": SUN}, 12),
        ({"source": None, "grid": {"outages": [{"start": "10:00", "end": "11:00"}]}}, 11),
        ({"source": SUN, "grid": None}, 12),
    ],
)
def test_a_timer_keeps_clear_of_dear_hours_and_outages_and_uses_the_sun(tmp_path, changes, first):
    expected = {day + hour: 2 for day in (0, 24) for hour in range(first, first + 3)}
    assert hours_on(farm(tmp_path, flexible=[PUMP], **changes), days=2) == expected


@pytest.mark.parametrize(
    ("grid", "expected"),
    [
        ({}, {0: 7, 1: 5}),
        ({"demand_price_per_kw": 5}, dict.fromkeys(range(6), 2)),
        ({"demand_price_per_kw": 5, "peak_so_far_kw": 9}, {0: 7, 1: 5}),
    ],
)
def test_a_car_is_charged_gently_where_its_peak_would_be_billed(tmp_path, grid, expected):
    site = farm(tmp_path, flexible=[CAR], source=None, grid=grid)
    (power_kw,) = timers_kw(site, conditions_of(site), start_peak_kw=site.grid.peak_so_far_kw)
    assert {hour: kw for hour, kw in enumerate(power_kw.tolist()) if kw} == expected


def test_a_timer_gives_each_day_the_energy_that_a_load_really_had(tmp_path):
    site = farm(tmp_path, flexible=[CAR], grid={"demand_price_per_kw": 5})
    had_kw = np.repeat([0.0, 6.0, 0.1], 24)  # the second day's is more than its window holds
    (power_kw,) = timers_kw(site, conditions_of(site, days=3), (had_kw,))
    assert power_kw.reshape(3, 24).sum(axis=1) == pytest.approx([0, 144, 2.4])


@pytest.mark.parametrize(
    "grid", [{}, {"demand_price_per_kw": 5, "peak_so_far_kw": 3}, {"import_limit_kw": 4.0}]
)
def test_a_site_with_no_plant_saves_nothing_by_its_plant(tmp_path, grid):
    site = farm(tmp_path, flexible=[CAR, PUMP], source=None, storage=None, grid=grid)
    timeline = conditions_of(site, days=2).timeline
    greedy = simulate(site, timeline, "greedy").dispatch
    for savings in (
        savings_of(site, make_plan(site, timeline).dispatch),
        savings_of(site, simulate(site, timeline).dispatch, unplanned=[greedy]),
    ):
        assert savings.saving == pytest.approx(savings.planning_saving, abs=0.02)


@pytest.mark.parametrize("name", ["irrigation-farm", "a home"])
def test_no_planning_costs_the_same_in_a_plan_and_in_a_run(tmp_path, name):
    if name == "a home":
        site = farm(tmp_path, flexible=[CAR, PUMP], source=SUN, storage={"kind": "battery"})
        site = replace(site, storage=replace(site.storage, final_level=None))
    else:
        site = load_site(example_path(name))
    timeline = conditions_of(site, days=2).timeline
    planned = savings_of(site, make_plan(site, timeline).dispatch)
    run, greedy = (simulate(site, timeline, each).dispatch for each in ("curves", "greedy"))
    found = savings_of(site, run, unplanned=[greedy])
    for key in ("self_consumption_cost", "served_baseline_cost"):
        slack = 0.01 * planned.served_baseline_cost
        assert getattr(found, key) == pytest.approx(getattr(planned, key), abs=slack)
