"""Whether the board's own curves would have been cheaper than the laptop's, on what it measured.

Two imagined stores go through each measured half hour, one by each set of curves.
"""

from headrace_fw import costs
from headrace_fw.columns import Table
from headrace_fw.learning.forecast_bias import BINS, STEP_S
from headrace_fw.parts import Parts, Store
from headrace_fw.schedule import FIELDS
from headrace_fw.signals import FULL_BP
from headrace_fw.slot import Slot

_KEPT = 0.997  # of the evidence, from each half hour to the next: it halves in five days
# Savings are shares of what a full store costs at the top price.
_BEYOND_LUCK = 1.0  # no single day's weather saves so much
_WORTH_HAVING = 0.05
_WINS_A_DAY = 0.01
_DAYS_AHEAD = 3  # a smaller saving must have been made on so many more days than it was lost
_HOURS = STEP_S / 3600


class Comparison:
    def __init__(self) -> None:
        self.own_is_cheaper = False
        self._laptops_level = self._own_level = 0.5
        self._saving = self._days_saving = self._days_ahead = 0.0  # by its own

    def add(
        self, parts: Parts, slot: Slot, ladder: list[int], own: Table | None, at_s: int
    ) -> None:
        """`slot` is the laptop's for the half hour, and `ladder` has the worths of its zones."""
        store = parts.store
        hull = costs.hull(parts, slot.diesel_up_to_w)
        prices = costs.curve_prices(parts) + ladder
        laptops_cost, self._laptops_level = _run(store, hull, prices, slot, self._laptops_level)
        if own and own.covers(at_s):
            own.fill(slot, at_s)
        own_cost, self._own_level = _run(store, hull, prices, slot, self._own_level)
        saved = (laptops_cost - own_cost) / (store.capacity_wh * costs.TOP_PRICE)
        self._saving = self._saving * _KEPT + saved
        self._days_saving += saved
        self._days_ahead *= _KEPT
        if at_s // STEP_S % BINS == 0:
            self._days_ahead += min(max(self._days_saving / _WINS_A_DAY, -1), 1)
            self._days_saving = 0.0

    def judge(self, forecast_has_failed: bool) -> None:
        """A small saving counts only if it is no chance: it recurs, or it has a plain cause."""
        is_no_chance = forecast_has_failed or self._days_ahead > _DAYS_AHEAD
        convincing = _WORTH_HAVING if is_no_chance else _BEYOND_LUCK
        # What either still holds above the other may yet be worth the top price.
        ahead = self._own_level - self._laptops_level
        if self._saving + min(ahead, 0) > convincing:
            self.own_is_cheaper = True
        elif self._saving + max(ahead, 0) <= 0:
            self.own_is_cheaper = False


def _run(
    store: Store,
    hull: list[tuple[float, float, float]],
    prices: list[float],
    slot: Slot,
    level: float,
) -> tuple[float, float]:
    """The half hour's cost and its last level. Each offer is taken up to the curve of its price."""
    curves = [(float(costs.UNSERVED_PRICE), store.floor_level)]
    curves += [(price, getattr(slot, name) / FULL_BP) for price, name in zip(prices, FIELDS)]
    if not slot.import_limit_w:  # the four curves for the grid mean nothing
        curves[1:5] = [(0.0, store.max_level)]
    gain_per_w = _HOURS / store.capacity_wh
    stored_w, cost, _ = hull[0]
    for end_w, _, slope in hull[1:]:
        target = min((abs(price - slope), each) for price, each in curves)[1]
        target = min(max(target, store.floor_level), store.max_level)
        taken_w = min((target - level) / gain_per_w, end_w) - stored_w
        if taken_w <= 0:
            break
        stored_w += taken_w
        cost += taken_w * slope
    return cost * _HOURS, min(
        max(level + stored_w * gain_per_w, store.floor_level), store.max_level
    )
