"""The `[economics]` table: what the plant's parts cost, and which sizes to try."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta

from headrace.read.toml_keys import Problems, Table, scalars

Money = Annotated[float, Meta(ge=0)]


class Part(Table, frozen=True, kw_only=True):
    """Something bought in whole units."""

    name: Annotated[str, Meta(max_length=60, description="What it is, for the results.")]
    sets: Annotated[
        Literal["source", "capacity_kwh", "charge_kw", "discharge_kw", "power_kw", "diesel_kw"]
        | None,
        Meta(
            description="A source's count, a key of the store (power_kw is both its ratings), "
            "or the diesel set's rating.",
            extra={"default": "a cost only"},
        ),
    ] = None
    source: Annotated[int, Meta(ge=1, description="Which [[source]], counting from 1.")] = 1
    unit_size: Annotated[
        float | None, Meta(gt=0, description="The kWh or kW that one unit adds to that size.")
    ] = None
    units: Annotated[
        int | tuple[int, int],
        Meta(ge=0, le=10_000, description="How many, or [least, most] to search."),
    ] = 1
    capital: Annotated[Money, Meta(description="The price of one unit, installed.")]
    upkeep_per_year: Annotated[Money, Meta(description="For one unit.")] = 0.0
    life_years: Annotated[
        float | None,
        Meta(ge=0.1, description="Then it is replaced.", extra={"default": "the project's"}),
    ] = None
    replacement: Annotated[
        float | None,
        Meta(ge=0, description="The price of replacing one unit.", extra={"default": "capital"}),
    ] = None

    def problems(self) -> Problems:
        if not self.choices:
            yield "units", "must be [least, most], the smaller first."
        elif self.sets is None and len(self.choices) > 1:
            yield "sets", "missing. A part can only be searched if it sets a size."
        if (self.sets in (None, "source")) != (self.unit_size is None):
            yield (
                "unit_size",
                "is needed for a part of the store or the diesel set, and for no other.",
            )

    @property
    def choices(self) -> range:
        least, most = self.units if isinstance(self.units, tuple) else (self.units, self.units)
        return range(least, most + 1)

    @property
    def store_keys(self) -> tuple[str, ...]:
        """The keys of `[storage]` that it sets."""
        if self.sets is None or self.sets in ("source", "diesel_kw"):
            return ()
        return ("charge_kw", "discharge_kw") if self.sets == "power_kw" else (self.sets,)


def _day(value: Any, _folder: Path) -> date:
    try:
        day = date.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"{scalars.shown(value)} is not a date. Write 2026-01-01.") from None
    scalars.number(day.year, Meta(ge=2001, le=2057))
    return day


class Economics(Table, frozen=True, kw_only=True):
    years: Annotated[int, Meta(ge=1, le=100, description="The project's life.")] = 25
    discount_rate: Annotated[
        float, Meta(ge=0, le=1, description="A year's rate, after inflation.")
    ] = 0.07
    max_unserved: Annotated[
        float, Meta(ge=0, le=1, description="The share of the year's load that may go unmet.")
    ] = 0.0
    first_day: Annotated[
        date | None,
        Meta(
            description="The start of the year that is tried.",
            extra={"parse": _day, "default": "the files' last year, or else this year"},
        ),
    ] = None
    part: Annotated[
        tuple[Part, ...],
        Meta(min_length=1, description="Add an [[economics.part]] for each thing to buy."),
    ]

    def problems(self) -> Problems:
        taken: set[str] = set()
        for number, part in enumerate(self.part, 1):
            claims = {f"the name {part.name!r}", *part.store_keys}
            claims |= {f"source {part.source}"} if part.sets == "source" else set()
            claims |= {"diesel_kw"} if part.sets == "diesel_kw" else set()
            for claim in sorted(claims & taken):
                yield f"part[{number}]", f"{claim} belongs to an earlier part. Keep it in one."
            taken |= claims
