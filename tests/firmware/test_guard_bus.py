"""A dark bus, the hand-over between supplies, failed starts, and feeding a dead grid."""

from itertools import pairwise

import pytest

from headrace_fw import alarms
from headrace_fw.signals import ABSENT, IDLE_W, SILENT
from headrace_sim.quirks import LateMeters
from support.control import BATTERY, DIESEL, GRID, NO_RELAYS, STORE, Loop, generating

SET = DIESEL | {"warm_up_s": 20, "cool_down_s": 30}


def island(*quirks, tick_s=1, load_w=1000, **tables):
    loop = Loop(tick_s, emulator={"quirks": ["dead_bus_meter", *quirks]}, **tables)
    return loop.world(load_w=load_w, available_w=0)


def unserved_s(loop):
    return loop.plant.take_totals()["unserved_wh"] * 3600 / loop.plant.load_w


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


@pytest.mark.parametrize(("dead_s", "alarm_s"), [(35, 26), (20, 41)])
def test_a_dead_set_is_not_forgiven_while_it_is_asked_for_next_to_nothing(dead_s, alarm_s):
    loop = Loop(diesel=DIESEL | {"min_kw": 0, "rated_kw": 500}).world(load_w=100_000)
    loop.run(30)
    loop.plant.diesel_rated_w = 0
    loop.run(dead_s)
    loop.plant.load_w = 1000 + loop.controller.limits.quiet_w + 2
    assert loop.until(lambda command: command.alarm) == alarm_s


def test_a_turbine_that_is_told_more_than_is_drawn_is_not_taken_for_a_stuck_level():
    loop = island(tick_s=10, load_w=3000, storage=STORE)
    loop.run(30)
    loop.lies = {"load_w": SILENT}
    loop.plant.load_w = 400
    assert all(map(generating, loop.run(3600)))


def test_a_turbine_is_not_stopped_for_a_surplus_that_is_only_forecast():
    loop = Loop(storage=STORE | {"dead_time_s": 30}).world(load_w=1000, available_w=0)
    loop.run(10)
    loop.controller.decider.slot.source_w = 2500
    loop.lies = {"source_w": SILENT}
    assert {(each.discharge_w, each.dump_w) for each in loop.run(100)} == {(1000, 0)}


def test_a_late_meter_that_shows_a_load_which_has_gone_locks_no_supply_out():
    loop = island("late_meters", load_w=2500, storage=STORE)
    loop.run(60)
    assert not any(each.alarms for each in loop.world(load_w=5, available_w=900).run(120))


def test_a_late_meter_that_shows_a_surplus_which_has_gone_locks_no_pump_out():
    loop = island("late_meters", storage=STORE | {"charge_min_run_minutes": 5}, diesel=DIESEL)
    loop.world(load_w=500, available_w=2500).run(60)
    assert not any(each.alarms for each in loop.world(load_w=900, available_w=400).run(120))


def test_a_late_meter_that_shows_a_surplus_which_has_gone_leaves_no_notice_of_the_battery():
    loop = island("late_meters", storage=BATTERY)
    loop.world(load_w=500, available_w=2500).run(60)
    loop.world(load_w=900, available_w=400).run(60)
    assert not any(each.alarms for each in loop.world(load_w=900, available_w=903).run(120))


def test_two_supplies_that_lose_their_load_behind_a_late_meter_are_both_still_counted_on():
    loop = island("late_meters", load_w=7000, storage=STORE, diesel=DIESEL)
    loop.run(120)
    assert not any(each.alarms for each in loop.world(load_w=1000, available_w=0).run(50))
    assert [each.able_w for each in loop.controller.machines[1:]] == [3000, 5000]


def test_a_dead_inverter_is_not_forgiven_while_a_late_meter_still_shows_the_dark_bus():
    loop = island("late_meters", tick_s=60, storage=BATTERY, diesel=DIESEL | {"min_kw": 0})
    loop.run(600)
    loop.plant.discharge_rated_w = 0
    loop.world(load_w=0, available_w=2000).run(60, discharge_w=1)
    loop.world(load_w=1000, available_w=0).run(1800)
    assert unserved_s(loop) <= 600


