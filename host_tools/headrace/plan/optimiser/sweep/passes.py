"""The passes over the period: backwards for the costs from each level, forwards for the choices."""

from collections.abc import Callable, Iterator
from math import floor, isqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.describe.conditions import Conditions, PlantState
from headrace.describe.site import Site
from headrace.plan.optimiser.sweep.cost_segments import CostSegment, CostSegments, Mode
from headrace.plan.optimiser.sweep.levels import Costs, Levels
from headrace.plan.optimiser.sweep.timers import MOST_STATES, Timers

_FEWEST_LEVELS, _MOST_LEVELS = 1024, 65_536
_MOST_OVERDRAWN = 4  # times the work that was allowed, to reach the fewest levels
_UPPER_BOUND_SHARE = (
    0.25  # of the levels: the choices suffer far less from rounding than the bound does
)
_MOST_KEPT = 1_000_000  # entries in one slot's costs times the root of the slots, about 8 MB
# Ties are settled as in a short plan. These are in units of the worth of one level.
_START_TIE, _LEVEL_TIE = 1.0, 1e-3
_POWERS = ("charge_kw", "discharge_kw", "diesel_kw", "import_kw")


class Sweep(NamedTuple):
    bound: float  # no plan that meets every demand costs less
    choices: dict[str, NDArray[np.bool_]] | None  # where each power of a Dispatch may be above 0
    ran_out_of_starts: bool


class _OutOfTimeError(Exception):
    pass


def sweep(
    site: Site,
    conditions: Conditions,
    start: PlantState,
    final_level: float | None,
    *,
    work: float,
    late: Callable[[], bool],
    counted: bool = False,
) -> Sweep | None:
    """None if some demand cannot be met, or if `work` or the time does not suffice.

    `work` is offers times states times levels. Unless `counted`, the backward passes leave out
    the daily limits on starts, which makes them much quicker. The choices keep them all the same.
    """
    timeline, segments = conditions.timeline, CostSegments(site, conditions)
    timers = Timers(site, start, timeline, segments.modes, counted=counted)
    if timers.count > MOST_STATES or work < timeline.slots * _FEWEST_LEVELS:
        return None
    by_slot = [
        [
            each if timers.allow(slot, mode) else []
            for mode, each in zip(segments.modes, segments.of_slot(slot), strict=True)
        ]
        for slot in range(timeline.slots)
    ]
    rows = [len({move.after for move in moves}) for moves in timers.moves]
    size = sum(n * len(each) for slot in by_slot for n, each in zip(rows, slot, strict=True))
    count = int(min(work / max(size, 1), _MOST_LEVELS))
    if count * _MOST_OVERDRAWN < _FEWEST_LEVELS:
        return None
    upper_count = int(
        min(count * _UPPER_BOUND_SHARE, _MOST_KEPT / timers.count / isqrt(timeline.slots))
    )
    lower_bound, upper_bound = (
        _Pass(
            Levels(site, timeline.step_h, max(n, _FEWEST_LEVELS)),
            timers,
            by_slot,
            late,
            lower_bound,
        )
        for n, lower_bound in ((count, True), (upper_count, False))
    )
    try:
        bound = lower_bound.bound(start.level, final_level)
        if np.isinf(bound):
            return None
        return Sweep(bound, *upper_bound.choices(segments.modes, start.level, final_level))
    except _OutOfTimeError:
        return None


