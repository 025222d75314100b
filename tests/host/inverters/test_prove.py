"""`commission --prove`, on faithful simulated inverters and on ones with a flaw."""

import json
import random
from datetime import date

import pytest

from headrace.common.errors import HeadraceError
from headrace.common.timeline import Timeline
from headrace.describe.inverters.proof import proof_path
from headrace.plan.day import make_plan
from headrace.send.install import install
from headrace.send.link.status import read_status
from headrace.send.overrides import Request, set_override
from headrace.watch.commissioning.prove import prove
from headrace.watch.status import describe
from support.inverters import (
    CANNOT_SELL,
    CURTAILING,
    LARGE,
    PROFILES,
    SELLING,
    farm,
    held,
    stored,
)

pytestmark = pytest.mark.slow

EVENING = {"load_w": 900, "available_w": 0}
SUNNY = {"load_w": 900, "available_w": 4000}
FULL = ("initial_level = 0.5", "initial_level = 1.0")


def installed(folder, name, *changes, flaw="", weather=EVENING):
    site = farm(folder, name, SELLING, *changes)
    twin = held(site, **weather)
    twin.bench.panel.inverter.flaw = flaw
    return twin, site


def verdicts(site):
    results = json.loads(proof_path(site.path).read_text())["results"]
    return {each["test"]: each["verdict"] for each in results}


@pytest.mark.parametrize("name", PROFILES)
def test_a_faithful_inverter_passes_and_gets_its_settings_back(tmp_path, name, commissioned):
    twin, site = installed(tmp_path, name)
    inverter = twin.bench.panel.inverter
    owners = stored(inverter)
    printed = commissioned(twin, site, "--prove")
    found = verdicts(site)
    if name in CURTAILING:
        assert found.pop("curtail") == "untested"
        assert "curtail: not tested. Nothing is being sold." in printed
    assert set(found.values()) == {"passed"}
    assert ({"hold", "charge"} <= set(found), "export" in found) == (True, name not in CANNOT_SELL)
    assert any(test.endswith("with no board") for test in found)
    assert stored(inverter) == owners
    twin.advance(60_000)
    assert (stored(inverter), inverter.battery_w) == (owners, pytest.approx(900, abs=5))


@pytest.mark.parametrize("flaw", ["", "ignores_curtail"])
@pytest.mark.parametrize("name", CURTAILING)
def test_curtailing_is_tried_when_sun_is_being_sold(tmp_path, name, flaw, commissioned):
    twin, site = installed(tmp_path, name, FULL, flaw=flaw, weather=SUNNY)
    owners = stored(twin.bench.panel.inverter)
    printed = commissioned(twin, site, "--prove", code=1 if flaw else 0)
    assert ("FAILED. It took no notice" if flaw else "passed. It stopped selling 3.10") in printed
    assert "hold: not tested. The battery has too little load." in printed
    assert "charge: not tested. The battery is too full." in printed
    assert stored(twin.bench.panel.inverter) == owners


# The test that each flaw fails, and what is said.
NAMED = {
    "ignores_hold": ("hold", "took no notice"),
    "ignores_charge": ("charge", "took no notice"),
    "ignores_export": ("export", "took no notice"),
    "opposite": ("charge", "did the opposite"),
    "battery_sign": ("charge", "battery's power has the wrong sign"),
    "grid_sign": ("charge", "grid's power has the wrong sign"),
    "battery_in_tens": ("charge", "battery's power is counted in tens of watts"),
    "grid_in_tens": ("charge", "grid's power is counted in tens of watts"),
    "power_in_tens": ("charge", "count that setting in tens of watts"),
    "never_lapses": ("with no board", "did not lapse"),
}
FLAWED = [
    (name, flaw)
    for name in PROFILES
    for flaw in NAMED
    if flaw != "ignores_export" or name not in CANNOT_SELL
]


@pytest.mark.parametrize(("name", "flaw"), FLAWED)
def test_a_flaw_is_named_and_the_settings_go_back(tmp_path, name, flaw, commissioned):
    twin, site = installed(tmp_path, name, flaw=flaw)
    owners = stored(twin.bench.panel.inverter)
    printed = commissioned(twin, site, "--prove", code=1)
    test, says = NAMED[flaw]
    assert {verdict for key, verdict in verdicts(site).items() if key.endswith(test)} == {"failed"}
    assert says in printed
    if flaw.startswith("ignores"):
        assert printed.count("FAILED") == 1
    assert stored(twin.bench.panel.inverter) == owners


