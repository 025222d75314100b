"""Chooses the slot in force: from the schedule's three parts, or from the board's own plan."""

from headrace_fw.compat import const
from headrace_fw.limits import Limits
from headrace_fw.schedule import DATED, TYPICAL_DAYS, ZONES, Schedule
from headrace_fw.signals import Readings
from headrace_fw.slot import Slot, Zone

TYPE_CHECKING = False
if TYPE_CHECKING:
    from headrace_fw.billing.margin import Margin
    from headrace_fw.learning.learner import Learner

# Where the rules in force come from.
ORIGIN_NONE = const(0)
ORIGIN_DATED = const(1)
ORIGIN_WEEK = const(2)
ORIGIN_LEARNT = const(3)
ORIGIN_CALENDAR = const(4)

_NO_PART = const(-1)
_MOVE_CURVES_S = const(60)  # how often they follow the month's totals
_PAGE_WAIT_S = const(120)  # how long a slot may outstay its time while the flash cannot be read


class ActiveSchedule:
    """`slot` and `zones` are the rules for now. Under ORIGIN_NONE they spell self-consumption.

    `follow` belongs to the tick, and reads no file. `use` and `background` may read files and
    take memory, so they belong between ticks.
    """

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.slot = Slot(limits)
        self.zones = [Zone(limits, number) for number in range(ZONES + 1)]
        self.learner: "Learner | None" = None  # noqa: UP037
        self.margin: "Margin | None" = None  # noqa: UP037
        self._readings = self._no_readings = Readings()
        self._clock_s = 0
        self.use(None)

    def use(self, schedule: Schedule | None) -> None:
        """Take a new schedule, from the next tick on."""
        self.schedule = schedule
        self._enter_part(_NO_PART)
        # The board's own planner knows nothing of a working dam's water.
        can_plan = self.limits.capacity_wh and not self.limits.head_mm
        if schedule and schedule.week.heads and can_plan:
            self._learn_from(schedule)

    def _learn_from(self, schedule: Schedule) -> None:
        """A board that has no ulab to plan with, or no memory to spare, learns nothing."""
        from headrace_fw.arrays import np

        if not np:
            return
        from headrace_fw.learning.learner import Learner

        try:
            self.learner = self.learner or Learner(self.limits)
        except MemoryError:
            return
        self.learner.use(schedule)

    def follow(
        self, readings: Readings, clock_s: int, clock_trusted: bool, measured: bool = True
    ) -> None:
        """Bring the rules up to this tick. Only `measured` readings are learnt from."""
        schedule = self.schedule
        if not (schedule and clock_trusted):
            if self.origin:
                self._enter_part(_NO_PART)
            return
        self._readings = readings if measured else self._no_readings
        self._clock_s = clock_s
        is_due = self.margin and clock_s - self._from_clock_s >= _MOVE_CURVES_S
        if self._from_clock_s <= clock_s < self.until_clock_s and not is_due:
            return
        if schedule.holds(clock_s):
            self._enter_slot(schedule, clock_s)
        elif self.origin and abs(clock_s - self.until_clock_s) > _PAGE_WAIT_S:
            self._enter_part(_NO_PART)

    def background(self) -> bool:
        """Do one short slice of learning or re-planning. True while more slices wait."""
        learner = self.learner
        if not (learner and self.schedule and self.origin):
            return False
        if learner.step(self.schedule, self.zones, self._readings, self.slot, self._clock_s):
            self.until_clock_s = self._from_clock_s = self._clock_s
        return learner.work is not None

    def _enter_slot(self, schedule: Schedule, clock_s: int) -> None:
        part = schedule.part_at(clock_s)
        if part != self._part:
            self._enter_part(part)
        if part == DATED:
            self.origin = ORIGIN_DATED
        else:
            self.origin = ORIGIN_CALENDAR if part == TYPICAL_DAYS else ORIGIN_WEEK
        until_s = schedule.table_at(clock_s).fill(self.slot, clock_s)
        learnt = self.learner and self.learner.followed()
        if learnt and learnt.covers(clock_s):
            self.origin = ORIGIN_LEARNT
            until_s = min(until_s, learnt.fill(self.slot, clock_s))
        if clock_s < schedule.start_clock_s:
            until_s = min(until_s, schedule.start_clock_s)
        if self.margin:
            self.margin.move_curves(self.slot)
        self._from_clock_s = clock_s
        self.until_clock_s = until_s

    def _enter_part(self, part: int) -> None:
        """Start from the defaults, so that nothing is left of a field that this part lacks."""
        schedule = self.schedule
        self._part = part
        self.origin = ORIGIN_NONE
        self._from_clock_s = self.until_clock_s = 0
        self.slot.reset(self.limits)
        for number in range(ZONES + 1):
            self.zones[number].reset(self.limits, number)
        if schedule and part != _NO_PART:
            schedule.fixed.fill(self.slot, 0)
            by_zone = schedule.calendar_by_zone if part == TYPICAL_DAYS else schedule.by_zone
            for number in range(ZONES + 1):
                by_zone.fill(self.zones[number], number)
        if self.learner and self.limits.diesel.rated_w:
            self.learner.forget_plan()  # its levels are the tops of other zones
