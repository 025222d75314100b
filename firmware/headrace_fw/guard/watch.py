"""Holds each machine's meter against what it was told, as far as the bus could take that."""

from headrace_fw.guard.bus import ON_GRID, Bus
from headrace_fw.guard.feedback import (
    DO_NOT_WAIT,
    LIMITED,
    NOTHING,
    WAIT_IF_ALIVE,
    WAIT_IN_ANY_CASE,
)
from headrace_fw.guard.grid_limits import GridLimits
from headrace_fw.guard.machine import Machine, meter_fault
from headrace_fw.signals import NO_LIMIT_W, SILENT, is_measured
from headrace_fw.trust.checks import Checks
from headrace_fw.trust.reading import DOUBTED, FAILED, TRUSTED


class Watch:
    def __init__(
        self, charger: Machine, discharger: Machine, diesel: Machine, checks: Checks, bus: Bus
    ) -> None:
        self._charger = charger
        self._discharger = discharger
        self._diesel = diesel
        self._checks = checks
        self._bus = bus

    def run(self, grid: GridLimits, now_s: int) -> int:
        """Returns the faults seen."""
        charger = self._charger
        discharger = self._discharger
        diesel = self._diesel
        readings = self._checks.readings
        drawn_w = self._drawn_w()
        source_w = self._checks.checked.source_w
        sold_w = min(grid.export_w, source_w)  # diesel is not sold, but what it frees may be
        self._excuse_if_load_has_gone(diesel, readings.discharge_w, sold_w, now_s)
        self._excuse_if_load_has_gone(discharger, readings.diesel_w, grid.export_w, now_s)
        faults = 0
        if diesel.rating.rated_w:
            sold_w = min(grid.export_w, source_w + discharger.counted_w)
            left_w = drawn_w + sold_w + charger.counted_w - discharger.counted_w
            asked_w = min(diesel.power_w, max(left_w, self._beyond_inverter_w()))
            faults |= self._watch_supply(diesel, discharger, asked_w, readings.diesel_w, now_s)
            if diesel.feedback.state == LIMITED:
                self._leave_room(diesel)
        if discharger.rating.rated_w:
            asked_w = min(discharger.power_w, drawn_w + grid.export_w - diesel.counted_w)
            discharger.has_backing = self._bus.state == ON_GRID
            faults |= self._watch_supply(discharger, diesel, asked_w, readings.discharge_w, now_s)
        if charger.rating.rated_w:
            diesel_w = readings.diesel_w if is_measured(readings.diesel_w) else diesel.counted_w
            asked_w = min(charger.power_w, self._spare_w(grid.import_w + diesel_w))
            shown_w = readings.charge_w if is_measured(readings.charge_w) else SILENT
            faults |= meter_fault(charger, readings.charge_w)
            faults |= charger.check_meter(asked_w, shown_w, DO_NOT_WAIT, now_s)
            if charger.feedback.state == LIMITED or charger.feedback.state == NOTHING:
                self._leave_room(charger)
        return faults

    def _excuse_if_load_has_gone(
        self, machine: Machine, other_w: int, export_w: int, now_s: int
    ) -> None:
        """`other_w` is the other supply's reading. On a dead bus any load seems to have gone."""
        checks = self._checks
        checked = checks.checked
        live = self._bus.fed_from_outside or other_w > machine.limits.faint_w
        live |= checks.load.state == TRUSTED and checked.load_w > machine.limits.quiet_w
        if live and machine.feedback.state == NOTHING and not self._in_doubt():
            drawn_w = max(checked.load_w - checked.source_w + export_w, self._beyond_inverter_w())
            machine.excuse_if_load_has_gone(drawn_w, now_s)

    def _beyond_inverter_w(self) -> int:
        """The load that is surely more than a shared inverter passes, however bright the sun."""
        checks = self._checks
        if not checks.limits.ac_limit_w or checks.load.state != TRUSTED or self._in_doubt():
            return -NO_LIMIT_W
        return checks.checked.load_w - checks.limits.ac_limit_w

    def _in_doubt(self) -> bool:
        checks = self._checks
        meters_doubted = checks.load.state == DOUBTED or checks.source.state == DOUBTED
        return meters_doubted or checks.grid.state == DOUBTED

    def _drawn_w(self) -> int:
        """What the bus surely draws from the machines. A guess proves nothing against one."""
        checks = self._checks
        if self._in_doubt():
            return -checks.checked.source_w
        # On an island, sources that have no meter may be what leaves a machine nothing to do.
        unseen_source = checks.source.state == FAILED and self._bus.state != ON_GRID
        if checks.load.state == FAILED or unseen_source:
            return self._bus.test_w or -checks.checked.source_w
        return self._bus.net_w

    def _spare_w(self, supply_w: int) -> int:
        """What the bus surely has for the pump, from this supply and the sources."""
        checks = self._checks
        if self._in_doubt() or (checks.load.state == FAILED and self._bus.state != ON_GRID):
            return 0
        if checks.source.state == FAILED:
            return supply_w - checks.checked.load_w
        return supply_w - self._bus.net_w

    def _watch_supply(
        self, machine: Machine, other: Machine, asked_w: int, reading_w: int, now_s: int
    ) -> int:
        """Without a meter of its own, a supply is known only by whether the bus is live."""
        shown_w = SILENT
        if is_measured(reading_w):
            shown_w = reading_w
        elif self._bus.seen_dead:
            shown_w = 0
        elif machine.feedback.state == NOTHING and not other.power_w:
            shown_w = machine.power_w  # the bus is live, and no other machine is feeding it
        patience = self._patience(other)
        faults = meter_fault(machine, reading_w)
        return faults | machine.check_meter(asked_w, shown_w, patience, now_s)

    def _patience(self, other: Machine) -> int:
        """With one supply, given what the other is doing."""
        readings = self._checks.readings
        other_w = readings.diesel_w if other is self._diesel else readings.discharge_w
        limits = other.limits
        if other.power_w and limits.quiet_w < other_w < other.able_w - limits.test_load_w:
            return WAIT_IN_ANY_CASE
        if other.power_w and is_measured(other_w) and other_w <= limits.quiet_w:
            return WAIT_IF_ALIVE  # it has not stepped in, so it is dead too or the load has gone
        return DO_NOT_WAIT if other.running else WAIT_IF_ALIVE

    def _leave_room(self, machine: Machine) -> None:
        """On an island a machine does only what the others leave it, so leave it a little more."""
        if self._bus.state != ON_GRID:
            machine.able_w += machine.limits.test_load_w
