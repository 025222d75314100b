"""The grid: buying and selling, never both in one slot."""

import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import Floats, Ints
from headrace.describe.conditions import MonthTotals
from headrace.plan.month import cap_accounts
from headrace.plan.optimiser.model import Model
from headrace.plan.optimiser.program import Terms

_NOISE_KW = 1e-6


class GridPart:
    """Where selling pays no more than buying costs, doing both gains nothing: no binary.

    Under a cap it may yet gain, if the purchase frees the credit for a better-paid sale. That is
    rare, so only the `switched` slots get binaries against it.
    """

    def __init__(
        self,
        model: Model,
        charge: Ints,
        own_supply: list[Ints],
        switched: NDArray[np.bool_],
        *,
        capped: bool,
    ) -> None:
        """`own_supply` is all that the site has besides the sources."""
        self._model = model
        program, given, parts = model.program, model.given, model.parts
        usable_kw = model.most_load_kw + model.kw(parts.store.charge.most_w)
        import_kw = np.minimum(model.kw(parts.most_w(parts.bought)), usable_kw)
        sellable_kw = given.available_kw + model.kw(parts.store.discharge.most_w)
        surplus_kw = sellable_kw - np.maximum(given.load_kw - model.kw(parts.diesel.most_w), 0.0)
        export_kw = np.clip(surplus_kw, 0.0, model.kw(parts.sold.most_w))
        self.bought = model.add_flow(parts.bought, 1, import_kw)
        self.sold = model.add_flow(parts.sold, -1, export_kw)
        model.waste.append((np.where(parts.sold.price >= 0, 2.0, 0.0), self.sold))

        self._may_free_credit = np.zeros(model.timeline.slots, np.bool_)
        for each in cap_accounts(given, MonthTotals()) if capped else ():
            best_price = given.sell_price[each.slots].max()
            self._may_free_credit[each.slots] = given.buy_price[each.slots] < best_price
        self._pays_to_resell = parts.bought.price + parts.sold.price < 0
        self._pays_to_resell |= self._may_free_credit & (switched | ~model.firm)
        at = np.flatnonzero(self._pays_to_resell & (import_kw * export_kw > 0))
        if not at.size:
            return
        buying = model.binaries("import_kw", at, np.ones(len(at)))
        model.fallback.append((buying, given.load_kw[at] > given.available_kw[at]))
        bought, sold = self.bought[at], self.sold[at]
        program.rows([(1, bought), (-import_kw[at], buying)], upper=0)
        program.rows([(1, sold), (export_kw[at], buying)], upper=export_kw[at])
        # These two follow from the balance, and spare the search most of its branches.
        used: Terms = [(-1, columns[at]) for _, columns in [(1, charge), *model.flexible]]
        program.rows([(1, bought), (-given.load_kw[at], buying), *used], upper=0)
        net_kw = (given.available_kw - given.load_kw)[at]
        others: Terms = [(-1, columns[at]) for columns in own_supply]
        program.rows([(1, sold), (net_kw, buying), *others], upper=net_kw)

    def bar_sales_beside(self, discharge: Ints) -> None:
        """Or else the store could feed a flexible load while the sun is sold."""
        model, parts = self._model, self._model.parts
        discharge_kw, export_kw = (
            model.kw(parts.store.discharge.most_w),
            model.kw(parts.sold.most_w),
        )
        if (at := np.flatnonzero((discharge_kw > 0) & (export_kw > 0))).size:
            selling = model.binaries("export_kw", at, np.ones(len(at)))
            model.fallback.append((selling, 0))
            model.program.rows([(1, self.sold[at]), (-export_kw[at], selling)], upper=0)
            most_kw = discharge_kw[at]
            model.program.rows([(1, discharge[at]), (most_kw, selling)], upper=most_kw)

    def unswitched_faults(self) -> NDArray[np.bool_]:
        """The slots in which the solution buys and sells at once, to free a credit."""
        values = self._model.program.values
        both = np.minimum(values(self.bought), values(self.sold)) > _NOISE_KW
        return np.asarray(both & self._may_free_credit & ~self._pays_to_resell)

    def charge_for_peaks(self, price_per_kw: float, peak_so_far_kw: float) -> None:
        """Pay for what each calendar month's highest import adds to its peak so far."""
        model, months = self._model, self._model.timeline.months()
        rises = model.program.columns(np.full(months[-1] + 1, np.inf))
        so_far_kw = np.where(months == 0, peak_so_far_kw, 0.0)
        at = np.flatnonzero(model.given.in_demand_hours)
        model.program.rows([(1, self.bought[at]), (-1, rises[months[at]])], upper=so_far_kw[at])
        model.cost.append((price_per_kw, rises))

    def powers_kw(self) -> tuple[Floats, Floats]:
        """Import and export, netted: at equal prices the solver may leave both."""
        program = self._model.program
        import_kw, export_kw = program.values(self.bought), program.values(self.sold)
        in_turn = ~self._model.firm & self._pays_to_resell
        both_kw = np.where(in_turn, 0.0, np.minimum(import_kw, export_kw))
        return import_kw - both_kw, export_kw - both_kw
