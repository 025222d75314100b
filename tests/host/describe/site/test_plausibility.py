"""Slips in a site file get a warning that names the key and the cause; sound sites get none."""

import json
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from headrace.cli import main
from headrace.common.errors import InputError
from headrace.common.timeline import Timeline
from headrace.describe import by_slot
from headrace.describe.by_slot.sun import daylight
from headrace.describe.examples import example_names, example_path
from headrace.describe.site import load_site
from headrace.forecast.input_warnings import site_doubts
from support.datafiles import moments
from support.paths import ROOT
from support.sites import steady_source, write_site

HOME = {
    "timezone": "Africa/Johannesburg",
    "load": {"power_kw": 2},
    "source": steady_source(1.5),
    "storage": {"kind": "battery", "capacity_kwh": 10, "charge_kw": 3, "discharge_kw": 3},
    "grid": {"buy_price": 2.5, "sell_price": 0.9},
    "diesel": {"rated_kw": 8, "fuel_curve": [0, 0.246, 0.65], "fuel_price": 23},
}
SUN = [0] * 6 + [100, 300, 500, 700, 800, 900, 900, 800, 700, 500, 300, 100] + [0] * 6
RIVER = {"kind": "hydrokinetic", "rated_kw": 3, "rated_speed_m_s": 1.4}
DAM = {"kind": "pumped_hydro", "capacity_kwh": None, "head_m": 20}


def pv(irradiance, **keys):
    return [{"kind": "pv", "rated_kw": 5, "irradiance_w_m2": irradiance, **keys}]


def doubts(folder, **changes):
    return site_doubts(load_site(write_site(folder, HOME, **changes)))


@pytest.mark.parametrize(
    ("changes", "key", "cause"),
    [
        ({"source": steady_source(1500)}, "source[1].power_kw", "in W? Then it should be 1.5"),
        ({"source": pv(SUN, rated_kw=450, count=8)}, "source[1].rated_kw", "in W"),
        ({"load": {"power_kw": {"profile": "residential", "daily_kwh": 24_000}}}, "load", "in Wh"),
        ({"load": {"power_kw": 0.002}}, "load.power_kw", "in MW"),
        ({"storage": {"charge_kw": 3000}}, "storage.charge_kw", "in W"),
        ({"diesel": {"rated_kw": 8000}}, "diesel.rated_kw", "in W"),
        ({"grid": {"import_limit_kw": 13_800}}, "grid.import_limit_kw", "in W"),
        ({"storage": {"capacity_kwh": 10_240}}, "storage.capacity_kwh", "142 days to fill"),
        ({"storage": {"capacity_kwh": 0.01}}, "storage.capacity_kwh", "12 s to fill"),
        ({"storage": DAM | {"volume_m3": 200_000}}, "storage.capacity_kwh", "litres"),
        ({"storage": {"loss_per_hour": 0.2}}, "storage.loss_per_hour", "write 0.002"),
        ({"storage": {"charge_efficiency": 0.1}}, "storage.charge_efficiency", "write 0.9"),
        ({"diesel": {"fuel_curve": [0.246, 0.0815, 0.4333]}}, "diesel.fuel_curve", "2.1 L a kWh"),
        ({"diesel": {"fuel_curve": [0, 0.065, 0.17]}}, "diesel.fuel_curve", "gallons"),
        ({"diesel": {"fuel_price": 2300}}, "diesel.fuel_price", "cents"),
        ({"grid": {"buy_price": 250, "sell_price": None}, "diesel": None}, "grid.buy", "cents"),
        ({"currency": "XYZ", "grid": {"sell_price": 190}}, "grid.sell_price", "cents"),
        ({"currency": "XYZ", "grid": {"buy_price": [2] * 23 + [329]}}, "grid.buy_price", "cents"),
        ({"storage": {"wear_cost_per_kwh": 50}}, "storage.wear_cost_per_kwh", "cents"),
        ({"grid": {"buy_price": 0.0025}}, "grid.buy_price", "per Wh"),
        ({"source": [RIVER | {"water_speed_m_s": 130}]}, "source[1].water_speed_m_s", "cm/s"),
        ({"source": pv(SUN, temperature_c=77)}, "source[1].temperature_c", "°F"),
        ({"source": pv(5.5), "latitude_deg": -26}, "source[1].irradiance", "kWh/m² a day"),
        ({"source": pv(1000), "latitude_deg": -26}, "source[1].irradiance", "peak at noon"),
        ({"source": pv(SUN[8:] + SUN[:8])}, "source[1].irradiance", "about 4:00"),
        ({"source": pv(250)}, "source[1].irradiance", "latitude -26°"),
        ({"load": {"power_kw": [0, 5, 1, 8] * 12}}, "load.power_kw", "Write 0.5, not 0,5"),
    ],
)
def test_a_slip_gets_one_warning(tmp_path, changes, key, cause):
    (doubt,) = doubts(tmp_path, **changes)
    assert doubt.startswith(key)
    assert cause in doubt


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"load": {"power_kw": [1] * 14 + [3, 4, 2] + [2] * 20 + [5] * 11}},
        {"load": {"power_kw": 0.3}, "source": steady_source(40)},
        {"source": pv(SUN, rated_kw=0.45, count=400), "load": {"power_kw": 60}},
        {"currency": "NGN", "grid": {"buy_price": 209, "sell_price": 60}, "diesel": None},
        {
            "timezone": "America/Santiago",
            "currency": "$",
            "grid": {"buy_price": 90, "sell_price": 60},
        },
        {"grid": {"buy_price": [-0.1, 0.001, 0.05] + [2.5] * 21}},
        {"storage": DAM | {"volume_m3": 9000}},
    ],
)
def test_an_unusual_plant_gets_none(tmp_path, changes):
    assert doubts(tmp_path, **changes) == []


