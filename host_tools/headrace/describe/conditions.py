"""What the world hands the plant, slot by slot, and the state that the plant starts in."""

from itertools import zip_longest

import msgspec
import numpy as np
from msgspec.structs import force_setattr
from numpy.typing import NDArray

from headrace.common.timeline import Floats, Ints, Timeline


class Conditions(msgspec.Struct, frozen=True):
    """One value a slot. Both limits are 0 off grid and in an outage, and infinite where unset."""

    timeline: Timeline
    load_kw: Floats
    available_kw: Floats  # all sources, before curtailment
    buy_price: Floats
    sell_price: Floats
    import_limit_kw: Floats
    export_limit_kw: Floats
    # Left out, all slots are in one period of the cap on export credit, and count towards the peak.
    cap_period: Ints = msgspec.field(default_factory=lambda: np.zeros(0, np.int64))
    in_demand_hours: NDArray[np.bool_] = msgspec.field(default_factory=lambda: np.ones(0, np.bool_))
    # Of a dam. Left out, there is none.
    inflow_m3_h: Floats = msgspec.field(default_factory=lambda: np.zeros(0))
    draw_m3_h: Floats = msgspec.field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        for name in ("inflow_m3_h", "draw_m3_h"):
            if not len(getattr(self, name)):
                force_setattr(self, name, np.zeros(len(self.load_kw)))
        if not len(self.cap_period):
            force_setattr(self, "cap_period", np.zeros(len(self.load_kw), np.int64))
        if not len(self.in_demand_hours):
            force_setattr(self, "in_demand_hours", np.ones(len(self.load_kw), np.bool_))

    def part(self, first: int, slots: int) -> "Conditions":
        """`slots` slots from slot `first`."""
        arrays = msgspec.structs.astuple(self)[1:]
        return Conditions(
            self.timeline.part(first, slots), *(each[first : first + slots] for each in arrays)
        )


class MonthTotals(msgspec.Struct, frozen=True):
    """Of a part of a calendar month."""

    bought_kwh: float = 0.0
    balances_kwh: tuple[float, ...] = ()  # bought less sold, in each period of the cap

    @classmethod
    def of(cls, cap_period: Ints, import_kwh: Floats, export_kwh: Floats) -> "MonthTotals":
        balances_kwh = np.bincount(cap_period, import_kwh - export_kwh)
        return cls(float(import_kwh.sum()), tuple(balances_kwh.tolist()))

    @classmethod
    def of_wh(cls, bought_wh: int, balances_wh: list[int]) -> "MonthTotals":
        """As a board meters them."""
        return cls(bought_wh / 1000, tuple(each / 1000 for each in balances_wh))

    def balance_kwh(self, period: int) -> float:
        return self.balances_kwh[period] if period < len(self.balances_kwh) else 0.0

    def least_sold_kwh(self, period: int) -> float:
        """The totals tell all that was sold only where there is a single period."""
        is_single = len(self.balances_kwh) == 1 and not period
        return max(self.bought_kwh * is_single - self.balance_kwh(period), 0.0)

    def __add__(self, other: "MonthTotals") -> "MonthTotals":
        pairs = zip_longest(self.balances_kwh, other.balances_kwh, fillvalue=0.0)
        return MonthTotals(self.bought_kwh + other.bought_kwh, tuple(map(sum, pairs)))


class MachineState(msgspec.Struct, frozen=True):
    """Whether a machine runs, for how long it has run or rested, and its starts today."""

    running: bool = False
    since_s: int = 10**9
    starts_today: int = 0


class FlexibleState(MachineState, frozen=True):
    had_kwh: float | None = None  # towards its present window; None where nobody has counted
    barred_s: int = 0  # for so long, its owner has told it to skip, or to run outside the plan
    counted_until_unix_s: int | None = None  # when the next window's count begins, if it is known
    once_kwh: float = 0.0  # what is left of a need for once
    once_by_unix_s: int = 0  # its deadline, which may have passed

    def had_by(self, unix_s: int) -> float | None:
        """None if another window's count has begun by then."""
        is_outdated = self.counted_until_unix_s is not None and unix_s >= self.counted_until_unix_s
        return None if is_outdated else self.had_kwh


class PlantState(msgspec.Struct, frozen=True):
    """Where a plan begins. `level` is a fraction of capacity."""

    level: float
    charge: MachineState = MachineState()
    discharge: MachineState = MachineState()
    diesel: MachineState = MachineState()
    flexible: tuple[FlexibleState, ...] = ()  # in the site file's order; empty if unknown
    peak_kw: float | None = None  # this month's so far; None for the site file's
    free_peak_kw: float | None = None  # up to this, a plan imports freely; None for the peak so far
    totals: MonthTotals | None = None  # this month's so far; None for the site file's
    rest_of_month: MonthTotals = MonthTotals()  # what is expected after the plan, in its last month

    def of_flexible(self, number: int) -> FlexibleState:
        return self.flexible[number] if self.flexible else FlexibleState()
