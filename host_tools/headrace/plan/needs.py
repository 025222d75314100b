"""When a flexible load may run, and what it needs on each local day of a period."""

from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import DAY_S, Ints, Timeline
from headrace.describe.conditions import FlexibleState
from headrace.describe.site.flexible import Flexible
from headrace.describe.site.machine import least_kw

_NOISE_SLOTS = 1e-6


class Need(NamedTuple):
    """Of one local day. `kwh` is what is still owed on it."""

    slots: Ints  # those of the period that lie wholly inside the window
    first_slot: int  # of the day
    kwh: float
    planned_kwh: float  # the same, raised to what whole slots and whole runs can give
    share: float  # of the day's remaining window that the period holds


def inside_window(load: Flexible, timeline: Timeline) -> NDArray[np.bool_]:
    if load.window_minutes * 60 == DAY_S:
        return np.ones(timeline.slots, np.bool_)
    return open_for_s(load, timeline) + timeline.step_s <= load.window_minutes * 60


def needs(load: Flexible, timeline: Timeline, state: FlexibleState) -> Iterator[Need]:
    """Where nobody has counted, a day under way has had its share for the window that is past."""
    margin = DAY_S // timeline.step_s * 9 // 8  # more than the longest day
    wider = timeline.part(-margin, timeline.slots + 2 * margin)
    days, slots = wider.wall_s() // DAY_S, np.flatnonzero(inside_window(load, wider)) - margin
    day_of_slots = days[slots + margin]
    for day in range(days[margin], days[margin + timeline.slots - 1] + 1):
        first_slot = max(int(np.searchsorted(days, day)) - margin, 0)
        whole = slots[day_of_slots == day]
        coming = whole[whole >= 0]
        held = coming[coming < timeline.slots]
        today = FlexibleState() if first_slot else state
        if today.had_kwh is not None:
            kwh = max(load.need_kwh - today.had_kwh, 0.0)
        else:
            kwh = load.need_kwh * (len(coming) / len(whole) if len(whole) else 1.0)
        share = len(held) / len(coming) if len(coming) else 1.0
        yield Need(held, first_slot, kwh, _attainable_kwh(load, kwh, today, timeline), share)


def open_for_s(load: Flexible, timeline: Timeline) -> Ints:
    return (timeline.wall_s() - 60 * load.window[0]) % DAY_S


def _attainable_kwh(load: Flexible, kwh: float, state: FlexibleState, timeline: Timeline) -> float:
    machine, step_h = load.machine, timeline.step_h
    slots = ceil(kwh / machine.rated_kw / step_h - _NOISE_SLOTS)
    if slots or state.running:
        run_s = machine.min_run_minutes * 60 - state.since_s * state.running
        slots = max(slots, ceil(run_s / timeline.step_s))
    return max(kwh, slots * least_kw(machine) * step_h)
