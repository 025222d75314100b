"""The month's peak of import: how high it pays to let it go, and what is kept to defend it."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from msgspec.structs import replace

from headrace.common.timeline import DAY_S, Floats, Timeline
from headrace.describe import by_slot
from headrace.describe.conditions import Conditions, PlantState
from headrace.describe.site import Site
from headrace.forecast import Forecast, predict
from headrace.plan.dispatch import start_peak_kw
from headrace.plan.optimiser.relaxed import estimate
from headrace.plan.parts import store_of

MONTH_S = 30.4 * DAY_S
_TYPICAL_S = 7 * DAY_S
_USED_SHARE = 0.98  # of the peak so far; else each day's small errors would add to it
_BUSY_DAY = 0.95  # among days by their peak: most months have a busier one
_SURGE_CHANCE = 0.5  # that a month's peak is a surge which no scenario had at that time


def left_of_month_s(timeline: Timeline, end_unix_s: float = np.inf) -> float:
    """From the start of `timeline` to the end of its month, or to an earlier end of the bill."""
    start = timeline.local_time(0)
    years, month = divmod(start.month, 12)
    next_month = datetime(start.year + years, month + 1, 1, tzinfo=timeline.zone)
    return min(next_month.timestamp(), end_unix_s) - timeline.start_unix_s


def with_free_peak(
    site: Site, start: PlantState, timeline: Timeline, now_unix_s: int | None, left_s: float
) -> PlantState:
    """For a plan that others follow. It may use any peak that the `left_s` ahead will pay for."""
    if not site.demand_price_per_kw:
        return start
    week = timeline.part(0, _TYPICAL_S // timeline.step_s)
    forecast = predict(site, week, now_unix_s)
    expected = by_slot.conditions(site, week, forecast.load_kw, forecast.available_kw, 0)
    so_far_kw = _USED_SHARE * start_peak_kw(site, start)
    return replace(start, free_peak_kw=max(_cheapest_peak_kw(site, expected, left_s), so_far_kw))


def peak_aim_kw(site: Site, week: Conditions, forecast: Forecast, left_s: float) -> float:
    """The peak that `left_s` of such weeks are likely to reach. To defend less would gain nothing.

    It is the cheapest on the forecast, and at least what a busy day will force anyway. It errs on
    the low side: a peak can always be raised later, but never lowered.
    """
    if not site.demand_price_per_kw:
        return 0.0
    load_kw, available_kw = forecast.load.rows_kw, forecast.available.rows_kw
    own_kw = available_kw + (site.storage.discharge_kw if site.storage else 0.0)
    forced_kw = load_kw - np.minimum(own_kw, site.ac_limit_kw)
    forced_kw = forced_kw * week.in_demand_hours
    busy_kw = _daily_peak_kw(forced_kw, week.timeline.step_s, _BUSY_DAY)
    return max(_cheapest_peak_kw(site, week, left_s), busy_kw)


def _cheapest_peak_kw(site: Site, week: Conditions, left_s: float) -> float:
    assert site.grid
    timeline = week.timeline
    price = site.demand_price_per_kw * timeline.slots * timeline.step_s / left_s
    first_s = int(timeline.wall_s()[0] % DAY_S)
    in_one_month = replace(timeline, start_unix_s=first_s, zone=ZoneInfo("UTC"))
    site = replace(site, grid=replace(site.grid, demand_price_per_kw=price))
    return float(
        estimate(site, replace(week, timeline=in_one_month), tidy=False).billed_import_kw.max()
    )


def kept_level(site: Site, week: Conditions, forecast: Forecast) -> float:
    """The level that meets one interval's surge, where that is worth more than trading with it.

    The curves allow for a surge only at the times of day when the scenarios have one.
    """
    if not (store := site.storage):
        return 0.0
    net_kw, step_s = forecast.load.rows_kw - forecast.available.rows_kw, week.timeline.step_s
    net_kw = net_kw * week.in_demand_hours
    surge_kw = _daily_peak_kw(net_kw, step_s, 1) - _daily_peak_kw(net_kw, step_s, 0.5)
    surge_kw = min(surge_kw, store.discharge_kw)
    kwh = surge_kw * site.step_s / 3600 / store.discharge_efficiency
    best = np.maximum(week.buy_price, week.sell_price).max() - store.wear_cost_per_kwh
    traded = best * store.discharge_efficiency - week.buy_price.min() / store.charge_efficiency
    if _SURGE_CHANCE * surge_kw * site.demand_price_per_kw <= kwh * traded * MONTH_S / DAY_S:
        return 0.0
    return min(store_of(site).floor_level + kwh / store.capacity_kwh, store.max_level)


def _daily_peak_kw(rows_kw: Floats, step_s: int, quantile: float) -> float:
    peaks_kw = np.sort(rows_kw.reshape(-1, DAY_S // step_s).max(axis=1))
    return float(peaks_kw[round(quantile * (len(peaks_kw) - 1))])
