"""The keys of a profile file, and the rules between them."""

from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, structs

from headrace.common.errors import suggestion
from headrace.read.toml_keys import Problems, Table, scalars

KEEP = "keep"
STARTS = ("start_hhmm", "start_bytes")
ENDS = ("end_hhmm", "end_bytes")
OF_THE_SITE = ("floor_percent", "discharge_w")
NAMES = (*OF_THE_SITE, "target_percent", "power_w", "power_percent", *STARTS, *ENDS)
MOST_WRITTEN = 8

Word = Annotated[int, Meta(ge=0, le=0xFFFF)]
Mask = Annotated[int, Meta(ge=1, le=0xFFFF)]
Unit = Annotated[int, Meta(ge=1, le=247)]
Simulated = Literal[
    "deye-1p", "deye-3p", "growatt-sph", "solis", "goodwe-et", "victron-gx", "sunspec"
]


def _item(value: Any, _folder: Path) -> int | str:
    if not isinstance(value, str):
        return int(scalars.number(value, Meta(ge=-0x8000, le=0xFFFF), whole=True))
    if value != KEEP and value.removeprefix("-") not in NAMES:
        raise ValueError(f"{value!r} is not known. {suggestion(value, [KEEP, *NAMES])}")
    return value


class Place(Table, frozen=True, kw_only=True):
    """With `models`, registers count from the first SunSpec model that has one of those numbers."""

    register: Annotated[Word, Meta(description="Give its address, as it is sent on the wire.")]
    unit: Unit | None = None
    models: tuple[Word, ...] = ()
    mask: Mask = 0xFFFF
    exponent_register: Word | None = None

    def problems(self) -> Problems:
        bits = self.mask // (self.mask & -self.mask)
        if bits & (bits + 1):
            yield "mask", "its bits must be neighbours, as in 0x00F0."


class Term(Place, frozen=True, kw_only=True):
    """A number that is read."""

    function: Literal[3, 4] = 3
    type: Literal["uint16", "int16", "uint32", "int32", "float32"] = "uint16"
    word_order: Literal["high_first", "low_first"] = "high_first"
    scale: Annotated[float, Meta(ge=-1000, le=1000)] = 1.0
    direction_register: Word | None = None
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


class Check(Term, frozen=True, kw_only=True):
    """What must hold before any figure is believed or any write is made."""

    otherwise: Annotated[str, Meta(description="Say what is wrong if it fails, and what to do.")]

    def problems(self) -> Problems:
        yield from super().problems()
        if not self.within:
            yield "within", "missing. Give the values that pass, as [[3, 3]]."


class Write(Place, frozen=True, kw_only=True):
    """Neighbouring registers that are written in one request."""

    values: Annotated[
        tuple[Annotated[int | str, Meta(extra={"parse": _item})], ...],
        Meta(min_length=1, max_length=MOST_WRITTEN, description="Give one for each register."),
    ]
    scale: Annotated[float, Meta(ge=0.001, le=1000)] = 1.0
    volatile: bool = False

    @property
    def names(self) -> set[str]:
        return {each.removeprefix("-") for each in self.values if isinstance(each, str)} - {KEEP}

    def problems(self) -> Problems:
        yield from super().problems()
        if self.register + len(self.values) > 0x10000:
            yield "values", "these run past the last register."
        whole = self.mask == 0xFFFF
        least, most = -0x8000 * whole, self.mask // (self.mask & -self.mask)
        for value in self.values:
            if isinstance(value, int) and not least <= round(value * self.scale) <= most:
                yield "values", f"{value} does not fit: once scaled, give {least} to {most}."

    def overlaps(self, other: "Write") -> bool:
        same_place = (self.unit, self.models) == (other.unit, other.models)
        end = min(self.register + len(self.values), other.register + len(other.values))
        shared = max(self.register, other.register) < end
        return same_place and shared and bool(self.mask & other.mask)


Sum = Annotated[tuple[Term, ...], Meta(min_length=1, max_length=12)]


