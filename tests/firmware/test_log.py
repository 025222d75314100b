"""The log, as `pull` turns it into history."""

from binascii import crc32
from datetime import date

import msgspec
import numpy as np
import pytest

from headrace.common.timeline import Timeline
from headrace.history import load_history
from headrace.plan.schedule import rule_curves
from headrace.send.install import install
from headrace.send.link.status import read_status, set_clock
from headrace.send.schedule import send_schedule
from headrace.study.virtual import world_of
from headrace.watch.log_records import decode, rows_of
from headrace.watch.pull import pull
from headrace_fw import alarms, log
from headrace_fw.signals import SILENT
from support.boards import RESIDENTIAL, Twin, board_site, schedule_for
from support.paths import FORMATS

pytestmark = pytest.mark.slow


def pulled(twin, site):
    result = pull(twin.link, site, read_status(twin.link))
    return load_history(site.history_path), result


def log_files(twin):
    return {path: content for path, content in twin.files.items() if "/log/" in path}


@pytest.mark.parametrize("metered", [True, False])
def test_the_means_are_the_plants_true_energies(tmp_path, metered):
    site = board_site(tmp_path, load=RESIDENTIAL, tick_s=10)
    twin = Twin(site, world=world_of(site, load_noise=0.3))
    if not metered:
        hardware = twin.runtime.hardware
        unmetered = ("charge_w", "discharge_w", "grid_w")
        hardware._inputs = [each for each in hardware._inputs if each[0] not in unmetered]
        twin.runtime.controller.readings.__init__()
    send_schedule(twin.link, schedule_for(site))
    twin.bench.take_trace()
    twin.run(86_400)
    true, trace = twin.bench.take_totals(), twin.bench.take_trace()
    twin.run(1)
    columns = pulled(twin, site)[0].columns

    assert len(columns["level"]) == 96
    for name in ("load", "source", "charge", "discharge", "import", "export"):
        assert true[f"{name}_wh"] > 1000
        assert columns[f"{name}_kw"].sum() * 250 == pytest.approx(true[f"{name}_wh"], rel=0.02)
    assert columns["level"][-1] == pytest.approx(true["level"], abs=0.002)
    assert columns["forecast_load_kw"].sum() / 4 == pytest.approx(60, rel=0.02)
    on = np.array([0] + [row[1] > 0 for row in trace])
    assert columns["charge_starts"].sum() == (np.diff(on) > 0).sum()
    assert len(set(columns["reason_code"])) > 2
    assert columns["schedule"].all()


def test_a_guessed_load_is_not_logged_as_measured(tmp_path):
    site = board_site(tmp_path, tick_s=10)
    twin = Twin(site)
    twin.run(900)
    twin.bench.panel.faults["load_w"] = "silent"
    twin.run(901)
    columns = pulled(twin, site)[0].columns
    assert columns["load_kw"] == pytest.approx([1, np.nan], nan_ok=True)
    assert columns["alarm_bits"].tolist() == [0, alarms.LOAD_SENSOR]
    assert np.isnan(columns["forecast_load_kw"]).all()


def test_it_keeps_sixty_days_and_then_stops_growing(tmp_path):
    site = board_site(tmp_path, tick_s=60)
    twin = Twin(site)
    twin.bench.chip.timers[0].period_ms = 900_000  # one tick a slot, for speed
    twin.bench.chip.watchdog_ms = 0
    twin.advance(68 * 86_400_000)
    files = log_files(twin)
    assert len(files) == log.FILES
    assert max(map(len, files.values())) == log.FILE_BYTES
    starts = pulled(twin, site)[0].start_unix_s
    assert len(starts) >= 60 * 96
    assert set(np.diff(starts)) == {900}


def test_a_slot_cut_by_a_new_firmware_is_one_row(tmp_path):
    site = board_site(tmp_path)
    twin = Twin(site)
    twin.run(300)
    install(twin.link, site)
    assert pulled(twin, site)[0].columns["covered_s"] == pytest.approx([300], abs=2)
    twin.run(601)
    assert pulled(twin, site)[0].columns["covered_s"] == pytest.approx([900], abs=2)


def test_what_was_logged_without_the_time_is_dated_when_the_clock_is_set(tmp_path):
    site = board_site(tmp_path, load=list(range(1, 25)), tick_s=10)
    twin = Twin(site)
    twin.run(3601)
    twin.power_cycle(off_s=7200)
    twin.run(4 * 3600)
    history, result = pulled(twin, site)
    assert len(history.start_unix_s) == 4
    assert "did not know the time" in result.warnings[0]

    set_clock(twin.link)
    history, result = pulled(twin, site)
    hours = (history.start_unix_s - twin.bench.chip.start_unix_s) // 3600
    assert sorted(set(hours[:20])) == [0, 3, 4, 5, 6]
    assert history.columns["load_kw"][:20] == pytest.approx(hours[:20] + 1, abs=0.03)
    assert not result.warnings


