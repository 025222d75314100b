"""`headrace serve`, a cable that can be pulled, and a broker: each started here, on loopback."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

import pytest
import urllib3

from headrace.watch.live.jobs import run_jobs
from headrace.watch.live.poller import Poller
from headrace.watch.live.scheduler import Scheduler

WITHIN_S = 120


def eventually(look, within_s=WITHIN_S):
    """The first true value that `look` gives."""
    end_s = time.monotonic() + within_s
    while not (found := look()):
        assert time.monotonic() < end_s, f"it did not happen in {within_s} s"
        time.sleep(0.05)
    return found


class Served:
    """A command that serves the page, in a process of its own."""

    def __init__(self, *words, before=None, **environment):
        command = [sys.executable, "-m", "headrace", *map(str, words), "--listen", "127.0.0.1:0"]
        self.process = subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | environment,
            preexec_fn=before,
        )
        urls = (re.search(r"http://\S+", line) for line in self.process.stdout)
        self.url = next((found[0] for found in urls if found), None)
        assert self.url, f"no page from: headrace {words}"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.communicate(timeout=WITHIN_S)

    def request(self, method, path, **options):
        return urllib3.request(
            method, self.url + path, retries=False, **{"timeout": WITHIN_S} | options
        )

    def now(self):
        return self.request("GET", "api/now").json()

    def until(self, holds):
        return eventually(lambda: (now := self.now()) and holds(now) and now)


class _Patient(Poller):
    """A test looks only when it needs to, so its figures do not go stale by age."""

    is_stale = property(lambda self: bool(self.trouble))


def kept(site, twin):
    """The server's poller and scheduler for a `Twin`, with no thread and no other process."""
    poller = _Patient(site, None)
    poller.board = twin.link
    scheduler = Scheduler(poller, 2)
    scheduler.carry_out = lambda order: run_jobs(order, twin.link)
    poller.look(twin.link)
    return poller, scheduler


class Cable:
    """Stands between a virtual board and whoever opens `port`."""

    def __init__(self, board_port):
        self._board = ("127.0.0.1", int(board_port.rpartition(":")[2]))
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._ends, self.plugged_in = [], True
        self.flowing = threading.Event()  # while it is clear, nothing gets through
        self.flowing.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.pull()
        _cut(self._listener)

    def pull(self):
        self.plugged_in = False
        while self._ends:
            _cut(self._ends.pop())

    def _accept(self):
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                if not self.plugged_in:
                    near.close()
                    continue
                far = socket.create_connection(self._board)
                self._ends += [near, far]
                for ends in ((near, far), (far, near)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=_carry, args=(*ends, self.flowing), daemon=True).start()


def _carry(source, sink, flowing):
    with suppress(OSError):
        while piece := source.recv(4096):
            flowing.wait()
            sink.sendall(piece)
    _cut(sink)


def _cut(end):
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
    end.close()


class Mosquitto:
    """The broker that $MOSQUITTO names, or an installed one. Skips the test where there is none."""

    def __init__(self, folder, *settings):
        path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin"])
        self.program = os.environ.get("MOSQUITTO") or shutil.which("mosquitto", path=path)
        if not self.program:
            pytest.skip("no Mosquitto; install it, or name it in $MOSQUITTO")
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self._file = folder / "mosquitto.conf"
        lines = [f"listener {self.port} 127.0.0.1", "user root", "log_dest stderr"]
        self._file.write_text("\n".join([*lines, *(settings or ["allow_anonymous true"]), ""]))

    def add_user(self, file, name, password):
        beside = os.path.join(os.path.dirname(self.program), os.pardir, "bin")
        tool = shutil.which("mosquitto_passwd", path=beside) or "mosquitto_passwd"
        subprocess.run([tool, "-b", "-c", file, name, password], check=True, capture_output=True)

    def __enter__(self):
        command = [self.program, "-c", self._file]
        self._process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        assert any(line.endswith(" running\n") for line in self._process.stderr), "no broker"
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()


class Listener:
    """A client of that broker, in Home Assistant's place. It keeps each topic's last message."""

    def __init__(self, broker):
        from paho.mqtt.client import CallbackAPIVersion, Client

        self.last = {}
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        subscribed = threading.Event()
        client.on_connect = lambda *_: client.subscribe("#")
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _, __, m: self.last.update({m.topic: m.payload.decode()})
        client.connect("127.0.0.1", broker.port)
        client.loop_start()
        assert subscribed.wait(WITHIN_S)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def send(self, topic, text, retain=False):
        self._client.publish(topic, text, qos=1, retain=retain).wait_for_publish(WITHIN_S)

    def json(self, topic, holds=bool):
        """Waits for a message of which that holds."""
        return eventually(
            lambda: (text := self.last.get(topic)) and holds(value := json.loads(text)) and value
        )

    def configs(self):
        found = dict(self.last).items()
        return {topic: json.loads(t) for topic, t in found if t and topic.endswith("/config")}
