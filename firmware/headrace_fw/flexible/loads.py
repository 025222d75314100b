"""All the flexible loads of a site. Each tick they are counted, and then given their power.

The site's load meter includes them. The rules and the guard are shown the load as it is about to
be, and the log and the learner the fixed load alone.
"""

from headrace_fw import reasons
from headrace_fw.active_schedule import ORIGIN_DATED, ActiveSchedule
from headrace_fw.compat import const
from headrace_fw.flexible.fixed_load import FixedLoad
from headrace_fw.flexible.load import AUTO, GIVING_WAY, NEED, RESTING, RUN, SKIP, WAITING, Load
from headrace_fw.flexible.outlook import Outlook
from headrace_fw.flexible.prices import DEAR, price_of, usual_import_w
from headrace_fw.flexible.supply import Supply
from headrace_fw.flexible.window import NO_DAY
from headrace_fw.guard.sequence import Guard
from headrace_fw.limits import RELAY_DWELL_S, RULES_OPEN_LOOP
from headrace_fw.local_time import DAY_S, LocalTime
from headrace_fw.schedule import Schedule, ScheduleError
from headrace_fw.signals import SILENT
from headrace_fw.states import LONG_AGO_S
from headrace_fw.trust.reading import DOUBTED, TRUSTED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from headrace_fw.billing.peak import Peak

_MEAN_S = const(120)  # a price is judged on the mean load of this time
_LONGEST_SPAN_S = const(60)  # a longer gap between ticks had the outputs off
_STAGGER_S = const(10)  # between two starts, so that their inrush does not add up
_SAVE_EVERY_S = const(300)  # of running: the most that a reset can forget
_RUNS_ON_PART = const(16)  # of its power: a running load bears that much more load
_UNSCHEDULED_PRICE = const(2500)  # with no prices known, three quarters must be surplus


