"""The figures and sentences of a report are those of the plan, the run or the log."""

import re
from datetime import date

import numpy as np
import pytest

from headrace.cli import main
from headrace.common.timeline import Timeline
from headrace.describe.examples import example_names, example_path
from headrace.describe.site import load_site
from headrace.plan.day import make_plan
from headrace.plan.savings import savings_of
from headrace.send.link.status import read_status
from headrace.send.schedule import send_schedule
from headrace.study.simulation import simulate
from headrace.watch.pull import pull
from headrace.watch.report import write_history_report, write_plan_report, write_run_report
from headrace_fw import alarms, reasons
from support.boards import RESIDENTIAL, Twin, board_site, schedule_for
from support.history import add_to_history
from support.reports import data_of, steady_history, text_of, traces_of

MONDAY = date(2026, 6, 1)
BATTERY = """
[storage]
kind = "battery"
capacity_kwh = 10
charge_kw = 5
discharge_kw = 5
charge_efficiency = 1
discharge_efficiency = 1
min_level = 0
max_level = 1
initial_level = 0
"""
OUTAGE = 'outages = [{ start = "18:00", end = "20:00" }]'


def days_of(site, days=1, first=MONDAY):
    return Timeline.of_days(first, days, site.step_s, site.zone)


def bill(text, label):
    return float(re.search(rf"{label} (−?[\d,.]+)", text)[1].replace("−", "-").replace(",", ""))


def plain_site(folder, tables, zone="UTC"):
    top = f'name = "Plain"\ntimezone = "{zone}"\ncurrency = "EUR"\nstep_minutes = 30\n'
    (folder / "site.toml").write_text(f"{top}[load]\npower_kw = 4\n{tables}")
    return load_site(folder / "site.toml")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "report.html"


@pytest.mark.parametrize("name", example_names())
def test_the_stacked_powers_add_up_to_the_load(path, name):
    site = load_site(example_path(name))
    outcome = make_plan(site, days_of(site), time_limit_s=2)
    write_plan_report(path, outcome)
    powers = traces_of(path, "Power")
    load_kw, _ = powers.pop("Load"), powers.pop("Spilled", None)
    assert np.sum(list(powers.values()), axis=0) == pytest.approx(load_kw, abs=1e-3)
    expected = savings_of(site, outcome.dispatch).settled_cost
    assert bill(text_of(path), "This plan") == pytest.approx(expected, abs=0.005)
    assert path.stat().st_size < 500_000


def test_a_plan_shows_the_tariff_the_rules_and_its_actions(tmp_path, path):
    site = board_site(tmp_path, load=RESIDENTIAL)
    write_plan_report(path, make_plan(site, days_of(site)))
    assert data_of(path)["bands"][::2] == [0] * 6 + [2] * 3 + [1] * 8 + [2] * 2 + [1] * 3 + [0] * 2
    assert "Fill from the grid up to" in traces_of(path, "Dam level")
    assert re.search(r"06:00–\d\d:\d\d Selling from the store down to \d+ %", text_of(path))


def test_a_run_lies_between_the_grid_alone_and_perfect_foresight(tmp_path, path):
    site = board_site(tmp_path, load=RESIDENTIAL)
    run = simulate(site, days_of(site), "greedy")
    write_run_report(path, site, run)
    text = text_of(path)
    assert bill(text, "Perfect foresight") < bill(text, "This plant") < bill(text, "Grid alone")
    assert bill(text, "No planning") == bill(text, "This plant")
    assert "Planning saves no money here" in text
    assert f"Pump {run.starts['charge']} " in text


def test_the_command_reports_what_a_board_logged(tmp_path, path, capsys):
    site = board_site(tmp_path, load=RESIDENTIAL, tick_s=60)
    command = ["report", str(site.path), "--out", str(tmp_path)]
    assert main(command) == 2
    assert "headrace pull" in capsys.readouterr().err
    twin = Twin(site)
    send_schedule(twin.link, schedule_for(site))
    twin.run(8 * 3600)
    pull(twin.link, site, read_status(twin.link))
    assert main(command) == 0
    assert "Selling from the store" in text_of(path)
    curves = traces_of(path, "Dam level")
    assert set(curves) > {"Fill from the grid up to", "Store surplus up to", "Sell down to"}
    assert curves["Cover the load down to"][24:30] == [5] * 6  # all of it, in the peak
    assert {"Load", "Load expected"} <= set(traces_of(path, "Forecast and actual"))
    assert main([*command, "--start", "2020-01-01"]) == 2
    assert "runs from 2026-06-01" in capsys.readouterr().err


