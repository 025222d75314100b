"""Overrides are requests: each does what it says, ends, and gives way to the guard."""

import pytest

from headrace_fw import alarms, reasons
from headrace_fw import overrides as fw
from headrace_fw.signals import IDLE_W
from support.control import BATTERY, DIESEL, GRID, STORE, Loop, pumping

HOUR_S = 3600


def asked(loop, action, seconds=24 * HOUR_S, level=0.0):
    part = fw.DIESEL if "diesel" in action else fw.STORE
    loop.controller.overridden().set(part, action, round(level * 1e4), loop.clock_s + seconds, 0)
    return loop


def on_grid(level=0.5, tick_s=10, store=BATTERY, **tables):
    storage = store | {"initial_level": level}
    return Loop(tick_s, storage=storage, **{"grid": GRID} | tables).world(1500, 500)


def island(level, **diesel):
    storage = BATTERY | {"initial_level": level}
    return Loop(storage=storage, diesel=DIESEL | diesel).world(2000, 0)


def test_a_site_with_no_override_loads_none():
    loop = on_grid()
    assert loop.run(60)[-1].discharge_w == 1000
    assert loop.controller.overrides is None


def test_charge_buys_up_to_its_level_and_stays_there_until_its_end():
    loop = asked(on_grid(), fw.CHARGE, 4 * HOUR_S, 0.8)
    ticks = loop.run(4 * HOUR_S)
    assert (ticks[5].charge_w, ticks[5].reason) == (2000, reasons.OVERRIDE_CHARGE)
    assert loop.plant.level == pytest.approx(0.8, abs=0.005)
    assert not any(each.discharge_w for each in ticks)
    assert loop.run(60)[-1].discharge_w == 1000
    assert loop.controller.overrides.listed() == []


def test_hold_spends_nothing_but_stores_a_surplus():
    loop = asked(on_grid(), fw.HOLD)
    assert not any(each.discharge_w or each.charge_w for each in loop.run(600))
    assert loop.world(500, 1500).run(60)[-1].charge_w == 1000


def test_discharge_sells_down_to_its_level_and_keeps_the_reserve():
    loop = asked(on_grid(), fw.DISCHARGE, level=0.3)
    assert loop.run(600)[-1].discharge_w == 3000
    loop.run(2 * HOUR_S)
    assert loop.plant.level == pytest.approx(0.3, abs=0.005)

    loop = asked(on_grid(reserve={"power_kw": 1, "minutes": 57}), fw.DISCHARGE, level=0.1)
    loop.run(4 * HOUR_S)
    assert loop.plant.level == pytest.approx(0.2, abs=0.005)


def test_self_consumption_sets_the_schedule_aside():
    loop = on_grid()
    loop.controller.decider.slot.grid_charge_bp = 9000
    assert loop.run(60)[-1].charge_w == 2000
    last = asked(loop, fw.SELF_CONSUMPTION).run(60)[-1]
    assert (last.discharge_w, last.reason) == (1000, reasons.OVERRIDE_SELF_CONSUMPTION)


def test_self_consumption_runs_the_diesel_set_as_a_board_with_no_schedule_does():
    def powers_w(loop):
        return [(each.diesel_w, each.discharge_w) for each in loop.world(1000, 0).run(HOUR_S)]

    unplanned_w = powers_w(island(0.11, may_charge=True))
    assert (1500, 0) in unplanned_w
    assert powers_w(asked(island(0.11, may_charge=True), fw.SELF_CONSUMPTION)) == unplanned_w


@pytest.mark.parametrize("action", [fw.CHARGE, fw.HOLD])
def test_the_store_still_carries_the_load_when_the_grid_fails(action):
    loop = asked(on_grid(tick_s=1), action, level=0.9)
    loop.run(60)
    last = loop.world(1500, 500, grid_present=0).run(60)[-1]
    assert (last.discharge_w, last.shed, last.reason) == (1000, 0, reasons.GRID_LOST)


def test_the_guard_keeps_the_rest_time_the_top_level_and_the_emergency_stop():
    loop = on_grid(store=STORE | {"charge_min_rest_minutes": 10})
    asked(loop, fw.CHARGE, level=1).until(pumping)
    asked(loop, fw.HOLD).until(lambda each: not pumping(each))
    assert asked(loop, fw.CHARGE, level=1).until(pumping) >= 590
    loop.lies["emergency_stop"] = 1
    assert not any(map(pumping, loop.run(600)))
    loop.lies.clear()
    loop.run(4 * HOUR_S)
    assert loop.plant.level == pytest.approx(0.9, abs=0.002)


def test_the_set_warms_up_then_carries_the_load_and_fills_the_store():
    loop = asked(island(0.5, warm_up_s=30, may_charge=True), fw.RUN_DIESEL, 600)
    ticks = loop.run(600)
    assert reasons.WARM_UP in {each.reason for each in ticks}
    assert (ticks[-1].diesel_w, ticks[-1].charge_w) == (4000, 2000)
    assert not any(each.shed for each in ticks)
    assert loop.run(300)[-1].diesel_w == 0


def test_a_set_that_cannot_start_buys_nothing_for_the_store():
    loop = asked(on_grid(diesel=DIESEL), fw.RUN_DIESEL)
    loop.controller.guard.diesel.lock_out.begin(0)
    loop.controller.guard.diesel.is_locked_out = lambda: True
    assert not any(each.charge_w or each.diesel_w for each in loop.run(200))


def test_a_stopped_set_ends_its_run_cools_down_and_stays_off_though_load_is_shed():
    loop = island(0.1, min_run_minutes=5, cool_down_s=60)
    loop.until(lambda each: each.diesel_w > 1)
    ticks = asked(loop, fw.STOP_DIESEL, HOUR_S).run(HOUR_S)
    running = [each for each in ticks if each.diesel_w]
    assert 350 <= len(running) <= 380
    assert sum(each.diesel_w == IDLE_W for each in running) >= 59
    assert any(each.shed and each.alarms & alarms.LOAD_SHED for each in ticks)
    assert not any(each.diesel_w for each in ticks[400:])
    assert loop.until(lambda each: each.diesel_w > 1 and not each.shed) < 1000


def test_a_clock_that_is_set_far_back_ends_an_override():
    loop = asked(on_grid(), fw.HOLD, HOUR_S)
    loop.clock_s -= 30 * 24 * HOUR_S
    assert loop.run(60)[-1].discharge_w == 1000
