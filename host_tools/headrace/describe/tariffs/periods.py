"""A day's hours, shared out among a tariff's periods."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from headrace.common.errors import suggestion
from headrace.common.timeline import Ints
from headrace.read.toml_keys import scalars

DAY_MINUTES = 1440


def period_by_minute(hours: Mapping[str, Sequence[str]], periods: Sequence[str]) -> Ints:
    """Each minute's index in `periods`. A gap or an overlap is a ValueError that names the hour."""
    owner = np.full(DAY_MINUTES, -1, dtype=np.int64)
    for period, spans in hours.items():
        if period not in periods:
            raise ValueError(f"{period!r} has no price in buy. {suggestion(period, periods)}")
        for span in spans:
            minutes = minutes_of(span)
            taken = minutes[owner[minutes] >= 0]
            if taken.size:
                other = periods[owner[taken[0]]]
                raise ValueError(
                    f"{_clock(taken[0])} is in both {other} and {period}. Keep it in one."
                )
            owner[minutes] = periods.index(period)
    free = np.flatnonzero(owner < 0)
    if free.size:
        end = free[0] + np.argmax(np.append(owner[free[0] :], 0) >= 0)
        raise ValueError(f"{_clock(free[0])} to {_clock(end)} is in no period. Add it to one.")
    return owner


def minutes_of(span: str) -> Ints:
    """The minutes of "06-09", "06h30-09h00" or, across midnight, "22-06"."""
    ends = [scalars.minute_of_day(each) for each in re.split("[-–—]| to ", span)]
    match ends:
        case [int(start), int(end)] if start != end:
            return np.arange(start, end + DAY_MINUTES * (end < start)) % DAY_MINUTES
    raise ValueError(f'{span!r} is not a span of hours, such as "06-09", "22:30-06" or "00-24".')


def _clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"
