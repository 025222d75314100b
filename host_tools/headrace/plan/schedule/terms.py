"""Prices, limits and fuel in a schedule's units: watts, and prices up to TOP_PRICE."""

import msgspec
import numpy as np

from headrace.common.timeline import Floats
from headrace.describe.conditions import Conditions
from headrace.describe.site import Site
from headrace.plan.parts import exact_limits, fixed_prices, parts_of, slot_with
from headrace_fw.costs import TOP_PRICE
from headrace_fw.limits import Limits
from headrace_fw.parts import Diesel
from headrace_fw.signals import NO_LIMIT_W
from headrace_fw.slot import Slot


class Terms(msgspec.Struct, frozen=True):
    """Fields of a schedule, by name: those that change by the slot, and those that do not."""

    by_slot: dict[str, Floats]
    fixed: dict[str, float]

    def as_slot(self, limits: Limits) -> Slot:
        """A Slot for the firmware's cost functions that stands for all slots at once."""
        by_slot = {name: each[:, None, None] for name, each in self.by_slot.items()}
        return slot_with(limits, by_slot | self.fixed)


def price_unit(site: Site, *periods: Conditions) -> float:
    """What one step of a schedule's prices is worth in the site's currency."""
    adder = sum(each.price for each in site.terms.block_adders)
    prices = [np.abs([each.buy_price, each.sell_price]).max() + adder for each in periods]
    fixed = fixed_prices(site)
    prices += [fixed.pop("wear"), sum(fixed.values())]  # the rest is a kWh at the set's full load
    return float(max(prices) or 1) / TOP_PRICE


def terms_of(site: Site, conditions: Conditions, unit: float) -> Terms:
    """The terms of one period."""
    sells = (conditions.sell_price >= 0) & (conditions.export_limit_kw > 0)
    by_slot = {
        "buy": conditions.buy_price / unit,
        "sell": np.where(sells, conditions.sell_price, 0) / unit,
        "import_limit_w": np.minimum(conditions.import_limit_kw * 1000, NO_LIMIT_W),
        "export_limit_w": np.minimum(
            np.where(sells, conditions.export_limit_kw, 0) * 1000, NO_LIMIT_W
        ),
    }
    if site.terms.is_capped:
        by_slot["cap_period"] = conditions.cap_period.astype(np.float64)
    if site.storage and site.storage.has_flows:
        by_slot["inflow_lh"] = conditions.inflow_m3_h * 1000
        by_slot["draw_lh"] = conditions.draw_m3_h * 1000
    fixed = {name: price / unit for name, price in fixed_prices(site).items()}
    if site.diesel:
        limits = exact_limits(site)
        diesel = Diesel(limits, slot_with(limits, fixed))
        powers_w = np.linspace(max(diesel.least_w, diesel.rated_w / 100), diesel.rated_w, 100)
        gains = by_slot["buy"][:, None] * powers_w - diesel.running_cost(powers_w)
        pays = (gains.max(axis=1) > 0) & (conditions.import_limit_kw > 0)
        pays &= parts_of(site, conditions).diesel.most_w > 0
        by_slot["diesel_from_w"] = np.where(pays, powers_w[(gains > 0).argmax(axis=1)], NO_LIMIT_W)
        by_slot["diesel_up_to_w"] = np.where(pays, powers_w[gains.argmax(axis=1)], 0)
    return Terms(by_slot, fixed)
