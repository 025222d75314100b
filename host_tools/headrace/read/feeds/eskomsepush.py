"""South Africa's load shedding from EskomSePush, as a series that is 1 while the grid is off."""

import re
import time
from collections.abc import Iterator
from datetime import timedelta, timezone
from itertools import pairwise
from typing import TypeVar

import msgspec

from headrace.common.timeline import DAY_S
from headrace.read.feeds.client import Client, RefusalError
from headrace.read.feeds.feed import Feed
from headrace.read.feeds.quota import Quota
from headrace.read.feeds.reply import FeedError, Piece, Reply, reply_of, unix_s
from headrace.read.toml_keys import Problems

T = TypeVar("T")

_ZONE = timezone(timedelta(hours=2))
_UNIT = "share of the time off"
_MOST_SCHEDULES = 2  # with the area and the stage, four calls every two hours: 48 a day
_AHEAD_S = 14 * DAY_S  # a reply speaks for this long, so that it also cancels older outages


class _Listed(msgspec.Struct):
    id: str
    type: str = "loadshedding"
    auto_enabled: bool = False


class _Area(msgspec.Struct):
    schedules: list[_Listed]


class _Slot(msgspec.Struct):
    start: str
    end: str


class _Block(msgspec.Struct):
    name: str
    slots: list[_Slot] = []


class _Day(msgspec.Struct):
    date: str = ""
    schedule: list[_Block] = []


class _Days(msgspec.Struct):
    days: list[_Day] = []


class _Schedule(msgspec.Struct):
    schedule: _Days
    events: list[_Slot] = []


class _Change(msgspec.Struct):
    stage: int
    stage_start_timestamp: str


class _Authority(msgspec.Struct):
    stage: int
    stage_updated: str | None = None
    next_stages: list[_Change] = []


class _Status(msgspec.Struct):
    status: dict[str, _Authority]


class EskomSePush(Feed, frozen=True):
    title = "EskomSePush"
    host = "developer.sepush.co.za"
    credit = "Load-shedding times from EskomSePush"
    fills = ("outages",)
    needs = ("area",)
    quota = Quota(50, DAY_S)
    fresh_s = 2 * 3600
    token_name = "ESKOMSEPUSH_TOKEN"

    def own_problems(self) -> Problems:
        spec = self.spec
        if not re.fullmatch(r"[\w.-]+", (spec.area or "").strip()):
            yield "area", 'must be an id, as "za_gt_jhb_fourways_4pef" or "eskde-10".'
        if (spec.scale, spec.offset, spec.fallback) != (1, 0, None):
            yield "", "outage times take no scale, offset or fallback."

    def ask(self, client: Client, first_unix_s: int, last_unix_s: int) -> Reply:
        names = [(self.spec.area or "").strip()]
        if "_" in names[0]:
            listed = _get(client, "area", _Area, id=names[0]).schedules
            listed.sort(key=lambda each: each.type != "loadshedding")
            names = [each.id for each in [e for e in listed if e.auto_enabled] or listed[:1]]
            if not names:
                raise ValueError("an area with no schedule")
        schedules, pieces, now_unix_s = {}, list[Piece](), time.time()
        try:
            for name in names[:_MOST_SCHEDULES]:
                schedules[name] = _get(client, "schedule", _Schedule, id=name)
                pieces += _whatever_the_stage(schedules[name])
            authorities = _get(client, "status", _Status).status
        except FeedError as error:
            if not pieces:
                raise
            # This reply cancels nothing, so the outages of an older one still count.
            return reply_of(pieces, _UNIT, (0, 1)).noting(f"{error} after it had given its events")
        for name, schedule in schedules.items():
            authority = authorities["capetown" if name.startswith("capetown") else "eskom"]
            pieces += _by_stage(schedule.schedule.days, authority, now_unix_s)
        return reply_of([(now_unix_s, now_unix_s + _AHEAD_S, 0.0), *pieces], _UNIT, (0, 1))


def _get(client: Client, path: str, kind: type[T], **query: str) -> T:
    try:
        body = client.get(f"/business/3.1/{path}", query, {"token": client.token})
    except RefusalError as error:
        if error.status != 400 or not query:
            raise
        hint = "An id of its version 2 no longer works. Look yours up again with areas_search"
        raise RefusalError(f"{error}. {hint}", error.status) from None
    return msgspec.json.decode(body, type=kind, strict=False)  # a stage comes as "2"


def _whatever_the_stage(schedule: _Schedule) -> Iterator[Piece]:
    """Its events, and its blocks of load reduction."""
    yield from ((*_span_unix_s(each, ""), 1.0) for each in schedule.events)
    for day in schedule.schedule.days:
        for block in day.schedule:
            if "reduction" in block.name.lower():
                yield from ((*_span_unix_s(each, day.date), 1.0) for each in block.slots)


def _by_stage(days: list[_Day], authority: _Authority, now_unix_s: float) -> Iterator[Piece]:
    """The timetable's slots for the stage that is announced at their time."""
    since_s = unix_s(authority.stage_updated, _ZONE) if authority.stage_updated else now_unix_s
    coming = sorted(
        (unix_s(e.stage_start_timestamp, _ZONE), e.stage) for e in authority.next_stages
    )
    changes = [(min(since_s, now_unix_s), authority.stage), *coming, (float("inf"), 0)]
    for day in days:
        blocks = {
            int(number[1]): block.slots
            for block in day.schedule
            if (number := re.fullmatch(r"stage (\d+)", block.name.strip().lower()))
        }
        for (from_s, stage), (until_s, _) in pairwise(changes):
            # A stage beyond the timetable's last sheds at least what that one does.
            for slot in blocks.get(min(stage, max(blocks, default=0)), []):
                start_s, end_s = _span_unix_s(slot, day.date)
                if max(start_s, from_s) < min(end_s, until_s):
                    yield max(start_s, from_s), min(end_s, until_s), 1.0


def _span_unix_s(slot: _Slot, date: str) -> tuple[float, float]:
    """A slot has whole stamps, or only times of day. It may end after midnight."""
    start_s, end_s = (
        unix_s(each if "-" in each else f"{date}T{each}", _ZONE) for each in (slot.start, slot.end)
    )
    return start_s, end_s + DAY_S * (end_s <= start_s)
