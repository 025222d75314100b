"""The store's energy from slot to slot, and the switches of its two machines."""

import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import Ints
from headrace.describe.conditions import PlantState
from headrace.describe.site.machine import least_kw
from headrace.describe.site.storage import Storage
from headrace.plan.optimiser.model import Demand, Model
from headrace.plan.optimiser.program import Terms, earlier
from headrace.plan.optimiser.switching import add_switch
from headrace.plan.optimiser.water import WaterPart

_NOISE = 1e-7


class StorePart:
    """Charging and discharging exclude each other by themselves at ordinary prices.

    Only the `switched` slots get binaries for that, unless the machines need them anyway.
    """

    def __init__(
        self, model: Model, store: Storage, start: PlantState, switched: NDArray[np.bool_]
    ) -> None:
        self._model, self._store, part = model, store, model.parts.store
        program, step_h = model.program, model.timeline.step_h
        self._start_kwh = start.level * store.capacity_kwh
        self._min_kwh = part.min_level * store.capacity_kwh
        self._max_kwh = part.max_level * store.capacity_kwh
        self._kept = part.kept_share(step_h)
        self._stored_h, self._drawn_h = step_h * part.gain_w(1, 0), -step_h * part.gain_w(0, 1)
        self.charge = model.add_flow(part.charge, -1)
        self.discharge = model.add_flow(part.discharge, 1)
        self.water = WaterPart(model, self.charge, self.discharge) if store.is_working_dam else None
        self.energy = self._add_energy()
        carried_kwh = model.each_slot(0)
        carried_kwh[0] = self._kept * self._start_kwh
        if self.water:
            gains: Terms = [(step_h * sign, columns) for sign, columns in self.water.gains]
            carried_kwh += step_h * (self.water.inflow_kw - self.water.draw_kw)
            self.water.tie_to_level(self.energy, self._max_kwh, switched)
        else:
            gains = [(self._stored_h, self.charge), (-self._drawn_h, self.discharge)]
            # Dear enough that it never pays to empty the store just to refill it with free energy.
            model.waste.append((3 * self._drawn_h / self._stored_h, self.discharge))
        change: Terms = [(1, self.energy), (-self._kept, earlier(self.energy))]
        program.rows([*change, *((-n, columns) for n, columns in gains)], carried_kwh, carried_kwh)
        self._add_switches(start, switched)

    def _add_energy(self) -> Ints:
        model, program = self._model, self._model.program
        if not model.elastic:
            return program.columns(model.each_slot(self._max_kwh), self._min_kwh)
        # Only its start, a leak or a draw can put the level outside its limits.
        leaked = self._kept ** np.arange(1, model.timeline.slots + 1)
        lowest_kwh = (
            min(self._start_kwh, self._min_kwh) * leaked * (not model.given.draw_m3_h.any())
        )
        highest_kwh = np.maximum(self._start_kwh * leaked, self._max_kwh)
        energy = program.columns(highest_kwh, lowest_kwh)
        under = model.shortfall(Demand.KEEP_LEVEL_LIMITS, self._min_kwh - lowest_kwh)
        over = model.shortfall(Demand.KEEP_LEVEL_LIMITS, highest_kwh - self._max_kwh)
        program.rows([(1, energy), (1, under), (-1, over)], self._min_kwh, self._max_kwh)
        return energy

    def _add_switches(self, start: PlantState, switched: NDArray[np.bool_]) -> None:
        model, program, store = self._model, self._model.program, self._store
        pause_slots = round(store.dead_time_s / model.timeline.step_s)
        everywhere = bool(least_kw(store.charge) or least_kw(store.discharge) or pause_slots)
        slots = np.flatnonzero(switched | everywhere)
        switches = []
        for name, machine, state, power in (
            ("charge_kw", store.charge, start.charge, self.charge),
            ("discharge_kw", store.discharge, start.discharge, self.discharge),
        ):
            if everywhere:
                most_kw = model.each_slot(machine.rated_kw)
                on = add_switch(model, name, machine, state, power, most_kw)
            else:
                on = model.binaries(name, slots, np.ones(len(slots)))
                program.rows([(1, power[slots]), (-machine.rated_kw, on)], upper=0)
            if least_kw(machine):
                model.count_starts(on, 1, state.running)
            elif machine.rated_kw:
                model.count_starts(power, machine.rated_kw, state.running)
            model.fallback.append((on, 0))
            switches.append(on)
        charging, discharging = switches
        self._switches = slots, charging, discharging
        program.rows([(1, charging), (1, discharging)], upper=1)
        if self.water:
            self.water.tie_to_switches(charging, discharging, switched)
        for back in range(1, pause_slots + 1):
            for on, other, state in (
                (charging, discharging, start.discharge),
                (discharging, charging, start.charge),
            ):
                room = np.where((slots < back) & state.running, 0.0, 1.0)
                program.rows([(1, on), (1, earlier(other, back))], upper=room)
        if model.elastic:  # outside its limits, the level may only be moved towards them
            energy, over_kwh = self.energy[slots], max(self._start_kwh - self._max_kwh, 0)
            program.rows([(1, energy), (-self._min_kwh, discharging)], lower=0)
            program.rows([(1, energy), (over_kwh, charging)], upper=self._max_kwh + over_kwh)
        elif not (model.relaxed or self.water):
            # This is implied, but it bars the relaxation from cycling at a limit.
            energy, stored, drawn = self.energy[slots], self._stored_h, self._drawn_h
            program.rows([(1, energy), (drawn, self.discharge[slots])], upper=self._max_kwh)
            least_kwh = self._kept * self._min_kwh
            program.rows([(1, energy), (-stored, self.charge[slots])], lower=least_kwh)

    def balance_while_running(self, source: Ints, paid: Terms, surplus: Terms) -> None:
        """The bus must balance in the share of a slot for which a machine is on.

        `paid` is all other supply than the sources, and `surplus` all other use than the load.
        This follows from the balance, but keeps the relaxation from running a fixed-speed pump
        on just the sources' surplus, and so spares the search most of its branches.
        """
        rows, given = self._model.program.rows, self._model.given
        slots, charging, discharging = self._switches
        load_kw, available_kw = given.load_kw[slots], given.available_kw[slots]
        spare_kw = available_kw - load_kw
        paid = [(1.0, columns[slots]) for _, columns in paid]
        surplus = [(1.0, columns[slots]) for _, columns in surplus]
        rows([*paid, (-1, self.charge[slots]), (spare_kw, charging)], lower=0)
        beyond: Terms = [*surplus, (-1, self.discharge[slots])]
        rows([*beyond, (load_kw, discharging)], lower=0)
        rows([*beyond, (-1, source[slots]), (-spare_kw, discharging)], lower=-available_kw)

    def keep_reserve(self) -> None:
        """Leave part of the discharge rating unused, and the energy to back it."""
        model, store, part = self._model, self._store, self._model.parts.store
        reserve_kw = model.kw(part.reserve_w)
        spent = model.shortfall(Demand.KEEP_RESERVE, reserve_kw)
        model.program.rows(
            [(1, self.discharge), (-1, spent)], upper=store.discharge_kw - reserve_kw
        )
        floor_kwh = part.floor_level * store.capacity_kwh
        missing = model.shortfall(Demand.KEEP_RESERVE, model.each_slot(floor_kwh))
        model.program.rows([(1, self.energy), (1, missing)], lower=floor_kwh)

    def reach(self, final_level: float) -> None:
        """End at this level or above."""
        final_kwh = final_level * self._store.capacity_kwh
        missing = self._model.shortfall(Demand.REACH_FINAL_LEVEL, np.array([final_kwh]))
        self._model.program.rows([(1, self.energy[-1:]), (1, missing)], lower=final_kwh)

    def unswitched_faults(self) -> NDArray[np.bool_]:
        """The firm slots in which the solution does what only a binary can forbid."""
        values, store = self._model.program.values, self._store
        charging = values(self.charge) > _NOISE * max(store.charge_kw, 1)
        discharging = values(self.discharge) > _NOISE * max(store.discharge_kw, 1)
        energy_kwh, noise_kwh = values(self.energy), _NOISE * max(store.capacity_kwh, 1)
        return self._model.firm & (
            (charging & discharging)
            | (discharging & (energy_kwh < self._min_kwh - noise_kwh))
            | (charging & (energy_kwh > self._max_kwh + noise_kwh))
            | (self.water.unswitched_faults() if self.water else False)
        )
