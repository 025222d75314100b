"""A rate limit, one bad value or one failed call must not cost the rest."""

import numpy as np
import pytest

from headrace.describe.by_slot.feed_updates import require_records
from headrace.describe.site import load_site
from support import services
from support.feed_sites import (
    CHARTS,
    ENTSOE,
    OCTOPUS,
    day_of,
    fetched,
    priced,
    set_clock,
    write_sunny,
)
from support.plans import farm
from support.services import TOKEN, at, energy_charts, octopus, open_meteo

server = services.server
JUNE = at("2026-06-01T00:00+02:00")


def test_a_study_waits_for_a_rate_limit_and_says_how_far_it_is(server, tmp_path, capsys):
    def limited(call):
        if len(server.calls) in (2, 4):
            return 429, "", {"Retry-After": 1}
        first_s, last_s = (at(call.query[key]) for key in ("start", "end"))
        return energy_charts(first_s, [50.0] * ((last_s - first_s) // 3600))

    site, server.answer = priced(tmp_path, server, CHARTS), limited
    require_records(site, day_of(site, "2025-01-01", 90))
    assert "Waiting 1 s, with 2 of 4 parts fetched." in capsys.readouterr().err
    assert len(server.calls) == 6


def test_no_data_in_plain_text_is_no_nonsense(server, tmp_path):
    server.answer = "no content available"
    warning = fetched(priced(tmp_path, server, CHARTS), "2026-06-01")[1].warnings[0]
    assert "has no values for that time" in warning


def test_one_impossible_hour_is_left_out_alone(server, tmp_path, monkeypatch):
    set_clock(monkeypatch, "2026-06-01T00:00")
    start_s, hours = at("2026-05-11"), 24 * 23
    server.answer = open_meteo(
        start_s, shortwave_radiation=("W/m²", [500] * 5 + [9999] + [500] * hours)
    )
    given, news = fetched(load_site(write_sunny(tmp_path, server)), "2026-06-01")
    assert given.available_kw.min() > 0.4
    assert news.warnings == ["Open-Meteo sent an impossible value of 9999 W/m2, which is left out."]


@pytest.mark.parametrize(
    ("product", "standard"),
    [
        (
            "E-2R-VAR-22-11-01-C",
            (400, {"detail": "This tariff has day and night rates, not standard."}),
        ),
        ("VAR-22-11-01", {"results": []}),
    ],
)
def test_a_tariff_with_day_and_night_rates_is_named_as_such(server, tmp_path, product, standard):
    replies = {"standard": standard, "day": octopus(JUNE, [30]), "night": octopus(JUNE, [12])}
    server.answer = lambda call: replies[call.path.split("/")[-2].partition("-")[0]]
    _, news = fetched(priced(tmp_path, server, OCTOPUS | {"product": product}), "2026-06-01")
    assert "only a day rate of 0.3 and a night rate of 0.12" in news.warnings[0]
    tariff = product if product.startswith("E-") else f"E-1R-{product}-C"
    assert server.calls[0].path.startswith(
        f"/v1/products/VAR-22-11-01/electricity-tariffs/{tariff}/"
    )


def test_the_pages_before_a_failed_one_are_kept(server, tmp_path):
    first = octopus(JUNE, [20] * 48, f"{server.url}/next?page=2")
    server.answer = lambda call: (500, "") if call.path == "/next" else first
    given, news = fetched(priced(tmp_path, server, OCTOPUS), "2026-06-01")
    assert given.buy_price == pytest.approx(0.2)
    assert "after page 1" in news.warnings[0]


def outages(server, tmp_path, area="eskde-10"):
    site = farm(
        tmp_path, grid={"outages": {"feed": "eskomsepush", "area": area, "url": server.url}}
    )
    given, news = fetched(site, "2026-06-01")
    return np.flatnonzero(given.import_limit_kw == 0).tolist(), " ".join(news.warnings)


def test_events_and_load_reduction_count_though_the_stage_cannot_be_had(
    server, tmp_path, monkeypatch
):
    set_clock(monkeypatch, "2026-06-01T03:00+02:00")
    event = {"start": "2026-06-01T08:00+02:00", "end": "2026-06-01T10:00+02:00"}
    block = {"name": "Load Reduction", "slots": [{"start": "17:00", "end": "19:00"}]}
    schedule = {
        "events": [event],
        "schedule": {"days": [{"date": "2026-06-01", "schedule": [block]}]},
    }
    server.answer = lambda call: (500, "") if call.path.endswith("status") else schedule
    hours, said = outages(server, tmp_path)
    assert hours == [8, 9, 17, 18]
    assert "is down (HTTP 500) after it had given its events" in said


def test_an_id_of_the_old_version_gets_a_hint(server, tmp_path):
    server.answer = 400, ""
    assert "version 2" in outages(server, tmp_path, "eskde-10-fourwaysext10")[1]


@pytest.mark.parametrize("slash", ["\\/", "\\u002F", "%2f", "&#47;"])
def test_a_token_is_hidden_however_it_is_escaped(server, tmp_path, slash):
    server.answer = 401, f'{{"error": "bad token {TOKEN.replace("/", slash)}"}}'
    warning = fetched(priced(tmp_path, server, ENTSOE), "2026-06-01")[1].warnings[0]
    assert "bad token ***" in warning
