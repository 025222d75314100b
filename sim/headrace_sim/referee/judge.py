"""Runs every rule on each step of the plant."""

from collections.abc import Callable
from math import inf

from headrace_fw.limits import Limits
from headrace_fw.signals import Command
from headrace_sim.plant import Plant
from headrace_sim.referee.duty import Duty
from headrace_sim.referee.evidence import BLINK_S, CLEARS_S, SILENCE_S, Evidence
from headrace_sim.referee.flexible import FlexibleLoad, SharedInverter
from headrace_sim.referee.fuel import Fuel
from headrace_sim.referee.lights import Lights
from headrace_sim.referee.nuisance import NuisanceChecks
from headrace_sim.referee.peak import PeakDefence
from headrace_sim.referee.safety import Safety
from headrace_sim.referee.supplies import Supplies
from headrace_sim.referee.trips import FaultsFound, LockOutHolds, TripsHold

_RESET_PRESS_S = 3


class Referee(Evidence):
    """`advance` stands in for the plant's own, and raises Violation.

    Whoever puts a fault into the plant tells the referee, and for how long. `alarms_now` is read
    to judge the alarms and to hold the board to them. It never excuses anything.
    """

    def __init__(
        self,
        limits: Limits,
        plant: Plant,
        alarms_now: Callable[[], int],
        lag_s: float = 0.0,
        lacking: "list[str] | None" = None,
    ) -> None:
        super().__init__(limits, plant, lag_s, lacking or [])
        self.notice_s = SILENCE_S + 2 + 2 * lag_s + 3 * self.react_s  # for a sensor's fault
        self._alarms_now = alarms_now
        self._advance = plant.advance
        self._supplies = supplies = Supplies(self)
        self._duties = [Duty(self, each) for each in self.records]
        self._safety = Safety(self)
        self._faults_found = FaultsFound(self)
        self.trips = TripsHold(self)
        self._lock_outs = [LockOutHolds(self, each) for each in self.records]
        self._lights = Lights(self, supplies)
        self._fuel = Fuel(self, supplies) if limits.diesel.rated_w else None
        self._nuisance = NuisanceChecks(self, supplies)
        self._inverter = SharedInverter(self) if limits.ac_limit_w else None
        self._peak = PeakDefence(self, supplies) if limits.demand_interval_s else None
        self.loads = [FlexibleLoad(self, values) for _, values in limits.flexible]
        self.alarm_raised = self.rule("alarm raised", True)
        self._outage_s = self._pressed_s = self._surely_pressed_s = 0.0
        self._released_s = -inf
        self.fault_reset_s = -inf  # when the board may last have taken one
        self._available_w = 0.0
        self._may_be_tripped = False
        self._shed = self._raised = 0

    def world_changes(self) -> None:
        self.waive("world", self.believes_s + self.meters_late_s)
        self._lights.restart()

    def device_fails(self, lasts_s: float) -> None:
        """The trips and alarms that it raises outlast it by a minute."""
        self.waive("devices", lasts_s + self.notice_s + CLEARS_S + self.meters_late_s)

    def board_resets(self, off_s: float) -> None:
        self.resets += 1
        self._surely_pressed_s = 0
        self._supplies.note_reset(off_s)
        for name in self.waived & self.until_s.keys():  # its cause may last until the board is back
            self.waive(name, self.until_s[name] - self.now_s + off_s)
        self.waive("board", off_s + self.notice_s)
        self.waive("world", off_s + self.notice_s + self.meters_late_s)
        for record in self.records:
            # It may start again at once, or a start be stored that the bus has yet to carry.
            if record.on or self.lag_s:
                record.hidden_starts_s.append(self.now_s)
        for name in ("stop", "devices"):  # a trip's last minute begins again
            if not self.sound(name):
                self.waive(name, off_s + self.notice_s + CLEARS_S)

    def advance(self, command: Command, dt_s: float) -> None:
        plant = self.plant
        if plant.shed_share and self._shed != command.shed:  # to the machines, a change of load
            self.world_changes()
        self._shed = command.shed
        self._watch_emergency_stop(dt_s)
        self._watch_blind_spots()
        if self._inverter:
            self._inverter.judge(command, dt_s)
        for duty in self._duties:
            duty.judge_stop(getattr(command, duty.record.meter))
        for duty in self._duties:
            duty.judge(getattr(command, duty.record.meter), dt_s)
        self._advance(command, dt_s)

        # The rules see the bus: the flexible loads in the load, and no sun that was clipped.
        load_w, available_w = plant.load_w, plant.available_w
        plant.load_w += plant.flexible_w
        plant.available_w -= plant.clipped_w
        self.flexible_due = False
        for load in self.loads:
            if load.judge(command, dt_s):
                self.world_changes()
        self._judge(command, dt_s)
        plant.load_w, plant.available_w = load_w, available_w
        self.pass_time(dt_s)

    def _judge(self, command: Command, dt_s: float) -> None:
        plant = self.plant
        if plant.discharge_w > command.discharge_w:
            self.waive("governor", self.react_s + dt_s)
        self._outage_s = 0 if plant.grid_present else self._outage_s + dt_s
        if self._outage_s > BLINK_S + self.react_s:
            self.grid_lost_s = self.now_s
        raised = self._alarms_now()
        self._supplies.update(command, dt_s)
        self._safety.judge(command, dt_s)
        self._judge_trips(command, raised, dt_s)
        self._lights.judge(command, dt_s)
        if self._fuel:
            self._fuel.judge(dt_s)
        if self._peak:
            self._peak.judge(command, dt_s)
        self._nuisance.judge(command, raised, dt_s)

    def _judge_trips(self, command: Command, raised: int, dt_s: float) -> None:
        risen, self._raised = raised & ~self._raised, raised
        if risen and self.sound("board"):  # a reset only shows the old ones again
            self.trips.note(risen)
            for lock_out in self._lock_outs:
                lock_out.note(risen)
        may_be_reset = self.now_s - self.fault_reset_s <= 2 * self.react_s
        self._faults_found.judge(command, may_be_reset, dt_s)
        self.trips.judge(may_be_reset, dt_s)
        for lock_out in self._lock_outs:
            lock_out.judge(may_be_reset, dt_s)

    def _watch_emergency_stop(self, dt_s: float) -> None:
        """The board samples it, so a press of about three seconds may or may not reset faults."""
        wired = self.is_fitted("emergency_stop")
        if wired and not self.sound("emergency_stop"):
            self.fault_reset_s = self.now_s
            self._surely_pressed_s = 0
        elif self.plant.emergency_stop:
            self.waive("stop", dt_s + CLEARS_S + 3 * self.react_s)
            self._pressed_s += dt_s
            self._surely_pressed_s += dt_s * (wired and self.sound("board"))
            self._released_s = self.now_s + dt_s
            if self._pressed_s > _RESET_PRESS_S - self.react_s:
                self.fault_reset_s = self.now_s + dt_s
        elif self._pressed_s and self.now_s - self._released_s > self.react_s:
            if self._surely_pressed_s >= _RESET_PRESS_S + self.react_s:
                self._supplies.note_fault_reset()
            self._pressed_s = self._surely_pressed_s = 0

    def _watch_blind_spots(self) -> None:
        """What the manual says that the board cannot see, or cannot tell from a fault."""
        plant = self.plant
        if plant.available_w != self._available_w:
            self._available_w = plant.available_w
            self.waive("sources", self.believes_s + self.source_late_s)
        if "inverter_sleeps" in plant.quirks and not plant.available_w and self.has_sources:
            self.waive("sleep", 2 * self.react_s + self.source_late_s)
            # The unseen sources might be what leaves a supply idle, so it cannot be found weak.
            store_needed = plant.grid_w > self.import_w() - self.slack_w
            needed = (self.diesel, self.turbine) if store_needed else (self.diesel,)
            if any(self.now_s - each.fell_short_s <= self.react_s for each in needed):
                self.device_fails(0)
        if plant.grid_present:
            self._may_be_tripped = False
            return
        if self.limits.load_needs_grid:
            self.waive("load_w", self.settling_s)
            self.device_fails(0)
        misled = not (self.sound("grid_w") and self.sound("grid_present"))
        self._may_be_tripped |= self.limits.has_grid and (misled or self.change_over_stuck)
        if self._may_be_tripped and self.is_fitted("grid_w"):
            self.device_fails(0)  # a back-feed trip lasts until the grid is back
