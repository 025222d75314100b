"""What the machines remember from slot to slot, as numbered states and the moves between them."""

from math import ceil
from typing import NamedTuple

from headrace.common.timeline import DAY_S, Timeline
from headrace.describe.conditions import MachineState, PlantState
from headrace.describe.site import Site
from headrace.describe.site.machine import Machine
from headrace.plan.optimiser.sweep.cost_segments import Mode
from headrace.plan.optimiser.switching import owed_slots

MOST_STATES = 64


class _Timer(NamedTuple):
    running: bool = False
    owed: int = 0  # further slots for which it must stay as it is
    starts: int = 0


class _Rules(NamedTuple):
    run_slots: int = 1
    rest_slots: int = 1
    start_cost: float = 0.0
    most_starts: int = 0  # 0 where they are not counted

    def timer(self, running: bool, owed: int, starts: int) -> _Timer:
        """Only what matters later is remembered, which keeps the states few."""
        return _Timer(running, owed, starts * bool(self.most_starts)) if self.binds else _Timer()

    @property
    def binds(self) -> bool:
        return self != _Rules()

    def after(self, timer: _Timer, running: bool) -> _Timer | None:
        """None if the rules forbid it."""
        if running == timer.running:
            return self.timer(running, max(timer.owed - 1, 0), timer.starts)
        if timer.owed or (running and 0 < self.most_starts <= timer.starts):
            return None
        owed = (self.run_slots if running else self.rest_slots) - 1
        return self.timer(running, owed, timer.starts + running)


class Move(NamedTuple):
    before: int
    after: int
    cost: float


class Timers:
    """State 0 is the one at the start. Unless `counted`, no state knows of daily limits."""

    def __init__(
        self, site: Site, start: PlantState, timeline: Timeline, modes: list[Mode], *, counted: bool
    ) -> None:
        store, diesel = site.storage, site.diesel
        machines: list[Machine | None] = [store.charge, store.discharge] if store else [None, None]
        machines.append(diesel.machine if diesel else None)
        costs = (0.0, 0.0, diesel.start_cost if diesel else 0.0)
        self.at_start: tuple[MachineState, ...] = start.charge, start.discharge, start.diesel
        self.most_starts = [each.max_starts_per_day if each else None for each in machines]
        self._owed = [
            owed_slots(machine, state, timeline.step_s) if machine else 0
            for machine, state in zip(machines, self.at_start, strict=True)
        ]
        days = timeline.wall_s() // DAY_S
        self.starts_a_day: list[bool] = [False, *(days[1:] != days[:-1]).tolist()]
        rules = [
            _rules(machine, cost, timeline.step_s, counted) if machine else _Rules()
            for machine, cost in zip(machines, costs, strict=True)
        ]
        first = zip(rules, self.at_start, strict=True)
        states = [tuple(rule.timer(each.running, 0, each.starts_today) for rule, each in first)]

        def number(state: tuple[_Timer, ...]) -> int:
            if state not in states:
                states.append(state)
            return states.index(state)

        self.moves: list[list[Move]] = [[] for _ in modes]
        self.next_day: list[int] = []  # what each state becomes at midnight
        for before, state in enumerate(states):  # the list grows until no new state turns up
            if len(states) > MOST_STATES:
                break
            self.next_day.append(number(tuple(each._replace(starts=0) for each in state)))
            for moves, mode in zip(self.moves, modes, strict=True):
                timers = list(map(_Rules.after, rules, state, mode))
                if None not in timers:
                    cost = costs[2] * (mode.diesel and not state[2].running)
                    moves.append(Move(before, number(tuple(filter(None, timers))), cost))
        self.count = len(states)

    def allow(self, slot: int, mode: Mode) -> bool:
        """Whether it suits the runs and rests that were under way at the start."""
        return all(
            slot >= owed or running == state.running
            for owed, running, state in zip(self._owed, mode, self.at_start, strict=True)
        )


def _rules(machine: Machine, start_cost: float, step_s: int, counted: bool) -> _Rules:
    run_slots, rest_slots = (
        max(ceil(minutes * 60 / step_s), 1)
        for minutes in (machine.min_run_minutes, machine.min_rest_minutes)
    )
    return _Rules(run_slots, rest_slots, start_cost, (machine.max_starts_per_day or 0) * counted)
