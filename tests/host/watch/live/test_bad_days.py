"""`serve` and `daily` with slow clients, senders who give up, and a disk that takes nothing."""

import json
import os
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
from werkzeug.test import Client

from headrace.common.errors import HeadraceError
from headrace.send.link import connect
from headrace.send.link.status import read_status
from headrace.send.overrides import Request
from headrace.watch.live import poller as polling
from headrace.watch.live.access_control import PASSWORD_VARIABLE, AccessControl
from headrace.watch.live.web import Web
from support.boards import RESIDENTIAL, Twin, board_site, running_board
from support.serving import Cable, Served, eventually, kept

pytestmark = pytest.mark.slow

HOLD = {"action": "hold", "hours": 1}


@pytest.fixture
def farm(tmp_path):
    site = board_site(tmp_path, load=RESIDENTIAL, tick_s=60)
    with running_board(site) as virtual:
        virtual.advance(1000)
        yield site, virtual


def connected(served):
    address = urlsplit(served.url)
    return socket.create_connection((address.hostname, address.port))


def test_slow_clients_block_nobody_and_a_sender_who_gave_up_is_not_obeyed(farm):
    site, virtual = farm
    with Cable(virtual.port) as cable, Served("serve", site.path, "--port", cable.port) as served:
        served.until(lambda now: "None" not in now["charts_version"])
        with ExitStack() as stack:
            for _ in range(300):
                stack.enter_context(connected(served)).sendall(b"GET / HTTP/1.1\r\nX-Slow: ")
            assert served.request("GET", "api/now", timeout=15).status == 200

        body = json.dumps(HOLD)
        cable.flowing.clear()  # so that the command must wait for the board
        with connected(served) as sender:
            sender.sendall(
                "POST /api/overrides HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json"
                f"\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()
            )
        assert served.request("GET", "api/now", timeout=15).status == 200
        cable.flowing.set()
        after = served.request("DELETE", "api/overrides?part=nothing")  # it takes its turn later
        assert after.status == 400
        late = served.request(
            "POST", f"api/overrides?before_unix_s={served.now()['unix_s'] - 1}", json=HOLD
        )
        assert (late.status, "too late" in late.json()["error"]) == (503, True)
        assert served.now()["plant"]["overrides"] == []
        assert served.request("POST", "api/overrides", json=HOLD).json()["plant"]["overrides"]


def test_a_command_that_the_board_keeps_waiting_is_dropped(tmp_path, monkeypatch):
    site = board_site(tmp_path)
    twin = Twin(site)
    poller, _ = kept(site, twin)
    monkeypatch.setattr(polling, "LONGEST_WAIT_S", 0.05)
    answer, is_asked, may_answer = twin.exec_raw, threading.Event(), threading.Event()
    twin.exec_raw = lambda *asked, **named: (
        is_asked.set(),
        may_answer.wait(),
        answer(*asked, **named),
    )[2]
    looking = threading.Thread(target=poller.look, args=(twin.link,))
    looking.start()
    is_asked.wait()
    with pytest.raises(HeadraceError, match="busy, so nothing was changed"):
        poller.set_override(Request("hold", 1))
    may_answer.set()
    looking.join()
    assert read_status(twin.link).overrides == []


def test_an_odd_password_or_none_gets_a_plain_refusal(tmp_path, monkeypatch):
    site = board_site(tmp_path)
    monkeypatch.setenv(PASSWORD_VARIABLE, "long enough")
    client = Client(Web(*kept(site, Twin(site)), AccessControl("127.0.0.1")).application)
    assert client.get("/api/now", headers={"Authorization": "Basic é"}).status_code == 401
    cancelled = client.get("/", headers={"Accept": "text/html"})
    assert (cancelled.status_code, cancelled.text) == (
        401,
        "Give the password, with any user name.",
    )
    assert "WWW-Authenticate" in cancelled.headers


def fill_the_disk():
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))


def schedule_on(virtual):
    with connect(virtual.port) as board:
        return read_status(board).newest_schedule.schedule_id


@pytest.mark.skipif(os.name != "posix", reason="it needs a limit on the size of files")
def test_with_a_full_disk_every_message_and_exit_status_is_true(farm, tmp_path):
    site, virtual = farm

    def run(*words, **options):
        command = [sys.executable, "-m", "headrace", *words, site.path, "--port", virtual.port]
        options = options or {"capture_output": True}
        return subprocess.run(command, preexec_fn=fill_the_disk, text=True, **options)

    daily = run("daily")
    assert daily.returncode == 0, daily.stderr
    assert f"Schedule {schedule_on(virtual)} is on the board." in daily.stdout
    assert "The log was not pulled, and stays on the board" in daily.stderr
    assert "its files were not written" in daily.stderr

    before = schedule_on(virtual)
    virtual.advance(3600)
    with (tmp_path / "daily.log").open("w") as log:
        assert run("daily", stdout=log, stderr=log).returncode == 0
    assert schedule_on(virtual) != before

    planned = run("plan-day", "--from-now", "--out", tmp_path)
    assert planned.returncode == 1
    assert f"Schedule {schedule_on(virtual)} is on the board, but" in planned.stderr
    assert run("pull").returncode == 1
    assert not list(tmp_path.glob(".*"))


@pytest.mark.skipif(os.name != "posix", reason="it needs a limit on the size of files")
def test_with_a_full_disk_the_board_is_still_watched_and_gets_one_plan(farm):
    site, virtual = farm
    with Served("serve", site.path, "--port", virtual.port, before=fill_the_disk) as served:
        first = served.until(lambda now: "None" not in now["charts_version"])
        assert first["plant"]["intent"].startswith("The plan is to")
        said = " ".join(first["warnings"])
        assert "its files were not written" in said
        assert "Other commands cannot reach the board" in said
        assert "No new plan" not in said
        assert "Errno" not in said
        virtual.advance(900)
        later = served.until(lambda now: now["charts_version"] != first["charts_version"])
        assert later["charts_version"][-8:] == first["charts_version"][-8:]
        served.request("POST", "api/overrides", json=HOLD)
        assert eventually(lambda: served.now()["plant"]["overrides"])
