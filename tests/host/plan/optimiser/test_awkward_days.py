"""Prices, levels and loads that tempt a planner to cheat or to give up."""

import numpy as np
import pytest

from headrace.describe.conditions import MachineState, PlantState
from headrace.plan.accounts import baseline_cost, cost, starts
from support.plans import DIESEL, PRICES, farm, solved
from support.sites import steady_source


def test_paid_to_buy_it_still_never_pumps_and_generates_together(tmp_path):
    site = farm(tmp_path, grid={"buy_price": [-1.0] * 12 + PRICES[12:], "sell_ratio": 0.5})
    plan = solved(site).dispatch
    assert not (plan.charge_kw * plan.discharge_kw).any()
    assert not (plan.import_kw * plan.export_kw).any()
    assert plan.source_kw[:12][plan.import_kw[:12] > 0].max() == 0


def test_export_that_pays_more_than_import_is_not_bought_from_the_grid(tmp_path):
    site = farm(tmp_path, storage=None, grid={"sell_ratio": 2.0})
    plan = solved(site).dispatch
    assert not plan.export_kw.any()
    assert cost(site, plan) == pytest.approx(sum(PRICES))


def test_it_curtails_rather_than_pay_to_export(tmp_path):
    plan = solved(farm(tmp_path, source=steady_source(6.0), grid={"sell_price": -0.1})).dispatch
    assert not plan.export_kw.any()
    assert plan.source_kw[-1] == pytest.approx(2.0)


def test_a_level_below_its_limit_is_raised_at_once_and_never_drawn_on(tmp_path):
    plan = solved(farm(tmp_path, storage={"initial_level": 0.0, "min_level": 0.3}))
    assert plan.dispatch.level[:2] == pytest.approx([0.16, 0.32], abs=0.021)
    assert plan.dispatch.level[1:].min() >= 0.3 - 1e-9
    assert "starts at 0.0%, below min_level (30.0%)" in plan.warnings[0]
    assert "by 02:00" in plan.warnings[0]


def test_a_level_above_its_limit_is_brought_down(tmp_path):
    plan = solved(farm(tmp_path, storage={"initial_level": 1.0, "max_level": 0.6}))
    assert plan.dispatch.level[1:].max() <= 0.6 + 1e-9
    assert "above max_level (60.0%)" in plan.warnings[0]


def test_water_below_the_limit_is_not_used_even_for_a_load_that_is_shed(tmp_path):
    site = farm(
        tmp_path,
        grid=None,
        source=steady_source([2.5] + [0.0] * 23),
        storage={"initial_level": 0.0, "min_level": 0.3},
    )
    assert not solved(site).dispatch.discharge_kw.any()


def test_a_leak_that_nothing_can_make_up_is_warned_of(tmp_path):
    storage = {"initial_level": 0.1, "loss_per_hour": 0.01, "final_level": None}
    plan = solved(farm(tmp_path, grid=None, storage=storage))
    assert plan.dispatch.level[-1] == pytest.approx(0.1 * 0.99**24)
    assert "Losses take the level down to 7.9%" in plan.warnings[1]


def test_an_end_level_out_of_reach_is_approached_as_far_as_can_be(tmp_path):
    plan = solved(farm(tmp_path, storage={"charge_kw": 0.1, "final_level": 1.0}))
    assert plan.dispatch.level[-1] == pytest.approx(0.5 + 24 * 0.1 * 0.8 / 10)
    assert plan.warnings == (
        "final_level (100.0%) cannot be reached: the level ends at 69.2%, 3.08 kWh short.",
    )


def test_the_end_level_gives_way_before_the_load_does(tmp_path):
    plan = solved(farm(tmp_path, grid=None))
    assert plan.dispatch.unserved_kw.sum() == pytest.approx(24 - 4 * 0.8)
    assert "20.80 kWh is shed" in plan.warnings[0]
    assert "4.00 kWh short" in plan.warnings[1]


def test_no_price_is_high_enough_to_make_it_shed_load(tmp_path):
    assert not solved(farm(tmp_path, grid={"buy_price": 1e8})).dispatch.unserved_kw.any()


@pytest.mark.parametrize("grid", [None, {}, {"sell_price": 0.0}])
@pytest.mark.parametrize("storage", [{}, {"charge_min_kw": 2.0}])
def test_free_energy_is_stored_while_there_is_room(tmp_path, grid, storage):
    plan = solved(farm(tmp_path, source=steady_source(5.0), grid=grid, storage=storage)).dispatch
    assert plan.charge_kw[:3] == pytest.approx(2.0)
    assert plan.level[-1] >= 0.98 - 1e-9
    assert not plan.discharge_kw.any()


def test_a_lossless_store_stays_idle_at_a_flat_price(tmp_path):
    lossless = {"charge_efficiency": 1.0, "discharge_efficiency": 1.0}
    plan = solved(farm(tmp_path, storage=lossless, grid={"buy_price": 1.0})).dispatch
    assert not plan.charge_kw.any()
    assert not plan.discharge_kw.any()


