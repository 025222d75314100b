"""What a plan is working towards, in a phrase for each of its few long stretches.

A board's reason changes whenever a machine starts or stops. The intent changes only where the
store turns from filling to emptying, or rests for hours.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from headrace.common.timeline import DAY_S, Floats
from headrace.describe.site import Site
from headrace.plan.dispatch import Dispatch
from headrace.send.plant_now import store_name
from headrace.watch.live.digest import Step

_TURN = 0.1  # of the store's range: a smaller move the other way is no change of mind
_STILL = 0.01  # of a move: what may be left of it at either end
_REST_S = 2 * 3600  # a shorter rest counts as part of the filling beside it
_DEARER = 1.05


class _Move(NamedTuple):
    first: int
    end: int
    fills: bool

    @property
    def slots(self) -> slice:
        return slice(self.first, self.end)


def intents_of(site: Site, days: Dispatch) -> list[Step]:
    """None for a site with no store, which has nothing to work towards."""
    if not site.storage:
        return []
    timeline = days.conditions.timeline
    levels = np.append(days.level[0], days.level)
    moves = _moves(levels, _TURN * (site.storage.max_level - site.storage.min_level))
    words = _Words(site, days)
    starts: list[tuple[int, str]] = []
    rested_from = 0
    for move, following in zip(moves, [*moves[1:], None], strict=False):
        is_long_rest = (move.first - rested_from) * timeline.step_s >= _REST_S
        if is_long_rest or (move.first and not move.fills and not starts):
            starts.append((rested_from, words.resting(move)))
        first = rested_from if move.fills and not is_long_rest else move.first
        starts.append((first, words.moving(move, following)))
        rested_from = move.end
    if rested_from < timeline.slots:
        starts.append((rested_from, words.resting(None)))
    edges_s = timeline.edges_unix_s.tolist()
    return [
        Step(edges_s[first], edges_s[end], aim)
        for (first, aim), (end, _) in pairwise([*starts, (timeline.slots, "")])
    ]


def _moves(levels: Floats, turn: float) -> list[_Move]:
    """Each rise and fall of at least `turn`. `levels` are those at the slots' edges."""
    turns: list[int] = []
    lowest = highest = 0
    filling = None
    for edge, level in enumerate(levels):
        lowest = edge if level < levels[lowest] else lowest
        highest = edge if level > levels[highest] else highest
        if filling is not True and level - levels[lowest] >= turn:
            turns.append(lowest)
            filling, highest = True, edge
        elif filling is not False and levels[highest] - level >= turn:
            turns.append(highest)
            filling, lowest = False, edge
    turns.append(highest if filling else lowest)
    return [_trimmed(levels, first, end) for first, end in pairwise(turns)]


def _trimmed(levels: Floats, first: int, end: int) -> _Move:
    """Without the slots at either end in which the level all but stands still."""
    done = (levels[first : end + 1] - levels[first]) / (levels[end] - levels[first])
    began = int(np.flatnonzero(done <= _STILL)[-1])
    ended = began + int(np.flatnonzero(done[began:] >= 1 - _STILL)[0])
    return _Move(first + began, first + ended, bool(levels[end] > levels[first]))


class _Words:
    def __init__(self, site: Site, days: Dispatch) -> None:
        self._days, self._given = days, days.conditions
        self._has_grid = site.grid is not None
        self._store = store_name(site.storage.kind if site.storage else None)

    def moving(self, move: _Move, following: _Move | None) -> str:
        days, store, slots = self._days, self._store, move.slots
        if move.fills:
            supply = ""
            if days.diesel_kw[slots].sum() > days.charge_kw[slots].sum() / 2:
                supply = " with the diesel set"
            purpose = self._purpose(following, move.first, move.end) if following else "for later"
            return f"fill the {store}{supply} {purpose}"
        until = f"until {self._time(move.end, move.first)}"
        if self._outage_at(move) is not None:
            return f"run on the {store} through the outage, {until}"
        sells = np.minimum(days.export_kw, days.discharge_kw)[slots].sum()
        doing = "sell from" if sells > days.discharge_kw[slots].sum() / 2 else "run on"
        cause = " while power is dear," if self._peak_at(move) is not None else ""
        cause = cause if self._has_grid else ", since that costs least,"
        return f"{doing} the {store}{cause} {until}"

    def resting(self, following: _Move | None) -> str:
        if not following:
            return f"leave the {self._store} as it is, since using it would gain nothing"
        if not following.fills:
            purpose = self._purpose(following, following.first, following.first)
            return f"save the {self._store} {purpose}"
        days, slots = self._days, following.slots
        bought_kw = np.minimum(days.import_kw + days.diesel_kw, days.charge_kw)[slots]
        cause = "there is power to spare"
        if bought_kw.sum() > days.charge_kw[slots].sum() / 2:
            cause = "power costs less" if self._has_grid else "the diesel set runs"
        when = self._time(following.first, following.first)
        return f"wait with the {self._store} until {when}, and fill it when {cause}"

    def _purpose(self, use: _Move, said_at: int, said_until: int) -> str:
        if (outage := self._outage_at(use)) is not None:
            return f"for the outage at {self._time(outage, said_at)}"
        if (peak := self._peak_at(use)) is not None and peak >= said_until:
            return f"for the {self._time(peak, said_at)} peak"
        return f"for use from {self._time(use.first, said_at)}"

    def _outage_at(self, use: _Move) -> int | None:
        given = self._given
        down = np.flatnonzero((given.import_limit_kw + given.export_limit_kw)[use.slots] == 0)
        return use.first + int(down[0]) if self._has_grid and len(down) else None

    def _peak_at(self, use: _Move) -> int | None:
        """Where the move's highest prices begin, even before it, if they are above the lowest."""
        prices = self._given.buy_price
        top = prices[use.slots].max()
        if top <= 0 or top <= _DEARER * prices.min():
            return None
        is_peak = prices * _DEARER >= top
        first = use.first + int(np.argmax(is_peak[use.slots]))
        while first and is_peak[first - 1]:
            first -= 1
        return first

    def _time(self, slot: int, said_at: int) -> str:
        """With its day, unless it is the next time that the clock shows it."""
        timeline = self._given.timeline
        is_far = (slot - said_at) * timeline.step_s >= DAY_S
        return timeline.local_time(slot).strftime("%A %H:%M" if is_far else "%H:%M")
