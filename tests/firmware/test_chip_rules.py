"""The firmware as `flash` installs it, on real MicroPython and with its heap really locked.

Under CPython nothing is locked and nothing is built, so the source there shows what is right.
"""

import os

import pytest

from headrace.common.errors import HeadraceError
from headrace.describe.wiring import wiring_of
from headrace.send import firmware
from headrace.send.link import connect
from support.boards import Twin, board_site, running_board
from support.site_builds import (
    bench_caller,
    in_build_terms,
    misadventures,
    seen_through,
    site_of,
    with_loads,
)

pytestmark = pytest.mark.slow

SEEDS = range(int(os.environ.get("CHIP_RULES_SITES", "8")))
FAILS_WITH_NO_MEMORY = """
import micropython
from headrace_fw import runtime

def tick_with_no_memory(board):
    board.hardware.read = lambda readings: [readings]
    micropython.heap_lock()
    try:
        board._beat(None)
    except MemoryError:
        pass
    finally:
        micropython.heap_unlock()

tick_with_no_memory(runtime.current)
"""


def change_source(monkeypatch, path, old, new):
    modules = firmware.source()
    assert old in modules[f"headrace_fw/{path}"]
    modules[f"headrace_fw/{path}"] = modules[f"headrace_fw/{path}"].replace(old, new)
    monkeypatch.setattr(firmware, "source", lambda: modules)


def check_against_the_source(seed, site):
    twin = Twin(site)
    steps = misadventures(seed, site, twin.bench.panel.possible_faults(), 14)
    expected = seen_through(steps, twin.link, bench_caller(twin), 25)
    with running_board(site) as virtual, connect(virtual.port) as board:
        for seen in seen_through(steps, board, virtual.request, 25):
            assert (seen[1]["fault"], seen[1]["locks_heap"]) == ("", True)
            assert seen == next(expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_site_runs_with_the_heap_locked_as_its_source_does(seed, tmp_path):
    check_against_the_source(seed, site_of(seed, tmp_path))


def test_the_most_flexible_loads_run_with_the_heap_locked(tmp_path):
    check_against_the_source(0, with_loads(board_site(tmp_path), 8))


def test_a_record_that_gains_a_field_inside_the_lock_is_caught(tmp_path, monkeypatch):
    whole = b"self._written = Command(limits.flexible_loads)"
    change_source(monkeypatch, "drivers/hardware.py", whole, b"self._written = Command()")
    with pytest.raises(HeadraceError, match=r"(?s)drivers/hardware\.py.*MemoryError"):
        check_against_the_source(0, with_loads(board_site(tmp_path), 2))


def test_a_driver_that_allocates_inside_the_lock_is_caught(tmp_path, monkeypatch):
    change_source(monkeypatch, "drivers/pin.py", b"        return True", b"        return [] == []")
    with pytest.raises(AssertionError):
        check_against_the_source(0, board_site(tmp_path))


def test_a_step_of_control_that_allocates_is_caught(tmp_path, monkeypatch):
    old = b"        guard = self.guard\n        decider"
    change_source(monkeypatch, "controller.py", old, b"        list(self.machines)\n" + old)
    with pytest.raises(AssertionError):
        check_against_the_source(0, board_site(tmp_path))


def test_the_outputs_go_off_with_no_memory_at_all(tmp_path):
    site = with_loads(board_site(tmp_path, load=0.1), 8)
    pin = wiring_of(site)["outputs"]["flexible_7"]["relay"]["pin"]
    with running_board(site) as virtual, connect(virtual.port) as board:
        board.call("override_load", "load 7", "run", 600)
        virtual.advance(90)
        assert board.evaluate(f"print(__import__('machine').Pin({pin}).value())")
        assert virtual.request("outputs")[0] > 0
        board.run(in_build_terms(board, FAILS_WITH_NO_MEMORY))
        assert virtual.request("outputs") == [0] * 6
        assert not board.evaluate(f"print(__import__('machine').Pin({pin}).value())")
