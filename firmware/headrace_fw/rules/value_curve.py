"""From what a stored kWh is worth to the level at which it is worth that."""

from headrace_fw.compat import const
from headrace_fw.limits import Limits
from headrace_fw.signals import FULL_BP
from headrace_fw.slot import Slot

_STEPS = const(64)


class ValueCurve:
    """Each rule curve is a point of it. The caller sets any further points, from number 4 on."""

    def __init__(self, limits: Limits, further_points: int) -> None:
        self._limits = limits
        self.charge_percent = limits.charge_efficiency_bp // 100 or 1
        self.values = [0] * (4 + further_points)
        self.levels_bp = [0] * (4 + further_points)

    def read(self, slot: Slot) -> None:
        values, levels_bp = self.values, self.levels_bp
        values[0] = self.charging_value(slot.buy)
        values[1] = self.charging_value(slot.sell)
        values[2] = self.discharging_value(slot.buy - slot.wear)
        values[3] = self.discharging_value(slot.sell - slot.wear)
        levels_bp[0] = slot.grid_charge_bp
        levels_bp[1] = slot.surplus_charge_bp
        levels_bp[2] = slot.load_discharge_bp
        levels_bp[3] = slot.export_discharge_bp

    def charging_value(self, price: int) -> int:
        return price * 100 // self.charge_percent

    def discharging_value(self, price: int) -> int:
        return price * (self._limits.discharge_efficiency_bp // 100) // 100

    def level_bp(self, value: int) -> int:
        """On straight lines through the points, from a full store at 0 to an empty one."""
        limits, values = self._limits, self.values
        low, low_bp = 0, limits.max_level_bp
        high, high_bp = 2 * max(values), limits.min_level_bp + limits.reserve_bp
        for number in range(len(values)):
            each = values[number]
            if low <= each <= value:
                low, low_bp = each, self.levels_bp[number]
            elif value < each <= high:
                high, high_bp = each, self.levels_bp[number]
        if value <= 0:
            return FULL_BP
        if value >= high:
            return high_bp
        return low_bp + (high_bp - low_bp) * ((value - low) * _STEPS // (high - low)) // _STEPS
