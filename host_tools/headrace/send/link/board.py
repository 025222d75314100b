"""Running code on a board, through its raw REPL."""

import io
import json
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cached_property
from typing import Any

import msgspec
from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from headrace.common.errors import HeadraceError
from headrace.send.link.interrupts import ctrl_c_held

_REPLY_TIMEOUT_S = 15  # by then its watchdog would have reset a board that hangs
_BOOT_TIMEOUT_S = 60
BANNER = b"raw REPL; CTRL-B to exit\r\n"

_IDENTIFY = """import gc, sys, json, machine, time
try:
 import ulab
except ImportError:
 ulab = None
gc.collect()
print(json.dumps({
 "machine": getattr(sys.implementation, "_machine", ""),
 "version": sys.implementation.version[:3],
 "bytecode": getattr(sys.implementation, "_mpy", 0) & 255,
 "virtual": hasattr(machine, "true_unix_s"),
 "uptime_ms": time.ticks_ms(),
 "ulab": bool(ulab),
 "heap_bytes": gc.mem_alloc() + gc.mem_free(),
}))"""
_CALL = """import sys
if getattr(sys.modules.get("headrace_fw.runtime"), "current", None):
 __import__("headrace_fw.remote").remote.serve({request!a})"""


class BoardCodeError(HeadraceError):
    """Code that was sent to the board raised an exception there."""


class LostBoardError(HeadraceError):
    """The board stopped answering."""


class NotRunningError(HeadraceError):
    """The board answers, but Headrace's firmware is not running on it."""


class Identity(msgspec.Struct, frozen=True):
    """What a board says of itself, with or without our firmware."""

    machine: str
    version: tuple[int, int, int]
    bytecode: int  # the .mpy version that it loads; 0 if it loads none
    virtual: bool
    uptime_ms: int = 0  # since its last hard reset, when it was asked; it wraps after 12 days
    ulab: bool = False
    heap_bytes: int = 0  # in use and free. An ESP32 counts only what it can get in one piece


def _indented(traceback: str) -> str:
    return "\n  ".join(traceback.strip().splitlines())


def _advice(traceback: str) -> str:
    if traceback.endswith(("OSError: 28", "ENOSPC")):
        return "Its flash is full. "
    if "MemoryError" in traceback:
        return "It has too little memory free. Switch the board off and on, and try again. "
    return ""


class Board:
    """A board whose raw REPL is open. Its timer, and so its control, goes on meanwhile."""

    def __init__(self, transport: SerialTransport, port: str) -> None:
        self._transport = transport
        self.port = port
        self.restarted_by_session = False  # whether opening the port reset it
        self._lost: LostBoardError | None = None

    def run(self, code: str, takes_s: float = 0) -> str:
        """Run MicroPython code on the board, and return what it printed."""
        with self._exchange():
            printed, raised = self._transport.exec_raw(code, timeout=_REPLY_TIMEOUT_S + takes_s)
        if raised:
            said = _indented(raised.decode(errors="replace"))
            advice = _advice(said)
            raise BoardCodeError(f"the board on {self.port} failed. {advice}It said:\n  {said}")
        return str(printed.decode(errors="replace"))

    def evaluate(self, code: str) -> Any:
        """Run code whose last printed line is JSON."""
        return self._parsed(self.run(code))

    def call(self, name: str, *arguments: object) -> Any:
        """Call a function of `headrace_fw.remote`, between two ticks."""
        printed = self.run(_CALL.format(request=json.dumps([name, arguments])))
        if not printed:
            if fault := self.start_fault():
                raise NotRunningError(
                    f"Headrace could not start on the board on {self.port}, so every output is "
                    f"off. Install it again with: headrace flash SITE --port {self.port}\n"
                    f"It said:\n  {_indented(fault)}"
                )
            raise NotRunningError(
                f"Headrace is not running on the board on {self.port}. "
                f"Install it with: headrace flash SITE --port {self.port}"
            )
        return self._parsed(printed)

    def start_fault(self) -> str:
        """The traceback of a firmware that could not start, or nothing."""
        return self.run('print(globals().get("start_fault", ""))').strip()

    def wait(self, seconds: float) -> None:
        """Let that much of the board's own time pass."""
        self.run(f"__import__('time').sleep_ms({round(seconds * 1000)})", takes_s=seconds)

    def soft_reset(self) -> None:
        """Restart the interpreter, which runs boot.py again."""
        with self._exchange():
            try:
                self._transport.enter_raw_repl(soft_reset=True, timeout_overall=_BOOT_TIMEOUT_S)
            except TransportError:  # it allows 10 s of silence, and compiling source takes longer
                if not self._transport.read_until(1, BANNER, _BOOT_TIMEOUT_S).endswith(BANNER):
                    raise

    @cached_property
    def identity(self) -> Identity:
        return msgspec.convert(self.evaluate(_IDENTIFY), Identity)

    def now_unix_s(self) -> int:
        """The true time: this computer's, or for a virtual board that of its simulated world."""
        if self.identity.virtual:
            return int(self.evaluate("print(__import__('machine').true_unix_s())"))
        return round(time.time())

    @contextmanager
    def _exchange(self) -> Iterator[None]:
        """Ctrl-C waits for its end, so that the board is not left with half a request."""
        if self._lost:
            raise self._lost
        with ctrl_c_held() as pressed, quietly():
            try:
                yield
            except (TransportError, OSError, struct.error):
                advice = "Check its cable and its power, and run `headrace status`."
                if "identity" in vars(self) and self.identity.virtual:
                    advice = (
                        "See whether `headrace virtual-board` still runs, or lower its --speed."
                    )
                self._lost = LostBoardError(
                    f"the board on {self.port} stopped answering: it has frozen, restarted or "
                    f"been unplugged. {advice}"
                )
                raise self._lost from None
        if pressed.is_set():
            raise KeyboardInterrupt

    def _parsed(self, printed: str) -> Any:
        try:
            return json.loads(printed.strip().rpartition("\n")[2])
        except ValueError:
            raise HeadraceError(
                f"the board on {self.port} sent a garbled reply. Check the cable and try again."
            ) from None


def quietly() -> redirect_stdout[io.StringIO]:
    """mpremote prints what it did not expect, which must not end up in our own output."""
    return redirect_stdout(io.StringIO())