class _Pass:
    def __init__(
        self,
        levels: Levels,
        timers: Timers,
        segments: list[list[list[CostSegment]]],
        late: Callable[[], bool],
        lower_bound: bool,
    ) -> None:
        self._levels, self._timers, self._segments = levels, timers, segments
        self._late, self._lower_bound = late, lower_bound
        self._targets = [sorted({move.after for move in moves}) for moves in timers.moves]

    def bound(self, level: float, final_level: float | None) -> float:
        levels, total = self._levels, 0.0
        costs = levels.at_the_end(self._timers.count, final_level, lower_bound=True)
        for slot in reversed(range(len(self._segments))):
            costs, common = self._back(slot, costs)
            total += common
        place = self._place(level)
        return total + float(costs[0, floor(place)]) if 0 <= place < levels.count else np.inf

    def choices(
        self, modes: list[Mode], level: float, final_level: float | None
    ) -> tuple[dict[str, NDArray[np.bool_]] | None, bool]:
        """None where they lead to a dead end. With them, whether a limit on starts barred any."""
        levels, timers = self._levels, self._timers
        prices = [
            abs(segment.price) for slot in self._segments for each in slot for segment in each
        ]
        water_value = (float(np.mean(prices)) or 1e-3) * levels.apart_kwh * (
            levels.count > 1
        ) + 1e-9
        running = [each.running for each in timers.at_start]
        starts = [each.starts_today for each in timers.at_start]
        place, state, barred, chosen = self._place(level), 0, False, []
        for slot, after in enumerate(self._costs_after_each_slot(final_level)):
            if timers.starts_a_day[slot]:
                state, starts = timers.next_day[state], [0, 0, 0]
            place = float(levels.place(np.array(levels.energy_kwh(place) * levels.kept)))
            spent = [
                n >= (most or np.inf) for n, most in zip(starts, timers.most_starts, strict=True)
            ]
            found = []
            for mode, moves, segments in zip(
                modes, timers.moves, self._segments[slot], strict=True
            ):
                started = [now and not before for now, before in zip(mode, running, strict=True)]
                allowed = not any(a and b for a, b in zip(started, spent, strict=True))
                for move in (each for each in moves if each.before == state):
                    for segment in segments:
                        cost, to = levels.best_of(
                            after[move.after], segment, place, _LEVEL_TIE * water_value
                        )
                        cost += move.cost + _START_TIE * water_value * sum(started)
                        found.append((cost, allowed, to, move.after, mode, started, segment.buying))
            found = sorted(each for each in found if each[0] < np.inf)
            barred |= bool(found) and not found[0][1]
            if not (best := next((each for each in found if each[1]), None)):
                return None, barred
            _, _, place, state, mode, started, buying = best
            running, starts = list(mode), [n + new for n, new in zip(starts, started, strict=True)]
            chosen.append((*mode, buying))
        return dict(zip(_POWERS, np.array(chosen).T, strict=True)), barred

    def _place(self, level: float) -> float:
        return round(float(self._levels.place(np.array(level * self._levels.capacity_kwh))), 6)

    def _costs_after_each_slot(self, final_level: float | None) -> Iterator[Costs]:
        """First to last. To save memory, only some are kept, and those between are made again."""
        slots = len(self._segments)
        stride = isqrt(slots) + 1
        costs = self._levels.at_the_end(self._timers.count, final_level, lower_bound=False)
        kept = {slots: costs}
        for slot in reversed(range(stride, slots)):
            costs = self._back(slot, costs)[0]
            if slot % stride == 0:
                kept[slot] = costs
        for first in range(0, slots, stride):
            end = min(first + stride, slots)
            stretch = [kept.pop(end)]
            for slot in range(end - 1, first, -1):
                stretch.append(self._back(slot, stretch[-1])[0])
            yield from reversed(stretch)

    def _back(self, slot: int, after: Costs) -> tuple[Costs, float]:
        """The costs from the slot's start, less their least, which keeps them precise; and that."""
        if self._late():
            raise _OutOfTimeError
        levels, timers = self._levels, self._timers
        costs = np.full_like(after, np.inf)
        for moves, targets, segments in zip(
            timers.moves, self._targets, self._segments[slot], strict=True
        ):
            if segments and moves:
                rows = after if len(targets) == len(after) else after[targets]
                best = levels.through(rows, segments, lower_bound=self._lower_bound)
                for move in moves:
                    row = best[targets.index(move.after)]
                    row = row + np.float32(move.cost) if move.cost else row
                    np.minimum(costs[move.before], row, out=costs[move.before])
        costs = levels.before_the_leak(costs, lower_bound=self._lower_bound)
        if timers.starts_a_day[slot]:
            costs = costs[timers.next_day]
        least = costs.min()
        return (costs - least, float(least)) if least < np.inf else (costs, 0.0)
