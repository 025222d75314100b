"""A network only ever adds: whatever a service does, there is a plan, and no token is shown."""

import gzip
import logging
import os
import subprocess
import sys
import time

import pytest

from headrace.cli import main
from headrace.describe.site import load_site
from headrace.describe.site.feeds import feeds_of
from headrace.read.feeds import ReplyCache, cache, client, fetching
from headrace.send.link import connect
from headrace.send.link.status import read_status
from support import services
from support.boards import running_board
from support.feed_sites import (
    CHARTS,
    ENTSOE,
    METEO,
    OCTOPUS,
    fetched,
    priced,
    set_clock,
    write_priced,
    write_sunny,
)
from support.plans import plan_day, write_farm
from support.services import TOKEN, Server, at, energy_charts, entsoe, entsoe_series, open_meteo

pytestmark = pytest.mark.slow

server = services.server
JUNE = at("2026-06-01T00:00+02:00")
DAY = [40.0] * 6 + [150.0] * 3 + [70.0] * 8 + [200.0] * 3 + [60.0] * 4
GOOD = entsoe(entsoe_series(JUNE, DAY))
ENTITIES = '<!DOCTYPE x [<!ENTITY price "40.0">]>'


def silent(server):
    return lambda _: server.stopped.wait(30) and None


def dripping(server):
    def drip(call):
        call.stream.write(b"HTTP/1.0 200 OK\r\n")
        while not server.stopped.wait(0.02):
            call.stream.write(b"x")

    return drip


def endless(_server):
    def flood(call):
        call.stream.write(b"HTTP/1.0 200 OK\r\n\r\n")
        for _ in range(1000):
            call.stream.write(b" " * 65_536)

    return flood


# What the server does, what the owner is told, and how many calls it may take.
FAILURES = {
    "gone": (None, "could not be reached", 0),
    "down": ((503, "<h1>Unavailable</h1>"), "is down (HTTP 503)", 3),
    "silent": (silent, "did not answer within", 1),
    "dripping": (dripping, "did not answer within", 1),
    "out of quota": ((429, ""), "is out of quota (HTTP 429)", 1),
    "wrong token": ((401, services.entsoe_refusal(f"Bad {TOKEN}")), "token (HTTP 401: Bad ***)", 1),
    "a hotel's page": ("<html><body>Log in<br></body></html>", "makes no sense", 1),
    "empty": ("", "makes no sense", 1),
    "cut short": ((200, GOOD[:200], {"Content-Length": len(GOOD)}), "broke off", 3),
    "endless": (endless, "over 4 MB", 1),
    "a packed giant": (
        (200, gzip.compress(b" " * 20_000_000, 1), {"Content-Encoding": "gzip"}),
        "over 4 MB",
        1,
    ),
    "entities": (
        GOOD.replace("?>", "?>" + ENTITIES).replace("40.0<", "&price;<"),
        "XML with a DOCTYPE",
        1,
    ),
    "not a price": (entsoe(entsoe_series(JUNE, ["NaN"])), "makes no sense", 1),
    "no data": (services.entsoe_refusal("No matching data found"), "has no values", 1),
    "moved": ((302, "", {"Location": "/elsewhere"}), "not followed", 1),
}


def break_down(server, monkeypatch, answer):
    server.calls.clear()
    if answer in (silent, dripping):
        monkeypatch.setattr(client, "TIMEOUT_S", 0.4)
    if answer is None:
        server.go_away()
    server.answer = answer(server) if callable(answer) else answer


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    with running_board(write_farm(tmp_path_factory.mktemp("board"))) as virtual:
        yield virtual


def daily(board, path, capsys):
    """What it printed, once its schedule is seen to be on the board."""
    assert main(["daily", str(path), "--port", board.port]) == 0
    printed = capsys.readouterr()
    with connect(board.port) as link:
        assert f"Schedule {read_status(link).newest_schedule.schedule_id} is on" in printed.out
    return printed


@pytest.mark.parametrize("kind", FAILURES)
def test_daily_still_sends_a_schedule(board, server, tmp_path, capsys, monkeypatch, caplog, kind):
    answer, told, calls = FAILURES[kind]
    path = write_priced(tmp_path, server, ENTSOE, timezone="Africa/Johannesburg")
    scale = 2 + list(FAILURES).index(kind)  # so that no two schedules are the same
    with monkeypatch.context() as earlier:
        set_clock(earlier, time.time() - 3.5 * 86_400)
        first_s = int(time.time()) // 86_400 * 86_400
        server.answer = entsoe(entsoe_series(first_s, [each + scale for each in DAY] * 2))
        fetched(load_site(path), "2026-06-01")
    break_down(server, monkeypatch, answer)
    caplog.set_level(logging.DEBUG)
    printed = daily(board, path, capsys)
    assert told in printed.err
    assert "(3 days old) is used for grid.buy_price" in printed.err
    assert "forecast from recent days" in printed.out
    assert len(server.calls) == calls
    files = [each for each in tmp_path.rglob("*") if each.is_file()]
    seen = f"{printed}{caplog.text}{files}{[each.read_bytes() for each in files]}"
    assert "s3cret" not in seen


