"""What one slot costs, for each way to run the machines and each change of the stored energy.

The bus takes the cheapest supply first, so the cost is a chain of straight pieces. Where a rule
does not fit that form, it is left out: a cost here is never above the program's.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from headrace.describe.conditions import Conditions
from headrace.describe.site import Site
from headrace.describe.site.diesel import Diesel
from headrace.describe.site.machine import least_kw

_TANGENTS = 10
_NOISE_KW = 1e-9


class Mode(NamedTuple):
    """Which machines run, in the order of `PlantState`."""

    charge: bool
    discharge: bool
    diesel: bool


class CostSegment(NamedTuple):
    """The store gains from `least_kwh` to `most_kwh`, for `cost` and `price` for each kWh more."""

    least_kwh: float
    most_kwh: float
    cost: float
    price: float
    buying: bool


_Steps = list[tuple[float, float]]  # a price for each kWh, and the kW to be had at it


class CostSegments:
    def __init__(self, site: Site, given: Conditions) -> None:
        self._store, self._diesel, self._step_h = site.storage, site.diesel, given.timeline.step_h
        self._grid_charges = bool(site.grid and site.grid.may_charge)
        self._diesel_charges = bool(site.diesel and site.diesel.may_charge)
        columns = (given.load_kw, given.available_kw, given.buy_price, given.sell_price)
        self._slots = np.column_stack([*columns, given.import_limit_kw, given.export_limit_kw])
        # The least and most power into the store, for each of its three modes.
        self._into_store_kw = {(False, False): (0.0, 0.0)}
        if store := site.storage:
            spare_kw = site.reserve.power_kw if site.reserve else 0.0
            self._into_store_kw[True, False] = least_kw(store.charge), store.charge_kw
            self._into_store_kw[False, True] = (
                spare_kw - store.discharge_kw,
                -least_kw(store.discharge),
            )
        self._fuel = _fuel_steps(site.diesel) if site.diesel else (0.0, 0.0, [])
        self.modes = [
            Mode(*store_mode, running)
            for running in (False, True)[: 1 + bool(site.diesel)]
            for store_mode in self._into_store_kw
        ]

    def of_slot(self, slot: int) -> list[list[CostSegment]]:
        """For each of `modes`. One that cannot serve the load has no offer."""
        row = self._slots[slot].tolist()
        return [list(self._of_mode(mode, *row)) for mode in self.modes]

    def _of_mode(
        self,
        mode: Mode,
        load_kw: float,
        available_kw: float,
        buy: float,
        sell: float,
        import_kw: float,
        export_kw: float,
    ) -> Iterator[CostSegment]:
        lowest_kw, highest_kw = self._into_store_kw[mode[:2]]
        if not (self._grid_charges or (mode.diesel and self._diesel_charges)):
            highest_kw = min(highest_kw, available_kw)
        charge_kw = max(highest_kw, 0.0)
        import_kw = min(import_kw, load_kw + charge_kw * self._grid_charges)
        export_kw = min(export_kw, available_kw - min(lowest_kw, 0.0))
        floor_kw, floor_cost, fuel = self._fuel if mode.diesel else (0.0, 0.0, [])
        room_kw = load_kw + charge_kw * self._diesel_charges - floor_kw
        if room_kw < -_NOISE_KW:
            return
        steps = [(0.0, available_kw)]
        for price, width_kw in fuel:
            steps.append((price, min(width_kw, room_kw)))
            room_kw -= steps[-1][1]

        # Each chain starts with all that can be sold. To sell less is then one more supply.
        trades = [(import_kw, export_kw)]
        if sell > buy and import_kw and export_kw:
            trades = [(import_kw, 0.0), (0.0, export_kw)]
        for bought_kw, sold_kw in trades:
            from_kw, cost = floor_kw - sold_kw - load_kw, floor_cost - sell * sold_kw
            chain = [s for s in sorted([*steps, (buy, bought_kw), (sell, sold_kw)]) if s[1] > 0]
            for price, width_kw in chain or [(0.0, 0.0)]:
                first_kw, last_kw = max(from_kw, lowest_kw), min(from_kw + width_kw, highest_kw)
                if first_kw <= last_kw + _NOISE_KW:
                    first_cost = cost + price * (first_kw - from_kw)
                    yield self._stored(mode, first_kw, last_kw, first_cost, price, bought_kw > 0)
                    if last_kw >= highest_kw:
                        break
                from_kw, cost = from_kw + width_kw, cost + price * width_kw

    def _stored(
        self, mode: Mode, first_kw: float, last_kw: float, cost: float, price: float, buying: bool
    ) -> CostSegment:
        """From power at the bus and cost for an hour, to stored energy and cost for the slot."""
        kept = 1.0
        if (store := self._store) and mode.discharge:
            kept = 1 / store.discharge_efficiency
            cost, price = cost - store.wear_cost_per_kwh * first_kw, price - store.wear_cost_per_kwh
        elif store:
            kept = store.charge_efficiency
        hours = self._step_h
        least_kwh, most_kwh = first_kw * kept * hours, max(first_kw, last_kw) * kept * hours
        return CostSegment(least_kwh, most_kwh, cost * hours, price / kept, buying)


def _fuel_steps(diesel: Diesel) -> tuple[float, float, _Steps]:
    """Its least power, what an hour of that costs, and the steps above it, by tangents."""
    square, linear, idle = (each * diesel.fuel_price for each in diesel.fuel_curve)
    floor_kw = least_kw(diesel.machine, counts_starts=diesel.start_cost > 0)
    touches_kw = np.linspace(floor_kw, diesel.rated_kw, _TANGENTS if square else 1).tolist()
    edges_kw = [floor_kw, *((a + b) / 2 for a, b in pairwise(touches_kw)), diesel.rated_kw]
    steps = [
        (linear + 2 * square * at_kw, end_kw - start_kw)
        for at_kw, (start_kw, end_kw) in zip(touches_kw, pairwise(edges_kw), strict=True)
    ]
    return floor_kw, (square * floor_kw + linear) * floor_kw + idle, steps
