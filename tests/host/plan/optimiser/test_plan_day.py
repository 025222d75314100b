"""The `plan-day` and `init` commands, as a user runs them."""

import os
import subprocess
import sys
from datetime import datetime

import pytest
from msgspec.structs import replace

from headrace.cli import main
from headrace.describe.conditions import MachineState, PlantState
from headrace.describe.examples import example_names
from headrace.plan.day import make_plan
from headrace.plan.day.period import period
from headrace.plan.optimiser import solve
from headrace.send.start_state import aged
from headrace_fw.schedule import Schedule
from support.plans import (
    DIESEL,
    MONDAY,
    farm,
    plan_day,
    refusal,
    write_farm,
    write_hourly,
)

pytestmark = pytest.mark.slow

ON_MONDAY = "--start", MONDAY


@pytest.mark.parametrize("example", example_names())
def test_every_example_plans_as_it_is(tmp_path, capsys, example):
    assert main(["init", str(tmp_path / "new"), "--example", example]) == 0
    capsys.readouterr()
    result, _ = plan_day(capsys, tmp_path / "new" / "site.toml", tmp_path, *ON_MONDAY)
    assert result["warnings"] == []
    assert result["cost"] < result["baseline_cost"]
    assert result["schedule_id"] == Schedule((tmp_path / "schedule.bin").read_bytes()).schedule_id


def test_init_keeps_a_file_that_is_there(tmp_path, capsys):
    (tmp_path / "site.toml").write_text("mine")
    assert "left as it is" in refusal(capsys, "init", tmp_path)
    assert (tmp_path / "site.toml").read_text() == "mine"
    assert "'river-farm'" in refusal(capsys, "init", tmp_path, "--example", "riverfarm")


def test_the_summary_gives_the_bill_the_runs_and_the_level(tmp_path, capsys):
    site_path = write_farm(tmp_path, currency="ZAR", storage={"head_m": 20})
    result, _ = plan_day(capsys, site_path, tmp_path, *ON_MONDAY)
    assert main(["plan-day", str(site_path), "--start", "2026-06-01", "--out", str(tmp_path)]) == 0
    text = " ".join(capsys.readouterr().out.split())
    unplanned = f"No planning {result['self_consumption_cost']:.2f} ZAR"
    assert f"Cost {result['cost']:.2f} ZAR {unplanned} Grid alone 60.00 ZAR" in text
    assert f"planning adds {result['planning_saving']:.2f} ZAR" in text
    for part in ("Monday 01 June 2026", "Pump 00:00-06:00", "m³ pumped", "█", "Saving"):
        assert part in text


def test_the_water_columns_add_up(tmp_path, capsys):
    site_path = write_farm(tmp_path, storage={"capacity_kwh": None, "volume_m3": 200, "head_m": 18})
    volume_m3 = 100
    for row in plan_day(capsys, site_path, tmp_path, *ON_MONDAY)[1]:
        volume_m3 += 3600 * (row["pump_flow_m3_s"] - row["turbine_flow_m3_s"])
        assert row["volume_m3"] == pytest.approx(volume_m3, abs=0.01)


def test_the_seven_flows_serve_the_load_first(tmp_path, capsys):
    site_path = write_farm(tmp_path, grid={"sell_ratio": 1.0})
    peak = plan_day(capsys, site_path, tmp_path, *ON_MONDAY)[1][7]
    named = [value for name, value in peak.items() if name[0] == "p" and name[1].isdigit()]
    assert named == pytest.approx([1, 1, 0, 0, 0, 0, 1])


def test_the_bytes_do_not_depend_on_the_run_or_on_the_zone_of_the_host(tmp_path):
    site_path = write_farm(tmp_path, timezone="Asia/Kolkata", diesel=DIESEL)
    outputs = []
    for seed, zone in enumerate(("Pacific/Auckland", "America/Los_Angeles")):
        command = [sys.executable, "-m", "headrace", "plan-day", site_path, "--start", "2026-06-01"]
        environment = os.environ | {"TZ": zone, "PYTHONHASHSEED": str(seed)}
        subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True)
        outputs.append([(tmp_path / name).read_bytes() for name in ("plan.csv", "schedule.bin")])
    assert outputs[0] == outputs[1]
    assert outputs[0][0].splitlines()[1].startswith(b"2026-06-01T00:00:00+05:30,")


