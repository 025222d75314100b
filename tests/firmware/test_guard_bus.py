"""A dark bus, the hand-over between supplies, failed starts, and feeding a dead grid."""

from itertools import pairwise

import pytest

from headrace_fw import alarms
from headrace_fw.signals import ABSENT, IDLE_W, SILENT
from support.control import BATTERY, GRID, NO_RELAYS, STORE, Loop, generating
from support.islands import SET, island, unserved_s


def cranking(command):
    return command.diesel_w > 0


@pytest.mark.parametrize(
    ("tables", "most_s"),
    [
        ({"storage": BATTERY}, 3),
        ({"storage": STORE, "source": None}, 3),
        ({"diesel": SET}, 27),
        ({"storage": BATTERY | {"initial_level": 0.1}, "diesel": SET}, 27),
    ],
)
def test_a_dark_bus_is_restarted_by_whatever_can_form_it(tables, most_s):
    loop = island(**tables)
    loop.run(100)
    assert unserved_s(loop) <= most_s + 1e-6
    assert (loop.controller.guard.bus.state, loop.controller.alarms) == ("island", 0)


def test_meters_that_are_silent_on_a_dark_bus_sound_no_alarm_and_hold_up_no_restart():
    loop = island(diesel=SET | {"warm_up_s": 120})
    for _ in range(200):
        loop.lies = {} if loop.plant.diesel_w else {"load_w": SILENT, "source_w": SILENT}
        assert not loop.tick().alarm
    assert loop.plant.unserved_w == 0


def test_nothing_restarts_the_bus_while_the_emergency_stop_is_held():
    loop = island(storage=BATTERY, diesel=SET)
    loop.plant.emergency_stop = 1
    assert not any(each.discharge_w or each.diesel_w for each in loop.run(1000))
    assert loop.controller.guard.bus.state == "dark"


def test_a_site_that_cannot_see_its_grid_go_is_not_restarted_onto_it():
    loop = island(storage=BATTERY | {"initial_level": 0.1}, diesel=SET, grid=GRID)
    loop.lies = {"grid_present": ABSENT}
    loop.plant.grid_present = 0
    assert not any(each.discharge_w or each.diesel_w for each in loop.run(300))


def test_a_bus_with_no_load_is_tested_on_the_dump_load_and_starts_no_diesel():
    loop = island(storage=BATTERY, diesel=SET)
    loop.run(30)
    idle = loop.world(load_w=0, available_w=0).run(2000)
    assert not any(each.diesel_w or each.alarms for each in idle)
    assert all(map(generating, idle))
    assert loop.plant.take_totals()["dump_wh"] < 1


def test_a_set_on_a_bus_with_no_load_keeps_a_steady_test_load():
    loop = island(load_w=0, diesel=SET | {"min_kw": 0, "min_run_minutes": 10})
    loop.run(60)
    assert {(each.diesel_w, each.dump_w) for each in loop.run(60)} == {(120, 120)}


def test_a_diesel_is_not_run_for_a_bus_on_which_the_schedule_expects_nothing():
    loop = island(load_w=0, diesel=SET)
    loop.controller.decider.follow = lambda *_: None
    loop.controller.decider.origin = 1
    assert not any(map(cranking, loop.run(100)))
    loop.controller.decider.slot.load_w = 500
    assert loop.until(cranking) == 3


@pytest.mark.parametrize("load_w", [40, 1000])
def test_the_store_takes_over_from_a_diesel_that_stops_and_the_alarm_sounds_at_any_load(load_w):
    loop = island("diesel_stops_under_load", load_w=load_w, storage=BATTERY, diesel=SET)
    loop.run(60, diesel_w=1500)
    loop.plant.take_totals()
    assert loop.until(lambda command: command.alarm, most_s=600) < 360
    assert loop.controller.alarms == alarms.DIESEL_DEAD
    assert unserved_s(loop) <= 8


def test_the_diesel_takes_over_from_an_inverter_that_trips_and_hands_back_when_it_returns():
    loop = island(storage=BATTERY, diesel=SET)
    loop.run(30)
    loop.plant.take_totals()
    loop.plant.discharge_rated_w = 0
    assert loop.run(1100)[-1].alarms == alarms.TURBINE_DEAD
    assert unserved_s(loop) <= 8 + 20 + 2 * 7  # found, warmed up, and tried twice more
    assert loop.controller.guard.diesel.starts == 1
    loop.plant.discharge_rated_w = 3000
    loop.until(lambda command: not command.diesel_w and not command.alarms, most_s=1500)
    assert unserved_s(loop) == 0


def test_the_diesel_is_warm_before_the_store_runs_out():
    loop = island(storage=BATTERY | {"initial_level": 0.11}, diesel=SET)
    loop.run(10)
    loop.plant.take_totals()
    assert loop.run(900)[-1].diesel_w > IDLE_W
    assert unserved_s(loop) == 0


def test_a_cold_battery_is_helped_by_the_diesel_which_then_keeps_running():
    loop = island("cold_battery", load_w=2500, storage=BATTERY, diesel=SET)
    loop.run(4000)
    assert loop.controller.guard.diesel.starts == 1
    assert unserved_s(loop) < 30, "two fifths of the load, for a minute and two short retests"


