"""Looks over the rest of the windows, and tells each load what power is worth paying for now.

It goes by the schedule's prices and forecasts, whichever part they are from, so it works as well
after the plan has run out. It reads files and allocates, and so runs between ticks, in slices.
"""

from headrace_fw.compat import const
from headrace_fw.flexible.choice import Choice, runs_of
from headrace_fw.flexible.load import SKIP, Load
from headrace_fw.flexible.pace import at_full_power_s, raised_to_the_need_w
from headrace_fw.flexible.prices import ANY_PRICE, DEAR, NO_PRICE, price_of, usual_import_w
from headrace_fw.limits import Limits
from headrace_fw.local_time import LocalTime
from headrace_fw.schedule import Schedule
from headrace_fw.signals import NO_LIMIT_W
from headrace_fw.slot import Slot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_SLOTS_A_SLICE = const(12)
_ERROR_LASTS_PERCENT = const(60)  # of the forecast's present error, after half an hour
_DOUBT_PART = const(3)  # by this part of itself, a forecast of the load is commonly out
_NOTICEABLE = const(20)  # a difference of price
_LEAVES_THE_PLAN = const(2500)  # and one for which a load leaves its plan within a slot
_PLAN_HOLDS_PART = const(16)  # of a load's power: with a larger error, the board chooses afresh
_ISLAND_PLAN_HOLDS_PART = const(4)  # its own choice knows nothing of a diesel set's runs
_PLAN_LAGS_S = const(300)  # a load that is no further behind its plan runs on at the end
_ROUNDING_PART = const(64)  # of a load's power: a schedule's powers are not exact


def step_s_of(schedule: Schedule) -> int:
    return 900 if schedule.step_s % 1800 else 1800


