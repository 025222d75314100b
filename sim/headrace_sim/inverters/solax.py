"""SolaX's Hybrid G4. Its traps: the low word comes first, charge and export are positive, a setting
is read at another address than it is written to, and the remote block must be written whole.
"""

from headrace_sim.inverters.hybrid import CHARGE, EXPORT, HOLD, NORMAL, Hybrid, Shown
from headrace_sim.inverters.words import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    long,
    put_long,
    put_text,
    word,
)

_REMOTE, _TIME_OUT, _POWER = 0x7C, 0x88, 0x89
_BY_BATTERY = 4
_EXPORT_LIMIT_READ, _EXPORT_LIMIT_WRITTEN = 0xB6, 0x42


class SolaxG4(Hybrid):
    VOLATILE = tuple(range(_REMOTE, _POWER + 2))

    def factory_settings(self) -> dict[int, int]:
        settings = {0x8B: 0, _EXPORT_LIMIT_READ: 60_000, 0x130: 0}
        settings.update(dict.fromkeys(self.VOLATILE, 0))
        put_text(settings, 0, b"H34A10I2345678")
        return settings

    def read(self, unit: int, function: int, address: int) -> "int | None":
        if address > 0x140:
            return None
        if function == 4:
            return self.measured().get(address, 0)
        return 0 if address in self.VOLATILE else self.settings.get(address, 0)

    def take(self, address: int, values: "tuple[int, ...]") -> int:
        if address == _EXPORT_LIMIT_WRITTEN:
            return super().take(_EXPORT_LIMIT_READ, values)
        if address != _REMOTE:
            return ILLEGAL_ADDRESS
        if len(values) != len(self.VOLATILE):
            return ILLEGAL_VALUE
        self.silent_s = 0
        return super().take(address, values)

    def time_out(self) -> None:
        if 0 < self.settings[_TIME_OUT] <= self.silent_s:
            self.settings[_REMOTE] = 0

    def measure(self, shown: Shown) -> dict[int, int]:
        measured = {
            0x0A: word(0.5 * shown.solar_w),
            0x0B: word(0.5 * shown.solar_w),
            0x16: word(-shown.battery_w),
            0x1A: 1 - self.plant.grid_present,
            0x1C: self.percent,
        }
        put_long(measured, 0x46, -shown.grid_w, low_first=True)
        return measured

    def export_cap_w(self) -> float:
        return self.settings[_EXPORT_LIMIT_READ]

    def order(self, surplus_w: float) -> tuple[str, float]:
        settings = self.settings
        if settings[_REMOTE] != _BY_BATTERY:
            return NORMAL, surplus_w
        power_w = -long(settings[_POWER + 1], settings[_POWER])
        return CHARGE if power_w > 0 else EXPORT if power_w else HOLD, power_w
