"""Choosing each series' forecast: the user's own figures, or scenarios from history."""

from collections.abc import Sequence
from typing import Self

import msgspec
import numpy as np
from msgspec.structs import astuple

from headrace.common.errors import InputError
from headrace.common.timeline import Floats, Ints, Timeline
from headrace.describe.by_slot.repeating import past_of
from headrace.describe.site import Site
from headrace.describe.site.feeds import has_feed
from headrace.forecast.past_days import from_past_days
from headrace.forecast.records import Record, logged, records_of
from headrace.forecast.scenarios import Scenarios

_LOAD_SPREAD = 0.1  # from day to day and from hour to hour, as in the published load classes
_SOURCE_SPREAD = 0.2


class NoHistoryError(InputError):
    """A file neither covers the time asked for nor holds a day before it."""


class Forecast(msgspec.Struct, frozen=True):
    """The load and the power that the sources offer, with notes on where they came from."""

    load: Scenarios
    available: Scenarios
    notes: tuple[str, ...]

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The parts, end to end."""
        return cls(
            Scenarios.joined([each.load for each in parts]),
            Scenarios.joined([each.available for each in parts]),
            tuple(dict.fromkeys(note for each in parts for note in each.notes)),
        )

    def take(self, slots: Ints) -> Self:
        """Those slots, in that order."""
        return type(self)(self.load.take(slots), self.available.take(slots), self.notes)

    @property
    def load_kw(self) -> Floats:
        return self.load.expected_kw

    @property
    def available_kw(self) -> Floats:
        return self.available.expected_kw


def predict(
    site: Site, timeline: Timeline, now_unix_s: int | None = None, *, planned_slots: int = 0
) -> Forecast:
    """Forecast `timeline`.

    A file is the forecast where it reaches, and history beyond. The board's log, once it holds
    three days, replaces whatever is not such a forecast. With `now_unix_s`, as in a simulation,
    files end at that moment and the log is left out. A hole in the first `planned_slots` of a
    forecast file is an error.
    """
    plain = tuple(each for each in site.sources if not has_feed(each))
    has_weather = len(plain) < len(site.sources)
    load, *sources = records_of(site)
    sources = [r for r, each in zip(sources, site.sources, strict=True) if each in plain]
    notes: list[str] = []
    parts: list[Scenarios] = []
    for group, column in (([load], "load_kw"), (sources, "available_kw")):
        is_forecast = any(r.span_unix_s and r.span_unix_s[1] > timeline.start_unix_s for r in group)
        shares_log = has_weather and column == "available_kw"  # the log holds all sources' sum
        if group and now_unix_s is None and not (is_forecast or shares_log):
            group = logged(site, column, timeline, group[0].is_load) or group
        total = Scenarios.around(np.zeros(timeline.slots), timeline.wall_s(), 0, 0)
        for salt, record in enumerate(group, 7 * len(parts)):
            total += _scenarios(site, record, timeline, now_unix_s, planned_slots, salt, notes)
        parts.append(total)
    if has_weather:
        from headrace.forecast.weather import from_weather

        from_feeds, told = from_weather(site, timeline, now_unix_s, planned_slots)
        parts[1], notes = parts[1] + from_feeds, notes + told
    return Forecast(parts[0], parts[1], tuple(notes))


def _scenarios(
    site: Site,
    record: Record,
    timeline: Timeline,
    now_unix_s: int | None,
    planned_slots: int,
    salt: int,
    notes: list[str],
) -> Scenarios:
    spread = _LOAD_SPREAD if record.is_load else _SOURCE_SPREAD
    known_kw = record.read_kw(timeline)
    if record.span_unix_s is None:
        steady = not record.is_load and np.ptp(known_kw) == 0
        return Scenarios.around(known_kw, timeline.wall_s(), 0 if steady else spread, salt)

    first_s, last_s = record.span_unix_s
    if now_unix_s is not None:
        last_s = min(last_s, now_unix_s)
    inside = (timeline.edges_unix_s[1:] <= last_s) & (first_s < timeline.end_unix_s)
    known = inside & np.isfinite(known_kw)
    holes = np.flatnonzero((inside & ~known)[:planned_slots])
    if len(holes):
        raise InputError(
            f"{site.path}: {record.name}: its file has no value for "
            f"{timeline.local_time(holes[0]):%Y-%m-%d %H:%M}. Fill that row in, or plan a period "
            "that the file covers or that lies after it."
        )
    given = Scenarios.around(np.where(known, known_kw, 0), timeline.wall_s(), spread, salt)
    if record.read_peaks_kw and known.any():
        given = Scenarios(given.expected_kw, given.rows_kw, *record.read_peaks_kw(timeline))
    if known.all():
        return given

    past = past_of(timeline, first_s, min(last_s, timeline.end_unix_s))
    guess, past_kw = None, np.empty(0)
    if past.slots > 0:
        past_kw = record.read_kw(past)
        guess = from_past_days(
            past,
            past_kw,
            timeline,
            weekly=record.is_load,
            spread=spread,
            salt=salt,
            read_peaks_kw=record.read_peaks_kw,
        )
    if guess is None:
        # A few hours' mean will do for what follows a planned period, but not for the period.
        if now_unix_s is not None or not (
            known[:planned_slots].all() and np.isfinite(past_kw).any()
        ):
            raise NoHistoryError(
                f"{site.path}: {record.name}: its file has no value for "
                f"{timeline.local_time(int(known.argmin())):%Y-%m-%d %H:%M}, and no whole day "
                "before that to forecast from. Plan a period that it covers, or give a number, "
                "a daily list or a built-in profile."
            )
        return Scenarios.around(
            np.where(known, known_kw, np.nanmean(past_kw)), timeline.wall_s(), spread, salt
        )
    if not known[: max(planned_slots, 1)].all():
        notes.append(
            f"The {record.name} is forecast from its history up to "
            f"{past.local_time(past.slots - 1):%Y-%m-%d}."
        )
    pairs = zip(astuple(given), astuple(guess), strict=True)
    return Scenarios(*(np.where(known, *pair) for pair in pairs))
