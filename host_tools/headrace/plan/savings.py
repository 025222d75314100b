"""What the plant saves and what planning adds, with like compared with like.

Two bills are comparable only if they served the same load and left the same energy in the store.
So every yardstick is for the load that was served, and every cost is settled: charged for what
the store lost over the period, or credited with what it gained.
"""

from collections.abc import Sequence
from functools import partial

import msgspec
import numpy as np

from headrace.common.timeline import DAY_S
from headrace.describe.conditions import Conditions
from headrace.describe.site import Site
from headrace.describe.site.diesel import Diesel
from headrace.describe.site.storage import Storage
from headrace.plan.accounts import baseline_cost, cost, demand_costs, fixed_cost
from headrace.plan.dispatch import Dispatch
from headrace.plan.month import uncredited_kwh
from headrace.plan.self_consumption import again_on_self_consumption
from headrace.plan.timers import timers_kw
from headrace.plan.water import served_draw_m3_h, short_m3, spilt_m3

_NIGHT_FROM_S, _NIGHT_UNTIL_S = 22 * 3600, 6 * 3600
_NOISE_KW = 1e-6
_LEAST_KWH = 0.05  # less would be shown as 0.0
_LEAST_MONEY = 0.005
_LEAST_SHARE = 0.001  # of the cost: a plan is not searched more finely


class Savings(msgspec.Struct, frozen=True, kw_only=True):
    """Costs are in the site's currency. With no grid and no diesel set there is no baseline."""

    cost: float  # the bill itself
    settled_cost: float
    self_consumption_cost: float  # settled, and for the same load served
    served_baseline_cost: float | None  # that load on the grid alone, or the diesel set alone
    unserved_kwh: float
    self_consumption_unserved_kwh: float
    beyond_grid_kwh: float  # served while the grid was down or at its limit
    peak_import_kw: float  # the highest mean of a slot, within any `demand_hours`
    demand_cost: float = 0.0  # the part of the bill that is for that
    uncredited_kwh: float = 0.0  # sold, but beyond the cap on export credit
    water_short_m3: float = 0.0  # of a dam's draw
    spilt_m3: float = 0.0
    fixed_cost: float = 0.0  # the same whatever the plant does, and so in none of the other costs

    @property
    def saving(self) -> float | None:
        """What the plant and its planning save together."""
        baseline = self.served_baseline_cost
        return None if baseline is None else baseline - self.settled_cost

    @property
    def planning_saving(self) -> float:
        """The part of the saving that the same plant would not make on self-consumption."""
        return self.self_consumption_cost - self.settled_cost

    @property
    def is_settled_apart(self) -> bool:
        """Whether the settled cost would be printed as another figure than the bill."""
        return abs(self.settled_cost - self.cost) >= _LEAST_MONEY

    def as_json(self) -> dict[str, float | None]:
        """The keys that `plan-day` and `simulate` share."""
        figures = msgspec.structs.asdict(self)
        figures |= {"saving": self.saving, "planning_saving": self.planning_saving}
        return {key: None if x is None else round(x, 8) + 0.0 for key, x in figures.items()}


def savings_of(site: Site, *parts: Dispatch, unplanned: Sequence[Dispatch] = ()) -> Savings:
    """The sum over `parts`, each an unbroken stretch of a plan, a run or a history.

    `unplanned` is each part `with_no_planning`, for a caller who knows what happened within the
    slots. A level may be NaN where it was not measured.
    """
    unplanned = unplanned or [with_no_planning(site, each) for each in parts]
    baseline, unplanned_baseline = (
        sum(served_baseline_cost(site, each) or 0.0 for each in group)
        for group in (parts, unplanned)
    )
    return Savings(
        cost=sum(cost(site, each) for each in parts),
        settled_cost=sum(settled_cost(site, each) for each in parts),
        self_consumption_cost=sum(settled_cost(site, each) for each in unplanned)
        + (baseline - unplanned_baseline),
        served_baseline_cost=baseline if site.grid or site.diesel else None,
        unserved_kwh=sum(map(unserved_kwh, parts)),
        self_consumption_unserved_kwh=sum(map(unserved_kwh, unplanned)),
        beyond_grid_kwh=sum(map(_beyond_grid_kwh, parts)) if site.grid else 0.0,
        peak_import_kw=max((float(each.billed_import_kw.max()) for each in parts), default=0.0),
        demand_cost=sum(_demand_cost(site, each) for each in parts),
        uncredited_kwh=sum(_uncredited_kwh(site, each) for each in parts),
        water_short_m3=sum(map(short_m3, parts)),
        spilt_m3=sum(map(spilt_m3, parts)),
        fixed_cost=sum(fixed_cost(site, each.conditions.timeline) for each in parts),
    )


