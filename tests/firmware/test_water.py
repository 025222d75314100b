"""What the board makes of a dam's draw, its inflow and its leaks."""

import pytest

from headrace_fw import alarms, reasons
from headrace_fw.signals import SILENT
from support.control import GRID, Loop, generating, pumping
from support.dams import DAM

HOUR_S = 3600
FLAT_OUT = {"charge_w": 6000}
WORK_S = 0.05 * 500 / 37 * HOUR_S  # in which the pump lifts a twentieth of the dam


def working_dam(expected_m3_h=None, inflow_m3_h=0, **store):
    """With `expected_m3_h`, a schedule expects that draw and that inflow."""
    store = {key: each for key, each in (DAM["storage"] | store).items() if each is not None}
    loop = Loop(10, storage=store, grid=GRID).world()
    if expected_m3_h is not None:
        vars(loop.controller.decider.slot).update(
            draw_lh=1000 * expected_m3_h, inflow_lh=1000 * inflow_m3_h
        )
    return loop


def alarms_in(commands):
    return {command.alarms for command in commands} - {0}


def lacks_lift(command):
    return command.alarms & alarms.NO_LIFT


@pytest.mark.parametrize("power_w", [3000, 4000, 6000])
@pytest.mark.parametrize(("expected", "drawn"), [(35, 35), (35, 42), (35, 0), (8, 9.6), (20, 24)])
def test_an_expected_draw_raises_no_alarm(power_w, expected, drawn):
    loop = working_dam(expected).world(draw_m3_h=drawn)
    assert not alarms_in(loop.run(5 * HOUR_S, charge_w=power_w))


@pytest.mark.parametrize("shown", [{"draw_lh": 60_000}, {"draw_on": 1}])
def test_nor_does_a_draw_that_a_meter_or_a_switch_shows(shown):
    loop = working_dam(0).world(draw_m3_h=60 if "draw_lh" in shown else 35)
    loop.lies = shown
    assert not alarms_in(loop.run(4 * HOUR_S, **FLAT_OUT))


def test_with_no_schedule_a_days_draw_may_come_at_any_time():
    loop = working_dam().world(draw_m3_h=35)
    assert not alarms_in(loop.run(3 * HOUR_S, **FLAT_OUT))
    loop.plant.charge_efficiency = 1e-9
    most_m3, beyond_mean_draw_m3_h = 0.05 * 500 + 105, 37 - 1.25 * 105 / 24
    assert loop.world(draw_m3_h=0).until(lacks_lift) < most_m3 / beyond_mean_draw_m3_h * HOUR_S


@pytest.mark.parametrize(("draw_m3_h", "inflow_m3_h"), [(0, 0), (35, 0), (20, 8)])
def test_a_dry_pump_is_found_as_soon_beside_a_draw(draw_m3_h, inflow_m3_h):
    loop = working_dam(draw_m3_h, inflow_m3_h).world(draw_m3_h=draw_m3_h, inflow_m3_h=inflow_m3_h)
    loop.plant.charge_efficiency = 1e-9
    assert loop.until(lacks_lift, **FLAT_OUT) == pytest.approx(WORK_S, rel=0.05)
    assert not any(map(pumping, loop.run(HOUR_S)))


def test_a_draw_that_does_not_happen_hides_a_stuck_sensor_only_for_a_while():
    loop = working_dam(15)
    loop.lies = {"level_bp": 5000}
    beyond_draw = 37 / (37 - 1.25 * 15)
    assert loop.until(lacks_lift, **FLAT_OUT) == pytest.approx(WORK_S * beyond_draw, rel=0.05)


def test_a_burst_pipe_is_found():
    loop = working_dam(5).world(draw_m3_h=5)
    loop.plant.dam.leak_m3_h = 40
    assert loop.until(lacks_lift, **FLAT_OUT) < 1.05 * WORK_S


def test_an_inflow_that_matches_the_turbine_is_no_fault_but_a_stuck_sensor_is():
    loop = working_dam(0, 30).world(load_w=4000, inflow_m3_h=45)
    assert not alarms_in(loop.run(6 * HOUR_S, discharge_w=3000))
    loop = working_dam(0, 3).world(load_w=4000, inflow_m3_h=3)
    loop.lies = {"level_bp": 5000}
    assert loop.until(lambda command: command.alarms & alarms.NO_FALL, discharge_w=3000) < HOUR_S


def test_a_metered_draw_that_the_level_does_not_show_finds_a_stuck_sensor():
    loop = working_dam(0).world(draw_m3_h=25)
    loop.lies = {"level_bp": 5000, "draw_lh": 25_000}
    seconds = loop.until(lambda command: command.alarms & alarms.NO_FALL, dump_w=0)
    assert seconds == pytest.approx(HOUR_S, rel=0.05)


def test_a_silent_meter_is_a_notice_and_the_expected_draw_stands_in():
    loop = working_dam(35).world(draw_m3_h=35)
    loop.lies = {"draw_lh": SILENT}
    assert alarms_in(loop.run(3 * HOUR_S, **FLAT_OUT)) == {alarms.OTHER_SENSOR}


def test_a_full_dam_is_pumped_again_once_the_draw_has_made_room():
    loop = working_dam(20, initial_level=1)
    assert not any(map(pumping, loop.run(600, **FLAT_OUT)))
    assert loop.world(draw_m3_h=20).until(pumping) < HOUR_S / 2


def test_with_no_schedule_a_days_draw_is_kept_for_the_fields():
    loop = working_dam(initial_level=0.15).world(load_w=4000)
    assert pumping(loop.run(60)[-1])
    commands = loop.run(8 * HOUR_S)
    assert loop.plant.level == pytest.approx(0.1 + 105 / 500, abs=0.01)
    assert not any(map(generating, commands))


def test_a_dam_with_no_turbine_is_not_said_to_be_saved_for_later():
    loop = working_dam(0, turbine_curve=None).world(load_w=4000)
    loop.run(60)
    assert loop.controller.decider.request.reason == reasons.BALANCED


@pytest.mark.parametrize(("leak_m3_h", "drawn_m3_h", "shown_m3"), [(2, 3, 48), (0, 3.5, 0)])
def test_undeclared_outflow_is_estimated(leak_m3_h, drawn_m3_h, shown_m3):
    loop = working_dam(3).world(draw_m3_h=drawn_m3_h)
    loop.plant.dam.leak_m3_h = leak_m3_h
    assert not alarms_in(loop.run(13 * HOUR_S, dump_w=0))
    leak_m3 = loop.controller.checks.level.leak_bp_per_day / 10_000 * 500
    assert leak_m3 == pytest.approx(shown_m3, abs=1)