def test_a_failed_mode_is_not_planned_or_used_until_it_passes(tmp_path, commissioned):
    nearly_empty = ("initial_level = 0.5", "initial_level = 0.25")
    twin, site = installed(tmp_path, "solis", nearly_empty, flaw="ignores_charge")
    inverter = twin.bench.panel.inverter
    timeline = Timeline.of_days(date(2026, 6, 1), 1, site.step_s, site.zone)

    def charged_at_night_kwh():
        outcome = make_plan(site, timeline)
        return outcome.dispatch.charge_kw[:12].sum() / 2, " ".join(outcome.warnings)

    assert charged_at_night_kwh()[0] > 2
    assert "will not be used: charge" in commissioned(twin, site, "--prove", code=1)
    planned_kwh, warned = charged_at_night_kwh()
    assert (planned_kwh < 0.01, "failed their proof" in warned) == (True, True)

    inverter.flaw = ""
    install(twin.link, site)
    twin.power_cycle()
    twin.advance(30_000)
    set_override(twin.link, read_status(twin.link), Request("charge", 1, 0.9, None))
    twin.advance(400_000)
    assert inverter.battery_w >= 0
    assert describe(twin.link)["inverter"]["unused_modes"] == ["charge"]

    commissioned(twin, site, "--prove")
    twin.advance(400_000)
    assert (charged_at_night_kwh()[0] > 2, inverter.battery_w < -4000) == (True, True)


def test_a_trial_that_could_not_be_made_undoes_no_failure(tmp_path, commissioned):
    twin, site = installed(tmp_path, "solis", flaw="ignores_hold")
    commissioned(twin, site, "--prove", code=1)
    twin.bench.panel.inverter.flaw = ""
    twin.bench.set_world({"load_w": 50})
    commissioned(twin, site, "--prove", code=1)
    twin.bench.set_world(EVENING)
    commissioned(twin, site, "--prove")
    assert describe(twin.link)["inverter"]["unused_modes"] == []


@pytest.mark.parametrize("name", ["deye-1p", "victron-gx"])
@pytest.mark.parametrize("how", ["ctrl_c", "cable_pulled", "power_cut"])
def test_the_settings_go_back_however_the_trial_ends(tmp_path, name, how, monkeypatch):
    twin, site = installed(tmp_path, name)
    inverter = twin.bench.panel.inverter
    owners, wait, ended = stored(inverter), twin.link.wait, []

    def unreachable(*words):
        raise HeadraceError("the board does not answer")

    def wait_until_it_charges(seconds):
        wait(seconds)
        if inverter.battery_w < -1000 and not ended:
            ended.append(how)
            if how != "ctrl_c":
                monkeypatch.setattr(twin.link, "call", unreachable)
            raise KeyboardInterrupt

    monkeypatch.setattr(twin.link, "wait", wait_until_it_charges)
    with pytest.raises((KeyboardInterrupt, HeadraceError)):
        prove(twin.link, site, lambda result: None)
    if how == "power_cut":
        twin.power_cycle(5)
    if how != "ctrl_c":
        twin.advance(120_000)
    assert (stored(inverter), proof_path(site.path).exists()) == (owners, False)


def test_a_load_that_changes_fails_no_mode(tmp_path, commissioned, monkeypatch):
    twin, site = installed(tmp_path, "solis", LARGE)
    rng, wait = random.Random(5), twin.link.wait

    def wait_in_a_busy_house(seconds):
        if rng.random() < 0.02:
            twin.bench.set_world({"load_w": rng.choice((300, 900, 2900))})
        wait(seconds)

    monkeypatch.setattr(twin.link, "wait", wait_in_a_busy_house)
    for _ in range(40):
        commissioned(twin, site, "--prove")


def test_the_record_names_the_settings_and_holds_no_secret(tmp_path, commissioned):
    twin, site = installed(tmp_path, "victron-gx")
    record = json.loads(commissioned(twin, site, "--prove", "--json"))
    text = proof_path(site.path).read_text()
    assert json.loads(text) == record
    assert record["settings"]["minimum state of charge in 0.1 % (register 2901)"] == [150]
    for private in ("Farm", "Solar farm", "127.0.0.1", "Johannesburg", "c0619ab1", str(tmp_path)):
        assert private not in text


def test_it_says_why_it_cannot_begin(tmp_path, commissioned):
    twin, site = installed(tmp_path, "deye-1p", weather={"grid_present": 0})
    assert "only while the grid is there" in commissioned(twin, site, "--prove", code=1)
    assert "goes alone" in commissioned(twin, site, "--prove", "--restore", code=2)
    twin.bench.set_world({"grid_present": 1})
    twin.bench.panel.inverter.settings[213] = 0
    twin.advance(120_000)
    assert "Use Batt %" in commissioned(twin, site, "--prove", code=1)
    assert twin.bench.panel.inverter.writes == 0
