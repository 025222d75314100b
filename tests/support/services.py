"""A stand-in for the feeds' services on loopback, and replies in their shapes."""

import json
import os
import socket
import threading
from contextlib import suppress
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest
from platformdirs import user_cache_path

from headrace_sim.virtual.engine import VERSION

TOKEN = "s3cret-T0KEN/+x"


def own_cache(patch, folder):
    """An empty cache, but for the virtual board's MicroPython, which would be fetched again."""
    name = f"micropython-{VERSION}"
    usual = Path(os.environ.get("HEADRACE_CACHE") or user_cache_path("headrace"), name).resolve()
    usual.mkdir(parents=True, exist_ok=True)
    folder.mkdir(exist_ok=True)
    with suppress(OSError):
        (folder / name).symlink_to(usual, target_is_directory=True)
    patch.setenv("HEADRACE_CACHE", str(folder))


class Server(ThreadingHTTPServer):
    """`answer` is a body, or (status, body[, headers]), or a function of the call that gives one.

    A function that returns None has written to `call.stream` itself.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.answer, self.calls = (500, ""), []
        self.stopped, self._held = threading.Event(), socket.socket()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def go_away(self):
        """Refuse connections. The port stays ours, so that no other program can answer on it."""
        self.stopped.set()
        self.shutdown()
        self.socket.close()
        self._held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._held.bind(self.server_address)

    def __exit__(self, *_):
        if not self.stopped.is_set():
            self.go_away()
        self._held.close()

    def handle_error(self, request, client_address):
        """A client that hangs up on a slow or endless reply is what the tests want."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        parts = urlsplit(self.path)
        query = dict(parse_qsl(parts.query))
        call = SimpleNamespace(
            path=parts.path, query=query, headers=self.headers, stream=self.wfile
        )
        self.server.calls.append(call)
        answer = self.server.answer
        if (answer := answer(call) if callable(answer) else answer) is None:
            return
        status, body, headers = (
            (*answer, {})[:3] if isinstance(answer, tuple) else (200, answer, {})
        )
        if not isinstance(body, bytes):
            body = (body if isinstance(body, str) else json.dumps(body)).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """With it come an empty cache, the tokens, and no pause between tries."""
    own_cache(monkeypatch, tmp_path / "cache")
    monkeypatch.setenv("ENTSOE_TOKEN", TOKEN)
    monkeypatch.setenv("ESKOMSEPUSH_TOKEN", TOKEN)
    monkeypatch.setattr("headrace.read.feeds.client.PAUSES_S", (0, 0))
    with Server() as running:
        yield running


def at(stamp):
    """Unix time, from an ISO stamp that is in UTC unless it has an offset."""
    moment = datetime.fromisoformat(stamp)
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def stamp(unix_s, form="%Y-%m-%dT%H:%MZ"):
    return datetime.fromtimestamp(unix_s, UTC).strftime(form)


def energy_charts(start_s, per_mwh, step_s=3600):
    return {
        "license_info": "CC BY 4.0 from the test's own market",
        "unix_seconds": [start_s + n * step_s for n in range(len(per_mwh))],
        "price": list(per_mwh),
        "unit": "EUR / MWh",
        "deprecated": False,
    }


def entsoe_series(start_s, per_mwh, minutes=60, auction=None, curve="A03"):
    """In a curve of type A03 a repeated price is left out; in one of A01, a None."""
    points = "".join(
        f"<Point><position>{n + 1}</position><price.amount>{price}</price.amount></Point>"
        for n, price in enumerate(per_mwh)
        if price is not None and (curve != "A03" or not n or price != per_mwh[n - 1])
    )
    tag = "classificationSequence_AttributeInstanceComponent.position"
    return (
        "<TimeSeries><currency_Unit.name>EUR</currency_Unit.name>"
        "<price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
        + f"<{tag}>{auction}</{tag}>"
        * bool(auction)
        + f"<curveType>{curve}</curveType><Period><timeInterval><start>{stamp(start_s)}</start>"
        f"<end>{stamp(start_s + 60 * minutes * len(per_mwh))}</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>{points}</Period></TimeSeries>"
    )


def entsoe(*series):
    space = "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"
    root = "Publication_MarketDocument"
    return f'<?xml version="1.0"?><{root} xmlns="{space}">{"".join(series)}</{root}>'


def entsoe_refusal(text):
    root = "Acknowledgement_MarketDocument"
    return f"<{root}><Reason><code>999</code><text>{text}</text></Reason></{root}>"


def octopus(start_s, pence, next_page=None):
    rates = [
        {
            "value_exc_vat": each / 1.05,
            "value_inc_vat": each,
            "valid_from": stamp(start_s + 1800 * n),
            "valid_to": stamp(start_s + 1800 * (n + 1)),
            "payment_method": None,
        }
        for n, each in enumerate(pence)
    ]
    return {"count": len(rates), "next": next_page, "previous": None, "results": rates[::-1]}


def open_meteo(start_s, **columns):
    """Each column is its unit and its hourly values."""
    hours = len(next(iter(columns.values()))[1])
    return {
        "utc_offset_seconds": 0,
        "hourly_units": {"time": "unixtime"} | {name: unit for name, (unit, _) in columns.items()},
        "hourly": {"time": [start_s + 3600 * n for n in range(hours)]}
        | {name: list(values) for name, (_, values) in columns.items()},
    }
