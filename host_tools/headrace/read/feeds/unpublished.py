"""Forecasting the prices that are not published yet, from those of recent days."""

import numpy as np

from headrace.common.timeline import DAY_S, Floats, Ints, Timeline

RECENT_DAYS = 21
_HALF_LIFE_DAYS = 5
_OTHER_KIND_WEIGHT = 0.1  # of a working day in the forecast of a weekend, and the reverse
_LASTING = 0.6  # the share of the last day's departure from the usual that lasts a day
_LEAST_COVER = 0.7  # of the times of day, for the rest to be filled in between them


def from_recent_days(recent: Timeline, prices: Floats, timeline: Timeline) -> Floats:
    """A price for each slot, by the local clock. Both timelines have the same step.

    It is NaN at a time of day for which `prices` (NaN in gaps) holds too little to go by.
    """
    bins = DAY_S // timeline.step_s
    known = np.isfinite(prices)
    if not known.any():
        return np.full(timeline.slots, np.nan)
    prices = prices[known]
    old_days, old_bins, old_kinds = _places(recent.wall_s()[known], recent.step_s)
    days, day_bins, kinds = _places(timeline.wall_s(), timeline.step_s)
    seen = np.bincount(old_bins, minlength=bins) > 0
    usual = np.full((3, bins), np.nan)
    for kind in range(3):
        likeness = np.where((old_kinds > 0) == (kind > 0), 0.5, _OTHER_KIND_WEIGHT)
        weights = np.where(old_kinds == kind, 1, likeness)
        weights = weights * 0.5 ** ((old_days[-1] - old_days) / _HALF_LIFE_DAYS)
        totals, shares = (np.bincount(old_bins, w, bins)[seen] for w in (weights * prices, weights))
        usual[kind, seen] = totals / shares
        if seen.mean() >= _LEAST_COVER:
            at = np.flatnonzero(seen)
            usual[kind] = np.interp(np.arange(bins), at, usual[kind, seen], period=bins)
    departure = (prices - usual[old_kinds, old_bins])[-bins:].mean()
    lasting = _LASTING ** np.maximum(np.abs(days - old_days[-1]), 1)
    return np.asarray(usual[kinds, day_bins] + departure * lasting)


def _places(wall_s: Ints, step_s: int) -> tuple[Ints, Ints, Ints]:
    """Each time's day, its slot in that day, and 0, 1 or 2 for a weekday, Saturday or Sunday."""
    days = wall_s // DAY_S
    return days, wall_s % DAY_S // step_s, np.maximum((days + 3) % 7 - 4, 0)
