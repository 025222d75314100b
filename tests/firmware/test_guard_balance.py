"""Level limits, the grid's limits, and the balance after the guard has changed something."""

from itertools import pairwise

import pytest

from headrace_fw import alarms, reasons
from support.control import DIESEL, GRID, STORE, Loop, generating


@pytest.mark.parametrize(("size", "tick_s"), [(1, 1), (1, 60), (1, 1800), (0.05, 60), (330, 60)])
def test_the_level_lands_on_each_limit_and_never_crosses_it(size, tick_s):
    sized = {key: STORE[key] * size for key in ("capacity_kwh", "charge_kw", "discharge_kw")}
    if tick_s == 1:
        sized["capacity_kwh"] = 1
    loop = Loop(tick_s, storage=STORE | sized, grid=GRID).world()
    near = 2e-4 if size < 1 else 0.6e-4  # a small plant's finest step is a whole watt
    for request, limit, side in (({"charge_w": 10**6}, 0.9, 1), ({"discharge_w": 10**6}, 0.1, -1)):
        loop.request = request
        for _ in range(round(sized["capacity_kwh"] / size * 1800 / tick_s)):
            loop.tick()
            assert side * (limit - loop.plant.level) >= 0
        assert loop.plant.level == pytest.approx(limit, abs=near)
    assert loop.controller.alarms == 0


def test_a_fixed_speed_pump_stops_short_rather_than_run_slowly():
    loop = Loop(600, storage=STORE | {"charge_min_kw": 2}, grid=GRID).world()
    assert {each.charge_w for each in loop.run(36000, charge_w=2000)} == {2000, 0}
    assert 0.87 < loop.plant.level <= 0.9


def test_the_pump_gives_way_to_the_import_limit():
    loop = Loop(storage=STORE, grid=GRID | {"import_limit_kw": 1.5}).world(load_w=2000)
    command = loop.run(1, charge_w=2000)[0]
    assert (command.charge_w, command.reason) == (500, reasons.SHORTFALL)


def test_a_slots_lower_limits_hold():
    loop = Loop(storage=STORE, grid=GRID).world()
    loop.controller.decider.slot.import_limit_w = 700
    loop.controller.decider.slot.export_limit_w = 400
    assert loop.run(1, charge_w=2000)[0].charge_w == 700
    assert loop.run(1, discharge_w=3000)[0].discharge_w == 400


def test_only_the_sources_charge_where_the_grid_and_the_diesel_may_not():
    loop = Loop(storage=STORE, grid=GRID | {"may_charge": False}, diesel=DIESEL)
    assert loop.world(available_w=600).run(1, charge_w=2000, diesel_w=4000)[0].charge_w == 600


def test_what_a_resting_pump_cannot_take_is_sold_and_then_dumped():
    store = STORE | {"charge_min_rest_minutes": 5}
    loop = Loop(storage=store, grid=GRID | {"export_limit_kw": 0.5}).world(available_w=3000)
    loop.controller.stopped(0, used=1)
    command = loop.tick()
    assert (command.charge_w, command.dump_w, loop.plant.grid_w) == (0, 1500, -500)


def test_curtailing_to_buy_at_a_negative_price_is_left_alone():
    loop = Loop(storage=STORE, grid=GRID).world()
    assert loop.run(1, charge_w=2000, dump_w=1000)[0].dump_w == 1000
    assert loop.plant.grid_w == 3000


def test_the_diesel_takes_over_from_a_store_that_runs_out_with_no_load_lost():
    loop = Loop(60, storage=STORE | {"initial_level": 0.2}, diesel=DIESEL).world(load_w=3300)
    assert not any(each.shed for each in loop.run(7200, discharge_w=2300))
    assert loop.plant.take_totals()["unserved_wh"] == 0
    assert loop.command.diesel_w == 2300


