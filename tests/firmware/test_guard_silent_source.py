"""While the sources' meter is silent, the load never depends on their forecast."""

from headrace_fw.signals import IDLE_W, SILENT
from support.control import GRID, STORE, Loop, generating
from support.islands import SET


def test_a_turbine_is_not_stopped_for_a_surplus_that_is_only_forecast():
    loop = Loop(storage=STORE | {"dead_time_s": 30}).world(load_w=1000, available_w=0)
    loop.run(10)
    loop.controller.decider.slot.source_w = 2500
    loop.lies = {"source_w": SILENT}
    assert {(each.discharge_w, each.dump_w) for each in loop.run(100)} == {(1000, 0)}


def test_a_set_that_feeds_the_pump_is_not_stopped_for_sun_that_is_only_forecast():
    storage = STORE | {"initial_level": 0.1}
    loop = Loop(storage=storage, diesel=SET | {"may_charge": True}).world(available_w=0)
    loop.run(60, diesel_w=3000, charge_w=2000)
    loop.lies = {"source_w": SILENT}
    loop.run(20)
    loop.controller.decider.slot.source_w = 4000
    assert all(each.diesel_w > IDLE_W for each in loop.run(100, charge_w=2000))


def test_a_pump_that_gets_little_of_the_sun_that_is_forecast_is_not_taken_for_dry():
    loop = Loop(10, storage=STORE, grid=GRID | {"import_limit_kw": 1.3}).world(available_w=3000)
    loop.run(60)
    loop.lies = {"source_w": SILENT}
    loop.controller.decider.slot.source_w = 3000
    assert not any(each.alarm for each in loop.world(available_w=0).run(3 * 3600))


def test_a_pump_that_has_yet_to_show_power_is_no_proof_of_sun_that_is_only_forecast():
    loop = Loop(storage=STORE).world(load_w=1000, available_w=3000)
    loop.run(30, dump_w=2000)
    loop.controller.decider.slot.source_w = 3000
    loop.lies = {"source_w": SILENT}
    loop.world(load_w=1000, available_w=0)
    assert loop.until(generating, charge_w=2000) <= 11