@pytest.mark.parametrize("storage", [{}, {"charge_min_kw": 2.0}])
def test_among_equal_costs_the_pump_starts_once(tmp_path, storage):
    site = farm(
        tmp_path,
        step_minutes=30,
        storage={"initial_level": 0.1, "final_level": 0.9, **storage},
        grid={"buy_price": 1.0},
    )
    plan = solved(site).dispatch
    assert starts(plan.charge_kw > 0).sum() == 1
    assert cost(site, plan) == pytest.approx(24 + 10)


def test_it_fills_the_dam_before_an_announced_outage(tmp_path):
    outage = {"start": "2026-06-01 12:00", "end": "2026-06-01 18:30"}
    plan = solved(farm(tmp_path, grid={"buy_price": 1.0, "outages": [outage]}))
    assert not plan.dispatch.import_kw[12:19].any()
    assert plan.dispatch.level[11] >= 0.1 + 7 / 0.8 / 10 - 1e-9
    assert not plan.warnings


def test_the_reserve_is_left_unspent(tmp_path):
    site = farm(tmp_path, grid={"sell_ratio": 1.0}, reserve={"power_kw": 0.5, "minutes": 240})
    plan = solved(site).dispatch
    assert plan.discharge_kw.max() == pytest.approx(1.5)
    assert plan.level.min() == pytest.approx(0.1 + 2 / 0.8 / 10)


def test_the_reserve_is_spent_before_load_is_shed(tmp_path):
    load = {"power_kw": [1.0] * 12 + [3.0] + [1.0] * 11}
    plan = solved(farm(tmp_path, grid=None, load=load, reserve={"power_kw": 0.5}))
    assert not plan.dispatch.unserved_kw.any()
    assert "reserve is short by up to 0.50 kW, at 12:00-13:00" in plan.warnings[1]


def test_a_grid_that_may_not_charge_leaves_the_pump_to_the_source(tmp_path):
    plan = solved(farm(tmp_path, grid={"may_charge": False})).dispatch
    assert plan.charge_kw.max() == pytest.approx(1.0)


def test_cheap_diesel_power_is_not_sold(tmp_path):
    site = farm(tmp_path, storage=None, source=None, diesel=DIESEL, grid={"sell_price": 50.0})
    assert not solved(site).dispatch.export_kw.any()


@pytest.mark.parametrize("tables", [{}, {"grid": None, "diesel": DIESEL}])
def test_with_no_store_and_no_source_the_cost_is_the_baseline(tmp_path, tables):
    site = farm(tmp_path, storage=None, source=None, **tables)
    plan = solved(site).dispatch
    assert cost(site, plan) == pytest.approx(baseline_cost(site, plan.conditions))


@pytest.mark.parametrize("step_minutes", [5, 10, 15, 20, 30, 60])
def test_every_step_gives_the_same_cost(tmp_path, step_minutes):
    hourly = farm(tmp_path)
    site = farm(tmp_path, step_minutes=step_minutes)
    plan = solved(site).dispatch
    assert len(plan.level) == 1440 / step_minutes
    assert cost(site, plan) == pytest.approx(cost(hourly, solved(hourly).dispatch))


@pytest.mark.parametrize("step_minutes", [5, 45, 60])
def test_every_step_loses_the_same_to_a_leak(tmp_path, step_minutes):
    storage = {"charge_kw": 0.0, "discharge_kw": 0.0, "loss_per_hour": 0.02, "final_level": None}
    plan = solved(farm(tmp_path, step_minutes=step_minutes, storage=storage)).dispatch
    assert plan.level[-1] == pytest.approx(0.5 * 0.98**24)


@pytest.mark.parametrize(("running", "hours"), [(False, 0), (True, 2)])
def test_out_of_time_it_runs_no_diesel_where_the_grid_can_carry_the_load(tmp_path, running, hours):
    site = farm(tmp_path, diesel=DIESEL | {"min_run_minutes": 120, "fuel_price": 100})
    start = PlantState(0.0, diesel=MachineState(running, since_s=0 if running else 86400))
    plan = solved(site, days=4, start=start, time_limit_s=1e-9).dispatch
    assert np.count_nonzero(plan.diesel_kw) * site.step_s == hours * 3600
    assert not plan.unserved_kw.any()


def test_out_of_time_it_still_gives_a_plan_and_its_gap(tmp_path):
    load = {"power_kw": np.linspace(1, 5, 24).tolist()}
    site = farm(tmp_path, load=load, grid=None, diesel=DIESEL, storage={"charge_min_kw": 1.0})
    hurried = solved(site, days=3, time_limit_s=1e-9)
    best = cost(site, solved(site, days=3, gap=0.01, tidy=False).dispatch)
    assert hurried.timed_out
    assert not hurried.dispatch.unserved_kw.any()
    assert 0 < 1 - best / cost(site, hurried.dispatch) <= hurried.gap