class Read(Table, frozen=True, kw_only=True):
    """Each figure is a sum of terms."""

    level_percent: Annotated[Sum, Meta(description="Give the battery's state of charge.")]
    battery_w: Annotated[Sum, Meta(description="Give its power, with discharge above zero.")]
    grid_w: Annotated[Sum, Meta(description="Give the grid's power, with import above zero.")]
    load_w: Annotated[Sum, Meta(description="Give all that the site uses.")]
    source_w: Annotated[Sum, Meta(description="Give the solar power.")]
    grid_present: Annotated[Sum, Meta(description="Give one term with `within`.")]
    hour: tuple[Term, ...] = ()
    minute: tuple[Term, ...] = ()
    rating_w: tuple[Term, ...] = ()

    def problems(self) -> Problems:
        if len(self.grid_present) > 1 or not self.grid_present[0].within:
            yield "grid_present", "give one term, with the values that mean a grid in `within`."


class Modes(Table, frozen=True, kw_only=True):
    """The writes of each mode, in their order. Those of `always` follow them."""

    normal: Annotated[tuple[Write, ...], Meta(min_length=1, description="Give its writes.")]
    hold: Annotated[tuple[Write, ...], Meta(min_length=1, description="Give its writes.")]
    charge: tuple[Write, ...] = ()
    export: tuple[Write, ...] = ()
    always: tuple[Write, ...] = ()

    def own_writes(self) -> dict[str, tuple[Write, ...]]:
        """Of each mode that the inverter has."""
        modes = structs.asdict(self)
        return {name: writes for name, writes in modes.items() if writes and name != "always"}

    def problems(self) -> Problems:
        for name in ("normal", "always"):
            for number, write in enumerate(getattr(self, name), 1):
                for unfit in sorted(write.names - set(OF_THE_SITE)):
                    yield f"{name}[{number}].values", f"{unfit} means nothing in normal mode."
        for name, own in self.own_writes().items():
            writes = own + self.always
            for number, write in enumerate(own, 1):
                if any(write.overlaps(later) for later in writes[number:]):
                    yield f"{name}[{number}]", "a later write of this mode sets the same bits."
            if name != "normal" and not any(a.overlaps(b) for a in own for b in self.normal):
                yield name, "normal writes none of its registers, so nothing would end it."
        for number, write in enumerate(self.always, 1):
            if any(write.overlaps(later) for later in self.always[number:]):
                yield f"always[{number}]", "a later write sets the same bits."


class Profile(Table, frozen=True, kw_only=True):
    path: Annotated[Path, Meta(extra={"internal": True})] = Path("profile.toml")
    format: Annotated[Literal[1], Meta(description="Write format = 1.")]
    name: Annotated[str, Meta(max_length=100, description="Name the models that it is for.")]
    link: Annotated[Literal["rs485", "tcp"], Meta(description='Give "rs485" or "tcp".')]
    unit: Unit = 1
    write_function: Literal[6, 16] = 16
    gap_ms: Annotated[int, Meta(ge=0, le=2000)] = 60
    reads_across: Annotated[int, Meta(ge=0, le=22)] = 0
    ends: Annotated[
        Literal["timer", "time_out", "never"],
        Meta(description='Say what ends a mode with no board: "timer", "time_out" or "never".'),
    ]
    caution: str = ""
    rests_on: tuple[str, ...] = ()
    unconfirmed: tuple[str, ...] = ()
    simulated_as: Simulated | None = None
    check: Annotated[
        tuple[Check, ...],
        Meta(min_length=1, description="Add a [[check]] that tells this model from others."),
    ]
    read: Annotated[Read, Meta(description="Add a [read] table.")]
    modes: Annotated[Modes, Meta(description="Add a [modes] table.")]

    def problems(self) -> Problems:
        for name, writes in self.modes.own_writes().items():
            names = set().union(*(each.names for each in writes))
            if name == "normal":
                continue
            if names & {*STARTS, *ENDS} and not (self.read.hour and self.read.minute):
                yield "read.hour", f"modes.{name} sets a timer, so give the hour and the minute."
                return
            if self.ends == "timer" and not names & set(ENDS):
                yield f"modes.{name}", 'ends = "timer", but it writes no end_hhmm or end_bytes.'
            if self.ends == "time_out" and not any(each.volatile for each in writes):
                yield f"modes.{name}", 'ends = "time_out", but none of its writes is volatile.'
