"""The care that the board takes of an inverter, against each simulated one."""

import copy
import json
from itertools import permutations

import pytest

from headrace_fw import alarms
from headrace_fw.signals import SILENT
from support.inverters import (
    LOAD_W,
    MODES,
    POWER_W,
    PROFILES,
    SOLAR_W,
    STORING_NO_MODE,
    stored,
)
from support.paths import ROOT

# Five-minute steps for which a mode may outlast the board.
OUTLASTS = dict.fromkeys(PROFILES, 1) | {"growatt-sph": 19, "goodwe-et": 19}
OUTLASTS |= dict.fromkeys(("deye-1p", "deye-1p-large", "deye-3p", "victron-gx"), 18)
NOTHING_STORED = ["foxess-h3", "solax-g4", "sunspec"]  # that differs from one charge to the next


def modes_of(name):
    return [mode for each, mode in MODES if each == name]


@pytest.mark.parametrize(("name", "mode"), MODES)
def test_each_mode_does_what_it_says_and_is_read_right(desk_of, name, mode):
    desk = desk_of(name)
    desk.ask(mode)
    assert (desk.doing(), desk.reconciler.in_force, desk.modes.faults) == (mode, True, 0)
    if mode in ("charge", "export"):
        share = 0.06 if name == "victron-gx" else 0.04  # it paces the battery's own side
        assert abs(desk.inverter.battery_w) == pytest.approx(POWER_W, rel=share)
    shown, plant = desk.readings, desk.plant
    assert (shown.level_bp, shown.grid_present) == (5000, 1)
    assert [shown.load_w, shown.source_w, shown.grid_w, shown.charge_w, shown.discharge_w] == (
        pytest.approx([LOAD_W, SOLAR_W, plant.grid_w, plant.charge_w, plant.discharge_w], abs=6)
    )


@pytest.mark.parametrize(("name", "mode"), MODES)
def test_a_mode_is_kept_up_for_hours_through_midnight_with_few_writes(desk_of, name, mode):
    desk = desk_of(name)
    desk.inverter.clock_s = 22 * 3600
    desk.ask(mode)
    before = dict(desk.inverter.wear)
    done = []
    for _ in range(3 * 60):
        desk.plant.stored_wh = desk.plant.capacity_wh / 2
        desk.run(60, step_s=10 if desk.config["refresh_s"] >= 20 else 1)
        done.append(desk.doing())
    assert done.count(mode) >= len(done) - 2  # no timer slot crosses midnight
    more = max((n - before.get(key, 0) for key, n in desk.inverter.wear.items()), default=0)
    # Around midnight a Deye's mode moves from slot to slot, which takes two writes each time.
    assert more <= (0 if mode == "normal" else 6 if "deye" in name else 3)


@pytest.mark.parametrize(("name", "mode"), MODES)
def test_what_a_dead_board_leaves_in_each_mode(desk_of, name, mode):
    desk = desk_of(name)
    desk.ask(mode)
    done = desk.left_alone(23)
    if mode == "normal":
        assert set(done) == {mode}
    else:
        assert done[0] == mode
        assert set(done[OUTLASTS[name] :]) == {"normal"}
    desk.plant.grid_present = 0
    desk.leave(1)
    assert desk.plant.unserved_w == 0


def cuts(start, act):
    """A copy of the desk as it is when the power fails after each write that `act` makes."""
    for writes in range(1, 30):
        desk = copy.deepcopy(start)
        desk.last_write = desk.inverter.writes + writes
        if act(desk):
            return
        desk.last_write = None
        yield desk


def assert_ends_by_itself(desk, name):
    odd = [each for each in desk.left_alone() if each != "normal"]
    assert len(odd) <= OUTLASTS[name] + 1, odd


@pytest.mark.parametrize("name", PROFILES)
def test_a_cut_between_any_two_writes_leaves_nothing_lasting_and_is_mended(desk_of, name):
    seen = 0
    for old, new in [(None, "charge"), *permutations(modes_of(name), 2)]:
        start = desk_of(name)
        if old:
            start.ask(old)
        for desk in cuts(start, lambda desk: desk.ask(new, 45)):  # noqa: B023
            seen += 1
            assert_ends_by_itself(desk, name)
            desk.boot()
            desk.ask(new, 45)
            desk.plant.stored_wh = desk.plant.capacity_wh / 2  # a charge may have raised it
            desk.run(1)
            assert desk.doing() == new
    assert seen >= len(modes_of(name)) * 2


@pytest.mark.parametrize("name", PROFILES)
def test_the_owners_settings_come_back_whole_through_any_cut(desk_of, name):
    start = desk_of(name)
    owners = stored(start.inverter)
    for mode in modes_of(name)[::-1]:
        start.ask(mode)
        start.boot()
    start.ask("charge")
    assert stored(start.inverter) != owners or name in STORING_NO_MODE
    start.reconciler.give_back()
    for desk in [*cuts(start, lambda desk: desk.run(90)), start]:
        if desk is not start:
            assert_ends_by_itself(desk, name)
        desk.boot()
        desk.ask("charge", 90)
        assert (stored(desk.inverter), desk.reconciler.ledger.custody) == (owners, "returned")
        assert desk.doing() == "normal"

    start.reconciler.resume()
    start.ask("charge")
    assert start.doing() == "charge"


