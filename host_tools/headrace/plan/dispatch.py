"""What each machine does in each slot: a plan's intent, or a run's true slot means."""

from collections.abc import Sequence

import msgspec
import numpy as np

from headrace.common.timeline import DAY_S, Floats, Ints
from headrace.describe.conditions import (
    Conditions,
    FlexibleState,
    MachineState,
    MonthTotals,
    PlantState,
)
from headrace.describe.site import Site
from headrace.describe.site.flexible import Flexible
from headrace.describe.site.machine import Machine
from headrace.plan.needs import counted_after


class Water(msgspec.Struct, frozen=True):
    """A dam's mean flows, one value a slot. Its inflow and its draw are among the conditions."""

    pumped_m3_h: Floats
    released_m3_h: Floats  # through the turbine
    spilt_m3_h: Floats
    short_m3_h: Floats  # the part of the draw that found the dam empty

    def part(self, first: int, slots: int) -> "Water":
        return Water(*(each[first : first + slots] for each in msgspec.structs.astuple(self)))


class Dispatch(msgspec.Struct, frozen=True):
    """Mean powers at the bus, one value a slot, under `conditions`.

    source + discharge + import + diesel + unserved = load + flexible + charge + export + dump
    """

    conditions: Conditions
    source_kw: Floats  # used, after curtailment
    charge_kw: Floats
    discharge_kw: Floats
    import_kw: Floats
    export_kw: Floats
    diesel_kw: Floats
    unserved_kw: Floats
    dump_kw: Floats  # diesel power burnt because the set cannot run lower
    level: Floats  # fraction of capacity at the slot's end
    fuel_litres: Floats
    diesel_starts: Floats
    start_level: float
    flexible: tuple[Floats, ...] = ()  # each flexible load's power in kW, in the site file's order
    start_peak_kw: float = 0.0  # the highest import of the first month, before the first slot
    start_totals: MonthTotals = MonthTotals()  # likewise
    water: Water | None = None  # of a working dam, where it does not follow from the powers

    @property
    def flexible_kw(self) -> Floats:
        """All flexible loads together."""
        return sum(self.flexible, np.zeros(len(self.level)))

    @property
    def billed_import_kw(self) -> Floats:
        """The import that counts towards the month's peak."""
        return self.import_kw * self.conditions.in_demand_hours

    def power_kw(self, name: str) -> Floats:
        """A field by its name, or a flexible load by its number."""
        return self.flexible[int(name)] if name.isdigit() else getattr(self, name)

    def peak_before_kw(self, slot: int) -> float:
        """The highest import so far in the month of `slot`, which may be the one after the last."""
        months = self.conditions.timeline.part(0, slot + 1).months()
        earlier_kw = self.billed_import_kw[:slot][months[:-1] == months[-1]]
        return float(earlier_kw.max(initial=0.0 if months[-1] else self.start_peak_kw))

    def totals_before(self, slot: int) -> MonthTotals:
        """Likewise the month's totals."""
        months = self.conditions.timeline.part(0, slot + 1).months()
        earlier = np.flatnonzero(months[:-1] == months[-1])
        totals = self.totals_of(earlier)
        return totals if months[-1] else self.start_totals + totals

    def totals_of(self, slots: Ints) -> MonthTotals:
        given = self.conditions
        energies_kwh = (
            kw[slots] * given.timeline.step_h for kw in (self.import_kw, self.export_kw)
        )
        return MonthTotals.of(given.cap_period[slots], *energies_kwh)

    def part(self, first: int, slots: int) -> "Dispatch":
        """`slots` slots from slot `first`."""
        fields = msgspec.structs.asdict(self)
        arrays = {name: each for name, each in fields.items() if isinstance(each, np.ndarray)}
        return Dispatch(
            conditions=self.conditions.part(first, slots),
            start_level=float(self.level[first - 1]) if first else self.start_level,
            flexible=tuple(each[first : first + slots] for each in self.flexible),
            start_peak_kw=self.peak_before_kw(first) if first else self.start_peak_kw,
            start_totals=self.totals_before(first) if first else self.start_totals,
            water=self.water.part(first, slots) if self.water else None,
            **{name: each[first : first + slots] for name, each in arrays.items()},
        )

    def end_state(self, start: PlantState, loads: Sequence[Flexible] = ()) -> PlantState:
        """The level, and each machine's run or rest, after the last slot.

        What the flexible loads have had is counted only if the site's `loads` are given.
        """
        timeline = self.conditions.timeline
        days = timeline.part(0, timeline.slots + 1).wall_s() // DAY_S

        def after(before: MachineState, power_kw: Floats) -> MachineState:
            running = np.append(before.running, power_kw > 0)
            changes = np.flatnonzero(running[1:] != running[:-1])
            since_s = (timeline.slots - changes.max(initial=0)) * timeline.step_s
            starts = running[changes + 1] & (days[changes] == days[-1])
            return MachineState(
                bool(running[-1]),
                int(since_s + (0 if changes.size else before.since_s)),
                int(starts.sum() + before.starts_today * (days[0] == days[-1])),
            )

        def load_after(number: int, power_kw: Floats) -> FlexibleState:
            before = start.of_flexible(number)
            counted = FlexibleState()
            if loads:
                counted = counted_after(loads[number], timeline, before, power_kw)
            return msgspec.structs.replace(
                counted, **msgspec.structs.asdict(after(before, power_kw))
            )

        return PlantState(
            float(self.level[-1]),
            after(start.charge, self.charge_kw),
            after(start.discharge, self.discharge_kw),
            after(start.diesel, self.diesel_kw),
            tuple(load_after(n, kw) for n, kw in enumerate(self.flexible)),
            self.peak_before_kw(timeline.slots),
            start.free_peak_kw,
            self.totals_before(timeline.slots),
        )

    def machines(self, site: Site, start: PlantState) -> list[tuple[Machine, MachineState, Floats]]:
        """Each machine that the site has, with its state at the start and its power in kW."""
        found: list[tuple[Machine, MachineState, Floats]] = []
        if site.storage:
            found.append((site.storage.charge, start.charge, self.charge_kw))
            found.append((site.storage.discharge, start.discharge, self.discharge_kw))
        if site.diesel:
            found.append((site.diesel.machine, start.diesel, self.diesel_kw))
        for number, power_kw in enumerate(self.flexible):
            found.append((site.flexible[number].machine, start.of_flexible(number), power_kw))
        return found


def start_peak_kw(site: Site, start: PlantState) -> float:
    """The month's peak of import so far: the board's, or else the site file's."""
    if start.peak_kw is not None:
        return start.peak_kw
    return site.grid.peak_so_far_kw if site.grid else 0.0


def start_totals(site: Site, start: PlantState) -> MonthTotals:
    """Likewise its totals. The site file's do not say in which periods they fell."""
    if start.totals is not None or not (grid := site.grid):
        return start.totals or MonthTotals()
    balance_kwh = grid.bought_so_far_kwh - grid.sold_so_far_kwh
    by_month = grid.terms.export_credit_cap == "month"
    return MonthTotals(grid.bought_so_far_kwh, (balance_kwh,) * by_month)
