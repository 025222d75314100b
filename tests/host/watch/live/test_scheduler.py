"""When the server plans, and what it makes of the plan and the history."""

import gc
import json
import re
import shutil
import sys
import tracemalloc
from itertools import groupby

import msgspec
import pytest

from headrace.common.errors import HeadraceError, InputError
from headrace.describe.examples import example_path
from headrace.describe.site import load_site
from headrace.describe.site.feeds import feeds_of
from headrace.history import load_history
from headrace.read.feeds import ReplyCache
from headrace.read.feeds.reply import reply_of
from headrace.send.overrides import Request
from headrace.study.virtual import world_of
from headrace.watch.live.now import now_of
from headrace.watch.report.bills import bills_of
from headrace.watch.report.record import of_history
from headrace_fw.signals import ORIGIN_UNIX_S
from support.boards import RESIDENTIAL, START, Twin, board_site
from support.control import BATTERY, DIESEL
from support.serving import kept
from support.sites import steady_source, write_site

pytestmark = pytest.mark.slow

HOUR_S = 3600
GEYSER = {"name": "geyser", "power_kw": 2, "daily_kwh": 4, "window": ["02:00", "04:00"]}


class Farm:
    def __init__(self, site, start=START):
        self.site, self.twin = site, Twin(site, start)
        self.poller, self.scheduler = kept(site, self.twin)

    def after(self, seconds):
        self.twin.run(seconds)
        self.poller.look(self.twin.link)
        self.scheduler.do_if_due()
        return now_of(self.poller, self.scheduler)

    def cause_after(self, seconds):
        """Why it planned, if it did."""
        before = self.scheduler.digest
        self.after(seconds)
        news = self.scheduler.digest.news if self.scheduler.digest is not before else []
        return news[0].partition(": ")[2] if news else None


def farm_of(folder, **tables):
    usual = {"timezone": "UTC", "load": {"power_kw": RESIDENTIAL}, "control": {"tick_s": 60}}
    return Farm(load_site(write_site(folder, usual, **tables)))


@pytest.fixture
def farm(tmp_path):
    return Farm(board_site(tmp_path, load=RESIDENTIAL, tick_s=60))


def test_through_a_day_the_intent_is_steady_and_the_totals_are_true(farm):
    first = farm.after(120)
    assert (first["warnings"], first["saved"]["today"]) == ([], None)
    intents = farm.scheduler.digest.intents
    assert len(intents) <= 12  # for two days
    assert intents[0].aim == "fill the dam for the 06:00 peak"

    moments = []
    for half_hour in range(1, 48):
        farm.twin.run(1800)
        farm.poller.look(farm.twin.link)
        if half_hour % 8 == 7:
            farm.scheduler.do_if_due()
        moments.append(now_of(farm.poller, farm.scheduler))
    said = [sentence for sentence, _ in groupby(each["plant"]["intent"] for each in moments)]
    assert len(said) <= 7
    assert "The plan is to fill the dam for the 17:00 peak." in said

    now, true = moments[-1], farm.twin.bench.take_totals()
    for name in ("load", "import", "export", "charge", "discharge"):
        assert now["energy_kwh"][name] == pytest.approx(true[f"{name}_wh"] / 1000, abs=0.15)
    report = bills_of(of_history(farm.site, load_history(farm.site.history_path), None, None))
    assert now["saved"]["today"]["by_control"] == round(report.savings.planning_saving, 4) > 0
    promised = now["saved"]["today"]["promised"]
    assert promised["actual_cost"] == pytest.approx(report.savings.settled_cost, abs=1e-3)
    assert promised["promised_cost"] == pytest.approx(promised["actual_cost"], abs=1)
    charts = json.loads(bytes(farm.scheduler.digest.charts))
    assert charts["clock"]["day_edges"] == [0, 96, 192]
    assert None not in charts["charts"][0]["traces"][-1]["values"]

    assert farm.cause_after(HOUR_S) == "it had no plan made today."
    saved = farm.after(0)["saved"]
    assert (saved["today"]["hours"], saved["this_month"]["hours"]) == (0.5, 24.5)


