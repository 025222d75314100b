"""What the real link sends, replayed on real MicroPython and littlefs with the power cut."""

import json
from binascii import crc32
from itertools import groupby

import pytest

import headrace_fw
from headrace.send import firmware
from headrace.send.install import install
from headrace.send.link.board import Identity
from headrace.send.link.storage import Storage
from headrace.send.schedule import send_schedule
from headrace.send.site_build import board_files
from headrace.study.virtual import bench_of, start_unix_s
from headrace.watch.log_records import decode
from headrace_fw import log
from headrace_fw.schedule import Schedule
from support.boards import START, Twin, board_site, schedule_for
from support.micropython import run_unix
from support.paths import FORMATS

pytestmark = pytest.mark.slow

LIMITS = {"charge_min_rest_minutes": 0.1, "charge_max_starts_per_day": 20}
OBSERVE = """
import os
from support.power_cuts import cut_at_every_write

def observe(board):
    state = open("/headrace/state.json").read()
    log = open("/headrace/log/1", "rb").read() if "log" in os.listdir("/headrace") else b""
    board.bench.advance(70_001)  # past the rest that follows a reset
    pump_w = board.bench.outputs()[0]
    board.call("set_clock", board.call("status")["clock_s"])  # which writes the state
    status = board.call("status")
    return {
        "controls": status["ticks"] > 1 and pump_w > 0 and not status["alarms"] >> 20,
        "firmware": status["firmware"],
        "level_range_bp": status["level_range_bp"],
        "schedule": status["schedule"] and status["schedule"][0],
        "state": state,
        "log": log.hex(),
    }
"""


class Recorder(Twin):
    """Keeps all that the link asks of it. It asks for bytecode, and itself runs the source."""

    def __init__(self, site):
        self.steps = []
        super().__init__(site, flashed=False)
        self.link.identity = Identity("", (1, 29, 0), bytecode=6, virtual=True)
        self.files |= {f"/source/{name}": text for name, text in firmware.source().items()}

    def _load(self, name):
        self._sys.path[:] = ["/source"]
        return super()._load(name)

    def exec_raw(self, code, timeout):
        if timeout:
            self.steps.append(code)
        return super().exec_raw(code, timeout)

    def soft_reset(self):
        self.steps.append(None)
        super().soft_reset()

    def take(self):
        steps, self.steps = self.steps, []
        return steps


@pytest.fixture
def site(tmp_path):
    return board_site(tmp_path, tick_s=10, **LIMITS)


@pytest.fixture
def recorder(site):
    recorder = Recorder(site)
    install(recorder.link, site)
    return recorder


def run(site, script, before, during=(), heap_kb=4096):
    bench = bench_of(site, start_unix_s(site, START))
    steps = json.dumps({"bench": bench, "before": before, "during": during})
    return run_unix(script, files={"script.json": steps.encode()}, heap_kb=heap_kb).splitlines()


def after_each_cut(site, before, during, torn_only=False):
    lines = run(site, f"{OBSERVE}cut_at_every_write(observe, {torn_only})", before, during)
    seen = [json.loads(line) for line in lines[lines.index("CUTS") + 1 :]]
    print(len(seen), "cuts")
    assert all(each["controls"] for each in seen)
    return seen


def in_turn(seen, *keys):
    """The values that the keys go through as the cut comes later and later."""
    return [value for value, _ in groupby(tuple(each[key] for key in keys) for each in seen)]


def test_a_cut_while_a_schedule_is_sent_leaves_the_old_or_the_new(site, recorder):
    old, new = schedule_for(site), schedule_for(site, days=9)
    send_schedule(recorder.link, old)
    before = recorder.take()
    send_schedule(recorder.link, new)
    seen = after_each_cut(site, before, recorder.take())
    assert len(seen) > 20
    assert in_turn(seen, "schedule") == [(Schedule(each).schedule_id,) for each in (old, new)]


def test_a_cut_during_an_update_leaves_old_firmware_and_settings_or_new_ones(
    site, recorder, tmp_path, monkeypatch
):
    before = recorder.take()
    modules = firmware.source()
    modules["headrace_fw/__init__.py"] = b'VERSION = "next"'
    monkeypatch.setattr(firmware, "source", lambda: modules)
    install(recorder.link, board_site(tmp_path, tick_s=10, max_level=0.9))
    seen = after_each_cut(site, before, recorder.take(), torn_only=True)
    assert len(seen) > 100
    old, new = (headrace_fw.VERSION, [500, 10_000]), ("next", [500, 9000])
    # A cut in the new firmware's first start counts as a failure, and brings the old one back.
    assert in_turn(seen, "firmware", "level_range_bp") == [old, new, old, new]