@pytest.mark.parametrize(("name", "mode"), MODES)
def test_the_owners_settings_come_back_from_each_mode(desk_of, name, mode):
    desk = desk_of(name)
    owners = stored(desk.inverter)
    desk.ask(mode)
    desk.reconciler.give_back()
    desk.run(60)
    assert (stored(desk.inverter), desk.reconciler.ledger.custody) == (owners, "returned")


def test_bits_that_share_a_word_are_kept_even_if_they_change_meanwhile(desk_of):
    desk = desk_of("deye-1p")
    desk.ask("normal")
    settings = desk.inverter.settings
    assert (settings[248], settings[275], settings[279]) == (0x01FF, 4, 6)
    settings[275] |= 0x10
    desk.ask("charge")
    assert settings[275] == 0x15
    desk.reconciler.give_back()
    desk.run(90)
    assert (settings[248], settings[275]) == (0x0100, 0x15)


@pytest.mark.parametrize("name", [each for each in PROFILES if each not in NOTHING_STORED])
def test_the_budget_outlives_resets_ends_in_normal_and_is_new_at_midnight(desk_of, name):
    desk = desk_of(name)
    for turn in range(70):
        desk.boot()
        desk.ask("charge", 30, target=60 + turn % 30, power_w=2000 + 500 * (turn % 4))
        desk.ask("normal", 8)
    desk.ask("charge", power_w=4000, target=99)
    assert 45 <= max(desk.inverter.wear.values()) <= 50
    assert (desk.doing(), desk.modes.faults) == ("normal", alarms.INVERTER_BUDGET)

    desk.clock_s -= 3 * 86400
    desk.run(30)
    assert desk.doing() == "normal"
    desk.clock_s += 4 * 86400
    desk.run(30)
    assert (desk.doing(), desk.modes.faults) == ("charge", 0)


@pytest.mark.parametrize(("name", "model"), list(permutations(PROFILES, 2)))
def test_another_model_gets_no_write(desk_of, name, model):
    desk = desk_of(name, model=model)
    desk.ask("charge", 70)
    assert desk.inverter.writes == 0
    assert (desk.readings.load_w, desk.modes.faults) == (SILENT, alarms.INVERTER_FAULT)


@pytest.mark.parametrize("name", PROFILES)
def test_nonsense_gets_no_write_until_it_has_passed(desk_of, name):
    desk = desk_of(name)
    desk.inverter.fault = "nonsense"
    desk.ask("charge", 70)
    assert (desk.inverter.writes, desk.reconciler.state) == (0, "nonsense")
    assert desk.modes.faults == alarms.INVERTER_FAULT
    desk.inverter.fault = ""
    desk.run(60)
    assert (desk.doing(), desk.modes.faults) == ("charge", 0)


def test_an_inverter_that_is_swapped_during_a_silence_is_checked_again(desk_of):
    desk = desk_of("deye-1p")
    desk.ask("normal")
    desk.inverter.fault = "silent"
    desk.run(20)
    desk.inverter.fault, desk.inverter.settings[0], writes = "", 2, desk.inverter.writes
    desk.ask("charge")
    assert (desk.inverter.writes, desk.reconciler.state) == (writes, "wrong_model")


@pytest.mark.parametrize("name", [each for each in PROFILES if each not in STORING_NO_MODE])
def test_writes_that_do_not_stick_raise_the_alarm_and_are_not_hammered(desk_of, name):
    desk = desk_of(name)
    desk.ask("normal")
    desk.inverter.fault, writes = "deaf", desk.inverter.writes
    desk.ask("charge", 1500)
    unread = {"deye-3p": 4, "huawei-luna": 1, "sungrow-sh": 2}.get(name, 0)  # in between
    assert (desk.inverter.writes - writes - unread, desk.modes.faults) == (3, alarms.INVERTER_FAULT)
    desk.inverter.fault = ""
    desk.run(420)
    assert (desk.doing(), desk.modes.faults) == ("charge", 0)


def test_settings_that_someone_else_changes_are_put_right(desk_of):
    desk = desk_of("deye-1p")
    desk.ask("hold")
    desk.inverter.settings[248] = 0
    desk.run(60)
    assert desk.doing() == "hold"


@pytest.mark.parametrize("content", [b"{", b"[]", b'{"version": 2, "saved": {}}', None])
def test_nothing_is_written_that_cannot_be_recorded(desk_of, content):
    desk = desk_of("deye-1p")
    if content:
        desk.files[desk.config["ledger"]] = content
    else:

        def full(name, content):
            raise OSError(28)

        desk.files.replace = full
    desk.boot()
    desk.ask("charge", 90)
    assert (desk.inverter.writes, desk.modes.faults) == (0, alarms.INVERTER_FAULT)
    assert desk.files.get(desk.config["ledger"]) == content


def test_the_released_record_still_gives_the_settings_back(desk_of):
    desk = desk_of("growatt-sph")
    sample = (ROOT / "tests/formats/inverter-1.json").read_bytes()
    desk.files[desk.config["ledger"]] = sample
    desk.boot()
    desk.reconciler.give_back()
    desk.run(90)
    saved = {int(key): word for key, word in json.loads(sample)["saved"].items()}
    assert saved[1090] == 93
    assert {key: desk.inverter.settings[key] for key in saved} == saved
