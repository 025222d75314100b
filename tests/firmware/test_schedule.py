import struct
from binascii import crc32

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace_fw import schedule as layout
from headrace_fw.limits import Limits
from headrace_fw.schedule import Schedule, ScheduleError
from headrace_fw.slot import Slot
from support.micropython import run_unix, run_wasm
from support.paths import FORMATS
from support.schedules import DAY, Rules, schedule_bytes

RELEASED = FORMATS / "schedule-1.bin"
SAMPLE = schedule_bytes({"load_w": np.arange(48) * 70, "plan_store_w": np.arange(48) ** 2 - 900})


def slot_at(schedule, clock_s):
    slot = Slot(Limits({}))
    schedule.table_at(clock_s).fill(slot, clock_s)
    return slot


def resealed(data):
    return bytes(data[:4]) + struct.pack("<I", crc32(data[8:])) + bytes(data[8:])


@pytest.mark.parametrize("rated_w", [100, 2550, 1_000_000])
def test_powers_keep_their_precision_on_plants_of_any_size(rated_w):
    powers_w = np.rint(np.sin(np.arange(48)) * rated_w)
    powers_w[5] = 0
    schedule = Schedule(schedule_bytes({"plan_store_w": powers_w, "import_limit_w": abs(powers_w)}))
    slots = [slot_at(schedule, 1800 * n) for n in range(48)]
    assert [each.plan_store_w for each in slots] == pytest.approx(powers_w, abs=rated_w / 30000)
    assert slots[5].plan_store_w == 0
    spare_w = abs(powers_w) - [each.import_limit_w for each in slots]
    assert 0 <= spare_w.min() <= spare_w.max() <= rated_w / 250


def test_the_week_repeats_before_and_after_the_dated_part():
    schedule = Schedule(schedule_bytes({"buy": 800}, {"buy": [80] * 330 + [160] * 6}))
    end_s, week_s = schedule.end_clock_s, layout.WEEK_S
    moments_s = (0, end_s - 1, end_s, end_s + week_s - 1, end_s + 9 * week_s, end_s - week_s)
    assert [slot_at(schedule, each).buy for each in moments_s] == [800, 800, 80, 160, 80, 80]


def test_a_newer_format_is_refused_and_an_unknown_column_is_skipped():
    with pytest.raises(ScheduleError, match="newer"):
        Schedule(SAMPLE[:3] + b"\x03" + SAMPLE[4:])
    unknown = bytearray(SAMPLE)
    unknown[29] = 200  # the first column's field
    assert [each.name for each in Schedule(resealed(unknown)).dated.columns] == ["plan_store_w"]


def test_every_cut_and_every_flipped_bit_is_refused():
    damaged = [SAMPLE[:size] for size in range(len(SAMPLE))]
    for bit in range(8 * len(SAMPLE)):
        flipped = bytearray(SAMPLE)
        flipped[bit // 8] ^= 1 << bit % 8
        damaged.append(flipped)
    for each in damaged:
        with pytest.raises(ScheduleError):
            Schedule(each)


@settings(derandomize=True, max_examples=600, deadline=None)
@given(
    st.lists(st.tuples(st.integers(8, len(SAMPLE) - 1), st.integers(0, 255)), max_size=6),
    st.integers(-20, 20),
    st.integers(-(10**6), 10**6),
)
def test_nonsense_with_a_right_checksum_is_refused_cleanly_or_is_safe_to_run(edits, extra, clock_s):
    data = bytearray(SAMPLE)
    for place, value in edits:
        data[place] = value
    try:
        schedule = Schedule(resealed(data[: len(data) + extra] + bytes(max(extra, 0) // 15)))
    except ScheduleError:
        return
    rules = Rules(None)
    rules.decider.use(schedule)
    assert abs(rules.decide(1000, 500, clock_s=clock_s).store_w) <= 2550


_READ_ALL = """
from headrace_fw.limits import Limits
from headrace_fw.schedule import Schedule
from headrace_fw.slot import Slot
buffer = bytearray(open("schedule.bin", "rb").read())
schedule, slot = Schedule(buffer), Slot(Limits({}))
schedule.dated.fill(slot, 1800 * 47)
print(schedule.schedule_id, slot.load_w, slot.plan_store_w)
view = schedule.dated.column("load_w").array
if view is not None:
    buffer[42] = 9
    print(type(view).__name__, view[0], int(schedule.dated.values("plan_store_w")[47]))
"""


def test_micropython_reads_it_without_ulab_and_as_ulab_views_of_the_one_buffer():
    first = f"{Schedule(SAMPLE).schedule_id} 3290 1309"
    assert run_unix(_READ_ALL, files={"schedule.bin": SAMPLE}).splitlines() == [first]
    with_ulab = run_wasm(_READ_ALL, files={"schedule.bin": SAMPLE})
    assert with_ulab.splitlines() == [first, "ndarray 9 1309"]


def test_a_released_schedule_opens_whole():
    schedule = Schedule(RELEASED.read_bytes())
    assert (schedule.site_id, schedule.start_clock_s, schedule.step_s) == (7, 0, DAY.step_s)
    tables = (schedule.dated, schedule.week, schedule.by_zone, schedule.fixed)
    for number, table in enumerate(tables):
        read = {each.name: [each.at(0), each.at(1)] for each in table.columns}
        assert read == {
            name: [80 * field, 80 * (field + number + 1)]
            for field, name in enumerate(RELEASED_FIELDS.split())
        }


RELEASED_FIELDS = """
grid_charge_bp surplus_charge_bp load_discharge_bp export_discharge_bp zone_0_bp zone_1_bp
zone_2_bp zone_3_bp zone_4_bp zone_5_bp import_limit_w export_limit_w buy sell load_w source_w
off_peak plan_store_w plan_diesel_w diesel_from_w diesel_up_to_w zone_start_w zone_floor_w
zone_ceiling_w zone_value diesel_band_bp wear fuel_idle fuel_linear fuel_square
"""
