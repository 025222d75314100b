"""When a flexible load may run, and what it needs in each of its windows.

A window across midnight is one window, and belongs to the day on which it ends. A need for once
takes the place of every window that opens before its deadline.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import DAY_S, Floats, Ints, Timeline
from headrace.describe.conditions import FlexibleState
from headrace.describe.site.flexible import Flexible
from headrace.describe.site.machine import least_kw

_NOISE_SLOTS = 1e-6
_EPOCH = date(1970, 1, 1)


class Need(NamedTuple):
    """Of one window, or for once. `kwh` is what is still owed on it."""

    slots: Ints  # those of the period that lie wholly inside the window
    counted: slice  # those whose energy counts towards it
    day: date  # on which it ends
    kwh: float
    planned_kwh: float  # the same, raised to what whole slots and whole runs can give
    least_kwh: float  # the part of that which the period has to give
    is_due: bool  # within the period
    is_for_once: bool = False

    @property
    def period_kwh(self) -> float:
        return min(self.kwh, self.least_kwh)


def open_for_s(load: Flexible, timeline: Timeline) -> Ints:
    return (_wall_s(timeline) - 60 * load.window[0]) % DAY_S


def may_run(load: Flexible, timeline: Timeline, state: FlexibleState) -> NDArray[np.bool_]:
    """The slots that belong to one of its needs."""
    allowed = np.zeros(timeline.slots, np.bool_)
    for need in needs(load, timeline, state):
        allowed[need.slots] = True
    return allowed


@lru_cache(maxsize=64)  # a plan asks for the same ones dozens of times
def needs(load: Flexible, timeline: Timeline, state: FlexibleState) -> tuple[Need, ...]:
    return tuple(_needs(load, timeline, state))


def _needs(load: Flexible, timeline: Timeline, state: FlexibleState) -> Iterator[Need]:
    once_s = state.once_by_unix_s - timeline.start_unix_s
    if once_s > 0:
        day = timeline.part(once_s // timeline.step_s, 1).local_time(0).date()
        slots, counted = np.arange(once_s // timeline.step_s), slice(-(-once_s // timeline.step_s))
        yield _need(load, timeline, state, slots, counted, day, state.once_kwh)._replace(
            is_for_once=True
        )

    margin = DAY_S // timeline.step_s * 9 // 8  # more than the longest day
    wider = timeline.part(-margin, timeline.slots + 2 * margin)
    days, dates = _window_days(load, wider), _wall_s(wider) // DAY_S
    inside = open_for_s(load, wider) + wider.step_s <= load.window_minutes * 60
    inside |= load.window_minutes * 60 == DAY_S
    held_days = days[margin:-margin]
    for number in range(held_days[0], held_days[-1] + 1):
        day = _EPOCH + timedelta(number)
        whole = np.flatnonzero(inside & (days == number)) - margin
        if day.weekday() not in load.days or (whole * timeline.step_s < once_s).any():
            continue
        first, end = np.searchsorted(held_days, [number, number + 1]).tolist()
        counted = slice(max(first, -(-once_s // timeline.step_s)), end)
        now = FlexibleState() if first else state
        on_its_day = whole[dates[whole + margin] == number]
        kwh = _owed_kwh(load, timeline, now, whole, on_its_day)
        coming = on_its_day[on_its_day >= 0]
        share = float(np.mean(coming < timeline.slots)) if len(coming) else 1.0
        yield _need(load, timeline, now, whole[whole >= 0], counted, day, kwh, share)


def counted_after(
    load: Flexible, timeline: Timeline, before: FlexibleState, power_kw: Floats
) -> FlexibleState:
    """With what it has had, and still needs for once, after the last slot."""
    days = _window_days(load, timeline.part(0, timeline.slots + 1))
    for_once = timeline.edges_unix_s[:-1] < before.once_by_unix_s
    had_kwh = float(power_kw[(days[:-1] == days[-1]) & ~for_once].sum() * timeline.step_h)
    if days[0] == days[-1]:
        had_kwh += before.had_by(timeline.start_unix_s) or 0.0
    once_kwh = max(before.once_kwh - float(power_kw[for_once].sum() * timeline.step_h), 0.0)
    return FlexibleState(had_kwh=had_kwh, once_kwh=once_kwh, once_by_unix_s=before.once_by_unix_s)


def _wall_s(timeline: Timeline) -> Ints:
    """It stands still while the clock repeats an hour, so that no window opens twice."""
    return np.maximum.accumulate(timeline.wall_s())


def _window_days(load: Flexible, timeline: Timeline) -> Ints:
    """For each slot, the day on which the window ends that its energy counts towards."""
    return (_wall_s(timeline) + (DAY_S - 60 * load.window[1]) * load.is_overnight) // DAY_S


def _owed_kwh(
    load: Flexible, timeline: Timeline, state: FlexibleState, whole: Ints, on_its_day: Ints
) -> float:
    """Where nobody has counted, a load has had its share for the part of its day that is past.

    It has had nothing on the evening before, unless the rest of the window is too short for it.
    """
    if (had_kwh := state.had_by(timeline.start_unix_s)) is not None:
        return max(load.need_kwh - had_kwh, 0.0)
    if not len(on_its_day):
        return load.need_kwh
    room_kwh = load.power_kw * timeline.step_h * int((whole >= 0).sum())
    most_kwh = max(room_kwh, load.need_kwh * float(np.mean(whole >= 0)))
    return min(load.need_kwh * float(np.mean(on_its_day >= 0)), most_kwh)


def _need(
    load: Flexible,
    timeline: Timeline,
    state: FlexibleState,
    coming: Ints,
    counted: slice,
    day: date,
    kwh: float,
    share: float = 0.0,
) -> Need:
    """Of a window that goes on past the period, that does its `share`, and what cannot wait."""
    held = coming[coming < timeline.slots]
    planned_kwh = least_kwh = _attainable_kwh(load, kwh, state, timeline)
    if later := len(coming) - len(held):
        slot_kwh = load.power_kw * timeline.step_h
        least_kwh = max(planned_kwh * share // slot_kwh * slot_kwh, planned_kwh - later * slot_kwh)
    return Need(held, counted, day, kwh, planned_kwh, least_kwh, is_due=not later)


def _attainable_kwh(load: Flexible, kwh: float, state: FlexibleState, timeline: Timeline) -> float:
    machine, step_h = load.machine, timeline.step_h
    slots = ceil(kwh / machine.rated_kw / step_h - _NOISE_SLOTS)
    if slots or state.running:
        run_s = machine.min_run_minutes * 60 - state.since_s * state.running
        slots = max(slots, ceil(run_s / timeline.step_s))
    return max(kwh, slots * least_kw(machine) * step_h)
