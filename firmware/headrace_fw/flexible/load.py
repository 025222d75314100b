"""One flexible load: its need, its rests and starts, and whether it wants to run."""

from headrace_fw.compat import const
from headrace_fw.flexible.prices import NO_PRICE
from headrace_fw.flexible.tally import Tally
from headrace_fw.flexible.window import Window
from headrace_fw.limits import RELAY_DWELL_S, Limits, Rating
from headrace_fw.local_time import DAY_S, LocalTime
from headrace_fw.signals import ANY_STARTS, FLEXIBLE_FIELDS
from headrace_fw.states import LONG_AGO_S, StateMachine, override_is_over

RUNNING = "running"
WAITING = "waiting"  # for cheaper power
CLOSED = "closed"  # outside its window
RESTING = "resting"
GIVING_WAY = "giving_way"  # the supply is needed for the fixed load
OUT_OF_STARTS = "out_of_starts"
SKIPPED = "skipped"
DONE = "done"
SATISFIED = "satisfied"  # it takes nothing: a thermostat has opened, or a car is full or away

AUTO = "auto"
RUN = "run"
SKIP = "skip"
NEED = "need"  # for once, in place of every window that opens before its deadline

_CALM_S = const(300)  # the least run and the least rest that a price alone may bring about
_SATISFIED_AFTER_S = const(300)
_RETRY_S = const(1800)  # of a load that has taken nothing yet
_SPARE_S = const(120)  # by which it aims to finish early, for slow meters and a reset
_NEVER_S = const(-1_000_000_000)
_POWER_STEPS = const(64)


