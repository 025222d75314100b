"""What makers' documents and other drivers say of each make, beyond its ordinary behaviour.

Where those sources differ, the simulated inverter does each in turn.
"""

import pytest

from headrace_fw import alarms
from headrace_sim.inverters.sunspec import SunspecGen24
from support.inverters import DEYES, LOAD_W, POWER_W, SOLAR_W, TWO_UNITS, stored

EITHER = [False, True]


def assert_gets_no_write(desk, state):
    desk.ask("hold", 90)
    assert (desk.inverter.writes, desk.reconciler.state) == (0, state)
    assert desk.modes.faults == alarms.INVERTER_FAULT


@pytest.mark.parametrize(
    ("name", "register", "value"),
    [
        pytest.param("victron-gx", 2900, 1, id="BatteryLife as from the factory"),
        pytest.param("victron-gx", 2900, 2, id="BatteryLife at work"),
        pytest.param("victron-gx", 5423, 1, id="Dynamic ESS from the portal"),
        pytest.param("victron-gx", 5423, 4, id="Dynamic ESS from another program"),
        pytest.param("deye-1p", 213, 0, id="voltage mode"),
        pytest.param("deye-1p-large", 213, 0, id="voltage mode, large"),
        pytest.param("deye-3p", 111, 0, id="voltage mode, three phases"),
        pytest.param("deye-1p", 244, 0, id="selling first"),
    ],
)
def test_a_setting_that_would_defeat_the_modes_stops_all_writes_until_it_is_mended(
    desk_of, name, register, value
):
    desk = desk_of(name)
    desk.inverter.settings[register] = value
    assert_gets_no_write(desk, "wrong_setting")
    desk.inverter.settings[register] = desk.owners[register]
    desk.run(180)
    assert (desk.doing(), desk.modes.faults) == ("hold", 0)


@pytest.mark.parametrize(
    ("name", "register", "value"),
    [
        pytest.param("deye-3p", 189, 1, id="a generator on the grid input"),
        pytest.param("growatt-sph", 44, 0x0301, id="three solar inputs"),
        pytest.param("solax-g4", 0x130, 1, id="a SolaX in parallel"),
    ],
)
def test_a_variant_whose_readings_would_mislead_gets_no_write(desk_of, name, register, value):
    desk = desk_of(name)
    desk.inverter.settings[register] = value
    assert_gets_no_write(desk, "wrong_model")


def test_a_victron_input_of_no_type_is_not_taken_for_an_outage(desk_of):
    desk = desk_of("victron-gx")
    desk.inverter.input_type = 0
    assert_gets_no_write(desk, "wrong_model")
    assert desk.readings.grid_present != 0


def test_a_victron_charges_by_less_than_five_points(desk_of):
    desk = desk_of("victron-gx")
    desk.ask("charge", target=54)
    assert desk.doing() == "charge"


def test_a_victrons_window_that_ends_at_the_target_is_written_once(desk_of):
    desk = desk_of("victron-gx")
    desk.ask("charge", target=51, power_w=5000)
    writes = desk.inverter.writes
    desk.run(desk.inverter.settings[5425] - 60)  # into the window's last 20 s
    assert (desk.inverter.writes, desk.doing()) == (writes, "charge")


@pytest.mark.parametrize("hours", [1, -1, 7])
@pytest.mark.parametrize("name", ["deye-1p", "goodwe-et", "growatt-sph"])
def test_a_timer_follows_a_jump_of_the_inverters_clock(desk_of, name, hours):
    desk = desk_of(name)
    desk.ask("charge")
    desk.inverter.clock_s += 3600 * hours
    desk.run(120)
    assert desk.doing() == "charge"


@pytest.mark.parametrize("load_unit_w", [1, 10])
def test_a_large_deye_is_read_in_its_own_units(desk_of, load_unit_w):
    assert_gets_no_write(desk_of("deye-1p", model="deye-1p-large"), "wrong_model")
    desk = desk_of("deye-1p-large")
    desk.inverter.load_unit_w, desk.plant.load_w = load_unit_w, 9600
    desk.ask("hold")
    assert (desk.readings.grid_w, desk.readings.load_w) == (9000, 9600)


@pytest.mark.parametrize("takes_any_times", EITHER)
@pytest.mark.parametrize("name", DEYES)
def test_a_deyes_slots_rise_by_half_hours_at_any_time_of_day(desk_of, name, takes_any_times):
    for minute in (0, 1, 29, 31, 59, 61, 145, 12 * 60, 21 * 60 + 20, 22 * 60 + 40, 1405, 1438):
        desk = desk_of(name)
        inverter = desk.inverter
        inverter.takes_any_times, inverter.clock_s = takes_any_times, 60 * minute
        desk.ask("charge", 50)
        times = [inverter.settings[inverter.TIMES + slot] for slot in range(6)]
        assert (desk.doing(), times) == ("charge", sorted(set(times)))
        assert {each % 100 for each in times} <= {0, 30}


@pytest.mark.parametrize("mode", ["normal", "hold", "charge"])
@pytest.mark.parametrize("name", DEYES)
def test_a_deye_slots_sell_bit_is_cleared_and_given_back(desk_of, name, mode):
    desk = desk_of(name)
    inverter = desk.inverter
    for slot in range(6):
        inverter.settings[inverter.FLAGS + slot] |= inverter.SELL_BIT
    owners = stored(inverter)
    desk.ask(mode)
    assert desk.doing() == mode
    assert "export" not in desk.left_alone()
    desk.reconciler.give_back()
    desk.run(90)
    assert stored(inverter) == owners


