"""The grid: buying and selling, never both in one slot."""

import numpy as np

from headrace.common.timeline import Floats, Ints
from headrace.describe.site import Site
from headrace.plan.optimiser.model import Model
from headrace.plan.optimiser.program import Terms


class GridPart:
    """Where selling pays no more than buying costs, doing both gains nothing: no binary."""

    def __init__(self, model: Model, site: Site, charge: Ints, own_supply: Terms) -> None:
        """`own_supply` is what the store and the diesel give."""
        self._model = model
        program, given, store = model.program, model.given, site.storage
        may_charge = bool(site.grid and site.grid.may_charge)
        charge_kw = store.charge_kw if store and may_charge else 0.0
        sellable_kw = given.available_kw + (
            store.discharge_kw if store and site.store_sells else 0.0
        )
        # An inverter with a profile takes no generator beside the grid.
        diesel_kw = site.diesel.rated_kw if site.diesel and not site.profile else 0.0
        import_kw = np.minimum(given.import_limit_kw, model.most_load_kw + charge_kw)
        surplus_kw = sellable_kw - np.maximum(given.load_kw - diesel_kw, 0.0)
        export_kw = np.clip(surplus_kw, 0.0, given.export_limit_kw)
        self.bought, self.sold = program.columns(import_kw), program.columns(export_kw)
        model.supply += [(1, self.bought), (-1, self.sold)]
        step_h = model.timeline.step_h
        model.cost += [
            (step_h * given.buy_price, self.bought),
            (-step_h * given.sell_price, self.sold),
        ]
        model.waste.append((np.where(given.sell_price <= 0, 2.0, 0.0), self.sold))
        self.charging_supply: Terms = [(1, self.bought)] if may_charge else []

        at = np.flatnonzero((given.sell_price > given.buy_price) & (import_kw * export_kw > 0))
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
        others: Terms = [(-1, columns[at]) for _, columns in own_supply]
        program.rows([(1, sold), (net_kw, buying), *others], upper=net_kw)

    def charge_for_peaks(self, price_per_kw: float, peak_so_far_kw: float) -> None:
        """Pay for what each calendar month's highest import adds to its peak so far."""
        model, months = self._model, self._model.timeline.months()
        rises = model.program.columns(np.full(months[-1] + 1, np.inf))
        so_far_kw = np.where(months == 0, peak_so_far_kw, 0.0)
        model.program.rows([(1, self.bought), (-1, rises[months])], upper=so_far_kw)
        model.cost.append((price_per_kw, rises))

    def sell_only(self, sellable: Terms) -> None:
        """Export at most this."""
        self._model.program.rows([*sellable, (-1, self.sold)], lower=0)

    def powers_kw(self) -> tuple[Floats, Floats]:
        """Import and export, netted: at equal prices the solver may leave both."""
        program, given = self._model.program, self._model.given
        import_kw, export_kw = program.values(self.bought), program.values(self.sold)
        in_turn = ~self._model.firm & (given.sell_price > given.buy_price)
        both_kw = np.where(in_turn, 0.0, np.minimum(import_kw, export_kw))
        return import_kw - both_kw, export_kw - both_kw