def test_the_rest_of_today_at_12_08(tmp_path, capsys, monkeypatch):
    now = datetime.fromisoformat("2026-06-01T12:08+02:00")
    monkeypatch.setattr("time.time", now.timestamp)
    site_path = write_farm(tmp_path, step_minutes=30)
    result, rows = plan_day(capsys, site_path, tmp_path, "--from-now")
    assert (rows[0]["time"], result["slots"]) == ("2026-06-01T12:00:00+02:00", 24)
    assert plan_day(capsys, site_path, tmp_path, "--start", "2026-06-01T12:08")[0] == result


def test_tomorrow_is_the_tomorrow_of_the_site(tmp_path):
    now_unix_s = int(datetime.fromisoformat("2026-06-01T23:00Z").timestamp())
    timeline = period(farm(tmp_path), None, 1, now_unix_s)
    assert timeline.local_time(0).isoformat() == "2026-06-03T00:00:00+02:00"


def test_a_state_measured_in_the_evening_has_aged_by_midnight(tmp_path):
    timeline = period(farm(tmp_path), MONDAY, 1, 0)
    measured = PlantState(0.3, charge=MachineState(True, 60, 4))
    carried = aged(measured, timeline.start_unix_s - 600, timeline)
    assert (carried.level, carried.charge) == (0.3, MachineState(True, 660, 0))


@pytest.mark.parametrize("capacity_kwh", [10.0, 1000.0])
def test_with_no_final_level_the_store_is_not_drained(tmp_path, capacity_kwh):
    storage = {"final_level": None, "capacity_kwh": capacity_kwh}
    site = farm(tmp_path, storage=storage, grid={"buy_price": [1.0] * 12 + [1.1] * 12})
    outcome = make_plan(site, period(site, MONDAY, 1, 0))
    assert outcome.dispatch.level[-1] == pytest.approx(0.5)


def test_with_no_final_level_it_fills_for_a_dear_morning_beyond_its_end(tmp_path):
    prices = {"buy_price": [5.0] * 6 + [1.0] * 18}
    site = farm(tmp_path, storage={"final_level": None}, grid=prices)
    assert make_plan(site, period(site, MONDAY, 1, 0)).dispatch.level[-1] >= 0.85 - 1e-9


def test_shedding_load_is_a_warning_and_not_a_failure(tmp_path, capsys):
    site_path = write_farm(tmp_path, grid=None, storage=None)
    assert main(["plan-day", str(site_path), "--out", str(tmp_path)]) == 0
    assert "warning: The load cannot be met in full: 24.00 kWh" in capsys.readouterr().err


def test_the_time_limit_is_reported_with_the_gap(tmp_path, capsys):
    site_path = write_farm(tmp_path, grid=None, diesel=DIESEL, storage={"charge_min_kw": 1.0})
    result, _ = plan_day(capsys, site_path, tmp_path, "--days", 3, "--time-limit", 1e-9)
    assert f"at most {result['gap']:.2%}" in result["warnings"][-1]


def test_a_search_cut_short_with_nothing_left_to_gain_is_no_warning(tmp_path, capsys, monkeypatch):
    def cut_short(*arguments, **options):
        return replace(solve(*arguments, **options), timed_out=True, gap=4e-5)

    monkeypatch.setattr("headrace.plan.day.steps.solve", cut_short)
    result, _ = plan_day(capsys, write_farm(tmp_path), tmp_path, "--days", 3)
    assert (result["gap"], result["warnings"]) == (4e-5, [])
    assert "its time limit of 20 s" in result["notes"][-1]


@pytest.mark.parametrize("in_a_compiled_library", [False, True])
def test_ctrl_c_while_a_command_loads_is_no_traceback(capsys, monkeypatch, in_a_compiled_library):
    def interrupted(_name):
        if in_a_compiled_library:
            raise ImportError("initialization failed") from KeyboardInterrupt()
        raise KeyboardInterrupt

    monkeypatch.setattr("headrace.cli.import_module", interrupted)
    assert (main(["plan-day", "site.toml"]), capsys.readouterr().err) == (1, "stopped\n")


