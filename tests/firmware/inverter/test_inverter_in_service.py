"""What the board notices of an inverter that it drives, and its care of the export limit."""

import pytest

from headrace_fw import alarms
from support.inverters import CURTAILING, LOAD_W, MODES, stored

SUN_W = 8000  # 1.2 kW more than the load and the battery take
FORCED = [(name, mode) for name, mode in MODES if mode != "normal"]


@pytest.mark.parametrize(("name", "mode"), FORCED)
def test_a_mode_with_no_effect_is_given_up_and_reported_until_the_next_day(desk_of, name, mode):
    desk = desk_of(name)
    desk.inverter.flaw = f"ignores_{mode}"
    desk.ask(mode, 500, target=51 if mode == "hold" else None)
    assert desk.modes.given_up == []
    desk.run(200)
    assert (desk.modes.given_up, desk.modes.faults) == ([mode], alarms.INVERTER_MODE)
    desk.clock_s += 86400
    desk.run(1)
    assert (desk.modes.given_up, desk.modes.faults) == ([], 0)


@pytest.mark.parametrize(("name", "mode"), FORCED)
def test_a_mode_that_works_is_not_given_up(desk_of, name, mode):
    desk = desk_of(name)
    desk.ask(mode, 900)
    assert (desk.modes.given_up, desk.modes.faults) == ([], 0)


def test_a_battery_that_is_nearly_full_may_refuse_a_charge(desk_of):
    desk = desk_of("solis")
    desk.plant.stored_wh = 0.93 * desk.plant.capacity_wh
    desk.inverter.flaw = "ignores_charge"
    desk.ask("charge", 900, target=100)
    assert desk.modes.given_up == []


@pytest.mark.parametrize(
    ("name", "register", "value"), [("victron-gx", 2900, 1), ("deye-1p", 213, 0)]
)
def test_a_required_setting_that_changes_later_gives_the_inverter_back(
    desk_of, name, register, value
):
    desk = desk_of(name)
    owners = stored(desk.inverter)
    desk.ask("hold")
    desk.inverter.settings[register] = value
    desk.run(300)
    assert stored(desk.inverter) == owners | {register: value}
    assert (desk.reconciler.state, desk.modes.faults) == ("wrong_setting", alarms.INVERTER_FAULT)
    desk.inverter.settings[register] = owners[register]
    desk.run(180)
    assert (desk.doing(), desk.modes.faults) == ("hold", 0)


def selling(desk):
    desk.plant.available_w = SUN_W
    desk.ask("normal")
    assert desk.plant.grid_w == LOAD_W + desk.plant.charge_w - SUN_W < -1000
    return desk


def curtail(desk, on, seconds=60):
    desk.modes.curtails = on
    return desk.run(seconds)


@pytest.mark.parametrize("name", CURTAILING)
def test_the_export_limit_is_lowered_and_put_back_through_any_cut(desk_of, name):
    for writes in range(1, 6):
        desk = selling(desk_of(name))
        before = stored(desk.inverter)
        desk.last_write = desk.inverter.writes + writes
        if curtail(desk, True):
            assert desk.plant.grid_w == pytest.approx(0, abs=1)
            curtail(desk, False)
        desk.last_write = None
        desk.boot()
        desk.ask("normal")
        assert (stored(desk.inverter), desk.modes.faults) == (before, 0)


@pytest.mark.parametrize("name", CURTAILING)
def test_restoring_while_curtailed_gives_the_export_limit_back_too(desk_of, name):
    desk = desk_of(name)
    owners = stored(desk.inverter)
    curtail(selling(desk), True)
    desk.reconciler.give_back()
    desk.run(90)
    assert (stored(desk.inverter), desk.reconciler.ledger.custody) == (owners, "returned")


@pytest.mark.parametrize("while_curtailed", [False, True])
def test_a_limit_that_the_grid_operator_lowers_is_never_raised_again(desk_of, while_curtailed):
    desk = selling(desk_of("goodwe-et"))
    curtail(desk, True)
    curtail(desk, while_curtailed)
    desk.inverter.settings[47510] = 700
    desk.run(120)
    curtail(desk, True)
    curtail(desk, False)
    assert desk.inverter.settings[47510] == 700
    desk.reconciler.give_back()
    desk.run(90)
    assert desk.inverter.settings[47510] == 700


def test_a_switch_that_forbade_selling_stays_off(desk_of):
    desk = desk_of("deye-1p")
    desk.inverter.settings[247] = 0
    desk.ask("normal")
    curtail(desk, True)
    curtail(desk, False)
    assert (desk.inverter.settings[247], 247 in desk.inverter.wear) == (0, False)


@pytest.mark.parametrize("name", CURTAILING)
def test_curtailing_with_no_effect_is_given_up(desk_of, name):
    desk = selling(desk_of(name))
    desk.inverter.flaw = "ignores_curtail"
    curtail(desk, True, 700)
    assert (desk.modes.given_up, desk.modes.faults) == (["curtail"], alarms.INVERTER_MODE)
