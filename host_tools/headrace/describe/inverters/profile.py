"""The tables of a profile file, and the rules between them."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Literal, Self, TypeVar

from msgspec import Meta, structs

from headrace.describe.inverters.places import (
    OF_THE_SITE,
    WINDOWS,
    Check,
    Place,
    Requirement,
    Term,
    Write,
)
from headrace.read.toml_keys import Problems, Table

REPLY_MS = 3000
Simulated = Literal[
    "deye-1p",
    "deye-1p-large",
    "deye-3p",
    "foxess-h3",
    "goodwe-et",
    "growatt-sph",
    "huawei-luna",
    "solax-g4",
    "solis",
    "sungrow-sh",
    "sunspec",
    "victron-gx",
]
Sum = Annotated[tuple[Term, ...], Meta(min_length=1, max_length=12)]
_Place = TypeVar("_Place", bound=Place)

_ENDINGS = {"timer": {"end_hhmm", "end_bytes", *WINDOWS["slots"]}, "window": {"window_s"}}
_CLOCKS = {"timer": ("hour", "minute"), "slots": ("hour", "minute")}
_CLOCKS["unix"] = ("unix_high", "unix_low")


class Read(Table, frozen=True, kw_only=True):
    """Each figure is a sum of terms. For a grid to be present, each of its terms must hold."""

    level_percent: Annotated[Sum, Meta(description="Give the battery's state of charge.")]
    battery_w: Annotated[Sum, Meta(description="Give its power, with discharge above zero.")]
    grid_w: Annotated[Sum, Meta(description="Give the grid's power, with import above zero.")]
    load_w: Annotated[Sum, Meta(description="Give all that the site uses.")]
    source_w: Annotated[Sum, Meta(description="Give the solar power.")]
    grid_present: Annotated[Sum, Meta(description="Give a term with `within`.")]
    diesel_w: tuple[Term, ...] = ()
    hour: tuple[Term, ...] = ()
    minute: tuple[Term, ...] = ()
    unix_high: tuple[Term, ...] = ()
    unix_low: tuple[Term, ...] = ()
    rating_w: tuple[Term, ...] = ()

    def problems(self) -> Problems:
        if not all(each.within for each in self.grid_present):
            yield "grid_present", "give each term the values that mean a grid, in `within`."
        if self.grid_present[0].grid_only or self.grid_present[0].when:
            yield "grid_present[1]", "tells of an outage, so it must always be read."


class Modes(Table, frozen=True, kw_only=True):
    """The writes of each mode, in their order. Those of `always` follow them."""

    normal: Annotated[tuple[Write, ...], Meta(min_length=1, description="Give its writes.")]
    hold: Annotated[tuple[Write, ...], Meta(min_length=1, description="Give its writes.")]
    charge: tuple[Write, ...] = ()
    export: tuple[Write, ...] = ()
    always: tuple[Write, ...] = ()
    curtail: tuple[Write, ...] = ()

    def own_writes(self) -> dict[str, tuple[Write, ...]]:
        """Of each of the battery's modes that the inverter has."""
        modes = {name: getattr(self, name) for name in ("normal", "hold", "charge", "export")}
        return {name: writes for name, writes in modes.items() if writes}

    def all_writes(self) -> list[Write]:
        return [each for listed in structs.astuple(self) for each in listed]

    def problems(self) -> Problems:
        for name in ("normal", "always", "curtail"):
            for number, write in enumerate(getattr(self, name), 1):
                for unfit in sorted(write.names - set(OF_THE_SITE)):
                    yield f"{name}[{number}].values", f"{unfit} means nothing in normal mode."
        for name, own in self.own_writes().items():
            writes = own + self.always + self.curtail
            for number, write in enumerate(own, 1):
                if any(write.overlaps(later) for later in writes[number:]):
                    yield f"{name}[{number}]", "a later write of this mode sets the same bits."
            if name != "normal" and not any(a.overlaps(b) for a in own for b in self.normal):
                yield name, "normal writes none of its registers, so nothing would end it."
        for number, write in enumerate(self.always, 1):
            if any(write.overlaps(later) for later in self.always[number:] + self.curtail):
                yield f"always[{number}]", "a later write sets the same bits."
        for number, write in enumerate(self.curtail, 1):
            if write.volatile:
                yield f"curtail[{number}].volatile", "the limit has to be saved. Leave it out."


