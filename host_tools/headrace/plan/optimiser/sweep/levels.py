"""The cost from each of many equal levels of the store, and one slot's step backwards in time.

A change of the stored energy seldom ends on one of the levels. A `lower_bound` step rounds in the
plan's favour, so that its cost is a bound: entry k is at most the cost of any plan from between
level k and the next. An upper-bound step rounds against it, so its plans can be carried out.
"""

from math import ceil, floor

import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import Floats
from headrace.describe.site import Site
from headrace.plan.optimiser.sweep.cost_segments import CostSegment
from headrace.plan.parts import W_PER_KW, store_of

# A row for each state of the timers, and a column for each level. What cannot be done is infinite.
Costs = NDArray[np.float32]

_NOISE = 1e-6  # of the distance between two levels


class Levels:
    def __init__(self, site: Site, step_h: float, count: int) -> None:
        store = store_of(site)
        self.capacity_kwh, self.kept = store.capacity_wh / W_PER_KW, store.kept_share(step_h)
        least_kwh = store.floor_level * self.capacity_kwh
        most_kwh = store.max_level * self.capacity_kwh
        # A leak takes the level below its least before a slot's charge brings it back.
        self._least_kwh, self._base_kwh = least_kwh, least_kwh * self.kept
        self.count = count if most_kwh > self._base_kwh else 1
        self.apart_kwh = (most_kwh - self._base_kwh) / (count - 1) if self.count > 1 else 1.0
        self._above_kwh = (np.arange(self.count) * self.apart_kwh).astype(np.float32)
        leaked = self.place(
            (self._base_kwh + np.arange(self.count + 1) * self.apart_kwh) * self.kept
        )
        self._leaked = np.clip(np.floor(leaked), 0, self.count - 1).astype(np.intp)

    def place(self, energy_kwh: Floats) -> Floats:
        """In levels above the lowest."""
        return (energy_kwh - self._base_kwh) / self.apart_kwh

    def energy_kwh(self, place: float) -> float:
        return self._base_kwh + place * self.apart_kwh

    def at_the_end(self, states: int, final_level: float | None, *, lower_bound: bool) -> Costs:
        costs = np.zeros((states, self.count), np.float32)
        final_kwh = max((final_level or 0.0) * self.capacity_kwh, self._least_kwh)
        costs[:, : self._first_at(final_kwh, lower_bound)] = np.inf
        return costs

    def through(self, after: Costs, segments: list[CostSegment], *, lower_bound: bool) -> Costs:
        """The least cost by any of the offers, from each level that is left after the leak."""
        best = np.full_like(after, np.inf)
        for segment in segments:
            least, most = segment.least_kwh / self.apart_kwh, segment.most_kwh / self.apart_kwh
            first, last = ceil(least - _NOISE), floor(most + _NOISE)
            outer = floor(least + _NOISE), ceil(most - _NOISE)
            cost = segment.cost - segment.price * segment.least_kwh
            if lower_bound and most > least:
                # Within their cells, two levels may be up to one level nearer or further apart.
                cost -= abs(segment.price) * self.apart_kwh
                found = self._along(after, *outer, segment.price)
            elif lower_bound:
                cost, found = segment.cost, _least_within(after, *outer)
            elif first < last:
                found = self._along(after, first, last, segment.price)
            else:
                ends = (_least_within(after, each, each) for each in (outer[0], first))
                cost, found = segment.cost, np.maximum(*ends)
            np.minimum(best, found + np.float32(cost), out=best)
        return best

    def before_the_leak(self, costs: Costs, *, lower_bound: bool) -> Costs:
        if self.kept < 1:
            lower = self._leaked[:-1]
            upper = self._leaked[1:] if lower_bound else np.minimum(lower + 1, self.count - 1)
            costs = (np.minimum if lower_bound else np.maximum)(costs[:, lower], costs[:, upper])
            costs[:, : self._first_at(self._least_kwh, lower_bound)] = np.inf
        return costs

    def best_of(
        self, after: Costs, segment: CostSegment, place: float, bonus: float
    ) -> tuple[float, float]:
        """The least cost by one offer from an exact place, and the place that it leads to.

        `after` is one state's row. Each level higher counts as `bonus` cheaper.
        """
        least, most = (place + each / self.apart_kwh for each in segment[:2])
        first, last = max(ceil(least), 0), min(floor(most), self.count - 1)
        slope = segment.price * self.apart_kwh - bonus
        found = [(np.inf, place)]
        if first <= last:
            sums = after[first : last + 1] + slope * np.arange(last + 1 - first)
            best = int(sums.argmin())
            found.append((float(sums[best]) + slope * (first - least), first + best))
        for end in (least, most):
            below, above = floor(end + _NOISE), ceil(end - _NOISE)
            if below >= 0 and above < self.count:
                found.append((float(max(after[below], after[above])) + slope * (end - least), end))
        cost, reached = min(found)
        return cost + segment.cost - bonus * (least - place), reached

    def _first_at(self, energy_kwh: float, lower_bound: bool) -> int:
        place = (energy_kwh - self._base_kwh) / self.apart_kwh
        return floor(place + _NOISE) if lower_bound else ceil(place - _NOISE)

    def _along(self, after: Costs, first: int, last: int, price: float) -> Costs:
        """The least of `after` from `first` to `last` levels higher, each kWh costing `price`."""
        if not price:
            return _least_within(after, first, last)
        ramp = self._above_kwh * np.float32(price)
        return _least_within(after + ramp, first, last) - ramp


def _least_within(costs: Costs, first: int, last: int) -> Costs:
    """For each column, the least of the columns from `first` to `last` places further on."""
    states, count = costs.shape
    first, last = max(first, -count), min(last, count)
    width = max(last - first + 1, 1)
    least = np.full((states, count + width - 1), np.inf, np.float32)
    start, end = max(first, 0), min(count + last, count)
    if start < end:
        least[:, start - first : end - first] = costs[:, start:end]
    covered = 1
    while covered < width:  # each round doubles the stretch that an entry stands for
        shift = min(covered, width - covered)
        least, covered = np.minimum(least[:, :-shift], least[:, shift:]), covered + shift
    return least
