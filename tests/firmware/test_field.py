"""Everyday situations at real plants, met by the flashed firmware and judged from the wires."""

import random

import pytest

from headrace_fw import alarms
from support.field import WIRE_W, Field

pytestmark = pytest.mark.slow


def test_an_island_restarts_after_an_emergency_stop():
    field = Field("battery-island", "22:00", "dead_bus_meter")
    field.watch(60)
    assert field.watch(5, emergency_stop=1)["discharge_s"] == 0
    assert field.watch(600, emergency_stop=0)["unserved_kwh"] <= 0.6 * 62 / 3600


def test_a_standby_diesel_starts_on_a_dead_bus():
    field = Field("standby-diesel", "12:00", "dead_bus_meter")
    field.watch(60)
    assert field.watch(600, grid_present=0)["unserved_kwh"] <= 3 * 35 / 3600


def test_a_standby_diesel_with_no_meter_is_found_dead_by_the_dark_bus_and_tried_again():
    field = Field("standby-diesel", "12:00", "dead_bus_meter", "diesel_fails_to_start")
    field.watch(60)
    failing = field.watch(1500, grid_present=0)
    assert (failing["diesel_starts"], failing["alarm_starts"]) == (3, 2)
    assert field.watch(60, grid_present=0)["unserved_kwh"] == 0


@pytest.mark.parametrize("quirks", [(), ("dead_bus_meter",)])
def test_the_battery_takes_over_from_a_dead_diesel_at_light_load(quirks):
    field = Field("diesel-island", "22:00", *quirks)
    field.machines_do(diesel_w=0)
    field.watch(60, load_w=4000)
    totals = field.watch(600, load_w=800)
    assert totals["unserved_kwh"] <= 0.005
    assert totals["alarm_s"] > 200


def test_an_empty_tank_does_not_flatten_the_starter():
    field = Field("diesel-island", "19:00", level=0.1)
    field.machines_do(diesel_w=0)
    assert 5 <= field.watch(6 * 3600, load_w=2000)["diesel_starts"] <= 8


def test_a_motors_inrush_starts_no_diesel():
    totals = Field("diesel-island", "20:00", "motor_inrush").watch(2600, load_w=600)
    assert totals["unserved_kwh"] > 0, "the inrush should overload the inverter"
    assert (totals["diesel_starts"], totals["shed_s"]) == (0, 0)


def test_a_battery_may_show_full_for_its_first_six_per_cent():
    field = Field("battery-island", "18:00", level=1.0)
    field.sensors_show(lambda r: setattr(r, "level_bp", min(10_000, r.level_bp * 100 // 94)))
    totals = field.watch(3000, load_w=1000)
    assert (totals["unserved_kwh"], totals["alarm_s"]) == (0, 0)


def test_a_battery_may_correct_its_estimate():
    field = Field("battery-island", "19:00", level=0.5)
    field.watch(300, load_w=300)
    field.plant.stored_wh = 3500
    totals = field.watch(600, load_w=300)
    assert (totals["unserved_kwh"], totals["alarm_s"]) == (0, 0)


@pytest.mark.parametrize("quirks", [(), ("level_rebounds",)])
def test_the_inverter_does_not_chatter_at_the_floor(quirks):
    field = Field("battery-island", "19:00", *quirks, level=0.13)
    field.sensors_show(lambda r: setattr(r, "level_bp", r.level_bp + 10 - field.second % 2 * 20))
    totals = field.watch(1800, load_w=1000)
    assert totals["discharge_starts"] == 0
    assert 0 < totals["discharge_s"] < 1200


@pytest.mark.parametrize(("level", "takes_w"), [(None, 500), (None, 2200), (0.97, 0)])
def test_what_a_battery_does_not_take_is_dumped_with_no_alarm(level, takes_w):
    field = Field("no-export-workshop", "11:00", level=level)
    field.machines_do(charge_w=takes_w)
    totals = field.watch(300, load_w=1500, available_w=4000, export_limit_w=WIRE_W)
    assert totals["export_kwh"] <= 0.01
    assert (totals["alarm_s"], totals["import_kwh"]) == (0, pytest.approx(0, abs=0.01))


def test_a_solar_inverter_may_sleep_at_night():
    field = Field("no-export-workshop", "20:00")
    field.panel.faults["source_w"] = "silent"
    assert field.watch(120)["alarm_s"] == 0
    assert field.runtime.alarms() == 0


@pytest.mark.parametrize("tripped", [True, False])
def test_a_solar_inverter_that_falls_silent_at_noon_leaves_the_lights_on(tripped):
    field = Field("battery-island", "11:00", level=0.5)
    field.watch(120)
    field.panel.faults["source_w"] = "silent"
    totals = field.watch(600, available_w=0) if tripped else field.watch(600)
    assert totals["unserved_kwh"] <= 0.6 * 15 / 3600
    assert totals["charge_kwh"] == pytest.approx(0 if tripped else 0.5, abs=0.01)
    assert (field.runtime.alarms(), totals["alarm_s"]) == (alarms.SOURCE_SENSOR, 0)


def test_an_announced_outage_that_does_not_come_costs_no_fuel_and_no_stored_energy():
    field = Field("announced-outage", "17:59")
    field.watch(55)
    totals = field.watch(900, grid_present=1, import_limit_w=WIRE_W)
    assert (totals["diesel_s"], totals["shed_s"]) == (0, 0)
    assert totals["discharge_kwh"] < 0.001
    field.watch(60)
    assert field.runtime.alarms() & ~alarms.LOAD_SHED == alarms.ANNOUNCED_OUTAGE


def test_a_dump_load_on_a_relay_does_not_chatter():
    field, rng = Field("relay-dump", "12:00"), random.Random(1)
    totals = field.watch(3600, load_w=lambda _: 1950 + rng.uniform(-100, 100))
    assert totals["dump_starts"] <= 3
    assert totals["import_kwh"] <= 0.05


def test_a_dump_load_on_a_relay_holds_the_export_limit_with_the_batterys_help():
    totals = Field("relay-dump", "12:00").watch(3600, load_w=1000, export_limit_w=WIRE_W)
    assert totals["dump_starts"] <= 4
    assert max(totals["export_kwh"], totals["import_kwh"]) <= 0.02
