"""The `[grid]` table."""

from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta, structs

from headrace.describe.tariffs import Tariff, find_tariff
from headrace.describe.tariffs.terms import (
    BlockAdders,
    CreditCap,
    DemandHours,
    FixedPerDay,
    Terms,
    block_problems,
)
from headrace.read.toml_keys import Problems, Table, scalars
from headrace.read.toml_keys.feed import SeriesFeed
from headrace.read.toml_keys.offset import TariffName
from headrace.read.toml_keys.series import SeriesSpec, series


def _moment(value: Any, _folder: Path) -> datetime | time:
    if isinstance(value, datetime | time):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    text = str(value).strip()
    day, clock = (text[:10], text[11:]) if "-" in text else ("", text)
    minute = scalars.minute_of_day(clock) if isinstance(value, str) else None
    try:
        if minute is None:
            daily = ":" in text and not day
            return time.fromisoformat(text) if daily else datetime.fromisoformat(text)
        moment = datetime.fromisoformat(day or "2000-01-01") + timedelta(minutes=minute)
        return moment if day else moment.time()
    except ValueError:
        raise ValueError(
            f"{scalars.shown(value)} is not a time. "
            'Write "2026-06-01 18:00", or "18:00" for every day.'
        ) from None


class Outage(Table, frozen=True, kw_only=True):
    """An announced period with no grid: once between two dates, or daily between two times."""

    start: Annotated[
        datetime | time,
        Meta(description='"2026-06-01 18:00", or "18:00" for every day.', extra={"parse": _moment}),
    ]
    end: Annotated[
        datetime | time, Meta(description="When the grid is back.", extra={"parse": _moment})
    ]

    def problems(self) -> Problems:
        start, end = self.start, self.end
        if type(start) is not type(end) or (start.tzinfo is None) != (end.tzinfo is None):
            yield "end", "must be written like start: both with a date and offset, or without."
        elif start == end or (
            isinstance(start, datetime) and isinstance(end, datetime) and end < start
        ):
            yield "end", "must be after start."


class Grid(Table, frozen=True, kw_only=True):
    tariff: Annotated[
        Tariff | None,
        Meta(description="A built-in tariff's name, or a file.", extra={"parse": find_tariff}),
    ] = None
    buy_price: Annotated[
        SeriesSpec | None, series("The price of a kWh, in place of a tariff.", "price", ge=None)
    ] = None
    sell_ratio: Annotated[
        float | None, Meta(ge=0, le=10, description="Export pays this share of the buying price.")
    ] = None
    sell_price: Annotated[
        SeriesSpec | None, series("What an exported kWh pays.", "price", ge=None)
    ] = None
    unpaid_when_negative: Annotated[
        SeriesSpec | None,
        series("Export pays nothing while this price is below zero.", "price", ge=None),
    ] = None
    import_limit_kw: Annotated[SeriesSpec | None, series("The most to buy.", "power")] = None
    export_limit_kw: Annotated[SeriesSpec | None, series("The most to sell.", "power")] = None
    may_charge: Annotated[bool, Meta(description="Whether the grid may charge the store.")] = True
    store_may_sell: Annotated[
        bool, Meta(description="Whether anything may be exported while the store discharges.")
    ] = True
    outages: Annotated[
        tuple[Outage | SeriesFeed, ...],
        Meta(description="Announced periods with no grid (load shedding)."),
    ] = ()
    demand_price_per_kw: Annotated[
        float, Meta(ge=0, description="The charge for the month's highest slot of import.")
    ] = 0.0
    peak_so_far_kw: Annotated[
        float, Meta(ge=0, description="That peak up to now, where no board has metered it.")
    ] = 0.0
    demand_hours: DemandHours = None
    export_credit_cap: CreditCap = None
    block_adders: BlockAdders = None
    fixed_per_day: FixedPerDay = None
    bought_so_far_kwh: Annotated[
        float,
        Meta(ge=0, description="The month's import up to now, where no board has metered it."),
    ] = 0.0
    sold_so_far_kwh: Annotated[float, Meta(ge=0, description="The same for export.")] = 0.0
    # The site's own slot, which stays the billing interval when a study works in finer steps.
    demand_interval_s: Annotated[int, Meta(extra={"internal": True})] = 1800

    def problems(self) -> Problems:
        if (self.tariff is None) == (self.buy_price is None):
            yield "", "give either tariff or buy_price."
        if self.sell_ratio is not None and self.sell_price is not None:
            yield "", "give sell_ratio or sell_price, not both."
        if self.unpaid_when_negative is not None and not self.exports:
            yield "unpaid_when_negative", "needs a price for export. Give sell_price too."
        if self.export_credit_cap == "period" and not self.tariff:
            yield (
                "export_credit_cap",
                '"period" needs the periods of a tariff. Give one, or "month".',
            )
        if self.demand_hours and not self.demand_price_per_kw:
            yield "demand_hours", "needs demand_price_per_kw."
        yield from block_problems(self.block_adders)
        for key in ("buy_price", "sell_price", "unpaid_when_negative"):
            if isinstance(named := getattr(getattr(self, key), "offset", None), TariffName):
                try:
                    find_tariff(named.name, named.folder)
                except ValueError as error:
                    yield f"{key}.offset", str(error)

    @property
    def terms(self) -> Terms:
        terms = Terms.of(self.tariff, self)
        return terms if self.exports else structs.replace(terms, export_credit_cap="none")

    @property
    def cap_periods(self) -> list[str]:
        """The names of those that the cap keeps apart. A cap by the month has one, with no name."""
        cap = self.terms.export_credit_cap
        return (
            self.tariff.period_names if self.tariff and cap == "period" else [""] * (cap == "month")
        )

    @property
    def exports(self) -> bool:
        """Whether anything gives export a price. Without one, nothing is exported."""
        priced = self.sell_ratio is not None or self.sell_price is not None
        return priced or (self.tariff is not None and self.tariff.sells)
