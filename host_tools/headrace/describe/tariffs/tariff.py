"""A tariff file's tables, and the prices that they give at any local time."""

from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta

from headrace.common.errors import suggestion
from headrace.common.timeline import DAY_S, Floats, Ints
from headrace.describe.tariffs.periods import DAY_MINUTES, period_by_minute
from headrace.describe.tariffs.terms import (
    BlockAdders,
    CreditCap,
    DemandHours,
    FixedPerDay,
    block_problems,
)
from headrace.read.toml_keys import Problems, Table, scalars

DayKind = Literal["weekday", "saturday", "sunday"]
Hours = dict[str, tuple[str, ...]]

_WEEK: tuple[DayKind, ...] = ("weekday",) * 5 + ("saturday", "sunday")
_AS_WEEKDAY = {"default": "as weekday"}


class Season(Table, frozen=True, kw_only=True):
    name: Annotated[str, Meta(description="A name for the season.")] = ""
    months: Annotated[
        tuple[int, ...],
        Meta(ge=1, le=12, description="Its months, 1 to 12.", extra={"default": "all"}),
    ] = tuple(range(1, 13))
    buy: Annotated[dict[str, float], Meta(description="The price of a kWh in each period.")]
    sell: Annotated[
        dict[str, float] | None, Meta(description="What an exported kWh pays in each period.")
    ] = None
    weekday: Annotated[Hours, Meta(description="Each period's hours, Monday to Friday.")]
    saturday: Annotated[Hours | None, Meta(description="On Saturday.", extra=_AS_WEEKDAY)] = None
    sunday: Annotated[Hours | None, Meta(description="On Sunday.", extra=_AS_WEEKDAY)] = None

    def problems(self) -> Problems:
        if self.sell is not None and self.sell.keys() != self.buy.keys():
            yield "sell", f"must price the same periods as buy: {', '.join(self.buy)}."
        for kind in ("weekday", "saturday", "sunday"):
            try:
                if getattr(self, kind) is not None:
                    period_by_minute(getattr(self, kind), list(self.buy))
            except ValueError as error:
                yield kind, str(error)

    def by_minute(self, kind: DayKind, periods: list[str]) -> Floats:
        """Three rows: the buying price before adders, the selling price, and the period."""
        period = period_by_minute(getattr(self, kind) or self.weekday, list(self.buy))
        sell = [self.sell[name] if self.sell else 0.0 for name in self.buy]
        return np.array([list(self.buy.values()), sell, [*map(periods.index, self.buy)]])[:, period]


def _country(value: Any, _folder: Path) -> str:
    from holidays import registry

    code = scalars.text(value, Meta()).strip().upper()
    known = [entry[1] for entry in registry.COUNTRIES.values()]
    if code not in known:
        raise ValueError(f"{value!r} is not a two-letter country code. {suggestion(code, known)}")
    return code


def _dates(value: Any, _folder: Path) -> tuple[date, ...]:
    try:
        return tuple(date.fromisoformat(str(each)) for each in value)
    except (TypeError, ValueError):
        raise ValueError("must be a list of dates, such as [2026-12-25, 2026-12-26].") from None


@cache
def _public_holidays(country: str, year: int) -> frozenset[date]:
    import holidays

    return frozenset(holidays.country_holidays(country, years=year))


class Holidays(Table, frozen=True, kw_only=True):
    billed_as: Annotated[DayKind, Meta(description="The kind of day that a holiday counts as.")]
    country: Annotated[
        str | None,
        Meta(description='Whose public holidays, as "ZA".', extra={"parse": _country}),
    ] = None
    dates: Annotated[
        tuple[date, ...], Meta(description="Further holidays.", extra={"parse": _dates})
    ] = ()

    def __contains__(self, day: date) -> bool:
        public = _public_holidays(self.country, day.year) if self.country else ()
        return day in self.dates or day in public


class Tariff(Table, frozen=True, kw_only=True):
    version: Annotated[Literal[1], Meta(description="The file format's version.")] = 1
    name: Annotated[str, Meta(description="The tariff's name.")] = ""
    note: Annotated[str, Meta(description="A caution to show with every plan.")] = ""
    adders: Annotated[
        dict[str, float] | None, Meta(description="Named charges added to every kWh bought.")
    ] = None
    export_credit_cap: CreditCap = None
    block_adders: BlockAdders = None
    demand_hours: DemandHours = None
    fixed_per_day: FixedPerDay = None
    season: Annotated[tuple[Season, ...], Meta(description="Add a [[season]] table.")]
    holidays: Annotated[
        tuple[Holidays, ...], Meta(description="Days billed as another kind; the first match wins.")
    ] = ()

    def problems(self) -> Problems:
        for month in range(1, 13):
            count = sum(month in each.months for each in self.season)
            if count != 1:
                where = "more than one season" if count else "no season"
                yield "season", f"{date(2000, month, 1):%B} is in {where}. Put it in one."
        if len({each.sell is None for each in self.season}) > 1:
            yield "season", "give sell in every season or in none."
        yield from block_problems(self.block_adders)

    @property
    def sells(self) -> bool:
        return self.season[0].sell is not None

    @property
    def adder_per_kwh(self) -> float:
        return sum((self.adders or {}).values())

    @property
    def period_names(self) -> list[str]:
        return list(dict.fromkeys(name for each in self.season for name in each.buy))

    def prices(self, wall_s: Ints) -> tuple[Floats, Floats]:
        """The buying price, adders included, and the selling price at each local time."""
        buy, sell, _ = self._at(wall_s)
        return buy + self.adder_per_kwh, sell

    def periods(self, wall_s: Ints) -> Ints:
        """The place in `period_names` of each local time's period."""
        return np.asarray(self._at(wall_s)[2], dtype=np.int64)

    def _at(self, wall_s: Ints) -> Floats:
        days, day_of = np.unique(wall_s // DAY_S, return_inverse=True)
        kinds = [self._kind(date(1970, 1, 1) + timedelta(int(day))) for day in days]
        distinct = sorted(set(kinds))
        tables = np.empty((len(distinct), 3, DAY_MINUTES))
        for row, (season, kind) in enumerate(distinct):
            tables[row] = self.season[season].by_minute(kind, self.period_names)
        row_of = np.array([distinct.index(kind) for kind in kinds], dtype=np.int64)[day_of]
        return np.asarray(tables[row_of, :, wall_s % DAY_S // 60].T)

    def _kind(self, day: date) -> tuple[int, DayKind]:
        season = next(at for at, each in enumerate(self.season) if day.month in each.months)
        holiday = next((each.billed_as for each in self.holidays if day in each), None)
        return season, holiday or _WEEK[day.weekday()]
