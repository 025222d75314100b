"""Holds each machine's meter against what it was told, as far as the bus could take that."""

from headrace_fw.guard.bus import ON_GRID, Bus
from headrace_fw.guard.feedback import LIMITED, NOTHING
from headrace_fw.guard.grid_limits import GridLimits
from headrace_fw.guard.machine import Machine, meter_fault
from headrace_fw.limits import DROPPED_FOR_S
from headrace_fw.signals import NO_LIMIT_W, SILENT, is_measured
from headrace_fw.states import LONG_AGO_S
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
        self._in_doubt = False  # a guess proves nothing for or against a machine

    def run(self, grid: GridLimits, now_s: int) -> int:
        """Returns the faults seen."""
        charger = self._charger
        discharger = self._discharger
        diesel = self._diesel
        checks = self._checks
        meters_doubted = checks.load.state == DOUBTED or checks.source.state == DOUBTED
        self._in_doubt = meters_doubted or checks.grid.state == DOUBTED
        bought_w = self._bought_w()
        drawn_w = max(self._drawn_w(), bought_w)
        source_w = checks.checked.source_w
        net_w = max(checks.checked.load_w - source_w, bought_w)
        faults = 0
        if diesel.rating.rated_w:
            # Diesel power is not sold, but what it frees may be.
            sold_w = min(grid.export_w, source_w + discharger.counted_w)
            left_w = drawn_w + sold_w + charger.counted_w - self._given_w(discharger)
            beyond_w = self._beyond_inverter_w()
            left_w = max(left_w, beyond_w)
            use_w = max(net_w + min(grid.export_w, source_w), beyond_w)
            faults |= self._watch_supply(diesel, discharger, left_w, use_w, now_s)
            if diesel.feedback.state == LIMITED:
                self._leave_room(diesel)
        if discharger.rating.rated_w:
            discharger.has_backing = self._bus.state == ON_GRID
            left_w = drawn_w + grid.export_w - self._given_w(diesel)
            use_w = min(net_w + grid.export_w, (checks.limits.ac_limit_w or NO_LIMIT_W) - source_w)
            faults |= self._watch_supply(discharger, diesel, left_w, use_w, now_s)
        if charger.rating.rated_w:
            faults |= self._watch_charger(grid.import_w, now_s)
        return faults

    def _watch_supply(
        self, machine: Machine, other: Machine, left_w: int, use_w: int, now_s: int
    ) -> int:
        """The bus could take `use_w` from it alone, and the other supply leaves it `left_w`.

        With no meter of its own, it is known only by whether the bus is live.
        """
        reading_w = self._reading_w(machine)
        unmetered = now_s - machine.answered_s > DROPPED_FOR_S
        shown_w = SILENT
        if is_measured(reading_w):
            shown_w = reading_w
            machine.answered_s = now_s
        elif self._bus.seen_dead:
            shown_w = 0
        elif machine.feedback.state == NOTHING and unmetered and not other.power_w:
            shown_w = machine.power_w  # the bus is live, and no other machine is feeding it
        if self._bus_is_live(other):
            self._reconsider(machine, use_w, self._bus.load_cut_s, now_s)
        if self._in_doubt:
            shown_w = SILENT
        faults = machine.check_meter(left_w, shown_w, self._can_wait(shown_w, other), now_s)
        return faults | meter_fault(machine, reading_w)

    def _watch_charger(self, import_w: int, now_s: int) -> int:
        """Its shortfall cannot wait, since what it leaves would be exported."""
        charger = self._charger
        spare_w = self._spare_w(import_w + self._given_w(self._diesel))
        reading_w = self._checks.readings.charge_w
        # Any other shortfall corrects itself, since the machine is still asked.
        if charger.feedback.state == NOTHING and not charger.limits.is_battery:
            self._reconsider(charger, spare_w, LONG_AGO_S, now_s)
        faults = charger.check_meter(spare_w, SILENT if self._in_doubt else reading_w, False, now_s)
        if charger.feedback.state == LIMITED or charger.feedback.state == NOTHING:
            self._leave_room(charger)
        return faults | meter_fault(charger, reading_w)

    def _reconsider(self, machine: Machine, use_w: int, load_cut_s: int, now_s: int) -> None:
        """A verdict that was given early stands only if the late meters bear it out."""
        feedback = machine.feedback
        if not feedback.is_uncertain(now_s):
            return
        if self._in_doubt:
            feedback.try_again(now_s)
        else:
            feedback.withdraw_if_unneeded(use_w, load_cut_s, now_s)

    def _reading_w(self, supply: Machine) -> int:
        readings = self._checks.readings
        return readings.diesel_w if supply is self._diesel else readings.discharge_w

    def _given_w(self, supply: Machine) -> int:
        """What it was told, as far as its meter agrees, so that neither supply hides the other."""
        reading_w = self._reading_w(supply)
        counted_w = supply.counted_w
        return min(max(reading_w, 0), counted_w) if is_measured(reading_w) else counted_w

    def _can_wait(self, shown_w: int, other: Machine) -> bool:
        """Whether the load seems served: the bus is fed, and no supply is idling or flat out."""
        limits = other.limits
        other_w = self._reading_w(other) if other.power_w else 0
        is_fed = shown_w > limits.faint_w or other_w > limits.quiet_w
        follows_load = other.power_w > 0 and other_w < other.able_w - limits.test_load_w
        return is_fed and (follows_load or not other.running)

    def _bus_is_live(self, other: Machine) -> bool:
        """On a dead bus any load seems to have gone."""
        checks = self._checks
        limits = checks.limits
        live = self._bus.fed_from_outside or self._reading_w(other) > limits.faint_w
        return live or (checks.load.state == TRUSTED and checks.checked.load_w > limits.quiet_w)

    def _beyond_inverter_w(self) -> int:
        """The load that is surely more than a shared inverter passes, however bright the sun."""
        checks = self._checks
        if not checks.limits.ac_limit_w or checks.load.state != TRUSTED:
            return -NO_LIMIT_W
        return checks.checked.load_w - checks.limits.ac_limit_w

    def _bought_w(self) -> int:
        """What the grid brings for the loads, where the load is worked out from its meter.

        That sum takes the dump load to draw what it is told, so an open thermostat hides the load.
        """
        grid_w = self._checks.readings.grid_w
        if self._checks.limits.load_needs_grid and self._bus.state == ON_GRID:
            return grid_w - self._charger.counted_w if is_measured(grid_w) else -NO_LIMIT_W
        return -NO_LIMIT_W

    def _drawn_w(self) -> int:
        """What the bus surely draws from the machines."""
        checks = self._checks
        # On an island, sources that have no meter may be what leaves a machine nothing to do.
        unseen_source = checks.source.state == FAILED and self._bus.state != ON_GRID
        if checks.load.state == FAILED or unseen_source:
            return self._bus.test_w or -checks.checked.source_w
        return self._bus.net_w

    def _spare_w(self, supply_w: int) -> int:
        """What the bus surely has for the pump, from this supply and the sources."""
        checks = self._checks
        if checks.load.state == FAILED and self._bus.state != ON_GRID:
            return 0
        if checks.source.state == FAILED:
            return supply_w - checks.checked.load_w
        return supply_w - self._bus.net_w

    def _leave_room(self, machine: Machine) -> None:
        """On an island a machine does only what the others leave it, so leave it a little more."""
        if self._bus.state != ON_GRID:
            machine.able_w += machine.limits.test_load_w
