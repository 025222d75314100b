"""From rows in real time to intervals: order, repeats, each row's length, and gaps."""

import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Floats, Ints
from headrace.read.data_files.keys import count
from headrace.read.data_files.stamps import MONTH
from headrace.read.data_files.timing import Timed, keep_rows

MAX_BRIDGE_S = 3 * 3600
MAX_HOLD_S = 2 * DAY_S  # of a value in a log that is written only on change
_NIGHT_S = 20 * 3600
_STEADY_ROWS = 5  # this many equal steps in a row are the file's step there, not gaps


def put_in_order(timed: Timed) -> tuple[int, Ints]:
    """Sort the rows and keep one for each time: the last with a value.

    Returns how many were dropped, and pairs of lines that give different values for one time.
    """
    if timed.length_s is not None:
        _drop_totals(timed, timed.length_s)
    if (np.diff(timed.at_s) > 0).all():
        return 0, np.empty((0, 2), np.int64)
    keep_rows(timed, np.lexsort((timed.lines, ~np.isnan(timed.values), timed.at_s)))
    same = np.diff(timed.at_s) == 0
    differ = np.flatnonzero(same & (np.abs(np.diff(timed.values)) > 1e-9))
    clashes = np.column_stack([timed.lines[differ], timed.lines[differ + 1]])
    keep_rows(timed, np.flatnonzero(np.append(~same, True)))
    return int(same.sum()), clashes


def _drop_totals(timed: Timed, length_s: Ints) -> None:
    """A row that spans many of the others is their sum."""
    starts_s = np.sort(timed.at_s)
    within = np.searchsorted(starts_s, timed.at_s + length_s) - np.searchsorted(
        starts_s, timed.at_s
    )
    is_total = (within >= 3) & (length_s >= 3 * np.median(length_s) + 3600)
    if is_total.any():
        timed.stamp_doubts.append(
            f"Row {timed.lines[is_total][0]} spans many others, so it is taken for their total; "
            f"{count(int(is_total.sum()), 'such row')} left out."
        )
    keep_rows(timed, np.flatnonzero(~is_total))


def drop_padding(timed: Timed) -> None:
    """A column that is filled only every so many rows has that longer step, not gaps."""
    known = np.flatnonzero(~np.isnan(timed.values))
    apart = np.diff(known)
    if timed.length_s is None and len(apart) >= _STEADY_ROWS and (apart > 1).mean() > 0.95:
        keep_rows(timed, known)


def spans(timed: Timed, on_change: bool) -> tuple[Ints, Ints]:
    """When each row's interval starts and ends."""
    at_s = timed.at_s
    if timed.length_s is not None:
        end_s = at_s + timed.length_s
        end_s[:-1] = np.minimum(end_s[:-1], at_s[1:])
        return at_s, end_s
    if len(at_s) < 2:
        raise InputError("one row does not show how long its value lasts. Export more rows.")
    if timed.stamp == "end":
        return at_s - _lengths_s(at_s[::-1], on_change)[::-1], at_s
    return at_s, at_s + _lengths_s(at_s, on_change)


def _lengths_s(at_s: Ints, on_change: bool) -> Ints:
    """Up to the next row, unless that is much further than the step in that part of the file."""
    to_next_s = np.abs(np.diff(at_s))
    usual_s = int(np.quantile(to_next_s, 0.5, method="lower"))
    alike = np.abs(np.diff(to_next_s)) <= 0.12 * to_next_s[1:]  # months and 23-hour days pass
    run = np.insert(np.cumsum(~alike), 0, 0)
    steady = np.bincount(run)[run] >= _STEADY_ROWS
    on_grid = bool((to_next_s % usual_s == 0).mean() > 0.9)
    step_s = np.full(len(to_next_s), usual_s)
    if on_change or not (on_grid or steady.mean() > 0.5):
        longest_s = np.maximum(step_s * 5, MAX_HOLD_S if on_change else MAX_BRIDGE_S)
    else:
        if steady.any():
            latest = np.maximum.accumulate(np.where(steady, np.arange(len(run)), np.argmax(steady)))
            step_s = to_next_s[latest]
        longest_s = step_s * 3 // 2
    last_s = step_s[-1]
    if 28 * DAY_S - 3600 <= last_s <= 31 * DAY_S + 3600:
        month = (
            (at_s[-1] + 15 * DAY_S * np.sign(at_s[-1] - at_s[0])).astype("M8[s]").astype("M8[M]")
        )
        last_s = ((month + MONTH).astype("M8[s]") - month).astype(np.int64)
    return np.append(np.where(to_next_s <= longest_s, to_next_s, step_s), last_s)


def joined(start_s: Ints, end_s: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Edges and values from the first value to the last, with one NaN for each gap."""
    known = ~np.isnan(values)
    if not known.any():
        raise InputError("the column has no values. Choose another with column (--column).")
    start_s, end_s, values = start_s[known], end_s[known], values[known]
    gaps = np.flatnonzero(end_s[:-1] < start_s[1:]) + 1
    edges_s = np.append(np.insert(start_s, gaps, end_s[gaps - 1]), end_s[-1])
    return edges_s, np.insert(values, gaps, np.nan)


def fill_nights(edges_s: Ints, values: Floats) -> int:
    """An inverter that sleeps logs nothing. Fill such gaps with zero, and return how many."""
    gaps = np.flatnonzero(np.isnan(values))
    dim = np.abs(values) <= 0.1 * np.nanmax(values)
    widths_s = np.diff(edges_s)[gaps]
    nights = gaps[dim[gaps - 1] & dim[gaps + 1] & (widths_s > MAX_BRIDGE_S) & (widths_s < _NIGHT_S)]
    if len(nights) < max(2, (edges_s[-1] - edges_s[0]) / DAY_S / 2):
        return 0
    values[nights] = 0
    return len(nights)


def bridge(edges_s: Ints, values: Floats) -> Ints:
    """Fill each short gap with the mean of its neighbours, and return which were filled."""
    gaps = np.flatnonzero(np.isnan(values))
    widths_s = np.diff(edges_s)
    steps_s = np.minimum(widths_s[gaps - 1], widths_s[gaps + 1])
    short = gaps[widths_s[gaps] <= np.maximum(MAX_BRIDGE_S, 2 * steps_s * (steps_s <= 1.1 * DAY_S))]
    values[short] = (values[short - 1] + values[short + 1]) / 2
    return np.asarray(short, np.int64)
