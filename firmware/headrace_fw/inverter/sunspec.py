"""Finds where a SunSpec device keeps each model, by walking its list of them."""

from headrace_fw.compat import const
from headrace_fw.inverter.block import Block, put_word

_MARK_AT = const(40000)
_SU = const(0x5375)  # the list begins with "SunS"
_NS = const(0x6E53)
_END_OF_LIST = const(0xFFFF)
_HEADER_WORDS = const(2)  # a model's number and its length


class Finder:
    """`frame` asks for the next header. `lacking` says that a whole list had not what we need."""

    def __init__(self, blocks: list[Block]) -> None:
        self._blocks = [each for each in blocks if each.models]
        self.frame = bytearray((0, 3, 0, 0, 0, _HEADER_WORDS, 0, 0))
        self.lacking = False
        self.start()

    def start(self) -> None:
        self.done = False
        for block in self._blocks:
            block.base = 0
        self._ask(self._blocks[0].unit, _MARK_AT)

    def take(self, model: int, length: int) -> None:
        unit = self.frame[0]
        if self._address == _MARK_AT:
            is_listed = model == _SU and length == _NS
            length = 0
        else:
            is_listed = model != _END_OF_LIST and 0 < length < _END_OF_LIST - self._address - 200
        if not is_listed:
            self.lacking = True
            self.start()
            return

        unplaced = None
        for block in self._blocks:
            if not block.base and block.unit == unit and model in block.models:
                block.place(self._address)
            if not block.base and (unplaced is None or block.unit == unit):
                unplaced = block
        if unplaced is None:
            self.done = True
            self.lacking = False
        elif unplaced.unit == unit:
            self._ask(unit, self._address + _HEADER_WORDS + length)
        else:
            self._ask(unplaced.unit, _MARK_AT)

    def _ask(self, unit: int, address: int) -> None:
        self._address = address
        self.frame[0] = unit
        put_word(self.frame, 2, address)