def test_a_build_that_is_sent_as_source_runs_too(site, monkeypatch):
    monkeypatch.setattr(board_files, "as_bytecode", lambda build, version: None)
    recorder = Recorder(site)
    assert not install(recorder.link, site).as_bytecode
    script = "from support.power_cuts import prepared\nprint(prepared()[0].ticks())"
    assert int(run(site, script, recorder.take())[-1]) > 0


def test_a_pico_w_of_the_first_release_with_a_full_log_is_flashed_twice_and_keeps_all(site):
    """That release kept 42 loose modules in a bank. Stand-ins of their size take the same room."""
    records = (FORMATS / "log-1.bin").read_bytes()
    full_file = (records * 64)[: log.FILE_BYTES]
    kept = {f"/headrace/log/{number}": full_file for number in range(1, log.FILES)}
    kept[f"/headrace/log/{log.FILES}"] = records
    stored = kept | {f"/headrace/a/headrace_fw/{n}.mpy": bytes(1150) for n in range(42)}
    stored["/headrace/a/settings.json"] = (FORMATS / "settings-1.json").read_bytes()
    stored["/headrace/state.json"] = (FORMATS / "state-1.json").read_bytes()
    stored["/boot.py"] = (FORMATS / "boot-1.txt").read_bytes()
    recorder = Recorder(site)
    storage = Storage(recorder.link)
    for path, content in stored.items():
        storage.write(path, content)
    statuses = [install(recorder.link, site).status for _ in range(2)]
    assert statuses[0].machines[0].starts_today >= 2  # as many as the stored state has

    script = f"""
import binascii, json, os
from support.power_cuts import prepared

board, _ = prepared()
board.bench.advance(30_000)
logs = [binascii.crc32(open(path, "rb").read({len(records)})) for path in {list(kept)!r}]
print(json.dumps([board.ticks(), logs, os.listdir("/headrace/b"), os.statvfs("/")[3]]))
"""
    printed = run(site, script, recorder.take(), heap_kb=32_000)
    ticks, logs, other_bank, free_blocks = json.loads(printed[-1])
    assert ticks >= 3
    assert logs == [crc32(records)] * log.FILES
    assert not other_bank
    bank_blocks = sum(len(each) for path, each in recorder.files.items() if "/a/" in path) // 4096
    schedule_blocks = 6  # 24 kB. A board keeps two, and has a third only while it is being sent
    assert free_blocks > 2 * schedule_blocks + max(bank_blocks + 1, schedule_blocks)


def test_a_cut_while_logging_loses_at_most_that_record_and_leaves_a_whole_state(site, recorder):
    seen = after_each_cut(site, [*recorder.take(), 16 * 900_000 + 1], [2 * 900_000])
    logs = [decode(bytes.fromhex(log)) for (log,) in in_turn(seen, "log")]
    assert [(len(records), damaged) for records, damaged in logs] == [(17, 0), (18, 0), (19, 0)]
    assert all(json.loads(state)["controller"] for (state,) in in_turn(seen, "state"))


def test_a_tick_inside_another_programs_flash_operation_leaves_littlefs_alone(site, recorder):
    script = """
import json
from support.power_cuts import prepared

board, _ = prepared(pico=True)
flash = board.flash
nested = []

def tick():
    writes = len(flash.journal)
    board.bench.advance(10_000)
    nested.append(len(flash.journal) - writes)

flash.interrupt = tick
with open("/big.bin", "wb") as file:
    file.write(bytes(40_000))
flash.interrupt = None
ticks = board.ticks()
writes = len(flash.journal)
board.bench.advance(10_000)
print(json.dumps([ticks, sum(nested), len(flash.journal) - writes]))
"""
    ticks, writes_inside, writes_after = json.loads(run(site, script, recorder.take())[-1])
    assert ticks > 90  # so a slot of the log ended meanwhile
    assert writes_inside == 0
    assert writes_after > 0


def test_ten_years_of_writing_stay_within_the_flashs_endurance(tmp_path):
    """A day with 48 starts and a new schedule, on a flash that has only 100 free blocks."""
    site = board_site(tmp_path, tick_s=60, **LIMITS | {"charge_max_starts_per_day": 99})
    recorder = Recorder(site)
    install(recorder.link, site)
    before = recorder.take()
    send_schedule(recorder.link, schedule_for(site, days=2))
    script = """
from support.power_cuts import prepared

board, script = prepared()
board.flash.erases.clear()
board.flash.journal = None
for half in range(96):
    board.bench.advance(900_000, {"load_w": 9000 if half % 2 else 0})
board.replay(script["during"])
print([sum(board.flash.erases.values()), board.call("status")["machines"][0][2]])
"""
    erases_a_day, starts = json.loads(run(site, script, before, recorder.take())[-1])
    print("erases a day:", erases_a_day, "starts:", starts)
    assert starts >= 24
    assert erases_a_day * 3653 / 100 < 100_000 / 4
