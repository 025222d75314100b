import math
from datetime import datetime

import numpy as np
import pytest

from headrace.common.errors import HeadraceError, InputError
from headrace.history import history_warnings, load_history
from headrace.history.paths import database_path
from headrace.history.table import COLUMNS, LATER_COLUMNS
from headrace.send.link import Board, connect
from headrace.send.link.status import read_status
from headrace.watch.pull import pull
from headrace.watch.report.record import of_history
from headrace_fw.alarms import CLOCK
from support.boards import Twin, board_site, running_board
from support.history import BERLIN, T0, add_to_history, write
from support.paths import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture
def path(tmp_path):
    return tmp_path / "history.csv"


def test_the_repeated_hour_of_a_clock_change_keeps_all_its_rows(path):
    write(path, dict(enumerate(range(8))))
    assert path.read_text().count("T02:15:00") == 2
    assert load_history(path).columns["load_kw"].tolist() == list(range(8))
    assert load_history(path, T0 + 5 * 900).columns["load_kw"].tolist() == [5, 6, 7]


def test_means_weigh_by_time_and_need_half_of_it(path):
    write(path, {0: 1, 1: 3, 2: 5, 3: math.nan, 6: 9})
    history = load_history(path)
    half_hours = T0 + 1800 * np.arange(-1, 6)
    expected = [math.nan, 2, 5, math.nan, 9, math.nan]
    assert history.means("load_kw", half_hours) == pytest.approx(expected, nan_ok=True)
    assert history.means("load_kw", T0 + np.array([0, 600, 1200])) == pytest.approx([1, 2])


def test_a_row_gives_way_only_to_one_that_saw_more(path):
    assert write(path, {0: 1}, covered_s=300) == 1
    assert write(path, {0: 2}, covered_s=900) == 1
    assert write(path, {0: 3}, covered_s=900) == 0
    assert load_history(path).columns["load_kw"].tolist() == [2]


def test_a_spreadsheets_changes_and_a_users_column_survive(path):
    write(path, {0: 1})
    header, row = path.read_text().splitlines()
    path.write_text(f'\ufeff{header},note\r\n{row},"storm, no power"\r\n,,,\r\n', newline="")
    write(path, {1: 2})
    assert '"storm, no power"' in path.read_text()
    assert load_history(path).columns["load_kw"].tolist() == [1, 2]


def test_another_file_is_named_and_never_overwritten(path):
    path.write_text("when,load_kw\n")
    with pytest.raises(InputError, match=r"history\.csv: row 1.*'time'"):
        write(path, {1: 8})
    assert path.read_text() == "when,load_kw\n"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (",7,", ",seven,", "cannot be read"),
        (",7,", ",7," + "5," * (len(LATER_COLUMNS) + 1), "cannot be read"),
        ("T02:15", "T02:75", "cannot be read"),
        (",7,", ",inf,", "holds an impossible value"),
        (",7,", ",2147483.647,", "holds an impossible value"),
        (",7,0,", ",7,65.535,", "holds an impossible value"),
        (",7,", ",-1500,", "holds an impossible value"),
    ],
)
def test_a_broken_row_is_left_out_with_a_warning_but_stays_in_the_file(path, old, new, fault):
    write(path, dict.fromkeys(range(20), 1) | {1: 7})
    lines = path.read_text().splitlines()
    lines[2] = lines[2].replace(old, new)
    path.write_text("\n".join(lines))
    database_path(path).unlink()  # as an earlier release left it
    write(path, {20: 1})
    assert path.read_text().splitlines()[:-1] == lines
    history = load_history(path)
    assert history.columns["load_kw"].tolist() == [1] * 20
    row = "row 3" if "read" in fault else "the row of 2026-10-25T02:15:00+02:00"
    assert history.warnings == (f"history.csv: {row} {fault}, and is left out. Mend or delete it.",)
    assert history_warnings(path, BERLIN) == history.warnings


