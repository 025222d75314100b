"""The order of the guard's work on each tick: `observe` before the rules, and `apply` after."""

from headrace_fw import alarms, reasons
from headrace_fw.compat import const
from headrace_fw.guard.balance import Balance
from headrace_fw.guard.bus import DARK, RESTARTING, Bus
from headrace_fw.guard.diesel_set import DieselSet
from headrace_fw.guard.dump_load import DumpLoad
from headrace_fw.guard.evidence import LEVEL_FAULTS, Evidence
from headrace_fw.guard.grid_limits import GridLimits
from headrace_fw.guard.hand_over import HandOver
from headrace_fw.guard.interlock import pause_s
from headrace_fw.guard.inverter_generator import GeneratorHandOver, InverterGenerator
from headrace_fw.guard.load_shedding import SHED, LoadShedding
from headrace_fw.guard.machine import RUNNING, Machine
from headrace_fw.guard.overload import SUPPLIED, SUPPLY_FAILED, UNSUPPLIED
from headrace_fw.guard.shared_inverter import SharedInverter
from headrace_fw.guard.silent_source import SilentSource
from headrace_fw.guard.store_machines import (
    BatteryCharger,
    BatteryDischarger,
    Pump,
    StoreMachine,
    Turbine,
)
from headrace_fw.guard.trips import Trips
from headrace_fw.guard.watch import Watch
from headrace_fw.guard.welded_contactor import shows_power
from headrace_fw.signals import IDLE_W, AvailablePower, Command
from headrace_fw.slot import Slot
from headrace_fw.trust.checks import Checks

_REFILLED_BP = const(500)  # with less above its floor, the store cannot take a shed load back


