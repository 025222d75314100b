"""The calendar: 400 days as a few typical ones, and which of them each stretch of time is.

Days with the same prices and limits and nearly the same forecast and water are alike. A day's
curves also depend on what follows it, so a Friday is another typical day than a Thursday.
"""

from collections import Counter
from collections.abc import Callable
from math import ceil, inf

import msgspec
import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import DAY_S, Floats, Ints, Timeline
from headrace.describe.conditions import Conditions
from headrace.describe.site import Site
from headrace.forecast import Forecast
from headrace.plan.schedule import calendar_seasons as seasons
from headrace.plan.schedule.month_outlook import Margins

CALENDAR_DAYS = 400

_MOST_TYPICAL_DAYS = 48
_MOST_KINDS_OF_LIMITS = 24
_MOST_DAYS_TOLD_APART = 4
# How far apart alike days may be: in any price, as a share of the day's dearest; and on average in
# their forecasts, as a share of the load. Then how many days in a row must be alike for one typical
# day to serve. The first line that needs few enough typical days is used.
_LIKENESSES = (
    (0.01, 0.04, _MOST_DAYS_TOLD_APART),
    (0.01, 0.08, _MOST_DAYS_TOLD_APART),
    (0.01, 0.08, 2),
    (0.02, 0.12, 2),
    (0.02, 0.2, 2),
    (0.04, 0.3, 2),
    (0.04, 0.3, 1),
    (0.15, 0.3, 1),
    (0.3, 0.6, 1),
    (0.6, 1.2, 1),
    (inf, inf, 1),
)


class Calendar(msgspec.Struct, frozen=True):
    """`tour` holds each typical day and the days after it, so that one backward pass serves all.

    A stretch is a local day, or the part of one before or after the clocks change.
    """

    tour: Conditions  # its timeline has the tour's length, but not its dates
    forecast: Forecast
    margins: Margins | None  # of the tour, where the bill goes by the month's totals
    typical_slots: Ints  # the tour's slots that make up the typical days, end to end
    stretch_slots: Ints  # where each stretch begins, in slots from the week's start; then the end
    stretch_rows: Ints  # its first slot among the typical days


def calendar_of(
    site: Site, week: Timeline, of_week: Forecast, first_slot: int, now_unix_s: int | None
) -> Calendar:
    """The CALENDAR_DAYS from `first_slot` of `week` on. `of_week` is the week's forecast."""
    per_day = DAY_S // week.step_s
    end_slot = first_slot + CALENDAR_DAYS * per_day
    timeline = week.part(0, end_slot + (_MOST_DAYS_TOLD_APART + 2) * per_day)
    market = seasons.market(site, timeline)
    dates, slots = seasons.local_days(timeline)
    shown = timeline.wall_s() // week.step_s
    day_of_slot = shown // per_day - shown[0] // per_day
    first_day, end_day = int(day_of_slot[first_slot]), int(day_of_slot[end_slot - 1]) + 1
    dates, slots = dates[first_day:], slots[first_day:]
    ordinary, ordinary_of_day = seasons.ordinary_days(site, dates, week, of_week, now_unix_s)

    prices = np.hstack([market.buy_price[slots], market.sell_price[slots]])
    margins = None
    if site.terms.go_by_the_month:
        margins = seasons.margins(site, market, dates, slots, ordinary, ordinary_of_day)
        marginal = margins.applied_to(market)
        prices = np.hstack([prices, marginal.buy_price[slots], marginal.sell_price[slots]])
    powers_kw = np.hstack(
        [kw.reshape(-1, per_day) for kw in (ordinary.load_kw, ordinary.available_kw)]
    )
    water_m3_h = np.hstack([market.inflow_m3_h[slots], market.draw_m3_h[slots]])
    limits_like = _like_in_limits(market, slots)
    mean_load_kw = float(ordinary.load_kw.mean())
    for price_share, power_share, most_days in _LIKENESSES:
        prices_like = _like_in_prices(prices, price_share)
        powers_like = _like_in_powers(powers_kw, power_share * (mean_load_kw or 1))[ordinary_of_day]
        water_like = _like_in_powers(water_m3_h, power_share * 2 * (water_m3_h.mean() or 1))
        likes = (prices_like, limits_like, powers_like, water_like)
        kinds = list(zip(*(each.tolist() for each in likes), strict=True))
        days_told_apart = min(_days_that_matter(site, mean_load_kw), most_days)
        models = _model_days(kinds, end_day - first_day, days_told_apart)
        if len(set(models)) <= _MOST_TYPICAL_DAYS:
            break

    typical = np.array(sorted(set(models)))  # np.unique would load numpy.ma, which is slow
    visited = np.array(sorted({day + n for day in set(models) for n in range(days_told_apart + 1)}))
    forecast = ordinary.take(_slots_of(powers_like[visited], per_day))
    priced, limited = slots[prices_like[visited]].ravel(), slots[limits_like[visited]].ravel()
    watered = slots[water_like[visited]].ravel()
    tour = Conditions(
        timeline.part(0, len(priced)),
        forecast.load_kw,
        forecast.available_kw,
        market.buy_price[priced],
        market.sell_price[priced],
        market.import_limit_kw[limited],
        market.export_limit_kw[limited],
        market.cap_period[priced],
        market.in_demand_hours[priced],
        market.inflow_m3_h[watered],
        market.draw_m3_h[watered],
    )

    shown, days = shown[first_slot:end_slot], day_of_slot[first_slot:end_slot] - first_day
    begins = np.flatnonzero(np.r_[True, (np.diff(shown) != 1) | (np.diff(days) != 0)])
    typical_of_day = np.searchsorted(typical, models)
    return Calendar(
        tour,
        forecast,
        margins and margins.take(priced),
        typical_slots=_slots_of(np.searchsorted(visited, typical), per_day),
        stretch_slots=np.r_[first_slot + begins, end_slot],
        stretch_rows=typical_of_day[days[begins]] * per_day + shown[begins] % per_day,
    )


