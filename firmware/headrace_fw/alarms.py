"""The alarms, as bits of one mask: which of them sound, and how they are raised and cleared.

Logs store these bits, so none is ever reused.
"""

from headrace_fw.compat import const

PUMP_DEAD = const(1 << 0)
TURBINE_DEAD = const(1 << 1)
DIESEL_DEAD = const(1 << 2)
PUMP_WELDED = const(1 << 3)
TURBINE_WELDED = const(1 << 4)
DIESEL_WELDED = const(1 << 5)
NO_LIFT = const(1 << 6)
NO_FALL = const(1 << 7)
EMERGENCY_STOP = const(1 << 8)
LOAD_SENSOR = const(1 << 9)
SOURCE_SENSOR = const(1 << 10)
LEVEL_SENSOR = const(1 << 11)
OTHER_SENSOR = const(1 << 12)
FLOAT_SWITCH = const(1 << 13)
OUTPUT_FAULT = const(1 << 14)
GRID_LOST = const(1 << 15)
LOAD_SHED = const(1 << 16)
CLOCK = const(1 << 17)
BATTERY_LEVEL = const(1 << 18)
BATTERY_LIMITED = const(1 << 19)
FIRMWARE_FAULT = const(1 << 20)  # the runtime adds this and the next to the mask itself
STORAGE_FAULT = const(1 << 21)
BACK_FEED = const(1 << 22)
ANNOUNCED_OUTAGE = const(1 << 23)
INVERTER_FAULT = const(1 << 27)
INVERTER_BUDGET = const(1 << 28)
INVERTER_MODE = const(1 << 29)

# These show in the status and the log only. All others need a person now, and close the relay.
NOTICES = (
    SOURCE_SENSOR
    | OTHER_SENSOR
    | GRID_LOST
    | ANNOUNCED_OUTAGE
    | LOAD_SHED
    | CLOCK
    | BATTERY_LEVEL
    | BATTERY_LIMITED
    | STORAGE_FAULT
    | INVERTER_BUDGET
    | INVERTER_MODE
)

# An alarm, the seconds that its fault must last to raise it, and be gone to clear it.
# An alarm that is not listed here follows its fault at once, or is a trip's.
_DELAYS = (
    (LOAD_SENSOR, 10, 60),
    (SOURCE_SENSOR, 0, 60),
    (BATTERY_LEVEL, 10, 60),
    (BATTERY_LIMITED, 30, 60),
    (OTHER_SENSOR, 10, 60),
    (FLOAT_SWITCH, 10, 60),
    (OUTPUT_FAULT, 10, 60),
)


class Alarms:
    """Turns the faults seen on each tick into the alarms that are `active`."""

    def __init__(self) -> None:
        self.active = 0
        self._faults = 0
        self._changed_s = {alarm: 0 for alarm, _, _ in _DELAYS}  # when each fault came or went

    def update(self, faults: int, now_s: int) -> None:
        changed = faults ^ self._faults
        self._faults = faults
        pending = faults ^ self.active
        if not pending:
            return
        for alarm, raise_s, clear_s in _DELAYS:
            if pending & alarm:
                if changed & alarm:
                    self._changed_s[alarm] = now_s
                if now_s - self._changed_s[alarm] < (raise_s if faults & alarm else clear_s):
                    pending &= ~alarm
        self.active ^= pending
