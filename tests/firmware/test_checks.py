"""Bad readings and failed machines: the alarm, the safe behaviour, and the way back."""

import random

import pytest

from headrace_fw import alarms
from headrace_fw.signals import ABSENT, SILENT
from support.control import DIESEL, GRID, STORE, Loop, generating, pumping


def island(tick_s=1, **store):
    return Loop(tick_s, storage=STORE | store, diesel=DIESEL).world(load_w=2000)


def on_grid(tick_s=1, **store):
    return Loop(tick_s, storage=STORE | store, grid=GRID).world()


def alarmed(command):
    return command.alarms


@pytest.mark.parametrize("value", [SILENT, -2000, 90_000_000])
@pytest.mark.parametrize(
    ("name", "alarm"), [("load_w", alarms.LOAD_SENSOR), ("source_w", alarms.SOURCE_SENSOR)]
)
def test_a_bad_meter_is_ridden_through_and_then_replaced_by_the_forecast(name, alarm, value):
    loop = island()
    loop.run(5)
    forecast = {"load_w": 1700, "source_w": 1300}
    vars(loop.controller.decider.slot).update(forecast)
    loop.lies = {name: value}
    assert {(each.discharge_w, each.alarms) for each in loop.run(10)} == {(1000, 0)}
    command = loop.run(2)[-1]
    assert (getattr(loop.controller.checked, name), command.alarms) == (forecast[name], alarm)
    assert command.discharge_w == (700 if name == "load_w" else 2000), "no load hangs on a guess"
    assert command.alarm == (name == "load_w"), "only a blind controller needs a person now"
    loop.lies = {}
    assert loop.tick().discharge_w == 1000
    assert loop.until(lambda command: not command.alarms) == 59


def test_no_load_is_shed_on_a_guess():
    loop = Loop(storage=STORE).world(load_w=4000, available_w=4000)
    loop.run(5)
    loop.lies = {"source_w": SILENT}
    assert not any(each.shed for each in loop.run(100))


@pytest.mark.parametrize("value", [SILENT, ABSENT, -900, 11_000, 0, 8000])
def test_a_silent_or_impossible_level_stops_the_store_and_the_diesel_carries_on(value):
    loop = island()
    loop.run(5)
    loop.lies = {"level_bp": value}
    assert 10 <= loop.until(alarmed) <= 13
    assert (loop.controller.alarms, loop.command.discharge_w) == (alarms.LEVEL_SENSOR, 0)
    assert loop.plant.take_totals()["unserved_wh"] == 0
    loop.lies = {}
    assert loop.until(lambda command: not command.alarms) == 60
    assert loop.until(generating) <= 10


def test_a_level_that_goes_silent_near_its_limit_does_not_cross_it():
    loop = on_grid(60, initial_level=0.895)
    loop.run(60, charge_w=2000)
    loop.lies = {"level_bp": SILENT}
    loop.run(600)
    assert loop.plant.level <= 0.9


def test_a_true_jump_of_the_level_is_believed_in_the_end():
    loop = on_grid(60, capacity_kwh=1000)
    loop.run(120)
    loop.plant.stored_wh *= 1.7
    assert loop.until(alarmed) == 60
    assert loop.until(lambda command: not command.alarms) < 3600
    assert loop.controller.checked.level_bp == 8500


@pytest.mark.parametrize("tick_s", [0.1, 1, 2, 10])
@pytest.mark.parametrize("name", ["source_w", "load_w", "level_bp", "grid_present"])
def test_one_false_zero_starts_no_diesel_and_buys_nothing(name, tick_s):
    grid = GRID | {"import_limit_kw": 1.5}
    loop = Loop(tick_s, storage=STORE, grid=grid, diesel=DIESEL)
    loop.world(load_w=8000, available_w=4000)
    loop.controller.decider.slot.grid_charge_bp = 2000
    usual = vars(loop.run(20)[-1])
    assert (usual["discharge_w"], usual["diesel_w"]) == (3000, 0)
    loop.lies = {name: 0}
    assert vars(loop.tick()) == usual
    loop.lies = {}
    assert all(vars(each) == usual for each in loop.run(20))


