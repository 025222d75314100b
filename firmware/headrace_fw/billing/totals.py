"""The month's totals, on which inclining blocks and the cap on export credit depend."""

from headrace_fw.billing.meter import Meter
from headrace_fw.compat import const
from headrace_fw.limits import Limits
from headrace_fw.slot import Slot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_HOUR_S = const(3600)


class Totals:
    """Only the schedule knows the tariff's periods, so time without one is in none of them."""

    def __init__(self, meter: Meter, limits: Limits) -> None:
        self._meter = meter
        self._limits = limits
        self.bought_wh = 0
        self.balances_wh = [0] * limits.cap_periods  # bought less sold, in each period
        self._period = 0
        self._bought_ws = self._balance_ws = 0  # what is left over from whole watt-hours

    def count(self, slot: Slot) -> None:
        """After the meter is read. The time that it stands for was in the last tick's period."""
        meter, balances_wh = self._meter, self.balances_wh
        self._bought_ws += max(meter.grid_w, 0) * meter.span_s
        self.bought_wh += self._bought_ws // _HOUR_S
        self._bought_ws %= _HOUR_S
        if 0 <= self._period < len(balances_wh):
            self._balance_ws += meter.grid_w * meter.span_s
            balances_wh[self._period] += self._balance_ws // _HOUR_S
            self._balance_ws %= _HOUR_S
        self._period = slot.cap_period if self._limits.cap_periods > 1 else 0
        if meter.month_has_ended:
            self.bought_wh = 0
            for period in range(len(balances_wh)):
                balances_wh[period] = 0

    def state(self) -> list[int]:
        return [self._meter.month, int(self._meter.whole_month), self.bought_wh] + self.balances_wh

    def restore(self, state: "list[Any]", now_s: int) -> None:
        """Balances that were kept for other periods than today's are dropped."""
        self._meter.restore(int(state[0]), state[1], now_s)
        self.bought_wh = int(state[2])
        if len(state) == 3 + len(self.balances_wh):
            self.balances_wh = [int(each) for each in state[3:]]
