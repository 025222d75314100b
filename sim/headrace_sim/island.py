"""An island's frequency over seconds, from the swing equation.

`2H/f0 * df/dt = (generation - load) / rating`. Nothing but the controller restores the balance:
the machines have no governors of their own here, and the load does not ease as frequency falls.
"""

from collections import deque
from math import ceil, exp

from headrace_fw.signals import Command, Readings

METER_LAG_S = 2.0  # how old a power reading on a Modbus line can be
MACHINE_LAG_S = 0.1  # the time constant with which a drive or an inverter follows its set-point
_STEP_S = 0.01


class Island:
    """A store and a steady source carry `load_w`. Over seconds the level stands still."""

    def __init__(
        self, nominal_hz: float, inertia_s: float, rating_w: float, source_w: float, level_bp: int
    ) -> None:
        self.frequency_hz = nominal_hz
        self.load_w = self.source_w = source_w
        self._hz_per_joule = nominal_hz / (2 * inertia_s * rating_w)
        self._level_bp = level_bp
        self._machines_w = 0.0
        self._now_s = 0.0
        self._loads = deque([(0.0, source_w)])  # (time, load) that the meter has yet to pass

    def sense(self, readings: Readings) -> None:
        """The frequency is read at once, and the load late."""
        while len(self._loads) > 1 and self._loads[1][0] <= self._now_s - METER_LAG_S:
            self._loads.popleft()
        readings.load_w = round(self._loads[0][1])
        readings.source_w = round(self.source_w)
        readings.level_bp = self._level_bp
        readings.grid_present = 0
        readings.frequency_mhz = round(self.frequency_hz * 1000)

    def advance(self, command: Command, dt_s: float) -> None:
        """Hold `command` for `dt_s`."""
        self._loads.append((self._now_s, self.load_w))
        commanded_w = command.discharge_w + command.diesel_w - command.charge_w - command.dump_w
        steps = ceil(dt_s / _STEP_S)
        step_s = dt_s / steps
        for _ in range(steps):
            self._machines_w += (commanded_w - self._machines_w) * (
                1 - exp(-step_s / MACHINE_LAG_S)
            )
            surplus_w = self.source_w + self._machines_w - self.load_w
            self.frequency_hz += surplus_w * step_s * self._hz_per_joule
        self._now_s += dt_s