def test_a_battery_that_is_started_for_a_load_which_has_gone_is_not_taken_for_dead():
    loop = island(storage=BATTERY).world(load_w=0, available_w=1)
    loop.lies = {"load_w": 2500, "source_w": 100}
    assert loop.run(10)[-1].discharge_w == 2400
    loop.lies = {}
    assert not any(each.alarm for each in loop.world(load_w=50, available_w=100).run(120))


def test_a_set_that_stalls_while_load_is_shed_is_found_out():
    loop = island("diesel_stops_under_load", load_w=7000, diesel=SET)
    loop.plant.shed_share = 0.4
    assert loop.until(lambda command: command.alarm) < 400


def test_a_set_that_stalls_on_a_bus_with_no_load_is_found_out():
    loop = island("diesel_stops_under_load", load_w=0, diesel=SET, source=None)
    assert loop.until(lambda command: command.alarm) < 400


@pytest.mark.parametrize("storage", [BATTERY, STORE])
@pytest.mark.parametrize("left_w", [0, 20])
def test_a_load_that_goes_behind_a_late_meter_is_no_dead_store_once_the_set_runs(storage, left_w):
    loop = island("late_meters", load_w=2500, storage=storage, diesel=DIESEL)
    loop.run(60)
    assert not any(each.alarms for each in loop.world(load_w=left_w, available_w=0).run(120))
    assert loop.world(load_w=2500, available_w=0).run(300)[-1].discharge_w == 2500


def test_a_load_that_all_but_goes_behind_a_late_meter_is_no_dead_store_with_no_set_either():
    loop = island("late_meters", load_w=2500, storage=BATTERY)
    loop.run(60)
    assert not any(each.alarm for each in loop.world(load_w=20, available_w=20).run(120))


def test_a_load_that_goes_behind_a_late_meter_while_some_is_shed_is_no_dead_store():
    loop = island("late_meters", load_w=4000, storage=BATTERY)
    loop.plant.shed_share = 0.4
    assert loop.run(60)[-1].shed
    assert not any(each.alarm for each in loop.world(load_w=0, available_w=2000).run(120))


def test_a_set_that_stalls_is_found_out_though_the_sun_carries_what_is_not_shed():
    loop = island("diesel_stops_under_load", diesel=SET).world(load_w=4000, available_w=3000)
    loop.plant.shed_share = 0.4
    assert loop.until(lambda command: command.alarm) < 500


@pytest.mark.parametrize("tables", [{"storage": STORE}, {"storage": BATTERY}, {"diesel": SET}])
def test_a_dead_supply_is_found_out_though_shedding_takes_its_load_away_at_each_try(tables):
    loop = island(**tables).world(load_w=4000, available_w=3000)
    loop.plant.shed_share = 0.4
    loop.plant.discharge_rated_w = loop.plant.diesel_rated_w = 0
    assert loop.until(lambda command: command.alarm) < 500


def test_a_dead_set_is_found_out_though_only_a_flexible_load_calls_for_it():
    due = {"name": "pump", "power_kw": 2, "daily_hours": 23, "window": ["00:00", "23:00"]}
    loop = island(diesel=SET, flexible=[due]).world(load_w=500, available_w=1000)
    loop.plant.diesel_rated_w = 0
    assert loop.until(lambda command: command.alarm) < 900


@pytest.mark.parametrize("dropped", ["discharge_w", "load_w", "source_w"])
@pytest.mark.parametrize("every", [2, 3, 25])
def test_dropped_readings_do_not_hide_a_dead_turbine(dropped, every):
    loop = Loop(storage=STORE, grid=GRID).world(load_w=3000)
    loop.run(60, discharge_w=2000)
    loop.plant.discharge_rated_w = 0
    for second in range(35):
        loop.lies = {dropped: SILENT} if second % every == 0 else {}
        command = loop.tick()
    assert command.alarms == alarms.TURBINE_DEAD


