"""Prices, limits and fuel in a schedule's units: watts, and prices up to TOP_PRICE."""

import msgspec
import numpy as np

from headrace.common.timeline import Floats
from headrace.describe.conditions import Conditions
from headrace.describe.site import Site
from headrace_fw.costs import TOP_PRICE
from headrace_fw.limits import Limits
from headrace_fw.signals import NO_LIMIT_W
from headrace_fw.slot import Slot


class Terms(msgspec.Struct, frozen=True):
    """Fields of a schedule, by name: those that change by the slot, and those that do not."""

    by_slot: dict[str, Floats]
    fixed: dict[str, float]

    def as_slot(self, limits: Limits) -> Slot:
        """A Slot for the firmware's cost functions that stands for all slots at once."""
        slot = Slot(limits)
        vars(slot).update({name: each[:, None, None] for name, each in self.by_slot.items()})
        vars(slot).update(self.fixed)
        return slot


def price_unit(site: Site, *periods: Conditions) -> float:
    """What one step of a schedule's prices is worth in the site's currency."""
    prices = [np.abs([each.buy_price, each.sell_price]).max() for each in periods]
    if site.storage:
        prices.append(site.storage.wear_cost_per_kwh)
    if site.diesel:
        prices.append(sum(_fuel_prices(site)))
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
    fixed = {"wear": site.storage.wear_cost_per_kwh / unit if site.storage else 0}
    if site.diesel:
        idle, linear, square = (each / unit for each in _fuel_prices(site))
        fixed |= {"fuel_idle": idle, "fuel_linear": linear, "fuel_square": square}
        shares = np.linspace(max(site.diesel.min_kw / site.diesel.rated_kw, 0.01), 1, 100)
        gains = by_slot["buy"][:, None] * shares - (idle + (linear + square * shares) * shares)
        pays = (gains.max(axis=1) > 0) & (conditions.import_limit_kw > 0)
        pays &= not site.profile  # such an inverter takes no generator beside the grid
        powers_w = shares * site.diesel.rated_kw * 1000
        by_slot["diesel_from_w"] = np.where(pays, powers_w[(gains > 0).argmax(axis=1)], NO_LIMIT_W)
        by_slot["diesel_up_to_w"] = np.where(pays, powers_w[gains.argmax(axis=1)], 0)
    return Terms(by_slot, fixed)


def _fuel_prices(site: Site) -> tuple[float, float, float]:
    """An hour's fuel bill per kW of rating, as a polynomial in the share of the rating."""
    assert site.diesel
    square, linear, idle = (each * site.diesel.fuel_price for each in site.diesel.fuel_curve)
    return idle / site.diesel.rated_kw, linear, square * site.diesel.rated_kw
