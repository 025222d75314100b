"""A working dam in closed loop, in sizing and in reports. Set $DAM_SITES to try more sites."""

import json
import os

import numpy as np
import pytest

from headrace.cli import main
from headrace.common.timeline import Timeline
from headrace.describe.conditions import PlantState
from headrace.history import load_history
from headrace.plan.day import make_plan
from headrace.plan.optimiser import solve
from headrace.plan.savings import savings_of, settled_cost
from headrace.send.link.status import read_status
from headrace.send.schedule import send_schedule
from headrace.study.simulation import Disturbances, Period, simulate
from headrace.study.sizing.search import trial
from headrace.study.sizing.study import Study
from headrace.watch.pull import pull
from headrace.watch.report import write_history_report
from headrace.watch.status import describe, status_text
from support.boards import Twin, schedule_for
from support.dams import dam, random_dam_tables, write_dam
from support.plans import MONDAY
from support.reports import steady_history, text_of

pytestmark = pytest.mark.slow

DAY_S = 86_400


def days_of(site, days):
    return Timeline.of_days(MONDAY, days, site.step_s, site.zone)


@pytest.mark.parametrize("seed", range(int(os.environ.get("DAM_SITES", "6"))))
def test_a_random_dam_waters_its_fields_for_what_its_plan_said(tmp_path, seed):
    site = dam(tmp_path, **random_dam_tables(seed))
    plan = make_plan(site, days_of(site, 3), time_limit_s=2).dispatch
    run = simulate(site, days_of(site, 3))
    promised, got = savings_of(site, plan), savings_of(site, run.dispatch)
    slack = 0.02 * promised.served_baseline_cost
    assert got.settled_cost <= promised.settled_cost + 0.05 * promised.planning_saving + slack
    assert (got.water_short_m3, run.all_alarms) == (0, 0)


@pytest.mark.parametrize(
    ("emulator", "factor"), [({}, 1), ({}, 1.2), ({"pump_shut_off_head_m": 52}, 1)]
)
def test_the_machines_run_hard_and_seldom_and_keep_most_of_the_saving(tmp_path, emulator, factor):
    site = dam(tmp_path, emulator=emulator)
    run = simulate(site, days_of(site, 3), disturbances=Disturbances(draw=(Period(factor=factor),)))
    done = run.dispatch
    best = solve(site, done.conditions, PlantState(0.5), final_level=done.level[-1], tidy=False)
    got = savings_of(site, done)
    assert got.planning_saving > 0.9 * (
        got.self_consumption_cost - settled_cost(site, best.dispatch)
    )
    assert done.water.pumped_m3_h.sum() / done.charge_kw.sum() > 0.95 * 32 / 5
    assert max(run.starts.values()) <= 3 * 3
    assert (got.water_short_m3, run.all_alarms) == (0, 0)


def test_simulate_scales_the_draw_and_shows_the_water(tmp_path, capsys):
    flags = ["--start", str(MONDAY), "--scale-draw", "6", "--out", str(tmp_path), "--report"]
    assert main(["simulate", str(write_dam(tmp_path)), *flags, "--json"]) == 0
    short_m3 = json.loads(capsys.readouterr().out)["water_short_m3"]
    assert short_m3 > 50
    assert f"{short_m3:.0f} m³ SHORT" in text_of(tmp_path / "report.html")


def test_sizing_counts_the_water_and_scales_a_curve(tmp_path):
    pump = {"name": "Pump", "sets": "charge_kw", "unit_size": 0.3, "units": [2, 3], "capital": 9e3}
    economics = {"first_day": str(MONDAY), "part": [pump]}
    store = {"turbine_curve": None, "pump_curve": [[6, 37]]}
    study = Study.of(dam(tmp_path, load={"power_kw": 0}, storage=store, economics=economics))
    assert study.sized((2,)).storage.pump_curve[0] == pytest.approx((0.6, 3.7))
    small, enough = (trial(study, (count,)) for count in (2, 3))
    assert small.water_short_m3 == pytest.approx(365 * (105 - 24 * 3.7) - 250, rel=0.02)
    assert small.unserved_share == pytest.approx(small.water_short_m3 / (365 * 105))
    assert (enough.water_short_m3, enough.unserved_share) == (0, 0)


def history_of(site, lost_share, leak_m3_h=0.0):
    """Six hours of pumping in each of three days, at two powers, on a sensor with some noise."""
    hours = np.arange(3 * 96) % 96 / 4
    charge_kw = np.select([hours < 3, hours < 6], [5.0, 6.0])
    flow_m3_h = np.select([hours < 3, hours < 6], [32.0, 37.0]) * (1 - lost_share) - leak_m3_h
    level = 0.3 + np.cumsum(flow_m3_h - 8) / 4 / 500
    level += np.random.default_rng(0).normal(0, 0.0005, len(level))
    start_unix_s = days_of(site, 1).start_unix_s
    return steady_history(
        start_unix_s, 3 * 96, level=level, charge_kw=charge_kw, charge_starts=hours == 0
    )


@pytest.mark.parametrize(("lost_share", "leak_m3_h"), [(0, 0), (0.1, 0), (0, 1.5)])
def test_a_report_measures_the_pump_and_tells_wear_from_a_leak(tmp_path, lost_share, leak_m3_h):
    site = dam(tmp_path, storage={"draw_m3_h": 8, "volume_m3": 500, "initial_level": 0.3})
    write_history_report(tmp_path / "r.html", site, history_of(site, lost_share, leak_m3_h / 3))
    text = text_of(tmp_path / "r.html")
    assert ("The pump lifts 10% less water" in text) == bool(lost_share)
    assert "3.00 11.0 too few hours" in text
    pasted = json.loads(text.partition("pump_curve = ")[2].partition("]]")[0] + "]]")
    assert np.array(pasted)[:, 1] == pytest.approx(
        np.array([11, 23, 32, 37]) * (1 - lost_share), rel=0.03
    )
    assert dam(tmp_path, storage={"pump_curve": pasted}).storage.pump_curve[2][0] == 5


def test_a_board_shows_a_leak_and_its_log_shows_a_worn_pump(tmp_path):
    site = dam(tmp_path, storage={"turbine_curve": None}, control={"tick_s": 10})
    twin = Twin(site)
    send_schedule(twin.link, schedule_for(site))
    twin.bench.plant.dam.leak_m3_h, twin.bench.plant.charge_efficiency = 3, 0.85
    twin.run(2 * DAY_S)
    facts = describe(twin.link)
    assert facts["water"]["leak_m3_per_day"] == pytest.approx(72, rel=0.05)
    assert facts["water"]["volume_m3"] == pytest.approx(500 * twin.bench.plant.level, abs=1)
    assert "Look for a leak or an open valve" in status_text(facts)
    assert facts["alarms"] == []
    pull(twin.link, site, read_status(twin.link))
    write_history_report(tmp_path / "r.html", site, load_history(site.history_path))
    text = text_of(tmp_path / "r.html")
    assert "The pump lifts 15% less water" in text
    assert "the dam lost 72 m³ a day" in text
