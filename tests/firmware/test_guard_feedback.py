"""A machine that fails is found out, and a late meter makes no sound one seem to."""

import pytest

from headrace_fw import alarms
from headrace_fw.signals import SILENT
from headrace_sim.quirks import LateMeters
from support.control import BATTERY, DIESEL, GRID, NO_RELAYS, STORE, Loop, generating
from support.islands import SET, island, unserved_s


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


def test_a_set_that_left_the_bus_dark_is_not_forgiven_when_the_battery_lights_it():
    tables = {"storage": BATTERY | {"dead_time_s": 30}, "diesel": DIESEL | {"min_kw": 0}}
    loop = island("late_meters", "dead_bus_meter", **tables)
    loop.plant.diesel_rated_w = 0
    loop.world(load_w=500, available_w=3000).run(120)
    loop.world(load_w=7000, available_w=0).until(lambda command: command.diesel_w)
    loop.run(62)
    assert loop.controller.alarms & alarms.DIESEL_DEAD


@pytest.mark.parametrize("supply", ["diesel", "discharge"])
def test_ten_good_minutes_wipe_out_failures_though_an_earlier_limit_is_remembered(supply):
    tables = {"diesel": DIESEL | {"min_kw": 0}} if supply == "diesel" else {"storage": BATTERY}
    loop = island(load_w=2000, **tables)
    guard = loop.controller.guard
    machine = guard.diesel if supply == "diesel" else guard.discharger
    machine.lock_out.failures = 2
    setattr(loop.plant, f"{supply}_rated_w", 1000)
    loop.run(120)
    loop.world(load_w=500, available_w=0).run(620)
    assert (machine.feedback.state, machine.lock_out.failures) == ("limited", 0)


def test_a_short_good_run_wipes_out_a_sets_failures_though_an_earlier_limit_is_remembered():
    loop = island(load_w=2000, diesel=SET | {"min_kw": 0})
    diesel = loop.controller.guard.diesel
    diesel.lock_out.failures = 2
    loop.plant.diesel_rated_w = 1000
    loop.run(120)
    loop.world(load_w=500, available_w=0).run(60)
    loop.world(load_w=500, available_w=3000).until(lambda command: not command.diesel_w)
    assert (diesel.feedback.state, diesel.lock_out.failures) == ("limited", 0)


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


def test_a_dead_set_is_found_while_a_dump_load_with_an_open_thermostat_hides_the_load():
    fitted = NO_RELAYS | {"load_from_grid_meter": 1}
    loop = Loop(fitted=fitted, diesel=DIESEL, grid=GRID).world(load_w=3000, available_w=0)
    loop.plant.diesel_rated_w = 0
    loop.lies = {"load_w": 0}
    assert loop.until(lambda command: command.alarms & alarms.DIESEL_DEAD, diesel_w=3000) < 90


def test_a_lock_out_for_a_try_that_showed_no_power_stands_when_the_load_then_goes():
    fitted = NO_RELAYS | {"load_from_grid_meter": 1}
    loop = Loop(fitted=fitted, diesel=DIESEL, grid=GRID).world(load_w=3000, available_w=0)
    loop.plant.diesel_rated_w = 0
    diesel = loop.controller.machines[2]
    loop.until(lambda command: command.alarm, diesel_w=3000)
    loop.until(lambda command: command.diesel_w)
    loop.until(lambda _: not diesel.able_w)
    loop.until(lambda command: not command.diesel_w, diesel_w=0)
    loop.world(load_w=100, available_w=0).run(30)
    loop.world(load_w=3000, available_w=0)
    assert loop.until(lambda command: command.diesel_w, diesel_w=3000) == pytest.approx(570, abs=15)


def test_a_dead_set_is_not_forgiven_when_most_of_the_load_goes_and_it_fails_the_rest():
    loop = Loop(diesel=DIESEL | {"min_kw": 0, "rated_kw": 500}).world(600_000, available_w=0)
    loop.run(60)  # overloaded, so the load is shed before the set fails
    loop.plant.diesel_rated_w = 0
    loop.run(20)
    loop.plant.load_w = 24_000
    assert loop.until(lambda command: command.alarm) == 41


def test_a_starved_pump_is_not_locked_out_when_the_meter_that_would_show_why_is_in_doubt():
    weak = GRID | {"import_limit_kw": 3, "export_limit_kw": 0}
    loop = Loop(storage=STORE | {"charge_min_kw": 1}, grid=weak)
    assert loop.world(load_w=500, available_w=2500).run(60)[-1].charge_w == 2000
    loop.lies = {"load_w": 500, "source_w": 2500}
    loop.world(load_w=3100, available_w=0).run(6)
    loop.lies = {"source_w": SILENT}
    loop.run(5)
    loop.lies = {}
    assert not any(each.alarm for each in loop.world(load_w=3000, available_w=500).run(120))


@pytest.mark.parametrize("every_s", [4, 7, 25])
def test_a_dead_pump_is_found_out_though_readings_are_dropped(every_s):
    loop = Loop(storage=STORE, grid=GRID).world(load_w=500, available_w=2500)
    loop.run(60)
    loop.plant.charge_rated_w = 0
    for second in range(60):
        loop.lies = {"source_w": SILENT} if second % every_s == 0 else {}
        command = loop.run(1)[-1]
    assert command.alarms & alarms.PUMP_DEAD