class Outlook:
    """The slots from `clock_s` to `end_clock_s`. The first may be a part of one."""

    def __init__(
        self, limits: Limits, schedule: Schedule, local: LocalTime, clock_s: int, end_clock_s: int
    ) -> None:
        self._limits = limits
        self._schedule = schedule
        self._step_s = step_s = step_s_of(schedule)
        wall_s = local.wall_at_s(clock_s)
        self.until_clock_s = clock_s - wall_s % step_s + step_s
        self._starts_s = [clock_s] + list(range(self.until_clock_s, end_clock_s, step_s))
        self._nets_w: list[int] = []
        self._doubts_w: list[int] = []
        self._terms: list[tuple[int, int, int, int]] = []  # buy, sell, import and export
        self._plans: dict[str, list[int]] = {}  # each slot's planned power, by a load's field
        self._slot = Slot(limits)

    def advise(self, loads: list[Load], error_w: int, peak_w: int) -> "Iterator[bool]":
        """`error_w` is how far the load less the sources is now above its forecast."""
        self._plans = {load.field: [] for load in loads}
        yield from self._read(error_w, peak_w)
        part = _PLAN_HOLDS_PART if self._limits.has_grid else _ISLAND_PLAN_HOLDS_PART
        for load in loads:
            if load.tally.left_s():
                self._advise(load, abs(error_w) < load.rating.rated_w // part)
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
                planned.append(getattr(slot, field) if page.column(field) else 0)
            source_w = min(slot.source_w, limits.ac_limit_w) if limits.ac_limit_w else slot.source_w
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
        """By the laptop's plan while that fits: it also knew the store and the other loads."""
        limits, rating, left_s = self._limits, load.rating, load.tally.left_s()
        seconds, planned_w = self._seconds(load), self._plans[load.field]
        chosen = [slot for slot, span_s in enumerate(seconds) if span_s and planned_w[slot]]
        given_s = at_full_power_s(load, seconds, planned_w) if limits.has_variable_load else seconds
        ahead_s = sum(given_s[slot] for slot in chosen) - left_s
        fits = chosen and -_PLAN_LAGS_S < ahead_s < self._schedule.step_s
        by_plan = bool(plan_holds and fits and _spare_starts(load, chosen) >= 0)
        powers_w = [rating.rated_w] * len(seconds)
        if limits.has_variable_load:
            powers_w = self._powers_w(load, seconds, chosen if by_plan else [])
            seconds = at_full_power_s(load, seconds, powers_w)
        prices = self._prices(powers_w)
        if not by_plan:
            choice = Choice(prices, seconds, left_s)
            chosen = choice.cheapest(load.power_w > 0, load.starts_left(), rating.min_run_s)
        self._set_prices(load, prices, seconds, chosen, by_plan)
        if limits.diesel.rated_w:
            load.follows_plan = by_plan and 0 in chosen
        if limits.has_variable_load:
            self._set_pace(
                load, powers_w[0], 0 in chosen and (by_plan or powers_w[0] < rating.rated_w)
            )
        for slot in chosen:
            self._nets_w[slot] += powers_w[slot]

    def _powers_w(self, load: Load, seconds: list[int], planned: list[int]) -> list[int]:
        """For each slot: what is planned, or all that sets no new peak; more only if it must."""
        powers_w = [load.rating.rated_w] * len(seconds)
        if self._limits.demand_interval_s:
            powers_w = [terms[2] - net_w for terms, net_w in zip(self._terms, self._nets_w)]
        for slot in planned:
            powers_w[slot] = self._plans[load.field][slot]
        used_s = [span_s * (slot in planned or not planned) for slot, span_s in enumerate(seconds)]
        return raised_to_the_need_w(load, used_s, powers_w)

    def _set_prices(
        self, load: Load, prices: list[int], seconds: list[int], chosen: list[int], by_plan: bool
    ) -> None:
        later = [slot for slot in chosen if slot]
        unchosen = [slot for slot in range(1, len(prices)) if seconds[slot] and slot not in chosen]
        load.later_s = sum(seconds[slot] for slot in later)
        instead = min([prices[slot] for slot in unchosen] or [ANY_PRICE])
        load.needed_price = instead
        load.spare_price = max([prices[slot] for slot in later] or [NO_PRICE])
        chosen_now = len(later) < len(chosen)
        if by_plan or load.spare_price > instead:  # more than price went into the choice
            margin = _LEAVES_THE_PLAN if by_plan else _NOTICEABLE
            load.needed_price = max(instead, prices[0] + margin)
            if not chosen_now:
                load.spare_price = min(load.spare_price, prices[0] - margin)
        if chosen_now and 1 in later and (by_plan or not unchosen):  # its run goes on
            load.later_s = 0
        if not chosen_now:
            run_on = prices[1 : 1 + -(-load.rating.min_run_s // self._step_s)]
            if not load.power_w and max(run_on or [NO_PRICE]) > prices[0] + DEAR // 16:
                load.spare_price = NO_PRICE
        if _spare_starts(load, chosen) < 1:  # to leave the chosen slots would take one more
            load.needed_price = ANY_PRICE
            load.spare_price = ANY_PRICE if chosen_now else NO_PRICE

    def _set_pace(self, load: Load, power_w: int, is_meant: bool) -> None:
        """A power that `is_meant` is worth the price of its last watts, not only its mean price."""
        slot, net_w = self._slot, self._nets_w[0]
        buy, slot.sell, import_w, slot.export_limit_w = self._terms[0]
        load.pace_w = power_w
        load.net_limit_w = net_w + power_w if self._limits.demand_interval_s else NO_LIMIT_W
        if is_meant and load.min_w < power_w:
            rounding_w = load.rating.rated_w // _ROUNDING_PART
            last_price = price_of(slot, buy, import_w, net_w + power_w - rounding_w, 1)
            load.needed_price = max(load.needed_price, last_price + _NOTICEABLE)

    def _prices(self, powers_w: list[int]) -> list[int]:
        """A forecast with no surplus may still bring one, so each is the mean of two cases."""
        slot, prices = self._slot, []
        for net_w, doubt_w, terms, power_w in zip(
            self._nets_w, self._doubts_w, self._terms, powers_w
        ):
            buy, slot.sell, import_w, slot.export_limit_w = terms
            low = price_of(slot, buy, import_w, net_w - doubt_w, power_w)
            prices.append((low + price_of(slot, buy, import_w, net_w + doubt_w, power_w)) // 2)
        return prices

    def _seconds(self, load: Load) -> list[int]:
        opens_s = load.opens_clock_s
        if load.override == SKIP:
            opens_s = max(opens_s, load.override_until_clock_s)
        ends_s = range(self.until_clock_s, self._starts_s[-1] + 2 * self._step_s, self._step_s)
        return [
            max(min(end_s, load.closes_clock_s) - max(start_s, opens_s), 0)
            for start_s, end_s in zip(self._starts_s, ends_s)
        ]


def _spare_starts(load: Load, chosen: list[int]) -> int:
    fresh = [run for run in runs_of(chosen) if run[0] or not load.power_w]
    return load.starts_left() - len(fresh)
