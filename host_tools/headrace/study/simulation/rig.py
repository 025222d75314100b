"""The firmware's controller wired straight to the simulated plant."""

from math import nan

from headrace.common.timeline import Floats
from headrace.describe.conditions import (
    Conditions,
    FlexibleState,
    MachineState,
    MonthTotals,
    PlantState,
)
from headrace.describe.ratings import limits_of, plant_of
from headrace.describe.site import Site
from headrace.plan.dispatch import Water
from headrace.plan.schedule import CURVES
from headrace.study.simulation.by_modes import ModeRig
from headrace_fw.controller import Controller
from headrace_fw.flexible.load import NEED, SKIP
from headrace_fw.limits import RULES_CURVES, Limits
from headrace_fw.schedule import Schedule
from headrace_fw.signals import FULL_BP, ORIGIN_UNIX_S
from headrace_sim.plant import Plant

MACHINES = ("charge", "discharge", "diesel")


def water_in(totals: dict[str, Floats], step_h: float) -> Water | None:
    """From what `Rig.run_slot` gave for each slot."""
    names = ("pumped_m3", "released_m3", "spilt_m3", "short_m3")
    return Water(*(totals[name] / step_h for name in names)) if names[0] in totals else None


class Rig:
    """A board and its plant."""

    def __init__(
        self,
        site: Site,
        rules: int,
        *,
        with_hysteresis: bool,
        tick_s: int = 60,
        learns: bool = True,
        true_site: Site | None = None,
    ) -> None:
        self._tick_s = tick_s
        tables = limits_of(site, tick_s)
        tables["control"]["rules"] = rules
        if not with_hysteresis:
            tables["control"]["hysteresis_bp"] = 0
        # Modes are chosen from the curves. The controllers that they are compared with set powers.
        profile = site.profile if rules == RULES_CURVES else None
        if site.profile and not profile:
            tables["inverter"]["by_modes"] = 0
        self.controller = Controller(Limits(tables))
        self.plant = Plant(plant_of(true_site or site))
        self.by_modes = ModeRig(site, profile, self.controller, self.plant) if profile else None
        self.starts = [0, 0, 0]
        self._loads = self.controller.flexible.loads if self.controller.flexible else []
        # As many slices of learning as a board gets in the same time.
        self._slices_a_tick = max(1, round(tick_s / site.control.tick_s)) if learns else 0
        self._has_grid = site.grid is not None
        self._uptime_s = 0

    def send(self, schedule: bytes) -> None:
        self.controller.decider.use(Schedule(schedule))

    def state(self, *, same_day: bool) -> PlantState:
        """What a laptop would read from the board. Its starts count only on the `same_day`."""
        machines = (
            MachineState(
                bool(each.running), self._uptime_s - each.changed_s, each.starts * same_day
            )
            for each in self.controller.machines
        )
        charge, discharge, diesel = machines
        flexible = tuple(
            FlexibleState(
                each.power_w > 0,
                self._uptime_s - each.changed_s,
                each.starts * same_day,
                each.tally.had_s * each.rating.rated_w / 3.6e6,
                counted_until_unix_s=each.window.next_clock_s + ORIGIN_UNIX_S,
            )
            for each in self._loads
        )
        metered = self.controller.totals
        totals = MonthTotals.of_wh(metered.bought_wh, metered.balances_wh) if metered else None
        return PlantState(self.plant.level, charge, discharge, diesel, flexible, totals=totals)

    def resume(self, state: PlantState, unix_s: int) -> None:
        """Go on from what a board had counted and been told at that time."""
        for load, each in zip(self._loads, state.flexible, strict=False):
            seconds_per_kwh = 3.6e6 / load.rating.rated_w
            load.tally.had_s = round((each.had_by(unix_s) or 0.0) * seconds_per_kwh)
            if each.once_by_unix_s:
                by_clock_s = each.once_by_unix_s - ORIGIN_UNIX_S
                load.set_override(NEED, by_clock_s, round(each.once_kwh * seconds_per_kwh))
            load.starts = each.starts_today
            if each.barred_s:
                load.override = SKIP
                load.override_until_clock_s = unix_s + each.barred_s - ORIGIN_UNIX_S
            load.power_w = load.min_w * each.running
        if self.controller.peak and state.peak_kw:
            self.controller.peak.peak_w = round(state.peak_kw * 1000)
        if (metered := self.controller.totals) and state.totals:
            metered.bought_wh = round(state.totals.bought_kwh * 1000)
            periods = range(len(metered.balances_wh))
            metered.balances_wh = [round(state.totals.balance_kwh(n) * 1000) for n in periods]

    def run_slot(
        self, truth: Conditions, slot: int, loads_w: list[float], availables_w: list[float]
    ) -> dict[str, float]:
        """Tick through one slot. Returns the plant's totals and the board's view of it."""
        plant, controller, tick_s = self.plant, self.controller, self._tick_s
        readings, command, decider = controller.readings, controller.command, controller.decider
        plant.import_limit_w = float(truth.import_limit_kw[slot]) * 1000
        plant.export_limit_w = float(truth.export_limit_kw[slot]) * 1000
        plant.grid_present = int(self._has_grid and plant.import_limit_w + plant.export_limit_w > 0)
        plant.inflow_m3_h = float(truth.inflow_m3_h[slot])
        plant.draw_m3_h = float(truth.draw_m3_h[slot])
        clock_s = truth.timeline.start_unix_s + slot * truth.timeline.step_s - ORIGIN_UNIX_S
        reasons, alarms = [], 0
        for plant.load_w, plant.available_w in zip(loads_w, availables_w, strict=True):
            before = command.charge_w, command.discharge_w, command.diesel_w
            if self.by_modes:
                self.by_modes.tick(self._uptime_s, clock_s, tick_s)
            else:
                plant.sense(readings)
                controller.step(self._uptime_s, clock_s, True)
                plant.advance(command, tick_s)
            while controller.flexible and controller.flexible.background():
                pass
            for _ in range(self._slices_a_tick):
                if not decider.background():
                    break
            after = command.charge_w, command.discharge_w, command.diesel_w
            if after != before:
                for n in range(3):
                    self.starts[n] += before[n] == 0 < after[n]
            reasons.append(command.reason)
            alarms |= controller.alarms
            self._uptime_s += tick_s
            clock_s += tick_s

        scheduled = decider.origin != 0
        return plant.take_totals() | {
            "available_kw": sum(availables_w) / len(availables_w) / 1000,
            "level": plant.level,
            "reason": max(sorted(set(reasons)), key=reasons.count),
            "alarms": alarms,
            "origin": decider.origin,
            "forecast_load_kw": decider.slot.load_w / 1000 if scheduled else nan,
            "forecast_available_kw": decider.slot.source_w / 1000 if scheduled else nan,
            **{name: min(getattr(decider.slot, f"{name}_bp") / FULL_BP, 1) for name in CURVES},
        }
