"""Plans for a dam with an inflow, a draw and curves. Set $DAM_SITES to try more random ones."""

import json
import os

import numpy as np
import pytest
from msgspec.structs import replace

from headrace.describe.conditions import PlantState
from headrace.describe.site import load_site
from headrace.plan.accounts import baseline_cost, cost
from headrace.plan.audit import audit
from headrace.plan.self_consumption import self_consumption
from support.dams import KWH_PER_M3, PUMP, dam, least_cost, random_dam_tables, write_dam
from support.paths import shared_file
from support.plans import MONDAY, conditions_of, plan_day, refusal, solved
from support.sites import steady_source

NO_TURBINE = {"turbine_curve": None}
ONE_DAY = ("--start", MONDAY)


def test_the_irrigation_dam_costs_its_known_optimum(tmp_path, capsys):
    expected = json.loads(shared_file("cases/expected-real-sites.json").read_text())
    flags = "--start", expected["irrigation-dam"]["start"], "--days", 2
    result, _ = plan_day(capsys, shared_file("cases/irrigation-dam.toml"), tmp_path, *flags)
    assert result["cost"] == pytest.approx(expected["irrigation-dam"]["cost"], rel=1e-3)
    assert (result["water_short_m3"], result["spilt_m3"]) == (0, 0)


@pytest.mark.parametrize("seed", range(int(os.environ.get("DAM_SITES", "10"))))
def test_a_random_dam_costs_what_a_separate_solver_finds(tmp_path, seed):
    tables = random_dam_tables(seed, odd=True)
    site = dam(tmp_path, **tables | {"storage": tables["storage"] | {"final_level": 0.5}})
    plan, least = solved(site), least_cost(site, conditions_of(site), 0.5)
    assert bool(plan.warnings) == (least is None)
    if least is not None:
        assert cost(site, plan.dispatch) == pytest.approx(least, rel=1e-3, abs=1e-3)


def test_the_pump_works_ahead_of_the_draw_off_peak_and_at_its_best_point(tmp_path, capsys):
    path = write_dam(tmp_path, storage=NO_TURBINE | {"final_level": 0.5, "draw_m3_h": 4})
    result, rows = plan_day(capsys, path, tmp_path, *ONE_DAY)
    running = [row for row in rows if row["charge_kw"]]
    assert [(row["charge_kw"], row["buy_price"]) for row in running] == [(5, 0.5)] * 3
    assert {round(3600 * row["pump_flow_m3_s"], 3) for row in running} == {32}
    assert sum(row["draw_m3_h"] for row in rows) == 96
    assert result["warnings"] == []


def test_room_is_made_ahead_of_a_flood(tmp_path):
    store = {"draw_m3_h": None, "inflow_m3_h": [0] * 10 + [150] * 2 + [0] * 12, "final_level": 0.9}
    site = dam(tmp_path, storage=store | {"initial_level": 0.9}, grid={"buy_price": 1})
    plan = solved(site).dispatch
    assert plan.level[9] < 0.7
    assert not plan.water.spilt_m3_h.any()


def test_only_a_full_dam_spills(tmp_path, capsys):
    path = write_dam(tmp_path, storage=NO_TURBINE | {"draw_m3_h": 0, "inflow_m3_h": 25})
    result, rows = plan_day(capsys, path, tmp_path, *ONE_DAY)
    assert result["spilt_m3"] == pytest.approx(24 * 25 - 250)
    assert [row["spilt_m3_h"] for row in rows] == pytest.approx([0] * 10 + [25] * 14)


def test_a_draw_that_cannot_be_met_gets_a_plan_that_says_how_much_and_when(tmp_path, capsys):
    path = write_dam(tmp_path, storage={"draw_m3_h": 62})
    result, rows = plan_day(capsys, path, tmp_path, *ONE_DAY)
    assert result["water_short_m3"] == pytest.approx(24 * (62 - 37) - 250)
    assert "the draw falls 350 m³ short, at 10:00-24:00" in result["warnings"][0]
    assert {(row["charge_kw"], row["discharge_kw"]) for row in rows} == {(6, 0)}


def test_the_draw_goes_below_min_level_only_when_no_pumping_prevents_it(tmp_path):
    store = {"initial_level": 0.12, "draw_m3_h": [45] * 4 + [0] * 20}
    plan = solved(dam(tmp_path, storage=store))
    assert plan.dispatch.charge_kw[:4] == pytest.approx([6] * 4)
    assert plan.dispatch.level.min() == pytest.approx((60 - 4 * 8) / 500)
    assert plan.warnings[0].startswith("The draw takes the level down to 5.6%")


def test_an_island_does_not_plan_to_refuse_water_that_is_there(tmp_path):
    """The turbine is needed at night, but nothing can stop the morning's draw."""
    load = {"power_kw": [0] * 20 + [2] * 4}
    site = dam(tmp_path, grid=None, load=load, storage={"initial_level": 0.3})
    plan = solved(site).dispatch
    assert (plan.water.short_m3_h.sum(), plan.unserved_kw.sum()) == pytest.approx((0, 8))


