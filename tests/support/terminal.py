"""Type a line of the manual, as a reader would, in the current folder.

No line reaches a real port or a fixed one: whatever port it names, or finds by itself, becomes
that of a virtual board which was started here, on loopback. So does a site's broker.
"""

import io
import json
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

import pytest

from headrace.cli import main
from headrace.describe.site import load_site
from headrace.history import STEP_S
from headrace.send.link import connect
from headrace.send.link.status import read_status
from support.boards import blank_board, running_board
from support.serving import Mosquitto, Served, eventually

_FIND_THE_PORT = {"flash", "commission", "status", "pull", "reset-faults", "daily", "override"}
_FILE_TOOLS = {"printf", "cat", "cp", "head", "mkdir"}
_TIMEOUT_S = 600


class Terminal(ExitStack):
    """Its board is the one that a line served, or else one that is plugged in when first needed.

    That one is blank if the line is `flash`, and otherwise already flashed.
    """

    def __init__(self):
        super().__init__()
        self._port = self._plugged_in = None
        self._speed = 0
        self._page = ExitStack()
        self._site = Path("farm/site.toml")  # the last one named

    def type(self, line):
        """Fail unless the line succeeds, and return what it printed."""
        program, *words = shlex.split(line, comments=True)
        self._site = next((Path(w) for w in words if w.endswith("site.toml")), self._site)
        match Path(program).name, words:
            case "headrace", ["virtual-board", *_] if "--help" not in words:
                return self._serve(words)
            case "headrace", _ if {"serve", "--serve"} & {*words} and "--help" not in words:
                return self._serve_page(words)
            case "headrace", _:
                return self._headrace(words)
            case "plan-day", _:
                return self._headrace(["plan-day", *words])
            case "mpremote", ["connect", _, *rest]:
                return _run([sys.executable, "-m", "mpremote", "connect", self._board(), *rest])
            case tool, _ if tool in _FILE_TOOLS:
                return _run(["sh", "-c", line])
        pytest.fail(f"the tests do not know how to run: {line}")

    def _headrace(self, words):
        flags = (word.partition("=")[0] for word in words if word.startswith("--p"))
        names_a_port = any("--port".startswith(flag) for flag in flags)  # flags may be shortened
        if (names_a_port or words[0] in _FIND_THE_PORT) and "--help" not in words:
            words = [*words, "--port", self._board(blank=words[0] == "flash")]  # the last counts
            if self._plugged_in and words[0] in ("pull", "daily"):
                self._plugged_in.advance(STEP_S + 5)  # so that its log has a record
            elif words[0] in ("pull", "daily") and self._speed >= 60:
                eventually(lambda: self._uptime_s() > STEP_S + 5)
        with redirect_stdout(io.StringIO()) as printed:
            try:
                status = main(words)
            except SystemExit as stop:
                status = stop.code
        assert status == 0, f"exit status {status} from: headrace {shlex.join(words)}"
        assert printed.getvalue().strip()
        if "--json" in words:
            assert isinstance(json.loads(printed.getvalue()), dict)
        return printed.getvalue()

    def _uptime_s(self):
        with connect(self._port) as board:
            return read_status(board).uptime_s

    def _board(self, blank=False):
        if not self._port:
            board = blank_board if blank else running_board
            self._plugged_in = self.enter_context(board(load_site(self._site)))
            self._port = self._plugged_in.port
        return self._port

    def _serve_page(self, words):
        """It runs on beside the lines that follow, until another line serves a page."""
        self._page.close()
        port = ["--port", self._board()] if words[0] == "serve" else []
        if port and load_site(self._site).mqtt:
            broker = self._page.enter_context(Mosquitto(Path()))
            own = f'[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}\n'
            self._site.write_text(
                self._site.read_text("utf-8").partition("[mqtt]")[0] + own, "utf-8"
            )
        served = self._page.enter_context(Served(*words, *port))
        self.push(self._page)
        served.until(lambda now: not now["stale"])
        return served.url

    def _serve(self, words):
        self.close()
        self._plugged_in = None
        self._speed = float(words[words.index("--speed") + 1]) if "--speed" in words else 1
        command = [sys.executable, "-m", "headrace", *words, "--listen", "127.0.0.1:0"]
        server = self.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        self.callback(server.terminate)
        said = server.stdout.readline()
        assert "socket://" in said, f"no board from: headrace {shlex.join(words)}"
        self._port = re.search(r"socket://\S+", said)[0]
        return said


def _run(command):
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=_TIMEOUT_S
    )
    assert done.returncode == 0, f"{shlex.join(command)}\n{done.stdout}{done.stderr}"
    return done.stdout
