"""What people, spreadsheets and disks do to a history. None of it may lose a row."""

import csv
import os
import random
import re
import shutil
import sqlite3
import sys
from contextlib import closing, suppress

import pytest

from headrace.common.errors import HeadraceError
from headrace.history import load_history
from headrace.history.paths import database_path
from headrace.history.reading import history_energy_kwh
from headrace.send.link.status import read_status
from headrace.watch.pull import pull
from support.boards import Twin, board_site
from support.history import BERLIN, T0, add_to_history, rows_of_loads, write
from support.paths import FORMATS

pytestmark = pytest.mark.slow

ROWS = 100
posix = pytest.mark.skipif(os.name != "posix", reason="it needs fork, links and modes")


def load_kw(slot):
    return 1 + slot / 8


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "site" / "history.csv"
    write(path, {slot: load_kw(slot) for slot in range(ROWS)})
    return path


def pull_up_to(path, end):
    """The board has only the newest rows. Returns the warnings."""
    rows = rows_of_loads({slot: load_kw(slot) for slot in range(ROWS, end)})
    return " ".join(add_to_history(path, rows, BERLIN)[1])


def in_file(path, column="load_kw"):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [row[column] for row in csv.DictReader(file)]


def assert_whole(path, end):
    expected = [load_kw(slot) for slot in range(end)]
    assert load_history(path).columns["load_kw"].tolist() == expected
    assert list(map(float, in_file(path))) == expected
    assert history_energy_kwh(path, BERLIN)["load"] == pytest.approx(sum(expected) / 4)
    assert not list(path.parent.glob(".*"))


def edit(path, change):
    path.write_text("".join(change(path.read_text().splitlines(keepends=True))))


def as_excel_saves(text):
    text = re.sub(r"(\d{4})-(\d\d)-(\d\d)T(\d\d:\d\d):00\+\d\d:00", r"\3/\2/\1 \4", text)
    return text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("cp1252")


def test_a_pull_only_adds_to_the_file(path):
    before, inode = path.read_bytes(), path.stat().st_ino
    assert pull_up_to(path, ROWS + 2) == ""
    assert path.read_bytes().startswith(before)
    assert path.stat().st_ino == inode
    assert_whole(path, ROWS + 2)


@pytest.mark.parametrize("saved_as", [str.encode, as_excel_saves])
def test_a_file_that_is_cut_at_any_byte_is_made_whole_and_kept_aside(path, saved_as):
    content = saved_as(path.read_text())
    cuts = [
        0,
        3,
        250,
        content.index(b"\n") + 1,
        *random.Random(1).sample(range(len(content) - 90), 40),
    ]
    header = path.read_text().partition("\n")[0]
    for number, size in enumerate(cuts, 1):
        path.write_bytes(content[:size])
        assert len(load_history(path).start_unix_s) == ROWS + (number > 1), size
        assert f"history.set-aside-{number}.csv" in pull_up_to(path, ROWS + 1), size
        assert path.with_name(f"history.set-aside-{number}.csv").read_bytes() == content[:size]
        assert path.read_text().partition("\n")[0] == header
        assert_whole(path, ROWS + 1)


