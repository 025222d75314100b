"""One tick of control, from raw readings to a safe command. It touches no hardware or clock."""

from headrace_fw import alarms
from headrace_fw.billing.margin import Margin
from headrace_fw.billing.meter import Meter
from headrace_fw.billing.peak import Peak
from headrace_fw.billing.totals import Totals
from headrace_fw.decide import Decider
from headrace_fw.flexible.loads import FlexibleLoads
from headrace_fw.guard.gate import gate, gate_mode
from headrace_fw.guard.machine import Machine
from headrace_fw.guard.resets import Memory
from headrace_fw.guard.sequence import Guard
from headrace_fw.guard.silent_source import DISPROVED
from headrace_fw.guard.start_limit import NO_DATE, Day
from headrace_fw.guard.trips import ALARMS as TRIP_ALARMS
from headrace_fw.inverter.modes import Modes
from headrace_fw.limits import RULES_OPEN_LOOP, Limits
from headrace_fw.overrides import Overrides
from headrace_fw.signals import SILENT
from headrace_fw.trust.checks import Checks
from headrace_fw.trust.reading import DOUBTED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_fw.drivers.manual import Manual


class Controller:
    """Fill `readings`, call `step`, and act on `command`, once every `limits.tick_ms`."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.decider = Decider(limits)
        self.checks = Checks(limits)
        if limits.has_flows:
            self.decider.flows = self.checks.flows
        self.readings = self.checks.readings
        self.checked = self.checks.checked
        self.guard = guard = Guard(self.checks)
        self.command = guard.command
        self.machines: tuple[Machine, Machine, Machine] = guard.machines
        self.alarms = 0
        self.overrides: Overrides | None = None
        self._day = Day(limits)
        self._memory = Memory(guard.charger, guard.discharger, guard.diesel, self._day)
        self._now_s = 0
        self.meter: Meter | None = None
        self.peak: Peak | None = None
        self.totals: Totals | None = None
        if limits.meters_months:
            self.meter = meter = Meter(guard)
            if limits.demand_interval_s:
                self.peak = Peak(guard, meter)
            if limits.keeps_totals:
                self.totals = totals = Totals(meter, limits)
                if limits.capacity_wh:
                    self.decider.margin = Margin(totals, meter.local, limits)
        self.flexible = FlexibleLoads(guard, self.decider, self.peak) if limits.flexible else None
        self.modes = Modes(limits) if limits.by_modes else None

    @property
    def unsaved(self) -> bool:
        """Whether something has happened that the last `state()` does not allow for."""
        if (self.flexible and self.flexible.unsaved) or (self.meter and self.meter.unsaved):
            return True
        if self.guard.trips.unsaved:
            return True
        return self._memory.is_stale(self._now_s) or bool(self.overrides and self.overrides.unsaved)

    def overridden(self) -> Overrides:
        """The overrides, which are made when they are first asked for."""
        if not self.overrides:
            self.overrides = Overrides(self.limits)
        return self.overrides

    def step(self, uptime_s: int, clock_s: int, clock_trusted: bool) -> None:
        """Check the readings, see what the machines may do, decide, and guard."""
        guard = self.guard
        decider = self.decider
        self._now_s = uptime_s
        if self._day.turns(uptime_s, clock_s, clock_trusted):
            for machine in self.machines:
                machine.starts = 0
        guessed = self.checks.guessed & (alarms.LOAD_SENSOR | alarms.SOURCE_SENSOR)
        decider.follow(self.checked, clock_s, clock_trusted, not (guessed or self.command.shed))

        disproved = guard.silent_source.state == DISPROVED
        faults = self.checks.run(guard.last_command, decider.slot, disproved, uptime_s)
        if not clock_trusted:
            faults |= alarms.CLOCK
        if self.modes:
            faults |= self.modes.faults
        load_expected = decider.slot.load_w > 0 or not decider.origin
        guard.observe(faults, decider.slot, load_expected, uptime_s)

        flexible = self.flexible
        peak = self.peak
        if self.meter:
            self.meter.read(clock_s, clock_trusted, uptime_s)
            self._count_for_the_bill()
        if flexible:
            flexible.step(clock_s, uptime_s)

        decider.decide(self.checked, guard.available, clock_s, guard.last_command, self.command)
        if self.overrides:
            self.overrides.end_those_over(clock_s, uptime_s)
            self.overrides.apply(decider, guard)
        if flexible and self.limits.diesel.rated_w:
            flexible.call_diesel()
        if peak and self.limits.rules != RULES_OPEN_LOOP:
            peak.defend(decider.slot)
        support_w = decider.support_frequency(self.readings.frequency_mhz, self.command)
        # On the grid the support flows through the connection, whose limits hold.
        guard.apply(0 if guard.grid.present else support_w, uptime_s)
        gate(self.command, guard.trips.blocked, self.limits)
        if self.modes:
            self._choose_mode(self.modes, uptime_s)
        if self.meter:
            self.meter.note_command()
        if flexible:
            self.checked.load_w = flexible.fixed_w
        self.alarms = guard.alarms.active | (alarms.LOAD_SHED if self.command.shed else 0)

    def _count_for_the_bill(self) -> None:
        if self.totals:
            self.totals.count(self.decider.slot)
        if self.peak:
            self.peak.count()
            self.peak.keep_back(self.decider.slot)

    def _choose_mode(self, modes: Modes, uptime_s: int) -> None:
        decider, guard = self.decider, self.guard
        slot = self.overrides.curves_or(decider.slot) if self.overrides else decider.slot
        if self.limits.export_limit_w:
            modes.left_s = decider.request.left_s if slot is decider.slot else 0
        if self.peak:
            self.peak.advise(modes, decider.slot)
        doubts = self.checks.guessed
        # An inverter's figures are read at different moments, so a change of mode can itself make
        # the load that follows from them impossible for a tick.
        if self.checks.load.state == DOUBTED and self.readings.load_w > SILENT:
            doubts &= ~alarms.LOAD_SENSOR
        modes.choose(self.checked, doubts, guard.available, slot, self.command, uptime_s)
        if self.limits.export_limit_w:
            modes.curtail_if_due(self.checked, decider.slot)
        gate_mode(modes, guard.trips.blocked, uptime_s)
        decider.target_bp = modes.explain(self.readings, self.command, slot is not decider.slot)

    def step_by_hand(self, manual: "Manual", uptime_s: int) -> None:
        """In place of `step` while the board is held. A pulse passes the same gate."""
        trips = self.guard.trips
        self.guard.observe_by_hand(manual.command, uptime_s)
        manual.step(self.readings, uptime_s)
        self.stopped(uptime_s)
        gate(manual.command, trips.blocked, self.limits)
        if self.modes:
            self.modes.by_hand(manual.command, self.readings, uptime_s)
            gate_mode(self.modes, trips.blocked, uptime_s)
        self.alarms = self.alarms & ~TRIP_ALARMS | trips.active

    def stopped(self, uptime_s: int, used: int = 0) -> None:
        """The caller forced the outputs off. `used` has a bit for each machine that it ran."""
        self._now_s = uptime_s
        self._memory.rest(used, uptime_s)
        self.guard.stopped(uptime_s)
        if self.flexible:
            self.flexible.stopped(uptime_s)

    def background(self) -> None:
        """One short slice of the work that belongs between ticks."""
        if not (self.flexible and self.flexible.background()):
            self.decider.background()

    def state(self) -> "list[Any]":
        """What `restore` needs after a reset: numbers, and on some sites a last table."""
        more: dict[str, Any] = self.flexible.state() if self.flexible else {}
        if self.meter:
            self.meter.unsaved = False
        if self.peak:
            more["peak"] = self.peak.state()
        if self.totals:
            more["totals"] = self.totals.state()
        if trips := self.guard.trips.state(self._now_s):
            more["trips"] = trips
        if self.limits.limits_starts:
            more["date"] = self._day.date
        return self._memory.save(self._now_s) + ([more] if more else [])

    def restore(self, state: "list[Any]", uptime_s: int = 0) -> None:
        self._now_s = uptime_s
        more = state[-1] if state and isinstance(state[-1], dict) else {}
        self._memory.restore(state[:-1] if more else state, uptime_s)
        self.guard.trips.restore(more.get("trips", []), uptime_s)
        self._day.date = more.get("date", NO_DATE)
        if self.flexible:
            self.flexible.restore(more, uptime_s)
        if self.peak and "peak" in more:
            self.peak.restore(more["peak"], uptime_s)
        if self.totals and "totals" in more:
            self.totals.restore(more["totals"], uptime_s)
        self.guard.grid.hold_export(uptime_s)  # the reset may have been an outage