class Guard:
    """Bends `command` to what the machines may do. `last_command` is what it let through last."""

    def __init__(self, checks: Checks) -> None:
        self.limits = limits = checks.limits
        self.checks = checks
        self.alarms = alarms.Alarms()
        self.command = Command(limits.flexible_loads)
        self.last_command = Command()  # with a diesel set that cools down as off
        self.available = AvailablePower()
        self.grid = GridLimits(limits)
        self.bus = Bus(checks, limits)
        self.shedding = LoadShedding(limits)
        self.trips = Trips(limits)
        self._evidence = Evidence(limits)
        self._turbine_carried = False
        self._was_on_grid = False

        self.charger = Machine(limits.charge, limits)
        self.discharger = Machine(limits.discharge, limits)
        self.diesel = Machine(limits.diesel, limits)
        self._store: tuple[StoreMachine, StoreMachine] | None = None
        self._hand_over: HandOver | None = None
        self._generator: GeneratorHandOver | None = None
        self._shared: SharedInverter | None = None
        self._fit_machines()
        self.machines = (self.charger, self.discharger, self.diesel)
        self._fitted = [each for each in self.machines if each.rating.rated_w]
        self.silent_source = SilentSource(checks, self.bus, self.charger)
        self._watch: Watch | None = None
        if not limits.by_modes:  # else the battery is told no power to compare with
            self._watch = Watch(self.charger, self.discharger, self.diesel, checks, self.bus)
        self._balance = Balance(self.charger, self.discharger, self.diesel, self.grid)
        self._dump = DumpLoad(self._balance, self.charger, self.discharger, checks)

    def _fit_machines(self) -> None:
        limits = self.limits
        level = self.checks.level
        if level:
            charger = BatteryCharger(level, limits) if limits.is_battery else Pump(level, limits)
            discharger = (
                BatteryDischarger(level, limits) if limits.is_battery else Turbine(level, limits)
            )
            self.charger, self.discharger = self._store = (charger, discharger)
        if limits.ac_limit_w:
            self._shared = SharedInverter(self.charger, self.discharger, limits.ac_limit_w)
        if limits.diesel.rated_w and limits.by_modes:
            self.diesel = generator = InverterGenerator(limits)
            store = (self.charger, self.discharger)
            self._generator = GeneratorHandOver(store, generator, self.checks, self.grid)
            self._hand_over = self._generator
        elif limits.diesel.rated_w:
            self.diesel = diesel = DieselSet(limits)
            self._hand_over = HandOver(self.charger, self.discharger, diesel, level)

    def observe(self, faults: int, slot: Slot, load_expected: bool, now_s: int) -> None:
        """Add the plant's faults to the sensors', raise the alarms, and review each machine."""
        checks = self.checks
        readings = checks.readings
        grid = self.grid
        bus = self.bus
        supplied = self.discharger.power_w > 0 or self.diesel.power_w > 0

        faults |= grid.update(readings.grid_present, checks.grid.present, slot, now_s)
        self._evidence.from_readings(readings, self.command)
        self._evidence.from_checks(checks, faults, supplied)

        # To keep a bus formed costs a battery next to nothing, but it costs water or fuel.
        wanted = load_expected or (self.limits.is_battery and self.discharger.most_w > 0)
        bus.observe(grid.present, self.last_command, wanted, now_s)
        if bus.state == DARK:  # meters that take their power from the bus are bound to be silent
            faults &= ~(alarms.LOAD_SENSOR | alarms.SOURCE_SENSOR)
            if wanted:  # and what they show of the load is not what the site would have used
                checks.guessed |= alarms.LOAD_SENSOR
        if bus.found_idle:  # the turbine gave nothing because there was nothing to give to
            self.discharger.reset_fault(now_s)

        self.silent_source.watch(now_s)
        if self._watch:
            faults |= self._watch.run(grid, now_s)
        if self._generator:
            faults |= self._generator.watch(now_s)
        if self._store:
            charger, discharger = self._store
            faults |= charger.watch_float(readings.float_high, now_s)
            faults |= discharger.watch_float(readings.float_low, now_s)
        self._update_trips(now_s)
        self.alarms.update(faults & ~LEVEL_FAULTS | self.trips.active, now_s)
        for machine in self._fitted:
            machine.review(self.trips.blocked, checks.waiting, now_s)
        self._update_available()

    def observe_by_hand(self, last_pulse: Command, now_s: int) -> None:
        """In place of `observe` while the board is held, so that the trips hold for a pulse too."""
        self._evidence.from_readings(self.checks.readings, last_pulse)
        self._update_trips(now_s)

    def apply(self, support_w: int, now_s: int) -> None:
        """`support_w` is what frequency support adds. It starts no diesel and sheds no load."""
        command = self.command
        bus = self.bus
        net_w = bus.net_w
        source_w = self.checks.checked.source_w
        if self.silent_source.must_do_without(command, self.grid.import_w, self.diesel.running):
            net_w = max(net_w, self.checks.checked.load_w)
            source_w = command.dump_w = 0
        urgency = self._urgency()
        if self._shared:
            self._balance.beyond_inverter_w = self._shared.narrow(self.checks, command)
        if self._hand_over:
            requested = command.diesel_w > 0
            requested |= self.diesel.running and self.shedding.awaits_diesel(now_s)
            import_w = self.grid.import_w
            beyond_w = self._balance.beyond_inverter_w - import_w
            self._hand_over.step(net_w - import_w, beyond_w, requested, urgency, now_s)

        surplus_w = self._balance.run(command, net_w + support_w, source_w, now_s)
        short_w = self._balance.grid_w() - self.grid.import_w - max(support_w, 0)
        command.dump_w = self._dump.power_w(surplus_w + bus.test_w, -short_w, now_s)
        self._shed(short_w > 0, SUPPLIED if self.diesel.counted_w else urgency, now_s)
        for machine in self._fitted:
            machine.commit(now_s)
        self._write_command(short_w > 0)

    def bar_diesel(self, barred: bool) -> None:
        """The owner wants the set off, even if load must be shed for want of it."""
        if self._hand_over:
            self._hand_over.barred = barred

    def stopped(self, now_s: int) -> None:
        """The outputs were forced off."""
        for machine in self._fitted:
            if machine.running:
                machine.stop(now_s)
        self._write_powers()

    def reset_faults(self, now_s: int) -> None:
        """A person is at the plant, and may have mended anything."""
        self.trips.reset_faults()
        for machine in self._fitted:
            machine.reset_fault(now_s)
        if self.checks.level:
            self.checks.level.start_afresh()

    def _update_trips(self, now_s: int) -> None:
        present, absent = self._evidence.present, self._evidence.absent
        if self._evidence.fault_reset:
            self.reset_faults(now_s)
        self.trips.update(present, absent, now_s)
        self.charger.note_weld(present & alarms.PUMP_WELDED, absent & alarms.PUMP_WELDED, now_s)
        self.discharger.note_weld(
            present & alarms.TURBINE_WELDED, absent & alarms.TURBINE_WELDED, now_s
        )

    def _update_available(self) -> None:
        available = self.available
        available.import_w = self.grid.import_w
        available.export_w = self.grid.export_w
        available.grid_lost = self.limits.has_grid and not self.grid.present
        available.outage_overdue = self.grid.outage_overdue
        available.diesel_held = self.diesel.must_run and self.diesel.most_w > 0
        if self.diesel.rating.max_starts_per_day:
            available.diesel_starts_left = (
                self.diesel.rating.max_starts_per_day - self.diesel.starts
            )
        if self._store:
            charger, discharger = self._store
            available.store_takes_charge = shows_power(charger.rating, charger.lasting_w())
            available.store_gives_w = discharger.lasting_w()

    def _urgency(self) -> int:
        """Of a shortfall on this tick, leaving the diesel set aside."""
        discharger = self.discharger
        usable = discharger.most_w > 0 and discharger.able_w > 0
        carrying = discharger.running and usable
        turbine_failed = self._turbine_carried and discharger.running and not carrying
        grid_failed = self._was_on_grid and not self.grid.present and not usable
        self._turbine_carried = carrying
        self._was_on_grid = self.grid.present
        if grid_failed or (turbine_failed and not self.grid.present):
            return SUPPLY_FAILED
        return SUPPLIED if carrying or self.bus.fed_from_outside else UNSUPPLIED

    def _shed(self, short: bool, urgency: int, now_s: int) -> None:
        checks = self.checks
        checked = checks.checked
        guessing = checks.waiting or checks.guessed & (alarms.LOAD_SENSOR | alarms.SOURCE_SENSOR)
        short = short and not guessing and checked.load_w > self.limits.quiet_w
        supply_w = self._supply_w(now_s) if self.shedding.state == SHED else 0
        by_diesel = self.diesel.state == RUNNING
        self.shedding.step(short, urgency, checked.load_w, supply_w, by_diesel, now_s)
        if self.shedding.state == SHED:
            self.bus.load_cut_s = self.shedding.since_s

    def _supply_w(self, now_s: int) -> int:
        """All that could carry the load now, with a diesel set that is free to start."""
        checked = self.checks.checked
        discharger = self.discharger
        diesel = self.diesel
        own_w = checked.source_w
        supply_w = self.grid.import_w
        on_call = diesel.refusal == reasons.SHORT_OVERLOAD or diesel.refusal == reasons.COOL_DOWN
        if diesel.most_w or on_call:
            supply_w += diesel.able_w
        refilled = checked.level_bp > self.limits.min_level_bp + _REFILLED_BP
        if refilled and (self.charger.running or not pause_s(self.charger, now_s)):
            own_w += min(discharger.most_w, discharger.able_w)
        return supply_w + min(own_w, self.limits.ac_limit_w or own_w)

    def _write_powers(self) -> None:
        command = self.command
        diesel = self.diesel
        command.charge_w = self.last_command.charge_w = self.charger.power_w
        command.discharge_w = self.last_command.discharge_w = self.discharger.power_w
        command.diesel_w = diesel.power_w or (IDLE_W if diesel.running else 0)
        self.last_command.diesel_w = (
            0 if diesel.objection == reasons.COOL_DOWN else command.diesel_w
        )

    def _write_command(self, short: bool) -> None:
        command = self.command
        self._write_powers()
        command.shed = 1 if self.shedding.state == SHED else 0
        command.alarm = 1 if self.alarms.active & ~alarms.NOTICES else 0
        if short and command.shed:
            command.reason = reasons.SHEDDING
        elif self.bus.state == RESTARTING:
            command.reason = reasons.RESTARTING
        elif self._hand_over and self._hand_over.reason and self.diesel.power_w:
            command.reason = self._hand_over.reason
        else:
            objection = self.diesel.objection or self.discharger.objection or self.charger.objection
            command.reason = objection or command.reason
