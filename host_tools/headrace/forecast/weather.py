"""The forecast of the sources whose weather comes from a feed.

Where the kept replies reach, it is their weather, corrected by what the site has measured.
Beyond them it is the sources' history, and with no history the site file's fallback.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from msgspec.structs import replace

from headrace.common.timeline import DAY_S, Floats, Timeline
from headrace.describe import by_slot
from headrace.describe.by_slot.from_feeds import Weather
from headrace.describe.by_slot.repeating import past_of
from headrace.describe.site import Site
from headrace.describe.site.feeds import has_feed
from headrace.forecast.past_days import from_past_days
from headrace.forecast.records import Record, logged
from headrace.forecast.scenarios import Scenarios
from headrace.forecast.weather_errors import PAST_DAYS, TrackRecord

_SPREAD = 0.2  # of a source that has no weather, as of any other
_SALT = 101


def from_weather(
    site: Site, timeline: Timeline, now_unix_s: int | None, planned_slots: int
) -> tuple[Scenarios, list[str]]:
    """The power of all such sources together, and notes on where it came from.

    With `now_unix_s`, no later reply or measurement is used, and the board's log is left out.
    """
    if now_unix_s is not None:
        site = replace(site, known_at_unix_s=now_unix_s)
    sources = [Weather(site, each) for each in site.sources if has_feed(each)]

    def modelled_kw(part: Timeline, lead_s: int | None = None, filled: bool = False) -> Floats:
        return np.asarray(sum(each.modelled_kw(part, lead_s, filled=filled) for each in sources))

    measured = _measured(site, sources, timeline, now_unix_s)
    raw_kw, notes = modelled_kw(timeline), []
    covered = np.isfinite(raw_kw)
    planned = slice(max(planned_slots, 1))
    result = Scenarios.around(np.zeros(timeline.slots), timeline.wall_s(), 0, 0)
    if not covered.all():
        result, origin = _without_weather(sources, measured, timeline, modelled_kw)
        if not covered[planned].all():
            first = timeline.local_time(int(covered.argmin()))
            notes.append(
                f"There is no weather forecast for {first:%d %b %H:%M}, so the sources that need "
                f"one {origin}."
            )
    if covered.any():
        slots = PAST_DAYS * DAY_S // timeline.step_s
        past = timeline.part(-slots, slots)
        measured_kw = measured.read_kw(past) if measured else np.full(slots, np.nan)
        record = TrackRecord(past, measured_kw, modelled_kw, sum(e.rating_kw for e in sources))
        fetched_s = np.min([each.fetched_unix_s(timeline) for each in sources], axis=0)
        lead_s = np.nan_to_num(timeline.edges_unix_s[:-1] - fetched_s)
        from_feeds = record.scenarios(timeline, np.nan_to_num(raw_kw), lead_s, _SALT)
        result = Scenarios(
            np.where(covered, from_feeds.expected_kw, result.expected_kw),
            np.where(covered, from_feeds.rows_kw, result.rows_kw),
        )
        if measured and measured.name.startswith("measured") and record.days >= 1:
            notes.append(
                f"In {record.days:.0f} days on record, the sources gave {record.gain:.0%} of what "
                "the weather service's figures imply. The forecast is corrected for that."
            )
    return result, notes


def _measured(
    site: Site, sources: list[Weather], timeline: Timeline, now_unix_s: int | None
) -> Record | None:
    """What the sources gave: by the board's log, by their files, or by the service's hindsight."""
    others = replace(site, sources=tuple(each for each in site.sources if not has_feed(each)))
    for log in logged(site, "available_kw", timeline, False) if now_unix_s is None else ():
        own = replace(log, read_kw=partial(_less_others_kw, log.read_kw, others))
        if own.span_unix_s and np.isfinite(own.read_kw(past_of(timeline, *own.span_unix_s))).any():
            return own
    spans = [each.recorded_span_unix_s() for each in sources]
    if None in spans:
        return None
    firsts_s, lasts_s = zip(*filter(None, spans), strict=True)
    last_s = min(*lasts_s, timeline.start_unix_s, now_unix_s or timeline.start_unix_s)

    def read_kw(part: Timeline) -> Floats:
        total_kw = sum(each.recorded_kw(part) for each in sources)
        return np.where(part.edges_unix_s[1:] <= last_s, total_kw, np.nan)

    has_file = any(each.measured_kw is not None for each in site.sources)
    name = "measured source power" if has_file else "weather"
    return Record(name, read_kw, (max(firsts_s), last_s), False)


def _less_others_kw(total_kw: Callable[[Timeline], Floats], others: Site, part: Timeline) -> Floats:
    """The board measures all sources together."""
    return np.maximum(total_kw(part) - by_slot.available_kw(others, part), 0)


def _without_weather(
    sources: list[Weather],
    measured: Record | None,
    timeline: Timeline,
    modelled_kw: Callable[..., Floats],
) -> tuple[Scenarios, str]:
    """The scenarios, and the end of a sentence that says how they were made."""
    records = [measured] if measured else []
    if span := sources[0].span_unix_s():
        records.append(Record("weather", modelled_kw, span, False))
    for record in records:
        assert record.span_unix_s
        first_s, last_s = record.span_unix_s
        past = past_of(timeline, first_s, min(last_s, timeline.end_unix_s))
        if past.slots > 0 and (
            guess := from_past_days(
                past, record.read_kw(past), timeline, weekly=False, spread=_SPREAD, salt=_SALT
            )
        ):
            last = past.local_time(past.slots - 1)
            return (
                guess,
                f"are forecast from the history of the {record.name} up to {last:%Y-%m-%d}",
            )
    fallback_kw = np.nan_to_num(modelled_kw(timeline, filled=True))
    origin = "follow their fallback" if fallback_kw.any() else "are taken to give nothing"
    return Scenarios.around(fallback_kw, timeline.wall_s(), _SPREAD, _SALT), origin
