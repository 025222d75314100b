"""A board on its own: the calendar from flash, and what it learns."""

import json
import struct
from binascii import crc32
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.common.timeline import Timeline
from headrace.describe.ratings import limits_of
from headrace.plan.schedule import compile_curves, without_calendar
from headrace.send import firmware
from headrace.send.link.status import read_status
from headrace.send.schedule import send_schedule
from headrace.study.virtual import world_of
from headrace.watch.status import describe, status_text
from headrace_fw import active_schedule, alarms
from headrace_fw.learning.learner import Learner
from headrace_fw.limits import Limits
from headrace_fw.schedule import Schedule, ScheduleError, StoredSchedule
from headrace_fw.signals import Readings
from headrace_fw.slot import Slot
from support.boards import RESIDENTIAL, Twin, board_site
from support.micropython import run_unix, run_wasm
from support.paths import FORMATS

DAY_S = 86_400
LEARNT = "/headrace/learnt.bin"
RELEASED = (FORMATS / "schedule-2.bin").read_bytes()


def curves_for(site, day=date(2026, 6, 1), days=1):
    return compile_curves(site, Timeline.of_days(day, days, site.step_s, site.zone))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return board_site(tmp_path_factory.mktemp("site"), load=RESIDENTIAL, tick_s=60)


@pytest.fixture(scope="module")
def schedule(site):
    return curves_for(site, days=3)


def slot_at(schedule, clock_s):
    slot = Slot(Limits({}))
    return schedule.table_at(clock_s).fill(slot, clock_s), vars(slot)


def test_pages_from_the_file_say_what_the_whole_schedule_says(schedule, tmp_path):
    (tmp_path / "schedule.bin").write_bytes(schedule)
    whole, stored = Schedule(schedule), StoredSchedule(str(tmp_path / "schedule.bin"))
    for offset_s in [*range(-DAY_S, 12 * DAY_S, 1800), *range(0, 900 * DAY_S, 200_003)]:
        clock_s = whole.start_clock_s + offset_s
        assert slot_at(stored, clock_s) == slot_at(whole, clock_s)


_A_YEAR = """
import gc, json, sys
from headrace_fw.limits import Limits
from headrace_fw.schedule import StoredSchedule
from headrace_fw.signals import Readings
from headrace_fw.active_schedule import ActiveSchedule
active_schedule, readings = ActiveSchedule(Limits(json.load(open("limits.json")))), Readings()
gc.collect()
before = gc.mem_alloc()
schedule = StoredSchedule("schedule.bin")
active_schedule.use(schedule)
seen = []
for clock_s in range(schedule.start_clock_s, schedule.calendar_end_clock_s + 10**7, 10**6 + 7):
    schedule.table_at(clock_s)
    active_schedule.follow(readings, clock_s, True)
    slot = active_schedule.slot
    seen.append([active_schedule.origin, slot.buy, slot.grid_charge_bp])
learning = sorted(name for name in sys.modules if "learning." in name or "costs" in name)
gc.collect()
print(json.dumps([seen, learning, gc.mem_alloc() - before]))
"""


_IN_CRUMBS = """
import gc, json
from headrace_fw import arrays
from headrace_fw.limits import Limits
from headrace_fw.schedule import StoredSchedule
from headrace_fw.signals import Readings
from headrace_fw.active_schedule import ActiveSchedule
active_schedule, readings = ActiveSchedule(Limits(json.load(open("limits.json")))), Readings()
pieces = [None] * 2000
try:
    for n in range(len(pieces)):
        pieces[n] = bytearray(1000)
except MemoryError:
    pass
for n in range(n - 1, n - 80, -2):
    pieces[n] = None
gc.collect()
try:
    bytearray(4096)
    print("there is a large block")
except MemoryError:
    schedule = StoredSchedule("schedule.bin")
    active_schedule.use(schedule)
    for day in range(450):
        clock_s = schedule.start_clock_s + day * 86400
        schedule.table_at(clock_s)
        active_schedule.follow(readings, clock_s, True)
    print(active_schedule.origin)
"""


def test_it_needs_no_large_block_of_memory(site, schedule):
    """40 kB are free, in pieces of 1 kB."""
    files = {"limits.json": json.dumps(limits_of(site)).encode(), "schedule.bin": schedule}
    assert len(schedule) > 6000
    assert run_unix(_IN_CRUMBS, files=files, heap_kb=400).strip() == str(
        active_schedule.ORIGIN_CALENDAR
    )


