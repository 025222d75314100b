"""The rules for a pump or a turbine that has a curve, on a site whose grid is there.

A machine runs at the power at which its water is cheapest, or earns most, for as long as the level
is short of where water is worth just that. It runs harder only where the extra water pays too.
"""

from headrace_fw import reasons
from headrace_fw.compat import const
from headrace_fw.flow_curve import WHOLE, FlowCurve
from headrace_fw.limits import Limits, Rating
from headrace_fw.rules.request import Request
from headrace_fw.rules.value_curve import ValueCurve
from headrace_fw.schedule import ZONES
from headrace_fw.signals import FULL_BP, NO_LIMIT_W, Command
from headrace_fw.slot import Slot, Zone

_DEAREST = const(400_000)  # no price for a flow counts as more, which keeps it a small integer
_LONGEST_S = const(4000)  # more than any slot
_RUNS_ON_PART = const(24)  # a running machine goes on until its price is so much the wrong way
_ZONE_FIELDS = ("zone_0_bp", "zone_1_bp", "zone_2_bp", "zone_3_bp", "zone_4_bp", "zone_5_bp")


class _Machine:
    """`sign` is 1 for the pump and -1 for the turbine. Set the offer, and then ask `power_w`."""

    def __init__(self, limits: Limits, rating: Rating, share: float, sign: int) -> None:
        self._limits = limits
        self._sign = sign
        self._flows = flows = FlowCurve(limits, rating, share)
        self._step_w = flows.step_w
        self._ms_per_bp = min(limits.capacity_wh * 360 // flows.most_stored_w + 1, 100_000)
        # From the price of a step of power for each part of flow, to that of a stored kWh.
        self._percent = 100 * flows.step_w * WHOLE // flows.most_stored_w
        self.target_bp = 0

        # The offer: the site's own surplus or deficit has one price, and the grid's power another.
        self.own_w = self.own_price = self.grid_price = self.most_w = 0

    def power_w(self, request: Request, curve: ValueCurve, running: bool, least_bp: int) -> int:
        """Goes up from point to point for as long as the level asks for more flow."""
        at_w = at_flow = 0
        while to_w := self._best_after_w(at_w, at_flow):
            to_flow = self._flows.flow(to_w)
            price = self._price(at_w, to_w, to_flow - at_flow)
            if running and not at_w:
                price -= self._sign * abs(price) // _RUNS_ON_PART
            target_bp = max(curve.level_bp(price), least_bp)
            room_bp = self._sign * (target_bp - request.level_bp - request.drift_bp)
            need_s = min(min(max(room_bp, 0), FULL_BP) * self._ms_per_bp // 1000, _LONGEST_S)
            wanted = need_s * WHOLE // max(request.left_s, 1)
            if not at_w:
                self.target_bp = target_bp
                if room_bp <= (0 if running else self._limits.band_bp):
                    return 0
                if wanted < to_flow:
                    return to_w if running or self._cannot_wait(request, to_w) else 0
            elif wanted < to_flow:
                part = max(wanted - at_flow, 0) * WHOLE // (to_flow - at_flow)
                return at_w + (to_w - at_w) // self._step_w * part // WHOLE * self._step_w
            at_w, at_flow = to_w, to_flow
        return at_w

    def _cannot_wait(self, request: Request, power_w: int) -> bool:
        """Otherwise a short run is left until the slot's end, where the next may join it."""
        return power_w <= self.own_w or (self._sign > 0 and request.is_running_dry)

    def _best_after_w(self, at_w: int, at_flow: int) -> int:
        """The higher power whose extra water has the best price, or 0 if there is none."""
        best_w = best_price = 0
        powers_w = self._flows.powers_w
        for number in range(len(powers_w) + 1):
            to_w = min(powers_w[number] if number < len(powers_w) else self.own_w, self.most_w)
            more_flow = self._flows.flow(to_w) - at_flow if to_w >= powers_w[0] else 0
            if more_flow > 0:
                price = self._sign * self._price(at_w, to_w, more_flow)
                if not best_w or price < best_price or (price == best_price and to_w > best_w):
                    best_w, best_price = to_w, price
        return best_w

    def _price(self, at_w: int, to_w: int, more_flow: int) -> int:
        """Of a stored kWh, for the water that the higher of two powers adds."""
        own_w = max(min(to_w, self.own_w) - at_w, 0)
        money = own_w // self._step_w * self.own_price
        money += (to_w - at_w - own_w) // self._step_w * self.grid_price
        price = money // more_flow
        return min(max(price, -_DEAREST), _DEAREST) // 4 * self._percent // 25


class BestPoint:
    def __init__(self, limits: Limits) -> None:
        self._pump = _Machine(limits, limits.charge, limits.charge_efficiency_bp / FULL_BP, 1)
        drawn_share = FULL_BP / limits.discharge_efficiency_bp
        self._turbine = _Machine(limits, limits.discharge, drawn_share, -1)
        self._curve = ValueCurve(limits, ZONES)

    def apply(self, request: Request, slot: Slot, zones: list[Zone], last_command: Command) -> None:
        """Where both directions would pay, the machine that runs goes on."""
        curve = self._curve
        curve.read(slot)
        if not (slot.export_limit_w and request.limits.store_sells):  # that curve has no price
            curve.values[3] = 0
        for number in range(ZONES):
            curve.values[4 + number] = zones[number].zone_value
            curve.levels_bp[4 + number] = getattr(slot, _ZONE_FIELDS[number])
        if last_command.discharge_w:
            discharge_w = self._discharge_w(request, slot, True)
            request.store_w = -discharge_w or self._charge_w(request, slot, False)
        else:
            charge_w = self._charge_w(request, slot, last_command.charge_w > 0)
            request.store_w = charge_w or -self._discharge_w(request, slot, False)

    def _charge_w(self, request: Request, slot: Slot, running: bool) -> int:
        pump, limits = self._pump, request.limits
        pump.own_w = max(-request.mean_net_w, 0)
        pump.own_price = slot.sell if request.available.export_w else 0
        pump.grid_price = slot.buy
        pump.most_w = min(request.available.import_w - request.mean_net_w, request.charge_w)
        if not limits.grid_may_charge:
            pump.most_w = min(pump.most_w, request.source_w)
        power_w = pump.power_w(request, self._curve, running, 0)
        if not power_w:
            return 0
        request.target_bp = min(pump.target_bp, FULL_BP)
        if power_w == pump.own_w:
            power_w = min(max(-request.net_w, limits.charge.min_w), request.charge_w)
        is_own = power_w <= 2 * pump.own_w
        request.reason = reasons.STORE_SURPLUS if is_own else reasons.CHARGE_FROM_GRID
        return power_w

    def _discharge_w(self, request: Request, slot: Slot, running: bool) -> int:
        turbine, limits = self._turbine, request.limits
        rated_w = request.discharge_w - limits.reserve_w
        turbine.own_w = max(request.mean_net_w, 0)
        turbine.own_price = slot.buy - slot.wear
        turbine.grid_price = slot.sell - slot.wear
        sold_w = min(request.available.export_w, NO_LIMIT_W if limits.store_sells else 0)
        turbine.most_w = min(request.mean_net_w + sold_w, rated_w)
        # One that cannot run as low as the deficit may have the sources turned down to make room.
        least_w = limits.discharge.min_w
        may_curtail = limits.has_dump and limits.store_may_sell and not request.available.export_w
        if may_curtail and 0 < turbine.most_w < least_w <= min(
            request.source_w + request.net_w, rated_w
        ):
            turbine.most_w, turbine.grid_price = least_w, -slot.wear
            request.curtails_for_turbine = True
        power_w = turbine.power_w(request, self._curve, running, slot.peak_kept_bp)
        if not power_w:
            return 0
        request.target_bp = turbine.target_bp
        if power_w == turbine.own_w:
            power_w = min(max(request.net_w, limits.discharge.min_w), rated_w)
        is_own = power_w <= 2 * turbine.own_w
        request.reason = reasons.COVER_LOAD if is_own else reasons.SELL_FROM_STORE
        return power_w
