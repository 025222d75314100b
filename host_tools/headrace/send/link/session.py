"""Opening a board's port, reaching its prompt, and leaving it again."""

import socket
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from headrace.common.errors import HeadraceError
from headrace.send.link.board import BANNER, Board, BoardCodeError, NotRunningError, quietly
from headrace.send.link.port_proxy import connect_to_proxy
from headrace.send.link.ports import only_port, require_port_name
from headrace.send.link.status import set_clock
from headrace.send.link.storage import FORGET_HELPERS
from headrace.send.link.tracebacks import in_source_terms

RESTART_WARNING = (
    "opening or closing the USB port restarts this board, which stops its machines for their "
    "rest times. A serial adapter wired to TX, RX and ground alone does not: see docs/hardware.md."
)

_BYTE_TIMEOUT_S = 10
_PROMPT_TIMEOUT_S = 5
_BUSY = b"busy\r\n"  # a virtual board says this each second to a visitor who must wait
_LONGEST_TURN_S = 600
_FIRST_TICK_S = 2.5


@contextmanager
def connect(port: str | None) -> Iterator[Board]:
    """Open a session with the board on `port`, or the only one plugged in.

    If that restarts the board, or has to wait for another visitor, standard error says so.
    While `headrace serve` holds the port, the session goes through it.
    """
    port = only_port() if port is None else port
    proxied = connect_to_proxy(port)
    with closing(proxied) if proxied else hold(port) as board:
        try:
            yield board
        except (BoardCodeError, NotRunningError) as error:
            raise type(error)(in_source_terms(board, str(error))) from None


@contextmanager
def hold(port: str) -> Iterator[Board]:
    """Open the port itself."""
    opened_s = time.monotonic()
    transport = _open(port)
    try:
        _reach_prompt(transport, port)
        board = Board(transport, port)
        uptime_ms = board.identity.uptime_ms
        if not board.identity.virtual and uptime_ms < 1000 * (time.monotonic() - opened_s):
            _recover_from_restart(board)
        yield board
        with suppress(HeadraceError):  # the work is done, whatever has become of the board
            board.run(FORGET_HELPERS)
    finally:
        with suppress(OSError):
            transport.exit_raw_repl()
        with suppress(OSError):
            transport.close()


def _open(port: str) -> SerialTransport:
    require_port_name(port)
    try:
        transport = SerialTransport(port, timeout=_BYTE_TIMEOUT_S)
    except (TransportError, ValueError):
        hint = (
            "Is `headrace virtual-board` running, and listening there?"
            if port.startswith("socket://")
            else "Check its name and the cable, close any other program that uses it (such as "
            "another user's `headrace serve`), and on Linux make "
            "sure that you are in the group `dialout`."
        )
        raise HeadraceError(f"cannot open the port {port}. {hint}") from None
    if tcp := getattr(transport.serial, "_socket", None):  # or each request waits 40 ms for an ACK
        tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return transport


def _reach_prompt(transport: SerialTransport, port: str) -> None:
    """Two tries, since opening the port resets some ESP32 boards, which then miss the first."""
    for _ in range(2):
        with quietly() as unexpected, suppress(TransportError, OSError):
            transport.enter_raw_repl(soft_reset=False, timeout_overall=_PROMPT_TIMEOUT_S)
            return
        if _BUSY.decode().strip() in unexpected.getvalue() and _wait_for_turn(transport, port):
            return
    raise HeadraceError(
        f"no MicroPython prompt on {port}. Check that it is the right port, that MicroPython "
        "is installed on the board, and that no other program is using it."
    )


def _wait_for_turn(transport: SerialTransport, port: str) -> bool:
    """Whether the prompt came, which the board sends once it gets to our request for it."""
    print(f"Another program is using {port}. Waiting for it to finish.", file=sys.stderr)
    give_up_s = time.monotonic() + _LONGEST_TURN_S
    with suppress(OSError):
        while line := transport.read_until(1, b"\n", timeout=_PROMPT_TIMEOUT_S):
            if line.endswith(BANNER):
                return True
            if time.monotonic() > give_up_s:
                raise HeadraceError(
                    f"another program has held {port} for {_LONGEST_TURN_S // 60} minutes. "
                    "Close it and try again."
                )
    return False


def _recover_from_restart(board: Board) -> None:
    """The board has lost the time unless it has a battery clock, and has no readings yet."""
    board.restarted_by_session = True
    with suppress(NotRunningError):  # then there was no control to stop
        set_clock(board)
        print(f"warning: {RESTART_WARNING} Its clock has been set again.", file=sys.stderr)
        board.wait(_FIRST_TICK_S)
