"""Commissioning: hold every output off, and pulse one at a time.

Holds and pulses run out on the board, so a host that goes away leaves nothing on.
"""

from headrace_fw.compat import const
from headrace_fw.guard import trips
from headrace_fw.guard.interlock import pause_s
from headrace_fw.signals import FLEXIBLE_FIELDS, IDLE_W, Command, Readings, is_tripped

TYPE_CHECKING = False
if TYPE_CHECKING:
    from headrace_fw.guard.machine import Machine
    from headrace_fw.guard.sequence import Guard

LONGEST_PULSE_S = const(300)
_FIELDS = {
    "charge": "charge_w",
    "discharge": "discharge_w",
    "diesel": "diesel_w",
    "dump": "dump_w",
    "shed": "shed",
    "alarm": "alarm",
}
# What a trip knows each output by. The rest are flexible loads.
_GATES = {
    "charge": trips.PUMP,
    "discharge": trips.TURBINE,
    "diesel": trips.DIESEL,
    "dump": 0,
    "shed": 0,
    "alarm": 0,
}


class Manual:
    """It keeps the guard's own records, so rests and dead time span control and pulses."""

    def __init__(self, guard: "Guard") -> None:
        self._limits = guard.limits
        self._trips = guard.trips
        self._machines = {
            "charge": guard.charger,
            "discharge": guard.discharger,
            "diesel": guard.diesel,
        }
        self._opposites = {"charge": guard.discharger, "discharge": guard.charger}
        self._fields = dict(_FIELDS)
        for number in range(guard.limits.flexible_loads):
            self._fields["flexible_" + str(number)] = FLEXIBLE_FIELDS[number]
        self.command = Command(guard.limits.flexible_loads)
        self._hold_ticks = 0
        self._output = ""  # the one that is being pulsed
        self._power_w = self._seconds = self._ticks = self._started_s = 0
        self._outcome = ""
        self._wait_s = 0

    def hold(self, seconds: int) -> None:
        """Keep control away from the outputs for this long: 0 gives them back, -1 never does."""
        tick_ms = self._limits.tick_ms
        if self._hold_ticks >= 0:
            self._hold_ticks = (seconds * 1000 + tick_ms - 1) // tick_ms if seconds >= 0 else -1

    def pulse(self, output: str, power_w: int, seconds: int) -> str:
        """Ask for a pulse from the next tick on, or with "off" end one. Returns why not, or ""."""
        if output == "off":
            self._end("released")
        elif self._output:
            return "busy"
        elif output not in self._fields or power_w < 1 or not self._hold_ticks:
            return "invalid"
        elif not self._limits.tick_ms <= seconds * 1000 <= LONGEST_PULSE_S * 1000:
            return "length"
        else:
            if output in self._machines:
                power_w = min(power_w, self._machines[output].rating.rated_w)
            elif output in ("shed", "alarm"):
                power_w = 1
            self._output = output
            self._power_w = power_w
            self._seconds = seconds
            self._ticks = self._wait_s = 0
            self._outcome = "on"
        return ""

    def holds(self) -> bool:
        """Whether `command` is to be written in this tick, in place of the controller's."""
        if not self._hold_ticks:
            self._end("released")
        return self._hold_ticks != 0

    def step(self, readings: Readings, uptime_s: int) -> None:
        if self._output:
            self._step_pulse(self._machines.get(self._output), readings, uptime_s)
        if self._hold_ticks > 0:
            self._hold_ticks -= 1

    def report(self, readings: Readings) -> dict[str, object]:
        """`pulse` is "on", or how the last one ended; `wait_s` goes with "resting"."""
        return {"readings": readings.__dict__, "pulse": self._outcome, "wait_s": self._wait_s}

    def _step_pulse(self, machine: "Machine | None", readings: Readings, uptime_s: int) -> None:
        first = self._ticks == 0
        if first:
            self._started_s = uptime_s
        self._ticks += 1
        outcome = self._reason_to_end(readings, uptime_s)
        if machine and first and not outcome:
            self._wait_s = self._rest_left_s(machine, uptime_s)
            outcome = "resting" if self._wait_s else ""
        if outcome:
            self._end(outcome)
        else:
            setattr(self.command, self._fields[self._output], self._power_now_w())

        refused = first and outcome
        if machine and not refused:
            machine.starts += 1 if first else 0
            machine.stop(uptime_s + self._limits.tick_ms // 1000)  # as it will if no tick follows

    def _end(self, outcome: str) -> None:
        if self._output:
            setattr(self.command, self._fields[self._output], 0)
            self._output = ""
            self._outcome = outcome

    def _reason_to_end(self, readings: Readings, uptime_s: int) -> str:
        limits = self._limits
        # Ticks are exact unless some were missed, and then the uptime catches it.
        late = uptime_s - self._started_s > self._seconds
        if late or self._ticks * limits.tick_ms > self._seconds * 1000:
            return "done"
        if is_tripped(readings.emergency_stop):
            return "emergency_stop"
        trip = self._trips.blocking(_GATES.get(self._output, trips.FLEXIBLE))
        if trip:
            self._wait_s = trip.left_s(uptime_s)
            return "tripped" if trip.resets else "resting"  # as after the stop's release
        full = is_tripped(readings.float_high) or readings.level_bp >= limits.max_level_bp
        if self._output == "charge" and full:
            return "full"
        empty = is_tripped(readings.float_low) or 0 <= readings.level_bp <= limits.min_level_bp
        if self._output == "discharge" and empty:
            return "empty"
        return ""

    def _rest_left_s(self, machine: "Machine", uptime_s: int) -> int:
        rest_s = machine.rating.min_rest_s
        left_s = rest_s if machine.running else machine.times.left_s(rest_s, uptime_s)
        other = self._opposites.get(self._output)
        if other:  # one still runs on this tick, even where there is no dead time
            left_s = max(left_s, pause_s(other, uptime_s), 1 if other.running else 0)
        return left_s

    def _power_now_w(self) -> int:
        limits = self._limits
        run_s = (self._ticks - 1) * limits.tick_ms // 1000
        loaded = limits.warm_up_s <= run_s < self._seconds - limits.cool_down_s
        return IDLE_W if self._output == "diesel" and not loaded else self._power_w
