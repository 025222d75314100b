"""Mistakes in a feed's keys, `headrace read`, sizing, and the example."""

import json
import re

import pytest

from headrace.cli import main
from headrace.describe.examples import example_path
from support import services
from support.feed_sites import (
    CHARTS,
    METEO,
    OCTOPUS,
    POSITION,
    set_clock,
    write_priced,
    write_sunny,
)
from support.plans import plan_day, refusal, write_farm
from support.services import at, energy_charts, open_meteo

server = services.server
JUNE = at("2026-06-01T00:00+02:00")
PV = {"kind": "pv", "rated_kw": 1.0, "irradiance_w_m2": METEO}
RIVER = {"kind": "hydrokinetic", "rated_kw": 1.0, "rated_speed_m_s": 2.0, "water_speed_m_s": METEO}


def buying(feed):
    return {"grid": {"buy_price": feed}}


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        (buying({"feed": "entso-e", "zone": "BE"}), "Did you mean 'entsoe'?"),
        (buying({"feed": "entsoe"}), "grid.buy_price.zone: missing"),
        (buying({"feed": "entsoe", "zone": "SE"}), "Choose from: SE1, SE2, SE3, SE4."),
        (buying(CHARTS | {"token": "s3cret"}), "token: unknown key"),
        (buying(CHARTS | {"region": "C"}), "region: is not a key of energy-charts"),
        (buying(CHARTS | {"url": "http://me:s3cret@127.0.0.1"}), "with no password"),
        (buying(CHARTS | {"url": "file:///prices"}), "a scheme and a host"),
        (buying(CHARTS | {"fallback": [1, 2]}), "24, 48 or 96"),
        (buying(CHARTS | {"scale": 0}), "must not be 0"),
        (buying(OCTOPUS | {"product": "../accounts"}), "product: must be"),
        (buying(OCTOPUS | {"region": "I"}), "one of the letters"),
        (buying(METEO), "can only stand in irradiance_w_m2"),
        ({"load": {"power_kw": CHARTS}}, "load.power_kw.feed: energy-charts can only stand in"),
        ({"source": [PV]}, "source[1].irradiance_w_m2: needs the site's position"),
        ({"source": [PV | {"tilt_deg": 30}], **POSITION}, "tilt_deg and azimuth_deg"),
        ({"source": [RIVER], **POSITION}, "discharge_m3_s"),
        ({"source": [PV | {"irradiance_w_m2": 5, "measured_kw": 1}]}, "goes with a weather feed"),
        ({"grid": {"outages": {"feed": "eskomsepush"}}}, "grid.outages.area: missing"),
    ],
)
def test_a_mistake_is_named(tmp_path, capsys, changes, told):
    said = refusal(capsys, "plan-day", write_farm(tmp_path, **changes), "--out", tmp_path)
    assert told in said
    assert "s3cret" not in said


def test_read_shows_a_feed_as_it_shows_a_file(server, tmp_path, capsys):
    server.answer = energy_charts(JUNE, [*range(24), *[100] * 22, None, 100])
    words = ["read", str(write_priced(tmp_path, server, CHARTS | {"scale": 2}))]
    assert main([*words, "--day", "2026-06-01", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["mean"], facts["max"]) == pytest.approx((0.023, 0.046))
    assert (facts["unit"], facts["hours"], facts["step_s"]) == ("per kWh", 24, 3600)
    server.go_away()
    assert main(words) == 0
    text = capsys.readouterr().out
    for expected in (
        "2026-06-01 00:00 to 2026-06-03 00:00",
        "1 open",
        "over 47 h",
        "█",
        "kept reply",
    ):
        assert expected in text
    assert "choose another --day" in refusal(capsys, *words, "--day", "2026-07-01")


def test_read_of_several_feeds_shows_those_that_answer(server, tmp_path, capsys):
    path = write_sunny(tmp_path, server, grid={"buy_price": CHARTS | {"url": server.url}})
    assert main(["read", str(path)]) == 1
    assert "is down" in capsys.readouterr().err
    server.answer = energy_charts(JUNE, range(24))
    assert main(["read", str(path)]) == 0
    assert re.search("Values +grid.buy_price.*warning: Open-Meteo", capsys.readouterr().out, re.S)
    assert "Choose one with --column" in refusal(capsys, "read", path, "--json")
    assert "'grid.buy_price'?" in refusal(capsys, "read", path, "--column", "buy_prize")
    assert "names no feed" in refusal(capsys, "read", write_farm(tmp_path))


def test_sizing_refuses_a_year_of_made_up_prices(server, tmp_path, capsys):
    text = example_path("sizing").read_text("utf-8")
    feed = f'\n[grid]\nbuy_price = {{ feed = "energy-charts", zone = "NL", url = "{server.url}" }}'
    (tmp_path / "site.toml").write_text(text + feed, "utf-8")
    assert "cover 0% of the time" in refusal(capsys, "size", tmp_path, "--out", tmp_path)


def test_the_example_plans_offline_and_follows_its_feeds_when_they_answer(
    server, tmp_path, capsys, monkeypatch
):
    set_clock(monkeypatch, "2026-05-31T18:00")
    example = example_path("dynamic-home")
    result, rows = plan_day(capsys, example, tmp_path)
    assert "HEADRACE_OFFLINE is set" in " ".join(result["notes"])
    assert (rows[76]["buy_price"], rows[76]["price_is_forecast"]) == (0.40, 1)
    assert rows[48]["available_kw"] > 2

    mirrored = example.read_text("utf-8").replace('meteo" }', f'meteo", url = "{server.url}" }}')
    mirrored, count = re.subn("(?m)^feed = .*", rf'\g<0>\nurl = "{server.url}"', mirrored)
    assert mirrored.count("url = ") == count + 1 == 3
    (tmp_path / "site.toml").write_text(mirrored, "utf-8")
    dark = {"global_tilted_irradiance": ("W/m²", [0] * 72), "temperature_2m": ("°C", [9] * 72)}
    prices = energy_charts(JUNE, [300] * 8 + [-100] * 8 + [300] * 80, 900)
    server.answer = lambda call: prices if call.path == "/price" else open_meteo(JUNE, **dark)
    result, rows = plan_day(capsys, tmp_path / "site.toml", tmp_path)
    assert [n for n, row in enumerate(rows) if row["charge_kw"]] == list(range(8, 16))
    assert (rows[48]["available_kw"], result["warnings"]) == (0, [])
