"""Bringing a site's feeds up to date, and telling the owner what came of it.

A site with no feed passes through here without loading the `feeds` package.
"""

import time
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.common.errors import InputError
from headrace.common.timeline import Floats, Timeline
from headrace.describe.site import Site
from headrace.describe.site.feeds import feeds_of

if TYPE_CHECKING:
    from headrace.read.feeds import Attempt, Feed

_SIGNS = {"EUR": ("€", "EURO"), "GBP": ("£",)}
_LEAST_RECORDED = 0.9


class News(NamedTuple):
    """Warnings are what the owner should act on. Notes say what was used, and credit it."""

    notes: list[str]
    warnings: list[str]


def update_feeds(
    site: Site, timeline: Timeline, *, past: bool = False, only: list["Feed"] | None = None
) -> News:
    """Fetch what `timeline` needs. For the `past`, only prices can still be had."""
    news = News([], [])
    if not (feeds := only or feeds_of(site)):
        return news
    from headrace.read.feeds import PriceFeed, refresh

    asked = [each for each in feeds if isinstance(each, PriceFeed) or not past]
    stories: dict[tuple[bool, str, str], list[str]] = {}
    for feed, attempt in zip(asked, refresh(asked, timeline, patient=past), strict=True):
        keys = stories.setdefault((bool(attempt.failure), *_story(site, feed, attempt)), [])
        keys.append(feed.where)
        if attempt.caveat:
            news.warnings.append(f"{feed.title} {attempt.caveat}.")
    for (failed, before, after), keys in stories.items():
        (news.warnings if failed else news.notes).append(f"{before}{' and '.join(keys)}{after}")
    for feed in feeds:
        news.warnings.extend(_currency_warnings(site, feed))
    news.notes.extend(_credits(site, feeds) if only else feed_notes(site, timeline, past=past))
    return News(news.notes, list(dict.fromkeys(news.warnings)))


def feed_notes(site: Site, timeline: Timeline, *, past: bool = False) -> list[str]:
    """Which values in `timeline` are not a service's own, and the credit for those that are."""
    notes = []
    for feed in feeds_of(site):
        if feed.key.endswith("_price"):
            notes += _price_notes(site, feed, timeline)
        elif past and (missing := _missing(site, feed, timeline)).any():
            notes.append(f"No reply is kept for {feed.where} {_when(timeline, missing)}.")
    return notes + feed_credits(site)


def feed_credits(site: Site) -> list[str]:
    """The line that each service asks for, where any of its replies is kept."""
    return _credits(site, feeds) if (feeds := feeds_of(site)) else []


def price_columns(site: Site, timeline: Timeline) -> dict[str, Floats]:
    """For plan.csv, if a price comes from a feed: 1 where it is not a published one."""
    if not feeds_of(site):
        return {}
    from headrace.describe.by_slot import from_feeds

    marks = from_feeds.forecast_prices(site, timeline)
    return {} if marks is None else {"price_is_forecast": marks.astype(np.float64)}


def require_records(site: Site, timeline: Timeline) -> None:
    """Refuse to judge a design by a year whose prices or weather would mostly be made up."""
    warnings = update_feeds(site, timeline, past=True).warnings
    for source in (each for each in site.sources if each.measured_kw is None):
        _require(site, feeds_of(site, source), timeline, "Give it a file, as a typical year.")
    if site.grid:
        feeds = [each for each in feeds_of(site, site.grid) if each.key != "outages"]
        _require(site, feeds, timeline, " ".join([*warnings, "Give it a file, or a past year."]))


