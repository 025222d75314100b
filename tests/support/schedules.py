"""Schedules written by hand, and a decider to try them on."""

from zoneinfo import ZoneInfo

import numpy as np

from headrace.common.timeline import Timeline
from headrace.plan.schedule.encode import encode
from headrace_fw import schedule as layout
from headrace_fw.decide import Decider
from headrace_fw.limits import Limits
from headrace_fw.signals import NO_LIMIT_W, ORIGIN_UNIX_S, AvailablePower, Command, Readings

DAY = Timeline(ORIGIN_UNIX_S, 1800, 48, ZoneInfo("UTC"))
WEEK = DAY.part(48, 336)
LAST_SECOND_S = 1799  # of the first slot: no time is left for pacing


def schedule_bytes(dated, week=None, by_zone=None, fixed=None, timeline=DAY):
    tables = {
        table: {name: np.atleast_1d(np.array(each, dtype=float)) for name, each in columns.items()}
        for table, columns in enumerate((dated, week or {}, by_zone or {}, fixed or {}))
    }
    return encode(7, timeline, WEEK, tables)


class Rules:
    """A 2.55 kW pump and turbine on a 10 kWh store, on a grid without limits."""

    def __init__(self, dated, by_zone=None, fixed=None, **changes):
        tables = {
            "charge": {"rated_w": 2550},
            "discharge": {"rated_w": 2550},
            "store": {"capacity_wh": 10000, "min_level_bp": 500},
            "grid": {"import_limit_w": NO_LIMIT_W, "export_limit_w": NO_LIMIT_W, "may_charge": 1},
            "control": {"hysteresis_bp": 200},
        }
        for name, table in changes.items():
            tables[name] = tables.get(name, {}) | table
        self.decider = Decider(Limits(tables))
        if dated is not None:
            self.decider.use(layout.Schedule(schedule_bytes(dated, None, by_zone, fixed)))
        self.command = Command()
        self.available = AvailablePower()

    def decide(self, load_w, source_w, level_bp=5000, clock_s=LAST_SECOND_S, trusted=True, **more):
        """The command, with `store_w` and `grid_w` added. It counts as running from then on."""
        readings, command = Readings(), Command()
        vars(readings).update(load_w=load_w, source_w=source_w, level_bp=level_bp, **more)
        self.decider.follow(readings, clock_s, trusted)
        available, slot = self.available, self.decider.slot
        available.import_w = available.export_w = 0
        available.grid_lost = not readings.grid_present
        if readings.grid_present:
            available.import_w, available.export_w = slot.import_limit_w, slot.export_limit_w
        self.decider.decide(readings, available, clock_s, self.command, command)
        command.store_w = command.charge_w - command.discharge_w
        command.grid_w = load_w - source_w + command.store_w - command.diesel_w + command.dump_w
        self.command = command
        return command
