"""A file's past, and repeating it over times that the file does not cover."""

from collections.abc import Callable

import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Floats, Timeline

_LOOK_BACK_DAYS = 400


def past_of(timeline: Timeline, first_unix_s: int, last_unix_s: int) -> Timeline:
    """The slots, in step with `timeline`, that lie within the last 400 days of a span."""
    first_unix_s = max(first_unix_s, last_unix_s - _LOOK_BACK_DAYS * DAY_S)
    first = -((timeline.start_unix_s - first_unix_s) // timeline.step_s)
    return timeline.part(first, (last_unix_s - timeline.start_unix_s) // timeline.step_s - first)


def repeated(
    read: Callable[[Timeline], Floats],
    span_unix_s: tuple[int, int] | None,
    timeline: Timeline,
    name: str,
) -> Floats:
    """What `read` gives, with every gap filled from within the span."""
    values = read(timeline)
    if span_unix_s is None or np.isfinite(values).all():
        return values
    past = past_of(timeline, *span_unix_s)
    past_values = read(past) if past.slots > 0 else np.empty(0)
    known = np.flatnonzero(np.isfinite(past_values))
    if not len(known):
        raise InputError(f"{name}: its file does not fill one slot.")

    # The longest of these periods keeps the season, the weekday and the time of day.
    per_day = DAY_S // timeline.step_s
    unit = next((n * per_day for n in (364, 7, 1) if n * per_day <= past.slots), 1)
    shift = (timeline.start_unix_s - past.start_unix_s) // timeline.step_s
    places = (shift + np.arange(timeline.slots)) % (past.slots // unit * unit)
    return np.where(np.isfinite(values), values, np.interp(places, known, past_values[known]))
