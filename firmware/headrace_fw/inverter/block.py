"""A block of an inverter's registers, and the words of a Modbus frame."""

from headrace_fw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MOST_AGE_TICKS = const(100_000)
NOWHERE = const(-1)


def padded(config: "list[Any]", length: int, last: "tuple[Any, ...]") -> "list[Any]":
    """A table may leave out the fields at its end, which then have these values."""
    return config + list(last[len(last) - (length - len(config)) :])


def put_word(frame: bytearray, at: int, word: int) -> None:
    frame[at] = word >> 8
    frame[at + 1] = word & 0xFF


def word_at(frame: bytearray, at: int) -> int:
    return frame[at] << 8 | frame[at + 1]


class Block:
    """Neighbouring registers, read by one request into `Registers.words` from `at` on."""

    def __init__(self, config: "list[Any]") -> None:
        self.unit, function, self.first, self.count, self.at, self.live = config[:6]
        self.models, self.grid_only = padded(config, 8, (False,))[6:]
        self.frame = bytearray((self.unit, function, 0, 0, 0, self.count, 0, 0))
        self.place(0)
        self.age_ticks = MOST_AGE_TICKS
        self.known = False
        self.steady = False  # the last two reads agreed
        self.wanted = False  # it is read out of turn, until it is steady

    def place(self, base: int) -> None:
        """A SunSpec block's `first` counts from its model's address."""
        self.base = base
        put_word(self.frame, 2, base + self.first)