def test_daily_sends_a_schedule_though_no_service_has_ever_answered(
    board, server, tmp_path, capsys, monkeypatch
):
    monkeypatch.delenv("ESKOMSEPUSH_TOKEN")
    url = {"url": server.url}
    grid = {"buy_price": OCTOPUS | url, "outages": {"feed": "eskomsepush", "area": "eskde-1"} | url}
    path = write_sunny(tmp_path, server, timezone="Africa/Johannesburg", grid=grid)
    printed = daily(board, path, capsys)
    assert printed.err.count("No reply is kept") == 3
    assert "ESKOMSEPUSH_TOKEN is not set" in printed.err
    assert "taken to give nothing" in printed.out


@pytest.mark.parametrize(
    ("feed", "answer"),
    [
        (CHARTS, []),
        (CHARTS, "[" * 100_000),
        (CHARTS, b"\xff\xfe"),
        (CHARTS, energy_charts(JUNE, ["cheap"])),
        (CHARTS, energy_charts(JUNE, [1e9])),
        (CHARTS, energy_charts(JUNE * 1000, DAY)),
        (CHARTS, energy_charts(JUNE, DAY, -3600)),
        (CHARTS, energy_charts(JUNE, DAY, 10**7)),
        (CHARTS, energy_charts(JUNE, DAY) | {"price": DAY[1:]}),
        (CHARTS, energy_charts(JUNE, DAY) | {"unit": "MW"}),
        (ENTSOE, GOOD.replace("PT60M", "P1Y")),
        (ENTSOE, GOOD.replace("<position>7<", "<position>seven<")),
        (ENTSOE, GOOD.replace("MWH", "KWH")),
        (OCTOPUS, {"results": [{"value_inc_vat": 1, "valid_from": "soon"}]}),
        (METEO, {"error": True, "reason": "No"}),
        (METEO, open_meteo(JUNE, shortwave_radiation=("W/m²", [9999] * 25))),
        (METEO, open_meteo(JUNE, shortwave_radiation=("km/h", [5] * 25))),
        (METEO, {"hourly": {"time": 3, "shortwave_radiation": {}}, "utc_offset_seconds": 10**20}),
    ],
    ids=lambda each: str(each)[:24],
)
def test_nonsense_is_not_kept(server, tmp_path, feed, answer):
    server.answer = answer
    path = write_sunny(tmp_path, server) if feed == METEO else write_priced(tmp_path, server, feed)
    _, news = fetched(load_site(path), "2026-06-01")
    assert "makes no sense" in news.warnings[0]
    assert list(tmp_path.glob("cache/feeds/*/*")) == []


def test_the_same_plan_comes_out_with_the_server_gone(server, tmp_path, capsys):
    sun = [max(0, 800 - 130 * abs(n % 24 - 12)) for n in range(96)]
    replies = {"/price": energy_charts(JUNE, DAY * 2)}
    replies["/v1/forecast"] = open_meteo(JUNE, shortwave_radiation=("W/m²", sun))
    server.answer = lambda call: replies[call.path]
    path = write_sunny(tmp_path, server, grid={"buy_price": CHARTS | {"url": server.url}})
    first, rows = plan_day(capsys, path, tmp_path, "--start", "2026-06-02")
    server.go_away()
    second, same_rows = plan_day(capsys, path, tmp_path, "--start", "2026-06-02")
    assert (second["schedule_id"], same_rows) == (first["schedule_id"], rows)
    assert (len(first["warnings"]), len(second["warnings"])) == (0, 2)


def test_a_passing_fault_is_tried_again(server, tmp_path):
    server.answer = lambda _: GOOD if len(server.calls) == 3 else (502, "")
    assert fetched(priced(tmp_path, server, ENTSOE), "2026-06-01")[1].warnings == []


def test_a_slow_host_is_waited_for_once_and_all_feeds_share_one_limit(
    server, tmp_path, monkeypatch
):
    monkeypatch.setattr(fetching, "TOTAL_S", 0.5)
    server.answer = silent(server)
    with Server() as other:
        pv, grid = {"temperature_c": METEO | {"url": server.url}}, CHARTS | {"url": other.url}
        site = load_site(write_sunny(tmp_path, server, pv=pv, grid={"buy_price": grid}))
        _, news = fetched(site, "2026-06-01")
        assert (len(server.calls), other.calls) == (1, [])
    assert "irradiance_w_m2 and source[1].temperature_c" in news.warnings[0]
    assert "time for feeds had run out" in news.warnings[1]


