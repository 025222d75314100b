"""Trips on a whole board: what a pulse may do under one, and ending one from the laptop."""

from contextlib import nullcontext

import pytest

from headrace.cli import main
from headrace.commands import reset_faults
from headrace.send.link.status import read_status
from headrace_fw import alarms
from support.boards import Twin, board_site


@pytest.fixture
def twin(tmp_path, monkeypatch):
    """Its pump's contactor has welded, and the pump's meter has since fallen silent."""
    twin = Twin(board_site(tmp_path, load=4.0))
    monkeypatch.setattr(reset_faults, "connect", lambda port: nullcontext(twin.link))
    sense = twin.bench.plant.sense
    twin.bench.plant.sense = lambda readings: (sense(readings), setattr(readings, "charge_w", 2000))
    twin.run(60)
    twin.bench.panel.faults["charge_w"] = "silent"
    twin.run(120)
    assert read_status(twin.link).alarms & alarms.PUMP_WELDED
    return twin


def pulse(twin, output):
    twin.call("commission", 30, output, 1000, 10)
    twin.run(3)
    return twin.bench.outputs()[:2], twin.call("commission", 30)


def test_the_command_ends_a_trip_for_good(twin, capsys):
    assert main(["reset-faults"]) == 0
    assert "Ended pump_welded." in capsys.readouterr().out
    twin.power_cycle()
    twin.run(120)
    assert twin.bench.outputs()[1] > 0
    assert main(["reset-faults"]) == 0
    assert "no trip" in capsys.readouterr().out


def test_older_firmware_is_told_to_be_updated(twin, capsys):
    del twin._sys.modules["headrace_fw.remote"]._REQUESTS["reset_faults"]
    assert main(["reset-faults"]) == 1
    assert "headrace flash" in capsys.readouterr().err


def test_a_pulse_is_refused_under_a_trip_and_allowed_after_a_fault_reset(twin):
    powers_w, report = pulse(twin, "discharge")
    assert (powers_w, report["pulse"]) == ([0, 0], "tripped")
    twin.call("reset_faults")
    powers_w, report = pulse(twin, "discharge")
    assert (powers_w[1] > 0, report["pulse"]) == (True, "on")


def test_a_pulse_waits_out_the_minute_after_the_emergency_stop(tmp_path):
    twin = Twin(board_site(tmp_path))
    twin.call("commission", 300)
    for pressed in (1, 0):
        twin.bench.set_world({"emergency_stop": pressed})
        twin.run(5)
    powers_w, report = pulse(twin, "charge")
    assert (powers_w, report["pulse"]) == ([0, 0], "resting")
    twin.call("commission", 300)
    twin.run(report["wait_s"])
    assert pulse(twin, "charge")[0][0] > 0
