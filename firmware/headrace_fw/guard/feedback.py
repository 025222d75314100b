"""What a machine is measured to do, against what it was asked. The guard counts on no more.

A late load meter goes on showing a load that has gone, and so makes a sound machine seem to fall
short. So a shortfall is certain only once it has lasted `limits.settling_s`. One that cannot wait
so long is acted on early, and is withdrawn if the load turns out to have gone, or if the meters
that would show that fall into doubt.
"""

from headrace_fw.compat import const
from headrace_fw.limits import BLIP_S, DROPPED_FOR_S, Limits
from headrace_fw.states import LONG_AGO_S, StateMachine

PROVING = "proving"  # just started, and its meter has yet to show it
AS_ASKED = "as_asked"
LIMITED = "limited"  # as a battery that is cold, or nearly full or empty
NOTHING = "nothing"

_REMEMBERED_S = const(1800)  # a limit that has not been met for so long is tried again
_NOTHING_PART = const(8)  # under an eighth of what was asked is nothing


def _is_nothing(measured_w: int, asked_w: int) -> bool:
    return measured_w < (asked_w + _NOTHING_PART - 1) // _NOTHING_PART


class FeedbackSupervision(StateMachine):
    """`able_w` is the most that the machine has shown it can do. It starts as its rating."""

    def __init__(self, rated_w: int, start_up_s: int, tolerance_percent: int, limits: Limits):
        super().__init__(AS_ASKED)
        self._limits = limits
        self._rated_w = rated_w
        self._start_up_s = start_up_s + limits.meter_delay_s
        self._tolerance_percent = tolerance_percent
        self.able_w = rated_w
        self.has_given = False  # any power in this run
        self.ever_fell_short = False
        self.failing_since_s = LONG_AGO_S  # it has given nothing since then, if it ever was asked
        self._short_since_s = self._limited_since_s = LONG_AGO_S
        self._unmet_w = 0  # what it was asked when it was found to give nothing
        self._known_s = self._limit_met_s = 0

    def keeps_up(self) -> bool:
        """Whether it does what it is asked now, with no verdict pending."""
        sound = self.state == AS_ASKED or self.state == LIMITED
        return sound and self._short_since_s == LONG_AGO_S

    def start(self, now_s: int) -> None:
        self._short_since_s = LONG_AGO_S
        if self.state == AS_ASKED:
            self.enter(PROVING, now_s)

    def reset(self, now_s: int) -> None:
        self._short_since_s = self.failing_since_s = LONG_AGO_S
        self.able_w = self._rated_w
        self.enter(AS_ASKED, now_s)

    def fail(self, now_s: int) -> None:
        """This verdict does not rest on the load, so no late meter can withdraw it."""
        self.failing_since_s = LONG_AGO_S
        self.able_w = 0
        self.enter(NOTHING, now_s)

    def is_uncertain(self, now_s: int) -> bool:
        """Whether it was found to fall short so lately that the load may have gone before."""
        since_s = self.failing_since_s if self.state == NOTHING else self._limited_since_s
        fell_short = self.state == NOTHING or self.state == LIMITED
        return fell_short and now_s - since_s <= self._limits.settling_s

    def withdraw_if_unneeded(self, use_w: int, load_cut_s: int, now_s: int) -> None:
        """`use_w` is what the bus has a use for. `load_cut_s`: when load was last cut off.

        A load that was shed or lost its supply proves nothing. A limit then stands, and a machine
        that gave nothing is tried again.
        """
        if self.state == LIMITED:
            if use_w <= self.able_w + self._limits.faint_w and load_cut_s < self._limited_since_s:
                self.reset(now_s)
        elif _is_nothing(use_w, self._unmet_w) and not self._gave_nothing_of(use_w):
            if load_cut_s >= self.failing_since_s:
                self.try_again(now_s)
            else:
                self.reset(now_s)

    def try_again(self, now_s: int) -> None:
        """That it gave nothing is unproven. The time of its failure goes on counting."""
        if self.state == NOTHING:
            since_s = self.failing_since_s
            self.reset(now_s)
            self.failing_since_s = since_s

    def idle(self, now_s: int) -> None:
        """It is asked for nothing that would show."""
        self._known_s = now_s
        self._short_since_s = LONG_AGO_S
        self._let_time_pass(now_s)

    def unknown(self, now_s: int) -> None:
        """A dropped reading changes nothing. With no meter, a machine does as it is told."""
        if now_s - self._known_s > DROPPED_FOR_S:
            self.has_given = True
            self._short_since_s = LONG_AGO_S
        if self._short_since_s == LONG_AGO_S:
            self._let_time_pass(now_s)

    def expire(self, state: str, now_s: int) -> None:
        if self.state == state and now_s - self._limit_met_s >= _REMEMBERED_S:
            self.reset(now_s)

    def compare(self, asked_w: int, measured_w: int, can_wait: bool, now_s: int) -> None:
        limits = self._limits
        self._known_s = now_s
        self.has_given |= measured_w > limits.quiet_w
        tolerance_w = asked_w // 100 * self._tolerance_percent + limits.quiet_w
        if asked_w <= limits.quiet_w and measured_w <= limits.faint_w:
            self.idle(now_s)
        elif measured_w < asked_w - tolerance_w or _is_nothing(measured_w, asked_w):
            self._falls_short(asked_w, measured_w, can_wait, now_s)
        elif self.state == LIMITED:
            self._short_since_s = LONG_AGO_S
            self.able_w = max(self.able_w, measured_w)
            self.expire(LIMITED, now_s)
        else:
            self.reset(now_s)

    def _gave_nothing_of(self, use_w: int) -> bool:
        """A load that has only fallen excuses no machine that failed what is left of it too."""
        return use_w > self._limits.faint_w and _is_nothing(self.able_w, use_w)

    def _let_time_pass(self, now_s: int) -> None:
        if self.state == PROVING and now_s - self.since_s >= self._start_up_s:
            self.enter(AS_ASKED, now_s)
        self.expire(LIMITED, now_s)

    def _falls_short(self, asked_w: int, measured_w: int, can_wait: bool, now_s: int) -> None:
        limits = self._limits
        if self._short_since_s == LONG_AGO_S:
            self._short_since_s = now_s
        wait_s = limits.settling_s if can_wait else BLIP_S + limits.meter_delay_s
        if self.state == PROVING:
            wait_s = max(wait_s, self._start_up_s)
        if now_s - self._short_since_s < wait_s:
            return

        self._limit_met_s = now_s
        self.ever_fell_short = True
        if not _is_nothing(measured_w, asked_w):
            self.able_w = measured_w
            self._limited_since_s = self._short_since_s
            self.failing_since_s = LONG_AGO_S
            self.enter(LIMITED, now_s)
            return
        self.able_w = measured_w if measured_w > limits.faint_w else 0
        if self.state != NOTHING:
            if self.failing_since_s == LONG_AGO_S:
                self.failing_since_s = now_s if self.state == LIMITED else self._short_since_s
            self._unmet_w = asked_w
            self.enter(NOTHING, now_s)
