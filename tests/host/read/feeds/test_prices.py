"""Each price service's replies end up in the right slots."""

import json
import re

import numpy as np
import pytest

from support import services
from support.feed_sites import CHARTS, ENTSOE, OCTOPUS, fetched, priced, set_clock, write_priced
from support.paths import shared_file
from support.plans import plan_day
from support.services import TOKEN, Server, at, energy_charts, entsoe, entsoe_series, octopus

server = services.server
JUNE = at("2026-06-01T00:00+02:00")


def real(name):
    return shared_file(f"data/replies/{name}").read_bytes()


def test_the_real_energy_charts_reply(server, tmp_path):
    server.answer = real("energy-charts.json")
    site = priced(tmp_path, server, CHARTS | {"zone": "de_lu", "scale": 1.19, "offset": 0.2})
    given, news = fetched(site, "2024-12-10", 2)
    per_mwh = np.array(json.loads(server.answer)["price"])
    assert given.buy_price == pytest.approx(per_mwh / 1000 * 1.19 + 0.2)
    assert server.calls[0].path == "/price"
    assert server.calls[0].query == {"bzn": "DE-LU", "start": "2024-11-18", "end": "2024-12-14"}
    assert "Bundesnetzagentur | SMARD.de" in news.notes[-1]


def test_fees_by_the_hour_are_added_to_published_and_to_forecast_prices(server, tmp_path):
    server.answer = energy_charts(JUNE, [100] * 24)
    site = priced(tmp_path, server, CHARTS | {"scale": 2, "offset": [0.1] * 12 + [0.3] * 12})
    given, _ = fetched(site, "2026-06-01", 2)
    assert given.buy_price == pytest.approx(([0.3] * 12 + [0.5] * 12) * 2)


def test_the_real_entsoe_reply(server, tmp_path):
    server.answer = real("entsoe.xml")
    points = re.findall(r"<position>(\d+)<.*?amount>([\d.]+)<", server.answer.decode(), re.S)
    given, _ = fetched(priced(tmp_path, server, ENTSOE), "2024-10-08")
    assert given.buy_price * 1000 == pytest.approx([float(price) for _, price in points])
    query = server.calls[0].query
    assert (query["securityToken"], query["in_Domain"]) == (TOKEN, "10YBE----------2")


