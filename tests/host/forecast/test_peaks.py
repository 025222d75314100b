"""Peaks within a slot: from the record to the forecast, the curves and the diesel set."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from headrace.common.timeline import Timeline
from headrace.describe import by_slot
from headrace.describe.ratings import limits_of
from headrace.forecast import predict
from headrace.history.table import COLUMNS
from headrace.plan.schedule import compile_curves
from headrace.plan.schedule.diesel_calls import diesel_calls
from headrace.plan.schedule.forced_runs import forced_runs
from headrace.plan.schedule.terms import terms_of
from headrace.plan.schedule.water_value import Levels, backward_pass
from headrace.study.simulation import simulate
from headrace_fw.limits import Limits
from support.history import add_to_history
from support.plans import DIESEL, MONDAY, farm, write_hourly

SET = DIESEL | {"may_charge": True, "min_kw": 3.0, "min_run_minutes": 30}


def days(site, after, count=1):
    return Timeline.of_days(MONDAY + timedelta(after), count, site.step_s, site.zone)


def kettle_kw(day_count, hours=(18,)):
    """1.5 kW, and 6 kW more for six minutes of each of `hours`."""
    minutes_kw = np.full((day_count, 24, 60), 1.5)
    minutes_kw[:, hours, 10:16] += 6
    return minutes_kw


def write_minutes(path, minutes_kw):
    first = datetime(MONDAY.year, MONDAY.month, MONDAY.day)
    rows = (f"{first + timedelta(minutes=n)},{kw:.3f}\n" for n, kw in enumerate(minutes_kw.ravel()))
    path.write_text("time,value\n" + "".join(rows))


def island(folder, minutes_kw, diesel=SET, **changes):
    folder.mkdir(exist_ok=True)
    write_minutes(folder / "load.csv", minutes_kw)
    load = {"power_kw": {"file": "load.csv", "unit": "kW"}}
    return farm(folder, load=load, grid=None, diesel=diesel, **changes)


def calls(site, timeline):
    no_grid_w = np.zeros(timeline.slots)
    return diesel_calls(Limits(limits_of(site)), no_grid_w, predict(site, timeline), timeline)


def assert_kettle_at_18(load):
    assert load.rise_kw[:, 18] == pytest.approx(5.4)
    assert load.spread_kw[:, 18] == pytest.approx(1.8)
    assert np.delete(load.rise_kw, 18, axis=1) == pytest.approx(0)


@pytest.mark.parametrize("day", [2, 4], ids=["covered", "history"])
def test_a_file_of_minutes_gives_each_slots_peak(tmp_path, day):
    site = island(tmp_path, kettle_kw(4))
    assert_kettle_at_18(predict(site, days(site, day)).load)


def test_the_boards_log_gives_the_same(tmp_path):
    site = farm(tmp_path, grid=None, diesel=SET)
    rows = {
        days(site, 0).start_unix_s + 900 * n: dict.fromkeys(COLUMNS, 0)
        | {"covered_s": 900, "load_kw": kw.mean()}
        | {"peak_load_kw": kw.max(), "load_spread_kw": kw.std()}
        for n, kw in enumerate(kettle_kw(4).reshape(-1, 15))
    }
    add_to_history(site.history_path, rows, site.zone)
    load = predict(site, days(site, 4)).load
    assert load.rise_kw[:, 18] == pytest.approx(5.4)
    assert load.spread_kw[:, 18] == pytest.approx(1.8, rel=0.01)


def test_a_kettle_costs_a_minimum_run_and_no_energy_is_invented(tmp_path):
    site = island(tmp_path, kettle_kw(15))
    forecast = predict(site, days(site, 15))
    runs = forced_runs(Limits(limits_of(site)), np.zeros(24), forecast, 1)
    assert runs.share.sum(axis=1) == pytest.approx(0.5)
    mean_w = runs.share * runs.running_load_w + (1 - runs.share) * runs.other_load_w
    assert mean_w == pytest.approx(1000 * forecast.load.rows_kw)


def test_stored_energy_is_worth_less_where_forced_runs_will_fill_the_store(tmp_path):
    def worth_when_half_full(name, minutes_kw):
        site = island(tmp_path / name, minutes_kw)
        timeline, limits = days(site, 4, 3), Limits(limits_of(site))
        forecast, store = predict(site, timeline), Levels.of(limits)
        expected = by_slot.conditions(site, timeline, forecast.load_kw, forecast.available_kw)
        terms = terms_of(site, expected, 1e-4).as_slot(limits)
        return backward_pass(store, terms, forecast, 1, np.zeros(50))[0, 25]

    peaky_kw = kettle_kw(4, range(24))
    flat_kw = np.broadcast_to(peaky_kw.mean(axis=2, keepdims=True), peaky_kw.shape)
    assert worth_when_half_full("peaky", peaky_kw) < 0.9 * worth_when_half_full("flat", flat_kw)


def test_starts_are_kept_until_the_last_peak_of_the_day(tmp_path):
    site = island(tmp_path, kettle_kw(4), SET | {"max_starts_per_day": 2})
    kept = calls(site, days(site, 4, 2))["diesel_starts_kept"].reshape(2, 24)
    assert kept[:, :19].min() >= 1
    assert kept[:, 19:].max() == 0


def test_a_steady_load_asks_for_nothing_but_a_warm_up_before_its_step(tmp_path):
    load = {"power_kw": [2.0] * 18 + [5.0] * 3 + [2.0] * 3}
    site = farm(tmp_path, load=load, grid=None, diesel=SET | {"warm_up_s": 120})
    columns = calls(site, days(site, 0))
    assert list(columns) == ["diesel_due"]
    assert np.flatnonzero(columns["diesel_due"]).tolist() == [17]
    assert simulate(site, days(site, 0)).dispatch.unserved_kw[18] == pytest.approx(0, abs=1e-6)


def test_a_limit_on_starts_sheds_nothing_in_the_evening(tmp_path):
    site = island(tmp_path, kettle_kw(6, (7, 12, 18, 21)), SET | {"max_starts_per_day": 2})
    curves, greedy = (simulate(site, days(site, 4, 2), name) for name in ("curves", "greedy"))
    assert greedy.dispatch.unserved_kw.sum() > 1
    assert curves.dispatch.unserved_kw.sum() == pytest.approx(0, abs=1e-6)
    assert curves.starts["diesel"] <= 4


def test_future_sun_and_future_peaks_change_no_earlier_schedule(tmp_path):
    random = np.random.default_rng(1)
    load_kw = 1 + 6 * (random.random(12 * 1440) < 0.02)
    clear_kw = 3 * np.maximum(np.sin((np.arange(12 * 24) - 6) * np.pi / 12), 0)
    sun_kw = clear_kw * random.uniform(0.2, 1, len(clear_kw))
    now_h = 8 * 24 + 20  # so late that the unfinished day counts as history

    def schedule(name, load_from_h, sun_from_h):
        sun = [{"kind": "series", "power_kw": {"file": "sun.csv", "unit": "kW"}}]
        (tmp_path / name).mkdir()
        brighter = np.arange(len(sun_kw)) >= sun_from_h
        write_hourly(tmp_path / name / "sun.csv", (sun_kw * (1 + brighter)).round(3))
        heavier = np.arange(len(load_kw)) >= 60 * load_from_h
        diesel = SET | {"max_starts_per_day": 6}
        site = island(tmp_path / name, load_kw * (1 + heavier), diesel, source=sun)
        dated = days(site, 0).part(now_h, 28)
        return compile_curves(site, dated, dated.start_unix_s)

    unchanged = schedule("unchanged", np.inf, np.inf)
    assert schedule("future", now_h, now_h) == unchanged
    assert schedule("past load", now_h - 1, np.inf) != unchanged
    assert schedule("past sun", np.inf, now_h - 4) != unchanged
