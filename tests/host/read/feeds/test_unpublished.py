"""Prices that are not out yet are forecast and marked, and a simulation sees none early."""

import json

import numpy as np
import pytest
from msgspec.structs import replace

from headrace.cli import main
from headrace.describe.by_slot import from_feeds
from headrace.study.simulation import simulate
from support import services
from support.feed_sites import CHARTS, OCTOPUS, day_of, fetched, priced, set_clock, write_priced
from support.plans import plan_day
from support.services import at, energy_charts, entsoe_refusal, octopus, own_cache

server = services.server
JUNE = at("2026-06-01T00:00+02:00")  # a Monday
DAY = [40.0] * 6 + [150.0] * 3 + [70.0] * 8 + [200.0] * 3 + [60.0] * 4


def test_tomorrow_is_forecast_marked_and_replaced_once_it_is_out(
    server, tmp_path, capsys, monkeypatch
):
    path, flags = write_priced(tmp_path, server, CHARTS), ("--start", "2026-06-03", "--days", 2)
    set_clock(monkeypatch, "2026-06-03T12:58+02:00")
    server.answer = energy_charts(JUNE, DAY * 3)
    result, rows = plan_day(capsys, path, tmp_path, *flags)
    assert [row["price_is_forecast"] for row in rows] == [0] * 24 + [1] * 24
    assert [row["buy_price"] * 1000 for row in rows] == pytest.approx(DAY * 2)
    told = "04 Jun 00:00 to 05 Jun 00:00, so it is forecast from recent days, up to 2026-06-03."
    assert told in " ".join(result["notes"])
    assert result["warnings"] == []

    set_clock(monkeypatch, "2026-06-03T13:01+02:00")
    server.answer = energy_charts(JUNE, DAY * 3 + [-5.0] * 24)
    _, rows = plan_day(capsys, path, tmp_path, *flags)
    assert [(row["price_is_forecast"], row["buy_price"]) for row in rows[24:]] == [(0, -0.005)] * 24


def test_a_weekend_is_forecast_from_weekends_by_the_local_clock(server, tmp_path):
    week = DAY * 5 + [each / 4 for each in DAY] * 2
    server.answer = energy_charts(at("2026-10-05T00:00+02:00"), (week * 3)[: 19 * 24])
    given, _ = fetched(priced(tmp_path, server, CHARTS), "2026-10-25", 2)  # 25 hours, then Monday
    sunday, monday = given.buy_price[:25], given.buy_price[25:]
    assert (sunday.argmax(), monday.argmax()) == (18, 17)
    assert sunday.mean() < 0.6 * monday.mean()


@pytest.mark.parametrize("recent", [0.0, -20.0])
def test_a_forecast_price_is_never_zero(server, tmp_path, recent):
    server.answer = energy_charts(JUNE, [recent] * 72)
    given, _ = fetched(priced(tmp_path, server, CHARTS), "2026-06-04", 9)
    assert (given.buy_price > 0).all()


def test_with_no_price_at_all_the_fallback_or_a_flat_price_stands_in(server, tmp_path):
    given, news = fetched(priced(tmp_path, server, CHARTS | {"offset": 0.2}), "2026-06-01")
    assert given.buy_price == pytest.approx(0.3)
    assert "a flat 0.3 a kWh" in news.notes[0]
    feed = CHARTS | {"offset": 0.2, "fallback": DAY}
    assert fetched(priced(tmp_path, server, feed), "2026-06-01")[0].buy_price.tolist() == DAY


@pytest.mark.parametrize("status", [200, 400])
def test_no_data_for_a_day_to_come_is_no_failure(server, tmp_path, monkeypatch, status):
    site = priced(tmp_path, server, {"feed": "entsoe", "zone": "DE-LU"})
    set_clock(monkeypatch, "2026-06-01T09:00")
    server.answer = services.entsoe(services.entsoe_series(at("2026-05-01"), [50] * 24 * 32))
    fetched(site, "2026-06-01")
    server.answer = status, entsoe_refusal("No matching data found for Data item Day-ahead Prices")
    _, news = fetched(site, "2026-06-02")
    assert (len(server.calls), news.warnings) == (2, [])


@pytest.mark.parametrize(
    ("feed", "reply", "out"),
    [
        (CHARTS, energy_charts(JUNE, DAY * 3), "2026-06-02T13:00+02:00"),
        (OCTOPUS, octopus(JUNE, DAY * 6), "2026-06-02T16:00+01:00"),
    ],
)
def test_a_price_fetched_late_counts_from_when_it_was_published(server, tmp_path, feed, reply, out):
    server.answer = reply
    site = priced(tmp_path, server, feed)
    timeline = fetched(site, "2026-06-01", 3)[0].timeline
    forecast_hours = [
        from_feeds.forecast_prices(replace(site, known_at_unix_s=at(out) + late_s), timeline).sum()
        for late_s in (-1, 0)
    ]
    assert forecast_hours == [24, 0]


@pytest.mark.parametrize("controller", ["curves", "follow"])
def test_a_simulation_acts_on_a_price_only_once_it_is_out(
    server, tmp_path, monkeypatch, controller
):
    """A flat day, and then one that is either the same or very dear."""
    store = {"final_level": None, "initial_level": 0.1}
    site, levels = priced(tmp_path, server, CHARTS, storage=store), []
    for name, per_mwh in (("same", 100.0), ("dear", 900.0)):
        own_cache(monkeypatch, tmp_path / name)
        server.answer = energy_charts(JUNE, [100.0] * 48 + [100.0] * 8 + [per_mwh] * 16)
        fetched(site, "2026-06-01", 3)
        levels.append(simulate(site, day_of(site, "2026-06-02", 2), controller).dispatch.level)
    assert np.array_equal(levels[0][:24], levels[1][:24])
    assert levels[1][31] > levels[0][31] + 0.5


def test_simulate_fetches_past_prices_and_then_needs_no_server(server, tmp_path, capsys):
    server.answer = energy_charts(JUNE, DAY * 2)
    words = ["simulate", str(write_priced(tmp_path, server, CHARTS)), "--start", "2026-06-02"]
    words += ["--days", "1", "--out", str(tmp_path), "--json", "--report"]
    assert main(words) == 0
    first = json.loads(capsys.readouterr().out)
    server.go_away()
    assert main(words) == 0
    assert json.loads(capsys.readouterr().out)["cost"] == first["cost"]
    assert first["baseline_cost"] == pytest.approx(2 * sum(DAY) / 1000)
    assert "from the test" in (tmp_path / "report.html").read_text("utf-8")
