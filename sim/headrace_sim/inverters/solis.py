"""Solis's hybrids. Their traps: the battery's power has no sign of its own, the meter counts export
as positive, and a forced mode lapses some minutes after it was last written. A forced charge takes
nothing from the grid unless a bit allows it.
"""

from headrace_sim.inverters.hybrid import CHARGE, EXPORT, HOLD, NO_CAP_W, NORMAL, Hybrid, Shown
from headrace_sim.inverters.words import put_long, word

_FORCED = 43135
_POWERS = (43129, 43136)
_GRID_CHARGE_BIT = 0x20


class Solis(Hybrid):
    VOLATILE = (_FORCED,)
    # The sources differ on whether it keeps a power that is written while no mode is forced.
    power_needs_mode = False

    def factory_settings(self) -> dict[int, int]:
        return {43073: 1, 43074: 60, 43110: 1, 43129: 120, _FORCED: 0, 43136: 170, 43282: 5}

    def read(self, unit: int, function: int, address: int) -> "int | None":
        if function == 3:
            return self.settings.get(address, 0) if 43000 <= address < 44000 else None
        if address == 35000:
            return 0x2030
        return self.measured().get(address, 0) if 33000 <= address < 33300 else None

    def take(self, address: int, values: "tuple[int, ...]") -> int:
        if address <= _FORCED < address + len(values):
            self.silent_s = 0
        if address in _POWERS and self.power_needs_mode and not self.settings[_FORCED]:
            return 0
        return super().take(address, values)

    def time_out(self) -> None:
        if self.silent_s >= 60 * self.settings[43282]:
            self.settings[_FORCED] = 0

    def measure(self, shown: Shown) -> dict[int, int]:
        measured = {
            33094: 5001 * self.plant.grid_present,
            33135: int(shown.battery_w > 0),
            33139: self.percent,
            33147: word(0.75 * shown.load_w),
            33148: word(0.25 * shown.load_w),
        }
        put_long(measured, 33057, shown.solar_w)
        put_long(measured, 33149, abs(shown.battery_w))
        put_long(measured, 33263, -shown.grid_w)
        return measured

    def export_cap_w(self) -> float:
        return 100 * self.settings[43074] if self.settings[43073] & 0x10 else NO_CAP_W

    def order(self, surplus_w: float) -> tuple[str, float]:
        settings = self.settings
        if settings[_FORCED] == 1:
            power_w: float = 10 * settings[43136]
            if not settings[43110] & _GRID_CHARGE_BIT:
                power_w = min(power_w, max(surplus_w, 0))
            return CHARGE if settings[43136] else HOLD, power_w
        return (EXPORT, -10 * settings[43129]) if settings[_FORCED] == 2 else (NORMAL, surplus_w)
