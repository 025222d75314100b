"""Starts the virtual board's Node process, and tells it how time and the world move on."""

import json
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn, Self

import headrace_fw
from headrace_sim.virtual import engine
from headrace_sim.virtual.engine import VirtualBoardError

# Given a Unix time: what the plant is offered and asked then, and when that next changes.
World = Callable[[int], tuple[dict[str, float], int]]

_TICKS_A_STRIDE = 100  # garbage is collected, and the REPL served, only between strides
_PACE_S = 0.05
_LONGEST_TURN_S = 0.02  # for which the REPL waits while time passes by itself
_MOST_BEHIND_S = 5


class VirtualBoard:
    """Real MicroPython behind a TCP port. Its time passes in `advance`, or when its code sleeps.

    A sleep lasts its length over `speed` in real time; at speed 0 it takes none.
    With `files`, the board's flash is kept in that folder.
    """

    def __init__(
        self,
        bench: dict[str, Any],
        world: World,
        *,
        host: str = "127.0.0.1",
        port: int = 0,
        speed: float = 0,
        files: Path | None = None,
    ) -> None:
        self._start_unix_s: int = bench["start_unix_s"]
        self._stride_ms: int = _TICKS_A_STRIDE * bench["tick_ms"]
        if bench["wiring"].get("inverter"):  # its model makes garbage by the second
            self._stride_ms = min(self._stride_ms, _TICKS_A_STRIDE * 1000)
        self._world = world
        self._speed = speed
        self._now_ms = 0
        here = Path(__file__).parent
        options = {
            "micropython": engine.micropython_folder(),
            "packages": {"headrace_sim": here.parent, "headrace_fw": headrace_fw.__path__[0]},
            "host": host,
            "port": port,
            "speed": speed,
            "files": files,
        }
        self._node = subprocess.Popen(
            [engine.node_path(), here / "bridge.mjs", json.dumps(options, default=str)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for us; Node stops when its input closes
        )
        try:
            address = self._reply()
            if "error" in address:
                raise VirtualBoardError(
                    f"cannot listen on {host}:{port} ({address['error']}). "
                    "Choose another address, or port 0 for any free port."
                )
            self.address: str = address["address"]
            shown = f"[{self.address}]" if ":" in self.address else self.address
            self.port = f"socket://{shown}:{address['port']}"
            self.request("build", bench, world(self._start_unix_s)[0])
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def request(self, method: str, *arguments: object) -> Any:
        """Call a method of the `Bench` inside."""
        assert self._node.stdin
        with suppress(BrokenPipeError):
            self._node.stdin.write(json.dumps([method, *arguments]).encode() + b"\n")
            self._node.stdin.flush()
        self._now_ms, result = self._reply()
        return result

    def advance(self, seconds: float) -> None:
        """Run that much of the board's time, as fast as it will go."""
        self.request("advance", 0)  # its own code may have slept
        self._run_until(self._now_ms + round(seconds * 1000))

    def serve_forever(self) -> NoReturn:
        """Keep the board's time at `speed` times the real, or as near as the computer can.

        It moves in short turns, so that a busy computer makes the board slow and not deaf.
        """
        due_ms, turn_ms, last_s = 0.0, 1000, time.monotonic()
        while True:
            self.request("advance", 0)  # its own code may have slept
            now_s = time.monotonic()
            due_ms += 1000 * self._speed * (now_s - last_s)
            due_ms, last_s = min(due_ms, self._now_ms + 1000 * self._speed * _MOST_BEHIND_S), now_s
            if due_ms - self._now_ms <= turn_ms:
                self._run_until(round(due_ms))
                time.sleep(_PACE_S)
            else:
                self._run_until(self._now_ms + turn_ms)
                is_quick = time.monotonic() - now_s < _LONGEST_TURN_S
                turn_ms = 2 * turn_ms if is_quick else max(turn_ms // 2, 100)

    def close(self) -> None:
        try:
            self._node.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            self._node.kill()
            self._node.wait()

    def _run_until(self, end_ms: int) -> None:
        while self._now_ms < end_ms:
            values, until_unix_s = self._world(self._start_unix_s + self._now_ms // 1000)
            changes_ms = (until_unix_s - self._start_unix_s) * 1000
            stop_ms = min(end_ms, changes_ms, self._now_ms + self._stride_ms)
            self.request("advance", stop_ms - self._now_ms, values)

    def _reply(self) -> Any:
        assert self._node.stdout
        line = self._node.stdout.readline()
        if not line:
            raise VirtualBoardError("the virtual board's Node process has stopped.")
        return json.loads(line)
