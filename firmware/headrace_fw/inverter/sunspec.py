"""Finds where a SunSpec device keeps each model, by walking its list of them."""

from headrace_fw.compat import const
from headrace_fw.inverter.block import Block, put_word

_MARK_AT = const(40000)
_SU = const(0x5375)  # the list begins with "SunS"
_NS = const(0x6E53)
_END_OF_LIST = const(0xFFFF)
_HEADER_WORDS = const(2)  # a model's number and its length


class Finder:
    """Each unit's list is walked by itself, since a meter may be silent while its inverter is not.

    `lacking` says that a whole list had not what we need.
    """

    def __init__(self, blocks: list[Block]) -> None:
        self._blocks = [each for each in blocks if each.models]
        self._addresses = {each.unit: _MARK_AT for each in self._blocks}
        self._frame = bytearray((0, 3, 0, 0, 0, _HEADER_WORDS, 0, 0))
        self.lacking = False

    def forget(self) -> None:
        for block in self._blocks:
            block.base = 0
            self._addresses[block.unit] = _MARK_AT

    def request(self, unit: int) -> bytearray:
        """For this unit's next header."""
        self._frame[0] = unit
        put_word(self._frame, 2, self._addresses[unit])
        return self._frame

    def take(self, model: int, length: int) -> None:
        unit = self._frame[0]
        address = self._addresses[unit]
        if address == _MARK_AT:
            is_listed = model == _SU and length == _NS
            length = 0
        else:
            is_listed = model != _END_OF_LIST and 0 < length < _END_OF_LIST - address - 200
        if not is_listed:
            self.lacking = True
            self.forget()
            return

        self._addresses[unit] = address + _HEADER_WORDS + length
        unplaced = False
        for block in self._blocks:
            if not block.base and block.unit == unit and model in block.models:
                block.place(address)
            unplaced |= not block.base and (block.unit == unit or not block.grid_only)
        self.lacking = self.lacking and unplaced
