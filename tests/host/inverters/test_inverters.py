"""A hybrid inverter as its owner meets it: the site file, the plan, and the commands."""

import json
from datetime import date

import pytest
from msgspec.structs import replace

from headrace.cli import main
from headrace.common.errors import InputError
from headrace.common.timeline import Timeline
from headrace.describe.inverters import find_profile
from headrace.describe.site import load_site
from headrace.describe.site.inverter import Inverter
from headrace.describe.wiring import check_for_real_board, wiring_of
from headrace.plan.day import make_plan
from headrace.plan.schedule import rule_curves
from headrace.send.install import install
from headrace.study.simulation import simulate
from headrace.study.simulation.summary import figures
from headrace.study.virtual import bench_of
from headrace.watch.status import describe, status_text
from support.boards import Twin, blank_board
from support.inverters import (
    BY_TCP,
    DEYES,
    NOON,
    PROFILES,
    SELLING,
    SERIAL,
    STORING_NO_MODE,
    TWO_UNITS,
    farm,
    held,
    own_profile,
)
from support.paths import shared_file

pytestmark = pytest.mark.slow

GENERATOR = "[diesel]\nrated_kw = 8\nfuel_curve = [0, 0.25, 1]\nfuel_price = 20\n[inverter]"
PASSWORD = "correct horse 9"


@pytest.mark.parametrize("name", SERIAL)
def test_the_example_is_flashed_planned_and_run_on_the_virtual_board(name, tmp_path, capsys):
    site = farm(tmp_path, name, ("initial_level = 0.5", "initial_level = 0.16"))

    def run(*words):
        assert main([*map(str, words), "--port", virtual.port]) == 0
        return capsys.readouterr().out

    with blank_board(site, "2026-06-01T05:20") as virtual:
        run("flash", site.path)
        virtual.advance(20)
        run("daily", site.path)
        virtual.advance(120)
        facts = json.loads(run("status", "--json"))
    assert (facts["alarms"], facts["rules"], facts["fault"]) == ([], "schedule", None)
    assert facts["inverter"]["state"] == "in_place"
    assert facts["inverter"]["mode"] == "charge"
    assert facts["readings"]["charge_kw"] > 4


@pytest.mark.parametrize("name", PROFILES)
def test_each_profile_says_what_it_rests_on(name, tmp_path):
    profile = find_profile(name, tmp_path)
    assert len({each.split("/")[0] for each in profile.rests_on}) >= 2
    assert profile.unconfirmed


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("register = 184", "registre = 184", r"read.level_percent\[1\].registre: unknown key"),
        ('type = "int16"', 'type = "s16"', r"read.battery_w\[1\].type: .* is not known"),
        ('["target_percent"]', '["target"]', r"modes.hold\[5\].values\[1\]: .*target_percent"),
        ("mask = 1, values = [1]", "mask = 1, values = [2]", r"charge\[6\].values: 2 does not fit"),
        ("mask = 0x00FF }", "mask = 0x0F0F }", r"read.hour\[1\].mask"),
        ('ends = "timer"', 'ends = "window"', r"modes.hold: ends = \"window\""),
        ('ends = "timer"', 'ends = "time_out"', "none of its writes is volatile"),
        ('"slot_6_hhmm"', '"end_hhmm"', "two kinds of timer"),
        ('[0], setting = "solar', '[0], volatile = true, setting = "solar', "has to be saved"),
        ("reads_across", "unit = 0\nreads_across", "unit: on a cable, 0 would speak to every"),
        ("hour = [", "rating_w = [", "read.hour: the modes set a timer"),
        ('["floor_percent",', '["power_w",', r"normal\[3\].values: power_w means nothing"),
        ("register = 230", "register = 269", r"modes.charge\[5\]: a later write"),
        ("within = [[1, 2]]", "", r"require\[1\].within: missing"),
    ],
)
def test_a_mistake_in_a_profile_is_told_with_its_file_and_key(tmp_path, old, new, told):
    with pytest.raises(InputError, match=f"(?s)inverter.profile: .*mine.toml.*{told}"):
        own_profile(tmp_path, "deye-1p", old, new)


