"""What the registers say: the readings, the clock, and whether this is the model named."""

from headrace_fw.compat import const
from headrace_fw.drivers.modbus_numbers import decode
from headrace_fw.inverter.block import NOWHERE, padded
from headrace_fw.signals import ABSENT, FULL_BP, NO_LIMIT_W, SILENT, Readings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

_MOST_EXPONENT = const(6)
ALL_PASSED = const(-1)


def times_ten_to(value: int, exponent_word: int, sign: int) -> int:
    """Apply a SunSpec scale factor, or with a `sign` of -1 undo it. SILENT if it is none."""
    exponent = sign * (exponent_word - 0x10000 if exponent_word & 0x8000 else exponent_word)
    if abs(exponent) > _MOST_EXPONENT:
        return SILENT
    factor: int = 10 ** abs(exponent)
    if exponent < 0:
        return (value + factor // 2) // factor
    return value * factor if abs(value) <= NO_LIMIT_W // factor else SILENT


class Term:
    """One number of a sum. With `within`, it is 1 if it lies in one of those ranges, else 0."""

    def __init__(self, config: "list[Any]") -> None:
        config = padded(config, 13, (0xFFFF, None))
        self._kind, self._high_at, self.low_at, self.mask = config[:4]
        self._gain, self._shift = config[4:6]
        self._sign: int = config[6]
        self._direction_at, self._exponent_at, self._may_be_blank, self._within = config[7:11]
        self._direction_mask = config[11]
        self._only_if = Term(config[12]) if config[12] else None

    def value(self, words: "array[int]") -> int:
        if self._only_if and self._only_if.value(words) != 1:
            return 0
        high = words[self._high_at]
        low = words[self.low_at]
        if self._may_be_blank and high & low == 0xFFFF:
            return 0
        value = decode(self._kind, high, low & self.mask, self._gain, self._shift)
        if value != SILENT and self._exponent_at != NOWHERE:
            value = times_ten_to(value, words[self._exponent_at], 1)
        if value == SILENT:
            return SILENT
        if self._direction_at != NOWHERE:
            value = abs(value) if words[self._direction_at] & self._direction_mask else -abs(value)
        value *= self._sign
        if not self._within:
            return value
        for least, most in self._within:
            if least <= value <= most:
                return 1
        return 0


class Figures:
    def __init__(self, config: "dict[str, Any]", words: "array[int]") -> None:
        self._words = words
        self._most_w = config["most_w"]
        self._checks = [Term(each) for each in config["checks"]]
        self.requirements = [Term(each) for each in config.get("requirements", ())]
        self._owners_only = config.get("owners_only", ())
        self._sums = {name: [Term(each) for each in sum_] for name, sum_ in config["read"].items()}
        self.minute_of_day = 0  # by the inverter's clock

    def failed_check(self) -> int:
        for number in range(len(self._checks)):
            if self._checks[number].value(self._words) != 1:
                return number
        return ALL_PASSED

    def unmet_requirement(self, taken_over: bool) -> int:
        """Some hold only until the board has taken over, since it then changes them itself."""
        for number in range(len(self.requirements)):
            applies = not (taken_over and number in self._owners_only)
            if applies and self.requirements[number].value(self._words) != 1:
                return number
        return ALL_PASSED

    def grid_may_be_there(self) -> bool:
        """By the first of its terms, which can be read in an outage."""
        return self._sums["grid_present"][0].value(self._words) == 1

    def sum(self, name: str) -> int:
        """SILENT if a term is no number, and 0 if the profile has no such figure."""
        total = 0
        for term in self._sums.get(name, ()):
            value = term.value(self._words)
            if value == SILENT:
                return SILENT
            total += value
        return total

    def fill(self, readings: Readings) -> bool:
        """Returns whether every figure is possible."""
        readings.level_bp = level_bp = self.sum("level_bp")
        readings.load_w = load_w = self.sum("load_w")
        readings.source_w = source_w = self.sum("source_w")
        readings.grid_w = grid_w = self.sum("grid_w")
        grid_signs = self.sum("grid_present")
        readings.grid_present = 1 if grid_signs == len(self._sums["grid_present"]) else 0
        diesel_w = self.sum("diesel_w")
        if "diesel_w" in self._sums:
            readings.diesel_w = diesel_w
        battery_w = self.sum("battery_w")
        readings.charge_w = max(-battery_w, 0)
        readings.discharge_w = max(battery_w, 0)
        hour = self.sum("hour")
        minute = self.sum("minute")
        if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= level_bp <= FULL_BP):
            return False
        self.minute_of_day = 60 * hour + minute
        largest_w = max(max(abs(load_w), abs(source_w)), max(abs(grid_w), abs(battery_w)))
        return max(largest_w, abs(diesel_w)) <= self._most_w and grid_signs != SILENT

    def silence(self, readings: Readings) -> None:
        readings.level_bp = readings.load_w = readings.source_w = readings.grid_w = SILENT
        readings.charge_w = readings.discharge_w = SILENT
        readings.grid_present = ABSENT  # a silent inverter is no sign of an outage
        if "diesel_w" in self._sums:
            readings.diesel_w = SILENT
