"""Solving one model, aim by aim: its demands, then the cost, then the tie-breaks.

The on-or-off choices are settled first. With those held, what is left is an LP, and that is
solved again exactly.
"""

from time import monotonic

import numpy as np

from headrace.common.timeline import Floats, Ints
from headrace.plan.optimiser.model import Demand
from headrace.plan.optimiser.plant import PlantModel
from headrace.plan.optimiser.program import Terms, earlier

_MET = 1e-9
_MOST_TANGENT_ROUNDS = 40
_MOST_SEARCHES = 3
# The tie-break among on-or-off choices is bounded in nodes, not in seconds, so that its result
# does not depend on the computer. A program too large for that many goes without it.
_TIE_BREAK_NODES = 50
# So is the search itself: nodes times coefficients, for each second of the time limit. A slow
# computer gets through this in time, so the clock seldom has to step in.
_WORK_PER_S = 500_000
_FEW_NODES = 1000
_START_WEIGHT = 0.02
_TIME_SHARE = 0.8  # of what is left, for one search: another may have to follow it


class Search:
    """The time limit applies to the on-or-off choices. An LP always runs to its end."""

    def __init__(
        self,
        time_limit_s: float,
        gap: float,
        *,
        tidy: bool,
        effort: float = 1.0,
        within_s: float = np.inf,
    ) -> None:
        """`within_s` is what is left for a search that is part of another."""
        self._deadline_s = monotonic() + min(time_limit_s, within_s)
        self._time_limit_s, self._effort = time_limit_s, effort
        self._gap, self._tidy = gap, tidy
        self.cut_short = False  # the last search for the least cost ran out of nodes
        self.needs_unproven = False  # a longer search might give the flexible loads more
        self.cost_bound = -np.inf  # no plan that meets the same demands costs less

    def run(self, model: PlantModel) -> bool:
        """Leave the best solution in the model's program. False if it has none."""
        program = model.program
        if not program.mixed:
            return self._solve_linear(model, exact=True)
        self.needs_unproven = model.elastic
        if model.elastic and not program.suggests_all:
            program.suggest(*_fallback(model))
        if not self._choose(model):
            if not model.elastic:
                return False
            program.pin(*_fallback(model))
            program.minimise([])
        program.hold_integers(unlock=True)
        # Should rounding the choices upset the LP, the solution from before it stands.
        self._solve_linear(model, exact=False)
        return program.solution is not None

    def settle(self, model: PlantModel) -> bool:
        """The same for a model whose on-or-off choices were made elsewhere. It gives no bound."""
        return self._solve_linear(model, exact=False)

    def share(self, share: float, gap: float) -> "Search":
        """An untidy search with this share of the time that is left, and of the work."""
        effort, within_s = self._effort * share, (self._deadline_s - monotonic()) * share
        return Search(self._time_limit_s, gap, tidy=False, effort=effort, within_s=within_s)

    def is_too_short_for(self, model: PlantModel) -> bool:
        return self._nodes(model) < _FEW_NODES

    @property
    def late(self) -> bool:
        return monotonic() > self._deadline_s

    @property
    def left_s(self) -> float:
        """For the next search."""
        return max(self._deadline_s - monotonic(), 0.0) * _TIME_SHARE

    def _nodes(self, model: PlantModel) -> int:
        work = self._time_limit_s * self._effort * _WORK_PER_S
        return max(int(min(work / model.program.size, 1e9)), 1)

    def _meet_demands(self, model: PlantModel) -> bool:
        program = model.program
        for index, (demand, shortfall) in enumerate(sorted(model.shortfalls.items())):
            if index and program.total(shortfall) < _MET:
                for _, columns in shortfall:
                    if not program.mixed:
                        program.pin(columns, 0)
                    else:
                        program.cap_sum(columns, _MET)
                continue
            limit_s = self.left_s / 2 if program.mixed else np.inf
            if not program.minimise(shortfall, limit_s, self._gap, self._nodes(model)):
                return False
            if demand == Demand.MEET_NEEDS and program.mixed:
                self.needs_unproven = program.timed_out or program.out_of_nodes
            program.lock()
        return True

    def _choose(self, model: PlantModel) -> bool:
        program = model.program
        self.cost_bound = -np.inf
        if not self._meet_demands(model):
            return program.solution is not None
        for _ in range(_MOST_SEARCHES):
            if not program.minimise(model.cost, self.left_s, self._gap, self._nodes(model)):
                return program.solution is not None
            self.cost_bound = max(self.cost_bound, program.bound)
            self.cut_short = program.out_of_nodes
            if program.timed_out or self.cut_short or not (model.diesel and model.diesel.tighten()):
                break
            program.hold_integers(unlock=False)
            self._minimise_cost(model)
            program.release_integers()
            cost = program.total(model.cost)
            if cost - self.cost_bound <= 3 * self._gap * abs(cost):
                break
        affordable = self._nodes(model) >= _TIE_BREAK_NODES
        if self._tidy and affordable and not (program.timed_out or self.cut_short):
            program.lock()
            full = max(1 / weight for weight, _, _ in model.switchings) if model.switchings else 1
            rises = [(_START_WEIGHT * full, columns) for _, columns in _add_rises(model)]
            program.minimise([*model.waste, *rises], self.left_s, 0, _TIE_BREAK_NODES)
        return True

    def _minimise_cost(self, model: PlantModel) -> bool:
        for _ in range(_MOST_TANGENT_ROUNDS):
            if not model.program.minimise(model.cost):
                return False
            if not (model.diesel and model.diesel.tighten()):
                return True
        return model.program.minimise(model.cost)

    def _solve_linear(self, model: PlantModel, *, exact: bool) -> bool:
        program = model.program
        if not (self._meet_demands(model) and self._minimise_cost(model)):
            return False
        if exact:
            self.cost_bound = program.bound
        if not (self._tidy or model.unswitched_faults().any()):
            return True
        program.lock()
        if program.minimise(model.waste) and self._tidy and model.switchings:
            program.lock()
            program.minimise(_add_rises(model))
        return True


def _fallback(model: PlantModel) -> tuple[Ints, Floats]:
    """Choices that leave an elastic model a solution, such as the store's switches off.

    Each on-or-off load has one run in each window, unless that costs a more important demand.
    """
    program, idle = model.program, model.fallback_choices(with_runs=False)
    if not model.single_runs:
        return idle
    running = model.fallback_choices(with_runs=True)
    before_needs: Terms = [
        term
        for demand, terms in model.shortfalls.items()
        if demand < Demand.MEET_NEEDS
        for term in terms
    ]
    missed = program.least_with(*running, before_needs)
    is_harmless = missed < _MET or missed < program.least_with(*idle, before_needs) + _MET
    return running if is_harmless else idle


def _add_rises(model: PlantModel) -> Terms:
    """Columns that sum to the number of starts, or for a variable machine to its rises in power."""
    rises: Terms = []
    for weight, columns, before in model.switchings:
        rise, allowed = model.program.columns(model.each_slot(np.inf)), model.each_slot(0)
        allowed[0] = before
        terms: Terms = [(weight, columns), (-weight, earlier(columns)), (-1, rise)]
        model.program.rows(terms, upper=allowed)
        rises.append((1, rise))
    return rises