def test_a_diesel_held_by_its_minimum_run_eases_the_turbine_and_is_not_sold():
    loop = Loop(storage=STORE, grid=GRID, diesel=DIESEL | {"min_run_minutes": 10})
    loop.world(load_w=3000).run(11, diesel_w=2000)
    command = loop.run(1, discharge_w=2000)[0]
    assert (command.diesel_w, command.discharge_w) == (1500, 500)
    assert loop.world(load_w=1000, available_w=100).run(1, dump_w=0)[0].dump_w == 500
    assert loop.plant.grid_w == -100


def test_shedding_loses_only_the_shortfall():
    loop = Loop(60, storage=STORE).world(load_w=4600)
    assert all(each.alarms == alarms.LOAD_SHED and not each.alarm for each in loop.run(600))
    assert loop.plant.take_totals()["unserved_wh"] == pytest.approx(100)
    loop.world(load_w=2000).run(1200)
    assert (loop.command.shed, loop.plant.take_totals()["unserved_wh"]) == (0, 0)


def test_a_shed_circuit_that_the_meter_cannot_see_is_tried_only_every_quarter_hour():
    loop = Loop(storage=STORE | {"capacity_kwh": 100}).world(load_w=4600, shed_share=0.5)
    sheds = [each.shed for each in loop.run(3000)]
    assert sum(was > now for was, now in pairwise(sheds)) == 3


def test_brief_shortages_do_not_put_off_the_next_try_of_a_shed_circuit():
    loop = Loop(storage=STORE | {"capacity_kwh": 100}).world(load_w=9000, shed_share=0.5)
    assert loop.run(60)[-1].shed
    for _ in range(3):
        loop.world(load_w=9000).run(4)
        last = loop.world(load_w=2000).run(310)[-1]
    assert not last.shed


def test_a_shed_circuit_comes_back_as_soon_as_it_can_be_carried():
    loop = Loop(storage=STORE).world(load_w=4600, shed_share=0.5)
    assert loop.run(100)[-1].shed
    loop.plant.available_w = 2000
    assert not loop.tick().shed


def test_an_empty_store_that_refills_a_little_does_not_flap_the_shed_relay():
    loop = Loop(storage=STORE | {"initial_level": 0.1}).world(load_w=1500, shed_share=0.5)
    assert all(each.shed for each in loop.run(890)[10:])


def test_without_the_grid_nothing_is_exported_and_the_store_serves_the_load():
    loop = Loop(storage=STORE, grid=GRID).world(load_w=2000)
    assert loop.run(5, discharge_w=3000)[-1].discharge_w == 3000
    loop.plant.grid_present = 0
    assert {each.discharge_w for each in loop.run(60)} == {1000}
    assert (loop.controller.alarms, loop.command.alarm) == (alarms.GRID_LOST, 0)
    assert loop.run(1, charge_w=2000)[0].discharge_w == 1000


def test_export_waits_five_minutes_after_the_grid_returns_but_import_does_not():
    loop = Loop(storage=STORE, grid=GRID).world(grid_present=0)
    loop.run(10)
    loop.world(available_w=1500, grid_present=1)
    assert loop.run(1, charge_w=2000)[0].charge_w == 2000
    assert loop.until(generating, discharge_w=3000) == 298
    assert loop.plant.take_totals()["export_wh"] == pytest.approx(3500 / 3600)


@pytest.mark.parametrize("tables", [{"grid": GRID}, {"diesel": DIESEL}])
def test_a_site_with_no_store_and_no_source_runs_without_alarm(tables):
    loop = Loop(60, source=None, **tables).world(load_w=2000, available_w=0)
    assert not any(each.alarms for each in loop.run(3600))
    assert loop.plant.take_totals()["unserved_wh"] == 0


def test_a_turbine_that_the_rules_keep_at_its_minimum_is_not_stopped_for_a_surplus():
    loop = Loop(storage=STORE | {"discharge_min_kw": 0.6}).world(available_w=1200)
    commands = loop.run(3, discharge_w=600, dump_w=700)
    assert {(each.discharge_w, each.dump_w) for each in commands} == {(600, 800)}