def _days_that_matter(site: Site, mean_load_kw: float) -> int:
    """A day and the next; more for a store that takes days to fill or to use up."""
    store = site.storage
    if not store:
        return 1
    slowest_kw = max(min(store.charge_kw, store.discharge_kw, mean_load_kw), 1e-3)
    return 1 + ceil(store.capacity_kwh / slowest_kw / 24)


def _model_days(kinds: list[tuple[int, ...]], days: int, days_told_apart: int) -> list[int]:
    """For each day, the one that stands for it: a day that begins the same run of kinds.

    Of those it is the first with the commonest sequel, so that no rare event colours its curves.
    """
    runs = [tuple(kinds[day : day + days_told_apart + 1]) for day in range(days)]
    models: dict[object, int] = {}
    for run, _ in Counter(runs).most_common():
        models.setdefault(run[:-1], runs.index(run))
    return [models[run[:-1]] for run in runs]


def _like_in_prices(prices: Floats, share: float) -> Ints:
    tops = np.maximum(np.abs(prices).max(axis=1), 1e-12)
    return _first_alike(prices, lambda gaps, row: gaps.max(axis=1) <= share * tops[row])


def _like_in_powers(powers_kw: Floats, gap_kw: float) -> Ints:
    """Each row holds two series, as the load and the sources, so its mean gap counts twice."""
    return _first_alike(powers_kw, lambda gaps_kw, _: 2 * gaps_kw.mean(axis=1) <= gap_kw)


def _first_alike(rows: Floats, near: Callable[[Floats, int], NDArray[np.bool_]]) -> Ints:
    """For each row, the first row that is near it and is itself near no earlier one."""
    firsts: list[int] = []
    found: dict[bytes, int] = {}
    for number, row in enumerate(rows):
        if row.tobytes() not in found:
            matches = np.flatnonzero(near(np.abs(rows[firsts] - row), number))
            if not len(matches):
                firsts.append(number)
            found[row.tobytes()] = firsts[matches[0]] if len(matches) else number
    return np.array([found[row.tobytes()] for row in rows])


def _like_in_limits(market: Conditions, slots: Ints) -> Ints:
    """Limits must be the same. Where there are too many kinds, the rarest take the commonest."""
    limits_kw = np.hstack([market.import_limit_kw[slots], market.export_limit_kw[slots]])
    kinds = [row.tobytes() for row in limits_kw]
    kept = {
        kind: kinds.index(kind) for kind, _ in Counter(kinds).most_common(_MOST_KINDS_OF_LIMITS)
    }
    commonest = next(iter(kept.values()))
    return np.array([kept.get(kind, commonest) for kind in kinds])


def _slots_of(days: Ints, per_day: int) -> Ints:
    return np.asarray((days[:, None] * per_day + np.arange(per_day)).ravel())
