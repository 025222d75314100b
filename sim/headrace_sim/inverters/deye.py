"""Deye's hybrids. Their traps: only function 16 writes, the slots' flags share a word with other
bits, a slot's power caps its discharge, and "selling first" with the timer on empties the battery.
So does a slot's own sell bit. In voltage mode the slots ignore their levels. A setting counts once
for each unit in parallel, and the large models count in tens of watts.
"""

from headrace_sim.inverters.hybrid import CHARGE, EXPORT, HOLD, NO_CAP_W, NORMAL, Hybrid, Shown
from headrace_sim.inverters.words import ILLEGAL_VALUE, put_long, signed, word

_BATTERY_V = 52.4
_SELLING_FIRST = 0
_BY_CAPACITY = 1
_MICRO_INVERTER = 2
_MASTER, _SLAVE = 0b11, 0b01


class _Deye(Hybrid):
    WRITE_FUNCTIONS = (16,)
    TYPE_CODE = CLOCK = GRID_AMPS = GRID_CHARGE = WORK_MODE = SOLAR_SELL = TIMER = 0
    TIMES = POWERS = LEVELS = FLAGS = SELL_BIT = BATTERY_MODE = GENERATOR_PORT = PARALLEL = 0
    # The sources differ on whether it takes other times than half hours that rise.
    takes_any_times = False

    def factory_settings(self) -> dict[int, int]:
        settings = {0: self.TYPE_CODE, self.WORK_MODE: 2, self.GRID_AMPS: 40}
        settings[self.GRID_CHARGE] = settings[self.GENERATOR_PORT] = 0
        settings[self.BATTERY_MODE] = _BY_CAPACITY
        settings[self.PARALLEL] = _MASTER if self.units > 1 else 0
        settings[self.SOLAR_SELL] = 1
        settings[self.TIMER] = 0x0100
        stale = ((1, 100, 5), (5, 80, 5), (9, 60, 4), (13, 100, 4), (17, 35, 4), (21, 35, 6))
        for slot, (hour, level, flags) in enumerate(stale):
            settings[self.TIMES + slot] = 100 * hour
            settings[self.POWERS + slot] = 1000
            settings[self.LEVELS + slot] = level
            settings[self.FLAGS + slot] = flags
        return settings

    def read(self, unit: int, function: int, address: int) -> "int | None":
        if address == self.PARALLEL and unit != self.unit:
            return _SLAVE
        return super().read(unit, function, address)

    def take(self, address: int, values: "tuple[int, ...]") -> int:
        times = [self.settings[self.TIMES + slot] for slot in range(6)]
        for at, value in enumerate(values):
            if 0 <= address + at - self.TIMES < 6:
                times[address + at - self.TIMES] = value
        if times != sorted(times) or any(each > 2359 or each % 100 > 59 for each in times):
            return ILLEGAL_VALUE
        on_half_hours = all(each % 100 in (0, 30) for each in times)
        if not (self.takes_any_times or (on_half_hours and len(set(times)) == 6)):
            return ILLEGAL_VALUE
        return super().take(address, values)

    def clock_words(self) -> dict[int, int]:
        hour, minute = divmod(self.minute_of_day, 60)
        return {
            self.CLOCK: 26 << 8 | 6,
            self.CLOCK + 1: 15 << 8 | hour,
            self.CLOCK + 2: minute << 8 | int(self.clock_s % 60),
        }

    def split_solar_w(self, shown: Shown) -> tuple[float, float]:
        """What its own inputs show, and what its generator port does."""
        if self.settings[self.GENERATOR_PORT] == _MICRO_INVERTER:
            return shown.solar_w / 2, shown.solar_w / 2
        return shown.solar_w, shown.generator_w

    def export_cap_w(self) -> float:
        return NO_CAP_W if self.settings[self.SOLAR_SELL] & 1 else 0

    def order(self, surplus_w: float) -> tuple[str, float]:
        settings = self.settings
        if settings[self.TIMER] & 0xFF != 0xFF:
            return NORMAL, surplus_w
        now = self.minute_of_day // 60 * 100 + self.minute_of_day % 60
        slot = 5
        for each in range(6):
            if settings[self.TIMES + each] <= now:
                slot = each
        level = settings[self.LEVELS + slot] if settings[self.BATTERY_MODE] == _BY_CAPACITY else 0
        flags, most_w = settings[self.FLAGS + slot], settings[self.POWERS + slot] * self.units
        if flags & settings[self.GRID_CHARGE] & 1:
            from_grid_w = self.up_to(level, settings[self.GRID_AMPS] * _BATTERY_V * self.units)
            if from_grid_w > 0:
                return CHARGE, max(from_grid_w, surplus_w)
        if settings[self.WORK_MODE] == _SELLING_FIRST or flags & self.SELL_BIT:
            return EXPORT, self.down_to(level, -most_w)
        mode = HOLD if level > self.cut_off_percent + 1 else NORMAL
        return mode, self.down_to(level, max(surplus_w, -most_w))