def test_it_plans_again_for_an_override_but_not_for_its_end_or_for_nothing(farm):
    assert farm.cause_after(120) == "it had no plan made today."
    assert farm.cause_after(900) is None
    farm.poller.set_override(Request("hold", 0.5))
    assert farm.cause_after(0) == "the overrides changed."
    assert farm.after(0)["plant"]["intent"].startswith(
        "You asked to keep what is in the dam, until 00:47."
    )
    assert farm.cause_after(HOUR_S) is None
    farm.twin.world = world_of(farm.site, load_scale=5)
    assert farm.cause_after(3 * HOUR_S) == "the level has left the plan."


def test_it_plans_again_when_a_feed_has_other_values(tmp_path):
    price = {"feed": "energy-charts", "zone": "DE-LU", "fallback": 0.2}
    farm = farm_of(tmp_path, storage=BATTERY, grid={"buy_price": price})
    farm.after(120)
    start_s = farm.twin.bench.chip.start_unix_s

    def publish(per_kwh):
        reply = reply_of([(start_s, start_s + 24 * HOUR_S, per_kwh)], "EUR/kWh", (0, 1))
        ReplyCache(feeds_of(farm.site)[0]).add(
            msgspec.structs.replace(reply, fetched_unix_s=start_s)
        )

    publish(0.31)
    assert farm.cause_after(900) == "a feed has news."
    publish(0.31)
    assert farm.cause_after(900) is None


def test_a_broken_site_file_or_history_is_shown_and_the_figures_go_on(farm):
    farm.after(120)
    farm.site.history_path.write_text("my own notes\n")
    now = farm.after(900)
    assert "The log was not pulled" in now["warnings"][0]
    farm.site.path.write_text("timezone = ")
    now = farm.after(900)
    assert "site.toml" in now["warnings"][0]
    assert not now["stale"]


def test_a_computer_with_the_wrong_time_does_not_set_the_boards_clock(farm):
    farm.after(120)
    farm.twin.link.now_unix_s = lambda: farm.twin.bench.chip.unix_s() - 40 * 24 * HOUR_S
    for reset in (lambda: None, farm.twin.power_cycle):
        reset()
        assert "clock" in farm.after(900)["warnings"][0]
        board_unix_s = farm.twin.call("status")["clock_s"] + ORIGIN_UNIX_S
        assert abs(board_unix_s - farm.twin.bench.chip.unix_s()) < HOUR_S


def test_another_sites_board_is_not_steered(farm, tmp_path):
    poller, _ = kept(board_site(tmp_path / "other", name="Other"), farm.twin)
    assert "another site's board" in poller.trouble
    with pytest.raises(HeadraceError, match="nothing was changed"):
        poller.set_override(Request("hold", 1))


@pytest.mark.parametrize(
    ("tables", "parts", "powers"),
    [
        ({"grid": {"buy_price": 1}}, [], ["load", "grid"]),
        ({"source": steady_source(9)}, [], ["load", "source"]),
        ({"storage": BATTERY, "diesel": DIESEL}, ["store", "diesel"], ["load", "store", "diesel"]),
    ],
)
def test_each_kind_of_plant_shows_what_it_has(tmp_path, tables, parts, powers):
    now = farm_of(tmp_path, **tables).after(1000)
    assert (list(now["plant"]["actions"]), list(now["plant"]["power_kw"])) == (parts, powers)
    load_kw, *supplies_kw = now["plant"]["power_kw"].values()
    assert sum(supplies_kw) == pytest.approx(load_kw, abs=0.05)
    assert now["energy_kwh"]["load"] > 0


def test_stopping_the_diesel_set_warns_of_the_load_that_will_be_shed(tmp_path):
    farm = farm_of(tmp_path, storage=BATTERY | {"initial_level": 0.2}, diesel=DIESEL)
    farm.after(120)
    farm.poller.set_override(Request("stop-diesel", 6))
    now = farm.after(0)
    assert "Load may be shed" in now["plant"]["overrides"][0]["sentence"]
    assert any("may go unserved" in each for each in now["warnings"])
    assert now["plant"]["dangers"][-1]["clear"] == "diesel"
    assert "kWh of load may go unserved, from " in now["plant"]["dangers"][-1]["sentence"]

    shed = farm.after(3 * HOUR_S)["plant"]["dangers"][0]
    assert "because you asked" in shed["sentence"]
    farm.poller.clear_overrides(shed["clear"])
    assert "unserved" not in json.dumps(now_of(farm.poller, farm.scheduler))  # before any new plan
    assert not [each for each in farm.after(900)["plant"]["dangers"] if each["clear"]]


