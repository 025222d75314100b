"""Finding the cheapest few plants without trying them all.

A larger plant can do all that a smaller one can. So a plant that was tried bounds the energy bill
of every smaller one from below, and if it sheds too much load, so do they. A plant is passed over
only when its own capital and that bound already cost more than the best few found.

The diesel set is the exception: a larger one burns more at part load, so it bounds no smaller
one's bill. It does still show that a smaller one would shed too much.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import product
from math import prod

import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import Floats, Ints
from headrace.plan.timers import with_timers
from headrace.study.sizing.design import Design, design_of, totals_of
from headrace.study.sizing.money import annuity_factor, ownership_cost
from headrace.study.sizing.study import Study, Units

MAX_CANDIDATES = 200_000
_NOISE = 1e-6


def trial(study: Study, units: Units) -> Design:
    return design_of(study, units, totals_of(study, units, study.operate(units, tidy=False)))


class Search:
    """Every candidate, with a bound on its net present cost that is exact once it is tried."""

    def __init__(self, study: Study, keep: int) -> None:
        parts = study.economics.part
        if (count := prod(len(part.choices) for part in parts)) > MAX_CANDIDATES:
            raise InputError(
                f"{study.site.path}: economics.part gives {count:,} plants to try, and the most "
                f"is {MAX_CANDIDATES:,}. Narrow the ranges of units, or use larger units."
            )
        self._study, self.keep = study, keep
        # A larger diesel set, or a larger machine with a curve, may be dearer to run.
        store = study.site.storage
        has_curves = bool(store and (store.pump_curve or store.turbine_curve))
        ratings = {"diesel_kw", *("charge_kw", "discharge_kw", "power_kw") * has_curves}
        self._may_be_too_large = np.array([part.sets in ratings for part in parts])
        self._units: Ints = np.array(list(product(*(part.choices for part in parts))))
        self._owning = self._units @ [ownership_cost(study.economics, part) for part in parts]
        self._bills: Floats = np.full(count, -np.inf)  # infinite where too much load is shed
        self._tried = np.zeros(count, dtype=np.bool_)
        self._designs: dict[int, Design] = {}
        self.least_unserved = 1.0

    @property
    def candidates(self) -> int:
        return len(self._tried)

    def ranking(self) -> list[Design]:
        """Each plant tried that serves enough load, cheapest first."""
        return [self._designs[index] for index in self._ranked().tolist()]

    def shedding(self) -> list[Design]:
        """Each plant tried that sheds too much."""
        return [each for index, each in self._designs.items() if np.isinf(self._bills[index])]

    def run(self, trials: Callable[[list[Units]], Iterable[Design]], batch: int) -> Iterator[int]:
        """Try `batch` plants at a time. Yields how many candidates are settled so far."""
        while (chosen := self._next(batch)).size:
            results = trials([self._at(index) for index in chosen])
            for index, result in zip(chosen, results, strict=True):
                self._learn(int(index), result)
            yield self.candidates - len(self._open())

    def _at(self, index: int) -> Units:
        return tuple(self._units[index].tolist())

    def _costs(self) -> Floats:
        return np.asarray(self._owning + annuity_factor(self._study.economics) * self._bills)

    def _ranked(self) -> Ints:
        costs = self._costs()
        good = np.flatnonzero(self._tried & np.isfinite(costs))
        return good[np.argsort(costs[good].round(4), kind="stable")]

    def _open(self) -> Ints:
        costs, best = self._costs(), self._ranked()[: self.keep]
        bar = costs[best[-1]] if len(best) == self.keep else np.inf
        return np.flatnonzero(~self._tried & (costs < bar + _NOISE * abs(bar)))

    def _next(self, batch: int) -> Ints:
        """First the best plant's neighbours, to set the bar; then the largest plants still open."""
        left, ranked = self._open(), self._ranked()
        order = -self._owning[left]
        if ranked.size:
            away = np.abs(self._units[left] - self._units[ranked[0]]).sum(axis=1)
            return left[np.lexsort((order, away > 1))][:batch]
        return left[np.argsort(order, kind="stable")][:batch]

    def _learn(self, index: int, design: Design) -> None:
        self._designs[index], bill = design, design.energy_cost
        unserved = design.unserved_share
        self.least_unserved = min(self.least_unserved, unserved)
        if unserved > self._study.economics.max_unserved + _NOISE:
            bill = np.inf
        self._tried[index], self._bills[index] = True, bill
        smaller = ~self._tried & (self._units <= self._units[index]).all(axis=1)
        if np.isfinite(bill):
            smaller &= (self._units == self._units[index])[:, self._may_be_too_large].all(axis=1)
        bound = bill - self._head_start(self._at(index))
        self._bills[smaller] = np.maximum(self._bills[smaller], bound)

    def _head_start(self, units: Units) -> float:
        """The most that a smaller plant can save: by shedding its allowance, and leaking less."""
        study, site = self._study, self._study.sized(units)
        given = with_timers(site, study.conditions)
        dearest = max(given.buy_price.max(), given.sell_price.max(), 0.0)
        dearest += site.demand_price_per_kw / given.timeline.step_h  # a kWh shed at the peak
        dearest += sum(each.price for each in site.terms.block_adders)
        if diesel := site.diesel:
            least_kw = max(diesel.min_kw, 0.1 * diesel.rated_kw)
            square, linear, idle = diesel.fuel_curve
            litres_per_kwh = 2 * square * diesel.rated_kw + linear + idle / least_kw
            dearest = max(dearest, diesel.fuel_price * litres_per_kwh)
        hours = given.timeline.slots * given.timeline.step_h
        spared_kwh = study.economics.max_unserved * study.demand_kw(units).mean() * hours
        if store := site.storage:
            dearest = dearest / store.charge_efficiency / store.discharge_efficiency
            dearest += store.wear_cost_per_kwh
            leak_kw = store.loss_per_hour * store.capacity_kwh
            spared_kwh += leak_kw * store.min_level * hours
            spared_kwh += min(leak_kw * hours, store.capacity_kwh)
        return float(dearest * spared_kwh)
