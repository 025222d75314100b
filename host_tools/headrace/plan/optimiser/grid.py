"""The grid: buying and selling, never both in one slot."""

import numpy as np

from headrace.common.timeline import Floats, Ints
from headrace.plan.optimiser.model import Model
from headrace.plan.optimiser.program import Terms


class GridPart:
    """Where selling pays no more than buying costs, doing both gains nothing: no binary."""

    def __init__(self, model: Model, charge: Ints, own_supply: list[Ints]) -> None:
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

        self._pays_to_resell = parts.bought.price + parts.sold.price < 0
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

    def charge_for_peaks(self, price_per_kw: float, peak_so_far_kw: float) -> None:
        """Pay for what each calendar month's highest import adds to its peak so far."""
        model, months = self._model, self._model.timeline.months()
        rises = model.program.columns(np.full(months[-1] + 1, np.inf))
        so_far_kw = np.where(months == 0, peak_so_far_kw, 0.0)
        model.program.rows([(1, self.bought), (-1, rises[months])], upper=so_far_kw)
        model.cost.append((price_per_kw, rises))

    def powers_kw(self) -> tuple[Floats, Floats]:
        """Import and export, netted: at equal prices the solver may leave both."""
        program = self._model.program
        import_kw, export_kw = program.values(self.bought), program.values(self.sold)
        in_turn = ~self._model.firm & self._pays_to_resell
        both_kw = np.where(in_turn, 0.0, np.minimum(import_kw, export_kw))
        return import_kw - both_kw, export_kw - both_kw
