"""One site and one year, under any choice of sizes."""

from datetime import date, datetime, timedelta

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from headrace.common.errors import InputError
from headrace.common.timeline import Floats, Timeline
from headrace.describe import by_slot
from headrace.describe.by_slot.feed_updates import require_records
from headrace.describe.conditions import Conditions
from headrace.describe.site import Site
from headrace.describe.site.diesel import Diesel
from headrace.describe.site.economics import Economics
from headrace.describe.site.storage import Storage
from headrace.describe.sources.curve import Curve
from headrace.forecast.recorded import replay
from headrace.plan.dispatch import Dispatch
from headrace.plan.optimiser.relaxed import estimate
from headrace.plan.timers import with_timers

YEAR_DAYS = 365
_LAST_YEAR = 2057  # a typical-year file claims to go on beyond it

# How many units of each part, in the site file's order.
Units = tuple[int, ...]


class Study(msgspec.Struct, frozen=True):
    site: Site
    economics: Economics
    conditions: Conditions  # with the largest sizes
    unit_source_kw: tuple[Floats, ...]  # one unit of each source
    recorded: NDArray[np.bool_]  # False where a file had no data and was repeated

    @classmethod
    def of(cls, site: Site) -> "Study":
        economics = site.economics
        if economics is None:
            raise InputError(
                f"{site.path}: sizing needs unit costs, and there is no [economics] table. "
                "`headrace init DIR --example sizing` writes a site that shows one."
            )
        first_day = economics.first_day or _first_day(site)
        for number, part in enumerate(economics.part, 1):
            if part.sets == "diesel_kw" and not site.diesel:
                raise InputError(
                    f"{site.path}: economics.part[{number}].sets: needs a [diesel] table, which "
                    "describes a set of the kind to be sized."
                )
        year = Timeline.of_days(first_day, YEAR_DAYS, site.step_s, site.zone)
        require_records(site, year)
        singles = [replace(site, sources=(replace(each, count=1),)) for each in site.sources]
        load_kw = replay(replace(site, sources=()), year)[0]
        if not (load_kw.any() or (site.storage and site.storage.draw_m3_h)):
            raise InputError(f"{site.path}: load.power_kw is 0 all year: there is nothing to size.")
        unit_source_kw = tuple(replay(each, year)[1] for each in singles)
        largest = _sized(site, economics, tuple(part.choices[-1] for part in economics.part))
        available_kw = _available_kw(largest, unit_source_kw, year)
        recorded = np.isfinite(by_slot.load_kw(site, year) + by_slot.available_kw(site, year))
        conditions = by_slot.conditions(largest, year, load_kw, available_kw)
        return cls(site, economics, conditions, unit_source_kw, recorded)

    def sized(self, units: Units) -> Site:
        """The site as it would be built."""
        return _sized(self.site, self.economics, units)

    @property
    def owned(self) -> Units | None:
        """The site as it stands: no part that has a price. None if that has no source or store."""
        units = tuple(0 if part.capital else part.choices[0] for part in self.economics.part)
        site = self.sized(units)
        return units if site.storage or any(each.count for each in site.sources) else None

    def demand_kw(self, units: Units) -> Floats:
        """The load with the flexible loads on timers, and a dam's draw as the power to lift it."""
        load_kw = with_timers(self.sized(units), self.conditions).load_kw
        return load_kw + self.conditions.draw_m3_h * self.lift_kwh_per_m3

    @property
    def lift_kwh_per_m3(self) -> float:
        """With the site file's own pump, so that it is the same for every design."""
        store = self.site.storage
        return store.kwh_per_m3 / store.charge_efficiency if store else 0.0

    def operate(self, units: Units, *, tidy: bool) -> Dispatch:
        """The year at least cost, with perfect foresight."""
        site = self.sized(units)
        available_kw = _available_kw(site, self.unit_source_kw, self.conditions.timeline)
        return estimate(site, replace(self.conditions, available_kw=available_kw), tidy=tidy)


def _first_day(site: Site) -> date:
    span = by_slot.recorded_span(site)
    if span and (end := datetime.fromtimestamp(span[1], site.zone)).year <= _LAST_YEAR:
        return end.date() - timedelta(YEAR_DAYS)
    return date(datetime.now(site.zone).year, 1, 1)


def _available_kw(site: Site, unit_source_kw: tuple[Floats, ...], year: Timeline) -> Floats:
    each_kw = (s.count * unit_kw for s, unit_kw in zip(site.sources, unit_source_kw, strict=True))
    return sum(each_kw, np.zeros(year.slots))


def _sized(site: Site, economics: Economics, units: Units) -> Site:
    sources, diesel = list(site.sources), site.diesel
    sizes: dict[str, float] = {}
    for part, count in zip(economics.part, units, strict=True):
        if part.sets == "source":
            sources[part.source - 1] = replace(sources[part.source - 1], count=count)
        elif part.sets == "diesel_kw" and diesel:
            diesel = _rerated(diesel, count * (part.unit_size or 0.0))
        sizes |= dict.fromkeys(part.store_keys, count * (part.unit_size or 0.0))
    store = _resized(site.storage, sizes) if site.storage else None
    reserve = site.reserve if store else None
    if store and reserve:
        reserve = replace(reserve, power_kw=min(reserve.power_kw, store.discharge_kw))
    return replace(site, sources=tuple(sources), storage=store, diesel=diesel, reserve=reserve)


def _rerated(diesel: Diesel, rated_kw: float) -> Diesel | None:
    """A set of the same kind: at the same share of its rating, it burns the same for each kWh."""
    if not rated_kw:
        return None
    ratio, (square, linear, idle) = rated_kw / diesel.rated_kw, diesel.fuel_curve
    return replace(
        diesel,
        rated_kw=rated_kw,
        min_kw=diesel.min_kw * ratio,
        fuel_curve=(square / ratio, linear, idle * ratio),
        start_cost=diesel.start_cost * ratio,
    )


def _scaled(rows: Curve | None, rated_kw: float | None) -> Curve | None:
    """The curve of a machine of the same kind with this rating, if one is given."""
    if not rows or rated_kw is None:
        return rows
    ratio = rated_kw / rows[-1][0]
    return tuple((kw * ratio, m3_h * ratio) for kw, m3_h in rows) if ratio else None


def _resized(store: Storage, sizes: dict[str, float]) -> Storage | None:
    """Least powers, curves and the volume keep their proportions. What cannot work is none."""
    for key, follower in (
        ("charge_kw", "charge_min_kw"),
        ("discharge_kw", "discharge_min_kw"),
        ("capacity_kwh", "volume_m3"),
    ):
        if key in sizes and getattr(store, follower):
            sizes = sizes | {follower: getattr(store, follower) * sizes[key] / getattr(store, key)}
    store = replace(
        store,
        pump_curve=_scaled(store.pump_curve, sizes.get("charge_kw")),
        turbine_curve=_scaled(store.turbine_curve, sizes.get("discharge_kw")),
        **sizes,
    )
    works = store.has_flows or (store.charge_kw and store.discharge_kw)
    return store if store.capacity_kwh and works else None
