"""Interlocks, run and rest times, start limits, and how they outlive a reset."""

import json

import pytest

from headrace_fw import alarms, reasons
from headrace_fw.signals import IDLE_W, SILENT
from support.control import DIESEL, GRID, STORE, Loop, generating, pumping
from support.paths import FORMATS


def on_grid(tick_s=1, **store):
    return Loop(tick_s, storage=STORE | store, grid=GRID).world()


def test_pump_and_turbine_never_run_together():
    command = on_grid().run(1, charge_w=2000, discharge_w=500)[0]
    assert (command.charge_w, command.discharge_w) == (1500, 0)


def test_with_no_keys_the_store_reverses_at_once():
    loop = on_grid()
    loop.run(1, charge_w=2000)
    assert loop.until(generating, discharge_w=1000) == 0
    assert loop.until(pumping, charge_w=1000) == 0


@pytest.mark.parametrize(("tick_s", "latest_s"), [(1, 30), (60, 60), (0.1, 31.1)])
def test_dead_time_lies_between_them_both_ways(tick_s, latest_s):
    loop = on_grid(tick_s, dead_time_s=30)
    loop.run(120.7, charge_w=2000)
    assert 30 <= loop.until(generating, discharge_w=1000) <= latest_s
    assert 30 <= loop.until(pumping, charge_w=1000) <= latest_s


def test_a_pump_will_not_start_after_a_short_rest():
    loop = on_grid(charge_min_rest_minutes=5)
    loop.run(10, charge_w=2000)
    loop.run(100, charge_w=0)
    assert loop.run(1, charge_w=2000)[0].reason == reasons.RESTING
    assert loop.until(pumping) == 199


def test_a_minimum_run_holds_the_pump_at_its_minimum_and_the_turbine_off():
    loop = on_grid(charge_min_run_minutes=2, charge_min_kw=0.8)
    loop.run(1, charge_w=2000)
    held = loop.run(119, discharge_w=1000)
    assert {(each.charge_w, each.discharge_w) for each in held} == {(800, 0)}
    assert generating(loop.tick())


@pytest.mark.parametrize(
    "cause",
    [{"emergency_stop": 1}, {"emergency_stop": SILENT}, {"float_high": 1}, {"float_high": SILENT}],
)
def test_a_safety_stop_overrides_a_minimum_run(cause):
    loop = on_grid(charge_min_run_minutes=30)
    loop.run(5, charge_w=2000)
    loop.lies = cause
    assert not pumping(loop.tick())


def test_the_level_limit_overrides_a_minimum_run():
    loop = on_grid(charge_min_run_minutes=30, initial_level=0.89)
    assert loop.until(lambda command: not pumping(command), charge_w=2000) < 240
    assert loop.plant.level <= 0.9


def test_the_low_float_stops_the_turbine_but_not_the_pump():
    loop = on_grid()
    loop.lies = {"float_low": 1}
    assert not any(map(generating, loop.run(20, discharge_w=1000)))
    assert loop.controller.alarms == alarms.FLOAT_SWITCH
    assert loop.until(pumping, charge_w=1000) == 0


def test_the_emergency_stop_skips_the_cool_down_and_holds_for_a_minute_after_release():
    loop = Loop(storage=STORE, diesel=DIESEL | {"cool_down_s": 300}).world(load_w=8000)
    assert loop.run(20)[-1].diesel_w
    loop.plant.emergency_stop = 1
    for command in loop.run(100):
        assert (command.discharge_w, command.diesel_w, command.alarm) == (0, 0, 1)
    loop.plant.emergency_stop = 0
    assert loop.until(lambda command: command.diesel_w) == 60