def test_the_examples_and_cases_raise_only_the_published_fuel_curve():
    cases = (ROOT / "tests/host/cases").glob("*.toml")
    for path in [*map(example_path, example_names()), *cases]:
        found = [doubt.split()[0] for doubt in site_doubts(load_site(path))]
        assert found == ["diesel.fuel_curve"] * path.name.startswith("hydro-diesel"), path


def test_a_tariff_file_in_cents(tmp_path):
    tariff = '[[season]]\nbuy = { flat = 329 }\nweekday = { flat = ["00h00-24h00"] }\n'
    (tmp_path / "city.toml").write_text(tariff)
    grid = {"tariff": "city.toml", "buy_price": None, "sell_price": None}
    (doubt,) = doubts(tmp_path, grid=grid, currency="R")
    assert doubt.startswith("grid.tariff's buy.flat comes to 329 R a kWh")


def test_a_plan_shows_the_doubts_and_is_blind_to_an_impossible_row(tmp_path, capsys):
    rows = [
        f"{at},{2**31 - 1 if n == 27 else 1500}" for n, at in enumerate(moments("2026-05-28", 96))
    ]
    (tmp_path / "river.csv").write_text("\n".join(["time,Power (W)", *rows]))
    site = write_site(
        tmp_path,
        HOME,
        source=steady_source({"file": "river.csv"}),
        diesel=None,
        storage=None,
        grid={"buy_price": 250, "sell_price": None},
    )
    assert (
        main(["plan-day", str(site), "--start", "2026-06-01", "--out", str(tmp_path), "--json"])
        == 0
    )
    facts = json.loads(capsys.readouterr().out)
    assert facts["cost"] == pytest.approx(0.5 * 24 * 250)
    warnings = " ".join(facts["warnings"])
    assert "in cents" in warnings
    assert "river.csv: Row 29 gives 2,147,483,647 W" in warnings


@pytest.mark.parametrize("command", ["simulate --start 2026-06-01 --days 1", "size --no-confirm"])
def test_the_studies_show_the_doubts(tmp_path, capsys, command):
    part = {"name": "Turbine", "sets": "source", "capital": 100}
    site = write_site(
        tmp_path,
        HOME,
        source=steady_source(1500),
        diesel=None,
        storage=None,
        step_minutes=60,
        economics={"part": [part]},
    )
    name, *flags = command.split()
    assert main([name, str(site), *flags, "--out", str(tmp_path)]) == 0
    assert "warning: source[1].power_kw is 1,500 kW" in "".join(capsys.readouterr())