def test_a_second_power_cut_leaves_the_time_before_it_undated(tmp_path):
    site = board_site(tmp_path, tick_s=10)
    twin = Twin(site)
    for _ in range(2):
        twin.power_cycle(off_s=7200)
        twin.run(1800)
    set_clock(twin.link)
    history, result = pulled(twin, site)
    assert history.start_unix_s.min() - twin.bench.chip.start_unix_s == 2 * 7200 + 1800
    assert result.warnings


def test_a_damaged_record_is_left_out_and_reported(tmp_path):
    site = board_site(tmp_path, tick_s=10)
    twin = Twin(site)
    twin.run(2701)
    [(path, content)] = log_files(twin).items()
    twin.files[path] = content[:-80] + bytes([content[-80] ^ 1]) + content[-79:]
    history, result = pulled(twin, site)
    assert np.diff(history.start_unix_s).tolist() == [1800]
    assert "Damaged" in result.warnings[0]


def test_a_record_that_covers_no_time_counts_as_damaged():
    body = bytes([log.VERSION]).ljust(log.RECORD_BYTES - 2, b"\0")
    assert decode(body + (crc32(body) & 0xFFFF).to_bytes(2, "little")) == ([], 1)


def test_a_board_moved_to_another_site_does_not_bring_its_log_along(tmp_path):
    twin = Twin(board_site(tmp_path / "old", tick_s=10))
    twin.run(1801)
    site = board_site(tmp_path / "new", name="Another farm", tick_s=10)
    install(twin.link, site)
    twin.run(910)
    assert len(pulled(twin, site)[0].start_unix_s) == 1


def logged_rows(twin):
    records, damaged = decode(b"".join(log_files(twin).values()))
    assert not damaged
    return list(rows_of(record for record in records if record.dated).values())


@pytest.mark.parametrize("size", [1, 300])
def test_a_kettle_shows_in_the_peak_and_the_spread_on_plants_of_any_size(tmp_path, size):
    twin = Twin(board_site(tmp_path, tick_s=10, charge_kw=2.5 * size))
    for seconds, load_kw in ((301, 1), (180, 3), (420, 1)):
        twin.bench.advance(1000 * seconds, {"load_w": 1000 * load_kw * size})
    [row] = logged_rows(twin)
    assert row["load_kw"] == pytest.approx(1.4 * size, rel=0.01)
    assert row["peak_load_kw"] == pytest.approx(3 * size, rel=1e-4)
    assert row["load_spread_kw"] == pytest.approx(0.8 * size, rel=1e-3)


def test_it_holds_the_curves_in_force_and_how_long_ago_the_dated_part_ran_out(tmp_path):
    site = board_site(tmp_path, load=RESIDENTIAL, tick_s=60)
    twin = Twin(site, "2026-06-01T22:45")
    twin.run(901)
    schedule = schedule_for(site)
    send_schedule(twin.link, schedule)
    twin.run(7200)
    unscheduled, *rows = logged_rows(twin)
    assert np.isnan(unscheduled["overdue_h"])
    assert [row["overdue_h"] for row in rows] == pytest.approx(
        [0] * 4 + [0.25, 0.5, 0.75, 1], abs=0.02
    )
    planned = rule_curves(schedule, Timeline.of_days(date(2026, 6, 1), 1, 1800, site.zone))
    for name, levels in planned.items():
        assert [row[f"{name}_level"] for row in rows[1:4:2]] == levels[-2:].tolist()


def test_a_board_flashed_over_version_1_keeps_its_log_and_adds_to_the_same_file(tmp_path):
    twin = Twin(board_site(tmp_path, tick_s=10), "2026-06-02T00:00")
    old = twin.files["/headrace/log/1"] = (FORMATS / "log-1.bin").read_bytes()
    twin.run(901)
    *old_rows, new_row = logged_rows(twin)
    assert twin.files["/headrace/log/1"][: -log.RECORD_BYTES] == old
    assert old_rows[0]["export_kw"] == 1.978
    assert np.isnan([row["peak_load_kw"] for row in old_rows]).all()
    assert new_row["peak_load_kw"] == 1


def test_a_log_of_version_2_opens_whole():
    [record], damaged = decode((FORMATS / "log-2.bin").read_bytes())
    assert not damaged
    assert msgspec.structs.astuple(record) == (
        *(2, 9, 4, 77, -1800, 900, 5000),
        *(3, 6, 9, 12, 15, 18, 21, -24, SILENT, 30),
        *(2**29 + 1, 1, 2, 3, 50, 6000, 33, 36, (1000, 2000, 3000, 4000), 86_400, 0, 0, None),
    )
