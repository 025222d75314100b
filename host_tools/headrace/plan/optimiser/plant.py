"""The whole plant as one program: its components, joined at the bus."""

import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import Floats
from headrace.describe.conditions import Conditions, PlantState
from headrace.describe.site import Site
from headrace.describe.site.grid import Grid
from headrace.plan.accounts import starts
from headrace.plan.dispatch import Dispatch, start_peak_kw, start_totals
from headrace.plan.needs import may_run
from headrace.plan.optimiser.diesel import DieselPart
from headrace.plan.optimiser.flexible import add_flexible
from headrace.plan.optimiser.grid import GridPart
from headrace.plan.optimiser.model import Demand, Model
from headrace.plan.optimiser.month import MonthPart
from headrace.plan.optimiser.program import Terms
from headrace.plan.optimiser.store import StorePart
from headrace.plan.parts import parts_of

_NOISE_KW = 1e-6


class PlantModel(Model):
    def __init__(
        self,
        site: Site,
        conditions: Conditions,
        start: PlantState,
        final_level: float | None,
        *,
        elastic: bool,
        switched: NDArray[np.bool_],
        firm_slots: int,
    ) -> None:
        flexible_kw = sum(
            np.where(
                may_run(load, conditions.timeline, start.of_flexible(number)), load.power_kw, 0.0
            )
            for number, load in enumerate(site.flexible)
        )
        super().__init__(
            parts_of(site, conditions, flexible_kw),
            conditions,
            elastic=elastic,
            firm_slots=firm_slots,
        )
        self._site, self._start = site, start
        self._source = self.add_flow(self.parts.source, 1)
        self._unserved = self.shortfall(Demand.SERVE_LOAD, conditions.load_kw)
        self.supply.append((1, self._unserved))
        # Sooner is better: energy stored now is there whatever the forecast does.
        self.waste.append((-np.linspace(2, 1, self.timeline.slots), self._source))

        self._flexible = [
            add_flexible(self, number, load, start.of_flexible(number))
            for number, load in enumerate(site.flexible)
        ]
        self.store = StorePart(self, site.storage, start, switched) if site.storage else None
        self._charge = self.store.charge if self.store else self.absent
        self._discharge = self.store.discharge if self.store else self.absent
        if self.store and site.reserve:
            self.store.keep_reserve()
        if self.store and final_level is not None:
            self.store.reach(final_level)

        self.diesel = DieselPart(self, site.diesel, start.diesel) if site.diesel else None
        self.month: MonthPart | None = None
        self._grid = self._add_grid(site.grid, switched) if site.grid else None
        self.add_joint_limits()
        self.program.rows(self.supply, conditions.load_kw, conditions.load_kw)
        self._tighten()

    def _add_grid(self, grid: Grid, switched: NDArray[np.bool_]) -> GridPart:
        site, start, terms = self._site, self._start, grid.terms
        own = [self._discharge, self.diesel.power if self.diesel else self.absent, self._unserved]
        part = GridPart(self, self._charge, own, switched, capped=terms.is_capped)
        if grid.demand_price_per_kw:
            free_kw = start.free_peak_kw or start_peak_kw(site, start)
            part.charge_for_peaks(grid.demand_price_per_kw, free_kw)
        if self.store and not grid.store_may_sell:
            part.bar_sales_beside(self._discharge)
        if terms.go_by_the_month:
            totals = start_totals(site, start), start.rest_of_month
            self.month = MonthPart(self, terms, part.bought, part.sold, *totals)
        return part

    def keep_off(self, idle: list[NDArray[np.bool_]]) -> None:
        """For each flexible load, the slots in which it may not run."""
        for columns, slots in zip(self._flexible, idle, strict=False):
            self.program.pin(columns[slots], 0)

    def unswitched_faults(self) -> NDArray[np.bool_]:
        """The firm slots in which the solution does what only a binary can forbid."""
        faults = [each.unswitched_faults() for each in (self.store, self._grid) if each]
        return np.asarray(np.any([np.zeros_like(self.firm), *faults], axis=0))

    def _tighten(self) -> None:
        grid, diesel, absent = self._grid, self.diesel, self.absent
        paid: Terms = [(1, grid.bought if grid else absent), (1, self._unserved)]
        if diesel:
            diesel.run_unless([*paid, (1, self._discharge)])
        if self.store:
            paid.append((1, diesel.power if diesel else absent))
            surplus: Terms = [
                (1, grid.sold if grid else absent),
                (1, diesel.dump if diesel else absent),
                *self.flexible,
            ]
            self.store.balance_while_running(self._source, paid, surplus)

    def dispatch(self) -> Dispatch:
        """The last solution, with the true fuel curve's litres."""
        site, values, nothing = self._site, self.program.values, self.each_slot(0)
        import_kw, export_kw = self._grid.powers_kw() if self._grid else (nothing, nothing)
        diesel_kw = _clean(values(self.diesel.power)) if self.diesel else nothing
        litres_per_hour = self.diesel.litres_per_hour(diesel_kw) if self.diesel else nothing
        level = nothing
        if self.store and site.storage:
            level = np.maximum(values(self.store.energy) / site.storage.capacity_kwh, 0.0)
        return Dispatch(
            conditions=self.given,
            source_kw=np.minimum(_clean(values(self._source)), self.given.available_kw),
            charge_kw=_clean(values(self._charge)),
            discharge_kw=_clean(values(self._discharge)),
            import_kw=_clean(import_kw),
            export_kw=_clean(export_kw),
            diesel_kw=diesel_kw,
            unserved_kw=_clean(values(self._unserved)),
            dump_kw=_clean(values(self.diesel.dump)) if self.diesel else nothing,
            level=level,
            fuel_litres=litres_per_hour * self.timeline.step_h,
            diesel_starts=starts(diesel_kw > 0, self._start.diesel.running).astype(np.float64),
            start_level=self._start.level if self.store else 0.0,
            flexible=tuple(_clean(values(each)) for each in self._flexible),
            start_peak_kw=start_peak_kw(site, self._start),
            start_totals=start_totals(site, self._start),
            water=self.store.water.water() if self.store and self.store.water else None,
        )


def _clean(power_kw: Floats) -> Floats:
    return np.where(power_kw > _NOISE_KW, power_kw, 0.0)