@pytest.mark.parametrize(
    ("name", "old", "new", "told"),
    [
        ("deye1p", "", "", "inverter.profile: .*deye-1p"),
        ("solis", 'kind = "battery"', 'kind = "pumped_hydro"', "inverter.profile: needs"),
        ("solis", "[wiring]", "writes_per_day = 5\n[wiring]", "inverter.writes_per_day"),
        ("solis", "[grid]", "charge_min_kw = 1\n[grid]", "storage.charge_kw: must be above"),
        ("solis", "[grid]", '[control]\nrules = "follow"\n[grid]', "control.rules"),
        ("solis", *TWO_UNITS, "inverter.count"),
        ("solis", "[inverter]", GENERATOR, "diesel"),
        ("sungrow-sh", "[grid]", "[control]\ntick_s = 5\n[grid]", "control.tick_s"),
        ("solis", "[wiring]", 'address = "127.0.0.1"\n[wiring]', "for an RS-485 cable"),
        ("solis", "clock =", 'inputs.load.meter = "sdm120"\nclock =', "inputs.load: the inverter"),
        ("solis", "clock =", 'wifi.network = "Farm"\nclock =', "wiring.wifi: only"),
        ("sunspec", "127.0.0.1", "localhost", "inverter.address: give four numbers"),
        ("sunspec", 'address = "127.0.0.1"', "", "inverter.address: missing"),
        ("sunspec", 'wifi = { network = "Farm" }', "", "wiring.wifi: missing"),
    ],
)
def test_a_site_that_a_profile_cannot_serve_is_refused(tmp_path, name, old, new, told):
    with pytest.raises(InputError, match=told):
        wiring_of(farm(tmp_path, name, (old, new)))


def test_flash_warns_of_an_inverter_with_no_time_out_and_refuses_a_pico_with_no_radio(tmp_path):
    site = own_profile(tmp_path, "solis", 'ends = "time_out"', 'ends = "never"')
    assert "no time-out" in "".join(check_for_real_board(site))
    with pytest.raises(InputError, match="has no Wi-Fi"):
        check_for_real_board(farm(tmp_path, "victron-gx"), "Raspberry Pi Pico with RP2040")
    assert check_for_real_board(farm(tmp_path, "deye-1p")) == []


def test_a_profile_with_no_simulated_inverter_is_emulated_but_has_no_virtual_board(tmp_path):
    site = own_profile(tmp_path, "goodwe-et", 'simulated_as = "goodwe-et"', "")
    assert simulate(site, Timeline.of_days(date(2026, 6, 1), 1, 1800, site.zone)).inverter_writes
    with pytest.raises(InputError, match="simulated_as: missing"):
        bench_of(site, 0)


@pytest.mark.parametrize(("name", "sells"), [("solis", True), ("deye-1p", False)])
def test_the_plan_and_the_curves_sell_from_the_battery_only_if_it_can(tmp_path, name, sells):
    uncapped = ("[grid]", '[grid]\nexport_credit_cap = "none"')
    site = farm(tmp_path, name, SELLING, uncapped, ("daily_kwh = 36", "daily_kwh = 12"))
    timeline = Timeline.of_days(date(2026, 6, 1), 1, site.step_s, site.zone)
    outcome = make_plan(site, timeline)
    plan = outcome.dispatch
    assert ((plan.export_kw > 0.01) & (plan.discharge_kw > 0.01)).any() == sells
    assert (rule_curves(outcome.schedule, timeline)["export_discharge"].min() < 0.99) == sells
    assert plan.export_kw.sum() > 1


@pytest.mark.parametrize("name", PROFILES)
def test_the_emulator_runs_each_profile_through_the_examples_outage(tmp_path, name):
    site = farm(tmp_path, name)
    afternoon = Timeline.of_days(date(2026, 6, 1), 1, 1800, site.zone).part(28, 16)
    run = simulate(site, afternoon)
    assert figures(site, run)["alarms"] == ["announced_outage"]
    assert (run.inverter_writes > 0) == (name not in STORING_NO_MODE)
    assert run.dispatch.unserved_kw.max() < 0.01


def test_a_flexible_load_gets_its_hours_beside_an_inverter_driven_by_modes(tmp_path):
    pump = '[[flexible]]\nname = "pump"\npower_kw = 1.5\ndaily_hours = 3\n[inverter]'
    site = farm(tmp_path, "deye-1p", ("[inverter]", pump))
    run = simulate(site, Timeline.of_days(date(2026, 6, 1), 1, 1800, site.zone))
    assert run.dispatch.flexible_kw.sum() / 2 == pytest.approx(4.5, abs=0.1)
    assert figures(site, run)["alarms"] == ["announced_outage"]
    assert list(wiring_of(replace(site, wiring=None))["outputs"]) == ["flexible_0"]


def test_a_silent_inverter_raises_the_alarm_but_is_not_taken_for_an_outage(tmp_path):
    twin = Twin(farm(tmp_path, "solis"), NOON)
    twin.run(20)
    twin.bench.panel.faults["rs485"] = "silent"
    twin.run(90)
    facts = describe(twin.link)
    assert ("inverter_fault" in facts["alarms"], facts["bus"]) == (True, "on_grid")
    assert not facts["outputs"]["shed"]
    assert "does not answer" in status_text(facts)


