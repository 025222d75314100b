import csv
import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from headrace.cli import main
from headrace.common.timeline import Timeline
from headrace.describe.site import load_site
from headrace.plan import accounts
from headrace.study.simulation import CONTROLLERS, Disturbances, Period, simulate
from headrace.study.simulation.compare import settled_cost
from headrace_fw.active_schedule import ORIGIN_CALENDAR, ORIGIN_DATED, ORIGIN_LEARNT, ORIGIN_WEEK
from support.paths import shared_file
from support.plans import DIESEL, MONDAY, farm, refusal, solved, write_farm, write_hourly
from support.sites import steady_source

pytestmark = pytest.mark.slow

FILE = {"power_kw": {"file": "load.csv", "unit": "kW"}}
SUN = [0.0] * 7 + [1.0, 2.5, 4.0, 5.0, 5.5, 5.5, 5.0, 4.0, 2.5, 1.0] + [0.0] * 7


def days(site, count, after=0):
    return Timeline.of_days(MONDAY + timedelta(after), count, site.step_s, site.zone)


def noisy_load_kw(hours):
    return np.random.default_rng(3).gamma(4, 0.5, hours).round(3)


def command(capsys, path, out, *flags):
    words = ["simulate", path, "--start", MONDAY, "--out", out, "--json", *flags]
    assert main([str(each) for each in words]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("controller", [name for name in CONTROLLERS if name != "perfect"])
def test_changing_the_future_changes_no_earlier_decision(tmp_path, controller):
    def store_kw(load_kw):
        folder = tmp_path / str(load_kw[-1])
        folder.mkdir()
        write_hourly(folder / "load.csv", load_kw)
        site = farm(folder, load=FILE)
        dispatch = simulate(site, days(site, 2, after=10), controller).dispatch
        return dispatch.charge_kw - dispatch.discharge_kw

    load_kw = noisy_load_kw(24 * 20)
    changed_at = 24 + 7
    other_kw = np.where(np.arange(len(load_kw)) < 240 + changed_at, load_kw, load_kw / 5)
    first, second = store_kw(load_kw), store_kw(other_kw)
    assert first[:changed_at].tolist() == second[:changed_at].tolist()
    assert first[changed_at:].tolist() != second[changed_at:].tolist()


def test_perfect_foresight_through_the_firmware_costs_what_the_solver_said(tmp_path):
    site = farm(tmp_path, grid={"sell_ratio": 0.65})
    run = simulate(site, days(site, 2), "perfect")
    planned = accounts.cost(site, solved(site, days=2).dispatch)
    assert accounts.cost(site, run.dispatch) == pytest.approx(planned, rel=1e-3)


@pytest.mark.parametrize(("controller", "published"), [("greedy", 0.5633), ("perfect", 0.3537)])
def test_the_solar_home_benchmark_gives_its_published_costs(controller, published):
    shared_file("data/ausgrid_home.csv")
    site = load_site(shared_file("cases/solar-home.toml"))
    run = simulate(site, Timeline.of_days(date(2011, 11, 29), 30, 1800, site.zone), controller)
    # The guard stops up to one step of the level sensor short of each limit.
    assert accounts.cost(site, run.dispatch) / 30 == pytest.approx(published, rel=1e-3)


def test_closed_loops_beat_the_open_loop_when_the_sun_fails(tmp_path):
    site = farm(tmp_path, source=steady_source(SUN), load={"power_kw": 1.5})
    dull = Disturbances(load=(Period(factor=1.3),), sources=((None, Period(factor=0.1)),))
    costs = {
        name: settled_cost(site, simulate(site, days(site, 2), name, disturbances=dull))
        for name in ("curves", "mpc", "open-loop")
    }
    assert max(costs["curves"], costs["mpc"]) < 0.95 * costs["open-loop"]


def test_off_grid_the_curves_save_fuel_and_shed_nothing(tmp_path):
    write_hourly(tmp_path / "load.csv", noisy_load_kw(24 * 20))
    site = farm(tmp_path, load=FILE, grid=None, diesel=DIESEL | {"min_kw": 2.0, "may_charge": True})
    curves, greedy = (
        simulate(site, days(site, 5, after=14), name) for name in ("curves", "greedy")
    )
    assert settled_cost(site, curves) < 0.95 * settled_cost(site, greedy)
    assert curves.dispatch.unserved_kw.max() < 1e-6


def test_a_diesel_with_few_starts_runs_long_enough_for_them_to_last(tmp_path):
    diesel = DIESEL | {"may_charge": True, "max_starts_per_day": 3}
    site = farm(tmp_path, grid=None, diesel=diesel)
    run = simulate(site, days(site, 3))
    assert run.dispatch.unserved_kw.max() < 1e-6
    assert 0 < run.starts["diesel"] <= 9


def left_with_a_larger_load(site, controller="curves", no_ulab=False):
    gone_unix_s = days(site, 1).end_unix_s
    larger = (Period(gone_unix_s, factor=1.7),)
    away = Disturbances(host_away=(Period(gone_unix_s),), load=larger, no_ulab=no_ulab)
    return simulate(site, days(site, 10), controller, disturbances=away)


@pytest.mark.parametrize("controller", ["curves", "follow"])
def test_a_board_left_alone_follows_its_own_curves_once_they_prove_cheaper(tmp_path, controller):
    site = farm(tmp_path, load={"power_kw": 1.1}, storage={"capacity_kwh": 20.0})
    run = left_with_a_larger_load(site, controller)
    assert set(run.origins[:24]) == {ORIGIN_DATED}
    assert set(run.origins[24:48]) == {ORIGIN_WEEK}
    assert set(run.origins[-24:]) == {ORIGIN_LEARNT}
    unlearnt = left_with_a_larger_load(site, controller, no_ulab=True)
    assert settled_cost(site, run) < settled_cost(site, unlearnt)


def test_a_wrong_forecast_is_kept_to_where_better_curves_would_save_nothing(tmp_path):
    """The store is so small that it is filled every night, whatever the load."""
    site = farm(tmp_path, storage={"capacity_kwh": 3.0})
    assert ORIGIN_LEARNT not in left_with_a_larger_load(site).origins


@pytest.mark.parametrize("changes", [{}, {"no_ulab": True, "load": (Period(factor=1.7),)}])
def test_with_a_true_forecast_or_no_ulab_it_keeps_to_the_week_and_the_calendar(tmp_path, changes):
    site = farm(tmp_path)
    away = Disturbances(host_away=(Period(days(site, 1).end_unix_s),), **changes)
    origins = simulate(site, days(site, 9), disturbances=away).origins
    assert origins[::24].tolist() == [ORIGIN_DATED, *[ORIGIN_WEEK] * 7, ORIGIN_CALENDAR]


def test_a_rippling_load_does_not_use_up_the_days_starts(tmp_path):
    limits = {f"{m}_min_{k}_minutes": 10 for m in ("charge", "discharge") for k in ("run", "rest")}
    site = farm(tmp_path, load={"power_kw": 1.1}, storage=limits, grid={"sell_ratio": 0.65})
    run = simulate(site, days(site, 2), disturbances=Disturbances(noise=0.3))
    assert sum(run.starts.values()) <= 24


def test_the_trace_balances_and_repeats_for_a_seed(tmp_path, capsys):
    path = write_farm(tmp_path)
    flags = ("--noise", 0.2, "--outage", "2026-06-01T06:00/2026-06-01T08:00", "--scale-load", 1.2)
    traces = []
    for seed in (1, 1, 2):
        result = command(capsys, path, tmp_path, *flags, "--seed", seed)
        traces.append((tmp_path / "trace.csv").read_text())
    assert traces[0] == traces[1] != traces[2]

    rows = [
        {name: float(cell) for name, cell in row.items() if name != "time"}
        for row in csv.DictReader(traces[2].splitlines())
    ]
    for row in rows:
        supply_kw = sum(row[f"{n}_kw"] for n in ("source", "discharge", "import", "unserved"))
        assert supply_kw == pytest.approx(row["load_kw"] + row["charge_kw"] + row["dump_kw"])
        assert row["load_kw"] == pytest.approx(2.4, abs=1e-3)
    assert rows[6]["import_kw"] == rows[7]["import_kw"] == 0
    assert result["cost"] == pytest.approx(sum(row["cost"] for row in rows))
    assert result["final_level"] == pytest.approx(rows[-1]["level"])


def test_all_compares_every_controller(tmp_path, capsys):
    rows = command(capsys, write_farm(tmp_path), tmp_path, "--controller", "all")["controllers"]
    assert list(rows) == list(CONTROLLERS)
    assert rows["greedy"]["share_of_perfect"] < 0.9 < rows["curves"]["share_of_perfect"]
    main(
        [
            "simulate",
            str(tmp_path),
            "--start",
            "2026-06-01",
            "--controller",
            "all",
            "--out",
            str(tmp_path),
        ]
    )
    assert "share of perfect" in capsys.readouterr().out


def test_a_first_day_with_no_history_runs_on_self_consumption(tmp_path, capsys):
    write_hourly(tmp_path / "load.csv", noisy_load_kw(48))
    result = command(capsys, write_farm(tmp_path, load=FILE), tmp_path, "--days", 2)
    assert "self-consumption" in result["warnings"][0]


def test_a_site_with_frequency_support_is_tried_as_an_island(tmp_path, capsys):
    step = command(capsys, write_farm(tmp_path, frequency={"band_hz": 1.0}), tmp_path)["load_step"]
    assert step["with_droop_hz"] < 1 < step["without_droop_hz"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--days", "9"], "no value for 2026-06-03 00:00"),
        (["--scale-load", "lots"], "--scale-load: must be a number"),
        (["--scale-source", "2=0.5"], "has 1 [[source]] tables"),
        (["--outage", "tuesday"], "is not a period"),
        (["--host-away", "2027-01-01"], "none of the simulated time"),
    ],
)
def test_bad_input_is_refused_with_its_mend(tmp_path, capsys, flags, words):
    write_hourly(tmp_path / "load.csv", noisy_load_kw(48))
    path = write_farm(tmp_path, load=FILE)
    assert words in refusal(capsys, "simulate", path, "--start", MONDAY, "--out", tmp_path, *flags)


def test_yesterdays_starts_do_not_count_against_todays_plan(tmp_path):
    site = farm(tmp_path, storage={"charge_max_starts_per_day": 1})
    charge_kw = simulate(site, days(site, 3), "follow").dispatch.charge_kw
    assert charge_kw.reshape(3, -1).any(axis=1).all()


def test_a_feed_in_price_does_not_cycle_the_store_at_a_loss():
    site = load_site(Path(__file__).parents[1] / "cases" / "hydro-battery.toml")
    runs = {name: simulate(site, days(site, 3), name) for name in ("curves", "perfect")}
    assert settled_cost(site, runs["curves"]) < 0.9 * settled_cost(site, runs["perfect"]) < 0
    assert sum(runs["curves"].starts.values()) < 1.5 * sum(runs["perfect"].starts.values())
