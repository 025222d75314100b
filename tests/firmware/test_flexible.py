"""Flexible loads on the board, in closed loop with the plant."""

import json
import random
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from headrace.common.errors import InputError
from headrace.common.timeline import Timeline
from headrace.describe.ratings import limits_of
from headrace.describe.site import load_site
from headrace.describe.wiring import wiring_of
from headrace.history import load_history
from headrace.send.deliver import plan_and_send
from headrace.send.link.status import read_status
from headrace.watch.commissioning.watch import Watch, pulse_of
from headrace.watch.pull import pull
from headrace.watch.status import describe, status_text
from headrace_fw import alarms
from headrace_fw.flexible.choice import Choice
from headrace_fw.limits import Limits
from headrace_fw.local_time import LocalTime
from headrace_fw.schedule import ScheduleError
from headrace_fw.signals import ABSENT, ORIGIN_UNIX_S, SILENT
from support.boards import Twin
from support.control import BATTERY, DIESEL, GRID, site_of
from support.farm import DEMAND, PUMP, Farm
from support.flexible_script import exercise
from support.micropython import run_wasm
from support.plans import PRICES, write_farm
from support.sites import steady_source
from support.soak.schedules import random_schedule

pytestmark = pytest.mark.slow

SUN = [0] * 10 + [4] * 5 + [0] * 9


def test_with_no_schedule_it_takes_a_surplus_or_else_finishes_as_its_window_closes():
    assert Farm().hours(SUN) == {10: 60, 11: 60, 12: 60}
    dull = Farm()
    assert dull.hours([0] * 24) == pytest.approx({18: 60, 19: 60, 20: 60}, abs=1)
    assert dull.plant.take_totals()["flexible_0_wh"] == pytest.approx(6000)


@pytest.mark.parametrize("planned", [0, 40], ids=["today", "run out"])
def test_it_takes_early_sun_and_waits_for_late_sun(planned):
    def hours(sun_kw):
        return sorted(Farm(planned=planned, source=steady_source(SUN)).hours(sun_kw))

    assert hours(SUN) == [10, 11, 12]
    assert hours(SUN[4:] + [0] * 4) == [6, 7, 8]
    assert hours([0] * 12 + [4] * 3 + [0] * 9) == [12, 13, 14]


def test_a_schedule_that_is_replaced_during_the_outlook_stops_nothing(monkeypatch):
    def replaced(_clock_s):
        raise ScheduleError("replaced")

    farm = Farm(planned=0)
    monkeypatch.setattr(farm.controller.decider.schedule, "page_at", replaced)
    assert sorted(farm.hours([0] * 24)) == [18, 19, 20]


def test_one_start_is_kept_for_the_cheapest_whole_run():
    once = PUMP | {"max_starts_per_day": 1}
    farm = Farm(once, planned=0, grid={"buy_price": PRICES}, source=steady_source(0))
    assert sorted(farm.hours([0] * 24)) == [9, 10, 11]
    assert farm.load.starts == 1


def test_the_cheapest_slots_are_joined_to_suit_the_starts():
    choice = Choice([1, 5, 1, 9, 9, 2, 1], [1800] * 7, 4 * 1800)
    assert choice.cheapest(False, 3, 0) == [0, 2, 5, 6]
    assert choice.cheapest(False, 1, 0) == [0, 1, 2, 3]
    assert choice.cheapest(True, 0, 0) == [0, 1, 2, 3]


def test_a_load_with_a_range_follows_the_surplus():
    farm = Farm(PUMP | {"min_kw": 0.5, "window": ["00:00", "24:00"]})
    powers_w = [farm.world(1000, sun_w).run(600)[-1].flexible_0_w for sun_w in (1000, 2200, 9000)]
    assert powers_w == [0, 1200, 2000]


CAR = {"name": "car", "power_kw": 7, "min_kw": 1.4, "daily_kwh": 14, "window": ["00:00", "07:00"]}


def test_with_no_plan_a_load_with_a_range_spreads_its_need_to_keep_the_peak_low():
    farm = Farm(CAR, planned=40, grid=DEMAND, storage=None, load={"power_kw": 1}, source=None)
    farm.hours([0] * 8)
    assert farm.plant.take_totals()["flexible_0_wh"] == pytest.approx(14_000, rel=0.005)
    assert farm.controller.peak.peak_w == pytest.approx(3000, rel=0.03)


