"""The site file, the board and the history never drift apart unremarked."""

import json
import re
import shutil
from contextlib import nullcontext

import msgspec
import pytest

from headrace.cli import main
from headrace.describe.site import load_site
from headrace.describe.site.control import Control, Frequency, Reserve
from headrace.describe.site.diesel import Diesel
from headrace.describe.site.storage import Storage as StorageTable
from headrace.history.origin import read_origin
from headrace.send.drift import drift_of
from headrace.send.install import install, install_settings
from headrace.send.link.status import read_status
from headrace.send.release import settings_of
from headrace.study.virtual import world_of
from headrace.watch.pull import pull
from support.boards import RESIDENTIAL, Twin, board_site
from support.builds import build_site
from support.dams import DAM, dam
from support.paths import ROOT
from support.plans import DIESEL, FARM, refusal, write_hourly
from support.sites import write_site

pytestmark = pytest.mark.slow

EVERYTHING = FARM | {
    "name": "Lodge",
    "diesel": DIESEL | {"min_run_minutes": 30},
    "reserve": {"power_kw": 0.5, "minutes": 30},
    "frequency": {},
    "control": {},
    "grid": FARM["grid"] | {"sell_ratio": 0.5},
}
# These reach the board in a schedule, or only describe the plant to the planner or the emulator.
NOT_ON_THE_BOARD = {"volume_m3", "head_m", "initial_level", "final_level", "wear_cost_per_kwh"}
NOT_ON_THE_BOARD |= {"fuel_curve", "fuel_price", "start_cost", "band_hz", "inertia_s"}
WATER_KEYS = {"inflow_m3_h", "draw_m3_h", "pump_curve", "turbine_curve"}
TABLES = {
    "storage": StorageTable,
    "diesel": Diesel,
    "reserve": Reserve,
    "frequency": Frequency,
    "control": Control,
}


@pytest.fixture
def run(monkeypatch, capsys):
    """Runs a command on a twin, and returns its exit status and all that it printed."""

    def command(twin, *words):
        for module in ("commands.daily", "commands.pull", "commands.status", "send.link"):
            monkeypatch.setattr(f"headrace.{module}.connect", lambda _: nullcontext(twin.link))
        status = main([*map(str, words), "--port", "twin"])
        return status, "".join(capsys.readouterr())

    return command


