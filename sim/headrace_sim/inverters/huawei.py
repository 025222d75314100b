"""Huawei's SUN2000 with a LUNA2000. Its traps: it is unit 0, a request that touches an unlisted
register is refused whole, charge and export are positive, the command of a forced mode cannot be
read, and its meter does not answer in an outage.
"""

from headrace_sim.inverters.hybrid import CHARGE, EXPORT, HOLD, NO_CAP_W, NORMAL, Hybrid, Shown
from headrace_sim.inverters.words import long, put_long, put_text

_COMMAND, _MINUTES, _ENDS_BY, _FROM_GRID = 47100, 47083, 47246, 47087
_BY_TIME = 0
_LIMITED_IN_PERCENT = 7
_METER = (37113, 37114)


class HuaweiLuna(Hybrid):
    UNIT = 0
    BY_TCP = True
    VOLATILE = (_COMMAND,)

    def factory_settings(self) -> dict[int, int]:
        settings = {37762: 2, _COMMAND: 0, _MINUTES: 600, _ENDS_BY: 1, _FROM_GRID: 0}
        settings.update({47415: 0, 47418: 1000})
        put_text(settings, 30000, b"SUN2000-5KTL-L1\0")
        put_long(settings, 47247, 1700)
        put_long(settings, 47249, 1200)
        return settings

    def read(self, unit: int, function: int, address: int) -> "int | None":
        if function != 3 or address == _COMMAND:
            return None
        if address in _METER and not self.plant.grid_present:
            return None
        return self.settings.get(address, self.measured().get(address))

    def take(self, address: int, values: "tuple[int, ...]") -> int:
        if address == _COMMAND:
            self.silent_s = 0
        return super().take(address, values)

    def time_out(self) -> None:
        if self.settings[_ENDS_BY] == _BY_TIME and self.silent_s >= 60 * self.settings[_MINUTES]:
            self.settings[_COMMAND] = 0

    def measure(self, shown: Shown) -> dict[int, int]:
        measured = {32003: 0, 32004: 1 - self.plant.grid_present}
        measured[37760] = round(1000 * self.plant.level)
        put_long(measured, 32064, shown.solar_w)
        put_long(measured, 32080, self.plant.source_w + self.battery_w)
        put_long(measured, 37113, -shown.grid_w)
        put_long(measured, 37765, -shown.battery_w)
        return measured

    def export_cap_w(self) -> float:
        if self.settings[47415] != _LIMITED_IN_PERCENT:
            return NO_CAP_W
        return self.settings[47418] * self.rated_w / 1000

    def order(self, surplus_w: float) -> tuple[str, float]:
        settings = self.settings
        if settings[_COMMAND] == 1:
            power_w = long(settings[47247], settings[47248])
            most_w = power_w if settings[_FROM_GRID] else self.plant.available_w
            return CHARGE if power_w else HOLD, min(power_w, most_w)
        if settings[_COMMAND] == 2:
            return EXPORT, -long(settings[47249], settings[47250])
        return NORMAL, surplus_w