def test_a_load_with_a_range_makes_way_for_a_surge_and_catches_up_gently():
    farm = Farm(
        CAR | {"min_kw": 0.2},
        planned=40,
        grid=DEMAND,
        storage=None,
        load={"power_kw": 1},
        source=None,
    )
    farm.world(1000, 0).run(3600)
    farm.world(2500, 0).run(1800)
    farm.hours([0] * 6)
    assert farm.plant.take_totals()["flexible_0_wh"] == pytest.approx(14_000, rel=0.005)
    assert farm.controller.peak.peak_w < 3400  # it would be 4500 at a steady power


@pytest.mark.parametrize("quirks", [[], ["late_meters"]])
def test_a_load_with_a_range_does_not_chase_its_own_echo_in_a_late_meter(quirks):
    tables = {"grid": GRID | {"import_limit_kw": 2.5}, "emulator": {"quirks": quirks}}
    farm = Farm(PUMP | {"min_kw": 0.2}, tick_s=1, **tables)
    farm.clock_s = 19 * 3600
    assert farm.world(300, 0).run(60)[-1].flexible_0_w == 2000
    commands = farm.world(1500, 0).run(60)
    assert {(each.flexible_0_w, each.shed) for each in commands[6:]} == {(1000, 0)}


def test_the_fixed_load_is_followed_while_a_load_with_a_range_ramps_up():
    farm = Farm(PUMP | {"power_kw": 20, "min_kw": 0.5, "window": ["00:00", "24:00"]}, tick_s=1)
    farm.world(20_000, 22_000).run(900)
    farm.world(6000, 22_000).run(20)
    commands = farm.world(4000, 22_000).run(45)
    assert commands[-1].flexible_0_w > commands[-2].flexible_0_w
    assert farm.controller.flexible.fixed_w == pytest.approx(4000, abs=100)


@pytest.mark.parametrize("earlier_w", [[1000] * 4, [1000, 6000, 1000, 6000]])
def test_a_rise_of_the_fixed_load_just_after_a_stop_is_seen_within_seconds(earlier_w):
    farm = Farm(tick_s=1)
    farm.clock_s = 21 * 3600 - 100
    for load_w in earlier_w:  # large steps hide how late the meter is
        farm.world(load_w, 0).run(15)
    assert farm.world(1000, 0).run(30)[-1].flexible_0_w == 2000
    farm.until(lambda command: not command.flexible_0_w)
    farm.world(1000, 0).run(1)
    farm.world(2500, 0).run(3)
    assert farm.controller.flexible.fixed_w == 2500


def test_no_load_starts_while_the_load_meter_is_doubted_and_so_hides_a_fall():
    farm = Farm(tick_s=1)
    farm.clock_s = 12 * 3600
    farm.world(9000, 0).run(400)
    farm.controller.flexible.override("pump", "run", farm.clock_s + 3600)
    assert not farm.world(0, 0).run(2)[-1].flexible_0_w
    assert farm.run(5)[-1].flexible_0_w == 2000
    assert farm.controller.flexible.fixed_w == 0


@pytest.mark.parametrize("metered", [True, False])
def test_a_heater_whose_thermostat_opens_is_done_with_no_alarm(metered):
    farm = Farm(PUMP | {"power_kw": 3})
    farm.lies = {} if metered else {"flexible_0_w": ABSENT}
    farm.plant.appliances[0].room_wh = 3000
    assert farm.hours(SUN[:22]) == pytest.approx({10: 60, 11: 5}, abs=1)
    assert (farm.load.state, farm.controller.alarms) == ("satisfied", 0)


def test_a_car_that_comes_late_is_charged_and_the_tries_cost_it_no_start():
    farm = Farm(PUMP | {"max_starts_per_day": 1})
    farm.plant.appliances[0].room_wh = 0
    farm.hours(SUN[:12])
    farm.plant.appliances[0].room_wh = 1e6
    farm.hours(SUN[12:])
    assert farm.plant.take_totals()["flexible_0_wh"] == pytest.approx(6000)


@pytest.mark.parametrize("trouble", [{"grid_present": 0}, {"load_w": 3500}, {"emergency_stop": 1}])
def test_even_a_late_load_gives_way_before_anything_is_shed(trouble):
    tables = {"grid": GRID | {"import_limit_kw": 4}, "storage": BATTERY | {"initial_level": 0.15}}
    farm = Farm(tick_s=1, **tables)
    farm.clock_s = 19 * 3600
    assert farm.world(1000, 0).run(30)[-1].flexible_0_w == 2000
    commands = farm.world(**{"available_w": 0} | trouble).run(30)
    assert not any(each.shed for each in commands)
    assert not any(each.flexible_0_w for each in commands[4:])