def with_no_planning(site: Site, dispatch: Dispatch, fine: Conditions | None = None) -> Dispatch:
    """The same period on self-consumption, with the flexible loads on timers.

    `fine` is its conditions in steps that divide its slots, where those are known.
    """
    timers = timers_kw(site, dispatch.conditions, dispatch.flexible, dispatch.start_peak_kw)
    start_level = end_levels(site.storage, dispatch)[0]
    return again_on_self_consumption(site, dispatch, timers, start_level, fine)


def settled_cost(site: Site, dispatch: Dispatch) -> float:
    """The bill, had the store ended at the level that it started from."""
    if not (store := site.storage):
        return cost(site, dispatch)
    first, last = end_levels(store, dispatch)
    price = stored_kwh_price(store, site.diesel, with_block_adders(site, dispatch))
    settled = cost(site, dispatch) - (last - first) * store.capacity_kwh * price
    return settled if site.grid else max(settled, 0.0)  # an island can save no more than its fuel


def with_block_adders(site: Site, dispatch: Dispatch) -> Conditions:
    """At the prices of the block that it ends in."""
    given, blocks = dispatch.conditions, site.terms.block_adders
    if not blocks:
        return given
    bought_kwh = dispatch.totals_before(given.timeline.slots - 1).bought_kwh
    adder = sum(each.price for each in blocks if bought_kwh > each.above_kwh)
    return msgspec.structs.replace(given, buy_price=given.buy_price + adder)


def stored_kwh_price(store: Storage, diesel: Diesel | None, given: Conditions) -> float:
    """What a kWh left in the store is worth: the cheapest way to put it back on the last night.

    Where buying to store never pays, as at a flat price, it is worth only what it would save.
    Water that will be drawn has to be put back whether that pays or not.
    """
    prices = []
    if (connected := given.import_limit_kw > 0).any():
        timeline = given.timeline
        time_s = timeline.wall_s() % DAY_S
        last_day = timeline.edges_unix_s[:-1] >= timeline.end_unix_s - DAY_S
        night = connected & last_day & ((time_s >= _NIGHT_FROM_S) | (time_s < _NIGHT_UNTIL_S))
        refill = given.buy_price[night if night.any() else connected].min()
        best_use = np.maximum(given.buy_price, given.sell_price).max() - store.wear_cost_per_kwh
        prices.append(refill / store.charge_efficiency)
        if given.draw_m3_h.sum() <= given.inflow_m3_h.sum():
            prices.append(best_use * store.discharge_efficiency * bool(store.discharge_kw))
    if diesel:
        powers_kw = np.linspace(max(diesel.min_kw, diesel.rated_kw / 100), diesel.rated_kw)
        litres_per_kwh = (diesel.litres_per_hour(powers_kw) / powers_kw).min()
        prices.append(litres_per_kwh * diesel.fuel_price / store.charge_efficiency)
    return max(float(min(prices, default=0.0)), 0.0)


def served_baseline_cost(site: Site, dispatch: Dispatch) -> float | None:
    """The load that was served, on the grid alone or off the grid on the diesel set alone."""
    return baseline_cost(
        site, _served(dispatch), dispatch.flexible, dispatch.start_peak_kw, dispatch.start_totals
    )


def unserved_kwh(dispatch: Dispatch) -> float:
    return float(dispatch.unserved_kw.sum() * dispatch.conditions.timeline.step_h)


