"""A linear or mixed-integer program on HiGHS, built a whole vector of columns or rows at a time."""

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from headrace.common.timeline import Floats, Ints

# Stands for a column that does not exist. Rows leave it out, and its value reads as 0.
ABSENT = -1

# Coefficients, each for its vector of columns.
Terms = list[tuple[float | Floats, Ints]]

_DUAL_TOLERANCE = 1e-7
_LOCK_TOLERANCE = 1e-7
_NO_NODE_LIMIT = 2**31 - 1
_OPTIONS: dict[str, bool | int | float] = {
    "output_flag": False,
    "threads": 1,
    "mip_abs_gap": 1e-7,
    # On programs this small, restarts, strong branching and most heuristics only cost time.
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


def earlier(columns: Ints, slots: int = 1) -> Ints:
    """For each slot, the column of `slots` slots before it."""
    return np.append(np.full(slots, ABSENT), columns)[: len(columns)]


class Program:
    """Objectives are minimised one after another; `lock` keeps what the last one gained."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._integers = np.zeros(0, dtype=np.int32)
        self._integer_uppers = np.zeros(0)
        self._held = False
        self._suggested: tuple[NDArray[np.int32], Floats] | None = None
        self._locks: list[int] = []
        self._costs = np.zeros(0)
        self._scale = 1.0
        self.solution: Floats | None = None
        self.bound = -np.inf  # no solution's objective is below this
        self.timed_out = False
        self.out_of_nodes = False  # in the last search

    @property
    def mixed(self) -> bool:
        """Whether any on-or-off choice is still open."""
        return bool(self._integers.size) and not self._held

    @property
    def size(self) -> int:
        """The number of coefficients, with which the work on each node of a search grows."""
        return self._highs.getNumNz()

    def columns(self, upper: Floats, lower: ArrayLike = 0.0) -> Ints:
        """New continuous columns, one for each upper bound."""
        first, count = self._highs.getNumCol(), len(upper)
        self._highs.addVars(count, np.full(count, lower, dtype=np.float64), upper)
        return np.arange(first, first + count)

    def binaries(self, upper: Floats, whole: NDArray[np.bool_]) -> Ints:
        """New columns that are 0 or 1 where `whole`, and elsewhere anything between."""
        columns = self.columns(upper)
        self._integers = np.append(self._integers, columns[whole]).astype(np.int32)
        self._integer_uppers = np.append(self._integer_uppers, upper[whole])
        self._set_integrality(columns[whole].astype(np.int32), 1)
        return columns

    def rows(self, terms: Terms, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> None:
        """Row `i` bounds the sum over the terms of coefficient `i` times column `i`."""
        count = len(terms[0][1])
        columns, values = np.empty((count, len(terms)), np.int32), np.empty((count, len(terms)))
        for index, (coefficients, term_columns) in enumerate(terms):
            columns[:, index], values[:, index] = term_columns, coefficients
        used = (columns != ABSENT) & (values != 0)
        ends = np.cumsum(used.sum(axis=1), dtype=np.int32)
        least, most = (np.full(count, each, dtype=np.float64) for each in (lower, upper))
        firsts = np.append(0, ends)[:-1].astype(np.int32)
        self._highs.addRows(count, least, most, used.sum(), firsts, columns[used], values[used])

    def cap_sum(self, columns: Ints, upper: float, coefficients: ArrayLike = 1.0) -> None:
        """One row over many columns."""
        values = np.full(len(columns), coefficients, dtype=np.float64)
        self._highs.addRow(-np.inf, upper, len(columns), columns.astype(np.int32), values)

    def cap_total(self, terms: Terms, upper: float) -> int:
        """One row over all the columns of these terms. Returns its number."""
        values = np.concatenate([np.full(len(columns), factor) for factor, columns in terms])
        self.cap_sum(np.concatenate([columns for _, columns in terms]), upper, values)
        return self._highs.getNumRow() - 1

    def shadow_price(self, row: int) -> float:
        """What an LP's last objective would gain from each unit more in a row's upper bound."""
        return float(-self._highs.getSolution().row_dual[row] * self._scale)

    def bound_sum(self, columns: Ints, lower: float, upper: float) -> None:
        """One row over those of the columns that exist."""
        used = columns[columns != ABSENT].astype(np.int32)
        self._highs.addRow(lower, upper, len(used), used, np.ones(len(used)))

    def pin(self, columns: Ints, values: ArrayLike) -> None:
        """Fix columns at these values."""
        at = np.full(len(columns), values, dtype=np.float64)
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), at, at)

    def suggest(self, columns: ArrayLike, values: ArrayLike) -> None:
        """On-or-off choices for the next search to start from."""
        self._suggested = np.asarray(columns, dtype=np.int32), np.asarray(values, dtype=np.float64)

    @property
    def suggests_all(self) -> bool:
        return self._suggested is not None and len(self._suggested[0]) >= len(self._integers)

    def values(self, columns: Ints) -> Floats:
        """The columns' values in the last solution found."""
        assert self.solution is not None
        return np.append(self.solution, 0.0)[columns]

    def total(self, terms: Terms) -> float:
        """An objective's value in the last solution found."""
        return float(sum((self.values(columns) * factor).sum() for factor, columns in terms))

    def minimise(
        self, terms: Terms, time_limit_s: float = np.inf, gap: float = 0.0, nodes: int | None = None
    ) -> bool:
        """Whether a solution was found. If none was, the one before stays."""
        highs, count = self._highs, self._highs.getNumCol()
        costs = np.zeros(count + 1)
        for coefficients, columns in terms:
            np.add.at(costs, columns, coefficients)
        # Scaled, so that the tolerances suit any currency.
        self._scale = scale = np.abs(costs[:-1]).max() or 1.0
        self._costs = costs[:-1] / scale
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), self._costs)
        if self.mixed and self.solution is not None:
            self.suggest(self._integers, np.round(self.values(self._integers.astype(np.int64))))
        if self.mixed and self._suggested:
            highs.setSolution(len(self._suggested[0]), *self._suggested)
        highs.setOptionValue("presolve", "on" if self._integers.size else "off")
        highs.setOptionValue("time_limit", float(time_limit_s))
        highs.setOptionValue("mip_rel_gap", float(gap))
        highs.setOptionValue("mip_max_nodes", nodes or _NO_NODE_LIMIT)
        if highs.run() == highspy.HighsStatus.kError:
            # A process has one pool of threads, which a script's own use of HiGHS may have sized.
            highs.setOptionValue("threads", 0)
            highs.run()
        info, status = highs.getInfo(), highs.getModelStatus()
        self.timed_out |= status == highspy.HighsModelStatus.kTimeLimit
        self.out_of_nodes = status == highspy.HighsModelStatus.kSolutionLimit
        feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        if not (feasible if self.mixed else status == highspy.HighsModelStatus.kOptimal):
            return False
        self.solution = np.array(highs.getSolution().col_value)
        self.bound = scale * (info.mip_dual_bound if self.mixed else info.objective_function_value)
        return True

    def least_with(self, columns: Ints, values: Floats, terms: Terms) -> float:
        """The least of an objective under these on-or-off choices, which are then open again."""
        whole, kept = np.isin(columns, self._integers), self.solution
        self.fix_integers(columns[whole], values[whole])
        least = self.total(terms) if self.minimise(terms) else np.inf
        self.release_integers()
        self.solution = kept
        return least

    def lock(self) -> None:
        """Allow from now on only solutions as good as the last, by its objective."""
        assert self.solution is not None
        highs = self._highs
        if self.mixed:
            used = np.flatnonzero(self._costs)
            best = float(self._costs[used] @ self.solution[used])
            self._locks.append(highs.getNumRow())
            self.cap_sum(used, best + _LOCK_TOLERANCE * (1 + abs(best)), self._costs[used])
            return
        # The optimal face of an LP: whatever has a price stays at its bound.
        found = highs.getSolution()
        priced = np.flatnonzero(np.abs(found.col_dual) > _DUAL_TOLERANCE)
        tight = np.flatnonzero(np.abs(found.row_dual) > _DUAL_TOLERANCE).astype(np.int32)
        at = np.array(found.row_value)[tight]
        self.pin(priced, self.solution[priced])
        highs.changeRowsBounds(len(tight), tight, at, at)  # type: ignore[attr-defined]

    def hold_integers(self, *, unlock: bool) -> None:
        """Keep the last solution's on-or-off choices, which leaves an LP."""
        integers = self._integers.astype(np.int64)
        self.fix_integers(integers, np.round(self.values(integers)))
        for row in self._locks if unlock else ():
            self._highs.changeRowBounds(row, -np.inf, np.inf)

    def fix_integers(self, columns: Ints, values: ArrayLike) -> None:
        """Make every on-or-off choice, which leaves an LP."""
        self.pin(columns, values)
        self._set_integrality(self._integers, 0)
        self._held = True

    def release_integers(self) -> None:
        """Undo `hold_integers`."""
        uppers = self._integer_uppers
        self._highs.changeColsBounds(len(uppers), self._integers, np.zeros(len(uppers)), uppers)
        self._set_integrality(self._integers, 1)
        self._held = False

    def _set_integrality(self, columns: NDArray[np.int32], kind: int) -> None:
        kinds = np.full(len(columns), kind, dtype=np.uint8)
        self._highs.changeColsIntegrality(len(columns), columns, kinds)
