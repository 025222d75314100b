"""What every feed has: one key of a site file, and the service that fills it."""

from datetime import datetime, time, timedelta
from typing import ClassVar
from zoneinfo import ZoneInfo

import msgspec

from headrace.common.errors import suggestion
from headrace.read.feeds.client import Client
from headrace.read.feeds.quota import Quota
from headrace.read.feeds.reply import Reply
from headrace.read.toml_keys import Problems
from headrace.read.toml_keys.feed import SeriesFeed

_SERVICE_KEYS = ("zone", "product", "region", "area")


class Place(msgspec.Struct, frozen=True):
    """Where a source stands, how its panels lie, and how high its hub is."""

    latitude_deg: float
    longitude_deg: float
    tilt_deg: float | None = None
    azimuth_deg: float | None = None  # 0 is north, 90 east
    height_m: float = 10.0


class Feed(msgspec.Struct, frozen=True):
    spec: SeriesFeed
    where: str  # as "grid.buy_price"
    place: Place | None = None

    title: ClassVar[str]
    host: ClassVar[str]
    credit: ClassVar[str]
    fills: ClassVar[tuple[str, ...]]  # the site file's keys that it can stand in
    needs: ClassVar[tuple[str, ...]] = ()  # of _SERVICE_KEYS
    quota: ClassVar[Quota]
    fresh_s: ClassVar[int] = 0  # it is not asked again while its last reply is younger
    token_name: ClassVar[str] = ""  # of the environment variable
    token_optional: ClassVar[bool] = False

    @property
    def key(self) -> str:
        return self.where.rpartition(".")[2]

    @property
    def subject(self) -> str:
        """What is asked for, in words. Feeds with the same subject share their replies."""
        return " ".join(str(getattr(self.spec, name)).strip().upper() for name in self.needs)

    def origin(self, token: str) -> str:
        """The service's own scheme and host."""
        return f"https://{self.host}"

    def ask(self, client: Client, first_unix_s: int, last_unix_s: int) -> Reply:
        """The values of that time, or as much of it as the service has.

        A reply that makes no sense raises ValueError, LookupError or msgspec's DecodeError.
        """
        raise NotImplementedError

    def problems(self) -> Problems:
        """Each mistake, as the feed's key to blame and what to do."""
        if self.key not in self.fills:
            yield "feed", f"{self.spec.feed} can only stand in {', '.join(self.fills)}."
            return
        given = [name for name in _SERVICE_KEYS if getattr(self.spec, name) is not None]
        for name in given:
            if name not in self.needs:
                yield name, f"is not a key of {self.spec.feed}. Leave it out."
        missing = [name for name in self.needs if name not in given]
        for name in missing:
            yield name, f"missing. {self.spec.feed} needs it."
        if not missing:
            yield from self.own_problems()

    def own_problems(self) -> Problems:
        return iter(())


class PriceFeed(Feed, frozen=True):
    """Prices of a kWh. Each day's are fixed on the day before, and never change."""

    fills = ("buy_price", "sell_price", "unpaid_when_negative")
    bounds: ClassVar[tuple[float, float]] = (-100.0, 100.0)
    ordinary_price: ClassVar[float] = 0.10  # stands in when no price at all is known
    # The market's day follows this clock, and the next day's prices are out at this hour of it.
    market_zone: ClassVar[str] = "Europe/Brussels"
    published_hour: ClassVar[int] = 13

    def published_until_unix_s(self, at_unix_s: float) -> float:
        """Where the prices end that are public at a given moment."""
        now = datetime.fromtimestamp(at_unix_s, ZoneInfo(self.market_zone))
        days = 2 if now.hour >= self.published_hour else 1
        return datetime.combine(now.date() + timedelta(days), time(), now.tzinfo).timestamp()


def zone_among(given: str | None, zones: list[str]) -> str | None:
    """The zone's own spelling: "de_lu" is DE-LU and "SE-3" is SE3."""

    def bare(name: str) -> str:
        return "".join(filter(str.isalnum, name)).casefold()

    return next((each for each in zones if bare(each) == bare(given or "")), None)


def unknown_zone(given: str | None, zones: list[str]) -> str:
    near = [each for each in zones if each.casefold().startswith((given or "?").casefold())]
    return (
        f"{given!r} is not a price zone. {suggestion('' if near else given or '', near or zones)}"
    )