@posix
def test_a_save_that_goes_on_after_the_pull_ends_up_in_the_copy(path):
    content = as_excel_saves(path.read_text())
    with path.open("wb", buffering=0) as saving:
        saving.write(content[: len(content) // 2])
        assert "cut short" in pull_up_to(path, ROWS + 1)
        saving.write(content[len(content) // 2 :])
    assert path.with_name("history.set-aside-1.csv").read_bytes() == content
    assert_whole(path, ROWS + 1)


def test_an_old_copy_saved_over_it_gives_its_edits_and_takes_no_row(path):
    opened = path.read_text().replace("+02:00,1.125,", "+02:00,7,")
    pull_up_to(path, ROWS + 5)
    path.write_text(opened)
    assert "safe in history.sqlite: 5." in " ".join(add_to_history(path, {}, BERLIN)[1])
    assert in_file(path)[:3] == ["1", "7", "1.25"]
    assert len(in_file(path)) == ROWS + 5
    with closing(sqlite3.connect(database_path(path))) as database:
        assert database.execute("SELECT load_kw FROM rows_before_edit").fetchall() == [(1.125,)]


def test_deleted_rows_stay_out_until_the_file_is_moved_away(path):
    edit(path, lambda lines: lines[:1] + lines[3:50] + lines[60:])
    assert len(load_history(path).start_unix_s) == ROWS - 12
    assert "deleted from history.csv are no longer used: 12" in pull_up_to(path, ROWS + 1)
    assert write(path, {0: 1}) == 0
    assert len(in_file(path)) == ROWS - 11
    assert load_history(path).warnings == ()
    path.unlink()
    assert "history.csv was gone" in pull_up_to(path, ROWS + 2)
    assert_whole(path, ROWS + 2)


def test_half_of_a_file_that_was_sorted_by_a_column_deletes_nothing(path):
    edit(path, lambda lines: lines[:1] + random.Random(2).sample(lines[1:], ROWS // 2))
    assert "safe in history.sqlite: 50." in pull_up_to(path, ROWS)
    assert_whole(path, ROWS)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda text: re.sub(r"T[\d:+]+,", ",", text), "has the same time as another row"),
        (lambda text: text.replace("level", "Level (%)", 1), "no column 'level'"),
        (lambda text: text.replace(",2,", ',"2,'), "quotation mark"),
        (lambda text: "my own notes\n", "not a Headrace history"),
    ],
)
def test_a_spoilt_file_is_set_aside_whole(path, spoil, said):
    path.write_text(spoilt := spoil(path.read_text()))
    assert said in load_history(path).warnings[0]
    assert "none of the changes to that file are used" in pull_up_to(path, ROWS + 1)
    assert path.with_name("history.set-aside-1.csv").read_text() == spoilt
    assert_whole(path, ROWS + 1)


@pytest.mark.parametrize("row", [1, 50, ROWS])
@pytest.mark.parametrize("has_database", [True, False])
def test_a_mistyped_year_is_left_out_with_a_warning(path, row, has_database):
    edit(path, lambda lines: [*lines[:row], "2062" + lines[row][4:], *lines[row + 1 :]])
    if not has_database:
        database_path(path).unlink()
    history = load_history(path)
    assert history.span_unix_s[1] < T0 + 900 * ROWS
    assert len(history.start_unix_s) == ROWS - (not has_database)
    assert f"row {row + 1} has a date that is far from all the others" in history.warnings[-1]


def test_a_garbled_row_keeps_its_place_and_the_boards_figures_are_used(path):
    edit(path, lambda lines: [*lines[:2], lines[2].replace("1.125", "one"), *lines[3:]])
    pull_up_to(path, ROWS + 1)
    history = load_history(path)
    assert history.columns["load_kw"][1] == 1.125
    row = int(re.search(r"row (\d+) cannot be read", history.warnings[0])[1])
    assert in_file(path)[row - 2] == "one"


def test_a_note_outlasts_a_new_load_a_fuller_row_and_the_loss_of_the_file(path):
    write(path, {ROWS: 1}, covered_s=300)
    edit(path, lambda lines: [lines[0][:-1] + ",Note\n", *lines[1:-1], lines[-1][:-1] + ",é\n"])
    row = rows_of_loads({ROWS: 2})[T0 + 900 * ROWS] | {"flexible_car_kw": 7}
    add_to_history(path, {T0 + 900 * ROWS: row}, BERLIN)
    path.unlink()
    add_to_history(path, {}, BERLIN)
    assert [in_file(path, key)[-1] for key in ("load_kw", "Note", "flexible_car_kw")] == [
        "2",
        "é",
        "7",
    ]
    assert load_history(path).columns["flexible_car_kw"][-1] == 7


@posix
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_links_modes_and_owners_are_kept(path, tmp_path, link):
    real = path.rename(tmp_path / "elsewhere.csv")
    link(real, path)
    real.chmod(0o600)
    with suppress(PermissionError):
        os.chown(real, 1234, 1234)
    database_path(path).unlink()
    real.write_bytes(as_excel_saves(real.read_text()))
    before = real.stat()
    for end in (ROWS + 1, ROWS + 2):  # it is written afresh, and then added to
        pull_up_to(path, end)
        assert path.samefile(real)
        assert_whole(path, end)
        for each in (real.stat(), database_path(path).stat()):
            assert (each.st_mode, each.st_uid) == (before.st_mode, before.st_uid)


def at_line(count, act, work):
    """Do `work`, and `act` just before the line of its writing that is so far in."""
    passed = set()

    def trace(frame, event, _):
        if not re.search(r"(export|writing|edits|common.files)\.py$", frame.f_code.co_filename):
            return None
        if event == "line" and (line := (frame.f_code, frame.f_lineno)) not in passed:
            if len(passed) == count:
                act()
            passed.add(line)
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        work()
    finally:
        sys.settrace(before)


def in_child(work):
    """Its exit status."""
    if not (child := os.fork()):
        try:
            work()
        finally:
            os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


@pytest.fixture(params=["added to", "written afresh", "taken in"])
def fresh(request, tmp_path):
    """Makes the same small history again, in each of the states that a pull can meet."""
    model, path = tmp_path / "model" / "history.csv", tmp_path / "site" / "history.csv"
    write(model, {slot: load_kw(slot) for slot in range(3)})
    if request.param != "added to":
        model.write_bytes(as_excel_saves(model.read_text()))
    if request.param == "taken in":
        database_path(model).unlink()

    def again():
        shutil.rmtree(path.parent, ignore_errors=True)
        shutil.copytree(model.parent, path.parent)
        return path

    return again


def small_pull(path):
    add_to_history(path, rows_of_loads({3: load_kw(3), 4: load_kw(4)}), BERLIN)


@posix
def test_a_kill_at_any_line_of_a_pull_loses_no_row_and_leaves_no_draft(fresh):
    for line in range(10_000):
        path = fresh()
        status = in_child(lambda: at_line(line, lambda: os._exit(9), lambda: small_pull(path)))  # noqa: B023
        small_pull(path)
        assert_whole(path, 5)
        if not status:
            break
    assert 50 < line < 9_999


@posix
@pytest.mark.parametrize("fresh", ["added to", "written afresh"], indirect=True)
@pytest.mark.parametrize("finishes", [True, False])
def test_a_save_at_any_line_of_a_pull_loses_no_row(fresh, finishes):
    def came(line):
        path = fresh()
        content, saving = path.read_bytes(), []

        def begin_to_save():
            saving.append(path.open("wb", buffering=0))
            saving[0].write(content[:-100])

        at_line(line, begin_to_save, lambda: small_pull(path))
        for file in saving:
            file.write(content[-100:] * finishes)
            file.close()
        add_to_history(path, {}, BERLIN)
        assert load_history(path).columns["load_kw"].tolist() == list(map(load_kw, range(5))), line
        return saving

    assert next(line for line in range(10_000) if not came(line)) > 50


@posix
def test_a_disk_that_fills_at_any_size_loses_no_row(fresh):
    import resource

    def limited(path, size):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
        try:
            small_pull(path)
        except (HeadraceError, OSError):
            os._exit(1)

    statuses = set()
    for size in (0, 100, 700, *range(1000, 60_000, 2500)):
        path = fresh()
        statuses.add(in_child(lambda: limited(path, size)))  # noqa: B023
        assert len(load_history(path, zone=BERLIN).start_unix_s) >= 3
        small_pull(path)
        assert_whole(path, 5)
    assert statuses == {0, 1}


def test_a_file_that_cannot_be_written_is_a_warning_and_the_next_pull_catches_up(path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert "no space left on device). The rows are safe" in pull_up_to(path, ROWS + 1)
    assert path.read_bytes() == before
    assert add_to_history(path, {}, BERLIN) == (0, [], path)
    assert_whole(path, ROWS + 1)


def test_a_damaged_database_is_made_again_from_the_file(tmp_path):
    site = board_site(tmp_path, tick_s=60)
    twin = Twin(site)
    twin.run(3660)
    pull(twin.link, site, read_status(twin.link))
    database_path(site.history_path).write_bytes(b"not a database" * 100)
    assert len(load_history(site.history_path).start_unix_s) == 4
    twin.run(900)
    pulled = pull(twin.link, site, read_status(twin.link))
    assert pulled.new_rows == 1
    assert "kept as history.damaged-1.sqlite" in pulled.warnings[0]


def test_a_released_file_is_taken_in_whole(tmp_path):
    path = shutil.copy(FORMATS / "history-1.csv", tmp_path / "history.csv")
    released = list(csv.DictReader(path.read_text().splitlines()))
    load_history(path)
    path.unlink()
    add_to_history(path, {}, BERLIN)
    written = list(csv.DictReader(path.read_text().splitlines()))
    assert [{key: row[key] for key in released[0]} for row in written] == released


def test_the_first_format_of_the_database_still_opens(tmp_path):
    path = tmp_path / "history.csv"
    with closing(sqlite3.connect(database_path(path))) as database:
        database.executescript((FORMATS / "history-database-1.sql").read_text())
    assert load_history(path).columns["level"].tolist() == [0.5005, 0.5005, 0.542, 0.5471]
    write(path, {0: 1})
    assert in_file(path, "note") == ["", "storm", "", "", ""]
