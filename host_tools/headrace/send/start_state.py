"""From the state that a board measures now to the one that a later plan will start from."""

from collections.abc import Sequence
from datetime import datetime
from typing import TypeVar

import numpy as np
from msgspec import structs

from headrace.common.timeline import DAY_S, Timeline
from headrace.describe.by_slot import market
from headrace.describe.by_slot.water import flows_m3_h
from headrace.describe.conditions import (
    Conditions,
    FlexibleState,
    MachineState,
    MonthTotals,
    PlantState,
)
from headrace.describe.site import Site
from headrace.forecast import predict
from headrace.plan.schedule import compile_curves
from headrace.send.link.status import Override
from headrace.study.simulation.hosts import CONTROLLERS
from headrace.study.simulation.rig import Rig

_State = TypeVar("_State", bound=MachineState)

_TICK_S = 60
_LONGEST_S = 3 * DAY_S  # few stores remember more
_MACHINES_FORGET_S = 3600


def aged(state: PlantState, now_unix_s: int, timeline: Timeline) -> PlantState:
    """The state measured now, as it will be at the plan's start if nothing moves or switches."""
    same_day = _is_same_day(now_unix_s, timeline)
    wait_s = max(timeline.start_unix_s - now_unix_s, -timeline.step_s)

    def later(machine: _State) -> _State:
        since_s = max(machine.since_s + wait_s, 0)
        return structs.replace(
            machine, since_s=since_s, starts_today=machine.starts_today * same_day
        )

    def load_later(load: FlexibleState) -> FlexibleState:
        return structs.replace(
            later(load),
            running=load.running and wait_s < timeline.step_s,
            barred_s=max(load.barred_s - wait_s, 0) if load.barred_s else 0,
        )

    same_month = _is_same_month(now_unix_s, timeline)
    return PlantState(
        state.level,
        later(state.charge),
        later(state.discharge),
        later(state.diesel),
        tuple(map(load_later, state.flexible)),
        state.peak_kw if same_month else 0.0,
        totals=state.totals if same_month else MonthTotals(),
    )


def run_ahead(
    site: Site,
    state: PlantState,
    schedule: bytes | None,
    now_unix_s: int,
    timeline: Timeline,
    overrides: Sequence[Override] = (),
) -> PlantState:
    """The state at `timeline`'s start, by running the firmware on the forecast until then.

    `schedule` is the one that the board will follow meanwhile. With none, it will take up the new
    one at once, and follow its rule curves.
    """
    unmoved = aged(state, now_unix_s, timeline)
    wait_s = min(timeline.start_unix_s - now_unix_s, _LONGEST_S)
    if site.storage is None or wait_s < _TICK_S:
        return unmoved
    slots = -(-wait_s // timeline.step_s)
    before = timeline.part(-slots, slots)
    measured = structs.replace(
        site, storage=structs.replace(site.storage, initial_level=state.level)
    )
    rules = CONTROLLERS[site.control.rules if schedule else "curves"]
    rig = Rig(measured, rules, with_hysteresis=True, tick_s=_TICK_S)
    rig.resume(state, now_unix_s)
    rig.send(schedule or compile_curves(site, before))
    for each in overrides:
        each.impose(rig.controller)
    expected = _by_tick(site, before)
    powers_kw = expected.load_kw, expected.available_kw
    for tick in range(expected.timeline.slots - wait_s // _TICK_S, expected.timeline.slots):
        load_w, available_w = (round(1000 * kw[tick]) for kw in powers_kw)
        rig.run_slot(expected, tick, [load_w], [available_w])
    same_day = _is_same_day(timeline.start_unix_s - 1, timeline)
    ahead = rig.state(same_day=same_day)
    if state.totals is not None and _is_same_month(timeline.start_unix_s - 1, timeline):
        unmoved = structs.replace(unmoved, totals=ahead.totals)
    if wait_s < _MACHINES_FORGET_S or _is_same_day(now_unix_s, timeline):
        return structs.replace(unmoved, level=ahead.level)  # the rig knows no earlier run or start
    return structs.replace(
        ahead, flexible=unmoved.flexible, peak_kw=unmoved.peak_kw, totals=unmoved.totals
    )


def _by_tick(site: Site, timeline: Timeline) -> Conditions:
    """The forecast, with the grid's limits. The schedule has the prices."""
    forecast = predict(site, timeline)
    zeros = np.zeros(timeline.slots)
    limits_kw = market.limits_kw(site, site.grid, timeline, 0) if site.grid else (zeros, zeros)
    ticks = timeline.step_s // _TICK_S
    load_kw, available_kw, import_kw, export_kw = (
        np.repeat(each, ticks) for each in (forecast.load_kw, forecast.available_kw, *limits_kw)
    )
    by_tick = Timeline(timeline.start_unix_s, _TICK_S, timeline.slots * ticks, timeline.zone)
    no_price = np.zeros(by_tick.slots)
    given = Conditions(by_tick, load_kw, available_kw, no_price, no_price, import_kw, export_kw)
    inflow_m3_h, draw_m3_h = (np.repeat(each, ticks) for each in flows_m3_h(site, timeline))
    return structs.replace(given, inflow_m3_h=inflow_m3_h, draw_m3_h=draw_m3_h)


def _is_same_month(unix_s: int, timeline: Timeline) -> bool:
    then, start = datetime.fromtimestamp(unix_s, timeline.zone), timeline.local_time(0)
    return (then.year, then.month) == (start.year, start.month)


def _is_same_day(unix_s: int, timeline: Timeline) -> bool:
    return datetime.fromtimestamp(unix_s, timeline.zone).date() == timeline.local_time(0).date()