class FlexibleLoads:
    def __init__(self, guard: Guard, active_schedule: ActiveSchedule, peak: "Peak | None") -> None:
        self._limits = limits = guard.limits
        self._guard = guard
        self._active_schedule = active_schedule
        self._peak = peak
        self._local = LocalTime(limits)
        self._supply = Supply(guard)
        self._fixed = FixedLoad(guard.checks, limits)
        self.loads = [Load(name, values, limits) for name, values in limits.flexible]
        self.fixed_w = 0
        self.drawn_w = 0  # by all of them, up to this tick
        self.override_bits = 0  # 1 if any is told to run, and 2 if any is told to skip
        self.unsaved = False

        self._day = NO_DAY
        self._clock_s = 0
        self._now_s = self._saved_s = self._started_s = LONG_AGO_S
        self._mean_ticks = max(limits.ticks_to_wait(_MEAN_S), 1)
        self._mean_net_w = self._mean_remainder = 0
        self._taken_w = 0  # by the loads that have had their turn on this tick
        self._diesel_call_w = 0
        self._advised: Schedule | None = None  # what the loads' prices are from
        self._advised_from_s = self._advised_until_s = 0  # on the clock
        self._stale = True
        self._work: Iterator[bool] | None = None

    def step(self, clock_s: int, now_s: int) -> None:
        """After the guard has observed, and before the rules decide."""
        guard = self._guard
        checked = guard.checks.checked
        self._local.follow(clock_s)
        self._clock_s = clock_s
        self._count(now_s)
        self._turn_day()
        self._supply.review(self.fixed_w, self._active_schedule.slot, now_s)
        self._taken_w = self._diesel_call_w = self.override_bits = 0
        for load in self.loads:
            if load.follow(self._local, clock_s):
                self._drop_outlook()
            load.review(clock_s, checked.load_w, now_s)
            self.override_bits |= (load.override == RUN) + 2 * (load.override == SKIP)

        coming_w = self.fixed_w
        for urgent in (True, False):
            for load in self.loads:
                if load.urgent == urgent:
                    coming_w += self._give(load, now_s)
        guard.bus.net_w += coming_w - checked.load_w
        checked.load_w = coming_w

    def call_diesel(self) -> None:
        """After the rules have decided: run the set for a load that has no other way to finish."""
        command = self._guard.command
        if self._diesel_call_w > command.diesel_w:
            rating = self._limits.diesel
            power_w = min(max(self._diesel_call_w, rating.min_w), rating.rated_w)
            if self._supply.diesel_w:
                command.discharge_w = max(command.discharge_w + command.diesel_w - power_w, 0)
            command.diesel_w = power_w
            command.reason = reasons.FLEXIBLE_DUE

    def background(self) -> bool:
        """One slice of the outlook for the next tick. True while more slices wait."""
        if not self._work:
            self._work = self._due_outlook()
        work, self._work = self._work, None  # one that raises is dropped
        if not work:
            return False
        try:
            next(work)
        except (StopIteration, MemoryError, OSError, ScheduleError):  # the next tick tries again
            return False
        self._work = work
        return True

    def override(self, name: str, mode: str, until_clock_s: int, once_s: int = 0) -> bool:
        """Make a load "run" or "skip" until then, "need" `once_s` by then, or go back to "auto".

        False if it is unknown.
        """
        for load in self.loads:
            if load.name == name and mode in (AUTO, RUN, SKIP, NEED):
                load.set_override(mode, until_clock_s, once_s)
                if self._now_s != LONG_AGO_S:  # so that a status shows it before the next tick
                    load.follow(self._local, self._clock_s)
                self._drop_outlook()
                return True
        return False

    def stopped(self, now_s: int) -> None:
        """The outputs were forced off."""
        for load in self.loads:
            if load.power_w:
                load.tell(0, RESTING, now_s)
                setattr(self._guard.command, load.field, 0)

    def state(self) -> "dict[str, Any]":
        self.unsaved = False
        self._saved_s = self._now_s
        return {
            "day": self._day,
            "loads": {
                each.name: [
                    each.tally.had_s,
                    each.starts,
                    each.override,
                    each.override_until_clock_s,
                    each.window.day,
                    each.once_s,
                    each.once_by_clock_s,
                    each.set_aside_s,
                ]
                for each in self.loads
            },
        }

    def restore(self, state: "dict[str, Any]", now_s: int) -> None:
        """Nobody knows which were running, so each rests first."""
        self._day = int(state.get("day", NO_DAY))
        for load in self.loads:
            load.rest(RELAY_DWELL_S, now_s)
            saved = list(state.get("loads", {}).get(load.name, (0, 0, AUTO, 0)))
            mode = saved.pop(2)
            load.override = mode if mode in (RUN, SKIP, NEED) else AUTO
            load.tally.had_s, load.starts, load.override_until_clock_s = map(int, saved[:3])
            load.window.day = self._day  # an earlier release counted by the day
            if saved[3:]:
                load.window.day, load.once_s, load.once_by_clock_s, load.set_aside_s = map(
                    int, saved[3:]
                )

    def report(self) -> "list[dict[str, Any]]":
        return [
            {
                "name": each.name,
                "state": each.state,
                "since_s": self._now_s - each.changed_s,
                "power_w": each.tally.drawn_w,
                "rated_w": each.rating.rated_w,
                "had_s": each.tally.had_s,
                "need_s": each.tally.need_s,
                "left_s": each.tally.left_s(),
                "starts": each.starts,
                "override": each.override,
                "override_until_clock_s": each.override_until_clock_s,
                "times_clock_s": (
                    each.opens_clock_s,
                    each.closes_clock_s,
                    each.window.next_clock_s,
                    each.once_by_clock_s,
                ),
            }
            for each in self.loads
        ]

    def _count(self, now_s: int) -> None:
        """Add to each load's tally, and take them all off the site's load."""
        checks = self._guard.checks
        checked = checks.checked
        limits = self._limits
        first = self._now_s == LONG_AGO_S
        span_s = 0 if first else min(now_s - self._now_s, _LONGEST_SPAN_S)
        self._now_s = now_s
        site_w = checked.load_w if checks.load.state == TRUSTED else SILENT
        self.drawn_w = 0
        for load in self.loads:
            load.tally.count(load.power_w, getattr(checks.readings, load.field), site_w, span_s)
            self.drawn_w += load.tally.drawn_w
        if self.drawn_w and now_s - self._saved_s >= _SAVE_EVERY_S:
            self.unsaved = True

        self._fixed.update(self.drawn_w, self._active_schedule.slot.load_w, now_s)
        self.fixed_w = self._fixed.power_w
        net_w = self.fixed_w - min(checked.source_w, limits.ac_limit_w or checked.source_w)
        if first or checks.waiting:
            self._mean_net_w = net_w
        gap_w = net_w - self._mean_net_w + self._mean_remainder
        self._mean_net_w += gap_w // self._mean_ticks
        self._mean_remainder = gap_w % self._mean_ticks

    def _turn_day(self) -> None:
        """A clock that is set back brings no new day."""
        day = self._local.wall_s // DAY_S
        if day == self._day:
            return
        if day > self._day != NO_DAY:
            for load in self.loads:
                load.starts = 0
        self._day = day
        self.unsaved = self._stale = True

    def _drop_outlook(self) -> None:
        """A load's need has changed, so the prices that were found for it no longer hold."""
        self._advised = self._work = None
        self.unsaved = self._stale = True

    def _give(self, load: Load, now_s: int) -> int:
        """Tell one load its power. Returns what it is expected to draw."""
        before_w = load.power_w
        request_w = 0 if load.bar else self._request_w(load, now_s)
        power_w = self._supplied_w(load, request_w) if request_w else 0
        otherwise = load.bar or (GIVING_WAY if request_w else WAITING)
        if power_w and not before_w:
            if self._start_must_wait(now_s):
                power_w, otherwise = 0, WAITING
            else:
                self._started_s = now_s
        load.tell(power_w, otherwise, now_s)
        setattr(self._guard.command, load.field, power_w)
        if (power_w > 0) != (before_w > 0):
            self._fixed.switched_s = now_s
            if load.state == GIVING_WAY:
                self._guard.bus.load_cut_s = now_s
            self.unsaved = self._stale = True
        self._taken_w += power_w
        if before_w and load.tally.idle_s > self._limits.meter_delay_s:
            return load.tally.drawn_w
        return max(load.tally.drawn_w + power_w - before_w, 0)

    def _start_must_wait(self, now_s: int) -> bool:
        """A start would hide the change of load that a doubted reading may be showing."""
        if self._guard.checks.load.state == DOUBTED:
            return True
        return self._limits.tick_is_real and now_s - self._started_s < _STAGGER_S

    def _request_w(self, load: Load, now_s: int) -> int:
        active_schedule = self._active_schedule
        if self._limits.rules == RULES_OPEN_LOOP and active_schedule.origin == ORIGIN_DATED:
            planned_w: int = getattr(active_schedule.slot, load.field)
            return planned_w and max(planned_w, load.min_w)
        if not active_schedule.origin:
            power_w = self._affordable_w(load, DEAR, _UNSCHEDULED_PRICE)
        elif active_schedule.schedule is self._advised and (
            self._advised_from_s <= self._clock_s < self._advised_until_s
        ):
            needed = load.tally.left_s() > load.later_s
            price = load.needed_price if needed else load.spare_price
            power_w = self._affordable_w(load, active_schedule.slot.buy, price)
        else:
            power_w = load.power_w  # until the outlook is ready
        if load.urgent:
            return max(power_w, load.due_w)
        if load.power_w:
            return power_w or (load.min_w if load.must_run_on(now_s) else 0)
        return power_w if load.is_calm(now_s) else 0

    def _affordable_w(self, load: Load, buy: int, most_price: int) -> int:
        """The highest power at which even the last watt costs no more than this."""
        slot = self._active_schedule.slot
        net_w = self._mean_net_w + self._taken_w
        import_w = usual_import_w(self._limits, slot, self._peak.peak_w if self._peak else 0)
        eased_w = net_w - (load.min_w // _RUNS_ON_PART if load.power_w else 0)
        if price_of(slot, buy, import_w, eased_w, load.min_w) > most_price:
            return 0
        if not self._limits.has_variable_load:
            return load.min_w
        if max(buy, 0) + DEAR <= most_price:
            power_w = max(import_w, load.net_limit_w) - net_w
        elif buy <= most_price:
            power_w = import_w - net_w
        else:
            power_w = -net_w if slot.sell <= most_price else -net_w - slot.export_limit_w
        most_w = load.pace_w if self._active_schedule.origin else load.rating.rated_w
        return max(min(power_w, most_w), load.min_w)

    def _supplied_w(self, load: Load, request_w: int) -> int:
        supply = self._supply
        pressed = load.urgent or not load.starts_left() or self._limits.rules == RULES_OPEN_LOOP
        if self._limits.diesel.rated_w and load.follows_plan:  # the plan counted on the set
            pressed = pressed or self._active_schedule.origin == ORIGIN_DATED
        room_w = supply.room_w(load.power_w > 0, pressed) - self._taken_w
        calls_set = self._limits.diesel.rated_w and pressed and room_w < request_w
        if calls_set and room_w + supply.on_call_w >= load.min_w:
            self._diesel_call_w = request_w - room_w if supply.on_call_w else 0
            room_w += supply.diesel_w
        return min(request_w, room_w) if room_w >= load.min_w else 0

    def _due_outlook(self) -> "Iterator[bool] | None":
        active_schedule = self._active_schedule
        schedule = active_schedule.schedule
        clock_s = self._clock_s + max(self._limits.tick_ms // 1000, 1)
        if not (schedule and active_schedule.origin) or self._limits.rules == RULES_OPEN_LOOP:
            return None
        fresh = (
            schedule is self._advised and self._advised_from_s <= clock_s < self._advised_until_s
        )
        if fresh and not self._stale:
            return None
        self._stale = False
        return self._look_ahead(schedule, clock_s)

    def _look_ahead(self, schedule: Schedule, clock_s: int) -> "Iterator[bool]":
        slot = self._active_schedule.slot
        forecast_w = slot.load_w - min(slot.source_w, self._limits.ac_limit_w or slot.source_w)
        end_clock_s = max([each.closes_clock_s for each in self.loads])
        outlook = Outlook(self._limits, schedule, self._local, clock_s, end_clock_s)
        peak_w = self._peak.peak_w if self._peak else 0
        yield from outlook.advise(self.loads, self._mean_net_w - forecast_w, peak_w)
        self._advised = schedule
        self._advised_from_s = clock_s
        self._advised_until_s = outlook.until_clock_s