def test_micropython_follows_a_year_from_flash_with_or_without_ulab(site, schedule):
    files = {"limits.json": json.dumps(limits_of(site)).encode(), "schedule.bin": schedule}
    whole = Schedule(schedule)
    plain, plain_modules, held_bytes = json.loads(run_unix(_A_YEAR, files=files))
    with_ulab, ulab_modules, _ = json.loads(run_wasm(_A_YEAR, files=files))
    slots = (slot_at(whole, whole.start_clock_s + n * (10**6 + 7))[1] for n in range(len(plain)))
    assert [each[1:] for each in plain] == [[s["buy"], s["grid_charge_bp"]] for s in slots]
    assert [each[0] for each in plain[:2]] == [
        active_schedule.ORIGIN_DATED,
        active_schedule.ORIGIN_CALENDAR,
    ]
    assert with_ulab == plain
    assert plain_modules == []
    assert [name.rpartition(".")[2] for name in ulab_modules] == [
        "costs",
        "comparison",
        "forecast_bias",
        "learner",
        "samples",
    ]
    assert held_bytes < 32_000  # with 64-bit words: about twice what a Pico needs


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.lists(st.tuples(st.integers(8, len(RELEASED) - 1), st.integers(0, 255)), max_size=4),
    st.integers(-(10**6), 10**8),
)
def test_a_nonsense_calendar_with_a_right_checksum_is_refused_or_is_safe_to_read(edits, clock_s):
    data = bytearray(RELEASED)
    for place, value in edits:
        data[place] = value
    data[4:8] = struct.pack("<I", crc32(data[8:]))
    try:
        schedule = Schedule(data)
    except ScheduleError:
        return
    assert schedule.page_at(clock_s).covers(clock_s)
    assert slot_at(schedule, clock_s)[0] > clock_s


def test_a_released_calendar_opens_whole():
    schedule = Schedule(RELEASED)
    assert (schedule.calendar_start_clock_s, schedule.calendar_end_clock_s) == (
        8 * DAY_S,
        408 * DAY_S,
    )
    moments_s = [day * DAY_S + 1800 for day in (0, 1, 8, 9, 10, 409)]
    assert [slot_at(schedule, each)[1]["load_w"] for each in moments_s] == [5, 6, 1, 49, 3, 7]
    assert schedule.calendar_by_zone.column("zone_value").at(2) == 20


def test_a_board_changes_season_by_itself_after_a_power_cut_too(site, schedule):
    twin = Twin(site, "2026-08-31T06:10")
    send_schedule(twin.link, schedule)
    twin.run(120)
    winter_price = twin.runtime.controller.decider.slot.buy
    twin.power_cycle(off_s=DAY_S)
    twin.link.call("set_clock", read_status(twin.link).true_clock_s)
    twin.run(61)
    assert read_status(twin.link).origin == active_schedule.ORIGIN_CALENDAR
    spring_price = twin.runtime.controller.decider.slot.buy
    assert spring_price / winter_price == pytest.approx(0.74 / 3.29, abs=0.01)


def test_a_schedule_that_can_no_longer_be_read_gives_way_to_self_consumption(site, schedule):
    twin = Twin(site, "2026-06-01T23:50")
    send_schedule(twin.link, schedule)
    twin.run(120)
    del twin.files["/headrace/schedule.bin"]
    twin.run(900)
    status = read_status(twin.link)
    assert (status.origin, status.fault) == (active_schedule.ORIGIN_NONE, "")
    assert status.alarms & alarms.STORAGE_FAULT


def test_a_schedule_copied_over_the_one_in_force_is_checked_and_taken(site, schedule):
    twin = Twin(site, "2026-06-01T23:50")
    send_schedule(twin.link, schedule)
    twin.run(120)
    other = twin.files["/headrace/schedule.bin"] = curves_for(site, date(2026, 6, 2))
    twin.run(900)
    status = read_status(twin.link)
    assert (status.schedule.schedule_id, status.fault) == (Schedule(other).schedule_id, "")
    assert status.origin == active_schedule.ORIGIN_DATED


def test_status_says_how_long_ago_the_dated_part_ran_out(site, schedule):
    twin = Twin(site, "2026-06-03T23:58")
    send_schedule(twin.link, schedule)
    twin.run(60)
    assert "ran out" not in status_text(describe(twin.link))
    twin.power_cycle(off_s=17 * DAY_S + 60)
    facts = describe(twin.link)
    assert facts["schedule_overdue_s"] == pytest.approx(17 * DAY_S, abs=5)
    assert "ran out 17 days ago" in status_text(facts)
    assert facts["calendar_end"].startswith("2027-07-16")


def test_firmware_that_knows_no_calendar_is_sent_the_rest(site, schedule, monkeypatch):
    modules = firmware.source()
    name, now = "headrace_fw/schedule.py", b"VERSION = const(2)"
    assert now in modules[name]
    modules[name] = modules[name].replace(now, b"VERSION = const(1)")
    monkeypatch.setattr(firmware, "source", lambda: modules)
    twin = Twin(site)
    assert send_schedule(twin.link, schedule) == Schedule(without_calendar(schedule)).schedule_id


