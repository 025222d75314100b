"""The records that pass through a tick. They are made once and overwritten.

Everything is a small integer, since a float or a large integer allocates on MicroPython.
`_w` is watts, `_bp` is ten-thousandths of the store's capacity, `_mhz` is millihertz.
`clock_s` is UTC in seconds since ORIGIN_UNIX_S, which keeps it small from 1996 to 2063.
`uptime_s` counts from boot and never jumps.
"""

from headrace_fw.compat import const

ORIGIN_UNIX_S = 1893456000  # 2030-01-01 00:00 UTC

FULL_BP = const(10000)
NO_LIMIT_W = const(100_000_000)
MOST_FLEXIBLE = const(8)  # loads
IDLE_W = const(1)  # as a diesel set-point: run, but carry no load
ANY_STARTS = const(1_000_000)  # the starts left to a machine that has no daily limit
SILENT = const(-1_000_000_000)  # a fitted sensor gave no usable value
ABSENT = const(-1_000_000_001)  # no such sensor is fitted
FLEXIBLE_FIELDS = tuple(f"flexible_{number}_w" for number in range(MOST_FLEXIBLE))


def is_tripped(switch: int) -> bool:
    """A safety switch that cannot be read counts as tripped."""
    return switch != 0 and switch != ABSENT


def is_measured(value: int) -> bool:
    return value > SILENT


class Record:
    """Its fields are also read and set by name, so the build leaves their names alone.

    It must have every field from the start. To add one needs memory, which a tick may not take.
    """

    def set_flexible(self, flexible_loads: int, value: int) -> None:
        """Set the field of each of the site's flexible loads."""
        for number in range(flexible_loads):
            setattr(self, FLEXIBLE_FIELDS[number], value)


class Readings(Record):
    """What the sensors say. Any number may be SILENT or ABSENT; so may a switch, else 0 or 1."""

    def __init__(self, flexible_loads: int = 0) -> None:
        self.load_w = ABSENT
        self.source_w = ABSENT  # all that the sources offer, before the dump load
        self.level_bp = ABSENT
        self.charge_w = ABSENT
        self.discharge_w = ABSENT
        self.diesel_w = ABSENT
        self.grid_w = ABSENT  # import is positive
        self.frequency_mhz = ABSENT
        self.grid_present = ABSENT
        self.float_high = ABSENT  # 1: the store is full
        self.float_low = ABSENT  # 1: the store is empty
        self.emergency_stop = ABSENT  # 1: pressed
        self.output_faults = 0  # a bit for each output whose device does not answer
        self.set_flexible(flexible_loads, ABSENT)

    def add_draw(self) -> None:
        """Only a dam with an inflow or a draw has these."""
        self.draw_lh = ABSENT  # the water that is taken from it, in litres an hour
        self.draw_on = ABSENT  # 1: water is being taken


class AvailablePower:
    """What the guard tells the rules of the plant as it is now, so that they ask for no more."""

    def __init__(self) -> None:
        self.import_w = 0
        self.export_w = 0
        self.grid_lost = False
        self.outage_overdue = False  # an outage is announced for now, but the grid is there
        self.store_takes_charge = True
        self.store_gives_w = NO_LIMIT_W
        self.diesel_held = False  # it has to run in any case
        self.diesel_starts_left = ANY_STARTS  # today


class Command(Record):
    """What the machines are to do. A machine's relay is on when its power is above zero."""

    def __init__(self, flexible_loads: int = 0) -> None:
        self.charge_w = 0
        self.discharge_w = 0
        self.diesel_w = 0
        self.dump_w = 0  # surplus to curtail, or to burn in the dump load
        self.shed = 0  # 1: open the load-shedding relay
        self.alarm = 0  # 1: sound the alarm
        self.reason = 0  # a code of headrace_fw.reasons
        self.set_flexible(flexible_loads, 0)