def test_modes_keep_what_set_points_save_on_a_measured_home(tmp_path):
    site = load_site(shared_file("cases/solar-home.toml"))
    timeline = Timeline.of_days(date(2011, 11, 29), 3, site.step_s, site.zone)
    direct = figures(site, simulate(site, timeline))
    site = replace(site, inverter=Inverter(profile=find_profile("solis", tmp_path)))
    run = simulate(site, timeline)
    assert figures(site, run)["saving"] >= 0.95 * direct["saving"]
    assert (run.all_alarms, 0 < run.inverter_writes <= 3 * 20) == (0, True)


@pytest.mark.parametrize("name", PROFILES)
def test_commission_only_reads_and_says_what_a_dead_board_leaves(tmp_path, name, commissioned):
    site = farm(tmp_path, name)
    twin = held(site)
    printed = commissioned(twin, site)
    twin.run(30)
    assert twin.bench.panel.inverter.writes == 0
    assert "Nothing in these readings looks wrong" in printed
    assert "If the board dies, the " in printed
    assert ("may not notice another in parallel" in printed) == (name not in [*DEYES, "victron-gx"])
    for limit in ("WPA3 alone", "1.24.0", "until the watchdog resets", "with the radio off"):
        assert (limit in printed) == (name in BY_TCP)
    assert ("a setting of 1 to 30 minutes" in printed) == (name == "solis")
    assert ("grid charge current in A (register" in printed) == (name in DEYES)
    assert " setting (register" not in printed


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("190, type", "190, scale = -1, type", "the battery power has the wrong sign"),
        ("190, type", "190, scale = 0.1, type", "the battery power is ten times too small"),
        ("178, type", "178, scale = 10, type", "the load power is ten times too large"),
        ("[[0x0003, 0x0003], ", "[", "This is not a single-phase Deye"),
    ],
)
def test_commission_finds_a_wrong_sign_scale_or_model(tmp_path, old, new, told, commissioned):
    site = own_profile(tmp_path, "deye-1p", old, new)
    printed = commissioned(held(site), site)
    assert told in printed
    assert ", or if" not in printed


def test_a_pulse_charges_and_restore_undoes_it_until_the_next_flash(tmp_path, commissioned):
    site = farm(tmp_path, "deye-1p")
    twin = held(site, "2026-06-01T02:00")
    inverter = twin.bench.panel.inverter
    owners = dict(inverter.settings)
    assert "120 or more" in commissioned(twin, site, "--pulse", "charge", code=2)
    assert "cannot make" in commissioned(twin, site, "--pulse", "discharge", code=2)

    inverter.flaw = "grid_sign"
    printed = commissioned(twin, site, "--pulse", "charge", "--seconds", "120")
    assert "the grid power has the wrong sign" in printed
    assert "was asked for" not in printed
    assert twin.bench.take_totals()["charge_wh"] > 25

    assert "settings again, and they read back right" in commissioned(twin, site, "--restore")
    twin.power_cycle()
    twin.run(30)
    assert inverter.settings == owners
    install(twin.link, site)
    twin.run(40)
    assert inverter.settings != owners


@pytest.mark.parametrize("name", BY_TCP)
def test_the_wifi_password_reaches_the_radio_and_nothing_else(tmp_path, name, monkeypatch):
    site = farm(tmp_path, name)
    twin = Twin(site, NOON, flashed=False)
    real = replace(twin.link.identity, virtual=False, machine="Raspberry Pi Pico W with RP2040")
    monkeypatch.setattr(twin.link, "identity", real)
    monkeypatch.setattr("time.time", twin.bench.chip.unix_s)
    monkeypatch.setattr("time.sleep", twin.run)
    monkeypatch.delenv("HEADRACE_WIFI_PASSWORD", raising=False)
    with pytest.raises(InputError, match="no password"):
        install(twin.link, site)
    monkeypatch.setenv("HEADRACE_WIFI_PASSWORD", "hunter2")
    with pytest.raises(InputError, match="8 to 64") as refusal:
        install(twin.link, site)
    assert "hunter2" not in str(refusal.value)

    (tmp_path / "wifi.txt").write_text(PASSWORD + "\n")
    site = farm(tmp_path, name, ('"Farm"', '"Farm", password_file = "wifi.txt"'))
    install(twin.link, site)
    twin.run(40)
    facts = describe(twin.link)
    assert twin.bench.panel.wifi.joined_with == ("Farm", PASSWORD)
    assert facts["inverter"]["state"] == "in_place"
    assert [path for path, held in twin.files.items() if PASSWORD.encode() in held] == [
        "/headrace/wifi.txt"
    ]
    assert PASSWORD not in json.dumps(facts) + status_text(facts) + repr(site)
