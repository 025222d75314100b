"""Asking the services for what is missing, and keeping what they say. No failure escapes."""

import math
import os
import re
import sys
import time
from collections.abc import Iterator, Sequence
from functools import partial

import msgspec
import numpy as np
from msgspec.structs import replace

from headrace.common.timeline import DAY_S, Timeline
from headrace.read.feeds.cache import ReplyCache, cache_folder, digest
from headrace.read.feeds.client import Client, UnreachableError, is_barred
from headrace.read.feeds.feed import Feed, PriceFeed
from headrace.read.feeds.quota import Ledger
from headrace.read.feeds.reply import QUARTER_S, FeedError, NoValuesError, Reply

TOTAL_S = 45.0  # for all the feeds of a site
PATIENT_S = 1800.0  # where a study needs months of prices, and no board is waiting
PAST_DAYS = 21  # asked for too: prices are forecast from them, and the weather is compared
_AHEAD_DAYS = 2  # a plan looks beyond its own end
_DAYS_A_CALL = 31
_QUARTERS_A_DAY = DAY_S // QUARTER_S

_Span = tuple[int, int]


class Attempt(msgspec.Struct, frozen=True):
    """How the asking went. With no field set, the kept replies were enough."""

    fetched: bool = False
    offline: bool = False
    failure: str = ""  # follows the service's name
    caveat: str = ""  # the same, for what was amiss though values came


def refresh(feeds: Sequence[Feed], timeline: Timeline, *, patient: bool = False) -> list[Attempt]:
    """Fetch what each feed needs for `timeline`, within one time limit for all of them."""
    deadline_s = time.monotonic() + (PATIENT_S if patient else TOTAL_S)
    done: dict[tuple[str, str], Attempt] = {}
    unreachable: dict[str, str] = {}
    for feed in feeds:
        if (feed.spec.feed, feed.subject) not in done:
            done[feed.spec.feed, feed.subject] = _attempt(feed, timeline, deadline_s, unreachable)
    return [done[feed.spec.feed, feed.subject] for feed in feeds]


def _attempt(
    feed: Feed, timeline: Timeline, deadline_s: float, unreachable: dict[str, str]
) -> Attempt:
    cache, token = ReplyCache(feed), os.environ.get(feed.token_name, "").strip()
    base = feed.spec.url or feed.origin(token)
    if not (spans := _wanted(feed, cache, timeline)):
        return Attempt()
    if is_barred(base):
        return Attempt(offline=True)
    service = f"{feed.spec.feed}-{digest(base)}"
    if failure := unreachable.get(service) or _token_fault(feed, token):
        return Attempt(failure=failure)
    ledger = Ledger(cache_folder() / f"{service}.calls", feed.quota)
    client = Client(base, feed.origin(token), token, ledger, deadline_s)
    fetched, caveat = False, ""
    try:
        for reply in _replies(feed, client, spans):
            fetched, caveat = True, reply.caveat or caveat
            try:
                cache.add(reply)
            except OSError as error:
                caveat = (
                    f"answered, but the reply cannot be kept in {cache.folder} ({error.strerror}). "
                    "Set HEADRACE_CACHE to a folder that can be written"
                )
    except FeedError as error:
        if isinstance(error, UnreachableError):
            unreachable[service] = str(error)
        return Attempt(fetched, failure=str(error))
    return Attempt(fetched, caveat=caveat)


def _token_fault(feed: Feed, token: str) -> str:
    if feed.token_name and not token and not feed.token_optional:
        return f"needs a token, and the environment variable {feed.token_name} is not set"
    if not re.fullmatch(r"[!-~]*", token):
        return f"needs a token, and {feed.token_name} holds a space or a character that none has"
    return ""


def _replies(feed: Feed, client: Client, spans: list[_Span]) -> Iterator[Reply]:
    """A span with no values is a failure only if all are so, and some should be out by now."""
    answered = False
    for done, (first_s, last_s) in enumerate(spans):
        client.on_wait = partial(_tell_of_wait, feed, f"{done} of {len(spans)}")
        try:
            reply = feed.ask(client, first_s, last_s)
        except NoValuesError:
            if first_s > time.time():
                break
            continue
        except (ValueError, LookupError, ArithmeticError, RecursionError) as error:
            detail = client.quoted(str(error))
            raise FeedError(f"sent a reply that makes no sense ({detail})") from None
        answered = True
        yield replace(reply, credit=client.quoted(reply.credit), fetched_unix_s=time.time())
    if not answered and spans[0][0] <= time.time():
        raise NoValuesError


def _tell_of_wait(feed: Feed, progress: str, wait_s: float) -> None:
    print(
        f"{feed.title} limits how often it is asked. Waiting {math.ceil(wait_s)} s, with "
        f"{progress} parts fetched.",
        file=sys.stderr,
        flush=True,
    )


def _wanted(feed: Feed, cache: ReplyCache, timeline: Timeline) -> list[_Span]:
    """The times to ask for, in whole days of UTC."""
    today = int(time.time() // DAY_S)
    first, last = timeline.start_unix_s // DAY_S, -(-timeline.end_unix_s // DAY_S) + _AHEAD_DAYS
    if not isinstance(feed, PriceFeed):
        newest = cache.newest()
        fresh = newest and 0 <= time.time() - newest.fetched_unix_s < feed.fresh_s
        return [] if fresh else [((min(first, today) - PAST_DAYS) * DAY_S, last * DAY_S)]

    days = {*range(first - PAST_DAYS, last)}
    if first > today:
        days |= {*range(today - PAST_DAYS, today + _AHEAD_DAYS)}
    quarters = (max(days) + 1 - min(days)) * _QUARTERS_A_DAY
    whole = Timeline(min(days) * DAY_S, QUARTER_S, quarters, timeline.zone)
    gaps = np.flatnonzero(np.isnan(cache.over(whole).values)) // _QUARTERS_A_DAY + min(days)
    spans: list[_Span] = []
    for day in sorted(days & set(gaps.tolist())):
        if spans and (day + 1) * DAY_S - spans[-1][0] <= _DAYS_A_CALL * DAY_S:
            spans[-1] = spans[-1][0], (day + 1) * DAY_S
        else:
            spans.append((day * DAY_S, (day + 1) * DAY_S))
    return spans
