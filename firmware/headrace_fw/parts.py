"""What each part of a plant can do in a slot, and what that costs. This is the only statement.

The optimiser, the sweep, the rule curves, the board's own planner and the bill are derived from it.
The audit, the simulated plant and the referee are not, so that they can check it.

On the laptop the fields of `slot` are arrays, with a value for each slot. Powers are in watts at
the bus, so an hour's cost is watts times the unit of the slot's prices.
"""

from headrace_fw.arrays import np
from headrace_fw.limits import WH_PER_LITRE_MM, Limits, Rating
from headrace_fw.signals import FULL_BP, NO_LIMIT_W
from headrace_fw.slot import Slot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Flow:
    """A power that a part gives to the bus or takes from it: none, or `least_w` to `most_w`."""

    def __init__(self, most_w: "Any", price: "Any" = 0, least_w: int = 0) -> None:
        self.most_w = most_w
        self.least_w = least_w
        self.price = price


class JointLimit:
    """Together, the `capped` flows are at most `most_w`, plus a share of each of `raised_by`."""

    def __init__(
        self, capped: list[Flow], most_w: "Any", raised_by: "list[tuple[Any, Flow]]"
    ) -> None:
        self.capped = capped
        self.most_w = most_w
        self.raised_by = raised_by


class StoreFlow(Flow):
    """A pump or a turbine, or a battery in one direction."""

    def __init__(self, rating: Rating, price: "Any", share: float, wh_per_litre: float) -> None:
        """Without a curve, each of its watts moves `share` of a watt in the store."""
        super().__init__(rating.rated_w, price, rating.min_w)
        self.rated_w = rating.rated_w
        self._share = share
        flows_w = [each * wh_per_litre for each in rating.curve[1::2]]
        self.curve = list(zip(rating.curve[::2], flows_w))

    def stored_w(self, power_w: "Any") -> "Any":
        """A mean power below the curve's first row is a part of the time at that row."""
        if not self.curve:
            return power_w * self._share
        stored_w, low_w, low_stored_w = 0, 0, 0.0
        for high_w, high_stored_w in self.curve:
            along = np.minimum(np.maximum((power_w - low_w) / (high_w - low_w), 0), 1)
            stored_w = stored_w + along * (high_stored_w - low_stored_w)
            low_w, low_stored_w = high_w, high_stored_w
        return stored_w


class Store:
    """Each hour it loses `loss_per_hour` of its energy, and gains `gain_w` watt-hours.

    A dam also gains its inflow and loses its draw, whatever the machines do.
    """

    def __init__(self, limits: Limits, slot: Slot) -> None:
        self.stored_share = limits.charge_efficiency_bp / FULL_BP  # of the charging power, at best
        self.given_share = limits.discharge_efficiency_bp / FULL_BP  # of what it draws, at best
        self.wh_per_litre = wh_per_litre = limits.head_mm * WH_PER_LITRE_MM
        self.charge = StoreFlow(limits.charge, 0, self.stored_share, wh_per_litre)
        self.discharge = StoreFlow(limits.discharge, slot.wear, 1 / self.given_share, wh_per_litre)
        self.capacity_wh = limits.capacity_wh
        self.loss_per_hour = limits.leak_w / (limits.capacity_wh or 1)
        self.min_level = limits.min_level_bp / FULL_BP
        self.max_level = limits.max_level_bp / FULL_BP
        # The reserve is spent only on load that nothing else can carry.
        self.floor_level = (limits.min_level_bp + limits.reserve_bp) / FULL_BP
        self.reserve_w = limits.reserve_w

    def gain_w(self, charge_w: "Any", discharge_w: "Any") -> "Any":
        return self.charge.stored_w(charge_w) - self.discharge.stored_w(discharge_w)

    def kept_share(self, hours: float) -> float:
        """What its leak leaves of the stored energy."""
        return float((1 - self.loss_per_hour) ** hours)


class Diesel(Flow):
    """While it runs, an hour also costs `idle_cost`, and `square_price` times its power squared."""

    def __init__(self, limits: Limits, slot: Slot) -> None:
        self.rated_w = rated_w = limits.diesel.rated_w
        super().__init__(rated_w, slot.fuel_linear, limits.diesel.min_w)
        self.idle_cost = slot.fuel_idle * rated_w
        self.square_price = slot.fuel_square / (rated_w or 1)

    def running_cost(self, power_w: "Any") -> "Any":
        return (power_w * self.square_price + self.price) * power_w + self.idle_cost


