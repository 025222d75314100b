"""A service's answer in one form, whatever the service: values on equal steps of real time."""

import math
from collections.abc import Iterable
from datetime import UTC, datetime, tzinfo

import msgspec
import numpy as np

from headrace.common.timeline import DAY_S, Floats

QUARTER_S = 900  # no service has a finer step

_FIRST_UNIX_S, _LAST_UNIX_S = 946_684_800, 4_102_444_800  # the years 2000 and 2100
_LONGEST_S = 800 * DAY_S
_MOST_QUARTERS_WRITTEN = 2_000_000
_MOST_IMPOSSIBLE = 0.1  # of the values. More are a wrong unit, or no data at all

# From when until when, and the mean in that time. None is a value that the service lacks.
Piece = tuple[float, float, float | None]


class FeedError(Exception):
    """Why a service gave nothing. The text follows its name, as in "ENTSO-E did not answer"."""


class NoValuesError(FeedError):
    """The service works, but has nothing for the time that was asked."""

    def __init__(self) -> None:
        super().__init__("has no values for that time")


class Reply(msgspec.Struct, frozen=True, kw_only=True):
    """Values in the standard unit of their quantity, before `scale` and `offset`."""

    start_unix_s: int
    step_s: int
    values: list[float | None]
    unit: str
    credit: str = ""  # the licence's words, where the reply has its own
    caveat: str = ""  # what was left out
    fetched_unix_s: float = 0.0

    @property
    def end_unix_s(self) -> int:
        return self.start_unix_s + self.step_s * len(self.values)

    def noting(self, caveat: str) -> "Reply":
        """The same, with one more caveat if that is not empty."""
        both = ", and ".join(filter(None, (self.caveat, caveat)))
        return msgspec.structs.replace(self, caveat=both)

    def quarters(self) -> Floats:
        """One value for each quarter of an hour; NaN in gaps."""
        return np.repeat(np.array(self.values, dtype=np.float64), self.step_s // QUARTER_S)


def reply_of(pieces: Iterable[Piece], unit: str, bounds: tuple[float, float]) -> Reply:
    """Where pieces overlap, the later counts. A piece fills each quarter that it touches.

    Raises ValueError for a time that cannot be true, or for many such values.
    """
    pieces, spans = list(pieces), []
    possible, caveat = possible_values([each[2] for each in pieces], unit, bounds)
    for (start_s, end_s, _), value in zip(pieces, possible, strict=True):
        if not _FIRST_UNIX_S <= start_s < end_s <= _LAST_UNIX_S:
            raise ValueError("an impossible time")
        if value is not None:
            spans.append((int(start_s // QUARTER_S), math.ceil(end_s / QUARTER_S), value))
    if not spans:
        raise NoValuesError
    edges = np.array([each[:2] for each in spans])
    first, last = int(edges.min()), int(edges.max())
    if (last - first) * QUARTER_S > _LONGEST_S or np.diff(edges).sum() > _MOST_QUARTERS_WRITTEN:
        raise ValueError("too long a time")
    step = int(np.gcd.reduce(edges.ravel() - first, initial=DAY_S // QUARTER_S))
    values: list[float | None] = [None] * ((last - first) // step)
    for start, end, value in spans:
        count = (end - start) // step
        values[(start - first) // step : (end - first) // step] = [round(value, 9)] * count
    return Reply(
        start_unix_s=first * QUARTER_S,
        step_s=step * QUARTER_S,
        values=values,
        unit=unit,
        caveat=caveat,
    )


def possible_values(
    values: list[float | None], unit: str, bounds: tuple[float, float]
) -> tuple[list[float | None], str]:
    """With None for the few that cannot be true, and a caveat if there are any."""
    low, high = bounds
    bad = [each for each in values if each is not None and not low <= each <= high]
    if len(bad) > _MOST_IMPOSSIBLE * len(values):
        raise ValueError(f"{bad[0]:g} {unit}")
    kept = [each if each is not None and low <= each <= high else None for each in values]
    if not bad:
        return kept, ""
    more = f" and {len(bad) - 1} more" * (len(bad) > 1)
    return kept, f"sent an impossible value of {bad[0]:g} {unit}{more}, which is left out"


def unix_s(stamp: str, zone: tzinfo = UTC) -> float:
    """An ISO 8601 stamp, which is in `zone` unless it has an offset."""
    moment = datetime.fromisoformat(stamp.strip())
    return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()


def utc(at_unix_s: float) -> datetime:
    return datetime.fromtimestamp(at_unix_s, UTC)
