"""Which mode the curves call for, and that the guard lets a hybrid inverter be."""

import pytest

from headrace.describe.ratings import limits_of
from headrace_fw import alarms
from headrace_fw.controller import Controller
from headrace_fw.limits import Limits
from headrace_fw.signals import SILENT
from support.inverters import SELLING, farm


class Board:
    def __init__(self, folder, profile="solis", **curves):
        self.controller = Controller(Limits(limits_of(farm(folder, profile, SELLING))))
        vars(self.controller.decider.slot).update(curves)
        self.now_s = 0
        self.see(10, load_w=1000, source_w=0, level_bp=5000, grid_w=0, grid_present=1)

    def see(self, seconds=300, **readings):
        vars(self.controller.readings).update(readings)
        for self.now_s in range(self.now_s + 1, self.now_s + 1 + seconds):  # noqa: B020
            self.controller.step(self.now_s, self.now_s, True)
        return self.controller.modes.state


@pytest.mark.parametrize(
    ("curves", "mode", "target"),
    [
        ({}, "normal", 0),
        ({"load_discharge_bp": 6000}, "hold", 50),
        ({"load_discharge_bp": 9000, "grid_charge_bp": 8000}, "charge", 80),
        ({"load_discharge_bp": 9000, "grid_charge_bp": 5100}, "hold", 50),
        ({"export_discharge_bp": 3000}, "export", 30),
    ],
)
def test_the_curves_choose_the_mode_and_its_level(tmp_path, curves, mode, target):
    board = Board(tmp_path, **curves)
    assert (board.see(), board.controller.modes.target_percent) == (mode, target)


def test_what_would_be_bought_back_at_once_is_not_sold(tmp_path):
    board = Board(tmp_path, grid_charge_bp=7000, load_discharge_bp=7000, export_discharge_bp=1000)
    assert (board.see(level_bp=9000), board.controller.modes.target_percent) == ("export", 70)
    assert board.see(level_bp=7000) == "hold"


def test_an_override_reaches_the_inverter_and_ends(tmp_path):
    board = Board(tmp_path)
    board.controller.overridden().set("store", "charge", 9000, 1000, 0)
    assert (board.see(), board.controller.modes.target_percent) == ("charge", 90)
    assert board.see(1000) == "normal"


def test_an_inverter_that_cannot_sell_is_not_asked_to(tmp_path):
    assert Board(tmp_path, "deye-1p", export_discharge_bp=3000).see() == "normal"


@pytest.mark.parametrize(
    "trouble",
    [{"grid_present": 0}, {"level_bp": SILENT}, {"load_w": SILENT}, {"emergency_stop": 1}],
)
def test_any_doubt_gives_the_battery_back_to_the_load(tmp_path, trouble):
    board = Board(tmp_path, load_discharge_bp=9000)
    assert board.see() == "hold"
    assert board.see(5, **trouble) == "normal"
    assert not board.controller.command.shed


def test_a_hold_ends_when_the_sun_covers_the_load_or_the_grid_cannot(tmp_path):
    board = Board(tmp_path, load_discharge_bp=9000)
    assert board.see() == "hold"
    assert board.see(600, source_w=1000) == "normal"  # panels turned down to match the load
    assert board.see(source_w=0) == "hold"
    assert board.see(20, load_w=15_000) == "normal"


def test_a_charge_keeps_within_the_import_limit_without_chasing_the_load(tmp_path):
    board = Board(tmp_path, load_discharge_bp=9000, grid_charge_bp=9000)
    modes = board.controller.modes
    board.see()
    assert modes.power_w == 5000
    board.see(20, load_w=12_000)
    assert 1600 < modes.power_w <= 2000
    powers = set()
    for turn in range(40):
        board.see(20, load_w=12_000 - 300 * (turn % 2))
        powers.add(modes.power_w)
    assert len(powers) == 1


@pytest.mark.parametrize(
    "battery",
    [
        {"charge_w": 4000, "discharge_w": 0},
        {"charge_w": 0, "discharge_w": 4000},
        {"charge_w": 0, "discharge_w": 0},
    ],
)
def test_a_battery_that_goes_its_own_way_is_neither_welded_nor_dead(tmp_path, battery):
    board = Board(tmp_path)
    board.see(**battery)
    assert board.controller.alarms == 0
    board.see(grid_present=0)
    assert board.controller.alarms == alarms.GRID_LOST


def test_nothing_is_asked_to_be_sold_while_the_sun_fills_the_inverter(tmp_path):
    board = Board(tmp_path, export_discharge_bp=3000)
    board.controller.limits.ac_limit_w = 5000
    assert board.see(source_w=2000) == "export"
    assert board.see(600, source_w=6000) == "normal"


def test_a_curve_that_moves_in_every_slot_seldom_moves_the_inverters_target(tmp_path):
    board = Board(tmp_path, load_discharge_bp=10_000, grid_charge_bp=2500)
    board.controller.checks.level.start_afresh()
    modes, targets = board.controller.modes, set()
    for level_bp in range(1500, 7000, 100):
        board.controller.decider.slot.grid_charge_bp = curve_bp = level_bp // 500 * 500 + 1000
        assert board.see(300, level_bp=level_bp) == "charge"
        assert level_bp < 100 * modes.target_percent <= curve_bp + 2500
        assert board.controller.decider.target_bp == curve_bp
        targets.add(modes.target_percent)
    assert len(targets) <= 3
    assert board.see(5, level_bp=7000) == "charge"
    board.controller.decider.slot.grid_charge_bp = 7000
    assert board.see(5) == "hold"
