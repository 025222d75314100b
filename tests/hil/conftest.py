"""One suite for any board: HIL_PORT names it, or else it is the virtual board.

No pin is driven, unless HIL_RELAYS names a site file: then its pump and turbine outputs are.
"""

import os
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from headrace.describe.site import load_site
from headrace.describe.wiring import check_for_real_board, wiring_of
from headrace.send.install import install_settings
from headrace.send.link import connect
from headrace.send.link.board import NotRunningError
from headrace.send.link.status import read_status
from headrace.send.link.storage import Storage
from headrace.send.release import HOME, settings_of
from headrace_fw.guard import trips
from support.boards import blank_board, board_site
from support.site_builds import in_build_terms

NAME = "Hardware-in-the-loop bench"
TIMES = {"charge_min_run_minutes": 0.05, "charge_min_rest_minutes": 0.05, "dead_time_s": 2}
CALM = {"load_w": 3000, "source_w": 3000, "level_bp": 5000, "emergency_stop": 0}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return board_site(tmp_path_factory.mktemp("bench"), name=NAME, tick_s=0.2, **TIMES)


@pytest.fixture(scope="module")
def board(site):
    with ExitStack() as stack:
        port = os.environ.get("HIL_PORT") or stack.enter_context(blank_board(site)).port
        board = stack.enter_context(connect(port))
        with suppress(NotRunningError):
            if (running := read_status(board).site) != NAME:
                pytest.exit(
                    f"{port} runs {running!r}, which this suite would replace. If the board is "
                    f"spare, run: mpremote connect {port} rm :boot.py + reset"
                )
        settings = settings_of(site, virtual=board.identity.virtual)
        # The suite's run and rest times are a few seconds, far less than a relay's dwell time.
        settings["limits"]["fitted"] |= {"charge_relay": 0, "discharge_relay": 0}
        install_settings(board, settings | {"wiring": _wiring(site, board)})
        yield board
        board.soft_reset()


def _wiring(site, board):
    relays = os.environ.get("HIL_RELAYS")
    wired = load_site(Path(relays)) if relays else site
    if relays and not board.identity.virtual:
        check_for_real_board(wired, board.identity.machine)
    wiring = wiring_of(wired)
    driven = ("charge", "discharge") if relays else ()
    outputs = {name: each for name, each in wiring["outputs"].items() if name in driven}
    return wiring | {"inputs": {}, "derived": [], "outputs": outputs}


class Plant:
    """The host's end of rig.py."""

    def __init__(self, board):
        self.board = board
        self.attach()

    def attach(self):
        """After each reset."""
        self.board.run(in_build_terms(self.board, Path(__file__).with_name("rig.py").read_text()))
        self.board.run(f"rig.feed({CALM!r})")

    def hold(self, seconds, **readings):
        """Feed readings for that long; return the pump's and the turbine's watts at the end."""
        self.board.run(f"rig.feed({readings!r})")
        self.board.wait(seconds)
        return tuple(self.changes()[-1][1:])

    def until(self, outputs, **readings):
        """Feed readings until the pump's and the turbine's watts are these."""
        for _ in range(75):
            if self.hold(0.4, **readings) == outputs:
                return
        pytest.fail(f"the outputs never became {outputs}: {self.changes()}")

    def changes(self):
        """Each change of the outputs, as (seconds of ticks, pump watts, turbine watts)."""
        return [(tick / 5, *watts) for tick, *watts in self.board.evaluate("rig.report()")]


@pytest.fixture
def plant(board):
    """Freshly started firmware with no schedule, whose machines have rested."""
    storage = Storage(board)
    for name in storage.entries(HOME).keys() & {"schedule.bin", "next.bin"}:
        storage.remove(f"{HOME}/{name}")
    board.soft_reset()
    plant = Plant(board)
    assert plant.hold(5) == (0, 0)
    for _ in range(15):  # an earlier test's trip outlives the reset, and takes a minute to clear
        if read_status(board).alarms & trips.ALARMS:
            plant.hold(5)
    return plant
