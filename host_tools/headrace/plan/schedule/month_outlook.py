"""The rest of the month, planned roughly, for a bill that goes by the month's totals.

It tells a day's plan what will follow it. It also gives the rule curves, which weigh one slot at a
time, the price that one more kWh really has.
"""

from zoneinfo import ZoneInfo

import msgspec
import numpy as np
from msgspec.structs import replace

from headrace.common.timeline import DAY_S, Floats, Ints, Timeline
from headrace.describe import by_slot
from headrace.describe.conditions import Conditions, MonthTotals, PlantState
from headrace.describe.site import Site
from headrace.describe.tariffs.terms import Block
from headrace.forecast import predict
from headrace.forecast.scenarios import WEIGHTS, Scenarios
from headrace.plan.dispatch import Dispatch
from headrace.plan.month import cap_accounts
from headrace.plan.optimiser.relaxed import relaxed_model
from headrace.plan.schedule.peak_aim import MONTH_S, left_of_month_s

_MOST_WH = 200_000_000  # that a schedule's column holds
# Where a period ends just at its cap, storing energy for one more sale breaks even. The board can
# hold a sale back, but it cannot make one for which nothing was stored. So a credit is taken to be
# worth this share of its price less.
_TIE_SHARE = 0.02
_NOISE = 1e-3
_GOLDEN_RATIO = 0.618034  # its multiples spread evenly over 0 to 1, however few they are


class Margins(msgspec.Struct, frozen=True):
    """What the month's totals do to the price of one more kWh, in each slot."""

    credit_value: Floats  # what a purchase gains by freeing a credit, and a sale loses by using one
    credit_price: Floats  # the same once the sales are sure to pass the cap
    adder: Floats  # of the blocks
    expected_kwh: Floats  # what the slot's month will have bought at its end

    def take(self, slots: Ints) -> "Margins":
        return Margins(*(each[slots] for each in msgspec.structs.astuple(self)))

    def applied_to(self, given: Conditions) -> Conditions:
        return replace(
            given,
            buy_price=given.buy_price + self.adder - self.credit_value,
            sell_price=given.sell_price - np.clip(given.sell_price, 0, self.credit_value),
        )

    def columns(self, site: Site, unit: float) -> dict[str, Floats]:
        """What the board needs to correct them. It watches the block that begins nearest."""
        columns = {}
        if site.terms.is_capped:
            columns["credit_price"] = self.credit_price / unit
            columns["credit_value"] = self.credit_value / unit
        if blocks := site.terms.block_adders:
            begins_kwh, prices = np.array([(each.above_kwh, each.price) for each in blocks]).T
            nearest = _nearest(blocks, self.expected_kwh)
            below = (np.cumsum(prices) - prices)[nearest]
            columns["block_wh"] = np.minimum(begins_kwh[nearest] * 1000, _MOST_WH)
            columns["block_price"] = prices[nearest] / unit
            columns["block_adder"] = np.clip(self.adder - below, 0, prices[nearest]) / unit
        return columns


class MonthOutlook(msgspec.Struct, frozen=True):
    plan: Dispatch
    adders: Floats  # for each of its months
    credits: dict[tuple[int, int], tuple[float, float]]  # value and price, by month and period

    @classmethod
    def of(cls, site: Site, given: Conditions, start: PlantState | None = None) -> "MonthOutlook":
        model = relaxed_model(site, given, tidy=False, start=start)
        assert model.month
        values, credits = model.month.credit_values(), {}
        for each in cap_accounts(given, MonthTotals()) if values else ():
            value, price = values[each.month, each.period], each.usual_price
            if value < (1 - _NOISE) * price:
                value = max(value - _TIE_SHARE * price, 0.0)
            credits[each.month, each.period] = value, max(value, price)
        return cls(model.dispatch(), np.array(model.month.adders()), credits)

    def margins(self, given: Conditions) -> Margins:
        """A month past the outlook is taken as its last."""
        first, own_first = given.timeline.local_time(0), self.plan.conditions.timeline.local_time(0)
        later = 12 * (first.year - own_first.year) + first.month - own_first.month
        months = np.clip(given.timeline.months() + later, 0, len(self.adders) - 1)
        return self.margins_in(months, given.cap_period)

    def margins_in(self, months: Ints, cap_periods: Ints) -> Margins:
        keys = zip(months.tolist(), cap_periods.tolist(), strict=True)
        value, price = np.array([self.credits.get(key, (0.0, 0.0)) for key in keys]).T
        return Margins(value, price, self.adders[months], self._bought_kwh()[months])

    def after(self, slots: int) -> MonthTotals:
        """What follows the first `slots`. The outlook must end in the month of the last of them."""
        return self.plan.totals_of(np.arange(slots, self.plan.conditions.timeline.slots))

    def course(self, site: Site, slots: int) -> dict[str, Floats]:
        """For its first slots, the totals at each one's end that leave the month at a limit."""
        plan, timeline = self.plan, self.plan.conditions.timeline
        months = timeline.months()
        left_h, balance_kwh, bought_kwh = np.zeros((3, timeline.slots))
        for account in cap_accounts(plan.conditions, MonthTotals()):
            at = account.slots
            balance_kwh[at] = _to_come((plan.export_kw - plan.import_kw)[at] * timeline.step_h)
            left_h[at] = np.ceil((at[-1] + 1 - at) * timeline.step_h)
        columns = {"month_left_h": left_h}
        if site.terms.is_capped:
            columns["least_balance_wh"] = 1000 * balance_kwh
        if blocks := site.terms.block_adders:
            for month, nearest in enumerate(_nearest(blocks, self._bought_kwh()).tolist()):
                to_come_kwh = _to_come(plan.import_kw[months == month] * timeline.step_h)
                bought_kwh[months == month] = blocks[nearest].above_kwh - to_come_kwh
            columns["most_bought_wh"] = 1000 * bought_kwh
        return {name: each[:slots].clip(-_MOST_WH, _MOST_WH) for name, each in columns.items()}

    def _bought_kwh(self) -> Floats:
        """In each of its months."""
        timeline = self.plan.conditions.timeline
        bought_kwh = np.bincount(timeline.months(), self.plan.import_kw * timeline.step_h)
        bought_kwh[0] += self.plan.start_totals.bought_kwh
        return np.asarray(bought_kwh, dtype=np.float64)