@pytest.mark.parametrize(
    ("answer", "again"),
    [
        ((429, "", {"Retry-After": 7200}), "2026-06-01T11:10"),
        ((503, "", {"Retry-After": "Mon, 01 Jun 2026 09:30:00 GMT"}), "2026-06-01T09:30"),
        ((429, "", {"Retry-After": 10**12}), "2026-06-02T09:10"),
        ((429, {"error": True, "reason": "Daily API request limit exceeded."}), "2026-06-02T00:00"),
        ((429, ""), "2026-06-01T09:11"),
        ((200, energy_charts(JUNE, DAY), {"X-RateLimit-Remaining": 0}), "2026-06-01T09:11"),
    ],
)
def test_a_service_is_left_alone_for_as_long_as_it_asks(
    server, tmp_path, monkeypatch, answer, again
):
    monkeypatch.setattr(client, "LONGEST_WAIT_S", 0)
    site, server.answer, calls = priced(tmp_path, server, CHARTS), answer, []
    for now_s in (at("2026-06-01T09:10"), at(again) - 1, at(again)):
        set_clock(monkeypatch, now_s)
        fetched(site, "2026-06-01")
        calls.append(len(server.calls))
    assert calls == [1, 1, 2]


def test_failed_calls_count_against_the_quota_too(server, tmp_path, monkeypatch):
    set_clock(monkeypatch, "2026-06-01T09:00")
    feed = {"feed": "eskomsepush", "area": "eskde-10", "url": server.url}
    site = load_site(write_farm(tmp_path, grid={"outages": feed}))
    told = [fetched(site, "2026-06-01")[1].warnings[0] for _ in range(19)]
    assert len(server.calls) == 50
    assert "not asked until 00:00 UTC" in told[-1]


def test_a_token_that_cannot_be_one_is_neither_sent_nor_shown(server, tmp_path, monkeypatch):
    monkeypatch.setenv("ENTSOE_TOKEN", "s3cret\nmore")
    _, news = fetched(priced(tmp_path, server, ENTSOE), "2026-06-01")
    assert server.calls == []
    assert "ENTSOE_TOKEN holds" in news.warnings[0]
    assert "s3cret" not in str(news)


def test_the_offline_switch_bars_all_but_loopback(monkeypatch):
    urls = (
        "https://prices.example",
        "http://127.0.0.1.example",
        "http://127.0.0.1:1",
        "http://[::1]",
    )
    assert [client.is_barred(url) for url in urls] == [True, True, False, False]
    monkeypatch.setenv("HEADRACE_OFFLINE", "0")
    assert not client.is_barred(urls[0])


def test_a_damaged_file_is_passed_over_and_fetched_again(server, tmp_path):
    site, server.answer = priced(tmp_path, server, ENTSOE), GOOD
    fetched(site, "2026-06-01")
    for path in tmp_path.glob("cache/feeds/**/*.*"):
        path.write_bytes(path.read_bytes()[:20])
    server.answer = 500, ""
    assert "No reply is kept" in fetched(site, "2026-06-01")[1].warnings[0]
    server.answer = GOOD
    assert fetched(site, "2026-06-01")[0].buy_price * 1000 == pytest.approx(DAY)


def test_a_full_disk_leaves_no_half_file_and_the_reply_is_still_used(server, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    server.answer = GOOD
    given, news = fetched(priced(tmp_path, server, ENTSOE), "2026-06-01")
    assert given.buy_price * 1000 == pytest.approx(DAY)
    assert "No space left" in news.warnings[0]
    assert list(tmp_path.glob("cache/feeds/*/*")) == []


def test_replies_are_thinned_and_pruned(server, tmp_path, monkeypatch):
    site = priced(tmp_path, server, CHARTS)
    folder = ReplyCache(feeds_of(site)[0]).folder

    def files_after(hours, per_mwh):
        set_clock(monkeypatch, at("2026-06-01") + 3600 * hours)
        server.answer = energy_charts(JUNE, per_mwh)
        fetched(site, "2026-06-01")
        return len(list(folder.iterdir()))

    assert [files_after(hours, DAY) for hours in (0, 1, 5, 6)] == [1, 1, 1, 2]
    assert files_after(7, [None, *DAY[1:]]) == 3  # it lacks a value that the last one has
    monkeypatch.setattr(cache, "MOST_REPLIES", 3)
    assert files_after(24, DAY) == 3
    assert files_after(24 * 402, DAY) == 1


def test_a_reply_stamped_by_a_wrong_clock_does_not_win_for_ever(server, tmp_path, monkeypatch):
    site = load_site(write_sunny(tmp_path, server))
    for now, w_m2 in (("2036-06-01", 100), ("2026-06-01", 500)):
        set_clock(monkeypatch, now)
        server.answer = open_meteo(at("2026-06-01"), shortwave_radiation=("W/m²", [w_m2] * 25))
        assert fetched(site, "2026-06-01")[0].available_kw == pytest.approx(w_m2 / 1000)


def test_a_site_with_no_feed_opens_no_socket_and_loads_no_feed(tmp_path):
    script = (
        "import sys; from headrace.cli import main; used = []\n"
        "sys.addaudithook(lambda event, _: event.startswith('socket.') and used.append(event))\n"
        "assert main(['plan-day', 'site.toml']) == 0\n"
        "print(used, [name for name in sys.modules if 'read.feeds' in name or 'urllib3' in name])"
    )
    write_farm(tmp_path)
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "[] []"
