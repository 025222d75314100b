"""The diesel set: a*P² + b*P + c litres an hour while it runs.

HiGHS has no mixed-integer quadratic solver, so fuel is bounded from below by tangents of the
curve, and more are added where a solution shows that they matter.
"""

from math import ceil

import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import Floats, Ints
from headrace.describe.conditions import MachineState
from headrace.describe.site.diesel import Diesel
from headrace.describe.site.machine import least_kw
from headrace.plan.optimiser.model import Demand, Model
from headrace.plan.optimiser.program import Terms
from headrace.plan.optimiser.switching import add_switch, owed_slots
from headrace.plan.parts import W_PER_KW

_FIRST_TANGENTS = 12
_RELAXED_TANGENTS = 5
_FUEL_TOLERANCE = 1e-7  # of the burn at full power


class DieselPart:
    def __init__(self, model: Model, diesel: Diesel, state: MachineState) -> None:
        self._model, self._diesel = model, diesel
        program, machine, load_kw = model.program, diesel.machine, model.given.load_kw
        floor_kw = least_kw(machine, counts_starts=diesel.start_cost > 0)
        parts, flow = model.parts, model.parts.diesel
        usable_kw = model.kw(parts.most_w(flow, parts.store.charge.most_w))
        most_kw = np.maximum(usable_kw, floor_kw * self._may_run(model.kw(flow.most_w) > 0, state))
        self.power = model.add_flow(flow, 1, most_kw)
        self.dump = model.shortfall(Demand.DUMP_NOTHING, np.maximum(floor_kw - load_kw, 0.0))
        model.supply.append((-1, self.dump))
        model.terms_of[flow].append((-1, self.dump))
        idle, square = flow.idle_cost / W_PER_KW, flow.square_price * W_PER_KW
        self._on = model.absent
        if idle or floor_kw:
            self._on = add_switch(
                model, "diesel_kw", machine, state, self.power, most_kw, diesel.start_cost
            )
            model.count_starts(self._on, 1, state.running)
            model.fallback.append((self._on, self._sure_choices(state) * (most_kw > 0)))
            if model.elastic:
                program.rows([(1, self.dump), (-1, self.power)], upper=0)
        else:
            model.count_starts(self.power, diesel.rated_kw, state.running)
        step_h = model.timeline.step_h
        model.cost.append((step_h * idle, self._on))
        model.waste.append((1, self.power))
        self._square = program.columns(model.each_slot(np.inf)) if square else model.absent
        model.cost.append((step_h * square, self._square))
        tangents = _RELAXED_TANGENTS if model.relaxed else _FIRST_TANGENTS
        for share in np.linspace(0, 1, tangents) if square else ():
            everywhere = np.arange(model.timeline.slots)
            self._add_tangents(everywhere, floor_kw + share * (most_kw - floor_kw))

    def run_unless(self, other_supply: Terms) -> None:
        """While it is off, others must cover all that the sources leave.

        This follows from the balance, but tightens the relaxation a great deal.
        """
        given = self._model.given
        deficit_kw = given.load_kw - given.available_kw
        at = np.flatnonzero((deficit_kw > 0) & (self._on >= 0))
        others: Terms = [(1, columns[at]) for _, columns in other_supply]
        self._model.program.rows([(deficit_kw[at], self._on[at]), *others], lower=deficit_kw[at])

    def _may_run(self, may_supply: NDArray[np.bool_], state: MachineState) -> NDArray[np.bool_]:
        """Where the plant takes no power from it, a minimum run still goes on."""
        timeline, machine = self._model.timeline, self._diesel.machine
        run_slots = max(ceil(60 * machine.min_run_minutes / timeline.step_s), 1)
        runs_on = np.convolve(may_supply, np.ones(run_slots))[: timeline.slots] > 0
        runs_on[: owed_slots(machine, state, timeline.step_s) * state.running] = True
        return runs_on

    def _sure_choices(self, state: MachineState) -> Floats:
        """On whenever it may be, unless the grid alone can always carry the load."""
        diesel, timeline = self._diesel, self._model.timeline
        free = np.arange(timeline.slots) >= owed_slots(diesel.machine, state, timeline.step_s)
        if (self._model.most_load_kw <= self._model.given.import_limit_kw).all():
            return np.where(~free & state.running, 1.0, 0.0)
        if state.running:
            return np.ones(timeline.slots)
        spent = state.starts_today >= (diesel.max_starts_per_day or np.inf)
        return np.where(free & (not spent), 1.0, 0.0)

    def _add_tangents(self, slots: Ints, at_kw: Floats) -> None:
        """P² >= 2*at*P - at²*on. Scaling by `on` makes the relaxation far tighter."""
        on = self._on[slots]
        terms: Terms = [(1, self._square[slots]), (-2 * at_kw, self.power[slots]), (at_kw**2, on)]
        self._model.program.rows(terms, lower=np.where(on < 0, -(at_kw**2), 0.0))

    def tighten(self) -> bool:
        """Add a tangent wherever the solution understates its fuel. False if it does nowhere."""
        if self._model.relaxed or not self._model.parts.diesel.square_price:
            return False
        values = self._model.program.values
        power_kw = values(self.power)
        understated = power_kw**2 - values(self._square)
        slots = np.flatnonzero(understated > max(_FUEL_TOLERANCE * self._diesel.rated_kw**2, 1e-6))
        self._add_tangents(slots, power_kw[slots])
        return bool(slots.size)

    def litres_per_hour(self, power_kw: Floats) -> Floats:
        """By the true curve. The set may run for a share of a slot that is not firm."""
        whole = self._model.firm | (self._on < 0)
        share = np.where(whole, 1.0, np.maximum(self._model.program.values(self._on), 1e-6))
        return share * self._diesel.litres_per_hour(power_kw / share)
