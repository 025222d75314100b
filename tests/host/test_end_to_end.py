"""The commands against the virtual board, through real mpremote."""

import json
import re
import shutil

import msgspec
import numpy as np
import pytest

from headrace.cli import main
from headrace.common.timeline import Timeline
from headrace.describe.examples import example_names, example_path
from headrace.describe.ratings import board_tick_s
from headrace.describe.site import load_site
from headrace.history import load_history
from headrace.plan.day import make_plan
from headrace.send.deliver import plan_and_send
from headrace.send.link import connect
from headrace.send.link.status import read_status
from headrace.send.schedule import send_schedule
from headrace.study.virtual import start_unix_s, world_of
from headrace.watch.status import describe
from support.boards import RESIDENTIAL, START, Twin, blank_board, board_site, running_board
from support.paths import shared_file

pytestmark = pytest.mark.slow


def ticking_every(site, tick_s):
    return msgspec.structs.replace(
        site, control=msgspec.structs.replace(site.control, tick_s=tick_s)
    )


def assert_same_trace(site, day, **world):
    """Plan the day from what came before it, and run it on both interpreters."""
    start_s = start_unix_s(site, day)
    timeline = Timeline(start_s, site.step_s, 86_400 // site.step_s, site.zone)
    outcome = make_plan(site, timeline, now_unix_s=start_s)
    twin = Twin(site, day, world=world_of(site, **world))
    send_schedule(twin.link, outcome.schedule)
    twin.bench.take_trace()
    twin.run(86_400)
    with running_board(site, day, **world) as virtual:
        with connect(virtual.port) as board:
            assert send_schedule(board, outcome.schedule) == outcome.schedule_id
        virtual.request("take_trace")
        virtual.advance(86_400)
        trace = virtual.request("take_trace")
    assert trace == twin.bench.take_trace()
    assert len({tuple(row[1:]) for row in trace}) > 8
    assert all(any(row[machine] for row in trace) for machine in (1, 2))
    true_kwh = twin.bench.take_totals()["load_wh"] / 1000
    assert abs(true_kwh - outcome.dispatch.conditions.load_kw.sum() * timeline.step_h) > 0.5


def test_a_measured_day_gives_the_same_trace_on_micropython_and_cpython():
    site = load_site(shared_file("cases/river-farm-measured.toml"))
    assert_same_trace(ticking_every(site, 20), "2012-06-05")


def test_an_example_gives_the_same_trace_on_micropython_and_cpython():
    site = ticking_every(load_site(example_path()), 30)
    assert_same_trace(site, "2026-06-01", load_scale=1.1, load_noise=0.2)


def test_nothing_that_a_run_wrote_is_shipped_beside_the_examples():
    shipped = [each for each in example_path().parent.iterdir() if each.name != "__pycache__"]
    assert {each.suffix for each in shipped} == {".py", ".toml"}


# A day of polling an inverter would take minutes. tests/host/inverters runs those examples.
@pytest.mark.parametrize("name", sorted(set(example_names()) - {"solar-farm", "lodge"}))
def test_every_example_runs_on_the_virtual_board(name, tmp_path):
    site = ticking_every(load_site(shutil.copy(example_path(name), tmp_path)), 60)
    with running_board(site) as virtual, connect(virtual.port) as board:
        outcome = plan_and_send(site, board, "today", 1, tmp_path)
        virtual.advance(86_399)
        true = virtual.request("take_totals")
        facts = describe(board)
    assert (facts["schedule_id"], facts["alarms"]) == (outcome.schedule_id, [])
    assert facts["ticks"] * board_tick_s(site) == pytest.approx(86_400, abs=60)
    planned_wh = outcome.dispatch.unserved_kw.sum() * site.step_s / 3.6
    assert true["unserved_wh"] <= planned_wh + 0.01 * true["load_wh"]
    assert true["charge_wh"] + true["discharge_wh"] + true["diesel_wh"] > 0


def test_flash_plan_and_status_agree_and_never_stop_control(tmp_path, capsys):
    site = board_site(tmp_path)

    def run(*words):
        assert main([*map(str, words), "--port", virtual.port]) == 0
        return capsys.readouterr().out

    with blank_board(site) as virtual:
        assert "as bytecode" in run("flash", site.path)
        virtual.advance(600)
        level = virtual.request("take_totals")["level"]
        plan = json.loads(run("plan-day", site.path, "--out", tmp_path, "--json"))
        assert virtual.request("outputs")[0] > 0
        status = json.loads(run("status", "--json"))
    assert status["schedule_id"] == plan["schedule_id"]
    assert status["schedule_start"] == "2026-06-02T00:00:00+02:00"
    assert re.match(r"6\.\d+", status["ulab"])
    assert (status["ticks"], status["virtual"], status["clock_error_s"]) == (600, True, 0)
    assert status["readings"]["level"] == pytest.approx(level, abs=0.001)


def test_a_week_of_the_daily_loop_leaves_no_gap_and_no_double_row(tmp_path, capsys):
    site = board_site(tmp_path, load=RESIDENTIAL, tick_s=60)
    with running_board(site, load_scale=1.3) as virtual:
        daily = ["daily", str(site.path), "--port", virtual.port]
        assert main(daily) == 0
        for _ in range(7):
            virtual.advance(86_400 + 7)
            assert main(daily) == 0
        kept = site.history_path.read_bytes()
        assert main(["pull", *daily[1:]]) == 0
        assert "Pulled 0 new rows" in capsys.readouterr().out
        assert site.history_path.read_bytes() == kept

        site.history_path.write_bytes(kept + b"oops\n")
        assert main(daily) == 0
        said = capsys.readouterr()
        assert "history.csv: row 674" in said.err
        with connect(virtual.port) as board:
            schedule_id = read_status(board).newest_schedule.schedule_id
        assert f"Schedule {schedule_id} is on the board" in said.out
    site.history_path.write_bytes(kept)

    assert len(kept.splitlines()) == 1 + 7 * 96
    history = load_history(site.history_path)
    assert (history.start_unix_s == start_unix_s(site, START) + 900 * np.arange(7 * 96)).all()
    assert history.columns["covered_s"][1:].min() == 900
    assert history.columns["schedule"].all()
    forecast_kwh = history.columns["forecast_load_kw"].reshape(7, 96).sum(axis=1) / 4
    assert forecast_kwh[[0, 4]] == pytest.approx([60, 78], rel=0.05)  # it learnt from the log
