"""Sungrow's SH. Its traps: the low word comes first, input and holding registers share addresses,
export is positive, and the heartbeat counts down, so it never reads back as it was written.
"""

from headrace_sim.inverters.hybrid import CHARGE, EXPORT, HOLD, NO_CAP_W, NORMAL, Hybrid, Shown
from headrace_sim.inverters.words import put_long, word

_MODE, _COMMAND, _POWER, _HEARTBEAT = 13049, 13050, 13051, 13079
_FORCED, _EXTERNAL = 2, 3
_ON = 0xAA


class SungrowSh(Hybrid):
    BY_TCP = True
    VOLATILE = (_HEARTBEAT,)
    signs_battery = False  # newer firmware does

    def factory_settings(self) -> dict[int, int]:
        return {_MODE: 0, _COMMAND: 0xCC, _POWER: 1000, _HEARTBEAT: 0, 13073: 10_000, 13086: 0x55}

    def read(self, unit: int, function: int, address: int) -> "int | None":
        if function == 4:
            if address == 4999:
                return 0x0E03
            is_listed = 4999 <= address < 5036 or 12999 <= address < 13047
            return self.measured().get(address, 0) if is_listed else None
        if address == _HEARTBEAT:
            return max(int(self.settings[_HEARTBEAT] - self.silent_s) - 1, 0)
        return self.settings.get(address)

    def take(self, address: int, values: "tuple[int, ...]") -> int:
        if address == _HEARTBEAT:
            self.silent_s = 0
        return super().take(address, values)

    def time_out(self) -> None:
        if self.settings[_MODE] == _EXTERNAL and self.silent_s >= self.settings[_HEARTBEAT]:
            self.settings[_MODE] = 0

    def measure(self, shown: Shown) -> dict[int, int]:
        battery_w = shown.battery_w
        measured = {
            12999: 0x0040 if self.plant.grid_present else 0x1000,
            13000: 0x09 | (battery_w < 0) << 1 | (battery_w > 0) << 2,
            13021: word(battery_w if self.signs_battery else abs(battery_w)),
            13022: round(1000 * self.plant.level),
        }
        put_long(measured, 5016, shown.solar_w, low_first=True)
        put_long(measured, 13007, shown.load_w, low_first=True)
        put_long(measured, 13009, -shown.grid_w, low_first=True)
        return measured

    def export_cap_w(self) -> float:
        return self.settings[13073] if self.settings[13086] == _ON else NO_CAP_W

    def order(self, surplus_w: float) -> tuple[str, float]:
        settings = self.settings
        if settings[_MODE] not in (_FORCED, _EXTERNAL):
            return NORMAL, surplus_w
        orders = {0xAA: (CHARGE, settings[_POWER]), 0xBB: (EXPORT, -settings[_POWER])}
        return orders.get(settings[_COMMAND], (HOLD, 0))