def money_text(amount: float, currency: str, decimals: int = 2) -> str:
    """Such as "1,204.50 ZAR", as the JSON's figure would round, and never "-0.00"."""
    return f"{round(round(amount, 8), decimals) + 0.0:,.{decimals}f} {currency}".rstrip()


def savings_sentences(savings: Savings, currency: str, decimals: int = 2) -> list[str]:
    """What planning adds, and then whatever the money alone would hide."""
    sentences = [_planning_sentence(savings, currency, decimals)]
    kept_on_kwh = savings.self_consumption_unserved_kwh - savings.unserved_kwh
    if kept_on_kwh >= _LEAST_KWH and savings.planning_saving <= -0.5 / 10**decimals:
        sentences = [
            f"Planning costs {money_text(-savings.planning_saving, currency, decimals)} here, and "
            f"for that it serves {kept_on_kwh:,.1f} kWh that would otherwise be shed."
        ]
    elif kept_on_kwh >= _LEAST_KWH:
        sentences.append(
            f"With no planning, {kept_on_kwh:,.1f} kWh more would go unserved. Its cost here "
            "includes what the grid or the diesel alone would take to serve that."
        )
    elif kept_on_kwh <= -_LEAST_KWH:
        sentences.append(f"With no planning, {-kept_on_kwh:,.1f} kWh more would be served.")
    if savings.uncredited_kwh >= _LEAST_KWH:
        sentences.append(
            f"{savings.uncredited_kwh:,.1f} kWh of what is sold is beyond the cap on export "
            "credit. It earns nothing, unless more is bought in the same month."
        )
    if savings.beyond_grid_kwh >= _LEAST_KWH:
        sentences.append(
            f"The plant serves {savings.beyond_grid_kwh:,.1f} kWh while the grid is down or at its "
            "limit. The saving counts that at the grid's price."
        )
    return sentences


def _planning_sentence(savings: Savings, currency: str, decimals: int) -> str:
    money, least = partial(money_text, currency=currency, decimals=decimals), 0.5 / 10**decimals
    added = savings.planning_saving
    if abs(added) < max(least, _LEAST_SHARE * abs(savings.self_consumption_cost)):
        return "Planning saves no money here: without it, the plant would cost the same."
    if added < 0:
        return (
            f"Planning saves no money here: without it, the plant would cost {money(-added)} less."
        )
    if savings.saving is None:
        return f"Planning saves {money(added)} on the same plant without it."
    alone = savings.saving - added
    by_itself = f"{'saves' if alone > 0 else 'loses'} {money(abs(alone))}"
    if abs(alone) < least:
        by_itself = "saves nothing"
    return f"The plant by itself {by_itself}, and planning adds {money(added)}."


def _demand_cost(site: Site, dispatch: Dispatch) -> float:
    given = dispatch.conditions
    return float(demand_costs(site, given, dispatch.import_kw, dispatch.start_peak_kw).sum())


def _uncredited_kwh(site: Site, done: Dispatch) -> float:
    return uncredited_kwh(site, done.conditions, done.import_kw, done.export_kw, done.start_totals)


def end_levels(store: Storage | None, dispatch: Dispatch) -> tuple[float, float]:
    """The first and the last level that is known."""
    levels = np.append(dispatch.start_level, dispatch.level)
    known = levels[np.isfinite(levels)].tolist() or [store.min_level if store else 0.0]
    return known[0], known[-1]


def _served(dispatch: Dispatch) -> Conditions:
    served_kw = dispatch.conditions.load_kw - dispatch.unserved_kw
    return msgspec.structs.replace(
        dispatch.conditions,
        load_kw=np.where(served_kw > _NOISE_KW, served_kw, 0.0),
        draw_m3_h=served_draw_m3_h(dispatch),
    )


def _beyond_grid_kwh(dispatch: Dispatch) -> float:
    served = _served(dispatch)
    beyond_kw = np.maximum(served.load_kw - served.import_limit_kw, 0.0)
    return float(beyond_kw.sum() * served.timeline.step_h)