@pytest.fixture
def planned(capsys):
    def plan(path):
        words = ["plan-day", str(path), "--start", "2026-06-05", "--out", str(path.parent)]
        assert main([*words, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return plan


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def schedule_on(twin):
    status = twin.link.call("status")
    return (status["waiting"] or status["schedule"] or [None])[0]


def test_every_setting_that_reaches_the_board_is_named_when_it_differs(tmp_path):
    site = load_site(write_site(tmp_path, EVERYTHING))
    twin = Twin(site)
    assert drift_of(twin.link, site).warnings == []
    others = {"kind": "battery", "rules": "follow", "nominal_hz": 60.0, "tick_s": 0.05}
    edits = {("grid", "may_charge"): False, ("grid", "import_limit_kw"): 5.0}
    edits[("grid", "export_limit_kw")] = 5.0
    for table, kind in TABLES.items():
        for key in (
            {field.name for field in msgspec.structs.fields(kind)} - NOT_ON_THE_BOARD - WATER_KEYS
        ):
            value = getattr(getattr(site, table), key)
            number = not value if isinstance(value, bool) else 3 if value is None else None
            edits[table, key] = others.get(key, number)
            if edits[table, key] is None:
                edits[table, key] = 0.25 if not value else value * 0.5
    for (table, key), value in edits.items():
        edited = load_site(write_site(tmp_path, EVERYTHING, **{table: {key: value}}))
        named = drift_of(twin.link, edited).differences
        assert any(each.startswith(f"{table}.{key}") for each in named), (key, named)
    for changes, told in [
        ({"timezone": "Europe/Berlin"}, "timezone is Europe/Berlin in the site file"),
        ({"diesel": None}, "[diesel] is only on the board"),
        ({"reserve": None}, "reserve.power_kw is 0 in the site file and 0.5 on the board"),
    ]:
        edited = load_site(write_site(tmp_path, EVERYTHING, **changes))
        assert told in drift_of(twin.link, edited).warnings[0]


def test_a_new_curve_needs_a_flash_and_a_new_flow_does_not(tmp_path):
    twin = Twin(dam(tmp_path))
    for key in sorted(WATER_KEYS):
        is_curve = key.endswith("curve")
        value = DAM["storage"][key][1:] if is_curve else 7
        drift = drift_of(twin.link, dam(tmp_path, storage={key: value}))
        assert bool(drift.differences) == is_curve
        assert f"storage.{key}" in " ".join(drift.warnings)


def test_changed_wiring_is_named(tmp_path):
    site = build_site("pico", tmp_path)
    twin = Twin(site)
    assert drift_of(twin.link, site).warnings == []
    inputs = msgspec.structs.replace(site.wiring.inputs, float_high=None)
    for wiring, told in [
        (msgspec.structs.replace(site.wiring, inputs=inputs), "wiring.inputs.float_high differs"),
        (None, "[wiring] is only on the board"),
    ]:
        assert told in drift_of(twin.link, msgspec.structs.replace(site, wiring=wiring)).differences


def test_a_limit_edited_after_flashing_is_not_planned_for_until_the_next_flash(tmp_path, run):
    path = write_site(tmp_path, EVERYTHING)
    twin = Twin(load_site(path))
    edit(path, "min_run_minutes = 30", "min_run_minutes = 180")
    told = "diesel.min_run_minutes is 180 in the site file and 30 on the board"
    for words, expected in [(["daily"], 2), (["plan-day"], 2), (["pull"], 0), (["status"], 0)]:
        status, said = run(twin, *words, path)
        assert (status, told in said, "headrace flash" in said) == (expected, True, True)
    assert schedule_on(twin) is None
    install(twin.link, load_site(path))
    assert run(twin, "daily", path)[0] == 0


def test_a_grid_limit_that_moves_with_its_file_stops_nothing(tmp_path, run):
    write_hourly(tmp_path / "limit.csv", [5] * 96)
    path = write_site(tmp_path, FARM, grid={"import_limit_kw": {"file": "limit.csv", "unit": "kW"}})
    twin = Twin(load_site(path))
    write_hourly(tmp_path / "limit.csv", [7.5] * 96)
    status, said = run(twin, "daily", path)
    assert (status, "grid.import_limit_kw is 7.5" in said) == (0, True)


def test_a_board_on_older_firmware_is_told_to_be_flashed_and_still_gets_a_plan(tmp_path, run):
    site = board_site(tmp_path, tick_s=10, charge_min_rest_minutes=10, charge_max_starts_per_day=12)
    twin = Twin(site, flashed=False)
    install_settings(twin.link, json.loads((ROOT / "tests/formats/settings-1.json").read_text()))
    status, said = run(twin, "daily", site.path)
    assert status == 0
    assert re.search("warning: .*another version of Headrace.*headrace flash", said)
    edit(site.path, "min_level = 0.05", "min_level = 0.2")
    status, said = run(twin, "daily", site.path)
    assert (status, "storage.min_level is 0.2" in said) == (2, True)


def test_a_held_board_is_said_to_be_held(tmp_path, run):
    site = board_site(tmp_path)
    twin = Twin(site, flashed=False)
    install_settings(twin.link, settings_of(site, virtual=True, hold=True))
    for words in (["daily", site.path], ["plan-day", site.path, "--out", tmp_path]):
        status, said = run(twin, *words)
        assert status == 1
        assert re.search("held.*release it with: headrace flash", said)
    said = run(twin, "status")[1]
    assert re.search("held.*headrace flash SITE`, without --hold", said)
    assert "for want of" not in said


def test_announced_load_shedding_is_a_notice_that_cron_does_not_mail(tmp_path, run):
    outages = {"outages": [{"start": "00:30", "end": "03:00"}]}
    path = write_site(tmp_path, FARM, grid=outages, control={"tick_s": 10})
    twin = Twin(load_site(path))
    run(twin, "daily", path)
    twin.run(5400)
    assert not re.search("breaker|alarm:|notice:", run(twin, "daily", path)[1])
    facts = json.loads(run(twin, "status", "--json")[1])
    assert (facts["notices"], facts["bus"]) == (["announced_outage"], "island")
    said = " ".join(run(twin, "status")[1].split())
    assert "turbine running Alarms none Notices The grid" in said


@pytest.mark.parametrize("has_schedule", [True, False])
def test_tomorrow_starts_where_the_board_will_leave_the_store(tmp_path, run, has_schedule):
    site = board_site(tmp_path, load=RESIDENTIAL, tick_s=60, initial_level=1.0)
    twin = Twin(site, "2026-06-01T17:08")
    if has_schedule:
        run(twin, "plan-day", site.path, "--from-now", "--out", tmp_path)
    tomorrow = json.loads(run(twin, "plan-day", site.path, "--out", tmp_path, "--json")[1])
    assert "The store is at 100% now" in tomorrow["notes"][-1]
    twin.run(6 * 3600 + 52 * 60)
    assert twin.bench.plant.level < 0.8
    assert tomorrow["initial_level"] == pytest.approx(twin.bench.plant.level, abs=0.04)


@pytest.fixture(scope="module")
def logged_folder(tmp_path_factory):
    """A site whose history holds four days, with a load 30 % above its file's 60 kWh."""
    site = board_site(tmp_path_factory.mktemp("logged"), load=RESIDENTIAL, tick_s=60)
    twin = Twin(site, world=world_of(site, 1.3))
    twin.run(4 * 86_400 + 60)
    pull(twin.link, site, read_status(twin.link))
    return site.path.parent


@pytest.fixture
def logged(logged_folder, tmp_path):
    return shutil.copytree(logged_folder, tmp_path / "moved") / "site.toml"


def test_an_edited_load_or_source_sets_its_own_history_aside(logged, planned):
    before = planned(logged)
    assert before["load_kwh"] == pytest.approx(78, rel=0.05)
    edit(logged, 'kind = "series"', 'kind = "series", name = "Weir", count = 0')
    stopped = planned(logged)
    assert stopped["load_kwh"] == before["load_kwh"] < stopped["import_kwh"]
    assert "[[source]] has been edited" in stopped["notes"][-1]
    edit(logged, ", count = 0", "")
    assert planned(logged) == before
    edit(logged, "daily_kwh = 60", "daily_kwh = 120")
    doubled = planned(logged)
    assert doubled["load_kwh"] == pytest.approx(120)
    assert "[load] has been edited" in doubled["notes"][-1]


def test_a_pull_after_an_edit_starts_a_new_era(logged, planned, run):
    edit(logged, "daily_kwh = 60", "daily_kwh = 120")
    site = load_site(logged)
    assert "[load] has been edited" in run(Twin(site, "2026-06-05"), "daily", logged)[1]
    assert planned(logged)["load_kwh"] == pytest.approx(120)
    assert len(read_origin(site).eras) == 2


def test_a_history_from_before_origins_is_used_and_said_not_to_follow_edits(logged, planned):
    logged.with_name("history.site.json").unlink()
    result = planned(logged)
    assert result["load_kwh"] == pytest.approx(78, rel=0.05)
    assert "has no effect" in result["notes"][-1]


@pytest.mark.parametrize("marked", [True, False])
def test_a_second_site_in_the_folder_is_not_planned_from_the_first_ones_history(
    logged, planned, marked
):
    if not marked:
        logged.with_name("history.site.json").unlink()
    result = planned(shutil.copy(logged, logged.with_name("barn.toml")))
    assert result["load_kwh"] == pytest.approx(60)
    assert 'history = "barn-history.csv"' in result["warnings"][0]


def test_a_second_site_is_not_pulled_into_the_first_ones_history(logged, run, capsys):
    barn = shutil.copy(logged, logged.with_name("barn.toml"))
    edit(barn, "Test farm", "Barn")
    twin, before = Twin(load_site(barn)), logged.with_name("history.csv").read_bytes()
    twin.run(1000)
    assert [run(twin, command, barn)[0] for command in ("pull", "daily")] == [2, 0]
    assert logged.with_name("history.csv").read_bytes() == before
    assert "is the history of site.toml" in refusal(capsys, "report", barn, "--out", barn.parent)


def test_a_site_keeps_its_history_when_its_file_is_renamed(logged, planned):
    before = planned(logged)
    assert planned(logged.rename(logged.with_name("farm.toml"))) == before


def test_a_renamed_site_is_told_to_flash_and_loses_none_of_its_log(tmp_path, run):
    site = board_site(tmp_path, tick_s=60)
    twin = Twin(site)
    twin.run(3660)
    run(twin, "pull", site.path)
    twin.run(3600)
    edit(site.path, "Test farm", "Stone Weir")
    status, said = run(twin, "daily", site.path)
    assert (status, "If you renamed the site" in said) == (2, True)
    install(twin.link, load_site(site.path))
    assert run(twin, "pull", site.path)[0] == 0
    assert len(site.history_path.read_text().splitlines()) >= 1 + 8


def in_watts(text):
    return re.sub(r"^([^,]*\+02:00),[^,]*", r"\1,2500000", text, flags=re.M).encode()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: bytes(range(256)) * 40,
        lambda text: b"PK\x03\x04" + bytes(300),
        lambda text: b"name,age\nAda,36\n",
        lambda text: text[: len(text) // 2].encode() + b'"' + b"x" * 200_000,
        lambda text: text.replace("2026-06-03", "9999-12-31").encode(),
        lambda text: text.replace("+02:00,", "+02:00,-").encode(),
        in_watts,
        None,
    ],
)
def test_no_state_of_the_history_keeps_a_schedule_from_the_board(logged, run, spoil):
    history = logged.with_name("history.csv")
    if spoil:
        history.write_bytes(spoil(history.read_text()))
    else:
        history.unlink()
        history.mkdir()
    twin = Twin(load_site(logged), "2026-06-05")
    twin.run(1000)
    status, said = run(twin, "daily", logged)
    assert status == 0, said
    assert f"Schedule {schedule_on(twin)} is on the board" in said


@pytest.mark.parametrize("content", ["", "[]", '{"site_file": "\\u0000", "names": [], "eras": []}'])
def test_nor_does_any_state_of_the_file_beside_it(logged, planned, content):
    logged.with_name("history.site.json").write_text(content)
    assert planned(logged)["load_kwh"] > 0


def test_the_first_format_of_an_origin_still_opens(logged):
    site = load_site(logged)
    written = read_origin(site)
    shutil.copy(ROOT / "tests/formats/history-origin-1.json", logged.with_name("history.site.json"))
    assert read_origin(site) == written
