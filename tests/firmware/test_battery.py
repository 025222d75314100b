"""A battery is not a dam: no doubt about its level cuts the supply."""

import random
from itertools import pairwise

import pytest

from headrace_fw import alarms
from headrace_fw.signals import SILENT
from support.control import BATTERY, DIESEL, GRID, STORE, Loop, generating, pumping

RELAYS = {}  # as the imaginary board has them


def island(tick_s=10, **tables):
    loop = Loop(tick_s, **{"storage": BATTERY} | tables).world(load_w=1000, available_w=0)
    loop.run(3 * tick_s + 3)
    loop.plant.take_totals()
    return loop


@pytest.mark.parametrize("shown_bp", [SILENT, 0, 5000, 65_535])
def test_a_level_that_is_silent_stuck_or_impossible_is_a_notice_and_the_supply_goes_on(shown_bp):
    loop = island()
    loop.lies = {"level_bp": shown_bp}
    commands = loop.run(3 * 3600)
    assert loop.plant.take_totals()["unserved_wh"] == 0
    assert (commands[-1].alarms, any(each.alarm for each in commands)) == (alarms.BATTERY_LEVEL, 0)
    assert loop.controller.checked.level_bp / 10_000 == pytest.approx(loop.plant.level, abs=0.01)


def test_with_no_level_the_counted_energy_starts_the_diesel_in_time():
    loop = island(diesel=DIESEL)
    loop.lies = {"level_bp": SILENT}
    loop.until(lambda command: command.diesel_w)
    assert loop.plant.level == pytest.approx(0.1, abs=0.01)


def test_a_stuck_level_and_a_count_that_are_both_down_to_the_floor_stop_the_inverter():
    loop = island()
    loop.lies = {"level_bp": 800, "float_low": 0}
    loop.plant.stored_wh = 0.08 * loop.plant.capacity_wh
    loop.world(load_w=0, available_w=2000).run(2 * 3600)
    assert loop.plant.level > 0.25
    commands = loop.world(load_w=2000, available_w=0).run(3 * 3600)
    assert (commands[10].discharge_w, commands[-1].discharge_w) == (2000, 0)
    assert loop.plant.level == pytest.approx(0.1, abs=0.01)


def test_a_zero_that_the_count_bears_out_is_an_empty_battery_and_no_lost_sensor():
    loop = island()
    loop.lies = {"level_bp": 5000, "float_low": 0}
    loop.world(load_w=2000, available_w=0).run(3 * 3600)
    assert loop.plant.level == pytest.approx(0, abs=1e-4)
    loop.lies = {"float_low": 0}
    loop.run(120)
    assert not any(
        each.discharge_w or each.alarms & alarms.BATTERY_LEVEL for each in loop.run(3600)
    )


def test_a_level_above_a_hundred_per_cent_is_full():
    loop = island()
    loop.lies = {"level_bp": 10_600}
    assert not any(each.alarms for each in loop.run(600))
    assert loop.controller.checked.level_bp == 10_000


def test_a_sudden_fall_below_the_floor_is_obeyed_only_after_five_minutes():
    loop = island()
    loop.lies = {"level_bp": 500}
    assert loop.until(lambda command: not generating(command)) == 300


def test_a_battery_that_is_empty_early_is_a_notice_and_the_diesel_recharges_it():
    loop = island(
        storage=BATTERY | {"initial_level": 0.17},
        diesel=DIESEL | {"may_charge": True},
        emulator={"quirks": ["taper_when_empty"]},
    )
    loop.plant.load_w = 700
    commands = loop.run(3 * 3600)
    assert not any(each.alarm for each in commands)
    assert any(each.alarms & alarms.BATTERY_LIMITED for each in commands)
    assert any(map(pumping, commands))
    assert loop.plant.take_totals()["unserved_wh"] < 700 * 300 / 3600


def test_the_diesel_is_not_run_to_charge_a_battery_that_takes_nothing():
    loop = island(diesel=DIESEL | {"may_charge": True})
    zone = loop.controller.decider.zones[-2]
    zone.zone_start_w, zone.zone_floor_w = 1, 5000
    loop.controller.decider.slot.zone_5_bp = 10_000
    loop.plant.charge_rated_w = 0
    commands = loop.run(1500)
    assert 0 < sum(each.diesel_w > 0 for each in commands) * 10 < 120


@pytest.mark.parametrize("store", [BATTERY, STORE])
def test_a_noisy_level_at_the_ceiling_starts_the_charger_once(store):
    loop, rng = Loop(storage=store | {"initial_level": 0.87}, grid=GRID).world(), random.Random(1)
    loop.request = {"charge_w": 2000}
    for _ in range(2000):
        loop.lies = {"level_bp": round(loop.plant.level * 10_000) + rng.randint(-140, 140)}
        loop.tick()
    assert loop.controller.guard.charger.starts == 1


@pytest.mark.parametrize("tables", [{}, {"grid": GRID | {"sell_ratio": 0}}])
def test_a_load_that_hovers_about_the_sources_closes_no_relay_twice_in_a_minute(tables):
    loop, rng = Loop(1, RELAYS, storage=BATTERY, **tables), random.Random(2)
    commands = [loop.world(1000 + rng.randint(-200, 200)).tick() for _ in range(1200)]
    for name in ("charge_w", "discharge_w", "dump_w"):
        on = [False] + [getattr(each, name) > 0 for each in commands]
        closings_s = [at_s for at_s in range(1200) if on[at_s + 1] and not on[at_s]]
        assert all(b - a >= 60 for a, b in pairwise(closings_s))
    assert any(map(generating, commands))
    assert loop.plant.take_totals()["unserved_wh"] == 0


def test_a_bobbing_float_holds_the_pump_off_for_a_minute_after_it_last_tripped():
    loop = Loop(storage=STORE | {"initial_level": 0.85}, grid=GRID).world()
    for second in range(100):
        loop.lies = {"float_high": int(second % 3 == 0)}
        assert not pumping(loop.run(1, charge_w=2000)[0])
    loop.lies = {}
    assert loop.until(pumping) == 59
