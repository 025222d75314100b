"""What the kept replies of a site's feeds say, slot by slot. Nothing here uses the network."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from headrace.common.timeline import DAY_S, Floats, Timeline
from headrace.describe.by_slot.files import recorded_span
from headrace.describe.by_slot.sampling import (
    QUARTER_HOUR_S,
    finer,
    offsets,
    quantity_of,
    sample,
    series_keys,
    slot_means,
)
from headrace.describe.by_slot.sun import daylight, lacks_hours, place_of
from headrace.describe.site import Site
from headrace.describe.site.feeds import feeds_of
from headrace.describe.site.grid import Grid
from headrace.describe.sources import AnySource
from headrace.describe.sources.pv import Pv
from headrace.describe.sources.wind import Wind
from headrace.read.feeds import Feed, PriceFeed, ReplyCache
from headrace.read.feeds.open_meteo import OpenMeteo
from headrace.read.feeds.unpublished import RECENT_DAYS, from_recent_days
from headrace.read.toml_keys.offset import steady_part

_LEAST_FORECAST_PRICE = 0.001  # before scale and offset: no plan counts on free power
_MILD_C = 15.0  # the air's temperature matters too little to give up the sun's forecast for it


class Prices(NamedTuple):
    """A price for every slot, and where it is not a published one."""

    per_kwh: Floats
    forecast: NDArray[np.bool_]
    assumed: NDArray[np.bool_]  # forecast, with no recent prices to go by
    recent_unix_s: int = 0  # the time of the last price that the forecast went by


def cache_of(site: Site, feed: Feed) -> ReplyCache:
    return ReplyCache(feed, site.known_at_unix_s)


def prices(site: Site, grid: Grid, key: str, timeline: Timeline) -> Prices:
    """Published prices; else a forecast from recent days; else the fallback."""
    feed = next(each for each in feeds_of(site, grid) if each.key == key)
    assert isinstance(feed, PriceFeed)
    spec, cache, fine = feed.spec, cache_of(site, feed), finer(timeline, QUARTER_HOUR_S)
    values, steady = cache.over(fine).values, steady_part(spec.offset)
    forecast, recent_unix_s = np.isnan(values), 0
    if forecast.any() and (span := cache.span_unix_s()):
        end_s = min(span[1], max(timeline.end_unix_s, span[0] + RECENT_DAYS * DAY_S))
        slots = RECENT_DAYS * DAY_S // fine.step_s
        recent = fine.part((end_s - fine.start_unix_s) // fine.step_s - slots, slots)
        if np.isnan(known := cache.over(recent).values).all():  # a long gap between replies
            recent = fine.part((span[1] - fine.start_unix_s) // fine.step_s - slots, slots)
            known = cache.over(recent).values
        recent_unix_s = int(recent.edges_unix_s[:-1][np.isfinite(known)].max(initial=0))
        guess = from_recent_days(recent, (known - steady) / spec.scale, fine)
        guess = np.maximum(guess, _LEAST_FORECAST_PRICE) * spec.scale + steady
        values = np.where(forecast, guess, values)
    assumed = np.isnan(values)
    # Selling is taken to pay half, so that no plan trades on prices that were made up.
    ordinary = feed.ordinary_price * (0.5 if key == "sell_price" else 1) * spec.scale + steady
    values = np.where(assumed, ordinary, values) + (offsets(site, spec.offset, fine) - steady)
    if spec.fallback is not None:
        values = np.where(assumed, sample(site, spec.fallback, "price", fine), values)
    marks = _any(forecast, timeline), _any(assumed, timeline)
    return Prices(slot_means(values, timeline), *marks, recent_unix_s)


def forecast_prices(site: Site, timeline: Timeline) -> NDArray[np.bool_] | None:
    """The slots in which a price is not a published one; None if no price comes from a feed."""
    if not (grid := site.grid):
        return None
    keys = [feed.key for feed in feeds_of(site, grid) if isinstance(feed, PriceFeed)]
    marks = [prices(site, grid, key, timeline).forecast for key in keys]
    return np.logical_or.reduce(marks) if marks else None


def outages(site: Site, grid: Grid, timeline: Timeline) -> NDArray[np.bool_]:
    """The slots that an announced outage touches."""
    fine = finer(timeline, QUARTER_HOUR_S)
    down = np.zeros(fine.slots, dtype=np.bool_)
    for feed in feeds_of(site, grid):
        if feed.key == "outages":
            down |= cache_of(site, feed).over(fine).values > 0
    return _any(down, timeline)


class Weather:
    """The power of one source whose weather comes from a feed."""

    def __init__(self, site: Site, source: AnySource) -> None:
        self._site, self._source = site, source
        self._feeds = {feed.key: (feed, cache_of(site, feed)) for feed in feeds_of(site, source)}
        for feed, _ in self._feeds.values():
            # The service has already turned the sun to the panels, and has its own heights.
            if isinstance(source, Pv) and feed.key == "irradiance_w_m2":
                source = replace(source, tilt_deg=None)
            if isinstance(source, Wind) and isinstance(feed, OpenMeteo):
                hub_m = source.hub_height_m or source.measured_height_m
                source = replace(source, hub_height_m=hub_m, measured_height_m=feed.height_m)
        self._model = source
        self.rating_kw = (source.unit_rating_kw or 0.0) * source.count
        self._leading = min(self._feeds.values(), key=lambda each: each[0].key == "temperature_c")[
            1
        ]

    def span_unix_s(self) -> tuple[int, int] | None:
        return self._leading.span_unix_s()

    def recorded_span_unix_s(self) -> tuple[int, int] | None:
        """The time for which `recorded_kw` has values."""
        if self._source.measured_kw is None:
            return self.span_unix_s()
        return recorded_span(self._site, self._source) or (0, 2**32)

    def fetched_unix_s(self, timeline: Timeline) -> Floats:
        """When each slot's weather was fetched."""
        fetched_s = self._leading.over(finer(timeline, QUARTER_HOUR_S)).fetched_unix_s
        return np.asarray(fetched_s.reshape(timeline.slots, -1).min(axis=1))

    def modelled_kw(
        self, timeline: Timeline, lead_s: int | None = None, *, filled: bool = False
    ) -> Floats:
        """By the newest replies, or by those fetched at least `lead_s` before each slot.

        A slot that they lack is NaN. If `filled`, it has the fallback's power, or else none.
        """
        site, source, fine = self._site, self._source, finer(timeline, QUARTER_HOUR_S)
        series = {}
        for key, spec in series_keys(source).items():
            if key in self._feeds:
                feed, cache = self._feeds[key]
                series[key] = cache.over(fine, lead_s).values
                if filled or key == "temperature_c":
                    fallback = feed.spec.fallback
                    if fallback is None:
                        fallback = _MILD_C if key == "temperature_c" else 0.0
                    usual = sample(site, fallback, quantity_of(source, key), fine)
                    series[key] = np.where(np.isnan(series[key]), usual, series[key])
            elif key != "measured_kw":
                series[key] = sample(site, spec, quantity_of(source, key), fine)
        if isinstance(source, Pv) and lacks_hours(site, source):
            series["irradiance_w_m2"] *= daylight(fine, *place_of(site, source))
        power_kw = np.maximum(self._model.unit_kw(series, fine), 0.0) * source.count
        power_kw[np.isnan(sum(series.values()))] = np.nan
        return slot_means(power_kw, timeline)

    def recorded_kw(self, timeline: Timeline, *, filled: bool = False) -> Floats:
        """The best account of what it gave: its `measured_kw`, or else the newest replies."""
        source = self._source
        if source.measured_kw is None:
            return self.modelled_kw(timeline, filled=filled)
        measured_kw = sample(self._site, source.measured_kw, "power", timeline)
        return np.maximum(measured_kw, 0.0) * source.count


def _any(marks: NDArray[np.bool_], timeline: Timeline) -> NDArray[np.bool_]:
    return np.asarray(marks.reshape(timeline.slots, -1).any(axis=1))
