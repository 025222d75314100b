"""A radio that fails in each of the ways that MicroPython's source and its users describe."""

import pytest

from headrace_fw import alarms
from support.boards import Twin
from support.inverters import NOON, farm


@pytest.fixture
def twin(tmp_path):
    twin = Twin(farm(tmp_path, "victron-gx"), NOON)
    twin.run(40)
    assert state(twin) == "in_place"
    return twin


def state(twin):
    return twin.runtime.hardware.inverter.state


def assert_ran_on(twin):
    assert (twin.bench.chip.watchdog_resets, twin.boot_error) == (0, "")
    assert not twin.runtime.alarms() & alarms.FIRMWARE_FAULT


def test_power_saving_is_off(twin):
    assert not twin.bench.panel.wifi.saves_power


@pytest.mark.parametrize("fault", ["stalled", "mute"])
def test_a_radio_that_has_stopped_is_restarted_within_the_watchdogs_time(twin, fault):
    twin.bench.set_faults({"wifi": fault})
    twin.run(30)
    twin.run(240)
    assert_ran_on(twin)
    assert (state(twin), twin.bench.panel.wifi.saves_power) == ("in_place", False)


@pytest.mark.parametrize("fault", ["no_memory", "odd_error", "down", "slow", "hanging_up"])
def test_the_board_starts_and_runs_with_a_failing_radio_and_joins_once_it_works(twin, fault):
    twin.bench.set_faults({"wifi": fault})
    twin.power_cycle()
    twin.run(400)
    assert_ran_on(twin)
    assert twin.runtime.alarms() & alarms.INVERTER_FAULT
    twin.bench.set_faults({})
    twin.run(90)
    assert state(twin) == "in_place"