@pytest.mark.parametrize(
    ("flow", "rule"),
    [
        ("pumped_m3_h", "the pump is off its curve"),
        ("released_m3_h", "the turbine is off its curve"),
        ("spilt_m3_h", "water spills that need not"),
        ("short_m3_h", "water falls short that need not"),
    ],
)
def test_the_audit_checks_the_water(tmp_path, flow, rule):
    site = dam(tmp_path, storage={"inflow_m3_h": 2})
    plan = solved(site).dispatch
    spoilt = replace(plan, water=replace(plan.water, **{flow: getattr(plan.water, flow) + 1}))
    assert any(rule in each for each in audit(site, spoilt, PlantState(0.5)))


def test_with_no_planning_the_pump_keeps_a_days_draw_and_the_water_adds_up(tmp_path):
    site = dam(tmp_path, storage={"inflow_m3_h": 1}, source=steady_source([0] * 9 + [5.5] * 15))
    given = conditions_of(site, days=3)
    done = self_consumption(site, given, 0.5)
    water = done.water
    moved_m3_h = water.pumped_m3_h - water.released_m3_h + given.inflow_m3_h - given.draw_m3_h
    assert np.diff(done.level, prepend=0.5) * 500 == pytest.approx(moved_m3_h - water.spilt_m3_h)
    assert done.level.min() >= 0.1 + 105 / 500 - 1e-9
    assert water.pumped_m3_h[12] == pytest.approx(17)  # 3.5 kW of surplus


def test_the_grid_alone_pumps_the_draw_as_it_is_drawn(tmp_path):
    site = dam(tmp_path, load={"power_kw": 0})
    assert baseline_cost(site, conditions_of(site)) == pytest.approx(35 * 5 / 32 * (0.5 + 3 + 3))


def test_a_file_of_flows_is_read_in_its_own_unit_and_repeats(tmp_path):
    rows = "".join(f"2026-05-01 {hour:02}:00,{hour % 2}\n" for hour in range(24))
    (tmp_path / "draw.csv").write_text("time,draw (L/s)\n" + rows)
    site = dam(tmp_path, storage={"draw_m3_h": {"file": "draw.csv"}})
    assert conditions_of(site).draw_m3_h[:3] == pytest.approx([0, 3.6, 0])


def test_a_curve_gives_the_rating_the_least_power_and_the_best_efficiency(tmp_path):
    store = dam(tmp_path, storage={"discharge_kw": 3.5}).storage
    assert (store.charge_kw, store.charge_min_kw) == (6, 3)
    assert store.charge_efficiency == pytest.approx(32 * KWH_PER_M3 / 5)
    assert store.turbine_curve == ((1, 17), (3, 38), (3.5, 44))
    assert load_site(write_dam(tmp_path, storage=NO_TURBINE)).storage.discharge_kw == 0


@pytest.mark.parametrize(
    ("store", "words"),
    [
        ({"pump_curve": [[kw, m3_h * 1000 / 60] for kw, m3_h in PUMP]}, "in litres a minute?"),
        ({"pump_curve": [[m3_h, kw] for kw, m3_h in PUMP]}, "columns swapped?"),
        ({"pump_curve": [[1000 * kw, m3_h] for kw, m3_h in PUMP]}, "power in W?"),
        ({"head_m": 131}, "head_m in feet?"),
        ({"turbine_curve": [[3, 10], [4, 14]]}, "275% efficient, which no turbine is."),
        ({"pump_curve": [[3, 30], [4, 20]]}, "the flow must rise with the power"),
        ({"pump_curve": [[2, 0], [4, 20]]}, "Leave out [2, 0]."),
        ({"pump_curve": []}, "storage.pump_curve: needs 1 to 12 rows"),
        ({"charge_efficiency": 0.7}, "storage.charge_efficiency: pump_curve gives this."),
        ({"discharge_min_kw": 2}, "storage.discharge_min_kw: turbine_curve gives this."),
        ({"charge_kw": 7}, "must lie within pump_curve, which runs from 3 to 6 kW"),
        ({"draw_m3_h": -1}, "storage.draw_m3_h: must be at least 0"),
        ({"head_m": None, "volume_m3": None, "capacity_kwh": 9}, "draw_m3_h: needs head_m"),
        ({"draw_m3_h": None, "turbine_curve": None}, "storage.discharge_kw: missing"),
        ({"pump_curve": None}, "storage.charge_kw: missing"),
    ],
)
def test_a_dam_that_cannot_be_is_refused_with_the_likely_cause(tmp_path, capsys, store, words):
    assert words in refusal(capsys, "plan-day", write_dam(tmp_path, storage=store), *ONE_DAY)
