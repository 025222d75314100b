"""The promised cost beside the actual one, and the files that keep it."""

import re
import shutil

import numpy as np
import pytest
from msgspec.structs import replace

from headrace.cli import main
from headrace.common.timeline import Timeline
from headrace.plan.day import make_plan
from headrace.plan.promise_files import keep_promises, kept_promises
from headrace.send.deliver import plan_and_send
from headrace.watch.report import write_history_report
from headrace.watch.report.promised import promised_in
from headrace.watch.report.record import of_history
from support.boards import Twin, board_site
from support.paths import FORMATS
from support.plans import MONDAY, farm, write_farm
from support.reports import steady_history, text_of
from support.sites import steady_source

# It buys 1 kW at 0.5, so a day is promised to cost 12.
PLAIN = {
    "timezone": "UTC",
    "load": {"power_kw": 4},
    "source": steady_source(3),
    "storage": None,
    "grid": {"buy_price": 0.5},
}


def day_of(site, step_s=None):
    return Timeline.of_days(MONDAY, 1, step_s or site.step_s, site.zone)


@pytest.fixture
def site(tmp_path):
    site = farm(tmp_path, **PLAIN)
    keep_promises(site, make_plan(site, day_of(site)).dispatch)
    return site


@pytest.mark.parametrize(
    ("sun_kw", "load_kw", "weather", "load"), [(3, 4, 0, 0), (1, 4, 24, 0), (2, 3.5, 12, -6)]
)
def test_the_weather_and_the_load_each_get_their_share(site, sun_kw, load_kw, weather, load):
    powers = {"available_kw": sun_kw, "source_kw": sun_kw, "import_kw": load_kw - sun_kw}
    history = steady_history(day_of(site).start_unix_s, 96, load_kw=load_kw, **powers)
    found = promised_in(of_history(site, history, None, None))
    assert (found.promised_cost, found.actual_cost, found.hours) == (12, 12 + weather + load, 24)
    assert (found.from_weather, found.from_load) == (weather, load)


def test_only_the_hours_that_had_a_plan_are_compared(site, tmp_path):
    history = steady_history(day_of(site).start_unix_s - 4 * 3600, 64, import_kw=1.5, load_kw=4.5)
    write_history_report(tmp_path / "report.html", site, history)
    assert (
        "For the 12 hours that had a plan, the plans promised 6.00, and the plant cost 9.00. By "
        "differing from the forecast, the weather added 0.00 and the load added 3.00."
    ) in text_of(tmp_path / "report.html")


def test_a_history_from_before_any_plan_was_kept_has_no_such_sentence(site, tmp_path):
    history = steady_history(day_of(site).start_unix_s - 86400, 96)
    write_history_report(tmp_path / "report.html", site, history)
    assert "promised" not in text_of(tmp_path / "report.html")


def test_a_newer_plan_replaces_only_its_own_hours_even_across_a_month(site):
    dearer = replace(site, grid=replace(site.grid, buy_price=2.0))
    keep_promises(site, make_plan(dearer, day_of(site).part(-2, 8)).dispatch)
    costs = kept_promises(site, day_of(site, 900).part(-12, 108)).cost_per_hour
    assert np.nan_to_num(costs, nan=-1).tolist() == [-1] * 4 + [2] * 32 + [0.5] * 72


def test_a_spoilt_row_promises_nothing_and_is_not_lost(site):
    (path,) = site.path.with_name("history.promises").iterdir()
    path.write_text(path.read_text().replace("T05:00:00Z,0.5", "T05:00:00Z,half") + "a note\n")
    keep_promises(site, make_plan(site, day_of(site).part(12, 12)).dispatch)
    assert np.isnan(kept_promises(site, day_of(site, 900)).cost_per_hour).nonzero()[0] == [20]
    assert re.search(r"half.*a note", path.read_text(), re.DOTALL)


def test_a_file_of_format_1_opens(tmp_path):
    site = farm(tmp_path, **PLAIN)
    (tmp_path / "history.promises").mkdir()
    shutil.copy(FORMATS / "promises-1.csv", tmp_path / "history.promises" / "2026-06.csv")
    kept = kept_promises(site, day_of(site, 900).part(0, 2))
    assert np.array(kept.columns).T.tolist() == [[1.5, 1.6, 2, 1], [-0.25, -2.5, 2.5, 1]]


def test_a_plan_that_cannot_be_kept_is_still_sent_with_a_warning(tmp_path):
    site = board_site(tmp_path, tick_s=60)
    (tmp_path / "history.promises").write_text("a file in the folder's place")
    outcome = plan_and_send(site, Twin(site).link, "now", 1, tmp_path)
    assert any("promise was not kept for reports" in each for each in outcome.warnings)


def test_a_simulation_puts_a_larger_load_down_to_the_load(tmp_path):
    command = ["simulate", str(write_farm(tmp_path)), "--start", "2026-06-01", "--days", "2"]
    assert main([*command, "--scale-load", "1.5", "--report", "--out", str(tmp_path)]) == 0
    words = r"promised ([\d.]+), .* cost ([\d.]+)\. By .* 0.00 and the load added ([\d.]+)\."
    promised, actual, load = map(
        float, re.search(words, text_of(tmp_path / "report.html")).groups()
    )
    assert load == pytest.approx(actual - promised, rel=0.15)
