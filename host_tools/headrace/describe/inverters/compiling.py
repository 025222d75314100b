"""From a profile to the tables that the firmware runs on: blocks to read, terms and writes."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from msgspec import structs

from headrace.describe.inverters.places import (
    KEEP,
    SHIFTS,
    Check,
    Number,
    Place,
    Term,
    Write,
    name_in,
)
from headrace.describe.inverters.profile import Profile
from headrace.describe.inverters.register_map import RegisterMap
from headrace_fw.inverter.block import NOWHERE
from headrace_fw.inverter.writes import CURRENT_SLOT, EVERY_SLOT, OTHER_SLOTS

_KINDS = {"uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "float32": "f"}
_FIRMWARE_NAMES = {"level_percent": ("level_bp", 100)}
_POWERS = ("battery_w", "grid_w", "load_w", "source_w", "diesel_w")
_SLOTS = {None: EVERY_SLOT, "current": CURRENT_SLOT, "others": OTHER_SLOTS}


def compiled(profile: Profile, unit: int, units: int = 1) -> dict[str, Any]:
    """The part of the reconciler's configuration that comes from the profile.

    `units` are in parallel, from `unit` on. Each is checked and read, and the first is written.
    """
    checks, sums = checks_of(profile, unit, units), _sums(profile, unit, units)
    places = RegisterMap(profile, unit, _places(profile, checks, sums))
    modes = {name: own + profile.modes.always for name, own in profile.modes.own_writes().items()}
    modes["restore"] = stored_writes(profile)
    if profile.modes.curtail:
        modes["curtail"] = profile.modes.curtail
    tables = {
        name: [_write(each, places, profile.write_function) for each in listed]
        for name, listed in modes.items()
    }
    writes: list[list[Any]] = []
    for each in (table for listed in tables.values() for table in listed):
        writes += [each] * (each not in writes)

    read = {}
    for name, terms in sums.items():
        own_name, factor = _FIRMWARE_NAMES.get(name, (name, 1))
        read[own_name] = [_term(each, places, live=True, factor=factor) for each in terms]
    tested = [*checks, *profile.require]
    tested_blocks = {
        n for each in [*tested, *_conditions(sums)] for n in places.numbers(each, False)
    }
    return {
        "blocks": [
            [s.unit, s.function, first, end - first, at, s.live, list(s.models), s.grid_only]
            for s, first, end, at in places.blocks
        ],
        "checks": [_term(each, places, live=False) for each in checks],
        "requirements": [_term(each, places, live=False) for each in profile.require],
        "owners_only": [n for n, each in enumerate(profile.require) if each.before_taking_over],
        "checked_blocks": sorted(tested_blocks),
        "grid_block": places.numbers(profile.read.grid_present[0], True)[0],
        "read": read,
        "writes": writes,
        "modes": {name: [writes.index(each) for each in listed] for name, listed in tables.items()},
        "names": _names(profile, places),
        "window": next(iter(profile.windows), ""),
        "units": units,
    }


def checks_of(profile: Profile, unit: int, units: int) -> list[Check]:
    """In the order in which the board numbers them. Every unit must be of the same model."""
    others = [
        structs.replace(each, unit=other, otherwise=f"Unit {other}: {each.otherwise}")
        for other in range(unit + 1, unit + units)
        for each in profile.check
        if not each.when
    ]
    return [*profile.check, *others]


def stored_writes(profile: Profile) -> tuple[Write, ...]:
    """One write for each of the modes' stored settings, in the order in which they are put back.

    The switches that were thrown last go back first, and the owner's levels come back only once
    the owner's times have. What the inverter forgets by itself is left normal.
    """
    modes = profile.modes
    writes = [*modes.always[::-1], *modes.hold, *modes.charge, *modes.export, *modes.normal[::-1]]
    last = {
        (each.unit, each.models, each.register, len(each.items), each.mask): (number, each)
        for number, each in enumerate(writes)
        if not each.volatile
    }
    return tuple(each for _, each in sorted(last.values(), key=lambda pair: pair[0]))


def ledger_names(write: Write) -> list[str]:
    """What the ledger calls each of its registers: the address, after any unit and model."""
    prefix = f"{write.unit}/" * bool(write.unit) + "".join(f"{n}+" for n in write.models[:1])
    return [f"{prefix}{write.register + index}" for index in range(len(write.items))]


def _sums(profile: Profile, unit: int, units: int) -> dict[str, list[Term]]:
    sums = {name: list(terms) for name, terms in structs.asdict(profile.read).items() if terms}
    for name in sums.keys() & _POWERS:
        own = [each for each in sums[name] if not each.unit]
        sums[name] += [
            structs.replace(each, unit=unit + n) for n in range(1, units) for each in own
        ]
    return sums


def _conditions(sums: dict[str, list[Term]]) -> list[Number]:
    return [each.only_if for terms in sums.values() for each in terms if each.only_if]


def _places(
    profile: Profile, checks: list[Check], sums: dict[str, list[Term]]
) -> Iterator[tuple[Place, bool]]:
    """In the order of reading: first what the model is, then its figures, then its settings."""
    yield from ((each, False) for each in [*checks, *profile.require, *_conditions(sums)])
    yield from ((each, True) for terms in sums.values() for each in terms)
    yield from ((each, False) for each in profile.modes.all_writes() if each.read_back)


def _term(term: Number, places: RegisterMap, *, live: bool, factor: int = 1) -> list[Any]:
    at = places.at(term, live, term.register)
    high_and_low = [at, at + term.size - 1]
    fraction, exponent = math.frexp(abs(term.scale) * factor / (term.mask & -term.mask))
    only_if = term.only_if if isinstance(term, Term) else None
    return [
        _KINDS[term.type],
        *(high_and_low if term.word_order == "high_first" else high_and_low[::-1]),
        term.mask,
        min(round(fraction * 2**17), 2**17 - 1),
        17 - exponent,
        -1 if term.scale < 0 else 1,
        places.at(term, live, term.direction_register),
        places.at(term, live, term.exponent_register),
        term.may_be_blank,
        [list(each) for each in term.within] or None,
        term.direction_mask,
        only_if and _term(only_if, places, live=False),
    ]


def _write(write: Write, places: RegisterMap, function: int) -> list[Any]:
    number, offset, exponent_at, address = NOWHERE, 0, NOWHERE, write.register
    if write.read_back:
        number = places.numbers(write, False)[0]
        offset = write.register - places.blocks[number].first
        exponent_at = places.at(write, False, write.exponent_register)
        address = NOWHERE
    items = write.items[:1] if len(set(write.items)) == 1 else write.items
    scale = Fraction(write.scale).limit_denominator(1000)
    return [
        number,
        offset,
        function,
        write.mask,
        write.volatile,
        exponent_at,
        scale.numerator,
        scale.denominator,
        [_item(each) for each in items],
        address if write.write_register is None else write.write_register,
        _SLOTS[write.slots],
        write.only_in_mode,
        len(write.items) // len(items),
    ]


def _item(value: int | str) -> int | list[int | str] | None:
    if isinstance(value, int):
        return value
    if value == KEEP:
        return None
    shift = [shift for word, shift in SHIFTS.items() if value.endswith(f".{word}")]
    return [-1 if value[0] == "-" else 1, name_in(value), *shift]


def _names(profile: Profile, places: RegisterMap) -> list[str | None]:
    """For each word that the board keeps, its name in the ledger if it is a stored setting."""
    names: list[str | None] = [None] * sum(each.end - each.first for each in places.blocks)
    for write in profile.modes.all_writes():
        if not write.volatile:
            at = places.at(write, False, write.register)
            names[at : at + len(write.items)] = ledger_names(write)
    return names