def test_the_real_octopus_reply_is_negative_and_in_pounds(server, tmp_path):
    server.answer = real("octopus.json")
    site = priced(tmp_path, server, OCTOPUS, timezone="Europe/London", step_minutes=30)
    given, _ = fetched(site, "2020-05-23")
    pence = [each["value_inc_vat"] for each in json.loads(server.answer)["results"]]
    assert given.buy_price[2:13] * 100 == pytest.approx(pence[::-1])  # 00:00 UTC is 01:00 there
    assert given.buy_price[12] == pytest.approx(-0.05817)
    assert (np.delete(given.buy_price, range(2, 13)) > 0).all()
    assert "/AGILE-24-10-01/electricity-tariffs/E-1R-AGILE-24-10-01-C/" in server.calls[0].path


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
@pytest.mark.parametrize(
    ("feed", "minutes", "reply"),
    [
        (CHARTS, 60, energy_charts),
        (CHARTS, 15, lambda start_s, prices: energy_charts(start_s, prices, 900)),
        (ENTSOE, 15, lambda start_s, prices: entsoe(entsoe_series(start_s, prices, 15))),
        (OCTOPUS, 30, lambda start_s, prices: octopus(start_s, [each / 10 for each in prices])),
    ],
)
def test_days_when_the_clocks_change(server, tmp_path, day, hours, feed, minutes, reply):
    per_mwh = [n // 3 * 7.0 - 30 for n in range(hours * 60 // minutes)]  # repeats and negatives
    server.answer = reply(at(f"{day}T00:00+0{1 + (hours == 25)}:00"), per_mwh)
    quarters = np.repeat(per_mwh, minutes // 15) / 1000
    for step in (15, 60):
        given, news = fetched(priced(tmp_path, server, feed, step_minutes=step), day)
        assert given.buy_price == pytest.approx(quarters.reshape(-1, step // 15).mean(axis=1))
        assert not news.warnings
        assert "forecast" not in " ".join(news.notes)


def test_energy_charts_changes_its_step_and_leaves_gaps(server, tmp_path, capsys):
    minutes = [0, 60, 120, 135, 150, 180, 195, 210]  # 02:45 is missing, and 03:15 is null
    server.answer = energy_charts(JUNE, [10, 20, 30, 40, 50, 60, None, 80])
    server.answer["unix_seconds"] = [JUNE + 60 * each for each in minutes]
    path = write_priced(tmp_path, server, CHARTS, step_minutes=15)
    _, rows = plan_day(capsys, path, tmp_path, "--start", "2026-06-01")
    known = [None if row["price_is_forecast"] else row["buy_price"] for row in rows[:16]]
    assert known == [*[0.01] * 4, *[0.02] * 4, 0.03, 0.04, 0.05, None, 0.06, None, 0.08, None]


@pytest.mark.parametrize("order", [1, -1])
def test_entsoe_keeps_the_first_auction_and_its_finer_resolution(server, tmp_path, order):
    series = [
        entsoe_series(JUNE, range(24), auction=1),
        entsoe_series(JUNE, [999] * 192, 15, auction=2),
        entsoe_series(JUNE + 86_400, [500] * 24),
        entsoe_series(JUNE + 86_400, range(96), 15),
    ]
    server.answer = entsoe(*series[::order])
    given, _ = fetched(priced(tmp_path, server, ENTSOE, step_minutes=15), "2026-06-01", 2)
    assert given.buy_price * 1000 == pytest.approx([*np.repeat(range(24), 4), *range(96)])


def test_entsoe_holds_its_last_price_to_the_periods_end_and_no_further(server, tmp_path):
    stray = "<Point><position>25</position><price.amount>999</price.amount></Point></Period>"
    server.answer = entsoe(entsoe_series(JUNE, [50] + [70] * 23).replace("</Period>", stray))
    given, _ = fetched(priced(tmp_path, server, ENTSOE), "2026-06-01", 2)
    assert given.buy_price * 1000 == pytest.approx(([50] + [70] * 23) * 2)


def test_entsoe_fills_nothing_forward_in_a_curve_of_fixed_blocks(server, tmp_path):
    server.answer = entsoe(entsoe_series(JUNE, [50] * 5 + [None] + [70] * 18, curve="A01"))
    _, news = fetched(priced(tmp_path, server, ENTSOE), "2026-06-01")
    assert "from 01 Jun 05:00 to 01 Jun 06:00" in " ".join(news.notes)


@pytest.mark.parametrize("host", ["{url}", "https://api.octopus.energy", ""])
def test_octopus_is_followed_through_its_pages_on_the_mirror(server, tmp_path, host):
    def page(call):
        number = int(call.query.get("page", 1))
        link = f"{host.format(url=server.url)}{call.path}?page={number + 1}" if number < 3 else None
        first = 48 - 16 * number
        return octopus(JUNE + 1800 * first, range(first, first + 16), link)

    server.answer = page
    given, news = fetched(priced(tmp_path, server, OCTOPUS, step_minutes=30), "2026-06-01")
    assert given.buy_price * 100 == pytest.approx(range(48))
    assert (len(server.calls), news.warnings) == (3, [])


def test_a_next_page_on_another_host_is_not_followed(server, tmp_path):
    with Server() as other:
        server.answer = octopus(JUNE, [12.0] * 48, f"{other.url}/page2")
        given, news = fetched(priced(tmp_path, server, OCTOPUS), "2026-06-01")
        assert other.calls == []
    assert given.buy_price == pytest.approx(0.12)
    assert "another host" in news.warnings[0]


@pytest.mark.parametrize(("link", "calls"), [("?page={}", 20), ("?page=2", 2)])
def test_pages_without_end_are_cut_off(server, tmp_path, link, calls):
    server.answer = lambda _: octopus(JUNE, [12.0] * 48, link.format(len(server.calls) + 1))
    _, news = fetched(priced(tmp_path, server, OCTOPUS), "2026-06-01")
    assert len(server.calls) == calls
    assert "without end" in news.warnings[0]


def test_an_octopus_rate_with_no_end_and_two_ways_to_pay(server, tmp_path):
    rate = {"valid_from": "2021-04-01T00:00:00Z", "valid_to": None}
    server.answer = {
        "results": [
            rate | {"value_inc_vat": 24.5, "payment_method": "DIRECT_DEBIT"},
            rate | {"value_inc_vat": 26.0, "payment_method": "NON_DIRECT_DEBIT"},
        ]
    }
    given, _ = fetched(priced(tmp_path, server, OCTOPUS), "2026-06-01")
    assert given.buy_price == pytest.approx(0.245)


def test_buying_and_selling_share_one_call(server, tmp_path):
    server.answer = energy_charts(JUNE, range(24))
    sell = CHARTS | {"url": server.url, "offset": -0.01}
    site = priced(tmp_path, server, CHARTS | {"offset": 0.2}, grid={"sell_price": sell})
    given, _ = fetched(site, "2026-06-01")
    assert given.buy_price - given.sell_price == pytest.approx(0.21)
    assert len(server.calls) == 1


def test_a_long_past_is_asked_for_month_by_month_and_only_once(server, tmp_path, monkeypatch):
    def month(call):
        start_s, end_s = (at(call.query[f"period{e}"][:8]) for e in ("Start", "End"))
        return entsoe(entsoe_series(start_s, [80] * ((end_s - start_s) // 3600)))

    set_clock(monkeypatch, "2026-12-01")
    server.answer = month
    site = priced(tmp_path, server, ENTSOE)
    given, _ = fetched(site, "2026-03-01", 90)
    assert given.buy_price == pytest.approx(0.08)
    assert len(server.calls) == 4
    assert "was not asked. The kept reply of 2026-12-01" in fetched(site, "2026-04-01")[1].notes[0]
    assert len(server.calls) == 4


def test_prices_in_another_currency_are_pointed_out(server, tmp_path):
    server.answer = energy_charts(JUNE, range(24))
    warnings = [
        fetched(priced(tmp_path, server, CHARTS | keys, currency=currency), "2026-06-01")[
            1
        ].warnings
        for currency, keys in (("SEK", {}), ("SEK", {"scale": 11.0}), ("€", {}))
    ]
    assert "gives EUR, but the site's currency is SEK" in warnings[0][0]
    assert warnings[1:] == [[], []]