def errors_w(twin):
    """What the board has learnt of the load: its error lately, and in the first scenario."""
    bias = twin.runtime.controller.decider.learner._load
    scenarios_w = [bias.scenario_w(day, 0, 2500, 1) for day in range(7)]
    return bias.error_w(), max(scenarios_w) - 2500


@pytest.fixture
def taught(site, schedule):
    """A board that has seen a day and an hour of a load half as large again as its forecast."""
    twin = Twin(site, world=world_of(site, load_scale=1.5))
    send_schedule(twin.link, schedule)
    twin.run(DAY_S + 3660)
    return twin


def test_what_is_learnt_outlives_a_reset_and_a_new_schedule_but_not_damage(site, taught):
    learnt_w = errors_w(taught)
    assert min(learnt_w) > 800
    taught.soft_reset()
    assert errors_w(taught) == pytest.approx(learnt_w, rel=0.03)
    send_schedule(taught.link, curves_for(site, date(2026, 6, 2)))
    assert errors_w(taught) == pytest.approx(learnt_w, rel=0.03)
    taught.files[LEARNT] = taught.files[LEARNT][:-4] + b"junk"
    taught.soft_reset()
    taught.run(60)
    assert errors_w(taught)[0] == 0
    assert not read_status(taught.link).fault


def learner_after(site, schedule, load_w_at, minutes, measured=True):
    board = active_schedule.ActiveSchedule(Limits(limits_of(site)))
    board.use(Schedule(schedule))
    readings = Readings()
    for minute in range(minutes):
        board.follow(readings, board.schedule.start_clock_s + 60 * minute, True, measured)
        readings.load_w, readings.source_w = load_w_at(minute, board.slot), board.slot.source_w
        board.background()
    return board.learner


def test_an_error_that_a_new_forecast_allows_for_does_not_count_twice(site, schedule, tmp_path):
    learner = learner_after(site, schedule, lambda _, slot: slot.load_w * 3 // 2, 8 * 1440)
    assert learner._load.scenario_w(0, 20, 2500, 1) == pytest.approx(3750, rel=0.05)
    larger = board_site(tmp_path, load=RESIDENTIAL | {"daily_kwh": 90})
    learner.use(Schedule(curves_for(larger)))
    assert learner._load.scenario_w(0, 20, 3750, 1) == pytest.approx(3750, rel=0.05)
    assert learner._lasting_error_w() < 100


@pytest.mark.parametrize("impossible_w", [65_535, 999_000_000, -5000])
def test_one_impossible_reading_leaves_no_trace_in_what_is_learnt(site, schedule, impossible_w):
    def load_w_at(minute, slot):
        return impossible_w if minute == 45 else slot.load_w

    clean = learner_after(site, schedule, lambda _, slot: slot.load_w, 120)
    assert learner_after(site, schedule, load_w_at, 120).state(1) == clean.state(1)


def test_nothing_is_learnt_from_a_guess_or_from_a_load_that_is_shed(site, schedule):
    guessed = learner_after(site, schedule, lambda _, slot: 100, 120, measured=False)
    assert guessed.state(1) == learner_after(site, schedule, None, 0).state(1)


def test_what_a_released_board_has_learnt_opens_whole(site):
    learner = Learner(Limits(limits_of(site)))
    state = (FORMATS / "learnt-1.bin").read_bytes()
    learner.restore(state, 8)
    assert learner.state(7) != state
    learner.restore(state, 7)
    assert learner.state(7) == state
    assert (learner._load.typical_w, learner._load.error_w()) == (2000, 500)


def test_an_hour_without_memory_to_store_it_stops_nothing(taught):
    def no_memory(site_id):
        raise MemoryError

    taught.runtime.controller.decider.learner.state = no_memory
    taught.run(3600)
    assert not read_status(taught.link).fault


_WEAR = """
import os, vfs
from headrace_fw import files
from support.power_cuts import Flash
flash = Flash()
flash.journal = None
vfs.VfsLfs2.mkfs(flash, progsize=256)
vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/flash")
files.HOME = "/flash/"
flash.erases.clear()
for hour in range(24):
    files.replace("learnt.bin", bytes(%d))
for piece in range(6):
    files.append("schedule.bin", bytes(4096))
print(sum(flash.erases.values()))
"""


def test_a_days_learning_and_calendar_add_little_to_the_flashs_wear():
    erases_a_day = int(run_unix(_WEAR % len((FORMATS / "learnt-1.bin").read_bytes())))
    print("erases a day:", erases_a_day)
    assert 24 <= erases_a_day < 60  # in ten years, 2 % of the rating of 100 free blocks
