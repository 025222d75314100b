"""Sites with a generator, with units in parallel, with negative prices, and with older profiles."""

import json
import shutil
from datetime import date

import pytest

from headrace.cli import main
from headrace.common.timeline import Timeline
from headrace.describe.examples import example_path
from headrace.describe.site import load_site
from headrace.plan.day import make_plan
from headrace.study.simulation import simulate
from headrace.study.simulation.summary import figures
from headrace.watch.status import describe
from support.boards import Twin, blank_board
from support.inverters import BY_TCP, CURTAILING, LARGE, SELLING, Desk, farm, stored
from support.paths import ROOT
from support.sites import write_site

pytestmark = pytest.mark.slow

FORMATS = ROOT / "tests/formats"
WITH_A_GENERATOR = ["deye-1p", "deye-1p-large", "deye-3p", "victron-gx"]


def days_of(site, days=1):
    return Timeline.of_days(date(2026, 6, 1), days, site.step_s, site.zone)


def lodge(folder, name="deye-1p", level=0.5):
    text = (
        example_path("lodge").read_text().replace("initial_level = 0.5", f"initial_level = {level}")
    )
    link = '\naddress = "127.0.0.1"' * (name in BY_TCP)
    text = text.replace('"deye-1p"', f'"{name}"{link}')
    (folder / "site.toml").write_text(text + 'wifi = { network = "Lodge" }\n' * bool(link))
    return load_site(folder)


def test_the_lodges_plan_burns_fuel_only_in_outages_and_pays_for_it(tmp_path):
    site = lodge(tmp_path)
    site.path.write_text(site.path.read_text().replace("fuel_price = 22.0", "fuel_price = 0.5"))
    site = load_site(tmp_path)
    plan = make_plan(site, days_of(site)).dispatch
    on_grid = plan.conditions.import_limit_kw > 0
    assert (plan.diesel_kw[on_grid].max(), plan.unserved_kw.max()) == (0, 0)
    assert plan.diesel_kw.sum() > 10


@pytest.mark.parametrize("name", WITH_A_GENERATOR)
def test_the_lodge_is_simulated_with_no_load_shed_and_no_alarm(tmp_path, name):
    site = lodge(tmp_path, name)
    run = simulate(site, days_of(site))
    found, done = figures(site, run), run.dispatch
    assert (found["alarms"], found["unserved_kwh"]) == (["announced_outage"], 0)
    assert (found["fuel_litres"] > 1, run.starts["diesel"] <= 3) == (True, True)
    assert done.import_kw[done.conditions.import_limit_kw == 0].max() == 0


def test_the_lodge_runs_into_its_evening_outage_on_the_virtual_board(tmp_path, capsys):
    site = lodge(tmp_path, level=0.24)

    def run(*words):
        assert main([*map(str, words), "--port", virtual.port]) == 0
        return capsys.readouterr().out

    with blank_board(site, "2026-06-01T17:56") as virtual:
        run("flash", site.path)
        virtual.advance(20)
        run("daily", site.path)
        virtual.advance(200)
        before = json.loads(run("status", "--json"))
        virtual.advance(1500)
        facts = json.loads(run("status", "--json"))
        totals = virtual.request("take_totals")
    both_units_kw = make_plan(site, days_of(site)).dispatch.conditions.load_kw[35]
    assert before["readings"]["load_kw"] == pytest.approx(both_units_kw, abs=0.05)
    assert (before["bus"], before["alarms"]) == ("on_grid", [])
    assert (facts["alarms"], facts["fault"]) == (["announced_outage"], None)
    assert (facts["readings"]["diesel_kw"] > 4, facts["readings"]["grid_kw"]) == (True, 0)
    assert (totals["unserved_wh"], totals["diesel_starts"]) == (0, 1)


@pytest.mark.parametrize("name", ["deye-1p", "victron-gx"])
def test_a_generator_is_not_taken_for_the_grid_and_stops_when_that_is_back(tmp_path, name):
    twin = Twin(lodge(tmp_path, name, level=0.22), "2026-06-01T22:15")
    twin.run(600)
    facts = describe(twin.link)
    assert facts["readings"]["diesel_kw"] > 4
    assert (facts["readings"]["grid_kw"], facts["inverter"]["mode"]) == (0, "normal")
    assert facts["bus"] != "on_grid"
    twin.run(1800)
    facts = describe(twin.link)
    assert (facts["bus"], facts["outputs"]["diesel_kw"], facts["alarms"]) == ("on_grid", 0, [])


def test_a_generator_that_gives_nothing_is_found(tmp_path):
    twin = Twin(lodge(tmp_path, level=0.22), "2026-06-01T22:00")
    twin.bench.plant.diesel_rated_w = 0
    twin.run(420)
    assert "diesel_dead" in describe(twin.link)["alarms"]


@pytest.mark.parametrize("name", CURTAILING)
def test_sun_is_sold_but_not_while_its_price_is_negative(tmp_path, name):
    hours = range(24)
    tables = {
        "timezone": "Europe/Amsterdam",
        "currency": "EUR",
        "step_minutes": 60,
        "load": {"power_kw": 0.6},
        "source": [{"kind": "series", "power_kw": [5 * (8 <= hour < 18) for hour in hours]}],
        "storage": {"kind": "battery", "capacity_kwh": 4, "charge_kw": 2.5, "discharge_kw": 2.5}
        | {"charge_efficiency": 0.95, "discharge_efficiency": 0.95, "min_level": 0.1},
        "inverter": {"profile": name} | ({"address": "127.0.0.1"} if name in BY_TCP else {}),
        "grid": {"buy_price": 0.3, "sell_price": [-0.1 if 12 <= h < 15 else 0.07 for h in hours]},
    }
    site = load_site(write_site(tmp_path, tables))
    run = simulate(site, days_of(site))
    assert run.dispatch.export_kw[12:15].sum() < 0.2
    assert run.dispatch.export_kw[15:18].sum() > 9
    assert figures(site, run)["alarms"] == []


@pytest.mark.parametrize("sample", ["deye", "victron"])
def test_a_profile_of_format_1_still_drives_its_inverter(tmp_path, sample):
    shutil.copy(FORMATS / f"profile-1-{sample}.toml", tmp_path / "mine.toml")
    wifi = [("[wiring]", 'address = "127.0.0.1"\n[wiring]\nwifi.network = "Farm"')] * (
        sample == "victron"
    )
    assert_charges_and_gives_back(Desk(farm(tmp_path, "mine.toml", LARGE, *wifi)))


def test_the_board_settings_made_from_such_a_profile_still_do(tmp_path):
    config = json.loads((FORMATS / "inverter-wiring-1.json").read_text())
    assert_charges_and_gives_back(Desk(farm(tmp_path, "deye-1p", LARGE), config=config))


def assert_charges_and_gives_back(desk):
    desk.inverter.takes_any_times = True  # a Deye's profile of that format needs it
    owners = stored(desk.inverter)
    desk.ask("charge")
    assert (desk.doing(), desk.modes.faults) == ("charge", 0)
    desk.reconciler.give_back()
    desk.run(90)
    assert stored(desk.inverter) == owners


def test_a_proof_of_format_1_still_keeps_a_failed_mode_out_of_the_plan(tmp_path):
    site = farm(tmp_path, "solis", SELLING)
    shutil.copy(FORMATS / "proof-1.json", tmp_path / "site.proof.json")
    assert "are not used: export." in make_plan(site, days_of(site)).warnings[0]
