"""How other commands reach a board whose port `headrace serve` holds.

The holder listens on loopback, and leaves the address and a key in a file that only its own user
can read. A visitor sends each piece of code there, and the holder runs it on the board.
"""

import hashlib
import hmac
import json
import os
import secrets
import select
import socket
import socketserver
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from headrace.common.errors import HeadraceError
from headrace.send.link.board import Board, BoardCodeError, LostBoardError

_LOOPBACK = "127.0.0.1"
_GREETING_S = 3
_LONGEST_TURN_S = 600
_MOST_LINE_BYTES = 1 << 20


class ProxyAddress(NamedTuple):
    port: int  # on loopback
    greeting: str
    key: str


class SharedBoard(Board):
    """Several threads may use it. Each piece of code runs whole before the next."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._turn = threading.Lock()
        self.port, self.restarted_by_session = board.port, False

    def run(self, code: str, takes_s: float = 0) -> str:
        with self._turn:
            return self._board.run(code, takes_s)

    def soft_reset(self) -> None:
        with self._turn:
            self._board.soft_reset()


class _Line:
    """JSON values over a socket, one a line."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.connection = connection
        self._reader = connection.makefile("rb")

    def send(self, value: object) -> None:
        self.connection.sendall(json.dumps(value).encode() + b"\n")

    def receive(self, within_s: float) -> Any:
        """Raises ValueError once the other end has gone."""
        self.connection.settimeout(within_s)
        return json.loads(self._reader.readline(_MOST_LINE_BYTES))

    def has_hung_up(self) -> bool:
        """For an end that is waiting for an answer, and so sends nothing else."""
        return bool(select.select([self.connection], [], [], 0)[0])

    def close(self) -> None:
        self._reader.close()
        self.connection.close()


class ProxiedBoard(Board):
    def __init__(self, line: _Line, port: str) -> None:
        self._line = line
        self.port, self.restarted_by_session = port, False

    def run(self, code: str, takes_s: float = 0) -> str:
        return self._ask(code, takes_s)

    def soft_reset(self) -> None:
        self._ask(None, 0)

    def close(self) -> None:
        self._line.close()

    def _ask(self, code: str | None, takes_s: float) -> str:
        try:
            self._line.send([code, takes_s])
            fault, text = self._line.receive(_LONGEST_TURN_S + takes_s)
        except (OSError, ValueError):
            raise LostBoardError(
                f"`headrace serve` held the port {self.port}, and has stopped or lost the board. "
                "Try again."
            ) from None
        if fault:
            raise (BoardCodeError if fault == BoardCodeError.__name__ else LostBoardError)(text)
        return str(text)


def connect_to_proxy(port: str) -> ProxiedBoard | None:
    """None unless a running `headrace serve` of this user's holds the port."""
    try:
        address = ProxyAddress(**json.loads(_note_path(port).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
    return connect_to_address(address, port)


def connect_to_address(address: ProxyAddress, port: str) -> ProxiedBoard | None:
    line = None
    with suppress(OSError, ValueError, TypeError):
        line = _Line(socket.create_connection((_LOOPBACK, address.port), _GREETING_S))
        if line.receive(_GREETING_S) == address.greeting:  # or the note has outlived its writer
            line.send(address.key)
            return ProxiedBoard(line, port)
    if line:
        line.close()
    return None


def require_proxy_support(port: str) -> None:
    """Only one server may hold a port."""
    if proxied := connect_to_proxy(port):
        proxied.close()
        raise HeadraceError(f"another `headrace serve` already holds {port}. Stop it first.")


@contextmanager
def proxying(board: SharedBoard) -> Iterator[tuple[ProxyAddress, str | None]]:
    """Let other commands use the board. As at the port itself, one session waits for another.

    Gives the address, and a warning if it could not be left where other commands look for it.
    """
    greeting, key = secrets.token_hex(16), secrets.token_hex(16)
    session = threading.Lock()

    class Visitor(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            line = _Line(self.request)
            with suppress(OSError, ValueError, TypeError):
                line.send(greeting)
                if hmac.compare_digest(line.receive(_GREETING_S), key):
                    with session:
                        _serve(line, board)
            line.close()

    path = _note_path(board.port)
    with socketserver.ThreadingTCPServer((_LOOPBACK, 0), Visitor) as server:
        server.daemon_threads, server.block_on_close = True, False
        address = ProxyAddress(server.server_address[1], greeting, key)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield address, _leave_note(path, address)
        finally:
            with suppress(OSError):
                path.unlink()
            server.shutdown()


def _leave_note(path: Path, address: ProxyAddress) -> str | None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            json.dump(address._asdict(), file)
    except OSError as error:
        return (
            f"Other commands cannot reach the board while this server runs, since {path.parent} "
            f"cannot be written ({error.strerror}). Set HEADRACE_CACHE, and restart it."
        )
    return None


def _serve(line: _Line, board: Board) -> None:
    while True:
        code, takes_s = line.receive(_LONGEST_TURN_S)
        try:
            if line.has_hung_up():  # while it waited for its turn
                return
            if code is None:
                board.soft_reset()
            line.send(["", "" if code is None else board.run(code, takes_s)])
        except HeadraceError as error:
            line.send([type(error).__name__, str(error)])


def _note_path(port: str) -> Path:
    """One device may go by several names, as in /dev/serial/by-id."""
    from platformdirs import user_cache_path

    named = os.environ.get("HEADRACE_CACHE")
    cache = Path(named).expanduser() if named else user_cache_path("headrace", appauthor=False)
    device = os.path.realpath(port) if port.startswith("/") else port.lower()
    return cache / "ports" / hashlib.sha256(device.encode()).hexdigest()[:16]