def test_a_false_zero_of_the_level_is_refused_at_any_tick():
    loop = island(60)
    loop.run(120)
    loop.lies = {"level_bp": 0}
    assert loop.tick().diesel_w == 0


def test_a_floor_that_only_a_faulty_sensor_showed_does_not_keep_the_turbine_off():
    store = STORE | {"capacity_kwh": 100, "min_level": 0, "initial_level": 0.07}
    loop = Loop(storage=store).world(load_w=2000)
    loop.run(60)
    loop.lies = {"level_bp": 0}
    assert not loop.run(900)[-1].discharge_w
    loop.lies = {}
    assert loop.run(900)[-1].discharge_w == 1000


def test_one_spike_starts_no_diesel():
    loop = island()
    loop.run(5)
    loop.lies = {"load_w": 65_535}
    assert loop.tick().diesel_w == 0


def test_a_zero_that_lasts_is_believed_within_three_seconds():
    loop = island()
    loop.run(5)
    loop.plant.available_w = 0
    assert loop.until(lambda command: command.discharge_w == 2000) == 3


@pytest.mark.parametrize("first", [SILENT, 0])
def test_nothing_starts_before_every_meter_has_answered(first):
    loop = Loop(storage=STORE, diesel=DIESEL).world(load_w=5000, available_w=5000)
    loop.lies = {"source_w": first}
    commands = loop.run(3)
    loop.lies = {}
    assert not any(each.diesel_w or each.discharge_w or each.shed for each in commands)
    assert not any(each.alarms for each in loop.run(100))


def test_a_meters_small_offset_below_zero_is_zero():
    loop = island()
    loop.lies = {"source_w": -20}
    assert (loop.run(60)[-1].discharge_w, loop.controller.alarms) == (2000, 0)


def test_a_steady_reading_is_not_a_stale_one():
    assert not any(each.alarms for each in on_grid(60).run(7 * 86400))


def test_a_trickle_against_a_leak_is_not_a_dry_pump():
    loop = on_grid(60, loss_per_hour=0.02)
    assert not any(each.alarms for each in loop.run(86400, charge_w=120))


def test_waves_raise_no_alarm():
    loop, rng = on_grid(10), random.Random(1)
    for request in ({"charge_w": 2000}, {"discharge_w": 2000}) * 2:
        loop.request = request
        for _ in range(700):
            loop.lies = {"level_bp": round(loop.plant.level * 10000) + rng.randint(-100, 100)}
            assert not loop.tick().alarms


@pytest.mark.parametrize(("tick_s", "most_w"), [(1, 3000), (60, 5000)])
def test_clean_load_steps_raise_no_alarm_and_are_met_on_the_same_tick(tick_s, most_w):
    """A step past the turbine's rating must last before it starts the diesel set."""
    loop, rng = island(tick_s), random.Random(2)
    for _ in range(300):
        least_w = 0 if tick_s == 60 else 1  # at short ticks an exact zero must last
        load_w, source_w = (max(least_w, rng.randint(-500, most_w)) for _ in range(2))
        assert not any(each.alarms for each in loop.world(load_w, source_w).run(10 * tick_s))
    assert loop.plant.take_totals()["unserved_wh"] == 0


@pytest.mark.parametrize(("rated_w", "alarm"), [(5000, 0), (0, alarms.DIESEL_DEAD)])
def test_a_diesel_set_is_judged_while_the_store_could_carry_the_load_and_sells(rated_w, alarm):
    loop = Loop(storage=STORE, grid=GRID, diesel=DIESEL).world(2500, 0, diesel_rated_w=rated_w)
    assert loop.run(80, discharge_w=3000, diesel_w=1500)[-1].alarms == alarm


