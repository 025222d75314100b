"""What a machine is measured to do, against what it was asked. The guard counts on no more."""

from headrace_fw.compat import const
from headrace_fw.limits import Limits
from headrace_fw.states import StateMachine
from headrace_fw.trust.reading import BLIP_S

PROVING = "proving"  # just started, and its meter has yet to show it
AS_ASKED = "as_asked"
LIMITED = "limited"  # as a battery that is cold, or nearly full or empty
NOTHING = "nothing"

# Whether to wait for a late load meter before a shortfall is believed.
DO_NOT_WAIT = const(0)
WAIT_IF_ALIVE = const(1)  # a mistake would start a diesel set, or shed load
WAIT_IN_ANY_CASE = const(2)  # another supply makes up for it meanwhile

_SLOW_METER_S = const(25)  # a load meter this late must not pass for a weak supply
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
        self.short_since_s = 0  # when it began to give nothing
        self._short = False
        self._unmet_w = 0  # what it was asked when it was found to give nothing
        self._limit_met_s = 0
        self.ever_fell_short = False

    def keeps_up(self) -> bool:
        """Whether it does what it is asked now, with no verdict pending."""
        return (self.state == AS_ASKED or self.state == LIMITED) and not self._short

    def start(self, now_s: int) -> None:
        self._short = False
        if self.state == AS_ASKED:
            self.enter(PROVING, now_s)

    def forget(self, now_s: int) -> None:
        self._short = False
        self.able_w = self._rated_w
        self.enter(AS_ASKED, now_s)

    def withdraw_failure(self, now_s: int) -> None:
        """That it gave nothing turns out to have another cause."""
        if self.state == NOTHING:
            self.forget(now_s)

    def rests_on_more_than(self, drawn_w: int) -> bool:
        """Whether the load that it seemed to fail has gone, all but what it was seen to give."""
        given = drawn_w <= self.able_w + self._limits.faint_w
        return drawn_w <= 0 or (given and _is_nothing(drawn_w, self._unmet_w))

    def write_off(self, now_s: int) -> None:
        self.able_w = 0
        self.enter(NOTHING, now_s)

    def wait(self, now_s: int) -> None:
        """This tick shows nothing either way."""
        self._short = False
        if self.state == PROVING and now_s - self.since_s >= self._start_up_s:
            self.enter(AS_ASKED, now_s)
        self.expire(LIMITED, now_s)

    def expire(self, state: str, now_s: int) -> None:
        if self.state == state and now_s - self._limit_met_s >= _REMEMBERED_S:
            self.forget(now_s)

    def compare(self, asked_w: int, measured_w: int, patience: int, now_s: int) -> None:
        limits = self._limits
        tolerance_w = asked_w // 100 * self._tolerance_percent + limits.quiet_w
        if asked_w <= limits.quiet_w and measured_w <= limits.faint_w:
            self.wait(now_s)
        elif measured_w < asked_w - tolerance_w or _is_nothing(measured_w, asked_w):
            self._falls_short(asked_w, measured_w, patience, now_s)
        elif self.state == LIMITED:
            self._short = False
            self.able_w = max(self.able_w, measured_w)
            self.expire(LIMITED, now_s)
        else:
            self.forget(now_s)

    def _falls_short(self, asked_w: int, measured_w: int, patience: int, now_s: int) -> None:
        limits = self._limits
        if not self._short and self.state != NOTHING:
            self.short_since_s = now_s
        self._short = True

        wait_s = BLIP_S + limits.meter_delay_s
        alive = measured_w > limits.faint_w
        if patience == WAIT_IN_ANY_CASE or (patience == WAIT_IF_ALIVE and alive):
            wait_s = _SLOW_METER_S
        if self.state == PROVING:
            wait_s = max(wait_s, self._start_up_s)
        if now_s - self.short_since_s < wait_s:
            return

        self._limit_met_s = now_s
        self.ever_fell_short = True
        self.able_w = measured_w if measured_w > limits.faint_w else 0
        if not _is_nothing(measured_w, asked_w):
            self.able_w = measured_w
            self.enter(LIMITED, now_s)
        elif self.state != NOTHING:
            if self.state == LIMITED:
                self.short_since_s = now_s
            self._unmet_w = asked_w
            self.enter(NOTHING, now_s)