def test_a_lasting_overload_sheds_only_for_the_warm_up():
    loop = island(storage=BATTERY, diesel=SET)
    loop.plant.shed_share = 0.5
    loop.run(30)
    loop.plant.load_w = 5000
    assert [each.shed for each in loop.run(100)] == [0] * 10 + [1] * 20 + [0] * 70


def test_a_shed_circuit_comes_back_when_the_rest_of_the_load_has_fallen():
    loop = island(load_w=4000, storage=BATTERY)
    loop.plant.shed_share = 0.3
    assert loop.run(100)[-1].shed
    loop.plant.load_w = 2000
    assert not loop.run(2)[-1].shed


def failed_starts_s(loop, hours, reset_every_s=None):
    starts_s, was_on = [], False
    for tick in range(hours * 360):
        on = cranking(loop.tick())
        if on and not was_on:
            starts_s.append(10 * tick)
        was_on = on
        if reset_every_s and tick % (reset_every_s // 10) == 0:
            loop.boot(loop.controller.state())
    return starts_s


def dry_set(diesel=SET):
    loop = island(tick_s=10, diesel=diesel)
    loop.plant.diesel_rated_w = 0
    return loop


def test_failed_starts_are_spaced_further_and_further_apart_up_to_four_hours():
    gaps_minutes = [(b - a) // 60 for a, b in pairwise(failed_starts_s(dry_set(), 15))]
    assert [gap - 1 for gap in gaps_minutes] == [5, 10, 20, 40, 80, 160, 240, 240]


def tried_for_a_need_that_passes(rated_w, diesel=SET):
    """The set has failed once. Then the sun comes out during each warm-up."""
    loop = dry_set(diesel)
    loop.until(lambda command: command.alarm)
    loop.plant.diesel_rated_w = rated_w
    starts, was_on = 0, False
    for _ in range(6 * 360):
        on = cranking(loop.world(available_w=2000 * was_on).tick())
        starts += on and not was_on
        was_on = on
    return starts, loop.controller.alarms & alarms.DIESEL_DEAD


def test_a_dead_set_is_not_cranked_again_and_again_for_needs_that_pass():
    assert tried_for_a_need_that_passes(rated_w=0) == (6, alarms.DIESEL_DEAD)


def test_a_dead_set_is_not_forgiven_for_a_long_run_on_which_nothing_drew():
    starts, _ = tried_for_a_need_that_passes(rated_w=0, diesel=SET | {"min_run_minutes": 15})
    assert starts == 5


def test_a_mended_set_is_not_locked_out_for_a_need_that_passes():
    starts, dead = tried_for_a_need_that_passes(rated_w=5000)
    assert starts > 50
    assert not dead


def test_resets_buy_no_more_starts():
    assert len(failed_starts_s(dry_set(), 6, reset_every_s=600)) <= 8


def test_a_starter_that_resets_the_board_is_spaced_too():
    loop, starts = dry_set(), 0
    for _ in range(6 * 360):
        if cranking(loop.tick()):
            starts += 1
            assert loop.controller.unsaved
            loop.boot(loop.controller.state())
    assert starts <= 8


def test_after_refuelling_the_emergency_stop_brings_the_next_start_forward():
    loop = dry_set()
    failed_starts_s(loop, 4)
    loop.plant.diesel_rated_w = 5000
    loop.plant.emergency_stop = 1
    loop.tick()
    loop.plant.emergency_stop = 0
    assert loop.until(lambda _: loop.plant.diesel_w) <= 90


def in_outage(grid_w):
    loop = island(storage=BATTERY, grid=GRID)
    loop.lies = {"grid_w": -2000}
    loop.run(5)
    loop.plant.grid_present = 0
    loop.lies = {"grid_w": grid_w}
    return loop


def test_power_that_flows_into_a_dead_grid_stops_the_supplies_until_the_grid_returns():
    loop = in_outage(-1500)
    assert loop.until(lambda command: command.alarm) <= 45
    assert not any(map(generating, loop.run(3600)))
    assert loop.controller.alarms & alarms.BACK_FEED
    loop.plant.grid_present = 1
    assert loop.until(lambda command: not command.alarms & alarms.BACK_FEED) == 10


@pytest.mark.parametrize(("grid_w", "for_s"), [(-2000, 600), (-1500, 35)])
def test_a_grid_meter_that_is_frozen_or_late_is_no_back_feed(grid_w, for_s):
    loop = in_outage(grid_w)
    loop.run(for_s)
    loop.lies = {}
    assert loop.run(60)[-1].alarms == alarms.GRID_LOST


def test_an_idle_bus_that_only_the_set_can_test_is_tested_again_soon_and_then_less_often():
    fitted = NO_RELAYS | {"dump": 0}
    loop = Loop(10, fitted, storage=BATTERY, diesel=SET).world(load_w=0, available_w=0)
    gaps_minutes = [(b - a) // 60 for a, b in pairwise(failed_starts_s(loop, 13))]
    assert gaps_minutes[:6] == pytest.approx([15, 30, 60, 120, 240, 240], abs=3)
