"""One write of a profile, and the values that writes are made from."""

from array import array

from headrace_fw.compat import const
from headrace_fw.drivers.modbus_frames import WRITE_MANY, WRITE_ONE
from headrace_fw.inverter.block import Block, put_word
from headrace_fw.inverter.figures import times_ten_to
from headrace_fw.inverter.registers import Registers
from headrace_fw.signals import Record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

WINDOW_MINUTES = const(90)  # a mode in a timer slot ends this long after it was last written
_RENEW_MINUTES = const(5)
LAST_MINUTE = const(1439)  # no slot crosses midnight
_WORD = const(0xFFFF)
_NOWHERE = const(-1)


class Values(Record):
    """An attribute for each name that a profile may write."""

    def __init__(self, floor_percent: int, discharge_w: int) -> None:
        self.floor_percent = floor_percent
        self.discharge_w = discharge_w
        self.target_percent = self.power_w = self.power_percent = 0
        self._start = self._end = 0
        self._spell()

    def ask(self, target_percent: int, power_w: int, rating_w: int) -> bool:
        """Returns whether anything changed."""
        target_percent = max(target_percent, self.floor_percent)
        changed = target_percent != self.target_percent or power_w != self.power_w
        self.target_percent = target_percent
        self.power_w = power_w
        self.power_percent = min(max(100 * power_w // max(rating_w, 1), 1), 100)
        return changed

    def cover(self, minute_of_day: int) -> bool:
        """Move the timer slot if it does not hold the next few minutes. Returns whether it did."""
        needed_until = min(minute_of_day + _RENEW_MINUTES, LAST_MINUTE)
        if minute_of_day == LAST_MINUTE or self._start <= minute_of_day < needed_until <= self._end:
            return False
        self._start = minute_of_day
        self._end = min(minute_of_day + WINDOW_MINUTES, LAST_MINUTE)
        self._spell()
        return True

    def _spell(self) -> None:
        self.start_hhmm = self._start // 60 * 100 + self._start % 60
        self.end_hhmm = self._end // 60 * 100 + self._end % 60
        self.start_bytes = self._start // 60 * 256 + self._start % 60
        self.end_bytes = self._end // 60 * 256 + self._end % 60


class Write:
    """Neighbouring registers, written together. Each item is a number, a name, or None to keep."""

    def __init__(self, config: "list[Any]", registers: Registers) -> None:
        block_number, self._offset, function, self.mask, self.volatile = config[:5]
        self._exponent_at, self._times, self._over, self._items = config[5:]
        self.block: Block = registers.blocks[block_number]
        self.at = self.block.at + self._offset  # among the registers' words
        self.count = len(self._items)
        self._words = registers.words
        self._shift = 0  # to the mask's lowest bit
        while not self.mask >> self._shift & 1:
            self._shift += 1
        self.meant = array("H", [0] * self.count)
        if function == WRITE_ONE and self.count == 1:
            self._data_at = 4
            self.frame = bytearray((self.block.unit, WRITE_ONE, 0, 0, 0, 0, 0, 0))
        else:
            self._data_at = 7
            head = (self.block.unit, WRITE_MANY, 0, 0, 0, self.count, 2 * self.count)
            self.frame = bytearray(head) + bytearray(2 * self.count + 2)

    def work_out(self, values: Values) -> bool:
        """Fill `meant`, keeping the bits outside the mask. False if a number does not fit."""
        for index in range(self.count):
            item = self._items[index]
            word = self._words[self.at + index]
            if item is not None:
                number = self._number(item, values)
                least = -0x8000 if self.mask == _WORD else 0
                if not least <= number <= self.mask >> self._shift:
                    return False
                word = word & ~self.mask | number << self._shift & self.mask
            self.meant[index] = word
        return True

    def put_back(self, index: int, saved_word: int) -> None:
        self.meant[index] = self._words[self.at + index] & ~self.mask | saved_word & self.mask

    def is_in_place(self) -> bool:
        same = 0
        while (
            same < self.count and not (self.meant[same] ^ self._words[self.at + same]) & self.mask
        ):
            same += 1
        return same == self.count

    def request(self) -> bytearray:
        put_word(self.frame, 2, self.block.base + self.block.first + self._offset)
        for index in range(self.count):
            put_word(self.frame, self._data_at + 2 * index, self.meant[index])
        return self.frame

    def _number(self, item: "Any", values: Values) -> int:
        unscaled = item if isinstance(item, int) else item[0] * getattr(values, item[1])
        number: int = (unscaled * self._times + self._over // 2) // self._over
        if self._exponent_at != _NOWHERE:
            return times_ten_to(number, self._words[self._exponent_at], -1)
        return number
