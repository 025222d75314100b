"""Looks over the rest of the day, and tells each load what power is worth paying for now.

It goes by the schedule's prices and forecasts, whichever part they are from, so it works as well
after the plan has run out. It reads files and allocates, and so runs between ticks, in slices.
"""

from headrace_fw.compat import const
from headrace_fw.flexible.choice import Choice, runs_of
from headrace_fw.flexible.load import SKIP, Load
from headrace_fw.flexible.prices import ANY_PRICE, DEAR, NO_PRICE, price_of, usual_import_w
from headrace_fw.limits import Limits
from headrace_fw.local_time import DAY_S, LocalTime
from headrace_fw.schedule import Schedule
from headrace_fw.slot import Slot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_SLOTS_A_SLICE = const(12)
_ERROR_LASTS_PERCENT = const(60)  # of the forecast's present error, after half an hour
_DOUBT_PART = const(3)  # by this part of itself, a forecast of the load is commonly out
_NOTICEABLE = const(20)  # a difference of price
_PLAN_HOLDS_PART = const(4)  # of a load's power: with a larger error, the board chooses afresh


def step_s_of(schedule: Schedule) -> int:
    return 900 if schedule.step_s % 1800 else 1800


class Outlook:
    """The slots from `clock_s` to local midnight. The first may be a part of one."""

    def __init__(self, limits: Limits, schedule: Schedule, local: LocalTime, clock_s: int) -> None:
        self._limits = limits
        self._schedule = schedule
        self._local = local
        self._step_s = step_s = step_s_of(schedule)
        wall_s = local.wall_at_s(clock_s)
        self.until_clock_s = clock_s - wall_s % step_s + step_s
        end_s = local.clock_at_s(wall_s - wall_s % DAY_S + DAY_S)
        self._starts_s = [clock_s] + list(range(self.until_clock_s, end_s, step_s))
        self._nets_w: list[int] = []
        self._doubts_w: list[int] = []
        self._terms: list[tuple[int, int, int, int]] = []  # buy, sell, import and export
        self._plans: dict[str, list[int]] = {}  # the planned slots, by a load's field
        self._slot = Slot(limits)

    def advise(self, loads: list[Load], error_w: int, peak_w: int) -> "Iterator[bool]":
        """`error_w` is how far the load less the sources is now above its forecast."""
        self._plans = {load.field: [] for load in loads}
        yield from self._read(error_w, peak_w)
        for load in loads:
            if load.tally.left_s():
                self._advise(load, abs(error_w) < load.rating.rated_w // _PLAN_HOLDS_PART)
                yield True

    def _read(self, error_w: int, peak_w: int) -> "Iterator[bool]":
        limits, schedule, slot = self._limits, self._schedule, self._slot
        lasts_percent = 100 - (100 - _ERROR_LASTS_PERCENT) * self._step_s // 1800
        page = None
        for number, clock_s in enumerate(self._starts_s):
            if not (page and schedule.is_page_at(page, clock_s)):
                page = schedule.page_at(clock_s)
                slot.reset(limits)
            page.fill(slot, clock_s)
            for field, planned in self._plans.items():
                if page.column(field) and getattr(slot, field):
                    planned.append(number)
            source_w = min(slot.source_w, limits.ac_limit_w or slot.source_w)
            self._nets_w.append(slot.load_w - source_w + error_w)
            self._doubts_w.append(slot.load_w // _DOUBT_PART if number else 0)
            error_w = error_w * lasts_percent // 100
            outage = limits.has_grid and not slot.import_limit_w + slot.export_limit_w
            import_w = usual_import_w(limits, slot, peak_w)
            buy = 4 * DEAR if outage else slot.buy
            self._terms.append((buy, slot.sell, import_w, slot.export_limit_w))
            if number % _SLOTS_A_SLICE == _SLOTS_A_SLICE - 1:
                yield True

    def _advise(self, load: Load, plan_holds: bool) -> None:
        rating, left_s, running = load.rating, load.tally.left_s(), load.power_w > 0
        prices, seconds = self._prices(rating.rated_w), self._seconds(load)
        choice = Choice(prices, seconds, left_s)
        # The laptop's plan also knew the store and the other loads.
        chosen = [slot for slot in self._plans[load.field] if seconds[slot] and plan_holds]
        fits = 0 <= choice.span_s(chosen) - left_s < self._schedule.step_s
        by_plan = fits and _spare_starts(load, chosen) >= 0
        if not by_plan:
            chosen = choice.cheapest(running, load.starts_left(), rating.min_run_s)
        for slot in chosen:
            self._nets_w[slot] += rating.rated_w

        later = [slot for slot in chosen if slot]
        unchosen = [slot for slot in range(1, len(prices)) if seconds[slot] and slot not in chosen]
        load.later_s = choice.span_s(later)
        instead = min([prices[slot] for slot in unchosen] or [ANY_PRICE])
        load.needed_price = instead
        load.spare_price = max([prices[slot] for slot in later] or [NO_PRICE])
        chosen_now = len(later) < len(chosen)
        if by_plan or load.spare_price > instead:  # more than price went into the choice
            load.needed_price = max(instead, prices[0] + _NOTICEABLE)
            if not chosen_now:
                load.spare_price = min(load.spare_price, prices[0] - _NOTICEABLE)
        if not chosen_now:
            run_on = prices[1 : 1 + -(-rating.min_run_s // self._step_s)]
            if not running and max(run_on or [NO_PRICE]) > prices[0] + DEAR // 16:
                load.spare_price = NO_PRICE
        if _spare_starts(load, chosen) < 1:  # to leave the chosen slots would take one more
            load.needed_price = ANY_PRICE
            load.spare_price = ANY_PRICE if chosen_now else NO_PRICE

    def _prices(self, power_w: int) -> list[int]:
        """A forecast with no surplus may still bring one, so each is the mean of two cases."""
        slot, prices = self._slot, []
        for net_w, doubt_w, terms in zip(self._nets_w, self._doubts_w, self._terms):
            buy, slot.sell, import_w, slot.export_limit_w = terms
            low = price_of(slot, buy, import_w, net_w - doubt_w, power_w)
            prices.append((low + price_of(slot, buy, import_w, net_w + doubt_w, power_w)) // 2)
        return prices

    def _seconds(self, load: Load) -> list[int]:
        seconds = []
        for clock_s in self._starts_s:
            wall_s = self._local.wall_at_s(clock_s)
            skipped = load.override == SKIP and clock_s < load.override_until_clock_s
            span_s = self._step_s - wall_s % self._step_s
            seconds.append(0 if skipped else load.open_s(wall_s, span_s))
        return seconds


def _spare_starts(load: Load, chosen: list[int]) -> int:
    fresh = [run for run in runs_of(chosen) if run[0] or not load.power_w]
    return load.starts_left() - len(fresh)
