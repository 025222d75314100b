"""The rows that bind a month's slots together: inclining blocks, and the cap on export credit."""

import numpy as np

from headrace.common.timeline import Ints
from headrace.describe.conditions import MonthTotals
from headrace.describe.tariffs.terms import Terms
from headrace.plan.month import cap_accounts
from headrace.plan.optimiser.model import Model


class MonthPart:
    """`start` is what the first month has had, and `rest` what the last will have afterwards."""

    def __init__(
        self,
        model: Model,
        terms: Terms,
        bought: Ints,
        sold: Ints,
        start: MonthTotals,
        rest: MonthTotals,
    ) -> None:
        self._model, self._bought, self._sold = model, bought, sold
        self._start, self._rest = start, rest
        self._months = model.timeline.months()
        self._block_rows: list[tuple[int, int]] = []  # each with its month
        self._cap_rows: dict[tuple[int, int], int] = {}  # by month and period
        for block in terms.block_adders:
            self._add_block(block.above_kwh, block.price)
        if terms.is_capped:
            self._add_cap()

    def _add_block(self, above_kwh: float, price: float) -> None:
        model, months = self._model, self._months
        above = model.program.columns(np.full(months[-1] + 1, np.inf))
        model.cost.append((price, above))
        for month in range(months[-1] + 1):
            other_kwh = self._start.bought_kwh * (month == 0)
            other_kwh += self._rest.bought_kwh * (month == months[-1])
            row = model.program.cap_total(
                [(model.timeline.step_h, self._bought[months == month]), (-1, above[[month]])],
                above_kwh - other_kwh,
            )
            self._block_rows.append((month, row))

    def _add_cap(self) -> None:
        """Each sale is paid in full, and then those without credit are paid back."""
        model, program, step_h = self._model, self._model.program, self._model.timeline.step_h
        for month, period, slots, balance_kwh, sold_kwh, price in cap_accounts(
            model.given, self._start
        ):
            if month == self._months[-1]:
                balance_kwh += self._rest.balance_kwh(period)
                sold_kwh += self._rest.least_sold_kwh(period)
            # The other sales may lose their credit to a better one, or gain it by a purchase.
            over_kwh = max(-balance_kwh, 0.0)
            others = program.columns(np.array([sold_kwh - over_kwh]), -over_kwh)
            model.cost.append((price, others))
            self._cap_rows[month, period] = program.cap_total(
                [
                    (step_h, self._sold[slots]),
                    (-1, self._add_uncredited(slots)),
                    (-step_h, self._bought[slots]),
                    (-1, others),
                ],
                max(balance_kwh, 0.0),
            )

    def _add_uncredited(self, slots: Ints) -> Ints:
        """A column of kWh for each price at which these slots sell."""
        model, program = self._model, self._model.program
        prices, price_of = np.unique(model.given.sell_price[slots].clip(0), return_inverse=True)
        uncredited = program.columns(np.full(len(prices), np.inf))
        model.cost.append((prices, uncredited))
        for number in range(len(prices)):
            sold = self._sold[slots[price_of == number]]
            program.cap_total([(1, uncredited[[number]]), (-model.timeline.step_h, sold)], 0)
        return uncredited

    def adders(self) -> list[float]:
        """For each month, what the blocks add to one more kWh. The cost must be the last aim."""
        adders = [0.0] * (self._months[-1] + 1)
        for month, row in self._block_rows:
            adders[month] += self._model.program.shadow_price(row)
        return adders

    def credit_values(self) -> dict[tuple[int, int], float]:
        """Likewise what it is worth to have one more kWh credited, by month and period."""
        return {key: self._model.program.shadow_price(row) for key, row in self._cap_rows.items()}
