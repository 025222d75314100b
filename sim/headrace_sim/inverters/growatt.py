"""Growatt's SPH. Its traps: a slot's three registers stick only when written together, two slots
may not be on at once, input and holding registers share addresses, and "battery first" gives the
sun to the battery while the grid carries the load.
"""

from headrace_sim.inverters.hybrid import CHARGE, EXPORT, HOLD, NO_CAP_W, NORMAL, Hybrid, Shown
from headrace_sim.inverters.words import ILLEGAL_VALUE, put_long

_GRID_FIRST = (1080, 1083, 1086)
_BATTERY_FIRST = (1100, 1103, 1106)
_SLOTS = _GRID_FIRST + _BATTERY_FIRST


def _minute(packed: int) -> int:
    return 60 * (packed >> 8) + (packed & 0xFF)


class GrowattSph(Hybrid):
    WRITE_FUNCTIONS = (6, 16)

    def factory_settings(self) -> dict[int, int]:
        settings = {43: 3502, 44: 0x0201, 122: 1, 123: 1000}
        settings.update({1070: 100, 1071: 10, 1090: 100, 1091: 100, 1092: 1})
        for slot in _SLOTS:
            settings.update({slot: 0, slot + 1: 0, slot + 2: 0})
        settings.update({1100: 0x0100, 1101: 0x051E})
        return settings

    def read(self, unit: int, function: int, address: int) -> "int | None":
        if not (address <= 124 or 1000 <= address <= 1124):
            return None
        if function == 4:
            return self.measured().get(address, 0)
        clock = {48: self.minute_of_day // 60, 49: self.minute_of_day % 60}
        return clock.get(address, self.settings.get(address, 0))

    def take(self, address: int, values: "tuple[int, ...]") -> int:
        if any(slot <= address < slot + 3 for slot in _SLOTS):
            if address not in _SLOTS or len(values) != 3:
                return 0
            start, end = _minute(values[0]), _minute(values[1])
            for slot in _SLOTS:
                other_start, other_end, on = (self.settings[slot + at] for at in range(3))
                clash = _minute(other_start) <= end and start <= _minute(other_end)
                if slot != address and on and values[2] and clash:
                    return ILLEGAL_VALUE
        return super().take(address, values)

    def measure(self, shown: Shown) -> dict[int, int]:
        measured = {38: 2310 * self.plant.grid_present, 1014: self.percent}
        for address, power_w in (
            (1, shown.solar_w),
            (1009, shown.battery_w),
            (1011, -shown.battery_w),
            (1021, shown.grid_w),
            (1029, -shown.grid_w),
            (1037, shown.load_w),
        ):
            put_long(measured, address, 10 * max(power_w, 0))
        return measured

    def export_cap_w(self) -> float:
        limited = self.settings[122] and self.settings[123] < 1000
        return self.settings[123] * self.rated_w / 1000 if limited else NO_CAP_W

    def order(self, surplus_w: float) -> tuple[str, float]:
        settings = self.settings
        if self._is_in(_BATTERY_FIRST):
            power_w = self.rated_w * settings[1090] / 100
            if not settings[1092]:
                power_w = min(power_w, self.plant.available_w)
            return CHARGE if settings[1092] else HOLD, self.up_to(settings[1091], power_w)
        if self._is_in(_GRID_FIRST):
            return EXPORT, self.down_to(settings[1071], -self.rated_w * settings[1070] / 100)
        return NORMAL, surplus_w

    def _is_in(self, slots: "tuple[int, ...]") -> bool:
        settings, now = self.settings, self.minute_of_day
        return any(
            settings[slot + 2] and _minute(settings[slot]) <= now <= _minute(settings[slot + 1])
            for slot in slots
        )
