"""Open-Meteo is asked the right question, and its reply is put in the right hours."""

import json

import numpy as np
import pytest

from headrace.describe.site import load_site
from headrace.describe.site.feeds import feeds_of
from support import services
from support.feed_sites import METEO, POSITION, fetched, write_sunny
from support.paths import shared_file
from support.plans import farm, plan_day
from support.services import TOKEN, at, open_meteo

server = services.server
JUNE = at("2026-06-01")


@pytest.fixture
def real(server):
    server.answer = shared_file("data/replies/open-meteo.json").read_bytes()
    return {name: np.array(each) for name, each in json.loads(server.answer)["hourly"].items()}


def wind(server, **keys):
    """1 kW for each m/s."""
    speed = METEO | {"url": server.url}
    return [{"kind": "wind", "wind_speed_m_s": speed, "power_table": [[0, 0], [25, 25]], **keys}]


def test_real_irradiance_is_the_mean_of_the_hour_before_its_stamp(server, real, tmp_path, capsys):
    path = write_sunny(tmp_path, server, timezone="Europe/Berlin", step_minutes=30)
    result, rows = plan_day(capsys, path, tmp_path, "--start", "2026-03-03", "--report")
    expected_kw = np.repeat(real["shortwave_radiation"][25:49], 2) / 1000
    assert [row["available_kw"] for row in rows] == pytest.approx(expected_kw)
    assert result["warnings"] == []
    assert "Open-Meteo.com, under CC BY 4.0" in (tmp_path / "report.html").read_text("utf-8")


def test_real_wind_and_temperature_are_instants(server, real, tmp_path):
    site = farm(tmp_path, **POSITION, timezone="Europe/Berlin", source=wind(server))
    km_h = real["wind_speed_10m"]
    assert fetched(site, "2026-03-02")[0].available_kw == pytest.approx(
        (km_h[:24] + km_h[1:25]) / 2 / 3.6
    )
    pv = {"irradiance_w_m2": [0] * 6 + [1000] * 12 + [0] * 6, "noct_c": 20.0}
    pv["temperature_c"] = METEO | {"url": server.url}
    site = load_site(write_sunny(tmp_path, server, pv=pv, timezone="Europe/Berlin"))
    air_c = (real["temperature_2m"][:24] + real["temperature_2m"][1:25]) / 2
    available_kw = fetched(site, "2026-03-02")[0].available_kw
    assert available_kw[6:18] == pytest.approx(1 - 0.0045 * (air_c[6:18] - 25))


@pytest.mark.parametrize(("azimuth_deg", "theirs"), [(180, "0"), (90, "-90"), (0, "-180")])
def test_the_service_turns_the_sun_to_the_panels(server, tmp_path, azimuth_deg, theirs):
    server.answer = open_meteo(JUNE, global_tilted_irradiance=("W/m²", range(0, 250, 10)))
    site = load_site(write_sunny(tmp_path, server, pv={"tilt_deg": 30, "azimuth_deg": azimuth_deg}))
    assert fetched(site, "2026-06-01")[0].available_kw == pytest.approx(np.arange(1, 25) / 100)
    asked = {"latitude": "50.0", "longitude": "10.0", "tilt": "30", "azimuth": theirs}
    assert asked.items() <= server.calls[0].query.items()


def test_the_wind_comes_from_the_nearest_height_and_is_carried_to_the_hub(server, tmp_path):
    server.answer = open_meteo(JUNE, wind_speed_80m=("m/s", [8.0] * 25))
    site = farm(tmp_path, **POSITION, timezone="UTC", source=wind(server, hub_height_m=50))
    assert fetched(site, "2026-06-01")[0].available_kw == pytest.approx(8 * (50 / 80) ** (1 / 7))


def test_local_stamps_keep_one_offset_across_a_change_of_the_clocks(server, tmp_path):
    server.answer = open_meteo(0, shortwave_radiation=("W/m²", range(30)))
    server.answer["utc_offset_seconds"] = 7200
    server.answer["hourly"]["time"] = [f"2026-10-{25 + n // 24}T{n % 24:02}:00" for n in range(30)]
    site = load_site(write_sunny(tmp_path, server, timezone="Europe/Berlin"))
    assert fetched(site, "2026-10-25")[0].available_kw * 1000 == pytest.approx(range(1, 26))


def test_a_river_is_daily_and_scaled_to_the_stream(server, tmp_path):
    server.answer = {
        "daily_units": {"time": "iso8601", "river_discharge": "m³/s"},
        "daily": {"time": ["2026-06-01", "2026-06-02"], "river_discharge": [100.0, 200.0]},
    }
    source = {
        "kind": "hydrokinetic",
        "discharge_m3_s": METEO | {"url": server.url, "scale": 0.1},
        "speed_table": [[0, 0], [20, 2]],
        "power_table": [[0, 0], [2, 4]],
    }
    site = farm(tmp_path, **POSITION, timezone="UTC", source=[source])
    assert fetched(site, "2026-06-01", 2)[0].available_kw.tolist() == [2] * 24 + [4] * 24
    assert server.calls[0].path == "/v1/flood"
    (feed,) = feeds_of(site)
    assert feed.origin("") == "https://flood-api.open-meteo.com"
    assert feed.origin(TOKEN) == "https://customer-flood-api.open-meteo.com"


def test_a_paid_key_is_sent(server, tmp_path, monkeypatch):
    monkeypatch.setenv("OPEN_METEO_KEY", TOKEN)
    fetched(load_site(write_sunny(tmp_path, server)), "2026-06-01")
    assert server.calls[0].query["apikey"] == TOKEN


def test_a_missing_temperature_does_not_cost_the_sun(server, tmp_path):
    server.answer = open_meteo(JUNE, shortwave_radiation=("W/m²", [800.0] * 25))
    site = load_site(
        write_sunny(tmp_path, server, pv={"temperature_c": METEO | {"url": server.url}})
    )
    given, news = fetched(site, "2026-06-01")
    assert given.available_kw == pytest.approx(0.8 * (1 - 0.0045 * 15))
    assert "no temperature_2m" in news.warnings[0]
