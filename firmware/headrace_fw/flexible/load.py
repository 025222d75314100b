"""One flexible load: its window, its rests and starts, and whether it wants to run."""

from headrace_fw.compat import const
from headrace_fw.flexible.prices import NO_PRICE
from headrace_fw.flexible.tally import Tally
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

_CALM_S = const(300)  # the least run and the least rest that a price alone may bring about
_SATISFIED_AFTER_S = const(300)
_RETRY_S = const(1800)  # of a load that has taken nothing all day
_SPARE_S = const(120)  # by which it aims to finish early, for slow meters and a reset
_POWER_STEPS = const(64)


class Load(StateMachine):
    def __init__(self, name: str, values: dict[str, int], limits: Limits) -> None:
        super().__init__(WAITING)
        self._limits = limits
        self.name = name
        self.field = FLEXIBLE_FIELDS[values["number"]]
        self.rating = rating = Rating(values, 1)
        self.min_w = max(rating.min_w, rating.rated_w // 100, 1)
        self.tally = Tally(rating.rated_w, values["need_s"], bool(values["by_time"]))
        self._opens_s = values["opens_s"]
        self._window_s = values["window_s"]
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

        # These hold for one tick.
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

    def begin_day(self) -> None:
        self.tally.had_s = 0
        self.starts = 0
        self.satisfied_until_s = LONG_AGO_S

    def open_s(self, wall_s: int, span_s: int) -> int:
        """How much of a short span lies inside its window."""
        open_for_s = (wall_s - self._opens_s) % DAY_S
        before_s = min(max(self._window_s - open_for_s, 0), span_s)
        return before_s + min(max(open_for_s + span_s - DAY_S, 0), self._window_s)

    def review(self, local: LocalTime, clock_s: int, site_w: int, now_s: int) -> None:
        """Set `bar` and `urgent`. `site_w` is the reading of the site's load meter."""
        if self.override != AUTO and override_is_over(self.override_until_clock_s, clock_s):
            self.override = AUTO
        if self.tally.idle_s >= _SATISFIED_AFTER_S and self.override != RUN:
            self.satisfied_until_s = now_s + (2 * DAY_S if self.tally.had_s else _RETRY_S)
            if site_w < self.power_w and now_s - self.changed_s < 2 * _SATISFIED_AFTER_S:
                self.starts = max(self.starts - 1, 0)  # by both meters, nothing started
        self.bar = self._bar(local.wall_s, now_s)
        self.urgent = not self.bar and self.override == RUN
        self.due_w = self.rating.rated_w
        if not (self.bar or self.urgent):
            self._review_deadline(self._time_left_s(local, clock_s))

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

    def _bar(self, wall_s: int, now_s: int) -> str:
        if self.override == SKIP:
            return SKIPPED
        if self.override == AUTO:
            if now_s < self.satisfied_until_s:
                return SATISFIED
            owes_run = self.power_w and now_s - self.changed_s < self.rating.min_run_s
            if not (self.tally.left_s() or owes_run):
                return DONE
            if not self.open_s(wall_s, 1):
                return CLOSED
        if self.power_w:
            return ""
        if not self.starts_left():
            return OUT_OF_STARTS
        if now_s < self.rest_until_s:
            return GIVING_WAY if self.state == GIVING_WAY else RESTING
        return ""

    def _review_deadline(self, time_left_s: int) -> None:
        """It is urgent if it has to run now to finish today."""
        rating, limits = self.rating, self._limits
        left_s = self.tally.left_s()
        time_left_s -= self.spare_s
        if self.power_w:  # a stop would have to be followed by a rest
            self.urgent = left_s + max(rating.min_rest_s, _CALM_S) >= time_left_s
        else:
            self.urgent = max(left_s, rating.min_run_s) >= time_left_s
        if limits.has_variable_load and left_s < time_left_s:
            steps = left_s * _POWER_STEPS // time_left_s
            self.due_w = max(rating.rated_w * steps // _POWER_STEPS, self.min_w)

    def _time_left_s(self, local: LocalTime, clock_s: int) -> int:
        """Today, in its window, which is open."""
        midnight_s = local.wall_s - local.wall_s % DAY_S
        opens_s = midnight_s + self._opens_s
        closes_s = opens_s + self._window_s
        ends_clock_s = local.clock_at_s(midnight_s + DAY_S)
        if local.wall_s >= opens_s:
            return min(local.clock_at_s(closes_s), ends_clock_s) - clock_s

        # The window opened yesterday, and opens again tonight. To use both takes another start.
        now_s = local.clock_at_s(closes_s - DAY_S) - clock_s
        tonight_s = ends_clock_s - local.clock_at_s(opens_s)
        if self.starts_left() > (0 if self.power_w else 1):
            return now_s + tonight_s
        return max(now_s, tonight_s)
