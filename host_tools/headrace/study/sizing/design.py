"""One choice of sizes: what it costs over its life, and how it runs."""

import msgspec
import numpy as np

from headrace.describe.conditions import PlantState
from headrace.plan.accounts import cost, fixed_cost, flexible_short_kwh
from headrace.plan.dispatch import Dispatch
from headrace.plan.savings import served_baseline_cost, unserved_kwh
from headrace.plan.water import short_m3
from headrace.study.sizing.money import annuity_factor, renewal_per_year
from headrace.study.sizing.study import Study, Units

Totals = dict[str, float]  # of a period, so that periods can be added and scaled

_HOURS = "hours of the "
_NOISE_KWH = 1e-3
_NOISE_MONEY = 1e-3


class Design(msgspec.Struct, frozen=True):
    """Costs are in the site's currency. All but the capital and net present costs are a year's."""

    units: dict[str, int]
    capital_cost: float
    operating_cost: float  # upkeep, energy, fuel, and replacements less salvage
    net_present_cost: float
    cost_of_energy: float | None  # for each kWh served
    energy_cost: float  # the part of the operating cost that a plan reports, and the fixed charges
    payback_years: float | None  # against the site as it stands; None if never
    served_kwh: float
    unserved_kwh: float
    excess_kwh: float
    fuel_litres: float
    autonomy_hours: float  # how long a full store carries the mean load
    machine_hours: dict[str, float]
    saving: float | None = None  # on energy, against the grid or the diesel alone
    water_short_m3: float = 0.0  # of a dam's draw; the energy to lift it is among the unserved

    @property
    def unserved_share(self) -> float:
        return self.unserved_kwh / (self.unserved_kwh + self.served_kwh)


def totals_of(study: Study, units: Units, period: Dispatch) -> Totals:
    """The baseline's diesel set is the site file's own, so that it is the same for every design."""
    site, given = study.sized(units), period.conditions
    step_h = given.timeline.step_h
    fixed = fixed_cost(site, given.timeline)
    lacking_m3 = short_m3(period) if site.storage else float(given.draw_m3_h.sum() * step_h)
    unserved = unserved_kwh(period) + flexible_short_kwh(site, period, PlantState(0))
    return {
        "energy_cost": cost(site, period) + fixed,
        "baseline_cost": (served_baseline_cost(study.site, period) or 0.0) + fixed,
        "unserved_kwh": unserved + lacking_m3 * study.lift_kwh_per_m3,
        "water_short_m3": lacking_m3,
        "excess_kwh": float(
            (given.available_kw - period.source_kw + period.dump_kw).sum() * step_h
        ),
        "fuel_litres": float(period.fuel_litres.sum()),
        **{
            # A mean below a machine's minimum stands for part of the slot at that minimum.
            _HOURS + each.name: float(np.minimum(kw / max(each.min_kw, 1e-9), 1).sum() * step_h)
            for each, _, kw in period.machines(site, PlantState(0))
        },
    }


def design_of(study: Study, units: Units, year: Totals) -> Design:
    site, economics = study.sized(units), study.economics
    demand_kw, step_h = study.demand_kw(units), study.conditions.timeline.step_h
    bought = list(zip(economics.part, units, strict=True))
    capital = sum(count * part.capital for part, count in bought)
    owning = sum(
        n * (part.upkeep_per_year + renewal_per_year(economics, part)) for part, n in bought
    )
    operating = owning + year["energy_cost"]
    net_present = capital + operating * annuity_factor(economics)
    unserved = max(year["unserved_kwh"], 0.0)
    served_kwh = max(float(demand_kw.sum() * step_h) - unserved, 0.0)
    has_baseline = bool(study.site.grid or study.site.diesel)
    usable_kwh = 0.0
    if store := site.storage:
        usable_kwh = (store.max_level - store.min_level) * store.capacity_kwh
        usable_kwh *= (
            store.discharge_efficiency if store.discharge_kw else 1 / store.charge_efficiency
        )
    per_year = net_present / annuity_factor(economics)
    design = Design(
        units={part.name: count for part, count in bought},
        capital_cost=capital,
        operating_cost=operating,
        net_present_cost=net_present,
        cost_of_energy=per_year / served_kwh if served_kwh > _NOISE_KWH else None,
        energy_cost=year["energy_cost"],
        payback_years=None,
        served_kwh=served_kwh,
        unserved_kwh=unserved,
        excess_kwh=max(year["excess_kwh"], 0.0),
        fuel_litres=max(year["fuel_litres"], 0.0),
        autonomy_hours=usable_kwh / float(demand_kw.mean()),
        machine_hours={
            name.removeprefix(_HOURS): max(hours, 0.0)
            for name, hours in year.items()
            if name.startswith(_HOURS)
        },
        water_short_m3=max(year.get("water_short_m3", 0.0), 0.0),
        saving=year["baseline_cost"] - year["energy_cost"] if has_baseline else None,
    )
    return credited(design, None)


def credited(design: Design, standing: Design | None) -> Design:
    """With its payback from what it adds to the `standing` plant, or else to no plant at all."""
    if design.saving is None:
        return design
    gain = _yearly_gain(design) - (_yearly_gain(standing) if standing else 0.0)
    payback_years = design.capital_cost / gain if gain > _NOISE_MONEY else None
    return msgspec.structs.replace(design, payback_years=payback_years)


def _yearly_gain(design: Design) -> float:
    """Its saving on energy, less its upkeep and replacements."""
    return (design.saving or 0.0) - (design.operating_cost - design.energy_cost)
