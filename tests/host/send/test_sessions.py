"""Visits that go wrong: a wrong port, a board that freezes or restarts, a queue, and Ctrl-C."""

import signal
import sys
import threading
import time
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from mpremote.transport import TransportError

from headrace.cli import main
from headrace.common.errors import HeadraceError
from headrace.send.link import board as link_board
from headrace.send.link import connect, session
from headrace.send.link.status import read_status
from headrace.send.link.storage import Storage
from support.boards import Twin, blank_board, board_site

pytestmark = pytest.mark.slow


@pytest.fixture
def site(tmp_path):
    return board_site(tmp_path)


@pytest.mark.parametrize("port", ["127.0.0.1:2217", "localhost:2217", "[::1]:2217"])
def test_an_address_without_its_scheme_is_told_to_add_it(port, capsys):
    assert main(["status", "--port", port]) == 2
    assert f"socket://{port}" in capsys.readouterr().err


@pytest.fixture(scope="module")
def virtual(tmp_path_factory):
    with blank_board(board_site(tmp_path_factory.mktemp("site"))) as virtual:
        yield virtual


def test_a_second_visitor_waits_for_its_turn(virtual, monkeypatch, capsys):
    monkeypatch.setattr(session, "_PROMPT_TIMEOUT_S", 2)
    answers = []

    def second():
        with connect(virtual.port) as board:
            answers.append(board.evaluate("print(first_was_here)"))

    thread = threading.Thread(target=second)
    with connect(virtual.port) as board:
        thread.start()
        time.sleep(4.5)  # longer than both tries for a prompt
        board.run("first_was_here = 1")
    thread.join()
    assert answers == [1]
    assert "Waiting for it to finish" in capsys.readouterr().err


def test_a_board_that_freezes_is_given_up_once_and_in_plain_words(virtual, monkeypatch):
    monkeypatch.setattr(link_board, "_REPLY_TIMEOUT_S", 1)
    with connect(virtual.port) as board:
        with pytest.raises(HeadraceError, match="stopped answering: it has frozen"):
            board.run("while True: pass")
        board._transport.exec_raw = None  # so that a second wait would raise something else
        with pytest.raises(HeadraceError, match="stopped answering"):
            board.run("pass")


def test_files_come_and_go_whole_in_small_pieces(virtual):
    with connect(virtual.port) as board:
        storage = Storage(board)
        for size in (0, 1, 256, 4096, 9000):
            content = bytes(n * 7 % 251 for n in range(size))
            storage.write("/some/file", content)
            assert storage.read("/some/file") == content


@pytest.mark.parametrize("restarts", [False, True])
def test_a_restart_by_opening_the_port_is_told_and_the_clock_set(
    site, restarts, monkeypatch, capsys
):
    twin = Twin(site)
    twin.run(600)
    twin.exit_raw_repl = twin.close = lambda: None
    twin.serial = SimpleNamespace()
    del twin.bench.machine.true_unix_s  # so that it passes for a real board

    def opened(port, timeout):
        if restarts:
            twin.power_cycle()
        return twin

    monkeypatch.setattr(session, "SerialTransport", opened)
    with connect("COM3") as board:
        assert board.restarted_by_session == restarts
        assert read_status(board).clock_trusted
    assert ("restarts this board" in capsys.readouterr().err) == restarts


def flash_disturbed(site, monkeypatch, at, disturb):
    """Flash a running board for a renamed site, and return the name that it has afterwards."""
    twin = Twin(site)
    exec_raw = twin.exec_raw

    def disturbed(code, timeout):
        if at in code and code.startswith(("_hr(", "os.", "import sys\nif")):
            twin.exec_raw = exec_raw
            disturb()
        return exec_raw(code, timeout)

    twin.exec_raw = disturbed
    monkeypatch.setattr("headrace.commands.flash.connect", lambda _: nullcontext(twin.link))
    status = main(["flash", str(board_site(site.path.parent, name="New name").path)])
    twin.run(5)
    return status, twin.call("status")["site"]


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


def unplug():
    raise TransportError("timeout waiting for first EOF reception")


@pytest.mark.skipif(sys.platform == "win32", reason="it sends itself a signal")
@pytest.mark.parametrize(
    ("at", "disturb", "outcome", "said"),
    [
        ("settings.json", ctrl_c, (1, "Test farm"), "stopped. Nothing was installed"),
        ("settings.json", unplug, (1, "Test farm"), "Nothing was installed"),
        ("boot.py.new", ctrl_c, (0, "New name"), "changing over, so that was finished"),
        ("prepare_restart", ctrl_c, (0, "New name"), "changing over, so that was finished"),
        ("set_clock", lambda: (ctrl_c(), ctrl_c()), (1, "New name"), "Run `headrace flash` again"),
        ("set_clock", unplug, (1, "New name"), "Run `headrace flash` again"),
    ],
)
def test_a_flash_that_is_cut_short_says_whether_it_took_effect(
    site, monkeypatch, capsys, at, disturb, outcome, said
):
    assert flash_disturbed(site, monkeypatch, at, disturb) == outcome
    assert said in capsys.readouterr().err