def age_text(site: Site, fetched_unix_s: float) -> str:
    """'2026-06-01 23:30 (5 hours old)'."""
    minutes = max(time.time() - fetched_unix_s, 0) / 60
    size, unit = (
        (1440, "day") if minutes >= 2880 else (60, "hour") if minutes >= 120 else (1, "minute")
    )
    count = int(minutes // size)
    when = datetime.fromtimestamp(fetched_unix_s, site.zone)
    return f"{when:%Y-%m-%d %H:%M} ({count} {unit}{'s' * (count != 1)} old)"


def _credits(site: Site, feeds: list["Feed"]) -> list[str]:
    from headrace.describe.by_slot import from_feeds

    replies = [(feed, from_feeds.cache_of(site, feed).newest()) for feed in feeds]
    credits = (f"{feed.credit}{': ' * bool(r.credit)}{r.credit}." for feed, r in replies if r)
    return list(dict.fromkeys(credits))


def _require(site: Site, feeds: list["Feed"], timeline: Timeline, mend: str) -> None:
    for feed in feeds:
        if (share := 1 - _missing(site, feed, timeline).mean()) < _LEAST_RECORDED:
            raise InputError(
                f"{site.path}: {feed.where}: the replies of {feed.title} cover {share:.0%} of the "
                f"time from {timeline.local_time(0):%Y-%m-%d}. {mend}"
            )


def _story(site: Site, feed: "Feed", attempt: "Attempt") -> tuple[str, str]:
    """A sentence or two, in the parts before and after the names of the keys."""
    from headrace.read.feeds import ReplyCache

    if attempt.fetched and not attempt.failure:
        return f"{feed.title} was asked just now for ", "."
    newest = ReplyCache(feed).newest()
    used = "No reply is kept for ", "."
    if newest:
        used = f"The kept reply of {age_text(site, newest.fetched_unix_s)} is used for ", "."
    why = attempt.failure or "was not asked" + ", since HEADRACE_OFFLINE is set" * attempt.offline
    return f"{feed.title} {why}{'.' * (why[-1] != '?')} {used[0]}", used[1]


def _currency_warnings(site: Site, feed: "Feed") -> list[str]:
    from headrace.read.feeds import ReplyCache

    newest = ReplyCache(feed).newest() if feed.key.endswith("_price") else None
    if not newest or not site.currency or feed.spec.scale != 1:
        return []
    currency = newest.unit.partition("/")[0]
    if site.currency.strip().upper() in (currency, *_SIGNS.get(currency, ())):
        return []
    return [
        f"{feed.title} gives {currency}, but the site's currency is {site.currency}. Put the rate "
        f"of exchange in the scale of {feed.where}."
    ]


def _price_notes(site: Site, feed: "Feed", timeline: Timeline) -> list[str]:
    from headrace.describe.by_slot import from_feeds

    assert site.grid
    prices = from_feeds.prices(site, site.grid, feed.key, timeline)
    notes = []
    if (guessed := prices.forecast & ~prices.assumed).any():
        last = datetime.fromtimestamp(prices.recent_unix_s, site.zone)
        notes.append(
            f"There is no published price for {feed.where} {_when(timeline, guessed)}, so it is "
            f"forecast from recent days, up to {last:%Y-%m-%d}."
        )
    if prices.assumed.any():
        instead = "its fallback"
        if feed.spec.fallback is None:
            instead = f"a flat {prices.per_kwh[prices.assumed][-1]:.3g} a kWh"
        notes.append(
            f"There is no published or recent price for {feed.where} "
            f"{_when(timeline, prices.assumed)}, so the forecast is {instead}."
        )
    return notes


def _missing(site: Site, feed: "Feed", timeline: Timeline) -> NDArray[np.bool_]:
    from headrace.describe.by_slot import from_feeds
    from headrace.describe.by_slot.sampling import QUARTER_HOUR_S, finer, slot_means

    fine = finer(timeline, QUARTER_HOUR_S)
    return np.isnan(slot_means(from_feeds.cache_of(site, feed).over(fine).values, timeline))


def _when(timeline: Timeline, marks: NDArray[np.bool_]) -> str:
    first, last = np.flatnonzero(marks)[[0, -1]].tolist()
    span = f"{timeline.local_time(first):%d %b %H:%M} "
    if marks[first:last].all():
        return f"from {span}to {timeline.local_time(last + 1):%d %b %H:%M}"
    hours = marks.sum() * timeline.step_h
    return f"in {hours:g} hours between {span}and {timeline.local_time(last + 1):%d %b %H:%M}"
