"""The month's totals on the board, the curves that follow them, and the terms of a contract."""

import json
from datetime import date

import pytest
from msgspec.structs import replace

from headrace.common.timeline import Timeline
from headrace.describe.site import load_site
from headrace.plan.accounts import cost
from headrace.plan.savings import savings_of
from headrace.send.deliver import plan_and_send
from headrace.send.link.status import set_clock
from headrace.study.simulation import Disturbances, Period, simulate
from headrace.watch.status import describe, status_text
from headrace_fw.signals import ABSENT
from support.boards import Twin
from support.control import BATTERY, GRID, STORE
from support.farm import DEMAND, Farm
from support.paths import FORMATS
from support.plans import farm as plan_farm
from support.plans import write_farm
from support.sites import steady_source

pytestmark = pytest.mark.slow

CAPPED = {"buy_price": None, "tariff": "eskom-ruraflex-2026", "sell_ratio": 0.9}
BY_MONTH = GRID | {"export_credit_cap": "month"}


def test_a_flashed_board_meters_each_period_through_a_reset_and_plans_from_it(tmp_path):
    tables = {"storage": None, "source": steady_source([0] * 6 + [5] * 18), "grid": CAPPED}
    site = load_site(write_farm(tmp_path, control={"tick_s": 10}, **tables))
    twin = Twin(site, "2026-05-31T23:50")
    twin.run(20)
    plan_and_send(site, twin.link, "now", 2, tmp_path)
    twin.run(580 + 7 * 3600 + 60)
    twin.power_cycle(5)
    set_clock(twin.link)
    twin.run(2 * 3600 - 65)
    facts = describe(twin.link)
    assert "12.0 kWh bought this month" in status_text(facts)
    start = plan_and_send(site, twin.link, "now", 1, tmp_path).dispatch.start_totals
    assert start.balances_kwh == pytest.approx((-6, -3, 12), abs=0.35)  # no export after a reset
    assert facts["month"]["uncredited_kwh"] == pytest.approx(-sum(start.balances_kwh[:2]))


@pytest.mark.parametrize("lies", [{}, {"grid_w": ABSENT}])
def test_the_totals_need_no_grid_meter_and_end_with_the_month(lies):
    farm = Farm(flexible=None, grid=BY_MONTH, planned=0)
    farm.lies = lies
    farm.world(3000, 1000).run(7200)
    farm.world(1000, 4000).run(7260)
    totals = farm.controller.totals
    assert [totals.bought_wh, *totals.balances_wh] == pytest.approx([4000, -2000], abs=90)
    farm.clock_s += 31 * 86400
    farm.tick()
    assert [totals.bought_wh, *totals.balances_wh] == [0, 0]


def test_saved_totals_and_a_need_for_once_open_whole():
    state = json.loads((FORMATS / "controller-state-2-totals.json").read_text())
    farm = Farm(grid=BY_MONTH)
    farm.boot(state)
    assert farm.controller.state()[-1] == state[-1]


def test_only_the_billed_hours_set_a_peak_or_have_it_defended():
    farm = Farm(flexible=None, grid=DEMAND | {"demand_hours": ["01-02"]}, storage=BATTERY)
    farm.request = {"charge_w": 2000}
    assert farm.world(4000, 0).run(3540)[-1].charge_w == 2000
    assert farm.controller.peak.peak_w == 0
    assert farm.run(3600)[-1].charge_w == 0
    assert farm.run(1800)[-1].charge_w == 2000
    assert farm.controller.peak.peak_w == pytest.approx(1000, abs=150)


def test_nothing_is_exported_while_a_store_that_may_not_sell_runs_on():
    store = STORE | {"discharge_min_kw": 1, "discharge_min_run_minutes": 30}
    farm = Farm(flexible=None, grid=GRID | {"store_may_sell": False}, storage=store)
    farm.world(2000, 0).run(600, discharge_w=3000)
    assert farm.command.discharge_w == 2000
    farm.world(1000, 3000).run(300)
    assert (farm.command.discharge_w, farm.plant.grid_w) == (1000, 0)
    farm.run(1800)
    assert (farm.command.discharge_w, farm.plant.grid_w) == (0, -2000)


def left_alone(site, load_factor):
    """June, with one schedule on its first day."""
    june = Timeline.of_days(date(2026, 6, 1), 30, site.step_s, site.zone)
    away = Period(june.start_unix_s + 3600, june.end_unix_s)
    disturbances = Disturbances(host_away=(away,), load=(Period(factor=load_factor),), no_ulab=True)
    return simulate(site, june, disturbances=disturbances).dispatch


def test_with_the_laptop_gone_the_store_stops_selling_when_the_purchases_fall_away(tmp_path):
    """The evening's load was to pay for the morning's sales, and is a third lower than forecast."""
    load = {"power_kw": [1] * 17 + [6] * 3 + [1] * 4}
    site = plan_farm(tmp_path, load=load, storage={"final_level": None}, grid=CAPPED)
    run = left_alone(site, 0.66)
    peak = run.conditions.cap_period == 0
    assert run.export_kw[peak].sum() < 1.1 * run.import_kw[peak].sum()
    uncapped = replace(site, grid=replace(site.grid, export_credit_cap="none"))
    heedless = replace(left_alone(uncapped, 0.66), conditions=run.conditions)
    assert cost(site, run) < 0.9 * cost(site, heedless)


def test_with_the_laptop_gone_the_sun_is_stored_once_the_month_will_end_in_a_dear_block(tmp_path):
    """Below the block, selling the sun pays better than storing it."""
    sun = steady_source([0] * 9 + [4] * 6 + [0] * 9)
    grid = {"buy_price": 1, "sell_price": 0.9, "block_adders": [{"above_kwh": 650, "price": 2}]}
    site = plan_farm(
        tmp_path, load={"power_kw": 1}, source=sun, storage={"final_level": None}, grid=grid
    )
    assert left_alone(site, 1).charge_kw.sum() < 10
    busier = left_alone(site, 1.6)
    assert savings_of(site, busier).planning_saving > -0.1 * cost(site, busier)
    assert busier.charge_kw.sum() > 200
