"""What the firmware may take of a Pico, checked on the 32-bit WebAssembly build."""

import pytest

from headrace.send.link import connect
from headrace.send.link.status import read_status
from headrace.send.schedule import send_schedule
from support.boards import RESIDENTIAL, board_site, running_board, schedule_for
from support.site_builds import in_build_terms

pytestmark = pytest.mark.slow

ALLOCATED_BY_TICKS = """
import gc, time
from headrace_fw import runtime

def measure(board):
    # The simulated devices allocate. The drivers cannot, since the heap is locked around them.
    board.hardware.read = board.hardware.write = lambda record: None
    most = 0
    for tick in range(31):
        time.now_ms += 1000  # the virtual board's `time` is its chip
        before = gc.mem_alloc()
        board._beat(None)
        most = max(most, gc.mem_alloc() - before) if tick else 0
    return most

print(measure(runtime.current))
"""


def test_an_ordinary_tick_allocates_nothing_from_clock_to_log(tmp_path):
    site = board_site(tmp_path, load=RESIDENTIAL)
    with running_board(site) as virtual, connect(virtual.port) as board:
        send_schedule(board, schedule_for(site, days=9))
        virtual.advance(65)
        most_bytes = board.evaluate(in_build_terms(board, ALLOCATED_BY_TICKS))
        status = read_status(board)
    assert (status.ticks, status.origin, status.fault) == (65 + 31, 1, "")
    assert most_bytes == 0