def test_what_comes_next_is_what_then_happens_and_a_loads_override_hides_no_plan(tmp_path):
    prices = [1, 1, 0.2, 0.2, *[1] * 14, 3, 3, 3, 1, 1, 1]
    farm = farm_of(tmp_path, storage=BATTERY, grid={"buy_price": prices}, flexible=[GEYSER])
    first = farm.after(120)["plant"]
    coming = [(each["when"], each["sentence"]) for each in first["next"]]
    assert ("02:00", "Run the geyser until 04:00, to meet its need at least cost.") in coming
    assert ("02:00", "Fill the battery for the 18:00 peak.") in coming
    assert [each["time"] for each in first["next"]] == sorted(
        each["time"] for each in first["next"]
    )

    farm.poller.set_override(Request("skip-load", 1, load="geyser"))
    plant = farm.after(0)["plant"]
    assert plant["intent"] == first["intent"]
    assert plant["next"][0]["sentence"] == "Give the geyser back to the plan, as you asked."
    states = [each["state"] for each in farm.after(2 * HOUR_S + 600)["plant"]["parts"]]
    assert states == ["filling", "running"]


def test_a_peak_that_has_begun_is_not_said_to_begin_later(tmp_path):
    site = load_site(shutil.copy(example_path("irrigation-farm"), tmp_path / "site.toml"))
    farm = Farm(site, "2026-06-01T07:00")
    farm.after(60)
    named = {
        at for each in farm.scheduler.digest.intents for at in re.findall(r"(\S+) peak", each.aim)
    }
    assert named
    assert named <= {"06:00", "17:00"}


def test_a_peak_that_the_month_has_already_paid_for_is_not_charged_again(tmp_path):
    def saved(peak_kw):
        grid = {"buy_price": 1, "demand_price_per_kw": 100, "peak_so_far_kw": peak_kw}
        path = write_site(
            tmp_path / str(peak_kw),
            {"timezone": "UTC", "control": {"tick_s": 60}},
            load={"power_kw": 2},
            grid=grid,
        )
        farm = Farm(load_site(path), "2026-06-01T07:00")
        farm.after(120)
        return farm.after(HOUR_S)["saved"]["today"]

    assert saved(4)["cost"] == pytest.approx(2, abs=0.1)
    assert saved(0)["cost"] == pytest.approx(202, abs=1)


def test_a_flexible_load_is_run_skipped_logged_and_counted(tmp_path):
    def drawn_kw(now):
        return now["plant"]["flexible"][0]["power_kw"]

    farm = farm_of(tmp_path, load={"power_kw": 1}, grid={"buy_price": 1}, flexible=[GEYSER])
    assert drawn_kw(farm.after(120)) == 0
    farm.poller.set_override(Request("run-load", 0.5, load="geyser"))
    now = farm.after(600)
    said = "You asked to run the geyser, until 00:32. The geyser is running at 2.00 kW."
    assert (drawn_kw(now), now["plant"]["overrides"][0]["sentence"]) == (2, said)
    assert now["plant"]["power_kw"] == pytest.approx({"load": 3, "grid": 3}, abs=0.02)
    now = farm.after(HOUR_S - 660)
    assert (drawn_kw(now), now["plant"]["overrides"]) == (0, [])
    assert now["energy_kwh"]["load"] == pytest.approx(2, abs=0.1)

    farm.poller.set_override(Request("skip-load", 2, load="geyser"))
    farm.twin.power_cycle()
    farm.after(0)
    assert drawn_kw(farm.after(1.5 * HOUR_S)) == 0
    farm.poller.clear_overrides("geyser")
    assert drawn_kw(farm.after(600)) == 2
    bits = load_history(farm.site.history_path).columns["override_bits"]
    assert bits[:6].tolist() == [64, 64, 64, 0, 128, 128]
    with pytest.raises(InputError, match="Did you mean 'geyser'"):
        farm.poller.set_override(Request("run-load", 1, load="geiser"))


def test_reading_the_board_keeps_no_memory(farm):
    def held_bytes(looks):
        for _ in range(looks):
            farm.poller.look(farm.twin.link)
            msgspec.json.encode(now_of(farm.poller, farm.scheduler))
        sys._clear_type_cache()  # which holds the names of attributes, up to a bound
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        settled = held_bytes(50)
        assert held_bytes(300) - settled < 300 * 8  # not one pointer a look
    finally:
        tracemalloc.stop()
