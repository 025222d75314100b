"""One write of a profile."""

from array import array

from headrace_fw.compat import const
from headrace_fw.drivers.modbus_frames import WRITE_MANY, WRITE_ONE
from headrace_fw.inverter.block import NOWHERE, Block, padded, put_word
from headrace_fw.inverter.figures import times_ten_to
from headrace_fw.inverter.registers import Registers
from headrace_fw.inverter.values import Values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Which of its registers a write changes, where each belongs to a timer slot.
EVERY_SLOT = const(0)
CURRENT_SLOT = const(1)
OTHER_SLOTS = const(2)

_WORD = const(0xFFFF)


class Write:
    """Neighbouring registers, written together.

    Each item is a number, None to keep the word, or a sign and a name. A third part, if there is
    one, is the shift that picks a word out of 32 bits. The items may repeat, to save memory.
    A write with no `block` is never read.
    """

    def __init__(self, config: "list[Any]", registers: Registers, unit: int) -> None:
        config = padded(config, 13, (NOWHERE, EVERY_SLOT, False, 1))
        block_number, self._offset, function, self.mask, self.volatile = config[:5]
        self._exponent_at, self._times, self._over, self._items = config[5:9]
        self._address, self._slots, self.only_in_mode, repeats = config[9:]
        self.block: Block | None = None
        self.at = 0  # among the registers' words
        if block_number != NOWHERE:
            self.block = block = registers.blocks[block_number]
            self.at = block.at + self._offset
            unit = block.unit
        self.count: int = len(self._items) * repeats
        self._words = registers.words
        self._shift = 0  # to the mask's lowest bit
        while not self.mask >> self._shift & 1:
            self._shift += 1
        self._meant = array("H", [0] * self.count)
        self.due = False  # it is to be made even if it is in place
        self.failures = 0  # in a row
        self.passed_over = False  # it has failed, and the others go on without it
        if function == WRITE_ONE and self.count == 1:
            self._data_at = 4
            self._frame = bytearray((unit, WRITE_ONE, 0, 0, 0, 0, 0, 0))
        else:
            self._data_at = 7
            head = (unit, WRITE_MANY, 0, 0, 0, self.count, 2 * self.count)
            self._frame = bytearray(head) + bytearray(2 * self.count + 2)

    def work_out(self, values: Values) -> bool:
        """Mean these values, keeping the bits outside the mask. False if a number does not fit."""
        for index in range(self.count):
            item = self._items[index % len(self._items)]
            word = self._words[self.at + index] if self.block else 0
            slot = CURRENT_SLOT if index == values.current_slot else OTHER_SLOTS
            if item is not None and (self._slots == EVERY_SLOT or self._slots == slot):
                number = self._number(item, values)
                least = -0x8000 if self.mask == _WORD else 0
                if not least <= number <= self.mask >> self._shift:
                    return False
                word = word & ~self.mask | number << self._shift & self.mask
            self._meant[index] = word
        return True

    def put_back(self, saved: dict[str, int], names: "list[str | None]") -> None:
        """Mean the saved bits. A word that was not saved is kept."""
        for index in range(self.count):
            word = self._words[self.at + index]
            saved_word = saved.get(names[self.at + index] or "", word)
            self._meant[index] = word & ~self.mask | saved_word & self.mask

    def is_in_place(self) -> bool:
        if self.block:
            for index in range(self.count):
                if (self._meant[index] ^ self._words[self.at + index]) & self.mask:
                    return False
        return True

    def request(self) -> bytearray:
        address = self._address
        if self.block and address == NOWHERE:
            address = self.block.base + self.block.first + self._offset
        put_word(self._frame, 2, address)
        for index in range(self.count):
            put_word(self._frame, self._data_at + 2 * index, self._meant[index])
        return self._frame

    def _number(self, item: "Any", values: Values) -> int:
        is_named = not isinstance(item, int)
        unscaled = item[0] * getattr(values, item[1]) if is_named else item
        number: int = (unscaled * self._times + self._over // 2) // self._over
        if self._exponent_at != NOWHERE:
            number = times_ten_to(number, self._words[self._exponent_at], -1)
        if is_named and len(item) > 2:
            number = number >> item[2] & _WORD
        return number
