"""Which blocks of registers the board reads, and where in its copy each register lies."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from headrace.describe.inverters.places import Number, Place, Term, Write
from headrace.describe.inverters.profile import Profile
from headrace_fw.inverter.block import NOWHERE

# On a cable, the reply and an echo of its request must fit the board's buffer.
_MOST_READ = {"rs485": 24, "tcp": 80}


class Space(NamedTuple):
    """Registers that one request may read together. Those that are `live` are read most often."""

    live: bool
    unit: int
    function: int
    models: tuple[int, ...]
    grid_only: bool


class Block(NamedTuple):
    space: Space
    first: int
    end: int
    at: int  # among the words that the board keeps


class RegisterMap:
    """`places` are in the order of reading, each with whether it is live."""

    def __init__(self, profile: Profile, unit: int, places: Iterable[tuple[Place, bool]]) -> None:
        self._unit = unit
        self._most_read = _MOST_READ[profile.link]
        self.blocks: list[Block] = []
        spans: dict[Space, list[tuple[int, int]]] = {}
        for place, live in places:
            spans.setdefault(self.space(place, live), []).extend(self._spans(place))
        for space, each in spans.items():
            # A block of settings must be steady, so it takes in no register that may change.
            self._add(space, sorted(each), profile.reads_across if space.live else 0)

    def space(self, place: Place, live: bool) -> Space:
        function = place.function if isinstance(place, Number) else 3
        grid_only = isinstance(place, Term) and place.grid_only
        return Space(live, place.unit or self._unit, function, place.models, grid_only)

    def numbers(self, place: Place, live: bool) -> list[int]:
        """Of the blocks that it is read from, beginning with that of its own registers."""
        space = self.space(place, live)
        return [self._number(space, first, end) for first, end in self._spans(place)]

    def at(self, place: Place, live: bool, register: int | None) -> int:
        """Of its own first register, or of one that goes with it."""
        if register is None:
            return NOWHERE
        for number in self.numbers(place, live):
            block = self.blocks[number]
            if block.first <= register < block.end:
                return block.at + register - block.first
        raise ValueError(register)

    def _number(self, space: Space, first: int, end: int) -> int:
        return next(
            number
            for number, block in enumerate(self.blocks)
            if block.space == space and block.first <= first and end <= block.end
        )

    def _spans(self, place: Place) -> Iterator[tuple[int, int]]:
        """A scale factor or a direction changes with its value, so one request reads both."""
        first = place.register
        others = [place.exponent_register]
        if isinstance(place, Write):
            yield first, first + len(place.items)
        elif isinstance(place, Number):
            others.append(place.direction_register)
            together = [first, first + place.size - 1, *(n for n in others if n is not None)]
            if max(together) - min(together) < self._most_read:
                yield min(together), max(together) + 1
                return
            yield first, first + place.size
        yield from ((each, each + 1) for each in others if each is not None)

    def _add(self, space: Space, spans: list[tuple[int, int]], across: int) -> None:
        merged = [spans[0]]
        for first, end in spans[1:]:
            start, stop = merged[-1]
            if first <= stop + across and max(end, stop) - start <= self._most_read:
                merged[-1] = start, max(end, stop)
            else:
                merged.append((first, end))
        for first, end in merged:
            at = sum(each.end - each.first for each in self.blocks)
            self.blocks.append(Block(space, first, end, at))
