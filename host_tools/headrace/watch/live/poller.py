"""Holds the board's port, reads the board, and finds it again when it has been away."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import msgspec

from headrace.common.errors import HeadraceError
from headrace.describe.site import Site
from headrace.send.drift import require_name
from headrace.send.link import Board
from headrace.send.link.board import LostBoardError
from headrace.send.link.port_proxy import ProxyAddress, SharedBoard, proxying
from headrace.send.link.ports import only_port
from headrace.send.link.session import hold
from headrace.send.link.settings import flashed_limits
from headrace.send.link.status import Status, read_status, set_clock
from headrace.send.overrides import Request, clear_overrides, set_override
from headrace.send.plant_now import PlantNow
from headrace.watch.causes import schedule_in_force
from headrace.watch.live.rates import Rate
from headrace.watch.status import facts_of
from headrace_fw.schedule import Schedule

READ_EVERY_S = 2.0
STALE_AFTER_S = 10.0
COMMANDS_A_MINUTE = 20
MOST_WAITING = 4  # commands
LONGEST_WAIT_S = 10.0  # of a command, for the board
_SLACK_S = 5
_MOST_DRIFT_S = 600  # clocks that differ by more have not drifted: one of them is wrong

log = logging.getLogger(__name__)


class Snapshot(msgspec.Struct, frozen=True):
    """The board as it was last seen."""

    plant: PlantNow
    schedule: Schedule | None  # the one in force
    facts: dict[str, Any]  # as `status --json` prints them
    seen_s: float  # on the monotonic clock

    @property
    def status(self) -> Status:
        return self.plant.status

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.seen_s


class Poller:
    """`keep` needs a thread of its own. Any other may read `snapshot`, and give commands."""

    def __init__(self, site: Site, port: str | None) -> None:
        self.site = site
        self.board: Board | None = None
        self.snapshot: Snapshot | None = None
        self.trouble: str | None = "The board has not been reached yet."
        self.proxy: ProxyAddress | None = None
        self.caveat: str | None = None  # what is amiss, though the board answers
        self._port = port
        self._seen_on: Board | None = None
        self._places = threading.BoundedSemaphore(MOST_WAITING)
        self._commands = Rate(COMMANDS_A_MINUTE, "commands")
        self._turn = threading.RLock()  # so that no older sight replaces a newer

    @property
    def is_stale(self) -> bool:
        return bool(self.trouble or not self.snapshot or self.snapshot.age_s > STALE_AFTER_S)

    def keep(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            try:
                with self._holding() as board:
                    while not stopping.is_set():
                        self.look(board)
                        stopping.wait(READ_EVERY_S)
            except (HeadraceError, OSError) as error:
                self._note(str(error))
            stopping.wait(READ_EVERY_S)

    def look(self, board: Board) -> None:
        """A board that answers amiss keeps its port, so that `flash` can still reach it."""
        with self._turn:
            try:
                status = read_status(board)
                require_name(status.site, self.site, board.port)
                if not status.clock_trusted and not clock_doubt(status):
                    set_clock(board)
                    log.info("The board had lost the time. Its clock is right now.")
                    status = read_status(board)
                self.snapshot, self._seen_on = self._snapshot_of(board, status), board
                self._note(None)
            except LostBoardError:
                raise
            except HeadraceError as error:
                self._note(str(error))

    def set_override(self, request: Request, is_wanted: Callable[[], bool] = lambda: True) -> None:
        """`is_wanted` says whether its sender is still waiting. It is asked at the last moment."""
        with self._commanding(is_wanted) as (board, plant):
            set_override(board, plant.status, request, plant.limits)
        end = f"until {request.until}" if request.hours is None else f"for {request.hours:g} h"
        log.info("Override: %s, %s.", request.action, end)

    def clear_overrides(
        self, part: str | None, is_wanted: Callable[[], bool] = lambda: True
    ) -> None:
        with self._commanding(is_wanted) as (board, plant):
            clear_overrides(board, plant.status, part)
        log.info("Override cleared: %s.", part or "all")

    def _snapshot_of(self, board: Board, status: Status) -> Snapshot:
        """The board's files are read again only after a restart, or for a new schedule."""
        old = self.snapshot
        if old and board is self._seen_on and _is_same_run(old.status, status):
            limits, schedule = old.plant.limits, old.schedule
        else:
            limits, schedule = flashed_limits(board), None
        if not (
            schedule and status.schedule and schedule.schedule_id == status.schedule.schedule_id
        ):
            schedule = schedule_in_force(board, status)
        plant = PlantNow(status, limits)
        facts = facts_of(board, plant, schedule) | {"drift": None}
        return Snapshot(plant, schedule, facts, time.monotonic())

    @contextmanager
    def _commanding(self, is_wanted: Callable[[], bool]) -> Iterator[tuple[Board, PlantNow]]:
        """Nothing is queued: a command that came late might start a machine unlooked for."""
        self._commands.count()
        board, give_up_s = self.board, time.monotonic() + LONGEST_WAIT_S
        if not board or self.is_stale:
            raise LostBoardError("the board cannot be reached, so nothing was changed.")
        with ExitStack() as held:
            for lock, wait_s in ((self._places, 0), (self._turn, LONGEST_WAIT_S)):
                if not lock.acquire(timeout=wait_s):
                    raise HeadraceError("the board is busy, so nothing was changed. Try again.")
                held.callback(lock.release)
            plant = self._snapshot_of(board, read_status(board)).plant
            if time.monotonic() > give_up_s or not is_wanted():
                raise HeadraceError("the command came too late, so nothing was changed. Try again.")
            yield board, plant
            self.look(board)

    @contextmanager
    def _holding(self) -> Iterator[Board]:
        with hold(self._port or only_port()) as own, proxying(board := SharedBoard(own)) as found:
            self.proxy, self.caveat = found
            self.board = board
            try:
                yield board
            finally:
                self.board = None

    def _note(self, trouble: str | None) -> None:
        trouble = trouble and trouble[0].upper() + trouble[1:]
        if trouble != self.trouble:
            log.info(trouble or "The board answers.")
        self.trouble = trouble


def _is_same_run(before: Status, now: Status) -> bool:
    lost_s = (now.true_clock_s - before.true_clock_s) - (now.uptime_s - before.uptime_s)
    return now.site_id == before.site_id and now.ticks >= before.ticks and abs(lost_s) <= _SLACK_S


def clock_doubt(status: Status) -> str | None:
    """A small computer with no clock of its own may start with a time that is far too early.

    A board that has lost the time runs on from the last that it knew, so it is never ahead.
    """
    ahead_s = status.clock_s - status.true_clock_s
    if ahead_s <= _MOST_DRIFT_S and (not status.clock_trusted or ahead_s >= -_MOST_DRIFT_S):
        return None
    return (
        f"This computer's clock and the board's are {abs(ahead_s) // 60:,} minutes apart, so no "
        "log is pulled and no plan is made. Put the computer's clock right. If it is right, run "
        "`headrace pull SITE`, which sets the board's."
    )