def starts_in(loop, seconds):
    """How often the pump starts when it is asked to every ten minutes."""
    starts = 0
    for _ in range(seconds // 600):
        starts += pumping(loop.run(60, charge_w=100)[0])
        loop.run(540, charge_w=0)
    return starts


def test_starts_are_counted_from_local_midnight():
    store = STORE | {"charge_max_starts_per_day": 3}
    loop = Loop(60, timezone="Africa/Nairobi", storage=store, grid=GRID).world()
    loop.clock_s = 19 * 3600  # 22:00 there
    assert starts_in(loop, 7200) == 3
    assert starts_in(loop, 1800) == 3
    assert starts_in(loop, 86400 - 1800) == 0
    assert starts_in(loop, 600) == 1


def test_no_clock_jump_buys_more_starts():
    loop = on_grid(60, charge_max_starts_per_day=3)
    assert starts_in(loop, 3600) == 3
    for jump_s in (86400, -3 * 86400, 80_000):
        loop.clock_s += jump_s
        assert starts_in(loop, 3600) == 0


@pytest.mark.parametrize("trusted", [True, False])
def test_start_limits_survive_reboots_and_still_end(trusted):
    loop = on_grid(60, charge_max_starts_per_day=3)
    loop.trusted = trusted
    starts = []
    for _ in range(26):
        starts.append(starts_in(loop, 3600))
        loop.boot(loop.controller.state())
    assert starts == [3] + [0] * 23 + [3, 0]


def test_a_rest_survives_a_reboot_from_the_state_saved_at_the_start():
    loop = on_grid(charge_min_rest_minutes=5, dead_time_s=30)
    loop.run(1, charge_w=2000)
    assert loop.controller.unsaved
    state = loop.controller.state()
    assert not loop.controller.unsaved
    loop.trusted = False
    loop.world(load_w=2000).boot(state)
    assert loop.until(generating, discharge_w=1000) == 30
    loop.boot(state)
    assert loop.until(pumping, charge_w=1000) == 300


def test_a_machine_that_had_rested_starts_at_once_after_a_reboot():
    loop = on_grid(charge_min_rest_minutes=5)
    loop.run(5, charge_w=2000)
    loop.run(301, charge_w=0)
    loop.boot(loop.controller.state())
    assert loop.until(pumping, charge_w=2000) == 0


@pytest.mark.parametrize("state", [[], [2, 0, 0, 0, 0, 0], [1, 0]])
def test_a_damaged_state_makes_everything_rest(state):
    loop = on_grid(charge_min_rest_minutes=5)
    loop.boot(state)
    assert loop.until(pumping, charge_w=2000) == 300


def test_the_first_version_of_the_state_opens_whole():
    sample = FORMATS / "controller-state-1.json"
    state = json.loads(sample.read_text())
    store = STORE | {"charge_min_rest_minutes": 1}
    loop = Loop(storage=store, diesel=DIESEL | {"min_rest_minutes": 1})
    loop.boot(state)
    assert loop.controller.state() == [2, *state[1:], 0, 0, 0, 0, 0, 0]


def test_the_second_version_of_the_state_opens_whole():
    state = json.loads((FORMATS / "controller-state-2.json").read_text())
    store = STORE | {"charge_min_rest_minutes": 1}
    loop = Loop(storage=store, diesel=DIESEL | {"min_rest_minutes": 1})
    loop.boot(state)
    assert loop.controller.state() == state


def test_a_machine_without_limits_never_asks_for_a_flash_write():
    loop = on_grid(60)
    assert starts_in(loop, 3600) == 6
    assert not loop.controller.unsaved


def test_a_new_schedule_and_a_forced_stop_leave_the_rest_in_force():
    loop = on_grid(charge_min_rest_minutes=1)
    loop.run(10, charge_w=2000)
    loop.controller.stopped(10)
    loop.controller.decider.use(None)
    assert loop.until(pumping) == 60
    assert loop.controller.machines[0].starts == 2


def test_the_diesel_warms_up_and_cools_down_unloaded():
    diesel = DIESEL | {"warm_up_s": 20, "cool_down_s": 60}
    loop = Loop(storage=STORE, diesel=diesel).world(load_w=3000)
    assert not any(each.diesel_w for each in loop.run(10, diesel_w=2000))
    warming = loop.run(20)
    assert {(each.diesel_w, each.discharge_w, each.shed) for each in warming} == {(IDLE_W, 2000, 0)}
    taking_over = loop.run(10)
    assert [(each.diesel_w, each.discharge_w) for each in taking_over[:2]] == [(1999, 1), (2000, 0)]
    assert loop.until(lambda command: command.diesel_w == IDLE_W, discharge_w=2000) == 10
    assert 59 <= loop.until(lambda command: command.diesel_w != IDLE_W) <= 61
    assert loop.command.diesel_w == 0
    totals = loop.plant.take_totals()
    assert (totals["diesel_starts"], totals["unserved_wh"]) == (1, 0)


def test_a_cooling_diesel_takes_load_again_without_a_new_start():
    loop = Loop(diesel=DIESEL | {"warm_up_s": 20, "cool_down_s": 60}).world(load_w=3000)
    loop.run(40)
    assert loop.world(load_w=500).run(20)[-1].reason == reasons.COOL_DOWN
    assert loop.world(load_w=3000).tick().diesel_w == 2000
    assert loop.controller.machines[2].starts == 1


@pytest.mark.parametrize(("warm_up_s", "starts"), [(30, 0), (5, 1)])
def test_the_diesel_bridges_a_dead_time_only_if_it_would_be_ready_sooner(warm_up_s, starts):
    loop = Loop(storage=STORE | {"dead_time_s": 20}, diesel=DIESEL | {"warm_up_s": warm_up_s})
    assert pumping(loop.world(available_w=2000).run(5)[-1])
    assert loop.world(load_w=2200, available_w=400).until(generating) == 20
    assert loop.plant.take_totals()["diesel_starts"] == starts


def test_two_meters_a_second_out_of_step_start_no_long_diesel_run():
    loop = Loop(storage=STORE | {"dead_time_s": 20}, diesel=DIESEL | {"min_run_minutes": 30})
    loop.world(load_w=500, available_w=2000).run(5)
    commands = loop.world(load_w=500, available_w=400).run(1) + loop.world(400, 400).run(5)
    assert not any(each.diesel_w for each in commands)
    assert loop.world(900, 400).until(lambda command: command.diesel_w) == 10


def test_a_load_that_was_shed_while_the_diesel_rested_comes_back_when_it_may_start():
    loop = Loop(diesel=DIESEL | {"min_rest_minutes": 2}).world(load_w=1500, shed_share=0.5)
    loop.controller.stopped(0, used=4)
    assert loop.until(lambda command: command.shed) == 10
    assert loop.until(lambda command: command.diesel_w) == 120
    assert not any(each.shed for each in loop.run(100))


def test_a_diesel_stays_warm_for_the_circuit_that_was_shed_while_it_warmed():
    loop = Loop(diesel=DIESEL | {"warm_up_s": 150}).world(load_w=1500, shed_share=0.5)
    assert loop.run(11)[-1].shed
    assert loop.until(lambda command: not command.shed) == 149
    assert all(each.diesel_w > IDLE_W and not each.shed for each in loop.run(1000))
    assert loop.plant.take_totals()["diesel_starts"] == 1


def test_a_set_that_is_started_for_a_circuit_shed_twice_in_a_row_is_given_that_circuit():
    loop = Loop(diesel=DIESEL | {"warm_up_s": 150, "min_rest_minutes": 15})
    loop.world(load_w=1500, available_w=1000, shed_share=0.5)
    loop.controller.stopped(0, used=4)
    loop.until(lambda command: command.diesel_w)
    assert not any(each.shed for each in loop.run(1000)[160:])
    assert loop.plant.take_totals()["diesel_starts"] == 1
