"""The terms of a bill that go beyond a price for each kWh. A tariff and `[grid]` both take them."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from headrace.describe.tariffs.periods import minutes_of
from headrace.read.toml_keys import Problems, Table, scalars

Cap = Literal["period", "month", "none"]

_MOST_BLOCKS = 10


class Block(Table, frozen=True, kw_only=True):
    above_kwh: Annotated[float, Meta(gt=0, description="Where it begins, in kWh bought a month.")]
    price: Annotated[float, Meta(ge=0, description="What it adds to each kWh above that.")]


def _spans(value: object, _folder: Path) -> tuple[str, ...]:
    if not (isinstance(value, list) and value):
        raise ValueError('must be a list of spans of hours, as ["16-20"].')
    spans = tuple(scalars.text(each, Meta()) for each in value)
    for span in spans:
        minutes_of(span)
    return spans


CreditCap = Annotated[
    Cap | None, Meta(description="No more is credited than was bought in the same period or month.")
]
BlockAdders = Annotated[
    tuple[Block, ...] | None,
    Meta(max_length=_MOST_BLOCKS, description="Dearer kWh above so many in a month."),
]
DemandHours = Annotated[
    tuple[str, ...] | None,
    Meta(
        description='The hours that count towards the peak, as ["16-20"].', extra={"parse": _spans}
    ),
]
FixedPerDay = Annotated[float | None, Meta(ge=0, description="The fixed charges for a day.")]


class Terms(msgspec.Struct, frozen=True):
    """Those in force on a site."""

    export_credit_cap: Cap = "none"
    block_adders: tuple[Block, ...] = ()
    demand_hours: tuple[str, ...] = ()  # empty for all hours
    fixed_per_day: float = 0.0

    @classmethod
    def of(cls, *tables: object) -> "Terms":
        """A later table overrides an earlier one, key by key."""
        given = (
            (key, getattr(each, key, None)) for each in tables for key in cls.__struct_fields__
        )
        return cls(**{key: value for key, value in given if value is not None})

    @property
    def is_capped(self) -> bool:
        return self.export_credit_cap != "none"

    @property
    def go_by_the_month(self) -> bool:
        """Whether a kWh's price depends on the month's totals."""
        return self.is_capped or bool(self.block_adders)


def block_problems(blocks: tuple[Block, ...] | None) -> Problems:
    for number, (lower, upper) in enumerate(pairwise(blocks or ()), 2):
        if upper.above_kwh <= lower.above_kwh:
            yield (
                f"block_adders[{number}].above_kwh",
                f"must be above the {lower.above_kwh:g} before it. List them in rising order.",
            )
