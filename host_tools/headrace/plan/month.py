"""What a month's totals add to the bill: inclining blocks, and the cap on export credit.

Under a cap, the best-paid kWh are the ones that are credited.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from headrace.common.timeline import Floats, Ints
from headrace.describe.conditions import Conditions, MonthTotals
from headrace.describe.site import Site


class CapAccount(NamedTuple):
    """The slots of one month whose sales and purchases are set against each other."""

    month: int
    period: int
    slots: Ints
    balance_kwh: float  # bought less sold, outside these slots
    other_sales_kwh: float  # as far as they are known
    usual_price: float  # which those sales are taken to have had

    def over_kwh(self, import_kw: Floats, export_kw: Floats, step_h: float) -> Floats:
        """How far sales exceed purchases, before its first slot and after each."""
        gains_kwh = (export_kw - import_kw)[self.slots] * step_h
        return np.cumsum(np.append(-self.balance_kwh, gains_kwh)).clip(0)


def cap_accounts(given: Conditions, start: MonthTotals) -> Iterator[CapAccount]:
    months = given.timeline.months()
    for month, period in sorted(set(zip(months.tolist(), given.cap_period.tolist(), strict=True))):
        slots = np.flatnonzero((months == month) & (given.cap_period == period))
        other = MonthTotals() if month else start
        price = float(np.maximum(given.sell_price[slots], 0).mean())
        yield CapAccount(
            month, period, slots, other.balance_kwh(period), other.least_sold_kwh(period), price
        )


def lost_credit(
    site: Site, given: Conditions, import_kw: Floats, export_kw: Floats, start: MonthTotals
) -> Floats:
    """What the cap takes off each slot's sales. A purchase that frees a credit gives it back."""
    costs, step_h = np.zeros(given.timeline.slots), given.timeline.step_h
    for account in cap_accounts(given, start) if site.terms.is_capped else ():
        slots, price = account.slots, account.usual_price
        over_kwh = account.over_kwh(import_kw, export_kw, step_h)
        costs[slots] = price * np.diff(over_kwh)
        prices = np.append(price, np.maximum(given.sell_price[slots], 0))
        order = np.argsort(prices)
        sold_kwh = np.append(account.other_sales_kwh, export_kw[slots] * step_h)[order]
        lost_kwh = np.clip(over_kwh[-1] - (np.cumsum(sold_kwh) - sold_kwh), 0, sold_kwh)
        costs[slots[-1]] += lost_kwh @ prices[order] - price * over_kwh[-1]
    return costs


def uncredited_kwh(
    site: Site, given: Conditions, import_kw: Floats, export_kw: Floats, start: MonthTotals
) -> float:
    """The sales that the cap leaves without credit, unless more is bought later in their month."""
    accounts = cap_accounts(given, start) if site.terms.is_capped else ()
    overs_kwh = (each.over_kwh(import_kw, export_kw, given.timeline.step_h) for each in accounts)
    return float(sum(max(each[-1] - each[0], 0.0) for each in overs_kwh))


def block_kwh(site: Site, given: Conditions, import_kw: Floats, start: MonthTotals) -> Floats:
    """A row for each block, with what each slot buys above its beginning."""
    blocks, months = site.terms.block_adders, given.timeline.months()
    begins_kwh = np.array([each.above_kwh for each in blocks])[:, None]
    above_kwh = np.zeros((len(blocks), len(months)))
    for month in range(months[-1] + 1) if blocks else ():
        bought_kwh = import_kw[months == month] * given.timeline.step_h
        totals_kwh = np.cumsum(np.append(0.0 if month else start.bought_kwh, bought_kwh))
        above_kwh[:, months == month] = np.diff(np.maximum(totals_kwh - begins_kwh, 0))
    return above_kwh


def month_costs(
    site: Site, given: Conditions, import_kw: Floats, export_kw: Floats, start: MonthTotals
) -> Floats:
    """What the blocks and the cap add in each slot to the month's bill as it then stands."""
    if not site.terms.go_by_the_month:
        return np.zeros(given.timeline.slots)
    prices = np.array([each.price for each in site.terms.block_adders])
    costs: Floats = prices @ block_kwh(site, given, import_kw, start)
    return costs + lost_credit(site, given, import_kw, export_kw, start)
