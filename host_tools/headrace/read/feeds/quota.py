"""Counting the calls to a service across runs, so that its quota is never overdrawn."""

import time
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from pathlib import Path

import msgspec

from headrace.common.files import replace_file
from headrace.common.timeline import DAY_S
from headrace.read.feeds.reply import FeedError, utc

_LEAST_PAUSE_S = 1


class Quota(msgspec.Struct, frozen=True):
    """So many calls in each period. Periods start at 00:00 UTC and follow one another."""

    calls: int
    period_s: int


class _Count(msgspec.Struct):
    period: int = 0
    calls: int = 0
    paused_until_unix_s: float = 0.0


class Ledger:
    """Where the file cannot be written, the count holds for this run alone."""

    def __init__(self, path: Path, quota: Quota) -> None:
        self._path, self._quota = path, quota
        try:
            self._count = msgspec.json.decode(path.read_bytes(), type=_Count)
        except (OSError, msgspec.DecodeError):
            self._count = _Count()

    @property
    def pause_s(self) -> float:
        """How long it is until a call may be made."""
        count, now_unix_s = self._count, time.time()
        period = int(now_unix_s // self._quota.period_s)
        if period != count.period:
            count.period, count.calls = period, 0
        until_unix_s = count.paused_until_unix_s
        if count.calls >= self._quota.calls:
            until_unix_s = self._period_end_unix_s()
        # No pause is longer than a day: one that seems so was set by a wrong clock.
        return until_unix_s - now_unix_s if now_unix_s < until_unix_s <= now_unix_s + DAY_S else 0

    def spend(self) -> None:
        """Count one call, or raise FeedError if none may be made now."""
        if pause_s := self.pause_s:
            until = utc(round(time.time() + pause_s))
            raise FeedError(f"is out of quota, and is not asked until {until:%H:%M} UTC")
        self._count.calls += 1
        self._save()

    def heed(self, status: int, headers: Mapping[str, str], body: bytes) -> None:
        """Pause for as long as the service asks, or else until its quota is renewed."""
        wait_s = _retry_after_s(headers.get("retry-after", "")) if status in (429, 503) else None
        if wait_s is not None:
            until_unix_s = time.time() + min(max(wait_s, _LEAST_PAUSE_S), DAY_S)
        elif status == 429 and b"daily" in body[:1000].lower():
            until_unix_s = (time.time() // DAY_S + 1) * DAY_S
        elif status == 429 or headers.get("x-ratelimit-remaining", "").strip() == "0":
            until_unix_s = self._period_end_unix_s()
        else:
            return
        self._count.paused_until_unix_s = until_unix_s
        self._save()

    def _period_end_unix_s(self) -> float:
        return (self._count.period + 1) * self._quota.period_s

    def _save(self) -> None:
        with suppress(OSError):
            replace_file(self._path, msgspec.json.encode(self._count))


def _retry_after_s(header: str) -> float | None:
    """It is either a number of seconds or a date."""
    try:
        if header.strip().isdecimal():
            return float(header)
        return parsedate_to_datetime(header).timestamp() - time.time()
    except (ValueError, OverflowError):
        return None
