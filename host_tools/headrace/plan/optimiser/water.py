"""A working dam: the curves of its machines, its spill, and the draw that it cannot meet.

Every flow is in kW of stored energy.
"""

import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import Floats, Ints
from headrace.plan.dispatch import Water
from headrace.plan.optimiser.model import Demand, Model
from headrace.plan.optimiser.program import Terms
from headrace.plan.parts import W_PER_KW
from headrace_fw.parts import StoreFlow

_NOISE = 1e-6
# Among plans of equal cost, a kW of free power used earns 1 to 2. So a pump must lose more than
# that for power that it wastes, and a spill for the power that would make the water good.
_WASTED_POWER = 2.1
_FIRST_SPILL, _LAST_SPILL = 2.6, 2.2  # the later the better, since only a full dam spills
_RELEASED = 3


class _Machine:
    """Its flow is the first row's while it is on, and then a part of each further line.

    Where every line is worse than the one before, a plan that values water fills them in order by
    itself. Elsewhere that takes binaries.
    """

    def __init__(self, model: Model, part: StoreFlow, power: Ints) -> None:
        self._model, self._part, self._power = model, part, power
        self.flow = model.program.columns(model.kw(part.stored_w(part.rated_w)))

    def tie(self, on: Ints, switched: NDArray[np.bool_], sign: int) -> None:
        """`sign` is 1 for a pump and -1 for a turbine."""
        model, rows = self._model, self._model.program.rows
        if not self._part.curve:
            rows([(1, self.flow), (-self._part.stored_w(1), self._power)], 0, 0)
            return
        powers_kw, flows_kw = np.array(self._part.curve).T / W_PER_KW
        lengths_kw, slopes = np.diff(powers_kw), np.diff(flows_kw) / np.diff(powers_kw)
        lines = [model.program.columns(model.each_slot(each)) for each in lengths_kw]
        for line, length_kw in zip(lines, lengths_kw, strict=True):
            rows([(1, line), (-length_kw, on)], upper=0)
        rows([(-1, self._power), (powers_kw[0], on), *((1, each) for each in lines)], 0, 0)
        rows([(-1, self.flow), (flows_kw[0], on), *zip(slopes, lines, strict=True)], 0, 0)
        is_in_order = bool((sign * np.diff(slopes) <= 0).all())
        slots = np.flatnonzero(switched | (not is_in_order))
        for number in range(1, len(lines)):
            reached = model.program.binaries(np.ones(len(slots)), model.firm[slots])
            rows([(1, lines[number - 1][slots]), (-lengths_kw[number - 1], reached)], lower=0)
            rows([(1, lines[number][slots]), (-lengths_kw[number], reached)], upper=0)

    def off_its_curve(self) -> NDArray[np.bool_]:
        values = self._model.program.values
        true_kw = self._part.stored_w(values(self._power) * W_PER_KW) / W_PER_KW
        noise_kw = _NOISE * max(self._part.rated_w / W_PER_KW, 1)
        return np.asarray(np.abs(values(self.flow) - true_kw) > noise_kw)


class WaterPart:
    """A dam spills only when full, and fails the draw only when empty.

    Plans mostly keep to that by themselves, so only the `switched` slots get binaries for it.
    """

    def __init__(self, model: Model, charge: Ints, discharge: Ints) -> None:
        self._model, part = model, model.parts.store
        self._kw_per_m3_h, slots = part.wh_per_litre, model.timeline.slots
        self.inflow_kw = model.given.inflow_m3_h * self._kw_per_m3_h
        self.draw_kw = model.given.draw_m3_h * self._kw_per_m3_h
        self._pump = _Machine(model, part.charge, charge)
        self._turbine = _Machine(model, part.discharge, discharge)
        self._spill = model.program.columns(self.inflow_kw)
        self._short = model.shortfall(Demand.MEET_DRAW, self.draw_kw, np.linspace(1.01, 1, slots))
        self.gains: Terms = [
            (1, self._pump.flow),
            (-1, self._turbine.flow),
            (-1, self._spill),
            (1, self._short),
        ]
        model.waste += [
            (_WASTED_POWER, charge),
            (-_WASTED_POWER / part.stored_share, self._pump.flow),
            (_RELEASED / part.stored_share, self._turbine.flow),
            (np.linspace(_FIRST_SPILL, _LAST_SPILL, slots) / part.stored_share, self._spill),
        ]

    def tie_to_switches(
        self, charging: Ints, discharging: Ints, switched: NDArray[np.bool_]
    ) -> None:
        self._pump.tie(charging, switched, 1)
        self._turbine.tie(discharging, switched, -1)

    def tie_to_level(self, energy: Ints, full_kwh: float, switched: NDArray[np.bool_]) -> None:
        model, program = self._model, self._model.program
        self._energy, self._full_kwh = energy, full_kwh
        slots = np.flatnonzero(switched & (self.inflow_kw > 0))
        is_full = program.binaries(np.ones(len(slots)), model.firm[slots])
        program.rows([(1, self._spill[slots]), (-self.inflow_kw[slots], is_full)], upper=0)
        program.rows([(1, energy[slots]), (-full_kwh, is_full)], lower=0)
        slots = np.flatnonzero(switched & (self.draw_kw > 0) & model.elastic)
        is_empty = program.binaries(np.ones(len(slots)), model.firm[slots])
        capacity_kwh = model.parts.store.capacity_wh / W_PER_KW
        program.rows([(1, self._short[slots]), (-self.draw_kw[slots], is_empty)], upper=0)
        program.rows([(1, energy[slots]), (capacity_kwh, is_empty)], upper=capacity_kwh)

    def unswitched_faults(self) -> NDArray[np.bool_]:
        values, noise = self._model.program.values, _NOISE * max(self._full_kwh, 1)
        energy_kwh = values(self._energy)
        return np.asarray(
            self._pump.off_its_curve()
            | self._turbine.off_its_curve()
            | ((values(self._spill) > _NOISE) & (energy_kwh < self._full_kwh - noise))
            | ((values(self._short) > _NOISE) & (energy_kwh > noise))
        )

    def water(self) -> Water:
        """In the last solution."""
        return Water(*(self._m3_h(columns) for _, columns in self.gains))

    def _m3_h(self, columns: Ints) -> Floats:
        flow_kw = self._model.program.values(columns)
        return np.where(flow_kw > _NOISE, flow_kw, 0.0) / self._kw_per_m3_h
