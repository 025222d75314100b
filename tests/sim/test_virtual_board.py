"""`headrace virtual-board` as a user meets it: its own process, and the real mpremote command."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from headrace.cli import main
from headrace.send.install import install
from headrace.send.link import connect
from headrace.send.link.status import read_status
from headrace_sim.virtual import engine
from support.boards import blank_board, board_site, running_board

pytestmark = pytest.mark.slow

PATIENCE_S = 60
needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="it finds processes in /proc")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return board_site(tmp_path_factory.mktemp("site"))


@pytest.fixture(scope="module")
def virtual(site):
    with running_board(site) as virtual:
        yield virtual


@contextmanager
def served(site, *options):
    command = [sys.executable, "-m", "headrace", "virtual-board", site.path, "--listen", ":0"]
    with subprocess.Popen([*command, *options], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, re.search(r"socket://\S+", process.stdout.readline())[0]
        finally:
            process.terminate()


def mpremote(port, *words):
    command = [sys.executable, "-m", "mpremote", "connect", port, *words]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def terminal(port):
    return socket.create_connection(("127.0.0.1", int(port.rpartition(":")[2])), PATIENCE_S)


def read_until(client, ending):
    seen = b""
    while ending not in seen:
        more = client.recv(4096)
        assert more, seen
        seen += more
    return seen


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_in_control(virtual):
    virtual.advance(20)
    assert virtual.request("outputs")[0] > 0
    assert virtual.request("watchdog_resets") == 0
    with connect(virtual.port) as board:
        assert read_status(board).clock_error_s == 0


def test_plain_mpremote_lists_copies_and_runs_and_control_comes_back(virtual, tmp_path):
    content = bytes(range(256)) * 5
    (tmp_path / "out").write_bytes(content)
    printed = mpremote(
        virtual.port,
        *["fs", "cp", tmp_path / "out", ":copy", "+", "fs", "cp", ":copy", tmp_path / "back", "+"],
        *["ls", "+", "rm", ":copy", "+", "exec", "import ulab; print('ulab', ulab.__version__)"],
    )
    assert (tmp_path / "back").read_bytes() == content
    assert all(text in printed for text in (" boot.py", "1280 copy", " headrace/", "ulab 6."))
    assert_in_control(virtual)


def test_a_visit_to_the_repl_leaves_the_board_in_control(virtual):
    with terminal(virtual.port) as client:
        client.sendall(b"\x03\x02print('spin' + 'ning'); exec('while True: pass')\r")
        read_until(client, b"spinning")
        client.sendall(b"\x03")
        read_until(client, b"KeyboardInterrupt")
        client.sendall(b"\x04")
        read_until(client, b"soft reboot")
    assert_in_control(virtual)


@pytest.mark.parametrize(
    "left",
    [b"\x01print(", b"\x01\x05A\x01half a pa", b"\x01import time\nwhile 1: time.sleep(0)\x04"],
    ids=["half a line", "half a paste", "a loop"],
)
def test_a_client_that_vanishes_does_not_lock_out_the_next(virtual, left):
    with terminal(virtual.port) as client:
        client.sendall(left)
        read_until(client, b"raw REPL")
    with connect(virtual.port) as board:
        assert board.evaluate("print(6 * 7)") == 42


def test_a_request_from_a_web_page_is_not_run(virtual):
    with terminal(virtual.port) as client:
        client.sendall(b"POST / HTTP/1.1\r\n\r\nopen('/visited', 'w').close()\r\n")
        assert client.recv(100) == b""
    with connect(virtual.port) as board:
        assert "visited" not in board.run("import os; print(os.listdir('/'))")


def test_machine_reset_is_a_hard_reset(site):
    with running_board(site) as virtual:
        with terminal(virtual.port) as client:
            client.sendall(b"\x01import machine; machine.reset()\x04")
            read_until(client, b">>> ")
        with connect(virtual.port) as board:
            assert not read_status(board).clock_trusted


def test_it_runs_in_real_time_from_now_and_keeps_its_files(site, tmp_path, capsys):
    with served(site, "--files", tmp_path) as (_, port), connect(port) as board:
        assert port.startswith("socket://127.0.0.1:")
        install(board, site)
        eventually(lambda: read_status(board).ticks > 1)
        assert board.now_unix_s() == pytest.approx(time.time(), abs=PATIENCE_S)

    options = ["--files", tmp_path, "--start", "2030-02-03T04:05", "--load-scale", "1.5"]
    with served(site, *options, "--speed", "0") as (process, port):
        assert main(["pull", str(site.path), "--port", port]) == 0
        capsys.readouterr()
        assert main(["status", "--port", port, "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["clock"], facts["readings"]["load_kw"]) == ("2030-02-03T04:05:00+02:00", 1.5)
    assert process.returncode == 0


@needs_proc
@pytest.mark.parametrize("how", [signal.SIGINT, getattr(signal, "SIGKILL", None)])
def test_node_never_outlives_it_even_when_busy(site, how):
    with served(site) as (process, port), terminal(port) as client:
        [node] = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        client.sendall(b"\x01\x05A\x01while 1:\n try:\n  while 1: pass\n except: pass\x04")
        read_until(client, b"\x04")
        os.kill(process.pid, how)

        def gone():
            try:
                return "zombie" in Path(f"/proc/{node}/status").read_text()
            except OSError:
                return True

        eventually(gone)


def test_a_port_in_use_and_a_bad_address_are_explained(site, virtual, capsys):
    assert main(["virtual-board", str(site.path), "--listen", virtual.port]) == 1
    assert "EADDRINUSE" in capsys.readouterr().err
    assert main(["virtual-board", str(site.path), "--listen", "localhost"]) == 2
    assert "HOST:PORT" in capsys.readouterr().err
    assert main(["virtual-board", str(site.path), "--start", "June"]) == 2
    assert "--start" in capsys.readouterr().err


def test_a_changed_interpreter_in_the_cache_is_never_run(site, tmp_path, monkeypatch):
    good = engine.micropython_folder()
    folder = tmp_path / good.name
    folder.mkdir()
    for file in good.glob("micropython*"):
        (folder / file.name).write_bytes(file.read_bytes() + b" ")
    monkeypatch.setenv("HEADRACE_CACHE", str(tmp_path))
    monkeypatch.setenv("npm_config_offline", "true")
    monkeypatch.setenv("npm_config_cache", str(tmp_path / "empty"))
    with pytest.raises(engine.VirtualBoardError, match="needs the network"):
        blank_board(site)
