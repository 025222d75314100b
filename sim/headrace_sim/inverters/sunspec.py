"""A SunSpec inverter like a Fronius GEN24. Its traps: its models lie wherever its list puts them,
scale factors change with the value, its meter is another unit, two rates below zero are refused,
and it comes with its time-out switched off. In back-up it runs at 53 Hz, and its meter is silent.
"""

from headrace_sim.inverters.hybrid import CHARGE, EXPORT, HOLD, NORMAL, Hybrid, Shown
from headrace_sim.inverters.words import ILLEGAL_VALUE, signed, word

_METER_UNIT = 200
_METER_AT = 100_000  # where the meter's registers lie among the measurements
_MODELS = ((1, 65), (103, 50), (120, 26), (121, 30), (122, 44), (123, 24), (160, 88), (124, 24))
_METER_MODELS = ((1, 65), (203, 105))


def _listed(models: "tuple[tuple[int, int], ...]") -> "tuple[dict[int, int], dict[int, int]]":
    """The headers, and each model's address."""
    headers, places, address = {40000: 0x5375, 40001: 0x6E53}, {}, 40002
    for model, length in models:
        headers[address], headers[address + 1], places[model] = model, length, address
        address += 2 + length
    headers[address], headers[address + 1] = 0xFFFF, 0
    return headers, places


_HEADERS, _AT = _listed(_MODELS)
_METER_HEADERS, _METER_PLACES = _listed(_METER_MODELS)
_STORAGE = _AT[124]
_MODE, _OUT_RATE, _IN_RATE, _REVERT_S, _FROM_GRID = (_STORAGE + n for n in (5, 12, 13, 15, 17))


def _put_scaled(measured: dict[int, int], factor_at: int, values: dict[int, float]) -> None:
    exponent = -2
    while max(abs(each) for each in values.values()) >= 32000 * 10**exponent:
        exponent += 1
    measured[factor_at] = word(exponent)
    for address, value in values.items():
        measured[address] = word(value / 10**exponent)


class SunspecGen24(Hybrid):
    BY_TCP = True
    VOLATILE = (_MODE, _OUT_RATE, _IN_RATE)
    meter_stays_on = False  # as where it is wired to the back-up side

    def factory_settings(self) -> dict[int, int]:
        settings = {_MODE: 0, _OUT_RATE: 10000, _IN_RATE: 10000, _REVERT_S: 0, _FROM_GRID: 0}
        settings[_STORAGE + 25] = word(-2)
        settings[_AT[160] + 8] = 4
        return settings

    def serves(self, unit: int) -> bool:
        has_power = bool(self.plant.grid_present) or self.meter_stays_on
        return unit == self.unit or (unit == _METER_UNIT and has_power)

    def read(self, unit: int, function: int, address: int) -> "int | None":
        headers = _METER_HEADERS if unit == _METER_UNIT else _HEADERS
        if function != 3 or not 40000 <= address <= max(headers):
            return None
        if address in headers:
            return headers[address]
        return super().read(unit, function, address + _METER_AT * (unit == _METER_UNIT))

    def take(self, address: int, values: "tuple[int, ...]") -> int:
        rates = [self.settings[_OUT_RATE], self.settings[_IN_RATE]]
        for at, value in enumerate(values):
            if address + at in (_OUT_RATE, _IN_RATE):
                rates[address + at - _OUT_RATE] = value
        if signed(rates[0]) + signed(rates[1]) < 0:
            return ILLEGAL_VALUE
        if address in self.VOLATILE:
            self.silent_s = 0
        return super().take(address, values)

    def time_out(self) -> None:
        if 0 < self.settings[_REVERT_S] <= self.silent_s:
            self.settings[_MODE] = 0

    def measure(self, shown: Shown) -> dict[int, int]:
        measured: dict[int, int] = {}
        solar_w, battery_w = shown.solar_w, shown.battery_w
        modules_w = (0.55 * solar_w, 0.45 * solar_w, max(-battery_w, 0), max(battery_w, 0))
        first = _AT[160] + 21
        _put_scaled(measured, _AT[160] + 4, {first + 20 * n: modules_w[n] for n in range(4)})
        _put_scaled(measured, _AT[103] + 15, {_AT[103] + 14: solar_w + self.battery_w})
        hertz = 50.02 if self.plant.grid_present else 53
        _put_scaled(measured, _AT[103] + 17, {_AT[103] + 16: hertz})
        _put_scaled(measured, _STORAGE + 18, {_STORAGE + 2: self.rated_w})
        _put_scaled(measured, _STORAGE + 22, {_STORAGE + 8: round(100 * self.plant.level, 1)})
        meter = _METER_AT + _METER_PLACES[203]
        _put_scaled(measured, meter + 15, {meter + 8: 231.4})
        _put_scaled(measured, meter + 22, {meter + 18: shown.grid_w})
        return measured

    def order(self, surplus_w: float) -> tuple[str, float]:
        settings = self.settings
        power_w = surplus_w
        if settings[_MODE] & 1:
            power_w = min(power_w, signed(settings[_IN_RATE]) * self.rated_w / 10000)
        if settings[_MODE] & 2:
            power_w = max(power_w, -signed(settings[_OUT_RATE]) * self.rated_w / 10000)
        if not settings[_FROM_GRID]:
            power_w = min(power_w, self.plant.available_w)
        limited = HOLD if not settings[_OUT_RATE] else CHARGE
        return (NORMAL, EXPORT, limited, limited)[settings[_MODE] & 3], power_w