def test_gaps_in_a_history_count_for_nothing_and_alarms_are_told(tmp_path, path):
    site = plain_site(tmp_path, "[grid]\nbuy_price = 0.5")
    history = steady_history(days_of(site).start_unix_s, 96)
    history.columns["load_kw"][8:16] = np.nan
    history.columns["alarm_bits"][[8, 9, 40]] = alarms.LOAD_SENSOR
    write_history_report(path, site, history)
    text = text_of(path)
    assert (bill(text, "This plant"), bill(text, "Grid alone")) == (11, 44)
    assert "no readings for 2 of these 24 hours" in text
    assert "02:00–04:00 No readings." in text
    assert "2 times between 1 Jun 02:00 and 1 Jun 10:15. The load meter is silent" in text
    assert traces_of(path, "Power")["Load"][7:9] == [4, None]


def test_a_history_older_than_the_price_file_is_shown_without_a_bill(tmp_path, path):
    (tmp_path / "p.csv").write_text("t,EUR/kWh\n2027-01-01 00:00,1\n2027-01-01 01:00,1\n")
    site = plain_site(tmp_path, '[grid]\nbuy_price = { file = "p.csv" }')
    write_history_report(path, site, steady_history(days_of(site).start_unix_s, 96))
    text = text_of(path)
    assert "The bill cannot be worked out" in text
    assert "Load 96.0 kWh" in text
    assert "Grid alone" not in text


def test_unserved_load_is_plain_to_see(tmp_path, path):
    site = plain_site(tmp_path, '[[source]]\nkind = "series"\npower_kw = 3')
    write_plan_report(path, make_plan(site, days_of(site)))
    assert "24.0 kWh not served" in text_of(path)
    assert "00:00–24:00 Shedding load" in text_of(path)


def sentences(path):
    """Each action of the page, without its hours and amounts."""
    return re.findall(r"</span><p>(.*?) <small>", path.read_text(encoding="utf-8"))


def test_what_the_plant_earns_is_told_from_what_planning_earns(tmp_path, path):
    """The source saves 24 kWh at a mean of 0.3. Planning moves 10 kWh from 0.5 to 0.1."""
    source = '[[source]]\nkind = "series"\npower_kw = 1'
    site = plain_site(tmp_path, f"{source}{BATTERY}[grid]\nbuy_price = {[0.1] * 12 + [0.5] * 12}")
    write_plan_report(path, make_plan(site, days_of(site)))
    text = text_of(path)
    labels = ("Grid alone", "No planning", "This plan", "Saving", "Planning adds")
    assert [bill(text, label) for label in labels] == [28.8, 21.6, 17.6, 11.2, 4]
    assert "The plant by itself saves 7.20 EUR, and planning adds 4.00 EUR." in text


@pytest.mark.parametrize("rows", [96, 97], ids=["from its first row", "after a row"])
def test_emptying_the_store_is_no_saving(tmp_path, path, rows):
    """At a flat price, 6 kWh drawn from the battery only put off buying them."""
    site = plain_site(tmp_path, f"{BATTERY}[grid]\nbuy_price = 0.5")
    level = np.linspace(0.8, 0.2, 97)[-rows:]
    powers = {"available_kw": 0, "source_kw": 0, "discharge_kw": 0.25, "import_kw": 3.75}
    history = steady_history(days_of(site).end_unix_s - 900 * rows, rows, level=level, **powers)
    write_history_report(path, site, history, MONDAY, 1)
    text = text_of(path)
    labels = ("Grid alone", "No planning", "This plant", "Perfect foresight", "Saving")
    assert [bill(text, label) for label in labels] == [48, 48, 48, 48, 0]
    assert "The bill itself is 45.00 EUR. The store ends emptier than it began, so 3.00" in text


def test_a_blackout_saves_nothing(tmp_path, path):
    site = plain_site(tmp_path, f"[grid]\nbuy_price = 0.5\n{OUTAGE}")
    write_plan_report(path, make_plan(site, days_of(site)))
    assert [bill(text_of(path), label) for label in ("Grid alone", "Saving")] == [44, 0]


def test_an_outage_is_not_explained_by_prices(tmp_path, path):
    site = plain_site(tmp_path, f"{BATTERY}[grid]\nbuy_price = 0.5\n{OUTAGE}")
    write_plan_report(path, make_plan(site, days_of(site)))
    assert re.search(r"18:00–20:00 Covering the load .{20,40}: the grid is down\.", text_of(path))
    charging = [each for each in sentences(path) if each.startswith("Charging from the grid")]
    causes = {each.partition(": ")[2] for each in charging}
    assert causes - {"it will be needed later."} == {"the grid goes down at 18:00."}


