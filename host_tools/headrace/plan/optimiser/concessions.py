"""What gave way in a plan, and by how much, in plain sentences."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from headrace.common.figures import nonzero_text
from headrace.common.timeline import DAY_S, Timeline
from headrace.describe.conditions import PlantState
from headrace.describe.site import Site
from headrace.describe.site.control import Reserve
from headrace.describe.site.storage import Storage
from headrace.plan.accounts import runs, shortfalls
from headrace.plan.dispatch import Dispatch
from headrace.plan.optimiser.switching import owed_slots
from headrace.plan.water import NOTICEABLE_M3, m3_text, short_m3

_NOTICEABLE = 1e-5
_LEAST_SHORT_H = 10 / 3600  # of a flexible load's running: less is the rounding of a board's count
_MOST_SPANS = 4


def spans_text(timeline: Timeline, active: NDArray[np.bool_], most: int = _MOST_SPANS) -> str:
    """The stretches of active slots on the local clock, with dates if there are several days."""
    wall_days = timeline.wall_s()[[0, -1]] // DAY_S
    dated = "%d %b " if wall_days[0] != wall_days[1] else ""
    stretches = runs(active)
    texts = []
    for first, end in stretches[:most]:
        begins, ends = timeline.local_time(first), timeline.local_time(end)
        long = (end - first) * timeline.step_s > DAY_S
        until = f"{ends:{dated}%H:%M}" if long else f"{ends:%H:%M}".replace("00:00", "24:00")
        texts.append(f"{begins:{dated}%H:%M}-{until}")
    more = len(stretches) - most
    return ", ".join(texts) + (f" and {more} more" if more > 0 else "")


def concessions(
    site: Site,
    dispatch: Dispatch,
    start: PlantState,
    final_level: float | None,
    *,
    hurried: bool = False,
) -> Iterator[str]:
    """One sentence for each demand that the plan does not meet.

    It is `hurried` if the search ended before it knew whether the flexible loads could get more.
    """
    timeline = dispatch.conditions.timeline
    if (shed := dispatch.unserved_kw > _NOTICEABLE).any():
        yield (
            f"The load cannot be met in full: {dispatch.unserved_kw.sum() * timeline.step_h:.2f} "
            f"kWh is shed (unserved), up to {dispatch.unserved_kw.max():.2f} kW, at "
            f"{spans_text(timeline, shed)}."
        )
    yield from _needs(site, dispatch, start, hurried)
    if dispatch.water and (lacking_m3 := short_m3(dispatch)) >= NOTICEABLE_M3:
        yield (
            f"The dam runs empty, and the draw falls {m3_text(lacking_m3)} short, at "
            f"{spans_text(timeline, dispatch.water.short_m3_h > 0)}."
        )
    if site.storage:
        yield from _levels(site.storage, dispatch, final_level)
        if site.reserve:
            yield from _reserve(site.storage, site.reserve, dispatch)
    if (dumped := dispatch.dump_kw > _NOTICEABLE).any():
        yield (
            f"The diesel set cannot run low enough: {dispatch.dump_kw.sum() * timeline.step_h:.2f} "
            f"kWh goes to the dump load, at {spans_text(timeline, dumped)}."
        )
    for machine, state, power_kw in dispatch.machines(site, start):
        owed = owed_slots(machine, state, timeline.step_s) * state.running
        if (stopped := np.flatnonzero(power_kw[:owed] == 0)).size:
            ran_minutes = (state.since_s + stopped[0] * timeline.step_s) / 60
            yield (
                f"The {machine.name} has to stop after {ran_minutes:.0f} minutes, short of its "
                f"minimum run time of {machine.min_run_minutes:g}."
            )


def _needs(site: Site, dispatch: Dispatch, start: PlantState, hurried: bool) -> Iterator[str]:
    for load, unmet in zip(site.flexible, shortfalls(site, dispatch, start), strict=True):
        if (kwh := sum(each for _, each in unmet)) < _LEAST_SHORT_H * load.power_kw:
            continue
        hours = f" ({kwh / load.power_kw:.1f} hours)" * (load.daily_hours is not None)
        dates = ", ".join(f"{need.day:%d %b}" for need, _ in unmet[:_MOST_SPANS])
        more = f" and {len(unmet) - _MOST_SPANS} more days" * (len(unmet) > _MOST_SPANS)
        first, step_h = unmet[0][0], dispatch.conditions.timeline.step_h
        cause = "The supply, or its run times and starts, allow no more."
        if hurried:
            cause = "The solver reached its time limit, and a longer --time-limit may give it more."
        if load.need_kwh > load.power_kw * load.window_minutes / 60 and not first.is_for_once:
            cause = "Its window is too short for its need."
        elif first.kwh > load.power_kw * len(first.slots) * step_h > 0:
            cause = "Too little time is left."
        amount = f"{nonzero_text(kwh, 2)} kWh{hours}"
        yield f"The {load.name} falls {amount} short, on {dates}{more}. {cause}"


def _levels(store: Storage, dispatch: Dispatch, final_level: float | None) -> Iterator[str]:
    timeline, level, first = dispatch.conditions.timeline, dispatch.level, dispatch.start_level
    low, high = level < store.min_level - _NOTICEABLE, level > store.max_level + _NOTICEABLE
    if not store.min_level - _NOTICEABLE <= first <= store.max_level + _NOTICEABLE:
        side = f"below min_level ({store.min_level:.1%})"
        if first > store.max_level:
            side = f"above max_level ({store.max_level:.1%})"
        inside = np.flatnonzero(~(low | high))
        outlook = "This plan cannot bring it back."
        if inside.size:
            back = timeline.local_time(int(inside[0]) + 1)
            outlook = f"It is back within its limits by {back:%H:%M on %d %b}."
        yield f"The level starts at {first:.1%}, {side}. {outlook}"
    elif low.any():
        cause = "The draw takes" if dispatch.conditions.draw_m3_h.any() else "Losses take"
        yield (
            f"{cause} the level down to {level.min():.1%}, below min_level "
            f"({store.min_level:.1%}), at {spans_text(timeline, low)}."
        )
    if final_level is not None and level[-1] < final_level - _NOTICEABLE:
        yield (
            f"final_level ({final_level:.1%}) cannot be reached: the level ends at "
            f"{level[-1]:.1%}, {(final_level - level[-1]) * store.capacity_kwh:.2f} kWh short."
        )


def _reserve(store: Storage, reserve: Reserve, dispatch: Dispatch) -> Iterator[str]:
    timeline = dispatch.conditions.timeline
    above_min = np.maximum(dispatch.level - store.min_level, 0.0)
    held_kwh = above_min * store.capacity_kwh * store.discharge_efficiency
    for unit, missing in (
        ("kW", reserve.power_kw - (store.discharge_kw - dispatch.discharge_kw)),
        ("kWh", reserve.energy_kwh - held_kwh),
    ):
        if (short := missing > _NOTICEABLE).any():
            yield (
                f"The reserve is short by up to {missing.max():.2f} {unit}, at "
                f"{spans_text(timeline, short)}."
            )
