"""Runs every rule on each step of the plant."""

from collections.abc import Callable

from headrace_fw.alarms import SOURCE_SENSOR
from headrace_fw.limits import Limits
from headrace_fw.signals import Command
from headrace_sim.plant import Plant
from headrace_sim.referee.evidence import BLINK_S, Evidence
from headrace_sim.referee.flexible import Shifting, judge_shared_inverter
from headrace_sim.referee.fuel import Fuel
from headrace_sim.referee.lights import Lights
from headrace_sim.referee.nuisance import NuisanceChecks
from headrace_sim.referee.safety import Safety
from headrace_sim.referee.supplies import Supplies

_AFTERMATH_S = 900


class Referee(Evidence):
    """`advance` stands in for the plant's own, and raises Violation.

    A safety rule is waived only while something that it rests on is excused: a sensor or an output
    by its name, "world" just after a change, or "board" after a reset. The lights, the fuel and the
    alarms are judged whenever "calm" is not excused: that is, whatever the machines and the grid
    do, but not while the controller's own sensors and relays may be at fault.
    """

    def __init__(
        self, limits: Limits, plant: Plant, alarms_now: Callable[[], int], lag_s: float = 0.0
    ) -> None:
        super().__init__(limits, plant, lag_s)
        self._alarms_now = alarms_now
        self._advance = plant.advance
        self._safety = Safety(self)
        self._supplies = Supplies(self)
        self._lights = Lights(self, self._supplies)
        self._fuel = Fuel(self, self._supplies)
        self.nuisance = NuisanceChecks(self, self._supplies, alarms_now)
        self.shifting = Shifting(self, self._supplies)
        self.calm_s = 0.0  # for how long the lights have been judged
        self._outage_s = 0.0
        self._shed = 0

    def world_changes(self) -> None:
        self.excuse("world", BLINK_S + 1 + self.react_s + self.meters_late_s)
        self._lights.forget()

    def advance(self, command: Command, dt_s: float) -> None:
        plant = self.plant
        if plant.shed_share and self._shed != command.shed:  # to the machines, a change of load
            self.world_changes()
        self._shed = command.shed
        if self.limits.ac_limit_w:
            judge_shared_inverter(self, command, dt_s)
        self._safety.before(command, dt_s)
        self._advance(command, dt_s)
        if not self.shifting.applies:
            self._judge(command, dt_s)
            return
        # The rules see the bus: the flexible loads in the load, and no sun that was clipped.
        load_w, available_w = plant.load_w, plant.available_w
        plant.load_w += plant.flexible_w
        plant.available_w -= plant.clipped_w
        if self.shifting.judge(command, dt_s):
            self.world_changes()
        self._judge(command, dt_s)
        plant.load_w, plant.available_w = load_w, available_w

    def _judge(self, command: Command, dt_s: float) -> None:
        plant = self.plant
        if plant.discharge_w > command.discharge_w:
            self.excuse("governor", self.react_s + dt_s)
        self._outage_s = 0 if plant.grid_present else self._outage_s + dt_s
        if self._outage_s > BLINK_S + self.react_s:
            self.grid_lost_s = self.now_s
        self._supplies.update(command)
        if "inverter_sleeps" in plant.quirks and not plant.available_w:
            self._allow_for_silent_source()
        self._safety.after(command, dt_s)
        self._lights.note_shed_load(command)
        if self.sound("calm"):
            self.calm_s += dt_s
            self._lights.judge(command, dt_s)
            if self.limits.diesel.rated_w:
                self._fuel.judge(dt_s)
            self.nuisance.judge(command, dt_s)
        else:
            self._lights.forget()
            self._fuel.forget()
        self.now_s += dt_s

    def _allow_for_silent_source(self) -> None:
        """An inverter that sleeps when sun is forecast cannot be told from one whose cable is cut.

        If a machine then fails too, the unseen sources might be what leaves it nothing to do.
        """
        if self._alarms_now() & SOURCE_SENSOR:
            self.excuse("source_w", 2 * self.react_s)
            if max(self.turbine.weak_s, self.diesel.weak_s) == self.now_s:
                self.excuse("calm", self.limits.diesel.min_run_s + _AFTERMATH_S)
