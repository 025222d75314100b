"""Boot, faults and the watchdog: the flashed files under CPython, judged from the wires."""

import pytest

from headrace.send.install import install
from headrace.send.link.status import read_status
from headrace_fw import alarms
from support.boards import Twin, board_site

RESTS = {"charge_min_rest_minutes": 10, "charge_max_starts_per_day": 3}
STATE = "/headrace/state.json"


@pytest.fixture
def twin(tmp_path):
    """A board whose pump is running."""
    twin = Twin(board_site(tmp_path))
    twin.run(5)
    assert pumping(twin)
    return twin


def pumping(twin):
    return twin.bench.outputs()[0] > 0


def raise_in_decide(twin, error, times=1):
    decider = twin.runtime.controller.decider
    left = iter(range(times, 0, -1))

    def decide(*arguments):
        if next(left) == 1:
            del decider.decide
        raise error

    decider.decide = decide


@pytest.mark.parametrize("lost", ["headrace_fw/runtime.py", "settings.json"])
def test_boot_turns_the_relays_off_before_it_needs_any_other_file(twin, lost):
    del twin.files[f"/headrace/a/{lost}"]
    twin.soft_reset()
    assert twin.boot_error
    assert twin.bench.outputs() == [0] * 6
    assert not any(twin.bench.panel.levels.values())


def test_a_board_that_cannot_start_is_reset_once_and_then_left_to_be_mended(twin):
    del twin.files["/headrace/a/settings.json"]
    twin.soft_reset()
    twin.run(600)
    assert twin.bench.chip.watchdog_resets == 1


def test_settings_of_a_newer_format_are_not_guessed_at(twin):
    path = "/headrace/a/settings.json"
    twin.files[path] = twin.files[path].replace(b'{"version":1', b'{"version":2', 1)
    twin.soft_reset()
    assert "newer" in twin.boot_error
    assert not pumping(twin)


@pytest.mark.parametrize("error", [MemoryError(), ZeroDivisionError(), KeyboardInterrupt()])
def test_an_exception_turns_everything_off_and_control_returns_without_a_reset(twin, error):
    raise_in_decide(twin, error, times=2 if isinstance(error, MemoryError) else 1)
    twin.run(1)
    assert twin.bench.outputs() == [0] * 6
    twin.run(65)  # its relay's dwell time
    assert pumping(twin)
    assert twin.bench.chip.watchdog_resets == 0
    status = read_status(twin.link)
    is_fault = isinstance(error, Exception)
    assert bool(status.alarms & alarms.FIRMWARE_FAULT) == is_fault
    assert (type(error).__name__ in status.fault) == is_fault


def test_a_pump_stopped_by_an_exception_takes_its_rest(tmp_path):
    twin = Twin(board_site(tmp_path, **RESTS))
    twin.run(5)
    raise_in_decide(twin, KeyboardInterrupt())
    twin.run(595)
    assert not pumping(twin)
    twin.run(15)
    assert pumping(twin)


def test_ticks_that_do_not_complete_do_not_feed_the_watchdog(twin):
    raise_in_decide(twin, RuntimeError("lasting"), times=10**6)
    twin.run(10)
    assert twin.bench.chip.watchdog_resets == 1
    twin.run(5)
    assert pumping(twin)
    assert "lasting" in read_status(twin.link).fault


def test_a_stopped_timer_ends_in_a_reset_and_control_returns(twin):
    twin.bench.chip.timers.clear()
    twin.run(15)
    assert twin.bench.chip.watchdog_resets == 1
    assert twin.runtime.ticks > 3


def test_a_fault_that_outlasts_resets_leaves_time_to_install_a_mend(twin, tmp_path):
    path = "/headrace/a/headrace_fw/controller.py"
    twin.files[path] += (
        b"\n_step = Controller.step\n"
        b"def step(self, uptime_s, *rest):\n"
        b"    assert uptime_s < 3\n"
        b"    _step(self, uptime_s, *rest)\n"
        b"Controller.step = step\n"
    )
    twin.soft_reset()
    twin.run(1800)
    assert twin.bench.chip.watchdog_resets == 1
    assert not pumping(twin)
    install(twin.link, board_site(tmp_path))
    twin.run(130)
    assert pumping(twin)
    assert twin.bench.chip.watchdog_ms
    assert "/headrace/fault.txt" not in twin.files


def test_failing_background_work_does_not_make_the_relays_chatter(twin):
    twin.runtime.controller.decider.background = lambda: 1 / 0
    twin.bench.take_trace()
    twin.run(600)
    assert len(twin.bench.take_trace()) <= 3
    assert pumping(twin)


@pytest.mark.parametrize("reset", [Twin.power_cycle, Twin.soft_reset])
def test_a_rest_survives_a_reset(tmp_path, reset):
    twin = Twin(board_site(tmp_path, **RESTS))
    twin.run(60)
    assert pumping(twin)
    reset(twin)
    twin.run(595)
    assert not pumping(twin)
    twin.run(15)
    assert pumping(twin)


def test_the_start_limit_survives_resets_and_new_settings(tmp_path):
    site = board_site(tmp_path, tick_s=2, **RESTS)
    twin = Twin(site)
    ran = []
    for interrupt in (Twin.power_cycle, Twin.soft_reset, lambda twin: install(twin.link, site)) * 2:
        twin.run(660)
        ran.append(pumping(twin))
        interrupt(twin)
    assert ran == [True] * 3 + [False] * 3


@pytest.mark.parametrize("damage", [b"{", b"[]", b'{"version": 9}', b"\xff\xfe"])
def test_with_a_damaged_state_every_machine_rests_first(tmp_path, damage):
    twin = Twin(board_site(tmp_path, **RESTS))
    twin.files[STATE] = damage
    twin.soft_reset()
    twin.run(590)
    assert not pumping(twin)
    twin.run(20)
    assert pumping(twin)


def test_a_flash_that_cannot_be_written_raises_an_alarm_and_control_goes_on(twin):
    def full(path, mode="r"):
        raise OSError(28)

    twin.runtime.save.__globals__["files"].open = full
    twin.run(1000)
    assert pumping(twin)
    assert read_status(twin.link).alarms == alarms.STORAGE_FAULT


def test_a_tick_that_falls_due_during_a_request_runs_straight_after_it(twin):
    before = twin.runtime.ticks
    with twin.runtime:
        twin.run(1)
        assert twin.runtime.ticks == before
    assert twin.runtime.ticks == before + 1


def test_a_held_board_keeps_its_outputs_off_through_a_reset_until_a_plain_flash(twin, tmp_path):
    install(twin.link, board_site(tmp_path), hold=True)
    twin.power_cycle()
    twin.bench.take_trace()
    twin.run(1200)
    assert [row[1:] for row in twin.bench.take_trace()] == [[0] * 6]
    install(twin.link, board_site(tmp_path))
    twin.run(5)
    assert pumping(twin)


def test_a_lasting_fault_sounds_the_alarm(twin):
    twin.bench.chip.watchdog_ms = 0
    raise_in_decide(twin, RuntimeError("lasting"), times=10**6)
    twin.run(5)
    assert twin.bench.outputs() == [0, 0, 0, 0, 0, 1]


def test_a_tick_imports_nothing_even_when_it_fails(twin):
    """An import searches the files, which the laptop may be writing at that moment."""
    imported = []
    scope = twin.runtime.save.__globals__
    scope["__builtins__"]["__import__"] = lambda name, *_: imported.append(name)
    twin.run(1000)
    raise_in_decide(twin, RuntimeError("once"))
    twin.run(2)
    assert ("once" in twin.runtime.fault, imported) == (True, [])
