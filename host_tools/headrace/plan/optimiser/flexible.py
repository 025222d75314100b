"""A flexible load: off outside its window, and given its need in each."""

from math import ceil

import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import DAY_S, Ints
from headrace.describe.conditions import FlexibleState
from headrace.describe.site.flexible import Flexible
from headrace.describe.site.machine import least_kw
from headrace.plan.needs import may_run, needs
from headrace.plan.optimiser.model import Demand, Model
from headrace.plan.optimiser.switching import add_switch, owed_slots

_NOISE_SLOTS = 1e-6


def add_flexible(model: Model, number: int, load: Flexible, state: FlexibleState) -> Ints:
    """Returns the columns of its power."""
    program, timeline, machine = model.program, model.timeline, load.machine
    most_kw = np.where(may_run(load, timeline, state), load.power_kw, 0.0)
    most_kw[: -(-state.barred_s // timeline.step_s)] = 0
    power = program.columns(most_kw)
    model.supply.append((-1, power))
    model.flexible.append((1, power))
    if load.is_overnight:  # like the board, it leaves nothing for the morning that is as cheap now
        is_morning = timeline.wall_s() % DAY_S < 60 * load.window[1]
        model.waste.append((np.where(is_morning, 1.0, 0.0), power))
    model.most_load_kw = model.most_load_kw + most_kw
    if least_kw(machine) and not model.relaxed:  # its timing rules would only slow a bound down
        on = add_switch(model, str(number), machine, state, power, most_kw)
        model.count_starts(on, 1, state.running)
        model.single_runs[str(number)] = runs = _single_runs(model, load, state, most_kw > 0)
        model.net_load_kw = model.net_load_kw + load.power_kw * runs
    else:
        model.count_starts(power, load.power_kw, state.running)

    for need in needs(load, timeline, state):
        most_sum_kw = need.planned_kwh / timeline.step_h
        least_sum_kw = min(need.least_kwh / timeline.step_h, float(most_kw[need.slots].sum()))
        missing = model.shortfall(Demand.MEET_NEEDS, np.array([least_sum_kw]))
        columns = np.append(power[need.slots], missing)
        program.bound_sum(columns, least_sum_kw, most_sum_kw)
    return power


def _single_runs(
    model: Model, load: Flexible, state: FlexibleState, allowed: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """One run in each window, where the net load is least. A run that is under way goes on."""
    timeline, machine = model.timeline, load.machine
    days = timeline.wall_s() // DAY_S
    may_start = allowed.copy()
    may_start[: owed_slots(machine, state, timeline.step_s)] = False
    if machine.max_starts_per_day and state.starts_today >= machine.max_starts_per_day:
        may_start[days == days[0]] = False
    runs = np.zeros(timeline.slots, np.bool_)
    for need in needs(load, timeline, state):
        goes_on = state.running and allowed[0] and 0 in need.slots
        slots = need.slots if goes_on else need.slots[may_start[need.slots]]
        wanted = ceil(need.least_kwh / load.power_kw / timeline.step_h - _NOISE_SLOTS)
        if length := min(wanted, len(slots)):
            sums_kw = np.convolve(model.net_load_kw[slots], np.ones(length), "valid")
            runs[slots[0 if goes_on else sums_kw.argmin() :][:length]] = True
            rest = ceil(machine.min_rest_minutes * 60 / timeline.step_s)
            may_start[: np.flatnonzero(runs)[-1] + 1 + rest] = False
    return runs
