"""What a site's feed holds, as `headrace read` shows it. The facts have a data file's names."""

import json
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from headrace.common.errors import HeadraceError, InputError, suggestion
from headrace.common.timeline import Floats, Timeline
from headrace.describe.by_slot.feed_updates import age_text, update_feeds
from headrace.describe.site import Site, load_site
from headrace.describe.site.feeds import feeds_of
from headrace.read.data_files.summary import chart_lines, duration_text
from headrace.read.feeds import Feed, ReplyCache
from headrace.read.feeds.reply import QUARTER_S

_CHART_COLUMNS = 48


def shown_feeds(path: Path, names: list[str] | None, day: date | None, *, as_json: bool) -> str:
    """The text of each feed in a site file, or the facts of one."""
    site = load_site(path)
    feeds = _chosen(site, names)
    if len(feeds) == 1:
        facts, text = _view(site, feeds[0], day)
        return json.dumps(facts, indent=2) if as_json else text
    if as_json:
        keys = ", ".join(feed.where for feed in feeds)
        raise InputError(f"{path} has {len(feeds)} feeds. Choose one with --column: {keys}.")
    texts, failures = [], []
    for feed in feeds:
        try:
            texts.append(_view(site, feed, day)[1])
        except HeadraceError as error:
            failures.append(str(error))
    if not texts:
        raise HeadraceError("\n".join(failures))
    return "\n\n".join([*texts, *(f"warning: {each}" for each in failures)])


def _chosen(site: Site, names: list[str] | None) -> list[Feed]:
    """Those with these keys, as "buy_price" or "grid.buy_price". With no names, all."""
    feeds = feeds_of(site)
    if not feeds:
        raise InputError(f"{site.path} names no feed. To see a data file, name that file.")
    for name in names or ():
        if not any(name in (feed.where, feed.key) for feed in feeds):
            advice = suggestion(name, [feed.where for feed in feeds])
            raise InputError(f"{site.path} has no feed in {name!r}. {advice}")
    return [feed for feed in feeds if not names or {feed.where, feed.key} & set(names)]


def _view(site: Site, feed: Feed, day: date | None) -> tuple[dict[str, Any], str]:
    """Fetch, then give the facts and the text of one day, or else of the newest reply."""
    timeline = Timeline.of_days(day or datetime.now(site.zone).date(), 1, QUARTER_S, site.zone)
    news = update_feeds(site, timeline, only=[feed])
    cache = ReplyCache(feed)
    newest, span = cache.newest(), cache.span_unix_s()
    if not (newest and span):
        raise HeadraceError([*news.warnings, *news.notes][0])
    if not day:
        quarters = (newest.end_unix_s - newest.start_unix_s) // QUARTER_S
        timeline = Timeline(newest.start_unix_s, QUARTER_S, quarters, site.zone)
    values, fetched_s = cache.over(timeline)
    start, end = (datetime.fromtimestamp(each, site.zone) for each in span)
    if np.isnan(values).all():
        raise InputError(
            f"{feed.title} has no values on {day}. Its kept replies run from {start:%Y-%m-%d} to "
            f"{end:%Y-%m-%d}; choose another --day. {' '.join(news.warnings)}".rstrip()
        )
    unit, fetched_unix_s = newest.unit, float(np.nanmax(fetched_s))
    facts: dict[str, Any] = {
        "mean": float(np.nanmean(values)),
        "unit": "per kWh" if feed.key.endswith("_price") else unit,
        "hours": float(np.isfinite(values).sum() * timeline.step_h),
        "min": float(np.nanmin(values)),
        "max": float(np.nanmax(values)),
        "day": day and day.isoformat(),
        "feed": feed.spec.feed,
        "column": feed.where,
        "file_unit": unit,
        "timezone": site.timezone,
        "step_s": newest.step_s,
        "start": start.isoformat(),
        "end": end.isoformat(),
        "fetched": datetime.fromtimestamp(int(fetched_unix_s), site.zone).isoformat(),
        "gaps": _spans(timeline, np.isnan(values)),
        "notes": news.notes,
        "warnings": news.warnings,
    }
    lines = {
        "Feed": f"{feed.title}, {feed.subject}",
        "Values": feed.where,
        "Unit": unit + f", times {feed.spec.scale:g}" * (feed.spec.scale != 1),
        "Zone": f"shown in {site.timezone}",
        "Step": duration_text(newest.step_s),
        "Span": f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}",
        "Fetched": f"{age_text(site, fetched_unix_s)}, kept in {cache.folder}",
        "Gaps": f"{len(facts['gaps'])} open",
        "Mean": f"{facts['mean']:.6g} {facts['unit']} over {facts['hours']:,.6g} h"
        + f" on {day}" * bool(day)
        + f", from {facts['min']:.4g} to {facts['max']:.4g}",
    }
    if isinstance(offset := feed.spec.offset, int | float):
        lines["Unit"] += f", plus {offset:g}" * bool(offset)
    else:
        lines["Unit"] += ", before its offset by the hour"
    if feed.key == "outages":
        facts["outages"] = _spans(timeline, values > 0)
        told = (
            f"{e['start'][:16].replace('T', ' ')} for {e['hours']:g} h" for e in facts["outages"]
        )
        lines["Outages"] = ", ".join(told) or "none"
    first, last = (f"{timeline.local_time(n):%Y-%m-%d %H:%M}" for n in (0, timeline.slots))
    text = [f"{name:8} {value}" for name, value in lines.items()]
    text += ["", *chart_lines(_columns(values)), f"{'':10}{first}{last:>{_CHART_COLUMNS - 16}}", ""]
    return facts, "\n".join([*text, *news.notes, *(f"warning: {each}" for each in news.warnings)])


def _spans(timeline: Timeline, marks: NDArray[np.bool_]) -> list[dict[str, Any]]:
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [
        {"start": timeline.local_time(first).isoformat(), "hours": (end - first) * timeline.step_h}
        for first, end in edges
    ]


def _columns(values: Floats) -> Floats:
    """The mean of each column of the chart; NaN where it has no value."""
    rows = np.repeat(values, _CHART_COLUMNS).reshape(_CHART_COLUMNS, -1)
    counts = np.isfinite(rows).sum(axis=1)
    return np.asarray(np.nansum(rows, axis=1) / np.where(counts, counts, np.nan))