def month_outlook(
    site: Site,
    start: PlantState,
    timeline: Timeline,
    now_unix_s: int | None,
    bill_ends_unix_s: float = np.inf,
    beyond_s: int = 0,
) -> MonthOutlook:
    """`timeline`, and on to the end of the month that is `beyond_s` after it, or of the bill."""
    last = timeline.part(timeline.slots - 1 + beyond_s // timeline.step_s, 1)
    span_s = last.start_unix_s - timeline.start_unix_s + left_of_month_s(last, bill_ends_unix_s)
    rest = timeline.part(0, max(int(span_s // timeline.step_s), timeline.slots))
    forecast = predict(site, rest, now_unix_s)
    load_kw, available_kw = (
        _varied_kw(each, rest, timeline.slots) for each in (forecast.load, forecast.available)
    )
    expected = by_slot.conditions(site, rest, load_kw, available_kw, 0)
    return MonthOutlook.of(site, expected, start)


def with_rest_of_month(
    site: Site,
    start: PlantState,
    timeline: Timeline,
    now_unix_s: int | None,
    bill_ends_unix_s: float = np.inf,
) -> PlantState:
    """For a plan of `timeline` that others will follow."""
    if not site.terms.go_by_the_month:
        return start
    outlook = month_outlook(site, start, timeline, now_unix_s, bill_ends_unix_s)
    return replace(start, rest_of_month=outlook.after(timeline.slots))


def typical_margins(site: Site, week: Conditions, cap_period: Ints) -> Margins:
    """For slots in these periods, in a month of such weeks. The week begins at midnight."""
    assert site.grid
    share = week.timeline.slots * week.timeline.step_s / MONTH_S
    blocks = tuple(replace(b, above_kwh=b.above_kwh * share) for b in site.terms.block_adders)
    grid = replace(
        site.grid, block_adders=blocks, demand_price_per_kw=site.demand_price_per_kw * share
    )
    in_one_month = replace(week.timeline, start_unix_s=0, zone=ZoneInfo("UTC"))
    outlook = MonthOutlook.of(replace(site, grid=grid), replace(week, timeline=in_one_month))
    margins = outlook.margins_in(np.zeros_like(cap_period), cap_period)
    return replace(margins, expected_kwh=margins.expected_kwh / share)


def _varied_kw(series: Scenarios, timeline: Timeline, first: int) -> Floats:
    """From slot `first` on, each day is one scenario. A mean day would buy and sell too little."""
    slots = np.arange(first, timeline.slots)
    draws = slots * timeline.step_s // DAY_S * _GOLDEN_RATIO % 1
    varied_kw = series.rows_kw[np.searchsorted(np.cumsum(WEIGHTS), draws), slots]
    scale = series.expected_kw[first:].sum() / (varied_kw.sum() or 1)
    return np.append(series.expected_kw[:first], varied_kw * scale)


def _nearest(blocks: tuple[Block, ...], bought_kwh: Floats) -> Ints:
    begins_kwh = np.array([each.above_kwh for each in blocks])
    return np.asarray(np.abs(bought_kwh[:, None] - begins_kwh).argmin(axis=1))


def _to_come(energy_kwh: Floats) -> Floats:
    """After each slot."""
    return np.asarray(energy_kwh.sum() - np.cumsum(energy_kwh))
