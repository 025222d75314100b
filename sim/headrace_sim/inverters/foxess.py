"""FoxESS's H3. Its traps: it is unit 247, export is positive, remote control cannot be read, and
its set-point is on the AC side, so the battery takes or gives whatever the sun does not.
"""

from headrace_sim.inverters.hybrid import CHARGE, EXPORT, HOLD, NORMAL, Hybrid, Shown
from headrace_sim.inverters.words import long, word

_SWITCH, _TIME_OUT, _POWER = 44000, 44001, 44002


class FoxessH3(Hybrid):
    UNIT = 247
    VOLATILE = (_SWITCH, _TIME_OUT, _POWER, _POWER + 1)

    def factory_settings(self) -> dict[int, int]:
        settings = {30000 + at: letter for at, letter in enumerate(b"H3-10.0-E")}
        settings.update(dict.fromkeys(self.VOLATILE, 0))
        settings[41000] = 0
        return settings

    def read(self, unit: int, function: int, address: int) -> "int | None":
        if function != 3 or address in self.VOLATILE:
            return None
        if 31000 <= address < 31100:
            return self.measured().get(address, 0)
        return self.settings.get(address)

    def take(self, address: int, values: "tuple[int, ...]") -> int:
        if address in (_SWITCH, _POWER):
            self.silent_s = 0
        return super().take(address, values)

    def time_out(self) -> None:
        if 0 < self.settings[_TIME_OUT] <= self.silent_s:
            self.settings[_SWITCH] = 0

    def measure(self, shown: Shown) -> dict[int, int]:
        measured = {
            31002: word(0.5 * shown.solar_w),
            31005: word(0.5 * shown.solar_w),
            31015: 4999 * self.plant.grid_present,
            31036: word(shown.battery_w),
            31038: self.percent,
        }
        for phase, share in enumerate((0.5, 0.3, 0.2)):
            measured[31026 + phase] = word(-share * shown.grid_w)
            measured[31029 + phase] = word(share * shown.load_w)
        return measured

    def order(self, surplus_w: float) -> tuple[str, float]:
        settings = self.settings
        if not settings[_SWITCH]:
            return NORMAL, surplus_w
        ac_w = long(settings[_POWER], settings[_POWER + 1])
        power_w = self.plant.available_w - ac_w
        return HOLD if not ac_w else CHARGE if power_w > 0 else EXPORT, power_w
