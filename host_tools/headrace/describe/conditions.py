"""What the world hands the plant, slot by slot, and the state that the plant starts in."""

import msgspec

from headrace.common.timeline import Floats, Timeline


class Conditions(msgspec.Struct, frozen=True):
    """One value a slot. Both limits are 0 off grid and in an outage, and infinite where unset."""

    timeline: Timeline
    load_kw: Floats
    available_kw: Floats  # all sources, before curtailment
    buy_price: Floats
    sell_price: Floats
    import_limit_kw: Floats
    export_limit_kw: Floats

    def part(self, first: int, slots: int) -> "Conditions":
        """`slots` slots from slot `first`."""
        arrays = msgspec.structs.astuple(self)[1:]
        return Conditions(
            self.timeline.part(first, slots), *(each[first : first + slots] for each in arrays)
        )


class MachineState(msgspec.Struct, frozen=True):
    """Whether a machine runs, for how long it has run or rested, and its starts today."""

    running: bool = False
    since_s: int = 10**9
    starts_today: int = 0


class FlexibleState(MachineState, frozen=True):
    had_kwh: float | None = None  # today; None where nobody has counted
    barred_s: int = 0  # for so long, its owner has told it to skip, or to run outside the plan


class PlantState(msgspec.Struct, frozen=True):
    """Where a plan begins. `level` is a fraction of capacity."""

    level: float
    charge: MachineState = MachineState()
    discharge: MachineState = MachineState()
    diesel: MachineState = MachineState()
    flexible: tuple[FlexibleState, ...] = ()  # in the site file's order; empty if unknown
    peak_kw: float | None = None  # this month's so far; None for the site file's
    free_peak_kw: float | None = None  # up to this, a plan imports freely; None for the peak so far

    def of_flexible(self, number: int) -> FlexibleState:
        return self.flexible[number] if self.flexible else FlexibleState()