@pytest.mark.parametrize("name", DEYES)
def test_solar_on_a_deyes_generator_port_is_counted(desk_of, name):
    desk = desk_of(name)
    desk.inverter.settings[desk.inverter.GENERATOR_PORT] = 2
    desk.ask("normal")
    assert (desk.readings.source_w, desk.readings.load_w) == (SOLAR_W, LOAD_W)


def test_a_deyes_second_battery_input_is_counted(desk_of):
    desk = desk_of("deye-3p")
    desk.inverter.second_battery_share = 0.5
    desk.ask("normal")
    assert desk.readings.discharge_w == LOAD_W - SOLAR_W


@pytest.mark.parametrize("name", DEYES)
def test_deyes_in_parallel_get_a_write_only_as_the_site_file_declares_them(desk_of, name):
    undeclared = desk_of(name)
    undeclared.inverter.units = 2
    undeclared.inverter.settings = undeclared.inverter.factory_settings()
    assert_gets_no_write(undeclared, "wrong_model")

    for flags in (0b00, 0b01):  # alone, and a slave
        not_the_master = desk_of(name, TWO_UNITS)
        not_the_master.inverter.settings[not_the_master.inverter.PARALLEL] = flags
        assert_gets_no_write(not_the_master, "wrong_model")

    desk = desk_of(name, TWO_UNITS)
    desk.ask("charge")
    shown = desk.readings
    assert -desk.inverter.battery_w == pytest.approx(POWER_W, rel=0.04)
    assert [shown.load_w, shown.source_w, shown.charge_w, shown.grid_w] == pytest.approx(
        [LOAD_W, SOLAR_W, desk.plant.charge_w, desk.plant.grid_w], abs=12
    )


@pytest.mark.parametrize("meter_stays_on", EITHER)
def test_a_gen24_in_back_up_is_seen_to_be_in_an_outage(desk_of, meter_stays_on):
    desk = desk_of("sunspec")
    desk.inverter.meter_stays_on = meter_stays_on
    desk.ask("hold")
    desk.plant.grid_present = 0
    desk.ask("normal", 20)
    shown = desk.readings
    assert (shown.grid_present, shown.load_w, shown.level_bp) == (0, LOAD_W, 5000)
    desk.plant.grid_present = 1
    desk.run(20)
    assert (shown.grid_present, desk.doing(), desk.modes.faults) == (1, "normal", 0)


def test_a_scale_factor_that_moves_is_read_with_its_value(desk_of):
    desk = desk_of("sunspec")
    desk.ask("normal")
    seen_w = set()
    for second in range(200):
        desk.plant.load_w = SOLAR_W + (2900, 3500)[second // 3 % 2]
        desk.run(1)
        seen_w.add(desk.readings.discharge_w)
    assert seen_w - {LOAD_W - SOLAR_W} == {2900, 3500}


@pytest.mark.parametrize("mode", ["hold", "charge", "export"])
def test_no_sunspec_rate_outlives_its_mode(desk_of, mode):
    desk = desk_of("sunspec")
    desk.ask(mode)
    desk.reconciler.give_back()
    desk.run(60)
    assert [desk.inverter.settings[each] for each in SunspecGen24.VOLATILE] == [0, 10000, 10000]


@pytest.mark.parametrize("power_needs_mode", EITHER)
@pytest.mark.parametrize("mode", ["hold", "charge", "export"])
def test_a_solis_takes_its_power_whenever_it_keeps_one(desk_of, mode, power_needs_mode):
    desk = desk_of("solis")
    desk.inverter.power_needs_mode = power_needs_mode
    desk.ask(mode)
    assert (desk.doing(), desk.modes.faults) == (mode, 0)
    desk.reconciler.give_back()
    desk.run(60)
    assert (desk.doing(), desk.reconciler.ledger.custody) == ("normal", "returned")


def test_a_solis_is_allowed_to_charge_from_the_grid(desk_of):
    desk = desk_of("solis")
    assert not desk.inverter.settings[43110] & 0x20
    desk.ask("charge")
    assert desk.plant.grid_w == LOAD_W - SOLAR_W + POWER_W


def test_a_solis_with_the_shortest_time_out_stays_in_its_mode(desk_of):
    desk = desk_of("solis")
    desk.inverter.settings[43282] = 1
    desk.ask("charge")
    for _ in range(300):
        desk.run(1)
        assert desk.doing() == "charge"


def test_a_growatt_charge_ends_at_its_target_and_no_sooner(desk_of):
    desk = desk_of("growatt-sph")
    desk.inverter.settings[1091] = 40
    desk.ask("charge", target=51)
    assert desk.doing() == "charge"
    desk.leave(3600)
    assert desk.plant.level == pytest.approx(0.51, abs=0.001)


def test_a_growatt_hold_after_a_slow_charge_does_not_limit_the_sun(desk_of):
    desk = desk_of("growatt-sph")
    desk.ask("charge", power_w=300)
    desk.plant.available_w = 4000
    desk.ask("hold")
    assert desk.plant.charge_w >= 4000 - LOAD_W


@pytest.mark.parametrize("holds_at_level", EITHER)
def test_a_goodwe_holds_whether_or_not_a_group_does_at_its_level(desk_of, holds_at_level):
    desk = desk_of("goodwe-et")
    desk.inverter.holds_at_level = holds_at_level
    desk.ask("hold", 600)
    assert desk.doing() == "hold"


@pytest.mark.parametrize("signs_battery", EITHER)
@pytest.mark.parametrize("mode", ["charge", "export"])
def test_a_sungrows_battery_is_read_with_or_without_a_sign(desk_of, mode, signs_battery):
    desk = desk_of("sungrow-sh")
    desk.inverter.signs_battery = signs_battery
    desk.ask(mode)
    shown = desk.readings
    assert shown.discharge_w - shown.charge_w == (POWER_W if mode == "export" else -POWER_W)
