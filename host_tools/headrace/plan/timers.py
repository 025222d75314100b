"""Flexible loads as a sensible owner would run them with no planning: each on a daily timer.

A timer has one starting time and one power for the whole period. They are those with the lowest
bill, leaving the store out of account, and each load's timer allows for those before it.
"""

import numpy as np
from msgspec.structs import replace

from headrace.common.timeline import DAY_S, Floats, Timeline
from headrace.describe.conditions import Conditions, FlexibleState
from headrace.describe.site import Site
from headrace.describe.site.flexible import Flexible
from headrace.plan.dispatch import Dispatch
from headrace.plan.needs import may_run, needs, open_for_s

_TIMER_STEP_S = 1800
_POWERS = 3  # that are tried, from the rating down to the least that meets the need
_BEYOND_GRID_TIMES = 10  # the dearest price, for a kWh that the grid cannot bring
_NOISE = 1e-9


def timers_kw(
    site: Site,
    conditions: Conditions,
    had_kw: tuple[Floats, ...] | None = None,
    start_peak_kw: float = 0.0,
) -> tuple[Floats, ...]:
    """Each load gets its need in each window, or else the energy that it has in `had_kw`."""
    net_kw = conditions.load_kw - np.minimum(conditions.available_kw, site.ac_limit_kw)
    powers_kw = [None] * len(site.flexible) if had_kw is None else had_kw
    chosen = []
    for load, power_kw in zip(site.flexible, powers_kw, strict=False):
        choices_kw = _choices_kw(load, conditions.timeline, power_kw)
        bills = _bills(site, conditions, net_kw + choices_kw, start_peak_kw)
        least = bills.min()
        chosen.append(choices_kw[np.argmax(bills <= least + _NOISE * max(abs(least), 1))])
        net_kw = net_kw + chosen[-1]
    return tuple(chosen)


def with_timers(site: Site, conditions: Conditions) -> Conditions:
    """With each flexible load's need counted in the load."""
    return with_loads(conditions, timers_kw(site, conditions))


def with_loads(conditions: Conditions, flexible_kw: tuple[Floats, ...]) -> Conditions:
    """With these counted in the load."""
    return replace(conditions, load_kw=sum(flexible_kw, conditions.load_kw))


def with_loads_apart(dispatch: Dispatch, flexible_kw: tuple[Floats, ...]) -> Dispatch:
    """Undoes `with_loads`. Where power ran short, the flexible loads went without it first."""
    unserved_kw, had_kw = dispatch.unserved_kw, []
    for power_kw in flexible_kw:
        missed_kw = np.minimum(unserved_kw, power_kw)
        had_kw.append(power_kw - missed_kw)
        unserved_kw = unserved_kw - missed_kw
    fixed_kw = np.maximum(dispatch.conditions.load_kw - sum(flexible_kw), 0.0)
    return replace(
        dispatch,
        conditions=replace(dispatch.conditions, load_kw=fixed_kw),
        unserved_kw=unserved_kw,
        flexible=tuple(had_kw),
    )


def _choices_kw(load: Flexible, timeline: Timeline, had_kw: Floats | None) -> Floats:
    """A row for each setting of its timer. The first is full power from the window's opening."""
    windows = needs(load, timeline, FlexibleState())
    owed_kw = [
        each.period_kwh / timeline.step_h if had_kw is None else float(had_kw[each.counted].sum())
        for each in windows
    ]
    delays_s, powers_kw = _settings(load, max(owed_kw, default=0.0) * timeline.step_h)

    inside = may_run(load, timeline, FlexibleState())
    lateness_s = (open_for_s(load, timeline) - delays_s) % DAY_S + DAY_S * ~inside
    choices_kw = np.zeros(lateness_s.shape)
    if had_kw is not None:  # what it had on a day off stays where it was
        choices_kw += had_kw
    for need, window_kw in zip(windows, owed_kw, strict=True):
        turns = lateness_s[:, need.counted].argsort(kind="stable").argsort()
        choices_kw[:, need.counted] = np.clip(window_kw - powers_kw * turns, 0, powers_kw)
    if had_kw is None:  # a real run may also have used slots that the window only touches
        choices_kw *= inside
    in_time_kw = choices_kw @ inside
    return np.asarray(choices_kw[in_time_kw >= in_time_kw[0] * (1 - _NOISE)])


def _settings(load: Flexible, daily_kwh: float) -> tuple[Floats, Floats]:
    """As two columns: the time after its window opens at which it starts, and its power."""
    window_s = 60 * load.window_minutes
    least_kw = min(max(load.machine.min_kw, 3600 * daily_kwh / window_s), load.power_kw)
    settings = []
    for power_kw in dict.fromkeys(np.linspace(load.power_kw, least_kw, _POWERS).tolist()):
        spare_s = window_s - 3600 * daily_kwh / (power_kw or 1)
        latest_s = DAY_S - 1 if window_s == DAY_S else max(round(spare_s), 0)
        settings += [(delay_s, power_kw) for delay_s in range(0, latest_s + 1, _TIMER_STEP_S)]
    table = np.array(settings)
    return table[:, :1], table[:, 1:]


def _bills(site: Site, given: Conditions, net_kw: Floats, start_peak_kw: float) -> Floats:
    """For each row of `net_kw`, which is the load less the sources."""
    import_kw = np.clip(net_kw, 0, given.import_limit_kw)
    beyond_kw = np.maximum(net_kw, 0) - import_kw
    export_kw = np.clip(-net_kw, 0, given.export_limit_kw)
    beyond_price = _BEYOND_GRID_TIMES * (np.abs(given.buy_price).max() or 1)
    per_hour = import_kw * given.buy_price - export_kw * given.sell_price + beyond_kw * beyond_price
    months = given.timeline.months()
    peaks_kw = np.maximum.reduceat(
        import_kw * given.in_demand_hours, np.unique(months, return_index=True)[1], axis=1
    )
    peaks_kw[:, 0] = np.maximum(peaks_kw[:, 0], start_peak_kw)
    energy_cost = per_hour.sum(axis=1) * given.timeline.step_h
    return np.asarray(energy_cost + site.demand_price_per_kw * peaks_kw.sum(axis=1))
