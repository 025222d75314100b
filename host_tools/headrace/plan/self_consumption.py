"""The yardstick for planning: the same plant on self-consumption, worked out slot by slot.

The store takes any surplus and covers any shortfall, whatever the price. The grid comes next, and
the diesel set last. A pump also keeps a day's draw in its dam, as a float switch would. Every
figure for "no planning" comes from here.
"""

from math import ceil

import msgspec
import numpy as np

from headrace.common.timeline import DAY_S, Floats
from headrace.describe.by_slot.water import kept_for_draw
from headrace.describe.conditions import Conditions
from headrace.describe.site import Site
from headrace.describe.site.diesel import Diesel
from headrace.describe.site.storage import Storage
from headrace.plan.dispatch import Dispatch, Water
from headrace.plan.parts import W_PER_KW, level_gain, most_charge_kw, store_of
from headrace.plan.timers import with_loads, with_loads_apart

_DIESEL_BAND = 0.1  # as on the board, a running set stops this far above the store's floor
_NOISE_KW = 1e-9
_NO_STORE = Storage(kind="battery", capacity_kwh=1.0, charge_kw=0.0, discharge_kw=0.0)


class _Slot(msgspec.Struct):
    """Mean powers, and the share of the slot for which the diesel set runs."""

    charge_kw: float = 0.0
    discharge_kw: float = 0.0
    diesel_kw: float = 0.0
    diesel_share: float = 0.0
    level: float = 0.0
    # Of a dam's water, as shares of its capacity.
    pumped: float = 0.0
    released: float = 0.0
    spilt: float = 0.0
    short: float = 0.0


def self_consumption(site: Site, given: Conditions, start_level: float) -> Dispatch:
    """What the plant would do under `given` with no plan at all."""
    plant = _Plant(site, given.timeline.step_h, start_level)
    days = given.timeline.wall_s() // DAY_S
    store = site.storage or _NO_STORE
    level_per_m3_h = given.timeline.step_h / (store.volume_m3 or 1)
    flows = given.inflow_m3_h * level_per_m3_h, given.draw_m3_h * level_per_m3_h
    series = given.load_kw, given.available_kw, given.import_limit_kw, days, *flows
    slots = [plant.run(*each) for each in zip(*(each.tolist() for each in series), strict=True)]
    charge_kw, discharge_kw, diesel_kw, diesel_share, level, *moved = np.array(
        [msgspec.structs.astuple(each) for each in slots]
    ).T

    demand_kw = given.load_kw + charge_kw - discharge_kw - diesel_kw
    dump_kw, demand_kw = np.maximum(-demand_kw, 0), np.maximum(demand_kw, 0)
    usable_kw = np.minimum(given.available_kw, site.ac_limit_kw + charge_kw - discharge_kw)
    short_kw = np.maximum(demand_kw - usable_kw, 0)
    import_kw = np.minimum(short_kw, given.import_limit_kw)
    export_kw = np.clip(usable_kw - demand_kw, 0, given.export_limit_kw)
    litres_per_hour = np.zeros_like(diesel_kw)
    if site.diesel:
        running_kw = diesel_kw / np.maximum(diesel_share, _NOISE_KW)
        litres_per_hour = diesel_share * site.diesel.litres_per_hour(running_kw)
    running = diesel_share > 0
    return Dispatch(
        conditions=given,
        source_kw=demand_kw - short_kw + export_kw,
        charge_kw=charge_kw,
        discharge_kw=discharge_kw,
        import_kw=import_kw,
        export_kw=export_kw,
        diesel_kw=diesel_kw,
        unserved_kw=np.where(short_kw - import_kw > _NOISE_KW, short_kw - import_kw, 0.0),
        dump_kw=dump_kw,
        level=level,
        fuel_litres=litres_per_hour * given.timeline.step_h,
        diesel_starts=(running & ~np.append(False, running[:-1])).astype(np.float64),
        start_level=plant.start_level,
        water=Water(*(each / level_per_m3_h for each in moved)) if store.is_working_dam else None,
    )


