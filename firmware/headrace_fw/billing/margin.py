"""Moves the rule curves when the month's totals stray from the course that they were drawn for.

The laptop draws the curves for the price of one more kWh, which allows for the cap and for the
blocks. If more is sold than it expected, a sale is less likely to be credited, and a purchase more
likely to free a credit. If more is bought, the month is more likely to end in the next block.
"""

from headrace_fw.billing.totals import Totals
from headrace_fw.compat import const
from headrace_fw.limits import Limits
from headrace_fw.local_time import LocalTime
from headrace_fw.rules.value_curve import ValueCurve
from headrace_fw.signals import ABSENT
from headrace_fw.slot import Slot

_STEPS = const(64)
_MONTH_H = const(730)
# A price goes all the way when the totals are off course by an hour of the store's rating for each
# day that is left. In the month's last minutes it still takes this many hours' share of that.
_LAST_H = const(6)


class Margin:
    def __init__(self, totals: Totals, local: LocalTime, limits: Limits) -> None:
        self._totals = totals
        self._local = local
        self._limits = limits
        self._curve = ValueCurve(limits, 0)

    def move_curves(self, slot: Slot) -> None:
        """Once, after `slot` has been filled."""
        left_h = slot.month_left_h or self._local.month_left_h()
        limits = self._limits
        rated_w = min(limits.charge.rated_w, limits.discharge.rated_w) or (
            limits.charge.rated_w + limits.discharge.rated_w
        )
        step_wh = rated_w // _STEPS * (left_h + _LAST_H) // 24 + 1
        credit = self._credit_change(slot, step_wh) if limits.cap_periods else 0
        adder = self._adder_change(slot, left_h, step_wh) if limits.has_blocks else 0
        if slot.import_limit_w and (credit or adder):
            self._redraw(slot, credit, adder)

    def _credit_change(self, slot: Slot, step_wh: int) -> int:
        balances_wh = self._totals.balances_wh
        if not 0 <= slot.cap_period < len(balances_wh):
            return 0
        over_wh = slot.least_balance_wh - balances_wh[slot.cap_period]
        return _change(slot.credit_value, slot.credit_price, over_wh // step_wh)

    def _adder_change(self, slot: Slot, left_h: int, step_wh: int) -> int:
        most_wh = slot.most_bought_wh
        if most_wh == ABSENT:  # with no plan, at an even pace
            most_wh = slot.block_wh // _MONTH_H * max(_MONTH_H - left_h, 0)
        over_wh = self._totals.bought_wh - most_wh
        return _change(slot.block_adder, slot.block_price, over_wh // step_wh)

    def _redraw(self, slot: Slot, credit: int, adder: int) -> None:
        """A block's adder makes stored energy dearer too, by nearly as much as a purchase.

        So a purchase loses only by the share that a round trip wastes, and a sale by all of it.
        """
        curve = self._curve
        curve.read(slot)
        lost = adder - curve.discharging_value(adder) * curve.charge_percent // 100
        buy, sell = slot.buy - credit + lost, max(slot.sell - credit, 0) - adder
        slot.grid_charge_bp = curve.level_bp(curve.charging_value(buy))
        level_bp = curve.level_bp(curve.discharging_value(buy - slot.wear))
        slot.load_discharge_bp = max(level_bp, slot.grid_charge_bp)
        if slot.export_limit_w and sell != slot.sell:
            slot.surplus_charge_bp = curve.level_bp(curve.charging_value(sell))
            if self._limits.store_sells:
                slot.export_discharge_bp = curve.level_bp(curve.discharging_value(sell - slot.wear))
        if self._limits.has_curves:  # such machines go by the prices themselves
            slot.buy, slot.sell = buy, sell


def _change(expected: int, whole: int, steps: int) -> int:
    """Of a part of a price, which stays between nothing and the `whole`."""
    steps = min(max(steps, -_STEPS), _STEPS)
    return min(max(whole * steps // _STEPS, -expected), max(whole - expected, 0))
