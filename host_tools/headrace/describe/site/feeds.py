"""Finding the feeds that a site names. A site with none never loads the `feeds` package."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Protocol

from msgspec import structs

from headrace.describe.sources import AnySource
from headrace.describe.sources.pv import Pv
from headrace.describe.sources.wind import Wind
from headrace.read.toml_keys import Problems, Table
from headrace.read.toml_keys.feed import SeriesFeed

if TYPE_CHECKING:
    from headrace.read.feeds import Feed


class FeedUser(Protocol):
    """The parts of a site that may name a feed, and the position that a weather feed needs."""

    @property
    def load(self) -> Table: ...
    @property
    def sources(self) -> tuple[AnySource, ...]: ...
    @property
    def grid(self) -> Table | None: ...
    @property
    def latitude_deg(self) -> float | None: ...
    @property
    def longitude_deg(self) -> float | None: ...


def has_feed(table: Table) -> bool:
    """Whether any of the table's keys names a feed."""
    return any(_specs(table))


def feeds_of(site: FeedUser, *tables: Table) -> list["Feed"]:
    """The feeds of some of the site's tables. With none given, those of the whole site."""
    return [
        _feed(site, table, key, spec)
        for table in tables or (site.load, *site.sources, *([site.grid] if site.grid else []))
        for key, spec in _specs(table)
    ]


def feed_problems(site: FeedUser) -> Problems:
    """What is wrong with each feed, in the place where it stands."""
    for feed in feeds_of(site):
        yield from ((f"{feed.where}.{key}".rstrip("."), text) for key, text in feed.problems())
    for number, source in enumerate(site.sources, 1):
        if source.measured_kw is not None and not has_feed(source):
            yield f"source[{number}].measured_kw", "goes with a weather feed. Leave it out."


def _specs(table: Table) -> Iterator[tuple[str, SeriesFeed]]:
    for key, value in structs.asdict(table).items():
        for each in value if key == "outages" else (value,):
            if isinstance(each, SeriesFeed):
                yield key, each


def _feed(site: FeedUser, table: Table, key: str, spec: SeriesFeed) -> "Feed":
    from headrace.read.feeds import SERVICES, Place

    name, place = "grid" if table is site.grid else "load", None
    if isinstance(table, AnySource):
        name = f"source[{site.sources.index(table) + 1}]" if table in site.sources else "source"
        # An array's own position, or else the site's, or else that of any array.
        arrays = [each for each in site.sources if isinstance(each, Pv)]
        holders: list[Pv | FeedUser] = [*([table] if isinstance(table, Pv) else []), site, *arrays]
        positions = ((each.latitude_deg, each.longitude_deg) for each in holders)
        place = next((Place(n, e) for n, e in positions if n is not None and e is not None), None)
    if place and isinstance(table, Pv):
        place = structs.replace(place, tilt_deg=table.tilt_deg, azimuth_deg=table.azimuth_deg)
    if place and isinstance(table, Wind):
        place = structs.replace(place, height_m=table.hub_height_m or table.measured_height_m)
    return SERVICES[spec.feed](spec, f"{name}.{key}", place)