@pytest.mark.parametrize("late_s", [5, 12, 24])
@pytest.mark.parametrize("left_w", [0, 100, 1200])
def test_a_load_meter_that_is_late_within_the_allowance_locks_nothing_out(late_s, left_w):
    loop = Loop(storage=STORE, diesel=SET).world(load_w=2900, available_w=200)
    loop.plant.quirks["late"] = LateMeters(("load_w", "source_w"), late_s)
    loop.run(120)
    assert not any(each.alarm for each in loop.world(load_w=left_w, available_w=200).run(300))
    assert loop.world(load_w=2900, available_w=200).run(300)[-1].discharge_w == 2700


def test_a_load_that_falls_behind_a_late_meter_while_the_set_warms_up_leaves_no_limit():
    loop = island("late_meters", load_w=5000, storage=STORE, diesel=SET | {"warm_up_s": 150})
    loop.run(60)
    loop.world(load_w=800, available_w=0).run(15)
    assert loop.controller.guard.discharger.able_w == 3000


def test_two_dead_supplies_that_are_both_told_more_than_is_drawn_are_found_out():
    storage = STORE | {"discharge_min_kw": 1, "discharge_min_run_minutes": 30}
    loop = Loop(storage=storage, diesel=DIESEL | {"min_run_minutes": 30}).world(load_w=7000)
    loop.run(60)
    loop.world(load_w=1500).run(60)
    loop.plant.discharge_rated_w = loop.plant.diesel_rated_w = 0
    assert loop.run(70)[-1].alarms & ~alarms.NOTICES == alarms.TURBINE_DEAD | alarms.DIESEL_DEAD


def test_a_set_that_feeds_the_pump_is_not_stopped_for_sun_that_is_only_forecast():
    storage = STORE | {"initial_level": 0.1}
    loop = Loop(storage=storage, diesel=SET | {"may_charge": True}).world(available_w=0)
    loop.run(60, diesel_w=3000, charge_w=2000)
    loop.lies = {"source_w": SILENT}
    loop.run(20)
    loop.controller.decider.slot.source_w = 4000
    assert all(each.diesel_w > IDLE_W for each in loop.run(100, charge_w=2000))


def test_a_dead_set_is_found_out_though_the_turbines_governor_makes_up_for_it():
    storage = STORE | {"discharge_min_kw": 0.5, "discharge_min_run_minutes": 30}
    loop = Loop(storage=storage, diesel=DIESEL | {"min_run_minutes": 30}).world(load_w=7000)
    loop.run(60)
    loop.world(load_w=3000).run(60)
    loop.plant.diesel_rated_w = 0
    assert loop.until(lambda command: command.alarm) <= 61


def test_sun_that_fills_a_shared_inverter_behind_a_late_meter_is_no_dead_battery():
    tables = {"storage": BATTERY, "grid": GRID, "inverter": {"ac_limit_kw": 3}}
    loop = island("late_meters", load_w=6000, **tables)
    loop.run(60, discharge_w=3000)
    assert not any(each.alarm for each in loop.world(load_w=6000, available_w=5000).run(120))


def test_a_pump_that_gets_little_of_the_sun_that_is_forecast_is_not_taken_for_dry():
    loop = Loop(10, storage=STORE, grid=GRID | {"import_limit_kw": 1.3}).world(available_w=3000)
    loop.run(60)
    loop.lies = {"source_w": SILENT}
    loop.controller.decider.slot.source_w = 3000
    assert not any(each.alarm for each in loop.world(available_w=0).run(3 * 3600))


def test_an_idle_bus_that_only_the_set_can_test_is_tested_again_soon_and_then_less_often():
    fitted = NO_RELAYS | {"dump": 0}
    loop = Loop(10, fitted, storage=BATTERY, diesel=SET).world(load_w=0, available_w=0)
    gaps_minutes = [(b - a) // 60 for a, b in pairwise(failed_starts_s(loop, 13))]
    assert gaps_minutes[:6] == pytest.approx([15, 30, 60, 120, 240, 240], abs=3)


def test_a_pump_that_has_yet_to_show_power_is_no_proof_of_sun_that_is_only_forecast():
    loop = Loop(storage=STORE).world(load_w=1000, available_w=3000)
    loop.run(30, dump_w=2000)
    loop.controller.decider.slot.source_w = 3000
    loop.lies = {"source_w": SILENT}
    loop.world(load_w=1000, available_w=0)
    assert loop.until(generating, charge_w=2000) <= 11