@pytest.mark.parametrize("meter", ["source_w", "load_w"])
def test_off_the_grid_no_load_runs_on_a_guess(meter):
    farm = Farm(tick_s=1, grid=None, planned=0, source=steady_source(5))
    farm.clock_s = 19 * 3600
    assert farm.world(1000, 5000).run(30)[-1].flexible_0_w == 2000
    farm.lies = {meter: SILENT}
    assert farm.run(30)[-1].flexible_0_w == 0


def test_in_an_outage_a_load_leaves_the_pump_its_minimum_run():
    storage = BATTERY | {"initial_level": 0.6, "charge_min_kw": 1, "charge_min_run_minutes": 30}
    farm = Farm(tick_s=1, storage=storage)
    farm.clock_s = 17 * 3600
    farm.controller.flexible.override("pump", "skip", farm.clock_s + 60)
    assert farm.world(1000, 3500, grid_present=0).run(30)[-1].charge_w == 2000
    farm.controller.flexible.override("pump", "run", farm.clock_s + 3600)
    assert all(each.charge_w for each in farm.run(600))


def test_a_dark_bus_is_not_given_the_forecast_load():
    farm = Farm(tick_s=1, grid=None, planned=0, storage=BATTERY)
    assert max(each.discharge_w for each in farm.world(0, 0).run(30)) < 500


def test_off_the_grid_the_diesel_is_warmed_up_for_a_load_that_must_finish():
    battery = BATTERY | {"initial_level": 0.18}
    farm = Farm(tick_s=1, grid=None, storage=battery, diesel=DIESEL | {"warm_up_s": 60})
    farm.clock_s = 19 * 3600
    commands = farm.world(500, 0).run(300)
    assert (commands[60].flexible_0_w, commands[-1].flexible_0_w) == (0, 2000)
    assert commands[-1].diesel_w >= 2000
    assert farm.plant.take_totals()["unserved_wh"] < 1


def test_an_override_runs_or_skips_until_its_time():
    farm = Farm()
    assert not farm.controller.flexible.override("mill", "run", 3600)
    farm.controller.flexible.override("pump", "run", 3600)
    assert farm.hours(SUN[:2]) == {0: 60}
    farm.controller.flexible.override("pump", "skip", 12 * 3600)
    farm.boot(farm.controller.state())
    assert sorted(farm.hours(SUN[2:])) == [10, 11]  # which are 12:00 and 13:00


def test_an_override_ends_when_the_clock_is_set_far_back():
    farm = Farm()
    farm.controller.flexible.override("pump", "run", 3600)
    assert farm.run(600)[-1].flexible_0_w == 2000
    farm.clock_s -= 365 * 86400
    assert farm.run(600)[-1].flexible_0_w == 0


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Lord_Howe", "Africa/Casablanca"])
def test_the_board_knows_the_wall_clock_and_the_month(zone):
    local = LocalTime(Limits(limits_of(site_of(grid=DEMAND, timezone=zone))))
    for clock_s in range(-200_000_000, 100_000_000, 99_900):
        local.follow(clock_s)
        true = datetime.fromtimestamp(clock_s + ORIGIN_UNIX_S, ZoneInfo(zone))
        assert local.wall_s == clock_s + true.utcoffset().total_seconds()
        assert local.month() == 12 * (true.year - 2028) + true.month - 3


def test_a_day_that_is_an_hour_short_still_has_its_hours():
    farm = Farm(PUMP | {"window": ["00:00", "05:00"]}, timezone="Europe/Berlin")
    farm.clock_s = Timeline.of_days(date(2030, 3, 31), 1, 3600, farm.site.zone).start_unix_s
    farm.clock_s -= ORIGIN_UNIX_S
    assert sorted(farm.hours([0] * 6)) == [1, 2, 3]


