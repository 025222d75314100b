"""Runs on MicroPython and CPython alike: the board learns a larger load and plans again."""

from headrace_fw.active_schedule import ActiveSchedule
from headrace_fw.limits import Limits
from headrace_fw.schedule import Schedule
from headrace_fw.signals import Readings
from headrace_fw.slot import Slot


def own_levels(tables, data, factor):
    """The board's own curves, followed or not, with a load of `factor` times its forecast."""
    limits = Limits(tables)
    active_schedule, schedule = ActiveSchedule(limits), Schedule(data)
    active_schedule.use(schedule)
    readings, expected = Readings(), Slot(limits)
    levels = []
    for clock_s in range(schedule.start_clock_s, schedule.end_clock_s + 12 * 3600, 60):
        schedule.table_at(clock_s).fill(expected, clock_s)
        readings.load_w, readings.source_w = int(expected.load_w * factor), expected.source_w
        active_schedule.follow(readings, clock_s, True)
        for _ in range(60):
            if not active_schedule.background():
                break
        own = active_schedule.learner and active_schedule.learner.curves
        if clock_s >= schedule.end_clock_s and own and clock_s % 1800 == 0:
            slot = Slot(limits)
            own.fill(slot, clock_s)
            levels.append([slot.grid_charge_bp, slot.load_discharge_bp, slot.zone_3_bp])
    return levels