def test_a_discharge_above_the_import_limit_is_not_explained_by_prices(tmp_path, path):
    full = BATTERY.replace("initial_level = 0", "initial_level = 1\nfinal_level = 0.04")
    site = plain_site(tmp_path, f"{full}[grid]\nbuy_price = 0.5\nimport_limit_kw = 3.6")
    write_plan_report(path, make_plan(site, days_of(site)))
    assert sentences(path) == [
        "Helping the grid from the store: the load is above the import limit."
    ]


def test_the_log_decides_when_the_grid_was_down(tmp_path, path):
    """It failed unannounced at 02:00, and stayed up through the outage announced for 18:00."""
    site = plain_site(tmp_path, f"{BATTERY}[grid]\nbuy_price = 0.5\n{OUTAGE}")
    history = steady_history(days_of(site).start_unix_s, 96)
    for name, value in {
        "import_kw": 0,
        "discharge_kw": 1,
        "reason_code": reasons.GRID_LOST,
    }.items():
        history.columns[name][8:12] = value
    write_history_report(path, site, history)
    assert np.flatnonzero(data_of(path)["bands"]).tolist() == [8, 9, 10, 11]
    assert "serves 4.0 kWh while the grid is down" in text_of(path)


def test_a_history_shows_the_curves_that_were_logged_or_else_the_target(tmp_path, path):
    site = plain_site(tmp_path, f"{BATTERY}[grid]\nbuy_price = 0.5\nsell_price = 0.1")
    history = steady_history(days_of(site).start_unix_s, 4, target_level=0.7)
    names = ("grid_charge", "surplus_charge", "load_discharge", "export_discharge")
    history.columns.update({f"{name}_level": np.full(4, np.nan) for name in names})
    write_history_report(path, site, history)
    assert list(traces_of(path, "Battery level")) == ["Level", "Level aimed for"]
    for name, level in zip(names, (0, 0.9, 0.3, 0.8), strict=True):
        history.columns[f"{name}_level"][2:] = level
    write_history_report(path, site, history)
    assert traces_of(path, "Battery level") == {
        "Level": [50] * 4,
        "Fill from the grid up to": [None, None, 0, 0],
        "Store surplus up to": [None, None, 90, 90],
        "Cover the load down to": [None, None, 30, 30],
        "Sell down to": [None, None, 80, 80],
    }


def test_a_history_with_no_whole_reading_has_no_bill(tmp_path, path):
    site = plain_site(tmp_path, f"{BATTERY}[grid]\nbuy_price = 0.5")
    write_history_report(path, site, steady_history(days_of(site).start_unix_s, 4, load_kw=np.nan))
    assert "no readings for 1 of these 1 hours" in text_of(path)
    assert "Saving" not in text_of(path)


@pytest.mark.parametrize("column", ["load_kw", "export_kw", "forecast_source_kw", "level"])
def test_an_impossible_row_sets_no_scale_and_no_total(tmp_path, path, column):
    site = plain_site(tmp_path, f"{BATTERY}[grid]\nbuy_price = 0.5")
    history = steady_history(days_of(site).start_unix_s, 96)
    history.columns[column][40] = 2_147_483.647
    rows = {
        start: {name: values[row] for name, values in history.columns.items()}
        for row, start in enumerate(history.start_unix_s.tolist())
    }
    add_to_history(site.history_path, rows, site.zone)
    assert main(["report", str(site.path), "--out", str(tmp_path)]) == 0
    for title, most in (("Power", 4), ("Forecast and actual", 4), ("Battery level", 50)):
        assert np.nanmax(np.abs(np.array([*traces_of(path, title).values()], float))) == most
    assert "10:00:00+00:00 holds an impossible value, and is left out" in text_of(path)
    assert "Load 95.0 kWh" in text_of(path)


@pytest.mark.parametrize(("first_day", "expected"), [(1, 62), (2, 12)])
def test_the_site_files_peak_stands_for_the_days_before_the_log(
    tmp_path, path, first_day, expected
):
    grid = "[grid]\nbuy_price = 0.5\ndemand_price_per_kw = 50\npeak_so_far_kw = 4"
    site = plain_site(tmp_path, grid)
    start_unix_s = days_of(site, first=date(2026, 6, first_day)).start_unix_s
    write_history_report(path, site, steady_history(start_unix_s, 96))
    assert bill(text_of(path), "This plant") == expected
