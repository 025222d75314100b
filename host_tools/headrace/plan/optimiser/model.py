"""What the components share while they add themselves to one program."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from headrace.common.timeline import Floats, Ints
from headrace.describe.conditions import Conditions
from headrace.plan.dispatch import Dispatch
from headrace.plan.optimiser.program import ABSENT, Program, Terms
from headrace.plan.parts import in_kw
from headrace_fw.parts import Flow, Parts

_MISSED = 1e-9


class Demand(IntEnum):
    """What a plan must do if it can. When it cannot do all, the last gives way first."""

    SERVE_LOAD = 0
    FINISH_RUN = 1
    MEET_DRAW = 2  # of water from a dam
    KEEP_LEVEL_LIMITS = 3
    KEEP_RESERVE = 4
    MEET_NEEDS = 5  # of the flexible loads
    REACH_FINAL_LEVEL = 6
    DUMP_NOTHING = 7


class Model:
    """A strict model meets every demand or has no solution. An elastic one always has one."""

    def __init__(
        self, parts: Parts, conditions: Conditions, *, elastic: bool, firm_slots: int
    ) -> None:
        """After the first `firm_slots`, a machine may be on for any share of a slot."""
        self.program = Program()
        self.firm = np.arange(conditions.timeline.slots) < firm_slots
        self.relaxed = not firm_slots
        self.parts = parts
        self.given = conditions
        self.timeline = conditions.timeline
        self.elastic = elastic
        self.absent: Ints = np.full(self.timeline.slots, ABSENT)
        self.supply: Terms = []  # sums to the load in each slot
        self.flexible: Terms = []  # the flexible loads' powers
        self.most_load_kw = conditions.load_kw  # with all of them on
        self.terms_of: dict[Flow, Terms] = {parts.flexible: self.flexible}
        self.cost: Terms = []
        self.waste: Terms = []  # the first tie-break: free energy left unused, needless cycling
        self.switchings: list[tuple[float, Ints, float]] = []  # the second: see `count_starts`
        self.shortfalls: dict[Demand, Terms] = {}
        self.fallback: list[tuple[Ints, ArrayLike]] = []  # choices that always leave a solution
        self.single_runs: dict[str, NDArray[np.bool_]] = {}  # of the on-or-off loads, as a start
        self.net_load_kw = conditions.load_kw - conditions.available_kw  # with those runs
        self.choices: dict[str, tuple[Ints, Ints]] = {}  # see `binaries`

    def each_slot(self, value: float) -> Floats:
        return np.full(self.timeline.slots, value, dtype=np.float64)

    def kw(self, power_w: Floats | float) -> Floats:
        return in_kw(power_w, self.timeline.slots)

    def add_flow(self, flow: Flow, sign: int, most_kw: Floats | None = None) -> Ints:
        """Its columns, with its costs. `sign` is 1 for a supply and -1 for a use."""
        program, step_h = self.program, self.timeline.step_h
        columns = program.columns(self.kw(flow.most_w) if most_kw is None else most_kw)
        self.terms_of[flow] = [(1, columns)]
        self.supply.append((sign, columns))
        self.cost.append((step_h * flow.price, columns))
        return columns

    def add_joint_limits(self) -> None:
        """Once every flow has its columns."""
        for limit in self.parts.joint_limits:
            if terms := [term for flow in limit.capped for term in self.terms_of.get(flow, [])]:
                for share, flow in limit.raised_by:
                    terms += [(-share * n, columns) for n, columns in self.terms_of.get(flow, [])]
                self.program.rows(terms, upper=self.kw(limit.most_w))

    def binaries(self, power: str, slots: Ints, upper: Floats) -> Ints:
        """A column for each of `slots`, which is 1 where this power of a Dispatch is above 0."""
        columns = self.program.binaries(upper, self.firm[slots])
        self.choices[power] = slots, columns
        return columns

    def start_from(self, parts: list[Dispatch]) -> None:
        """Begin the search with the on-or-off choices of plans that follow one another."""
        columns, values = [], []
        for power, (slots, binaries) in self.choices.items():
            on = np.concatenate([each.power_kw(power) for each in parts]) > 0
            columns.append(binaries[slots < len(on)])
            values.append(on[slots[slots < len(on)]])
        self.program.suggest(np.concatenate(columns), np.concatenate(values))

    def keep_to(self, on: dict[str, NDArray[np.bool_]]) -> None:
        """Make every on-or-off choice: for each power, the slots in which it may be above 0."""
        columns = [binaries for _, binaries in self.choices.values()]
        values = [on[power][slots] for power, (slots, _) in self.choices.items()]
        self.program.fix_integers(np.concatenate(columns), np.concatenate(values))

    def fallback_choices(self, *, with_runs: bool) -> tuple[Ints, Floats]:
        """Every on-or-off column, with a value. Without the loads' runs, it leaves a solution."""
        columns = [each for each, _ in self.fallback]
        values = [np.full(len(each), at, float) for each, at in self.fallback]
        for name, runs in self.single_runs.items():
            columns.append(self.choices[name][1])
            values.append(1.0 * (runs & with_runs))
        return np.concatenate(columns), np.concatenate(values)

    def shortfall(self, demand: Demand, upper: Floats, weight: Floats | float = 1.0) -> Ints:
        """Columns by which an elastic model may miss a demand."""
        if not self.elastic:
            return np.full(len(upper), ABSENT)
        columns = self.program.columns(upper)
        self.shortfalls.setdefault(demand, []).append((weight, columns))
        return columns

    def misses_a_demand(self) -> bool:
        """In the last solution."""
        return any(self.program.total(each) > _MISSED for each in self.shortfalls.values())

    def count_starts(self, columns: Ints, full: float, was_running: bool) -> None:
        """Prefer, at equal cost, that these columns rise little: from 0 to `full` is one start."""
        self.switchings.append((1 / full, columns, float(was_running)))