class DeyeOnePhase(_Deye):
    TYPE_CODE, CLOCK, GRID_AMPS, GRID_CHARGE, WORK_MODE, TIMER = 3, 22, 230, 232, 244, 248
    TIMES, POWERS, LEVELS, FLAGS, SELL_BIT = 250, 256, 268, 274, 0x40
    SOLAR_SELL, BATTERY_MODE, GENERATOR_PORT, PARALLEL = 247, 213, 235, 417
    RATING_W = 8000
    grid_unit_w = load_unit_w = 1

    def factory_settings(self) -> dict[int, int]:
        settings = super().factory_settings()
        put_long(settings, 16, 10 * self.RATING_W, low_first=True)
        return settings

    def measure(self, shown: Shown) -> dict[int, int]:
        measured = self.clock_words()
        solar_w, port_w = self.split_solar_w(shown)
        measured[166] = word(port_w)
        measured[169] = measured[172] = word(shown.grid_w / self.grid_unit_w)
        measured[178] = word(shown.load_w / self.load_unit_w)
        measured[183] = word(100 * _BATTERY_V)
        measured[184] = self.percent
        measured[186] = word(0.6 * solar_w)
        measured[187] = word(0.4 * solar_w)
        measured[190] = word(shown.battery_w)
        measured[194] = self.plant.grid_present
        return measured


class DeyeLarge(DeyeOnePhase):
    """The sources differ on its `load_unit_w`."""

    RATING_W = 16_000
    grid_unit_w = load_unit_w = 10


class DeyeThreePhase(_Deye):
    TYPE_CODE, CLOCK, GRID_AMPS, GRID_CHARGE, WORK_MODE, TIMER = 0x0500, 62, 128, 130, 142, 146
    TIMES, POWERS, LEVELS, FLAGS, SELL_BIT = 148, 154, 166, 172, 0x20
    SOLAR_SELL, BATTERY_MODE, GENERATOR_PORT, PARALLEL = 145, 111, 133, 336
    VOLATILE = (1100, 1101, 1104, 1105, 1109)  # remote mode, which older firmware lacks
    second_battery_share = 0.0

    def factory_settings(self) -> dict[int, int]:
        settings = super().factory_settings()
        settings.update(dict.fromkeys(self.VOLATILE, 0))
        settings[189] = 0
        put_long(settings, 20, 10 * self.rated_w / self.units, low_first=True)
        return settings

    def take(self, address: int, values: "tuple[int, ...]") -> int:
        if address in self.VOLATILE:
            self.silent_s = 0
        return super().take(address, values)

    def time_out(self) -> None:
        if 0 < self.settings.get(1101, 0) <= self.silent_s:
            self.settings[1100] = 0

    def order(self, surplus_w: float) -> tuple[str, float]:
        settings = self.settings
        if settings.get(1100) and settings[1104] == 1 and settings[1105] == 2:
            return EXPORT, -signed(settings[1109]) * self.rated_w / 1000
        return super().order(surplus_w)

    def measure(self, shown: Shown) -> dict[int, int]:
        measured = self.clock_words()
        solar_w, port_w = self.split_solar_w(shown)
        measured[552] = 0b10001 | self.plant.grid_present << 2
        measured[587] = word(100 * _BATTERY_V)
        measured[588] = self.percent
        measured[590] = word((1 - self.second_battery_share) * shown.battery_w)
        measured[595] = word(self.second_battery_share * shown.battery_w)
        measured[619] = measured[625] = word(shown.grid_w)
        measured[653] = word(shown.load_w)
        measured[667] = word(port_w)
        measured[672] = word(0.3 * solar_w)
        measured[673] = word(0.7 * solar_w)
        return measured
