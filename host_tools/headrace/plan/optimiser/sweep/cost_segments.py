"""What one slot costs, for each way to run the machines and each change of the stored energy.

The bus takes the cheapest supply first, so the cost is a chain of straight pieces. Where a rule
does not fit that form, it is left out: a cost here is never above the program's.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from headrace.common.timeline import Floats
from headrace.describe.conditions import Conditions
from headrace.describe.site import Site
from headrace.describe.site.machine import least_kw
from headrace.plan.parts import W_PER_KW, in_kw, parts_of
from headrace_fw.parts import Diesel, Parts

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


class _Slot(NamedTuple):
    """What the parts allow in one slot and one mode."""

    load_kw: float
    available_kw: float
    lowest_kw: float  # into the store
    highest_kw: float
    import_kw: float
    export_kw: float
    diesel_room_kw: float  # above its least power
    buy: float
    sell: float
    store_price: float  # for a kWh into it
    diesel_price: float  # of the part of its fuel that grows with its power


class CostSegments:
    def __init__(self, site: Site, given: Conditions) -> None:
        self._site, self._timeline = site, given.timeline
        self._parts = parts_of(site, given)
        self._floor_kw = 0.0
        if diesel := site.diesel:
            self._floor_kw = least_kw(diesel.machine, counts_starts=diesel.start_cost > 0)
        self._floor_cost, self._fuel = _fuel_steps(self._parts.diesel, self._floor_kw)
        store_modes = [(False, False), (True, False), (False, True)][: 3 if site.storage else 1]
        self.modes = [
            Mode(*store_mode, running)
            for running in (False, True)[: 1 + bool(diesel)]
            for store_mode in store_modes
        ]
        self._slots = [self._slots_in(mode, parts_of(site, given)) for mode in self.modes]

    def of_slot(self, slot: int) -> list[list[CostSegment]]:
        """For each of `modes`. One that cannot serve the load has no offer."""
        return [
            list(self._of_mode(mode, _Slot(*rows[slot].tolist())))
            for mode, rows in zip(self.modes, self._slots, strict=True)
        ]

    def _slots_in(self, mode: Mode, parts: Parts) -> Floats:
        """A row for each slot, of the fields of `_Slot`."""
        store, machines = parts.store, self._site.storage
        parts.diesel.most_w *= mode.diesel
        lowest_w = highest_w = price = 0.0
        if machines and mode.charge:
            lowest_w, highest_w = least_kw(machines.charge) * W_PER_KW, parts.most_w(store.charge)
            price = store.charge.price
        elif machines and mode.discharge:
            lowest_w = store.reserve_w - parts.most_w(store.discharge)
            highest_w, price = -least_kw(machines.discharge) * W_PER_KW, -store.discharge.price
        charge_w, discharge_w = np.maximum(highest_w, 0), np.maximum(-lowest_w, 0)
        powers_w = (
            parts.load_w,
            parts.source.most_w,
            lowest_w,
            highest_w,
            np.minimum(parts.most_w(parts.bought, charge_w), parts.load_w + charge_w),
            np.minimum(parts.sold.most_w, parts.source.most_w + discharge_w),
            parts.most_w(parts.diesel, charge_w) - self._floor_kw * W_PER_KW * mode.diesel,
        )
        prices = parts.bought.price, -parts.sold.price, price, parts.diesel.price
        columns = [in_kw(each, self._timeline.slots) for each in powers_w]
        return np.column_stack(np.broadcast_arrays(*columns, *prices))

    def _of_mode(self, mode: Mode, slot: _Slot) -> Iterator[CostSegment]:
        room_kw, buy, sell = slot.diesel_room_kw, slot.buy, slot.sell
        if room_kw < -_NOISE_KW:
            return
        floor_kw, floor_cost, steps = 0.0, 0.0, [(0.0, slot.available_kw)]
        if mode.diesel:
            floor_kw = self._floor_kw
            floor_cost = self._floor_cost + slot.diesel_price * floor_kw
            for price, width_kw in self._fuel:
                steps.append((price + slot.diesel_price, min(width_kw, room_kw)))
                room_kw -= steps[-1][1]

        # Each chain starts with all that can be sold. To sell less is then one more supply.
        trades = [(slot.import_kw, slot.export_kw)]
        if sell > buy and slot.import_kw and slot.export_kw:
            trades = [(slot.import_kw, 0.0), (0.0, slot.export_kw)]
        for bought_kw, sold_kw in trades:
            from_kw, cost = floor_kw - sold_kw - slot.load_kw, floor_cost - sell * sold_kw
            chain = [s for s in sorted([*steps, (buy, bought_kw), (sell, sold_kw)]) if s[1] > 0]
            for price, width_kw in chain or [(0.0, 0.0)]:
                first_kw = max(from_kw, slot.lowest_kw)
                last_kw = min(from_kw + width_kw, slot.highest_kw)
                if first_kw <= last_kw + _NOISE_KW:
                    first_cost = cost + price * (first_kw - from_kw) + slot.store_price * first_kw
                    span_kw, all_in = (first_kw, last_kw), price + slot.store_price
                    yield self._stored(mode, span_kw, first_cost, all_in, bought_kw > 0)
                    if last_kw >= slot.highest_kw:
                        break
                from_kw, cost = from_kw + width_kw, cost + price * width_kw

    def _stored(
        self, mode: Mode, span_kw: tuple[float, float], cost: float, price: float, buying: bool
    ) -> CostSegment:
        """From power at the bus and cost for an hour, to stored energy and cost for the slot."""
        store, hours = self._parts.store, self._timeline.step_h
        kept = -store.gain_w(0, 1) if mode.discharge else store.gain_w(1, 0)
        least_kwh, most_kwh = span_kw[0] * kept * hours, max(span_kw) * kept * hours
        return CostSegment(least_kwh, most_kwh, cost * hours, price / kept, buying)


def _fuel_steps(diesel: Diesel, floor_kw: float) -> tuple[float, _Steps]:
    """Without its plain price: an hour's cost at its least power, and tangents above that."""
    square, rated_kw = diesel.square_price * W_PER_KW, diesel.rated_w / W_PER_KW
    touches_kw = np.linspace(floor_kw, rated_kw, _TANGENTS if square else 1).tolist()
    edges_kw = [floor_kw, *((a + b) / 2 for a, b in pairwise(touches_kw)), rated_kw]
    steps = [
        (2 * square * at_kw, end_kw - start_kw)
        for at_kw, (start_kw, end_kw) in zip(touches_kw, pairwise(edges_kw), strict=True)
    ]
    return square * floor_kw**2 + diesel.idle_cost / W_PER_KW, steps
