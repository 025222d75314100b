"""What the rule curves must allow for: the flexible loads, and the month's peak of import."""

import numpy as np

from headrace.common.timeline import Floats
from headrace.describe.conditions import Conditions, FlexibleState
from headrace.describe.site import Site
from headrace.describe.site.flexible import Flexible
from headrace.plan.needs import needs
from headrace.plan.schedule.terms import Terms
from headrace_fw.costs import UNSERVED_PRICE

_DEAR_SHARE = 0.5  # of the price of unserved load: the lights come before any peak
_SLOTS_AT_A_PEAK = 4  # that share its price: once one has set it, the others are free
_POWER_STEPS = 64


def with_shifting(
    site: Site,
    terms: Terms,
    given: Conditions,
    unit: float,
    aim_kw: Floats | float,
    flexible_kw: Floats | None = None,
) -> Terms:
    """Without a plan's `flexible_kw`, each load is expected in its cheapest slots."""
    by_slot, fixed = dict(terms.by_slot), dict(terms.fixed)
    usual_kw = given.import_limit_kw
    if site.demand_price_per_kw:
        by_slot["peak_aim_w"] = np.full(len(usual_kw), aim_kw) * 1000
        price = site.demand_price_per_kw * 3600 / site.step_s / unit / _SLOTS_AT_A_PEAK
        fixed["peak_price"] = min(price, _DEAR_SHARE * UNSERVED_PRICE)
        usual_kw = np.where(given.in_demand_hours, np.minimum(usual_kw, aim_kw), usual_kw)
        if site.terms.demand_hours:
            by_slot["peak_is_free"] = np.where(given.in_demand_hours, 0.0, 1.0)
    if site.flexible:
        expected_kw = _cheapest_kw(site, given, usual_kw) if flexible_kw is None else flexible_kw
        by_slot["flexible_w"] = expected_kw * 1000
    return Terms(by_slot, fixed)


def _cheapest_kw(site: Site, given: Conditions, usual_import_kw: Floats) -> Floats:
    """By the prices that the board goes by, and with no regard for starts."""
    timeline = given.timeline
    net_kw = given.load_kw - np.minimum(given.available_kw, site.ac_limit_kw)
    dear = np.maximum(given.buy_price, 0) + (np.abs(given.buy_price).max() or 1)
    total_kw = np.zeros(timeline.slots)
    for load in site.flexible:
        days = needs(load, timeline, FlexibleState())
        totals_kw = [need.period_kwh / timeline.step_h for need in days]
        most_kw = np.full(timeline.slots, load.power_kw)
        if site.demand_price_per_kw and load.machine.min_kw < load.power_kw:
            room_kw = usual_import_kw - net_kw - total_kw
            for need, needed_kw in zip(days, totals_kw, strict=True):
                most_kw[need.slots] = _within_the_peak_kw(load, room_kw[need.slots], needed_kw)
        free, own, usual = (
            np.clip((room_kw - net_kw - total_kw) / most_kw, 0, 1)
            for room_kw in (-given.export_limit_kw, 0, usual_import_kw)
        )
        prices = (own - free) * given.sell_price + (usual - own) * given.buy_price
        prices += (1 - usual) * dear
        for need, needed_kw in zip(days, totals_kw, strict=True):
            slots = need.slots[np.argsort(prices[need.slots].round(9), kind="stable")]
            before_kw = np.cumsum(most_kw[slots]) - most_kw[slots]
            total_kw[slots] += np.clip(needed_kw - before_kw, 0, most_kw[slots])
    return total_kw


def _within_the_peak_kw(load: Flexible, room_kw: Floats, total_kw: float) -> Floats:
    """The power in each slot that sets no new peak, or else the lowest that meets the need."""
    overs_kw = np.linspace(0, load.power_kw - room_kw.min(initial=0), _POWER_STEPS)
    least_kw = max(load.machine.min_kw, load.power_kw / 100)
    powers_kw = np.clip(room_kw + overs_kw[:, None], least_kw, load.power_kw)
    too_low = int((powers_kw.sum(axis=1) < total_kw).sum())
    return np.asarray(powers_kw[min(too_low, _POWER_STEPS - 1)])
