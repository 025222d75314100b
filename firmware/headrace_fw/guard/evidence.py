"""What this tick's readings say for and against each trip."""

from headrace_fw import alarms
from headrace_fw.compat import const
from headrace_fw.guard.welded_contactor import shows_power
from headrace_fw.limits import Limits, Rating
from headrace_fw.signals import SILENT, Command, Readings, is_measured, is_tripped
from headrace_fw.trust.checks import Checks
from headrace_fw.trust.reading import TRUSTED

_RESET_PRESS_MS = const(3000)
LEVEL_FAULTS = alarms.LEVEL_SENSOR | alarms.NO_LIFT | alarms.NO_FALL


class Evidence:
    """`present` and `absent` are masks of alarms. What is in neither is unknown."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self.present = 0
        self.absent = 0
        self.fault_reset = False  # a person has just held the emergency stop, and let it go
        self._pressed_ms = 0
        self._last_on_grid_w = 0

    def from_readings(self, readings: Readings, last_command: Command) -> None:
        """Begin afresh, with what needs no trust in any reading. That is all that a pulse has."""
        limits = self._limits
        self.present = self.absent = 0
        self._watch_emergency_stop(readings.emergency_stop)
        if limits.by_modes:  # the inverter starts and stops its battery by itself
            return
        self._weld(alarms.PUMP_WELDED, limits.charge, last_command.charge_w, readings.charge_w)
        self._weld(
            alarms.TURBINE_WELDED, limits.discharge, last_command.discharge_w, readings.discharge_w
        )
        self._weld(alarms.DIESEL_WELDED, limits.diesel, last_command.diesel_w, readings.diesel_w)

    def from_checks(self, checks: Checks, faults: int, supplied: bool) -> None:
        """`faults` are what the checks found. `supplied`: the turbine or the set is loaded."""
        self.present |= faults & LEVEL_FAULTS
        if not checks.level or checks.level.state == TRUSTED or self._limits.is_battery:
            self.absent |= alarms.LEVEL_SENSOR
        if self._limits.has_grid:
            self._back_feed(checks, supplied)
        else:
            self.absent |= alarms.BACK_FEED

    def _watch_emergency_stop(self, switch: int) -> None:
        """A stop that cannot be read stops the machines, but it is no person's press."""
        self._note(alarms.EMERGENCY_STOP, is_tripped(switch))
        self.fault_reset = switch == 0 and self._pressed_ms >= _RESET_PRESS_MS
        if switch == 0:
            self._pressed_ms = 0
        elif is_measured(switch):
            self._pressed_ms = min(self._pressed_ms + self._limits.tick_ms, _RESET_PRESS_MS)

    def _weld(self, alarm: int, rating: Rating, told_w: int, reading_w: int) -> None:
        """Power while it is switched off."""
        if told_w:
            self.absent |= alarm
        elif reading_w != SILENT:
            self._note(alarm, shows_power(rating, reading_w))

    def _back_feed(self, checks: Checks, supplied: bool) -> None:
        """Export while the grid is down, as through a change-over switch that has failed to open.

        With the supplies off there is no telling, so only the grid's return speaks against a trip.
        """
        grid_w = checks.readings.grid_w
        if checks.grid.present:
            if checks.grid.state == TRUSTED:
                self._last_on_grid_w = grid_w if is_measured(grid_w) else self._last_on_grid_w
                self.absent |= alarms.BACK_FEED
        elif supplied and is_measured(grid_w):
            frozen = grid_w == self._last_on_grid_w  # a gateway that repeats its last value
            self._note(alarms.BACK_FEED, grid_w < -self._limits.test_load_w and not frozen)

    def _note(self, alarm: int, is_present: bool) -> None:
        if is_present:
            self.present |= alarm
        else:
            self.absent |= alarm
