"""When the jobs are done: after each record of the log, and when an override changes."""

import logging
import subprocess
import sys
import threading
import time

import msgspec

from headrace.common.errors import HeadraceError
from headrace.send.link import Board
from headrace.send.link.status import Override
from headrace.send.overrides import in_force
from headrace.watch.live.digest import Digest, Order
from headrace.watch.live.poller import Poller, clock_doubt
from headrace_fw.log import STEP_S

_LONGEST_S = 900
_RETRY_S = 30
_BETWEEN_PLANS_S = 30  # for overrides, so that a restless automation wears out no flash

log = logging.getLogger(__name__)


class Scheduler:
    """`keep` needs a thread of its own. Any other may read `digest` and `failure`."""

    def __init__(self, poller: Poller, days: int) -> None:
        self.digest = Digest()
        self.failure: str | None = None
        self._poller, self._days = poller, days
        self._done: tuple[int, str | None] | None = None  # the log's slot, and the schedule
        self._overrides: list[Override] | None = None
        self._retry_s = self._next_plan_s = 0.0
        self._failed_on: Board | None = None  # one that has come back is tried at once
        self._stopped = False
        self._process: subprocess.Popen[bytes] | None = None

    def keep(self, stopping: threading.Event) -> None:
        while not stopping.wait(0.5):
            self.do_if_due()

    def stop(self) -> None:
        """The jobs replace each file in one step, so they may be ended at any moment."""
        self._stopped = True
        if process := self._process:
            process.kill()

    def do_if_due(self) -> None:
        poller, now_s = self._poller, time.monotonic()
        board, snapshot = poller.board, poller.snapshot
        if not (board and snapshot) or poller.is_stale or clock_doubt(snapshot.status):
            return
        status = snapshot.status
        slot = (status.clock_s - status.tick_ms // 1000 - 1) // STEP_S  # its record is written
        schedule_id = snapshot.facts["schedule_id"]
        overridden = self._done is not None and in_force(status) != self._overrides
        is_due = self._done != (slot, schedule_id) or (overridden and now_s >= self._next_plan_s)
        if not is_due or (board is self._failed_on and now_s < self._retry_s):
            return
        try:
            order = Order(
                str(poller.site.path), board.port, poller.proxy, self._days, self.digest.basis
            )
            digest = self.carry_out(order)
            poller.look(board)
        except (HeadraceError, OSError) as error:
            self.failure = f"The history and the plan were not brought up to date: {error}"
            self._failed_on, self._retry_s = board, time.monotonic() + _RETRY_S
            if not self._stopped:
                log.info(self.failure)
            return
        known = (*self.digest.warnings, *self.digest.basis.warnings)
        warnings = dict.fromkeys((*digest.warnings, *digest.basis.warnings))
        for line in (*digest.news, *(each for each in warnings if each not in known)):
            log.info(line)
        self.digest, self.failure = digest, None
        self._done, self._overrides = (slot, digest.schedule_id or schedule_id), in_force(status)
        if overridden:
            self._next_plan_s = time.monotonic() + _BETWEEN_PLANS_S

    def carry_out(self, order: Order) -> Digest:
        command = [sys.executable, "-P", "-m", "headrace.watch.live.jobs"]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe) as self._process:
            try:
                reply, said = self._process.communicate(msgspec.json.encode(order), _LONGEST_S)
            except subprocess.TimeoutExpired:
                self._process.kill()
                raise HeadraceError(f"that took over {_LONGEST_S // 60} minutes.") from None
        try:
            return msgspec.json.decode(reply, type=Digest)
        except msgspec.DecodeError:
            text = said.decode(errors="replace").strip()
            cause = text.rpartition("\n")[2] if "Traceback" in text else text
            raise HeadraceError(cause or "the work was cut short.") from None
