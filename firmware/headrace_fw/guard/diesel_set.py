"""The diesel set: it starts for a call that lasts, warms up, carries load, and cools down."""

from headrace_fw import alarms, reasons
from headrace_fw.guard import trips
from headrace_fw.guard.feedback import PROVING
from headrace_fw.guard.machine import RUNNING, Machine
from headrace_fw.guard.overload import Overload
from headrace_fw.limits import Limits
from headrace_fw.signals import IDLE_W

WARMING_UP = "warming_up"
COOLING_DOWN = "cooling_down"


class DieselSet(Machine):
    DEAD_ALARM = alarms.DIESEL_DEAD
    OUTPUT = trips.DIESEL
    START_UP_S = 10
    DEAD_AFTER_S = 60
    FIRST_LOCK_OUT_S = 300

    def __init__(self, limits: Limits) -> None:
        super().__init__(limits.diesel, limits)
        self.min_w = max(self.min_w, IDLE_W + limits.quiet_w)  # enough to tell from idling
        self._usual_min_w = self.min_w
        self._call = Overload(limits)

    def answer(self, called: bool, urgency: int, stand_by: bool, now_s: int) -> None:
        """Move to this tick's state. Only while it is RUNNING may the set be asked for power.

        `stand_by`: the store has yet to show that it has taken the load over.
        """
        test_w = min(self.limits.test_load_w, self.rating.rated_w) if self.lock_out.failures else 0
        self.min_w = max(self._usual_min_w, test_w)
        self._call.count(called)
        needed = called and self._call.calls_for_action(urgency)
        released = not self._call.ticks and not self.must_run
        if not self.most_w:
            if self.running:
                self.stop(now_s)
            return

        if not self.running and needed:
            self.start(WARMING_UP, now_s)
        if self.lock_out.failures and (self.state == WARMING_UP or self.feedback.state == PROVING):
            released = False  # it has been cranked, so find out whether it works again
        if self.state == WARMING_UP:
            self._warm_up(released, now_s)
        elif self.state == RUNNING and released and now_s - self.since_s >= self.rating.dwell_s:
            self._unload(now_s)
        if self.state == COOLING_DOWN:
            self._cool_down(needed, called or stand_by, now_s)

        self.must_run = self.state == RUNNING
        if self.state == WARMING_UP:
            self._keep_unloaded(reasons.WARM_UP)
        elif self.state == COOLING_DOWN:
            self._keep_unloaded(reasons.COOL_DOWN)
        elif not self.running:
            self.refuse(reasons.SHORT_OVERLOAD)

    def commit(self, now_s: int) -> None:
        """Its starts and stops were made in `answer`."""

    def _warm_up(self, released: bool, now_s: int) -> None:
        if released:
            self.stop(now_s)
        elif not self.times.left_s(self.limits.warm_up_s, now_s):
            self.enter(RUNNING, now_s)
            self.put_to_proof(now_s)

    def _unload(self, now_s: int) -> None:
        """After a failure, a run that has shown no power is another. It spares the starter."""
        if self.lock_out.failures and not self.feedback.has_given:
            self.feedback.fail(now_s)
            self.lock_out.begin(now_s)
            self.stop(now_s)
        else:
            self.enter(COOLING_DOWN, now_s)

    def _cool_down(self, needed: bool, stand_by: bool, now_s: int) -> None:
        if needed:
            self.enter(RUNNING, now_s)
        elif not stand_by and self.times.passed(self.since_s, self.limits.cool_down_s, now_s):
            if self.feedback.has_given and self.feedback.keeps_up():
                self.lock_out.reset_fault()
            self.stop(now_s)

    def _keep_unloaded(self, reason: int) -> None:
        self.refuse(reason)
        self.objection = reason
