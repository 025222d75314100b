"""Zones: bands of level in each of which a stored kWh is worth about the same.

Whether a start of the diesel set pays depends on that worth and on the shortfall, and so does its
best power.
"""

import numpy as np

from headrace.common.timeline import Floats
from headrace.describe.conditions import Conditions
from headrace.plan.parts import slot_with
from headrace.plan.schedule.terms import Terms
from headrace_fw.costs import TIE, UNSERVED_PRICE
from headrace_fw.limits import Limits
from headrace_fw.parts import Diesel, Store
from headrace_fw.schedule import ZONES
from headrace_fw.signals import FULL_BP, NO_LIMIT_W

_SHORTEST_RUN_H = 0.25
_LOSS_FROM_OVERRUN = 0.1  # of a kWh's fuel, when the set runs on past the best level


def zone_table(
    limits: Limits, terms: Terms, water_value: Floats, expected: Conditions
) -> dict[str, Floats]:
    """The worth at each zone's top, and how to run the diesel inside it.

    The zones split the worths that the plan meets evenly, within the range that matters.
    """
    store, diesel = _parts(limits, terms)
    if not diesel.rated_w:  # the zones then only tell a machine with a curve what water is worth
        dearest = 2 * max(terms.by_slot["buy"].max(), 1) / store.stored_share
        return {"zone_value": np.r_[_ladder(water_value, TIE, dearest)[1::2], 0]}
    square, idle = diesel.square_price * diesel.rated_w, diesel.idle_cost / diesel.rated_w
    lowest = 0.9 * diesel.price * store.given_share
    highest = (diesel.price + 2 * square + 10 * idle) / store.stored_share * 1.05
    ladder = _ladder(water_value, lowest, highest)
    tops = np.r_[ladder[:-1:2], 0]
    typical = np.r_[UNSERVED_PRICE / 2, ladder[1::2]]
    # A set that may not charge still frees the sources to, as far as they give while it runs.
    short = expected.load_kw > expected.available_kw
    source_w = 1000 * float(np.median(expected.available_kw[short | ~short.any()]))
    rules = np.array([_rule(limits, terms, each, source_w) for each in typical])
    return {
        "zone_value": tops,
        "zone_start_w": rules[:, 0],
        "zone_floor_w": rules[:, 1],
        "zone_ceiling_w": rules[:, 2],
    }


def _ladder(water_value: Floats, lowest: float, highest: float) -> Floats:
    """From the highest down: the top of each zone and then its middle."""
    inside = water_value[(water_value > lowest) & (water_value < highest)]
    met = np.sort(np.r_[inside, lowest, highest])
    return np.asarray(met[np.linspace(len(met) - 1, 0, 2 * ZONES + 1).astype(int)])


def band_bp(limits: Limits, terms: Terms, start_cost_wh: float, expected: Conditions) -> float:
    """How far past its zone a running set carries the level, so that starts stay few."""
    run_h = max(_SHORTEST_RUN_H, limits.diesel.min_run_s / 3600)
    store, diesel = _parts(limits, terms)
    full_load_price = diesel.running_cost(diesel.rated_w) / diesel.rated_w
    band_wh = max(
        run_h * min(limits.charge.rated_w, limits.diesel.rated_w) * store.stored_share,
        start_cost_wh / max(full_load_price * _LOSS_FROM_OVERRUN, 1),
    )
    usable_bp = limits.max_level_bp - limits.min_level_bp - limits.reserve_bp
    bp_per_wh = FULL_BP / limits.capacity_wh
    rationed_bp = _rationed_wh(limits, store, expected) * bp_per_wh
    return max(min(band_wh * bp_per_wh, 0.3 * usable_bp), min(rationed_bp, usable_bp))


def _rationed_wh(limits: Limits, store: Store, expected: Conditions) -> float:
    """What each run must store for the day's starts to last."""
    net_w = (expected.load_kw - expected.available_kw) * 1000
    short_w = np.maximum(net_w - expected.import_limit_kw * 1000, 0)
    if not (limits.diesel.max_starts_per_day and limits.diesel_may_charge and short_w.any()):
        return 0.0
    into, out_of = store.stored_share, store.given_share
    needed_wh = 24 * (short_w.mean() - into * out_of * np.maximum(-net_w, 0).mean())
    stored_share = limits.charge.rated_w / (limits.charge.rated_w + short_w[short_w > 0].mean())
    return float(needed_wh * stored_share * into / limits.diesel.max_starts_per_day)


def _rule(
    limits: Limits, terms: Terms, water_value: float, source_w: float
) -> tuple[float, float, float]:
    """The shortfall at which to start, and the least and greatest power that pay."""
    store, diesel = _parts(limits, terms)
    charge_w, discharge_w = limits.charge.rated_w or 1, limits.discharge.rated_w or 1
    earned = water_value * store.gain_w(charge_w, 0) / charge_w - store.charge.price
    spent = store.discharge.price - water_value * store.gain_w(0, discharge_w) / discharge_w
    room_w = (
        limits.charge.rated_w if limits.diesel_may_charge else min(limits.charge.rated_w, source_w)
    )

    def store_cost(drawn_w: Floats) -> Floats:
        beyond_w = np.maximum(drawn_w - limits.discharge.rated_w, 0)
        return np.asarray(
            spent * np.maximum(drawn_w, 0)
            - earned * np.clip(-drawn_w, 0, room_w)
            + UNSERVED_PRICE * beyond_w
        )

    powers_w = np.linspace(diesel.least_w, diesel.rated_w, 65)
    fuel = diesel.running_cost(powers_w)
    shortfalls_w = np.linspace(-room_w, limits.discharge.rated_w, 129)
    running = (fuel + store_cost(shortfalls_w[:, None] - powers_w)).min(axis=1)
    pays = running < store_cost(shortfalls_w)
    return (
        shortfalls_w[pays.argmax()]
        if pays.any()
        else min(2 * limits.discharge.rated_w, NO_LIMIT_W),
        powers_w[best] if (best := np.argmin(fuel - earned * powers_w)) else 0,
        powers_w[np.argmin(fuel - spent * powers_w)],
    )


def _parts(limits: Limits, terms: Terms) -> tuple[Store, Diesel]:
    slot = slot_with(limits, terms.fixed)
    return Store(limits, slot), Diesel(limits, slot)
