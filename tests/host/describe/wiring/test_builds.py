"""The wired sites of the manual: the whole firmware, flashed, against the device models."""

from itertools import pairwise

import pytest

from headrace.send.link import connect
from headrace.send.link.status import read_status
from headrace.send.schedule import send_schedule
from support.boards import START, Twin, running_board, schedule_for
from support.builds import BUILDS, build_site

pytestmark = pytest.mark.slow

SETTLE_S = 400  # machines with rest times start and stop by the mean of some minutes


def steady(load_w, available_w):
    return lambda unix_s: ({"load_w": load_w, "available_w": available_w}, unix_s + 3600)


def twin_of(name, folder, load_w, available_w):
    return Twin(build_site(name, folder), world=steady(load_w, available_w))


@pytest.mark.parametrize(("name", "stored_w"), [("pico", 1500), ("esp32", 1500), ("island", 1100)])
def test_stores_a_surplus(name, stored_w, tmp_path):
    twin = twin_of(name, tmp_path, 500, 2000)
    twin.run(SETTLE_S)
    assert twin.bench.plant.charge_w == pytest.approx(stored_w, abs=5)
    assert twin.call("status")["alarms"] == 0


@pytest.mark.parametrize("name", BUILDS)
def test_covers_a_shortfall_from_the_store(name, tmp_path):
    twin = twin_of(name, tmp_path, 2200, 400)
    twin.run(SETTLE_S)
    plant = twin.bench.plant
    assert (plant.discharge_w, plant.unserved_w) == pytest.approx((1800, 0), abs=5)
    assert twin.call("status")["alarms"] == 0


def test_a_derived_load_settles_without_ringing(tmp_path):
    twin = Twin(build_site("esp32", tmp_path, ("load = { meter", "#")), world=steady(500, 2000))
    twin.run(90)
    assert twin.bench.plant.charge_w == pytest.approx(1500, abs=5)
    twin.world = steady(2500, 2000)
    twin.run(90)
    twin.bench.take_trace()
    twin.world = steady(4500, 2000)
    twin.run(90)
    powers_w = [row[2] for row in twin.bench.take_trace()]
    assert all(later >= earlier - 20 for earlier, later in pairwise(powers_w))
    assert powers_w[-1] == pytest.approx(2500, abs=5)


def test_the_island_starts_its_diesel_when_the_dam_is_empty(tmp_path):
    site = build_site(
        "island", tmp_path, ("min_level = 0.1", "min_level = 0.1\ninitial_level = 0.1")
    )
    twin = Twin(site, world=steady(4000, 0))
    twin.run(90)
    assert (twin.bench.plant.diesel_w, twin.bench.plant.unserved_w) == (4000, 0)


@pytest.mark.parametrize("name", ["pico", "esp32"])
def test_takes_a_plan_and_keeps_time_through_a_power_cut(name, tmp_path):
    site = build_site(name, tmp_path)
    twin = Twin(site)
    schedule_id = send_schedule(twin.link, schedule_for(site))
    twin.power_cycle(off_s=60)
    twin.run(20)
    status = twin.call("status")
    assert (status["clock_trusted"], status["schedule"][0], status["alarms"]) == (
        True,
        schedule_id,
        0,
    )


@pytest.mark.parametrize(("name", "source_w"), [("pico", 2010), ("esp32", 3100)])
def test_runs_on_the_virtual_board(name, source_w, tmp_path):
    site = build_site(name, tmp_path, ("power_kw = { profile", "power_kw = 1.15 #"))
    with running_board(site, START.replace("00:00", "09:00")) as virtual:
        virtual.advance(30)
        with connect(virtual.port) as board:
            status = read_status(board)
    assert status.alarms == 0
    assert status.readings["load_w"] == 1150
    assert status.readings["source_w"] == source_w
    assert status.readings["level_bp"] == pytest.approx(5000, abs=30)
