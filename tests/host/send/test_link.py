"""Installing, sending and asking, against the firmware under CPython."""

import json
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from headrace.cli import main
from headrace.common.errors import HeadraceError, InputError
from headrace.send import firmware, release
from headrace.send.install import install
from headrace.send.link.board import Identity, NotRunningError
from headrace.send.link.ports import only_port
from headrace.send.link.status import read_status
from headrace.send.schedule import measured_state, send_schedule
from headrace.watch.status import describe, status_text
from headrace_fw.schedule import Schedule
from support.boards import Twin, board_site, schedule_for
from support.builds import build_site

pytestmark = pytest.mark.slow

PICO = Identity("Raspberry Pi Pico with RP2040", (1, 24, 0), bytecode=0, virtual=False)


@pytest.fixture
def site(tmp_path):
    return board_site(tmp_path, tick_s=10)


@pytest.fixture
def twin(site):
    return Twin(site)


def test_a_plan_starts_from_what_the_board_measures(site, twin):
    twin.run(1801)
    state = measured_state(twin.link, site)
    assert state.level == pytest.approx(twin.bench.plant.level, abs=1e-3)
    assert state.level > 0.57
    assert (state.charge.running, state.charge.starts_today) == (True, 1)
    assert state.charge.since_s == pytest.approx(1800, abs=20)
    assert not state.discharge.running


def test_no_plan_starts_from_a_silent_level_sensor(site, twin):
    twin.bench.panel.faults["level_bp"] = "silent"
    twin.run(30)
    with pytest.raises(HeadraceError, match="level sensor"):
        measured_state(twin.link, site)


def test_changed_ratings_need_a_new_flash(twin, tmp_path):
    with pytest.raises(InputError, match=r"other ratings.*headrace flash"):
        measured_state(twin.link, board_site(tmp_path, capacity_kwh=20))


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda good, other: other, "another site"),
        (lambda good, other: good[:3] + b"\x7f" + good[4:], "newer format"),
        (lambda good, other: good[:-7], "damaged"),
        (lambda good, other: b"", "not a schedule"),
    ],
)
def test_a_bad_schedule_is_refused_and_the_old_one_kept(site, twin, tmp_path, spoil, why):
    good = schedule_for(site)
    kept = send_schedule(twin.link, good)
    files = dict(twin.files)
    with pytest.raises(HeadraceError, match=why):
        send_schedule(twin.link, spoil(good, schedule_for(board_site(tmp_path, name="Next door"))))
    assert twin.files == files
    assert read_status(twin.link).schedule.schedule_id == kept


def test_tomorrows_schedule_waits_for_midnight_through_a_reset(site, twin):
    today = send_schedule(twin.link, schedule_for(site))
    twin.run(86_000)
    tomorrow = send_schedule(twin.link, schedule_for(site, "2026-06-02"))
    twin.soft_reset()
    facts = describe(twin.link)
    assert (facts["schedule_id"], facts["active_schedule_id"]) == (tomorrow, today)
    assert f"{today} runs until then" in status_text(facts)
    twin.run(401)
    assert describe(twin.link)["active_schedule_id"] == tomorrow


def test_sending_a_schedule_corrects_the_clock(site, twin):
    twin.call("set_clock", read_status(twin.link).clock_s + 95)
    assert "95 s fast" in status_text(describe(twin.link))
    schedule = schedule_for(site)
    assert send_schedule(twin.link, schedule) == Schedule(schedule).schedule_id
    assert describe(twin.link)["clock_error_s"] == 0


def test_status_says_what_the_board_reads_does_and_why(site, twin):
    send_schedule(twin.link, schedule_for(site))
    twin.run(5 * 3600)
    assert describe(twin.link)["why"] == "storing the surplus to 89 %: it is worth more later"
    twin.bench.panel.faults["load_w"] = "silent"
    twin.run(60)
    facts = json.loads(json.dumps(describe(twin.link)))
    assert (facts["readings"]["load_kw"], facts["readings"]["source_kw"]) == (None, 3)
    assert "diesel_kw" not in facts["readings"]
    assert facts["outputs"]["charge_kw"] == pytest.approx(twin.bench.outputs()[0] / 1000, abs=0.002)
    assert (facts["alarms"], facts["ticks"]) == (["load_sensor"], 1806)
    text = status_text(facts)
    assert all(each in text for each in ("no answer", facts["advice"][0], "2026-06-01 05:01:00"))


def test_a_blank_board_is_told_to_be_flashed(site):
    with pytest.raises(NotRunningError, match="headrace flash"):
        read_status(Twin(site, flashed=False).link)


def test_a_sites_name_stays_text_on_the_board(tmp_path):
    name = """Zoë's "farm" {bank}'); import os #\\"""
    site = board_site(tmp_path, name=name)
    assert read_status(Twin(site).link).site == site.name


def test_flashing_again_keeps_schedule_and_log_and_leaves_one_bank(site, twin):
    sent = send_schedule(twin.link, schedule_for(site))
    twin.run(1000)
    log = twin.files["/headrace/log/1"]
    assert install(twin.link, site).status.schedule.schedule_id == sent
    assert twin.files["/headrace/log/1"].startswith(log)
    assert not any(path.startswith("/headrace/a/") for path in twin.files)


