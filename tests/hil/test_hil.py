"""The real firmware on a real interpreter, fed readings by the host. Times are the board's own."""

from datetime import datetime

import pytest

from headrace.common.errors import HeadraceError
from headrace.send.link.status import read_status
from headrace.send.schedule import send_schedule
from headrace_fw import alarms, decide
from headrace_fw.signals import SILENT
from support.boards import schedule_for

pytestmark = pytest.mark.slow

SURPLUS = {"load_w": 1000}
PUMPING = (2000, 0)
SHORTFALL = {"load_w": 4500}


def todays_schedule(site, board, days=2):
    today = datetime.fromtimestamp(board.now_unix_s(), site.zone).date()
    return schedule_for(site, today.isoformat(), days)


def test_the_timer_keeps_time_and_the_clock_is_right(board, plant):
    before = read_status(board)
    board.wait(4)
    after = read_status(board)
    assert after.ticks - before.ticks >= 19
    assert (after.ticks - before.ticks) / 5 == pytest.approx(
        after.uptime_s - before.uptime_s, abs=1
    )
    assert abs(after.clock_error_s) <= 3


def test_a_surplus_is_pumped_and_a_shortfall_is_covered_after_the_dead_time(plant):
    plant.until(PUMPING, **SURPLUS)
    plant.until((0, 1500), **SHORTFALL)
    changes = plant.changes()
    started_s = next(at_s for at_s, _, turbine in changes if turbine)
    stopped_s = max(at_s for at_s, pump, turbine in changes if not pump and not turbine)
    assert started_s - stopped_s >= 2
    assert not any(pump and turbine for _, pump, turbine in changes)


def test_the_pump_keeps_its_minimum_run_and_rest(plant):
    plant.until(PUMPING, **SURPLUS)
    plant.until((0, 0), **SHORTFALL)
    plant.until(PUMPING, **SURPLUS)
    times_s, was_on = [], False
    for at_s, pump, _ in plant.changes():
        if bool(pump) != was_on:
            times_s.append(at_s)
            was_on = not was_on
    started_s, stopped_s, restarted_s = times_s
    assert min(stopped_s - started_s, restarted_s - stopped_s) >= 3


@pytest.mark.parametrize("danger", [{"emergency_stop": 1}, {"float_high": 1}])
def test_a_safety_stop_overrides_the_minimum_run(plant, danger):
    plant.until(PUMPING, **SURPLUS)
    assert plant.hold(0.6, **danger) == (0, 0)


def test_a_silent_level_sensor_raises_an_alarm_and_stops_the_pump(board, plant):
    plant.until(PUMPING, **SURPLUS)
    assert plant.hold(13, level_bp=SILENT) == (0, 0)
    assert read_status(board).alarms & alarms.LEVEL_SENSOR


def test_an_exception_turns_the_pump_off_and_control_goes_on(board, plant):
    plant.until(PUMPING, **SURPLUS)
    board.run("rig.failure = OSError('injected')")
    assert plant.hold(1) == (0, 0)
    assert "injected" in read_status(board).fault
    plant.until(PUMPING)


def test_a_schedule_arrives_without_stopping_control_and_a_damaged_one_is_refused(
    site, board, plant
):
    schedule = todays_schedule(site, board, days=9)
    before = read_status(board)
    sent = send_schedule(board, schedule)
    with pytest.raises(HeadraceError, match="checksum"):
        send_schedule(board, schedule[:-1] + bytes([schedule[-1] ^ 1]))
    plant.hold(1)
    after = read_status(board)
    assert (after.schedule.schedule_id, after.origin) == (sent, decide.ORIGIN_DATED)
    assert after.ticks > before.ticks
    assert after.uptime_s > before.uptime_s
    assert after.free_heap_bytes > 50_000


def test_after_a_soft_reset_the_schedule_and_clock_remain_and_the_watchdog_is_fed(
    site, board, plant
):
    sent = send_schedule(board, todays_schedule(site, board))
    board.soft_reset()
    board.wait(10)
    status = read_status(board)
    assert status.uptime_s >= 10
    assert (status.schedule.schedule_id, status.clock_trusted) == (sent, True)
