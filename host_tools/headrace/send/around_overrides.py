"""A plan that allows for the overrides in force.

Nothing is left to choose while an override lasts, so that time is not optimised: the firmware is
run on the forecast. The rest is planned from the state in which that leaves the plant.
"""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct, structs

from headrace.common.timeline import DAY_S
from headrace.plan.day.steps import Outcome, make_plan
from headrace.plan.dispatch import Dispatch
from headrace.plan.savings import unserved_kwh
from headrace.plan.schedule import compile_schedule
from headrace.send.link.status import Override
from headrace.study.simulation.hosts import CONTROLLERS
from headrace.study.simulation.rig import Rig, water_in
from headrace_fw.signals import ORIGIN_UNIX_S

_TICK_S = 60
_FLOWS = ("source", "charge", "discharge", "import", "export", "diesel", "unserved", "dump")
_LEAST_KWH = 0.05


def around_overrides(free: Outcome, overrides: Sequence[Override], time_limit_s: float) -> Outcome:
    """`free` is the plan that would hold without them."""
    site, timeline = free.site, free.dispatch.conditions.timeline
    ends_unix_s = [each.until_clock_s + ORIGIN_UNIX_S for each in overrides]
    left_s = max(ends_unix_s, default=0) - timeline.start_unix_s
    if left_s <= 0:
        return free
    slots = min(-(-left_s // timeline.step_s), timeline.slots)
    dispatch = _overridden(free, overrides, slots)
    warnings = []
    if (shed_kwh := unserved_kwh(dispatch)) >= _LEAST_KWH:
        warnings.append(f"While the override lasts, {shed_kwh:,.1f} kWh of load may go unserved.")
    outcome = free
    if slots < timeline.slots:
        rest = timeline.part(slots, timeline.slots - slots)
        start = dispatch.end_state(free.start, site.flexible)
        after = make_plan(site, rest, start=start, time_limit_s=time_limit_s)
        dispatch = _joined(dispatch, after.dispatch)
        outcome = structs.replace(free, warnings=after.warnings, gap=after.gap)
    outcome = structs.replace(outcome, dispatch=dispatch, schedule=compile_schedule(site, dispatch))
    end = timeline.local_time(slots)
    when = f"{end:%H:%M}" if left_s < DAY_S else f"{end:%Y-%m-%d %H:%M}"
    return outcome.remarking([f"Until {when}, this plan follows an override."], warnings)


def _overridden(free: Outcome, overrides: Sequence[Override], slots: int) -> Dispatch:
    site, given = free.site, free.dispatch.conditions.part(0, slots)
    if site.storage:
        measured = structs.replace(site.storage, initial_level=free.start.level)
        site = structs.replace(site, storage=measured)
    rules = CONTROLLERS[site.control.rules]
    rig = Rig(site, rules, with_hysteresis=True, tick_s=_TICK_S, learns=False)
    rig.resume(free.start, given.timeline.start_unix_s)
    rig.send(free.schedule)
    for each in overrides:
        each.impose(rig.controller)
    ticks, step_h = given.timeline.step_s // _TICK_S, given.timeline.step_h
    rows = [
        rig.run_slot(given, slot, [round(1000 * load)] * ticks, [round(1000 * available)] * ticks)
        for slot, (load, available) in enumerate(
            zip(given.load_kw, given.available_kw, strict=True)
        )
    ]
    totals = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return structs.replace(
        free.dispatch.part(0, slots),
        level=totals["level"],
        fuel_litres=totals["fuel_litres"],
        diesel_starts=totals["diesel_starts"],
        flexible=tuple(
            totals[f"flexible_{number}_wh"] / 1000 / step_h for number in range(len(site.flexible))
        ),
        water=water_in(totals, step_h),
        **{f"{name}_kw": totals[f"{name}_wh"] / 1000 / step_h for name in _FLOWS},
    )


def _joined(first: Dispatch, second: Dispatch) -> Dispatch:
    def arrays(one: Struct, other: Struct) -> dict[str, object]:
        return {
            name: np.concatenate([values, getattr(other, name)], axis=-1)
            for name, values in structs.asdict(one).items()
            if isinstance(values, np.ndarray)
        }

    early, late = first.conditions, second.conditions
    timeline = early.timeline.part(0, early.timeline.slots + late.timeline.slots)
    conditions = structs.replace(early, timeline=timeline, **arrays(early, late))
    flexible = tuple(map(np.concatenate, zip(first.flexible, second.flexible, strict=True)))
    water = (
        first.water
        and second.water
        and structs.replace(first.water, **arrays(first.water, second.water))
    )
    joined = arrays(first, second)
    return structs.replace(first, conditions=conditions, flexible=flexible, water=water, **joined)
