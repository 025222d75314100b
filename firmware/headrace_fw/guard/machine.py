"""One machine's state. Each tick it is watched, reviewed, asked for a power, and then told."""

from headrace_fw import alarms, reasons
from headrace_fw.compat import const
from headrace_fw.guard.feedback import NOTHING, FeedbackSupervision
from headrace_fw.guard.lock_out import LockOut
from headrace_fw.guard.power_range import within_range_w
from headrace_fw.guard.run_and_rest_times import RunAndRestTimes
from headrace_fw.guard.start_limit import starts_are_spent
from headrace_fw.guard.welded_contactor import shows_power
from headrace_fw.limits import DROPPED_FOR_S, Limits, Rating
from headrace_fw.signals import SILENT, is_measured
from headrace_fw.states import LONG_AGO_S, StateMachine

READY = "ready"
RESTING = "resting"
LOCKED_OUT = "locked_out"
RUNNING = "running"

_PROVEN_S = const(600)  # a run this long wipes out earlier failures


class Machine(StateMachine):
    """Each kind sets the figures below. This class itself stands in where a site has none."""

    DEAD_ALARM = 0
    OUTPUT = 0  # by which a trip blocks it
    START_UP_S = 0  # how long it may take to show power
    DEAD_AFTER_S = 30
    FIRST_LOCK_OUT_S = 1800
    TOLERANCE_PERCENT = 12  # how far below what is asked its meter may read
    DWELLS_WHEN_OFF = False  # a supply does not, since the load may need it at any moment

    def __init__(self, rating: Rating, limits: Limits) -> None:
        super().__init__(READY)
        self.rating = rating
        self.limits = limits
        self.times = RunAndRestTimes(rating, limits, rating.dwell_s if self.DWELLS_WHEN_OFF else 0)
        self.feedback = FeedbackSupervision(
            rating.rated_w, self.START_UP_S, self.TOLERANCE_PERCENT, limits
        )
        self.lock_out = LockOut(self.FIRST_LOCK_OUT_S)
        self.running = False
        self.starts = 0  # today
        self.min_w = max(rating.min_w, 1)
        self.able_w = rating.rated_w
        self.answered_s = LONG_AGO_S  # when a supply's meter last did
        self.welded = False  # its meter shows power while it is off
        self._weld_seen_s = LONG_AGO_S
        self.has_backing = False  # the grid carries whatever it does not

        # These hold for one tick.
        self.most_w = 0
        self.refusal = 0  # the reason why `most_w` is zero
        self.must_run = False
        self.power_w = 0  # what it is told
        self.counted_w = 0  # what it is expected to do
        self.objection = 0  # the reason why it does not do as it was asked

    @property
    def changed_s(self) -> int:
        """When it last started or stopped."""
        return self.times.changed_s

    def check_meter(self, use_w: int, reading_w: int, can_wait: bool, now_s: int) -> int:
        """Compare its meter with its last command, as far as the bus had a use for that.

        Returns the faults seen.
        """
        if not self.power_w:
            self.feedback.idle(now_s)
        elif is_measured(reading_w):
            self.feedback.compare(min(self.power_w, use_w), max(reading_w, 0), can_wait, now_s)
        else:
            self.feedback.unknown(now_s)
        self._judge_failure(now_s)
        self.able_w = self.feedback.able_w
        return self.failure_alarm() if self.lock_out.active else 0

    def note_weld(self, present: int, absent: int, now_s: int) -> None:
        """A dropped reading changes nothing. But some meters are silent whenever it is off."""
        if present or absent:
            self._weld_seen_s = now_s if present else LONG_AGO_S
        self.welded = now_s - self._weld_seen_s <= DROPPED_FOR_S

    def failure_alarm(self) -> int:
        return self.DEAD_ALARM

    def review(self, blocked: int, waiting: bool, now_s: int) -> None:
        """Work out what it may do on this tick. `waiting`: a sensor has yet to answer."""
        times = self.times
        if not self.running:
            if self.lock_out.active:
                self.enter(LOCKED_OUT, now_s)
            else:
                self.enter(RESTING if times.left_s(times.rest_s, now_s) else READY, now_s)
        self.power_w = 0
        self.counted_w = 0
        self.objection = 0
        self.must_run = self.running and times.left_s(times.run_s, now_s) > 0
        self.most_w = self.rating.rated_w
        if waiting or blocked & self.OUTPUT or self.is_locked_out():
            self.refuse(reasons.STOPPED)
        elif not self.running and times.left_s(times.rest_s, now_s):
            self.refuse(reasons.RESTING)
        elif not self.running and starts_are_spent(self.rating, self.starts):
            self.refuse(reasons.START_LIMIT)

    def is_locked_out(self) -> bool:
        return self.lock_out.active

    def refuse(self, reason: int) -> None:
        self.most_w = 0
        self.refusal = reason

    def ask(self, power_w: int) -> None:
        """Go as near to this power as the machine may."""
        self.set(within_range_w(power_w, self.min_w, self.most_w, self.must_run))
        if power_w > 0 and not self.power_w and self.rating.rated_w:
            self.objection = self.refusal
        elif power_w <= 0 and self.power_w:
            self.objection = reasons.MINIMUM_RUN

    def set(self, power_w: int) -> None:
        self.power_w = power_w
        self.counted_w = min(power_w, self.able_w)

    def commit(self, now_s: int) -> None:
        """Record the start or the stop that this tick's power makes."""
        if self.power_w and not self.running:
            self.start(RUNNING, now_s)
            self.put_to_proof(now_s)
        elif self.running and not self.power_w:
            self.stop(now_s)

    def needs_proof(self) -> bool:
        """A simulation's long tick outlasts any start, unless it has fallen short before."""
        return self.limits.tick_is_real or self.feedback.ever_fell_short

    def put_to_proof(self, now_s: int) -> None:
        if self.needs_proof():
            self.feedback.start(now_s)

    def start(self, state: str, now_s: int) -> None:
        self.running = True
        self.feedback.has_given = False
        self.starts += 1
        self.times.note_change(now_s)
        self.enter(state, now_s)

    def stop(self, now_s: int) -> None:
        """Its rest begins now, even if it was already off."""
        self.running = False
        self.set(0)
        self.times.note_change(now_s)
        self.enter(LOCKED_OUT if self.lock_out.active else RESTING, now_s)

    def reset_fault(self, now_s: int) -> None:
        self.lock_out.reset_fault()
        self.feedback.reset(now_s)

    def _judge_failure(self, now_s: int) -> None:
        feedback = self.feedback
        lock_out = self.lock_out
        if lock_out.active:
            if feedback.state != NOTHING:  # a battery has come back by itself
                lock_out.active = False
            elif now_s >= lock_out.until_s:
                lock_out.active = False
                feedback.reset(now_s)
                self.put_to_proof(now_s)
        elif feedback.state == NOTHING:
            failing_s = now_s - feedback.failing_since_s
            certain = failing_s > self.limits.settling_s
            if self.DEAD_ALARM and certain and failing_s >= self.DEAD_AFTER_S:
                lock_out.begin(now_s)
        elif lock_out.failures and self.is_proven(now_s):
            lock_out.reset_fault()

    def is_proven(self, now_s: int) -> bool:
        working = self.running and self.feedback.has_given and self.feedback.keeps_up()
        return working and now_s - self.times.changed_s >= _PROVEN_S


def meter_fault(machine: Machine, reading_w: int) -> int:
    """Some meters are silent whenever their machine is off, and that is no fault."""
    if reading_w == SILENT and shows_power(machine.rating, machine.power_w):
        return alarms.OTHER_SENSOR
    return 0