def test_a_bad_row_is_no_longer_warned_of_once_no_forecast_can_use_it(path):
    days = {96 * day - 8: 1 for day in range(-150, 0)}  # each at midnight in summer
    write(path, days | {96 * -140 - 8: 2e6, 96 * -30 - 8: 2e6})
    assert (
        "09-25T00:00:00+02:00 holds an impossible value, and is left out. "
        in history_warnings(path, BERLIN)[0]
    )
    assert (
        "06-07T00:00:00+02:00 holds an impossible value, and is left out, as"
        in load_history(path).warnings[0]
    )


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%Y-%m-%d %H:%M:%S"])
@pytest.mark.parametrize("onward", [1, -1])
def test_a_history_that_excel_saved_again_loses_nothing(path, spelling, onward):
    write(path, {slot: slot + 0.5 for slot in range(12)})
    header, *rows = path.read_text().replace(",", ";").replace(".", ",").splitlines()
    rows = [f"{datetime.fromisoformat(row[:25]):{spelling}}{row[25:]};" for row in rows]
    rows[3] += '"café fermé;\r\nà 2,5 kW"'
    path.write_bytes("\r\n".join([f"{header};Note", *rows[::onward]]).encode("cp1252"))
    assert len(load_history(path, zone=BERLIN).start_unix_s) == 12
    assert write(path, {11: 0, 12: 12.5}) == 1
    history = load_history(path)
    assert history.start_unix_s.tolist() == [T0 + 900 * slot for slot in range(13)]
    assert history.columns["load_kw"].tolist() == [slot + 0.5 for slot in range(13)]
    assert '"café fermé;\nà 2,5 kW"' in path.read_text("utf-8-sig")


@pytest.mark.parametrize("bits", ['"131,072"', "131.072", "131\xa0072", "131072.00"])
def test_alarms_survive_a_spreadsheets_thousands(path, bits):
    released = (ROOT / "tests/formats/history-1.csv").read_text()
    path.write_text(released.replace("131072", bits), "utf-8")
    assert load_history(path).columns["alarm_bits"].tolist() == [0, 0, 131_072, 131_072]


def test_a_file_of_an_earlier_release_gains_the_later_columns(path):
    path.write_bytes((ROOT / "tests/formats/history-1.csv").read_bytes())
    row = dict.fromkeys(COLUMNS, 1) | {"peak_load_kw": 4}
    add_to_history(path, {T0: row}, BERLIN)
    columns = load_history(path).columns
    assert columns["peak_load_kw"] == pytest.approx([math.nan] * 4 + [4], nan_ok=True)
    assert columns["level"].tolist() == [0.5005, 0.5005, 0.542, 0.5471, 1]


def test_a_pull_cut_off_at_any_request_changes_nothing_and_the_next_one_catches_up(tmp_path):
    site = board_site(tmp_path, tick_s=60)
    twin = Twin(site)
    twin.run(20 * 3600)
    pull(twin.link, site, read_status(twin.link))
    twin.run(28 * 3600 + 1)
    status, before = read_status(twin.link), site.history_path.read_bytes()
    answer = twin.exec_raw
    for allowed in range(100):
        requests = iter(range(allowed, -1, -1))

        def unplugged(code, timeout, requests=requests):
            if not next(requests):
                raise OSError("unplugged")
            return answer(code, timeout)

        twin.exec_raw = unplugged
        try:
            pull(Board(twin, "twin"), site, status)
            break
        except HeadraceError:
            assert site.history_path.read_bytes() == before
    assert 4 < allowed < 99
    assert np.diff(load_history(site.history_path).start_unix_s).tolist() == [900] * (48 * 4 - 1)


def test_another_sites_board_is_not_pulled(tmp_path):
    twin = Twin(board_site(tmp_path, name="Next door"))
    with pytest.raises(InputError, match="Next door"):
        pull(twin.link, board_site(tmp_path), read_status(twin.link))


def test_the_first_report_has_no_alarm_of_the_clock(tmp_path):
    site = board_site(tmp_path, tick_s=60)
    with running_board(site) as virtual, connect(virtual.port) as board:
        virtual.advance(2000)
        pull(board, site, read_status(board))
    history = load_history(site.history_path)
    assert not of_history(site, history, None, None).alarms.any()
    history.columns["alarm_bits"][1] = CLOCK
    assert of_history(site, history, None, None).alarms.tolist() == [0, CLOCK]