def test_a_flashed_board_counts_across_a_reset_logs_shows_and_plans(tmp_path):
    heater = {"name": "hot water", "power_kw": 2, "daily_hours": 1, "window": ["00:00", "01:30"]}
    tables = {"flexible": [heater], "grid": {"demand_price_per_kw": 5}, "control": {"tick_s": 10}}
    site = load_site(write_farm(tmp_path, step_minutes=30, storage=None, **tables))
    twin = Twin(site)
    twin.run(3605)
    twin.power_cycle(5)
    twin.link.call("set_clock", twin.bench.chip.unix_s() - ORIGIN_UNIX_S)
    twin.run(20)
    facts = describe(twin.link)
    assert facts["flexible"][0]["had_kwh"] == pytest.approx(1.07, abs=0.05)
    assert "hot water       resting; it has had 1.1 of 2.0 kWh" in status_text(facts)
    assert facts["peak_import_kw"] == pytest.approx(3, abs=0.01)

    outcome = plan_and_send(site, twin.link, "now", 1, tmp_path)
    assert outcome.dispatch.start_peak_kw == facts["peak_import_kw"]
    assert outcome.dispatch.flexible_kw.sum() == pytest.approx(2)
    twin.run(3600)
    assert twin.bench.plant.take_totals()["flexible_0_wh"] == pytest.approx(2000, abs=20)
    assert not read_status(twin.link).alarms & ~alarms.CLOCK
    pull(twin.link, site, read_status(twin.link))
    logged = load_history(site.history_path).columns
    assert logged["load_kw"] == pytest.approx(2, abs=0.03)
    assert logged["flexible_kw"].sum() / 4 == pytest.approx(2, abs=0.05)

    rows = Watch(twin.link, site).rows_around(pulse_of(site, "hot water", None, 30))
    assert max(row.readings["flexible_0_w"] for row in rows) == 2000


def wired(folder, *loads, **pump):
    meter = {"meter": "sdm120"}
    wiring = {"board": "pico", "inputs": {"load": meter}, "flexible": list(loads)}
    tables = {"source": None, "storage": None, "flexible": [PUMP | pump], "wiring": wiring}
    return load_site(write_farm(folder, **tables))


RELAY = {"name": "pump", "relay": 10, "active": "high"}


def test_a_wired_relay_and_modbus_meter_give_the_load_its_hours(tmp_path):
    load = RELAY | {"power": {"meter": "sdm120", "unit": 2}}
    site = wired(tmp_path, load, daily_hours=0.05, window=["00:00", "00:06"])
    twin = Twin(site)
    twin.run(400)
    assert twin.bench.plant.take_totals()["flexible_0_wh"] == pytest.approx(100, abs=4)


@pytest.mark.parametrize(
    ("loads", "pump", "words"),
    [
        ([], {}, "nothing would run the pump"),
        ([RELAY | {"name": "pomp"}], {}, "'pomp' is no flexible load"),
        ([RELAY], {"min_kw": 1}, r"wiring.flexible\[1\]: a relay alone runs"),
        ([RELAY | {"power": {"meter": "sdm120"}}], {}, r"flexible\[1\].power: that register"),
    ],
)
def test_a_mistake_in_the_wiring_is_named(loads, pump, words, tmp_path):
    with pytest.raises(InputError, match=words):
        wiring_of(wired(tmp_path, *loads, **pump))


SCRIPT = """
import json, micropython
from support.flexible_script import exercise
case = json.load(open("limits.json")), open("schedule.bin", "rb").read()
print(json.dumps(exercise(*case, micropython.heap_lock, micropython.heap_unlock)))
"""


def test_on_micropython_a_tick_allocates_nothing_and_does_the_same():
    loads = [
        PUMP | {"name": f"load {n}", "power_kw": 100, "min_kw": 100 - 90 * (n % 2)}
        for n in range(8)
    ]
    loads[2] |= {"max_starts_per_day": 1, "window": ["22:00", "09:00"], "min_run_minutes": 30}
    site = site_of(
        timezone="Europe/Berlin",
        flexible=loads,
        storage=BATTERY | {"capacity_kwh": 1e5, "discharge_kw": 300},
        grid=DEMAND | {"import_limit_kw": 600},
        inverter={"ac_limit_kw": 500},
    )
    tables, schedule = limits_of(site, 60), random_schedule(random.Random(0), site, ORIGIN_UNIX_S)
    files = {"limits.json": json.dumps(tables).encode(), "schedule.bin": schedule}
    result = json.loads(run_wasm(SCRIPT, files=files))
    assert result == exercise(tables, schedule, lambda: None, lambda: None)
    assert {"running", "waiting", "giving_way", "satisfied", "done", "skipped"} <= set(result[2])
