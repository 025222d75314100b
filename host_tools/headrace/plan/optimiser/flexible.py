"""A flexible load: off outside its window, and given its need in each."""

import numpy as np

from headrace.common.timeline import DAY_S, Ints
from headrace.describe.conditions import FlexibleState
from headrace.describe.site.flexible import Flexible
from headrace.describe.site.machine import least_kw
from headrace.plan.needs import may_run, needs
from headrace.plan.optimiser.model import Demand, Model
from headrace.plan.optimiser.switching import add_switch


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
    if least_kw(machine):
        on = add_switch(model, str(number), machine, state, power, most_kw)
        model.count_starts(on, 1, state.running)
        model.fallback.append((on, 0))
    else:
        model.count_starts(power, load.power_kw, state.running)

    for need in needs(load, timeline, state):
        most_sum_kw = need.planned_kwh / timeline.step_h
        least_sum_kw = need.least_kwh / timeline.step_h
        missing = model.shortfall(Demand.MEET_NEEDS, np.array([least_sum_kw]))
        columns = np.append(power[need.slots], missing)
        program.bound_sum(columns, least_sum_kw, most_sum_kw)
    return power