PRICE_FILE = {"grid": {"buy_price": {"file": "data.csv", "unit": "per kWh"}}}
LOAD_FILE = {"load": {"power_kw": {"file": "data.csv", "unit": "kW"}}}


@pytest.mark.parametrize(
    ("changes", "at_13", "flags", "told"),
    [
        (PRICE_FILE, None, [], "13:00"),
        (PRICE_FILE, "", [], "13:00"),
        (PRICE_FILE, "NaN", [], "13:00"),
        (PRICE_FILE, "inf", [], "data.csv"),
        (PRICE_FILE, 1, ["--days", 2], "2026-06-02 00:00"),
        (LOAD_FILE, -1, [], "13:00 is negative"),
        (LOAD_FILE, "NaN", [], "13:00 is NaN or infinite"),
        (LOAD_FILE, "inf", [], "13:00 is NaN or infinite"),
        ({"load": {"power_kw": 2500}}, 1, [], "Is it in W?"),
        ({"load": {"power_kw": {"file": "absent.csv"}}}, 1, [], "absent.csv"),
        ({}, 1, ["--days", 10**12], "1 to 400 days"),
        ({}, 1, ["--days", 0], "1 to 400 days"),
        ({}, 1, ["--start", "01/06/2026"], "2026-06-01"),
        ({}, 1, ["--start", "9999-12-31"], "the year must be"),
        ({}, 1, ["--time-limit", "nan"], "--time-limit"),
    ],
)
def test_bad_input_is_refused_and_the_last_files_stay(
    tmp_path, capsys, changes, at_13, flags, told
):
    write_hourly(tmp_path / "data.csv", [1] * 13 + [at_13] + [1] * 10)
    for name in ("plan.csv", "schedule.bin"):
        (tmp_path / name).write_text("good")
    site_path = write_farm(tmp_path, **changes)
    assert told in refusal(capsys, "plan-day", site_path, *ON_MONDAY, "--out", tmp_path, *flags)
    assert {(tmp_path / name).read_text() for name in ("plan.csv", "schedule.bin")} == {"good"}


def test_out_must_be_a_folder(tmp_path, capsys):
    site_path = write_farm(tmp_path)
    assert "is a file" in refusal(capsys, "plan-day", site_path, "--out", site_path / "plans")


def test_the_report_is_written_beside_the_plan(tmp_path, capsys):
    plan_day(capsys, write_farm(tmp_path, name="Stone Weir"), tmp_path, *ON_MONDAY, "--report")
    assert "Stone Weir" in (tmp_path / "report.html").read_text("utf-8")


def test_a_forecast_file_need_cover_only_the_hours_that_are_planned(tmp_path, capsys):
    write_hourly(tmp_path / "data.csv", [None] * 12 + [3.0] * 12)
    site_path = write_farm(tmp_path, **LOAD_FILE)
    result, _ = plan_day(capsys, site_path, tmp_path, "--start", "2026-06-01T12:08")
    assert result["load_kwh"] == 36
    write_hourly(tmp_path / "data.csv", [3.0] * 6)
    assert "no value for 2026-06-01 06:00" in refusal(capsys, "plan-day", site_path, *ON_MONDAY)


def test_a_script_is_told_when_a_file_was_only_history(tmp_path, capsys):
    write_hourly(tmp_path / "data.csv", [3.0] * 72, "2025-01-01")
    result, _ = plan_day(capsys, write_farm(tmp_path, **LOAD_FILE), tmp_path, *ON_MONDAY)
    assert result["notes"] == ["The load is forecast from its history up to 2025-01-03."]


@pytest.mark.parametrize(
    ("name", "encoding", "warned"),
    [("Ферма", "cp1251", 1), ("Ферма", "utf-8", 0), ("Farm", "cp1251", 0)],
)
def test_a_name_in_a_guessed_encoding_is_shown(tmp_path, capsys, name, encoding, warned):
    site_path = write_farm(tmp_path)
    site_path.write_text(f'name = "{name}"  # ферма\n{site_path.read_text()}', encoding)
    result, _ = plan_day(capsys, site_path, tmp_path, *ON_MONDAY)
    assert ["UTF-8" in each for each in result["warnings"]] == [True] * warned
