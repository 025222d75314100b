"""The board's copy of the inverter's registers, and the requests that keep it fresh.

A link calls `next_request`, sends that frame, and then calls `on_reply` or `on_no_reply`. A frame
is laid out as for Modbus RTU, with two bytes of room for a checksum.
"""

from array import array

from headrace_fw.drivers.modbus_frames import DATA_AT
from headrace_fw.inverter.block import MOST_AGE_TICKS, Block, word_at

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_fw.inverter.sunspec import Finder


class Registers:
    """Each round reads every live block, which holds readings, and at most one of the others."""

    def __init__(self, config: "dict[str, Any]", stale_ticks: int) -> None:
        self.blocks = [Block(each) for each in config["blocks"]]
        self._checked_blocks = [self.blocks[number] for number in config["checked_blocks"]]
        self._grid_block = self.blocks[config.get("grid_block", 0)]  # tells of an outage
        self._on_grid = False
        self.words = array("H", [0] * sum(each.count for each in self.blocks))
        self.finder: Finder | None = None
        self.outgoing: bytearray | None = None  # a write, until it is answered or given up
        self.acknowledged = False  # the last write was
        self.settings_changed = False
        self.fresh = False  # every live block has been read of late
        self._stale_ticks = stale_ticks
        self._asked: Block | None = None
        self._written: Block | None = None
        self._writing = False
        self._out_of_turn = False
        self._turn = 0
        self._setting_turn = 0

    def knows_model(self) -> bool:
        """Whether all that the profile checks has been read."""
        for block in self._checked_blocks:  # noqa: SIM110
            if not block.known:
                return False
        return True

    def note_grid(self, may_be_there: bool) -> None:
        """A meter that takes its power from the grid is not asked in an outage, and reads zero."""
        self._on_grid = self._grid_block.known and may_be_there
        for block in self.blocks:
            if block.grid_only and self._grid_block.known and not may_be_there:
                block.age_ticks = 0
                for at in range(block.at, block.at + block.count):
                    self.words[at] = 0

    def age(self) -> None:
        """Call it once a tick. After a silence, whatever answers may be another inverter."""
        fresh = True
        for block in self.blocks:
            if block.live:
                fresh = fresh and block.age_ticks < self._stale_ticks
                block.age_ticks = min(block.age_ticks + 1, MOST_AGE_TICKS)
        if self.fresh and not fresh:
            self.outgoing = None
            for block in self.blocks:
                block.known = block.steady = block.wanted = False
            if self.finder:
                self.finder.forget()
        self.fresh = fresh

    def send(self, frame: bytearray, block: "Block | None") -> None:
        """Make a write once, and then read its block back, if it has one."""
        self.outgoing = frame
        self._written = block

    def next_request(self) -> bytearray:
        self._asked = None
        self._writing = self.outgoing is not None
        if self.outgoing is not None:
            return self.outgoing
        block = self._wanted_block() or self._block_in_turn()
        if self.finder and block.models and not block.base:
            return self.finder.request(block.unit)
        self._asked = block
        return block.frame

    def on_reply(self, heard: bytearray, at: int) -> None:
        """A sound reply to the last request begins at heard[at], with its unit."""
        block = self._asked
        if self._writing:
            self._end_write(True)
        elif block:
            self._take(block, heard, at + DATA_AT)
        elif self.finder:
            self.finder.take(word_at(heard, at + DATA_AT), word_at(heard, at + DATA_AT + 2))

    def on_no_reply(self) -> None:
        """Silence, or a refusal. A write is never sent again unless it is counted again."""
        if self._writing:
            self._end_write(False)

    def _end_write(self, acknowledged: bool) -> None:
        self.outgoing = None
        self.acknowledged = acknowledged
        if self._written:
            self._written.wanted = True

    def _wanted_block(self) -> "Block | None":
        """Never twice running, so that a block that is refused cannot starve the readings."""
        if not self._out_of_turn:
            for block in self.blocks:
                if block.wanted:
                    self._out_of_turn = True
                    return block
        self._out_of_turn = False
        return None

    def _block_in_turn(self) -> Block:
        while True:
            turn = self._turn
            self._turn = (turn + 1) % len(self.blocks)
            if not self._turn:
                self._setting_turn = (self._setting_turn + 1) % len(self.blocks)
            block = self.blocks[turn]
            is_due = block.live or not block.known or turn == self._setting_turn
            if is_due and (self._on_grid or not block.grid_only):
                return block

    def _take(self, block: Block, heard: bytearray, data_at: int) -> None:
        same = block.known
        for index in range(block.count):
            word = word_at(heard, data_at + 2 * index)
            same = same and word == self.words[block.at + index]
            self.words[block.at + index] = word
        block.known = True
        block.steady = same
        block.age_ticks = 0
        if same:
            block.wanted = False
        elif not block.live:
            self.settings_changed = True