@pytest.mark.parametrize(
    ("name", "alarm", "noticed_s", "barred_s"),
    [
        ("charge_w", alarms.PUMP_DEAD, 31, 1800),
        ("discharge_w", alarms.TURBINE_DEAD, 31, 1800),
        ("diesel_w", alarms.DIESEL_DEAD, 10 + 61, 300),
    ],
)
def test_a_machine_that_does_nothing_is_stopped_and_tried_later(name, alarm, noticed_s, barred_s):
    loop = Loop(storage=STORE, grid=GRID, diesel=DIESEL).world(load_w=4000)
    loop.lies = {name: 20}
    assert loop.until(alarmed, **{name: 2000}) == noticed_s
    assert (loop.controller.alarms, getattr(loop.command, name)) == (alarm, 0)
    assert loop.until(lambda command: getattr(command, name)) + 1 == barred_s


def test_a_pump_that_lifts_nothing_is_stopped_until_the_emergency_stop_resets_it():
    loop = on_grid(60)
    loop.plant.charge_efficiency = 0.01
    assert loop.until(alarmed, charge_w=2000) == pytest.approx(0.05 * 10 / 1.6 * 3600, abs=120)
    assert loop.controller.alarms == alarms.NO_LIFT
    assert not any(map(pumping, loop.run(3 * 3600)))
    loop.plant.emergency_stop = 1
    loop.tick()
    loop.plant.emergency_stop = 0
    assert loop.until(pumping) == 60


def test_a_stuck_level_stops_the_turbine_for_four_hours():
    loop = on_grid(60)
    loop.lies = {"level_bp": 5000}
    loop.until(alarmed, discharge_w=1000)
    assert loop.controller.alarms == alarms.NO_FALL
    assert loop.plant.level > 0.44
    assert loop.until(generating) + loop.tick_s == 4 * 3600


def test_a_welded_pump_contactor_keeps_the_turbine_off_from_the_first_tick():
    loop = on_grid()
    loop.lies = {"charge_w": 1900}
    commands = loop.run(100, discharge_w=1000)
    assert not any(map(generating, commands))
    assert [each.alarms for each in commands[29:31]] == [0, alarms.PUMP_WELDED]


@pytest.mark.parametrize(
    ("lies", "alarm"),
    [
        ({"discharge_w": 1500}, alarms.TURBINE_WELDED),
        ({"diesel_w": 1500}, alarms.DIESEL_WELDED),
        ({"output_faults": 2}, alarms.OUTPUT_FAULT),
        ({"grid_w": SILENT}, alarms.OTHER_SENSOR),
        ({"frequency_mhz": SILENT}, alarms.OTHER_SENSOR),
        ({"float_high": 1}, alarms.FLOAT_SWITCH),
        ({"grid_present": SILENT}, alarms.OTHER_SENSOR | alarms.GRID_LOST),
        ({"charge_w": SILENT}, 0),  # a meter behind an open contactor
    ],
)
def test_other_faults_raise_their_alarm_and_clear_a_minute_after_they_end(lies, alarm):
    loop = Loop(storage=STORE, grid=GRID, diesel=DIESEL).world()
    loop.lies = lies
    assert loop.run(70)[-1].alarms == alarm
    loop.lies = {}
    loop.controller.readings.output_faults = 0
    assert [each.alarms for each in loop.run(61)[-2:]] == [alarm & ~alarms.GRID_LOST, 0]


def test_an_untrusted_clock_is_an_alarm():
    loop = on_grid()
    loop.trusted = False
    assert loop.tick().alarms == alarms.CLOCK
    loop.trusted = True
    assert loop.tick().alarms == 0


@pytest.mark.parametrize("tables", [{"diesel": DIESEL | {"min_kw": 0}}, {"storage": STORE}])
def test_a_governor_that_follows_a_vanishing_load_between_ticks_is_no_dead_machine(tables):
    loop = Loop(60, source=None, **tables).world(load_w=3000, available_w=0)
    loop.tick()
    for load_w, given_w in ((700, 300), (30, 30)):
        loop.lies = {"diesel_w": given_w, "discharge_w": given_w}
        assert not loop.world(load_w, 0).tick().alarms