def again_on_self_consumption(
    site: Site,
    dispatch: Dispatch,
    flexible_kw: tuple[Floats, ...],
    start_level: float,
    fine: Conditions | None = None,
) -> Dispatch:
    """The same period, with the flexible loads at these powers; worked out in the `fine` steps."""
    given = with_loads(dispatch.conditions, flexible_kw)
    if fine:
        steps = fine.timeline.slots // given.timeline.slots
        fine = with_loads(fine, tuple(each.repeat(steps) for each in flexible_kw))
        again = _in_slots(self_consumption(site, fine, start_level), given)
    else:
        again = self_consumption(site, given, start_level)
    again = msgspec.structs.replace(
        again, start_peak_kw=dispatch.start_peak_kw, start_totals=dispatch.start_totals
    )
    return with_loads_apart(again, flexible_kw)


def _in_slots(fine: Dispatch, given: Conditions) -> Dispatch:
    by_slot = {
        name: values.reshape(given.timeline.slots, -1)
        for name, values in msgspec.structs.asdict(fine).items()
        if isinstance(values, np.ndarray)
    }
    flows = msgspec.structs.astuple(fine.water) if fine.water else ()
    means = [each.reshape(given.timeline.slots, -1).mean(axis=1) for each in flows]
    return Dispatch(
        conditions=given,
        start_level=fine.start_level,
        water=Water(*means) if means else None,
        level=by_slot.pop("level")[:, -1],
        fuel_litres=by_slot.pop("fuel_litres").sum(axis=1),
        diesel_starts=by_slot.pop("diesel_starts").sum(axis=1),
        **{name: power_kw.mean(axis=1) for name, power_kw in by_slot.items()},
    )