class Profile(Table, frozen=True, kw_only=True):
    path: Annotated[Path, Meta(extra={"internal": True})] = Path("profile.toml")
    failed: Annotated[tuple[str, ...], Meta(extra={"internal": True})] = ()  # when it was proved
    format: Annotated[Literal[1, 2], Meta(description="Write format = 2.")]
    name: Annotated[str, Meta(max_length=100, description="Name the models that it is for.")]
    link: Annotated[Literal["rs485", "tcp"], Meta(description='Give "rs485" or "tcp".')]
    unit: Annotated[int, Meta(ge=0, le=247)] = 1
    write_function: Literal[6, 16] = 16
    gap_ms: Annotated[int, Meta(ge=0, le=2000)] = 60
    reply_ms: Annotated[int, Meta(ge=1000, le=15_000)] = REPLY_MS
    refresh_s: Annotated[int, Meta(ge=2, le=600)] = 60
    reads_across: Annotated[int, Meta(ge=0, le=22)] = 0
    ends: Annotated[
        Literal["timer", "window", "time_out", "never"],
        Meta(description='Say what ends a mode with no board, such as "timer" or "time_out".'),
    ]
    parallel: Literal["no", "each", "totals"] = "no"
    charge_takes_surplus: bool = False
    caution: str = ""
    rests_on: tuple[str, ...] = ()
    unconfirmed: tuple[str, ...] = ()
    simulated_as: Simulated | None = None
    check: Annotated[
        tuple[Check, ...],
        Meta(min_length=1, description="Add a [[check]] that tells this model from others."),
    ]
    require: tuple[Requirement, ...] = ()
    read: Annotated[Read, Meta(description="Add a [read] table.")]
    modes: Annotated[Modes, Meta(description="Add a [modes] table.")]

    @property
    def windows(self) -> list[str]:
        """The kinds of window that its writes use. A sound profile has one at the most."""
        names = set().union(*(each.names for each in self.modes.all_writes()))
        return [kind for kind, own in WINDOWS.items() if names & set(own)]

    def where(self, conditions: Collection[str]) -> Self:
        """With only the registers whose `when` is among these."""

        def kept(places: tuple[_Place, ...]) -> tuple[_Place, ...]:
            return tuple(each for each in places if not each.when or each.when in conditions)

        return structs.replace(
            self,
            check=kept(self.check),
            require=kept(self.require),
            read=Read(**{name: kept(each) for name, each in structs.asdict(self.read).items()}),
            modes=Modes(**{name: kept(each) for name, each in structs.asdict(self.modes).items()}),
        )

    def problems(self) -> Problems:
        if not self.unit and self.link == "rs485":
            yield "unit", "on a cable, 0 would speak to every device. Give 1 to 247."
        if len(self.windows) > 1:
            yield "modes", "its writes use the names of two kinds of timer. Keep to one."
        for kind in self.windows:
            first, second = _CLOCKS[kind]
            if not (getattr(self.read, first) and getattr(self.read, second)):
                yield f"read.{first}", f"the modes set a timer, so give {first} and {second}."
        for name, writes in self.modes.own_writes().items():
            names = set().union(*(each.names for each in writes))
            times_out = any(each.volatile and each not in self.modes.normal for each in writes)
            if name == "normal" or self.ends == "never" or times_out:
                continue
            if self.ends == "time_out":
                yield f"modes.{name}", 'ends = "time_out", but none of its writes is volatile.'
            elif not names & _ENDINGS[self.ends]:
                yield f"modes.{name}", f'ends = "{self.ends}", but it writes no time for its end.'