class Parts:
    """source + discharge + bought + diesel = load + flexible + charge + sold.

    The store never charges and discharges at once, and the grid never buys and sells at once.
    """

    def __init__(self, limits: Limits, slot: Slot, load_w: "Any", source_w: "Any") -> None:
        self.load_w = load_w
        self.source = Flow(source_w)  # it is free, and may be turned down
        self.flexible = Flow(slot.flexible_w)
        self.store = Store(limits, slot)
        self.diesel = Diesel(limits, slot)
        self.bought = Flow(slot.import_limit_w, slot.buy)
        self.sold = Flow(slot.export_limit_w, -slot.sell)
        # Where slots are weighed one by one, the month's peak is a price on import above an aim.
        self.peak_aim_w, self.peak_price = slot.peak_aim_w, slot.peak_price
        if limits.demand_intervals:
            self.peak_aim_w = slot.peak_aim_w + slot.peak_is_free * NO_LIMIT_W
        self.joint_limits: list[JointLimit] = []
        self.clipped_share: Any = 0  # of a surplus that is stored whole; that part is free
        self._limit_charging(limits)
        if limits.diesel.rated_w:
            self._limit_diesel(limits)
        if limits.ac_limit_w:
            self._limit_inverter(limits)
        if limits.by_modes:  # a hybrid inverter takes no generator beside the grid
            self.diesel.most_w = self.diesel.most_w * (self.bought.most_w <= 0)
        if not limits.store_sells:
            self._limit_sales()

    def _limit(self, capped: list[Flow], most_w: "Any", *raised_by: "tuple[Any, Flow]") -> None:
        self.joint_limits.append(JointLimit(capped, most_w, list(raised_by)))

    def _limit_charging(self, limits: Limits) -> None:
        """The store is charged only from the supplies that may charge it."""
        supplies = [(1, self.source)]
        barred = False
        for flow, is_there, may_charge in (
            (self.bought, limits.has_grid, limits.grid_may_charge),
            (self.diesel, limits.diesel.rated_w, limits.diesel_may_charge),
        ):
            if may_charge:
                supplies.append((1, flow))
            elif is_there:
                barred = True
                self._limit([flow], self.load_w, (1, self.flexible))
        if barred:
            self._limit([self.store.charge], 0, *supplies)

    def _limit_diesel(self, limits: Limits) -> None:
        """Its power is never sold."""
        if limits.diesel_may_charge:
            self._limit([self.diesel], self.load_w, (1, self.flexible), (1, self.store.charge))
        self._limit([self.sold], 0, (1, self.source), (1, self.store.discharge))

    def _limit_inverter(self, limits: Limits) -> None:
        """The sources and the store share it, so only the store can take sun above its limit."""
        charge, source_w = self.store.charge, self.source.most_w
        share = 1
        if limits.charge_takes_surplus:  # all of it or none, so some could have been sold instead
            taken_w = np.maximum(np.minimum(source_w - self.load_w, charge.most_w), 1)
            clipped_w = np.maximum(source_w - limits.ac_limit_w, 0)
            self.clipped_share = np.minimum(clipped_w / taken_w, 1)
            share = self.clipped_share + (clipped_w <= 0)
        self._limit([self.source, self.store.discharge], limits.ac_limit_w, (share, charge))
        self._limit([charge], limits.ac_limit_w, (1, self.source))

    def _limit_sales(self) -> None:
        """The store covers only a shortfall, and only the sources' surplus is sold."""
        discharge, net_w = self.store.discharge, self.load_w - self.source.most_w
        short_w = np.maximum(net_w + self.flexible.most_w, 0)
        discharge.most_w = np.minimum(short_w, discharge.most_w)
        self.sold.most_w = np.minimum(np.maximum(-net_w, 0), self.sold.most_w)

    def most_w(self, flow: Flow, charge_w: "Any" = 0, discharge_w: "Any" = 0) -> "Any":
        """What the joint limits leave a flow beside the store's powers, if the others allow."""
        most_w = flow.most_w
        for limit in self.joint_limits:
            if flow not in limit.capped:
                continue
            room_w = limit.most_w
            if self.store.discharge in limit.capped:
                room_w = room_w - discharge_w
            for share, other in limit.raised_by:
                if other is self.store.charge:
                    room_w = room_w + charge_w * share
                elif other is self.store.discharge:
                    room_w = room_w + discharge_w * share
                else:
                    room_w = room_w + other.most_w * share
            most_w = np.minimum(room_w, most_w)
        return most_w