class _Plant:
    """The store and the diesel set, which carry their state from slot to slot."""

    def __init__(self, site: Site, step_h: float, start_level: float) -> None:
        self._store = store = site.storage or _NO_STORE
        self._part = part = store_of(msgspec.structs.replace(site, storage=store))
        self._ac_limit_kw = site.ac_limit_kw
        self._most_discharge_kw = store.discharge_kw  # in this slot
        self._diesel, self._step_h = site.diesel, step_h
        self._grid_may_charge = bool(site.grid and site.grid.may_charge)
        self._level = self.start_level = start_level if site.storage else 0.0
        self._for_draw = kept_for_draw(site)
        self._floor = min(part.floor_level + self._for_draw, max(part.floor_level, part.max_level))
        may_charge = site.diesel and site.diesel.may_charge
        self._diesel_may_pump = bool(self._for_draw and may_charge and not site.grid)
        self._pump_kw = self._turbine_kw = 1.0  # while they run, in this slot
        self._everyday_kw = store.discharge_kw - part.reserve_w / W_PER_KW
        self._slots_run = 0  # by the diesel set, since it started
        self._rested_h = np.inf
        self._day = self._starts_today = 0

    def run(
        self,
        load_kw: float,
        available_kw: float,
        import_limit_kw: float,
        day: int,
        inflow: float,
        draw: float,
    ) -> _Slot:
        """The `inflow` and the `draw` are shares of the store's capacity."""
        store = self._store
        if day != self._day:
            self._day, self._starts_today = day, 0
        self._level *= self._part.kept_share(self._step_h)
        top = max(self._level, store.max_level)
        self._level += inflow - draw
        clipped_kw = max(available_kw - self._ac_limit_kw, 0.0)
        self._most_discharge_kw = max(min(store.discharge_kw, self._ac_limit_kw - available_kw), 0)
        net_kw = load_kw - (available_kw - clipped_kw)
        beyond_grid_kw = net_kw - import_limit_kw
        if store.turbine_curve:
            self._turbine_kw = min(max(net_kw, store.discharge_min_kw), store.discharge_kw)
        if self._diesel and self._diesel_is_wanted(self._diesel, beyond_grid_kw):
            slot = self._with_diesel(self._diesel, net_kw, beyond_grid_kw, available_kw)
        elif net_kw < 0 or clipped_kw:
            surplus_kw = max(-net_kw, 0.0) + clipped_kw
            slot = self._with_surplus(surplus_kw, import_limit_kw * self._grid_may_charge)
        else:
            everyday_kw = min(net_kw, self._everyday_kw, self._held_kw(self._floor))
            needed_kw = min(beyond_grid_kw, store.discharge_kw, self._held_kw(store.min_level))
            everyday_kw *= net_kw >= store.discharge_min_kw
            slot = _Slot(discharge_kw=max(everyday_kw, needed_kw, 0.0))
        if self._for_draw and not (slot.discharge_kw or slot.diesel_share):
            supply_kw = (
                -beyond_grid_kw if self._grid_may_charge else min(available_kw, -beyond_grid_kw)
            )
            self._pump_for_the_draw(slot, supply_kw)
        slot.discharge_kw = min(slot.discharge_kw, self._most_discharge_kw)
        slot.charge_kw = min(slot.charge_kw, available_kw + self._ac_limit_kw)
        self._move_level(slot, top)
        self._slots_run = self._slots_run + 1 if slot.diesel_share else 0
        self._starts_today += self._slots_run == 1
        self._rested_h = 0.0 if slot.diesel_share else self._rested_h + self._step_h
        return slot

    def _move_level(self, slot: _Slot, top: float) -> None:
        part, step_h = self._part, self._step_h
        slot.pumped = slot.charge_kw / self._pump_kw * level_gain(part, self._pump_kw, 0, step_h)
        slot.released = slot.discharge_kw * self._released_per_kw()
        self._level += slot.pumped - slot.released
        if self._store.has_flows:
            slot.spilt, slot.short = max(self._level - top, 0.0), max(-self._level, 0.0)
            self._level += slot.short - slot.spilt
        slot.level = self._level

    def _pump_for_the_draw(self, slot: _Slot, supply_kw: float) -> None:
        """Flat out up to the floor, unless the surplus gets it there."""
        gain = level_gain(self._part, self._pump_kw, 0, self._step_h) / self._pump_kw
        if self._level + slot.charge_kw * gain < self._floor:
            slot.charge_kw = self._chargeable_kw(supply_kw, self._floor) or slot.charge_kw

    def _with_surplus(self, surplus_kw: float, buyable_kw: float) -> _Slot:
        """A pump that cannot run so low buys the rest, up to the level of the surplus's share."""
        least_kw, full = self._store.charge_min_kw, self._store.max_level
        if surplus_kw < least_kw <= surplus_kw + buyable_kw:
            return _Slot(charge_kw=self._chargeable_kw(least_kw, min(surplus_kw / least_kw, full)))
        return _Slot(charge_kw=self._chargeable_kw(surplus_kw, full))

    def _diesel_is_wanted(self, diesel: Diesel, short_kw: float) -> bool:
        if 0 < self._slots_run < ceil(diesel.min_run_minutes / 60 / self._step_h):
            return True
        resting = 60 * (self._rested_h + self._step_h) <= diesel.min_rest_minutes
        out_of_starts = self._starts_today >= (diesel.max_starts_per_day or np.inf)
        if not self._slots_run and (resting or out_of_starts):
            return False
        floor = self._floor + _DIESEL_BAND * (self._slots_run > 0)
        if self._diesel_may_pump and self._level < self._part.floor_level:
            return True
        return short_kw > min(self._most_discharge_kw, self._held_kw(floor)) + _NOISE_KW

    def _with_diesel(
        self, diesel: Diesel, net_kw: float, short_kw: float, available_kw: float
    ) -> _Slot:
        """The store carries the first part of the slot, if it can, and the set the rest."""
        store, first_kw, share = self._store, 0.0, 1.0
        if not self._slots_run and 0 < short_kw <= self._most_discharge_kw:
            first_kw = self._held_kw(self._floor)
            share -= first_kw / short_kw
        is_low = self._diesel_may_pump and self._level < self._floor
        set_kw = min(max(short_kw + store.charge_kw * is_low, diesel.min_kw), diesel.rated_kw)
        spare_kw = set_kw - net_kw if diesel.may_charge else min(set_kw - net_kw, available_kw)
        helping_kw = share * min(max(short_kw - set_kw, 0.0), store.discharge_kw)
        return _Slot(
            charge_kw=share * self._chargeable_kw(spare_kw, store.max_level),
            discharge_kw=min(first_kw + helping_kw, self._held_kw(store.min_level)),
            diesel_kw=share * set_kw,
            diesel_share=share * (set_kw > 0),
        )

    def _chargeable_kw(self, spare_kw: float, top: float) -> float:
        store = self._store
        if spare_kw < store.charge_min_kw:
            return 0.0
        if store.pump_curve:
            self._pump_kw = min(spare_kw, store.charge_kw)
        filling_kw = most_charge_kw(self._part, self._level, top, self._step_h, self._pump_kw)
        return min(spare_kw, filling_kw)

    def _held_kw(self, floor: float) -> float:
        """The mean power that would bring the store down to `floor` in one slot."""
        return max(self._level - floor, 0.0) / self._released_per_kw()

    def _released_per_kw(self) -> float:
        return -level_gain(self._part, 0, self._turbine_kw, self._step_h) / self._turbine_kw