def test_the_boards_own_programs_are_kept_aside(site):
    twin = Twin(site, flashed=False)
    twin.files |= {"/boot.py": b"wifi = 1", "/main.py": b"blink = 1"}
    assert len(install(twin.link, site).warnings) == 2
    assert twin.files["/boot.py.before-headrace"] == b"wifi = 1"
    assert twin.files["/main.py.before-headrace"] == b"blink = 1"
    assert "/main.py" not in twin.files


def test_the_watchdog_is_fed_while_new_firmware_takes_long_to_load(site, twin, monkeypatch):
    modules = firmware.source()
    modules["headrace_fw/__init__.py"] += b"\n__import__('time').sleep_ms(50_000)"
    monkeypatch.setattr(firmware, "source", lambda: modules)
    install(twin.link, site)
    assert twin.bench.chip.watchdog_resets == 0
    assert len(twin.bench.chip.timers) == 1  # from now on only a tick feeds it


@pytest.mark.parametrize(
    ("raised", "advice"),
    [(b"OSError: 28", "flash is full"), (b"MemoryError: ", "Switch the board off and on")],
)
def test_a_board_that_is_full_is_left_as_it_was(site, twin, monkeypatch, raised, advice):
    before, exec_raw = set(twin.files), twin.exec_raw

    def until_full(code, timeout):
        full = "_hr(_hr_write" in code and len(twin.files) > len(before) + 5
        return (b"", raised) if full else exec_raw(code, timeout)

    monkeypatch.setattr(twin, "exec_raw", until_full)
    with pytest.raises(HeadraceError, match=advice):
        install(twin.link, site)
    assert set(twin.files) == before


def test_fast_pwm_is_refused_where_micropython_cannot_make_it(tmp_path):
    changes = [('"esp32"', '"waveshare-esp32-s3-relay-6ch"\npwm_hz = 5000')]
    pins = {34: 6, 35: 7, 32: 8, 33: 9, 25: 10, 26: 11}
    changes += [(f"pin = {old}", f"pin = {new}") for old, new in pins.items()]
    changes += [("relay = 18", "relay = 12"), ("relay = 19", "relay = 13")]
    site = build_site("island", tmp_path, *changes)
    twin = Twin(site, flashed=False)
    twin.link.identity = Identity("A board with ESP32S3", (1, 24, 0), bytecode=0, virtual=False)
    with pytest.raises(InputError, match=r"pwm_hz.*2400 Hz.*1\.24\.1"):
        install(twin.link, site)
    twin.link.identity = Identity("A board with ESP32S3", (1, 24, 1), bytecode=0, virtual=False)
    assert install(twin.link, site).status.ticks


def test_a_real_board_needs_wiring_and_is_left_untouched_without(site):
    twin = Twin(site, flashed=False)
    twin.link.identity = PICO
    with pytest.raises(InputError, match="wiring"):
        install(twin.link, site)
    assert not twin.files


def test_a_real_board_needs_a_tick_that_can_feed_its_watchdog(site):
    with pytest.raises(InputError, match=r"control\.tick_s"):
        release.settings_of(site, virtual=False)


def test_an_old_micropython_is_refused(site):
    twin = Twin(site, flashed=False)
    twin.link.identity = Identity("", (1, 22, 2), bytecode=6, virtual=True)
    with pytest.raises(HeadraceError, match=r"1\.22\.2.*1\.24"):
        install(twin.link, site)


@pytest.mark.parametrize("build", ["pico", "esp32"])
def test_a_build_with_meters_on_a_bus_starts_and_can_be_planned_for_at_once(tmp_path, build):
    site = build_site(build, tmp_path)
    twin = Twin(site)
    assert measured_state(twin.link, site).level == pytest.approx(twin.bench.plant.level, abs=0.01)
    twin.run(120)
    status = read_status(twin.link)
    assert (status.alarms, status.clock_error_s, status.battery_clock) == (0, 0, True)
    assert status.ticks == pytest.approx(120, abs=4)


def test_the_port_is_found_only_when_there_is_one(monkeypatch):
    ports = [SimpleNamespace(device="/dev/ttyS0", description="n/a", vid=None)]
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    with pytest.raises(HeadraceError, match="no board"):
        only_port()
    ports.append(SimpleNamespace(device="/dev/ttyACM0", description="Pico", vid=0x2E8A))
    assert only_port() == "/dev/ttyACM0"
    ports.append(SimpleNamespace(device="/dev/ttyUSB0", description="CP2102", vid=0x10C4))
    with pytest.raises(InputError, match=r"ttyACM0.*ttyUSB0.*--port"):
        only_port()


def test_a_port_that_does_not_open_is_explained(tmp_path, capsys):
    assert main(["status", "--port", str(tmp_path / "tty"), "--json"]) == 1
    printed = capsys.readouterr()
    assert "cannot open" in printed.err
    assert not printed.out


def test_a_board_with_little_memory_left_is_flashed_in_smaller_chunks(tmp_path):
    site = board_site(tmp_path)
    twin = Twin(site)
    run = twin.exec_raw
    refusal = (b"", b"MemoryError: memory allocation failed, allocating 345 bytes")
    twin.exec_raw = lambda code, timeout: (
        refusal if timeout and len(code) > 3000 else run(code, timeout)
    )
    install(twin.link, site)
    twin.run(5)
    assert any(path.startswith("/headrace/b/") for path in twin.files)
    assert twin.runtime.ticks >= 5
