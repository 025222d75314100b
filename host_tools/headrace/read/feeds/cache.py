"""The replies on disk: a folder for each feed, and in it a file for each reply."""

import hashlib
import os
import re
import time
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from headrace.common.files import replace_file
from headrace.common.timeline import DAY_S, Floats, Timeline
from headrace.read.feeds.feed import Feed, PriceFeed
from headrace.read.feeds.reply import QUARTER_S, Reply
from headrace.read.toml_keys.offset import steady_part

KEEP_S = 400 * DAY_S
MOST_REPLIES = 2000
_THINNED_S = 6 * 3600  # within this, a reply replaces those whose time it covers
_NAME = re.compile(r"(\d+)-(\d+)-(\d+)\.json")

# Replies that could not be written still serve this run.
_unwritten: dict[Path, Reply] = {}


class _Entry(NamedTuple):
    """What a file's name says, so that only the files of the time in question are read."""

    fetched_ms: int
    start_unix_s: int
    end_unix_s: int

    @property
    def name(self) -> str:
        return "{}-{}-{}.json".format(*self)


class Known(NamedTuple):
    """For each slot, its value and when that was fetched. Both are NaN where it has none."""

    values: Floats
    fetched_unix_s: Floats


def cache_folder() -> Path:
    if named := os.environ.get("HEADRACE_CACHE"):
        return Path(named).expanduser() / "feeds"
    from platformdirs import user_cache_path

    return user_cache_path("headrace", appauthor=False) / "feeds"


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


class ReplyCache:
    """One feed's replies, as far as they were public at `known_at_unix_s` (by default, all)."""

    def __init__(self, feed: Feed, known_at_unix_s: int | None = None) -> None:
        self.folder = cache_folder() / f"{feed.spec.feed}-{digest(feed.subject)}"
        self._feed, self._known_at_unix_s = feed, known_at_unix_s
        names = [path.name for path in _unwritten if path.parent == self.folder]
        with suppress(OSError):
            names += os.listdir(self.folder)
        matches = filter(None, map(_NAME.fullmatch, names))
        soon_ms = 1000 * (time.time() + 3600)
        # Oldest first. A reply from the future was stamped by a wrong clock, and counts as old.
        self._entries = sorted(
            (_Entry(*map(int, each.groups())) for each in matches),
            key=lambda entry: (entry.fetched_ms < soon_ms, entry),
        )

    def newest(self) -> Reply | None:
        found = (self._read(each) for each in reversed(self._entries) if self._seen_until_s(each))
        return next((reply for reply, _ in filter(None, found)), None)

    def span_unix_s(self) -> tuple[int, int] | None:
        """From the first value to the last."""
        seen = [(e.start_unix_s, end_s) for e in self._entries if (end_s := self._seen_until_s(e))]
        return (min(seen)[0], max(end_s for _, end_s in seen)) if seen else None

    def over(self, timeline: Timeline, lead_s: int | None = None) -> Known:
        """The newest value for each slot, after `scale` and an `offset` that is a number.

        No slot may straddle a quarter of an hour. With `lead_s`, a value counts only if it was
        fetched at least so long before its time.
        """
        starts_s = timeline.edges_unix_s[:-1]
        values, fetched_s = np.full((2, timeline.slots), np.nan)
        for entry in self._entries:
            first_s, end_s = entry.start_unix_s, self._seen_until_s(entry)
            if lead_s is not None:
                first_s = max(first_s, entry.fetched_ms // 1000 + lead_s)
            if max(first_s, timeline.start_unix_s) >= min(end_s, timeline.end_unix_s):
                continue
            if found := self._read(entry):
                part = slice(*np.searchsorted(starts_s, (first_s, end_s)))
                own = found[1][(starts_s[part] - entry.start_unix_s) // QUARTER_S]
                given = np.isfinite(own)
                values[part][given], fetched_s[part][given] = own[given], entry.fetched_ms / 1000
        spec = self._feed.spec
        return Known(values * spec.scale + steady_part(spec.offset), fetched_s)

    def add(self, reply: Reply) -> None:
        """Keep a reply, and prune. After an OSError it is still there for this run."""
        entry = _Entry(round(reply.fetched_unix_s * 1000), reply.start_unix_s, reply.end_unix_s)
        older = [each for each in self._entries if each != entry]
        self._entries = [*older, entry]
        try:
            replace_file(self.folder / entry.name, msgspec.json.encode(reply))
        except OSError:
            _unwritten[self.folder / entry.name] = reply
            raise
        for index, each in enumerate(older):
            expired = entry.fetched_ms - each.fetched_ms > 1000 * KEEP_S
            if expired or index <= len(older) - MOST_REPLIES or self._is_replaced(each, reply):
                self._entries.remove(each)
                with suppress(OSError):
                    (self.folder / each.name).unlink()

    def _is_replaced(self, entry: _Entry, reply: Reply) -> bool:
        if entry.fetched_ms // 1000 // _THINNED_S != reply.fetched_unix_s // _THINNED_S:
            return False
        if not (found := self._read(entry)):
            return True
        old, new = (
            each.start_unix_s // QUARTER_S + np.flatnonzero(np.isfinite(each.quarters()))
            for each in (found[0], reply)
        )
        return bool(np.isin(old, new).all())

    def _seen_until_s(self, entry: _Entry) -> int:
        """Where the part of a reply ends that was public; 0 if none of it was.

        Weather is public when it is fetched. A price that was fetched late was public before.
        """
        at_s = self._known_at_unix_s
        if at_s is None or entry.fetched_ms <= 1000 * at_s:
            return entry.end_unix_s
        if not isinstance(self._feed, PriceFeed):
            return 0
        end_s = min(int(self._feed.published_until_unix_s(at_s)), entry.end_unix_s)
        return end_s if end_s > entry.start_unix_s else 0

    def _read(self, entry: _Entry) -> tuple[Reply, Floats] | None:
        """None for a file that is damaged, or that another run has pruned meanwhile."""
        path = self.folder / entry.name
        if reply := _unwritten.get(path):
            return reply, reply.quarters()
        try:
            status = path.stat()
            found = _decoded(path, (status.st_size, status.st_mtime_ns))
        except (OSError, ValueError):
            return None
        return found if (found[0].start_unix_s, found[0].end_unix_s) == entry[1:] else None


@lru_cache(maxsize=1024)
def _decoded(path: Path, _version: tuple[int, int]) -> tuple[Reply, Floats]:
    reply = msgspec.json.decode(path.read_bytes(), type=Reply)
    if not 0 < reply.step_s <= DAY_S or reply.step_s % QUARTER_S:
        raise ValueError("not a step")
    return reply, reply.quarters()
