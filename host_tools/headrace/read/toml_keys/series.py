"""The ways in which a site file gives something that varies over time."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from msgspec import Meta

from headrace.common.errors import suggestion
from headrace.read.toml_keys import scalars
from headrace.read.toml_keys.feed import SeriesFeed
from headrace.read.toml_keys.offset import OFFSET, Offset, TariffName, daily_list_problem
from headrace.read.toml_keys.table import Table


def zone_name(value: Any, _folder: Path) -> str:
    """An IANA time zone's name."""
    name = scalars.text(value, Meta()).strip()
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        zones = sorted(available_timezones())
    city = "/" + name.casefold().replace(" ", "_").rpartition("/")[2]
    advice = suggestion(name, [each for each in zones if each.casefold().endswith(city)] or zones)
    if not advice.startswith("Did"):
        advice = next(
            (f"Did you mean {each!r}?" for each in zones if each.casefold().endswith(city)),
            "Give a region and a city, such as 'Africa/Johannesburg'.",
        )
    raise ValueError(f"{name!r} is not a known time zone. {advice}")


def _columns(value: Any, _folder: Path) -> str | tuple[str, ...]:
    """A heading or a column's number, or a list of them."""
    names = tuple(
        str(each) if type(each) is int else scalars.text(each, Meta())
        for each in (value if isinstance(value, list) else [value])
    )
    if not names:
        raise ValueError("must name at least one column.")
    return names if isinstance(value, list) else names[0]


class SeriesFile(Table, frozen=True, kw_only=True):
    """A column of a data file."""

    file: Annotated[Path, Meta(description="The data file, relative to the site file.")]
    column: Annotated[
        str | tuple[str, ...] | None,
        Meta(
            description="The column. A list, or a pattern with *, adds several.",
            extra={"parse": _columns},
        ),
    ] = None
    unit: Annotated[str | None, Meta(description="The unit, where the file gives none.")] = None
    scale: Annotated[float, Meta(description="Every value is multiplied by this.")] = 1.0
    offset: Annotated[Offset, OFFSET] = 0.0
    empty: Annotated[
        Literal["gap", "zero"] | None,
        Meta(description="What an empty cell stands for.", extra={"default": "a gap"}),
    ] = None
    timezone: Annotated[
        str | None,
        Meta(
            description="The zone of stamps that have no offset.",
            extra={"parse": zone_name, "default": "the site's"},
        ),
    ] = None
    stamp: Annotated[
        Literal["start", "end"] | None,
        Meta(description="Which end of its interval a stamp marks.", extra={"default": "start"}),
    ] = None
    counter: Annotated[bool | None, Meta(description="The column is a running total.")] = None
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, Meta(description="Where the dates leave it open.")
    ] = None
    decimal: Annotated[
        Literal[".", ","] | None, Meta(description="The decimal mark, where it is unclear.")
    ] = None
    encoding: Annotated[str | None, Meta(description="The text's encoding, as cp1251.")] = None
    sheet: Annotated[str | None, Meta(description="The sheet of a workbook.")] = None
    where: Annotated[str | None, Meta(description="Keep only rows with this in a cell.")] = None


class SeriesProfile(Table, frozen=True, kw_only=True):
    """A built-in load shape."""

    profile: Annotated[
        Literal["residential", "commercial", "industrial"], Meta(description="The kind of load.")
    ]
    daily_kwh: Annotated[float, Meta(gt=0, description="Energy used in an open day.")] = 60.0
    closed_on: Annotated[
        tuple[Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"], ...],
        Meta(description='Days with only the night\'s load, as ["sat", "sun"].'),
    ] = ()


class SeriesMonthly(Table, frozen=True, kw_only=True):
    """One value for each month."""

    monthly: Annotated[
        tuple[float, ...],
        Meta(min_length=12, max_length=12, description="Twelve means, January first."),
    ]


# A number, a list that repeats daily by the local clock, or one of the tables above.
SeriesSpec = float | tuple[float, ...] | SeriesFile | SeriesProfile | SeriesMonthly | SeriesFeed


def series(description: str, quantity: str, *, ge: float | None = 0) -> Meta:
    """The notes of a key that takes a series of `quantity`, with no value below `ge`."""

    def parse(value: Any, folder: Path) -> SeriesSpec:
        from headrace.read.toml_keys.walk import Walk

        if isinstance(value, str) and not re.fullmatch(r"\s*-?[\d.,]+\s*[A-Za-z/]*\s*", value):
            raise ValueError(
                f"must be a number, a list or a table. For a file, write {{ file = {value!r} }}."
            )
        walk = Walk(folder)
        spec: SeriesSpec = walk.convert(value, SeriesSpec, "", Meta(ge=ge))
        if isinstance(value, list) and (problem := daily_list_problem(value)):
            walk.problems.append(problem)
        if isinstance(spec, SeriesProfile) and quantity != "power":
            walk.problems.append("a built-in profile gives only power.")
        if isinstance(spec, SeriesFile | SeriesFeed) and quantity != "price":
            if isinstance(spec.offset, TariffName):
                walk.problems.append("offset: a tariff can be added only to a price.")
            elif isinstance(spec, SeriesFeed) and isinstance(spec.offset, tuple):
                walk.problems.append("offset: the weather takes only a number.")
        if isinstance(spec, SeriesMonthly) and ge is not None and min(spec.monthly) < ge:
            walk.problems.append(f"monthly: must be at least {ge:g}, not {min(spec.monthly):g}.")
        if walk.problems:
            raise ValueError(" ".join(walk.problems[:5]))
        return spec

    return Meta(description=description, ge=ge, extra={"quantity": quantity, "parse": parse})
