"""The month's peak on the board, in closed loop with the plant."""

import pytest

from headrace_fw import reasons
from headrace_fw.signals import SILENT
from support.control import BATTERY
from support.farm import DEMAND, Farm
from support.sites import steady_source


def test_the_store_holds_an_interval_to_the_peak_which_ends_with_the_month():
    farm = Farm(flexible=None, grid=DEMAND, storage=BATTERY | {"initial_level": 0.1}, planned=0)
    farm.world(4000, 0).run(3660)
    peak = farm.controller.peak
    assert peak.peak_w == pytest.approx(4000, abs=5)
    farm.plant.stored_wh = 5000
    farm.controller.checks.level.start_afresh()
    farm.request = {"charge_w": 2000}
    commands = farm.world(6000, 0).run(1800)
    assert commands[-1].reason == reasons.PEAK
    farm.world(1000, 0).run(3600)
    farm.boot(farm.controller.state())
    assert farm.controller.peak.peak_w == pytest.approx(4000, abs=5)
    farm.clock_s += 31 * 86400
    farm.tick()
    assert (farm.controller.peak.peak_w, farm.controller.meter.whole_month) == (0, True)


def test_a_clock_that_is_set_back_does_not_add_two_intervals_into_one_peak():
    farm = Farm(flexible=None, grid=DEMAND, planned=0)
    interval_s = farm.controller.limits.demand_interval_s
    farm.world(4000, 0).run(interval_s - 120)
    farm.clock_s -= interval_s - 240
    farm.run(2 * interval_s)
    assert farm.controller.peak.peak_w == pytest.approx(4000, rel=0.07), "one tick of 60 s more"


def test_the_peak_is_not_staked_on_a_forecast_of_sun():
    farm = Farm(flexible=None, grid=DEMAND, storage=BATTERY, source=steady_source(5), planned=0)
    farm.lies = {"source_w": SILENT}
    farm.world(1000, 0).run(3 * 3600, charge_w=2000)
    assert farm.controller.peak.peak_w < 1000