@pytest.mark.parametrize("form", ["number", "flat list", "monthly", "daily file"])
def test_a_mean_irradiance_keeps_its_energy_and_leaves_the_night_dark(tmp_path, form):
    rows = [f"{at:%Y-%m-%d},6" for at in moments("2026-06-20", 3, 1440)]
    (tmp_path / "sun.csv").write_text("\n".join(["day,kWh/m2/day", *rows]))
    spec = {"number": 250, "monthly": {"monthly": [250] * 12}, "daily file": {"file": "sun.csv"}}
    spec["flat list"] = [250] * 24
    site = load_site(write_site(tmp_path, HOME, source=pv(spec[form]), latitude_deg=-26))
    power_kw = by_slot.available_kw(site, Timeline.of_days(date(2026, 6, 21), 1, 3600, site.zone))
    assert power_kw.sum() == pytest.approx(5 * 6)
    assert np.flatnonzero(power_kw > 1e-9).tolist() == list(range(6, 18))  # 06:58 to 17:22


def test_a_mean_irradiance_in_a_zone_with_no_city_needs_a_latitude(tmp_path):
    site = load_site(write_site(tmp_path, HOME, source=pv(250), timezone="UTC"))
    with pytest.raises(InputError, match="add latitude_deg"):
        by_slot.available_kw(site, Timeline(0, 3600, 24, site.zone))


@pytest.mark.parametrize(
    ("zone", "place"), [("Europe/Oslo", (59.9, 10.8)), ("Pacific/Auckland", (-41.3, 174.8))]
)
@pytest.mark.parametrize("day", [date(2026, 2, 20), date(2026, 6, 21), date(2026, 11, 3)])
def test_the_suns_path_agrees_with_pvlib(zone, place, day):
    solarposition = pytest.importorskip("pvlib.solarposition")
    timeline = Timeline.of_days(day, 1, 600, ZoneInfo(zone))
    middles = (timeline.edges_unix_s[:-1] + 300).astype("M8[s]")
    height = np.cos(np.radians(solarposition.get_solarposition(middles, *place)["zenith"])).clip(0)
    expected = (height / height.mean()).to_numpy()
    assert daylight(timeline, *place) == pytest.approx(expected, abs=0.05 * expected.max())


@pytest.mark.parametrize(
    "line",
    [
        "power_kw = [" + "0,5, " * 12 + "1,5, " * 12 + "]",
        "power_kw = [\n" + "0,25, 1, 2,5,  # [a note]\n" * 8 + "]",
        "power_kw = { monthly = [2,5, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3] }",
        "power_kw = [0,5; 0,5]",
        'power_kw = { profile = "residential", daily_kwh = 24,5 }',
    ],
)
def test_decimal_commas_are_refused_by_name(tmp_path, line):
    (tmp_path / "site.toml").write_text(f'timezone = "UTC"\n[load]\n{line}\n[grid]\nbuy_price = 1')
    with pytest.raises(InputError, match=r"power_kw|monthly") as refusal:
        load_site(tmp_path)
    assert "decimal" in str(refusal.value).replace(str(tmp_path), "")


@pytest.mark.parametrize("clock", ["18h30", "18H30", "18.30", "6:30 pm", "18:30:00"])
def test_spellings_of_a_time(tmp_path, clock):
    outages = [
        {"start": clock, "end": "20h"},
        {"start": f"2026-06-01 {clock}", "end": "2026-06-01 24h00"},
    ]
    daily, once = load_site(write_site(tmp_path, HOME, grid={"outages": outages})).grid.outages
    assert [str(each) for each in (daily.start, daily.end, once.start, once.end)] == [
        "18:30:00",
        "20:00:00",
        "2026-06-01 18:30:00",
        "2026-06-02 00:00:00",
    ]
