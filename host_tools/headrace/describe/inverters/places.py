"""The registers that a profile reads, checks and writes."""

from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta

from headrace.common.errors import suggestion
from headrace.read.toml_keys import Problems, Table, scalars
from headrace_fw.inverter.values import SLOTS

KEEP = "keep"
OF_THE_SITE = ("floor_percent", "ceiling_percent", "discharge_w", "capacity_wh")
_OF_THE_MODE = ("target_percent", "power_w", "power_percent", "power_permille", "ac_w")
# The names of each kind of window that ends a mode. The last of each says when.
WINDOWS = {
    "timer": ("start_hhmm", "start_bytes", "end_bytes", "end_hhmm"),
    "slots": tuple(f"slot_{number + 1}_hhmm" for number in range(SLOTS)),
    "unix": ("start_unix_high", "start_unix_low", "window_percent", "window_s"),
}
NAMES = (*OF_THE_SITE, *_OF_THE_MODE, *(name for each in WINDOWS.values() for name in each))
SHIFTS = {"high": 16, "low": 0}  # to each word of a value of 32 bits
MOST_WRITTEN = 16

Word = Annotated[int, Meta(ge=0, le=0xFFFF)]
Mask = Annotated[int, Meta(ge=1, le=0xFFFF)]
Unit = Annotated[int, Meta(ge=1, le=247)]
Condition = Literal["single", "parallel", "selling", "generator"]


def name_in(item: str) -> str:
    """Without its sign, or the word that is picked."""
    return item.removeprefix("-").removesuffix(".high").removesuffix(".low")


def _item(value: Any, _folder: Path) -> int | str:
    if not isinstance(value, str):
        return int(scalars.number(value, Meta(ge=-0x8000, le=0xFFFF), whole=True))
    if value != KEEP and name_in(value) not in NAMES:
        raise ValueError(f"{value!r} is not known. {suggestion(value, [KEEP, *NAMES])}")
    return value


class Place(Table, frozen=True, kw_only=True):
    """With `models`, registers count from the first SunSpec model that has one of those numbers."""

    register: Annotated[Word, Meta(description="Give its address, as it is sent on the wire.")]
    unit: Unit | None = None
    models: tuple[Word, ...] = ()
    mask: Mask = 0xFFFF
    exponent_register: Word | None = None
    when: Condition | None = None

    def problems(self) -> Problems:
        bits = self.mask // (self.mask & -self.mask)
        if bits & (bits + 1):
            yield "mask", "its bits must be neighbours, as in 0x00F0."


class Number(Place, frozen=True, kw_only=True):
    """A number that is read."""

    function: Literal[3, 4] = 3
    type: Literal["uint16", "int16", "uint32", "int32", "float32"] = "uint16"
    word_order: Literal["high_first", "low_first"] = "high_first"
    scale: Annotated[float, Meta(ge=-1000, le=1000)] = 1.0
    direction_register: Word | None = None
    direction_mask: Mask = 0xFFFF
    may_be_blank: bool = False
    within: tuple[tuple[int, int], ...] = ()

    @property
    def size(self) -> int:
        return 2 if "32" in self.type else 1

    def problems(self) -> Problems:
        yield from super().problems()
        if abs(self.scale) < 1e-6:
            yield "scale", "must not be 0. It is what one count means."
        if self.mask != 0xFFFF and self.type != "uint16":
            yield "mask", "picks bits of a uint16. Leave out the type, or the mask."
        if self.register + self.size > 0x10000:
            yield "register", f"a {self.type} there runs past the last register."
        if any(not -(10**8) <= least <= most <= 10**8 for least, most in self.within):
            yield "within", "give each range as [least, most], of at most eight digits."


class Test(Number, frozen=True, kw_only=True):
    """A setting that is within its ranges, or is not."""

    def problems(self) -> Problems:
        yield from super().problems()
        if not self.within:
            yield "within", "missing. Give the values that pass, as [[3, 3]]."


class Term(Number, frozen=True, kw_only=True):
    """One part of a figure."""

    only_if: Test | None = None
    grid_only: bool = False


class Check(Test, frozen=True, kw_only=True):
    """What must hold before any figure is believed or any write is made."""

    otherwise: Annotated[str, Meta(description="Say what is wrong if it fails, and what to do.")]


class Requirement(Check, frozen=True, kw_only=True):
    """A setting that must hold for the modes to work. The figures are right without it."""

    before_taking_over: bool = False


class Write(Place, frozen=True, kw_only=True):
    """Neighbouring registers that are written in one request."""

    values: Annotated[
        tuple[Annotated[int | str, Meta(extra={"parse": _item})], ...],
        Meta(min_length=1, max_length=MOST_WRITTEN, description="Give one for each register."),
    ]
    scale: Annotated[float, Meta(ge=0.001, le=1000)] = 1.0
    volatile: bool = False
    read_back: bool = True
    write_register: Word | None = None
    only_in_mode: bool = False
    slots: Literal["current", "others"] | None = None
    setting: Annotated[str, Meta(max_length=100)] = ""

    @property
    def items(self) -> tuple[int | str, ...]:
        """One for each register."""
        return self.values * SLOTS if self.slots else self.values

    @property
    def names(self) -> set[str]:
        return {name_in(each) for each in self.values if isinstance(each, str)} - {KEEP}

    def problems(self) -> Problems:
        yield from super().problems()
        if max(self.register, self.write_register or 0) + len(self.items) > 0x10000:
            yield "values", "these run past the last register."
        if self.slots and len(self.values) > 1:
            yield "values", "with slots, give one value."
        whole = self.mask == 0xFFFF
        needs_reading = not whole or KEEP in self.values or self.slots or self.models
        if not self.read_back and (needs_reading or self.exponent_register is not None):
            yield "read_back", "a write that depends on what the inverter holds has to be read."
        if not (self.read_back or self.volatile):
            yield "read_back", "a stored setting has to be read, so that it can be put back."
        least, most = -0x8000 * whole, self.mask // (self.mask & -self.mask)
        for value in self.values:
            if isinstance(value, int) and not least <= round(value * self.scale) <= most:
                yield "values", f"{value} does not fit: once scaled, give {least} to {most}."

    def overlaps(self, other: "Write") -> bool:
        same_place = (self.unit, self.models) == (other.unit, other.models)
        end = min(self.register + len(self.items), other.register + len(other.items))
        shared = max(self.register, other.register) < end
        apart = {self.slots, other.slots} == {"current", "others"}
        return same_place and shared and bool(self.mask & other.mask) and not apart
