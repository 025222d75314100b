import pytest

from headrace_fw import reasons
from support.control import DIESEL, GRID, STORE, Loop

# 1.25 Hz beyond the dead band is half of a 5 % droop: half of the 3 kW turbine.
LOW_HZ, HIGH_HZ = 48.714, 51.286


def respond(frequency_hz, asked, store=STORE, **tables):
    loop = Loop(0.1, storage=store, frequency={}, **({"grid": GRID} | tables))
    loop.world(load_w=2000, available_w=2000, frequency_hz=frequency_hz)
    return loop.run(0.1, **asked)[0]


@pytest.mark.parametrize(
    ("frequency_hz", "asked", "expected_w"),
    [
        (49.97, {"charge_w": 2000}, (2000, 0, 0)),
        (None, {"charge_w": 2000}, (2000, 0, 0)),
        (0, {"charge_w": 2000}, (2000, 0, 0)),
        (LOW_HZ, {"charge_w": 2000}, (500, 0, 0)),
        (LOW_HZ, {"charge_w": 1000}, (0, 500, 0)),
        (LOW_HZ, {"dump_w": 1000}, (0, 500, 0)),
        (45, {"discharge_w": 1000}, (0, 3000, 0)),
        (HIGH_HZ, {"discharge_w": 2000}, (0, 500, 0)),
        (HIGH_HZ, {"discharge_w": 500}, (0, 0, 1000)),
    ],
)
def test_the_store_moves_along_the_droop_line(frequency_hz, asked, expected_w):
    command = respond(frequency_hz, asked)
    powers_w = (command.charge_w, command.discharge_w, command.dump_w)
    assert powers_w == pytest.approx(expected_w, abs=15)


def test_a_fixed_speed_pump_stops_for_a_real_dip_but_not_for_a_ripple():
    store = STORE | {"charge_min_kw": 2}
    assert respond(49.9, {"charge_w": 2000}, store).charge_w == 2000
    command = respond(LOW_HZ, {"charge_w": 2000}, store)
    assert (command.charge_w, command.reason) == (0, reasons.FREQUENCY_SUPPORT)


def test_the_guard_keeps_the_last_word():
    assert respond(LOW_HZ, {"dump_w": 0}, grid=GRID | {"export_limit_kw": 0.2}).discharge_w == 200
    empty = STORE | {"initial_level": 0.1}
    command = respond(LOW_HZ, {"dump_w": 0}, empty, grid=None, diesel=DIESEL)
    assert (command.discharge_w, command.diesel_w, command.shed) == (0, 0, 0)