class Load(StateMachine):
    def __init__(self, name: str, values: dict[str, int], limits: Limits) -> None:
        super().__init__(WAITING)
        self._limits = limits
        self.name = name
        self.field = FLEXIBLE_FIELDS[values["number"]]
        self.rating = rating = Rating(values, 1)
        self.min_w = max(rating.min_w, rating.rated_w // 100, 1)
        self.tally = Tally(rating.rated_w, bool(values["by_time"]))
        self.window = Window(values)
        self._daily_s = values["need_s"]
        self.spare_s = limits.tick_ms // 1000 - 1
        if limits.tick_is_real:
            self.spare_s = _SPARE_S + limits.warm_up_s

        self.power_w = 0  # what it is told
        self.starts = 0  # today
        self.changed_s = LONG_AGO_S
        self.rest_until_s = LONG_AGO_S
        self.satisfied_until_s = LONG_AGO_S
        self.override = AUTO
        self.override_until_clock_s = 0
        self._is_overruled = False  # an override has had a hand in its present run
        self.once_s = 0
        self.once_by_clock_s = _NEVER_S  # it stays when the need has ended
        self.set_aside_s = 0  # what the window had had when the need for once was set

        # These hold for one tick.
        self.opens_clock_s = self.closes_clock_s = 0  # of its present need
        self.bar = ""  # the state that keeps it off, whatever the supply and the price
        self.urgent = False
        self.due_w = rating.rated_w  # the least power at which it finishes in time, while urgent

        # From the outlook, for the present slot.
        self.later_s = 0  # the time that the slots chosen after it hold
        self.needed_price = NO_PRICE  # the most to pay while it needs more than that
        self.spare_price = NO_PRICE  # and otherwise
        if limits.diesel.rated_w:
            self.follows_plan = False  # the plan has it run now
        if limits.has_variable_load:
            self.pace_w = rating.rated_w  # the most that it is to take
            self.net_limit_w = 0  # up to this load less the sources, it may take even dear power

    def starts_left(self) -> int:
        return max((self.rating.max_starts_per_day or ANY_STARTS) - self.starts, 0)

    def set_override(self, mode: str, until_clock_s: int, once_s: int) -> None:
        """A need for once that is called off leaves what it has had to the window."""
        tally = self.tally
        if self.override == NEED:
            tally.had_s += self.set_aside_s
            self.once_by_clock_s = _NEVER_S
        if mode == NEED:
            self.set_aside_s, tally.had_s = tally.had_s, 0
            self.once_s = once_s
            self.once_by_clock_s = until_clock_s
        self.override = mode
        self._is_overruled = True
        self.override_until_clock_s = until_clock_s
        self.satisfied_until_s = LONG_AGO_S

    def follow(self, local: LocalTime, clock_s: int) -> bool:
        """Find its present need, and say whether that is another than on the last tick."""
        window, tally = self.window, self.tally
        if window.follow(local, clock_s):
            self.set_aside_s = 0
            if self.override != NEED:
                self._begin_count()
        if self.override != AUTO and override_is_over(self.override_until_clock_s, clock_s):
            if self.override == NEED:
                self.once_by_clock_s = min(self.once_by_clock_s, clock_s)
                self._begin_count()
            self.override = AUTO
        closes_clock_s = self.closes_clock_s
        if self.override == NEED:
            tally.need_s = self.once_s
            self.opens_clock_s, self.closes_clock_s = clock_s, self.once_by_clock_s
        else:
            replaced = window.opens_clock_s < self.once_by_clock_s <= clock_s
            tally.need_s = self._daily_s if window.is_needed and not replaced else 0
            self.opens_clock_s, self.closes_clock_s = window.opens_clock_s, window.closes_clock_s
        return self.closes_clock_s != closes_clock_s

    def review(self, clock_s: int, site_w: int, now_s: int) -> None:
        """Set `bar` and `urgent`. `site_w` is the reading of the site's load meter."""
        time_left_s = self.closes_clock_s - clock_s - self.spare_s
        if self.override != RUN:
            self._review_idling(time_left_s, site_w, now_s)
        self.bar = self._bar(clock_s, now_s)
        self.urgent = not self.bar and self.override == RUN
        self.due_w = self.rating.rated_w
        if not (self.bar or self.urgent):
            self._review_deadline(time_left_s)

    def is_calm(self, now_s: int) -> bool:
        """Whether it has run or stood for long enough that a price may switch it."""
        return now_s - self.changed_s >= _CALM_S

    def must_run_on(self, now_s: int) -> bool:
        """For its minimum run, or because it could not be started again for what is left."""
        rating = self.rating
        run_s = max(rating.min_run_s, _CALM_S)
        return min(now_s - self.changed_s, self.tally.left_s()) < run_s or not self.starts_left()

    def tell(self, power_w: int, otherwise: str, now_s: int) -> None:
        """Run at this power, or with none enter the state `otherwise`."""
        if power_w and not self.power_w:
            self.starts += 1
            self.changed_s = now_s
        elif self.power_w and not power_w:
            self.rest(_CALM_S if otherwise == GIVING_WAY else RELAY_DWELL_S, now_s)
        self.power_w = power_w
        self.enter(RUNNING if power_w else otherwise, now_s)

    def rest(self, least_s: int, now_s: int) -> None:
        self.changed_s = now_s
        self.rest_until_s = now_s + max(self.rating.min_rest_s, least_s)

    def _begin_count(self) -> None:
        self.tally.had_s = self.set_aside_s
        self.set_aside_s = 0
        self.satisfied_until_s = LONG_AGO_S

    def _review_idling(self, time_left_s: int, site_w: int, now_s: int) -> None:
        """A load that takes nothing is full or away. One that is still awaited is tried again.

        When its time runs out it is left on, so that a late car starts at once. That could start a
        diesel set for nothing, so a site that has one only goes on trying.
        """
        tally = self.tally
        is_awaited = not tally.had_s or self.override == NEED
        if not self._limits.diesel.rated_w and is_awaited and tally.left_s() >= time_left_s:
            self.satisfied_until_s = LONG_AGO_S
        elif tally.idle_s >= _SATISFIED_AFTER_S:
            self.satisfied_until_s = now_s + (_RETRY_S if is_awaited else 2 * DAY_S)
            if site_w < self.power_w and now_s - self.changed_s < 2 * _SATISFIED_AFTER_S:
                self.starts = max(self.starts - 1, 0)  # by both meters, nothing started

    def _bar(self, clock_s: int, now_s: int) -> str:
        owes_run = self.power_w and now_s - self.changed_s < self.rating.min_run_s
        if not self.power_w:
            self._is_overruled = self.override != AUTO
        elif owes_run and self._is_overruled:
            return ""
        if self.override == SKIP:
            return SKIPPED
        if self.override != RUN:
            if now_s < self.satisfied_until_s:
                return SATISFIED
            if not (self.tally.left_s() or owes_run):
                return DONE
            if not self.opens_clock_s <= clock_s < self.closes_clock_s:
                return CLOSED
        if self.power_w:
            return ""
        if not self.starts_left():
            return OUT_OF_STARTS
        if now_s < self.rest_until_s:
            return GIVING_WAY if self.state == GIVING_WAY else RESTING
        return ""

    def _review_deadline(self, time_left_s: int) -> None:
        """It is urgent if it has to run now to finish in time."""
        rating, limits = self.rating, self._limits
        left_s = self.tally.left_s()
        if self.power_w:  # a stop would have to be followed by a rest
            self.urgent = left_s + max(rating.min_rest_s, _CALM_S) >= time_left_s
        else:
            self.urgent = max(left_s, rating.min_run_s) >= time_left_s
        if limits.has_variable_load and left_s < time_left_s:
            steps = left_s * _POWER_STEPS // time_left_s
            self.due_w = max(rating.rated_w * steps // _POWER_STEPS, self.min_w)
