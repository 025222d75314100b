"""Firmware that cannot start: the outputs stay off, the reason is told, and the old comes back."""

import pytest

from headrace.cli import main
from headrace.common.errors import HeadraceError
from headrace.send import boot, firmware
from headrace.send import install as installing
from headrace.send.install import install
from headrace.send.link import connect
from headrace.send.link.board import LostBoardError, NotRunningError
from headrace.send.link.status import read_status
from headrace.send.link.storage import Storage
from support.boards import Twin, blank_board, board_site, running_board

pytestmark = pytest.mark.slow

FAULTS = {
    "on import": ("limits.py", b"\n\nRULES_CURVES", b"\n\nRULES_CURVES = int('x')\n_"),
    "on start": ("runtime.py", b"self.ticks = 0", b"self.ticks = int('x')"),
    "on each tick": ("runtime.py", b"        clock.advance()", b"        int('x')"),
}


@pytest.fixture
def site(tmp_path):
    return board_site(tmp_path, tick_s=2)


def spoil(patch, when):
    path, old, new = FAULTS[when]
    modules = firmware.source()
    assert modules[f"headrace_fw/{path}"].count(old) == 1
    modules[f"headrace_fw/{path}"] = modules[f"headrace_fw/{path}"].replace(old, new)
    patch.setattr(firmware, "source", lambda: modules)


def pull_the_cable(patch, *, after_restart):
    def lost(board, boot):
        if after_restart:
            installing._restart(board)
        raise LostBoardError("the cable was pulled.")

    patch.setattr(installing, "_start", lost)


@pytest.mark.parametrize("when", FAULTS)
def test_an_update_that_does_not_tick_is_taken_back(site, monkeypatch, when):
    with running_board(site) as virtual, connect(virtual.port) as board:
        spoil(monkeypatch, when)
        told = rf'(?s)back as it was.*"{FAULTS[when][0]}", line.*ValueError'
        with pytest.raises(HeadraceError, match=told):
            install(board, site)
        virtual.advance(200)
        assert virtual.request("outputs")[0] > 0
        assert virtual.request("watchdog_resets") == 0
        assert boot.WENT_BACK in read_status(board).fault


@pytest.mark.parametrize("after_restart", [False, True])
@pytest.mark.parametrize("when", FAULTS)
def test_it_goes_back_with_no_laptop_there(site, monkeypatch, when, after_restart):
    twin = Twin(site)
    spoil(monkeypatch, when)
    pull_the_cable(monkeypatch, after_restart=after_restart)
    with pytest.raises(HeadraceError, match="cable"):
        install(twin.link, site)
    if not after_restart:
        twin.power_cycle()
    twin.run(400)
    assert twin.bench.outputs()[0] > 0
    assert boot.WENT_BACK in read_status(twin.link).fault


def test_a_second_bad_update_does_not_cost_the_last_firmware_that_ran(site, monkeypatch):
    twin = Twin(site)
    spoil(monkeypatch, "on start")
    with monkeypatch.context() as patch:
        pull_the_cable(patch, after_restart=False)
        with pytest.raises(HeadraceError, match="cable"):
            install(twin.link, site)
    with pytest.raises(HeadraceError, match="back as it was"):
        install(twin.link, site)
    twin.power_cycle()
    twin.run(200)
    assert twin.bench.outputs()[0] > 0


def test_a_good_update_does_not_report_the_failure_of_the_one_before(site, monkeypatch):
    twin = Twin(site)
    with monkeypatch.context() as patch:
        spoil(patch, "on start")
        with pytest.raises(HeadraceError, match="back as it was"):
            install(twin.link, site)
    assert not install(twin.link, site).status.fault


def test_an_update_that_has_ticked_stays_through_any_reset(site, tmp_path):
    twin = Twin(site)
    install(twin.link, board_site(tmp_path, name="Renamed"))
    twin.power_cycle()
    assert read_status(twin.link).site == "Renamed"
    assert not {boot.PREVIOUS, boot.ON_TRIAL} & set(twin.files)


def test_with_nothing_to_go_back_to_it_says_why_and_can_be_flashed_over(site, monkeypatch, capsys):
    with blank_board(site) as virtual:
        with monkeypatch.context() as patch, connect(virtual.port) as board:
            spoil(patch, "on start")
            with pytest.raises(HeadraceError, match="every output is off"):
                install(board, site)
        virtual.advance(400)
        assert virtual.request("outputs") == [0] * 6
        assert virtual.request("watchdog_resets") == 0
        assert main(["status", "--port", virtual.port]) == 1
        said = capsys.readouterr().err
        assert all(each in said for each in ("could not start", '"runtime.py"', "ValueError"))
        with connect(virtual.port) as board:
            assert install(board, site).status.ticks


def test_settings_that_were_edited_on_the_board_stop_the_start(site):
    """The build has the old ones in its code, and would obey half of each."""
    twin = Twin(site)
    twin.run(100)
    assert twin.bench.outputs()[0] > 0
    storage, path = Storage(twin.link), "/headrace/a/settings.json"
    storage.replace(path, storage.read(path).replace(b'"max_level_bp":10000', b'"max_level_bp":9'))
    twin.soft_reset()
    assert twin.bench.outputs() == [0] * 6
    with pytest.raises(NotRunningError, match="not those that this firmware was built for"):
        read_status(twin.link)
