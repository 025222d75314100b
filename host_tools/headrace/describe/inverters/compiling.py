"""From a profile to the tables that the firmware runs on: blocks to read, terms and writes."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from msgspec import structs

from headrace.describe.inverters.profile import KEEP, Place, Profile, Term, Write

_KINDS = {"uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "float32": "f"}
_MOST_READ = 24  # with an echo of its request, the reply fits the board's buffer
_NOWHERE = -1
_FIRMWARE_NAMES = {"level_percent": ("level_bp", 100)}


class _Space(NamedTuple):
    """Registers that one request may read together. Those that are `live` are read most often."""

    live: bool
    unit: int
    function: int
    models: tuple[int, ...]


class _Block(NamedTuple):
    space: _Space
    first: int
    end: int
    at: int  # among the words that the board keeps


class _Map:
    """Where in the board's copy each register lies."""

    def __init__(self, profile: Profile, unit: int) -> None:
        self._unit = unit
        self.blocks: list[_Block] = []
        spans: dict[_Space, list[tuple[int, int]]] = {}
        for place, live in _places(profile):
            spans.setdefault(self.space(place, live), []).extend(_spans(place))
        for space, each in spans.items():
            # A block of settings must be steady, so it takes in no register that may change.
            self._add(space, sorted(each), profile.reads_across if space.live else 0)

    def space(self, place: Place, live: bool) -> _Space:
        function = place.function if isinstance(place, Term) else 3
        return _Space(live, place.unit or self._unit, function, place.models)

    def number(self, space: _Space, first: int, size: int = 1) -> int:
        """Of the block that has these registers."""
        return next(
            number
            for number, block in enumerate(self.blocks)
            if block.space == space and block.first <= first and first + size <= block.end
        )

    def at(self, space: _Space, first: int | None, size: int = 1) -> int:
        if first is None:
            return _NOWHERE
        block = self.blocks[self.number(space, first, size)]
        return block.at + first - block.first

    def _add(self, space: _Space, spans: list[tuple[int, int]], across: int) -> None:
        merged = [spans[0]]
        for first, end in spans[1:]:
            start, stop = merged[-1]
            if first <= stop + across and max(end, stop) - start <= _MOST_READ:
                merged[-1] = start, max(end, stop)
            else:
                merged.append((first, end))
        for first, end in merged:
            at = sum(each.end - each.first for each in self.blocks)
            self.blocks.append(_Block(space, first, end, at))


def compiled(profile: Profile, unit: int) -> dict[str, Any]:
    """The part of the reconciler's configuration that comes from the profile."""
    places = _Map(profile, unit)
    modes = {name: own + profile.modes.always for name, own in profile.modes.own_writes().items()}
    modes["restore"] = _restoring(profile)
    writes = list(dict.fromkeys(each for listed in modes.values() for each in listed))

    read = {}
    for name, terms in structs.asdict(profile.read).items():
        own_name, factor = _FIRMWARE_NAMES.get(name, (name, 1))
        if terms:
            read[own_name] = [_term(each, places, live=True, factor=factor) for each in terms]
    return {
        "blocks": [
            [space.unit, space.function, first, end - first, at, space.live, list(space.models)]
            for space, first, end, at in places.blocks
        ],
        "checks": [_term(each, places, live=False) for each in profile.check],
        "checked_blocks": sorted(
            {
                places.number(places.space(each, False), first, end - first)
                for each in profile.check
                for first, end in _spans(each)
            }
        ),
        "read": read,
        "writes": [_write(each, places, profile.write_function) for each in writes],
        "modes": {name: [writes.index(each) for each in listed] for name, listed in modes.items()},
        "names": _names(writes, places),
    }


def _all_writes(profile: Profile) -> list[Write]:
    return [each for listed in structs.astuple(profile.modes) for each in listed]


def _places(profile: Profile) -> Iterator[tuple[Place, bool]]:
    """In the order of reading: first what the model is, then its figures, then its settings."""
    yield from ((each, False) for each in profile.check)
    yield from ((each, True) for terms in structs.astuple(profile.read) for each in terms)
    yield from ((each, False) for each in _all_writes(profile))


def _spans(place: Place) -> Iterator[tuple[int, int]]:
    others = [place.exponent_register]
    if isinstance(place, Term):
        yield place.register, place.register + place.size
        others.append(place.direction_register)
    elif isinstance(place, Write):
        yield place.register, place.register + len(place.values)
    yield from ((each, each + 1) for each in others if each is not None)


def _restoring(profile: Profile) -> tuple[Write, ...]:
    """Every write again, for the firmware to fill with the saved bits.

    The switches that were thrown last go back first, and the owner's levels come back only once
    the owner's times have. What the inverter forgets by itself is left normal.
    """
    modes = profile.modes
    writes = [*modes.always[::-1], *modes.hold, *modes.charge, *modes.export, *modes.normal]
    stored = [
        structs.replace(each, values=(KEEP,) * len(each.values), scale=1.0, exponent_register=None)
        for each in writes
        if not each.volatile
    ]
    return tuple(reversed(dict.fromkeys(reversed(stored))))


def _term(term: Term, places: _Map, *, live: bool, factor: int = 1) -> list[Any]:
    space = places.space(term, live)
    at = places.at(space, term.register, term.size)
    high_and_low = [at, at + term.size - 1]
    fraction, exponent = math.frexp(abs(term.scale) * factor / (term.mask & -term.mask))
    return [
        _KINDS[term.type],
        *(high_and_low if term.word_order == "high_first" else high_and_low[::-1]),
        term.mask,
        min(round(fraction * 2**17), 2**17 - 1),
        17 - exponent,
        -1 if term.scale < 0 else 1,
        places.at(space, term.direction_register),
        places.at(space, term.exponent_register),
        term.may_be_blank,
        [list(each) for each in term.within] or None,
    ]


def _write(write: Write, places: _Map, function: int) -> list[Any]:
    space = places.space(write, False)
    number = places.number(space, write.register, len(write.values))
    scale = Fraction(write.scale).limit_denominator(1000)
    return [
        number,
        write.register - places.blocks[number].first,
        function,
        write.mask,
        write.volatile,
        places.at(space, write.exponent_register),
        scale.numerator,
        scale.denominator,
        [_item(each) for each in write.values],
    ]


def _item(value: int | str) -> int | list[int | str] | None:
    if isinstance(value, int):
        return value
    return None if value == KEEP else [-1 if value[0] == "-" else 1, value.removeprefix("-")]


def _names(writes: list[Write], places: _Map) -> list[str | None]:
    """What the ledger calls each stored setting: its address, after its model and its own unit."""
    names: list[str | None] = [None] * sum(each.end - each.first for each in places.blocks)
    for write in writes:
        if not write.volatile:
            at = places.at(places.space(write, False), write.register, len(write.values))
            prefix = f"{write.unit}/" * bool(write.unit) + "".join(
                f"{n}+" for n in write.models[:1]
            )
            for index in range(len(write.values)):
                names[at + index] = f"{prefix}{write.register + index}"
    return names
