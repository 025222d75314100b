"""Meter readings that count up or down: telling them from energy per row, and what passed."""

import re

import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Floats, Ints
from headrace.read.data_files.keys import count, setting
from headrace.read.data_files.table import folded

_COUNTER_WORD = re.compile(
    r"counter|cumul|total|totaal|reading|stand|index|lifetime|gesamt|zähler|teller|compteur"
    r"|acumul"
)
_DAILY_WORD = re.compile(r"today|daily|this day|tages|heute|vandaag")
_BALANCE_WORD = re.compile(r"remain|balance|credit|\bleft\b|saldo|solde|guthaben|tegoed|restant")
_EITHER = f"Set {setting('counter', True)} if it is, or {setting('counter', False)}."


def is_counter(at_s: Ints, values: Floats, heading: str, warnings: list[str]) -> bool:
    """Whether a column of energy is a running total or balance. It stops where it may be either."""
    at_s, values = at_s[~np.isnan(values)], values[~np.isnan(values)]
    steps = np.diff(values)
    falling = _counts_down(steps)
    resets = (steps < 0) & (values[1:] <= 0.2 * values[:-1]) & (not falling)
    onward = -steps[steps < 0] if falling else steps[steps > 0]
    slips = np.count_nonzero(steps) - len(onward) - resets.sum()
    named = (_BALANCE_WORD if falling else _COUNTER_WORD).search(folded(heading))
    if len(steps) and np.median(np.diff(at_s)) < DAY_S / 2 and not falling:
        named = named or _DAILY_WORD.search(folded(heading))
    if len(onward) < (8 if falling and not named else 1) or resets.sum() > 0.25 * len(onward):
        return False
    if slips > (0.05 if not falling else 0.5 if named else 0.1) * len(onward):
        return False
    uneven = len(onward) >= 12 and np.ptp(onward) > 1e-6  # no meter moves in equal steps
    apart_s = np.diff(at_s[1:][resets])
    daily = len(apart_s) and np.median(np.abs(apart_s - DAY_S)) <= 3600
    if (
        np.median(values) > 100 * np.median(onward)
        or (named and (falling or len(onward) > 5))
        or (daily and uneven)
    ):
        way, kind = ("down", "prepaid balance, a") if falling else ("up", "meter's")
        warnings.append(f"The values count {way}, so they are read as a {kind} counter. {_EITHER}")
        return True
    moves = "falls or is topped up" if falling else "rises or resets"
    if uneven:
        raise InputError(f"column {heading!r} only {moves}, so it may be a counter. {_EITHER}")
    if len(onward) > 1:
        warnings.append(f"The column only {moves}, yet is not read as a counter. {_EITHER}")
    return False


def _counts_down(steps: Floats) -> bool:
    return bool((steps < 0).sum() > 2 * (steps > 0).sum())


def amounts_between(at_s: Ints, readings: Floats, lines: Ints, warnings: list[str]) -> Floats:
    """What was counted from each reading to the next; NaN where that cannot be known."""
    steps = np.diff(readings)
    if _counts_down(steps):
        return _spent(at_s, readings, lines, warnings)
    rises = steps[steps > 0]
    drops = np.flatnonzero(steps < 0) + 1
    if len(drops) > max(3, 0.4 * len(rises)):
        raise InputError(
            f"the values fall {count(len(drops), 'time')}, first at row {lines[drops[0]]}, so they "
            f"are not a counter. Choose another column, or set {setting('counter', False)}."
        )
    # No true step is this large, so a leap of this size is a fault of the meter or the logger.
    leap = 20 * float(np.quantile(rises, 0.75, method="lower")) if len(rises) else np.inf
    readings = readings.copy()
    after_reset: dict[int, float] = {}
    slips = []
    for row in drops.tolist():
        high, low = readings[row - 1], readings[row]
        if low >= high:
            continue
        if row > 1 and high - low > leap and low >= readings[row - 2] > 0:
            _draw_line(at_s, readings, row - 2, row)  # one reading far too high
        elif back := _recovery(at_s, readings, row, leap):
            _draw_line(at_s, readings, row - 1, back)
        elif back is None and low > 0.9 * high and row == len(readings) - 1:
            readings[row] = high
        else:
            after_reset[row - 1] = low if 0 <= low <= min(leap, 0.9 * high) else np.nan
            continue
        slips.append(row)
    amounts = np.diff(readings)
    amounts[list(after_reset)] = list(after_reset.values())
    widths_s = np.diff(at_s)
    zeros_s = at_s[np.flatnonzero(readings == 0)]
    for row, low in after_reset.items():
        # A daily counter that is read as it clears hides its last step: the one before stands in.
        daily = low == 0 and (np.abs(np.abs(zeros_s - at_s[row + 1]) - DAY_S) <= 3600).any()
        if daily and row and widths_s[row] <= 1.5 * widths_s[row - 1]:
            amounts[row] = amounts[row - 1] * widths_s[row] / widths_s[row - 1]
    if readings[0] == 0 and (first := int(np.argmax(amounts > 0))) < len(amounts) - 1:
        rest = np.nansum(amounts[first + 1 :])
        if amounts[first] > max(50 * leap, rest):
            amounts[first] = np.nan  # the logger started before it had heard from the meter
    for rows, what in (([row + 1 for row in after_reset], "reset"), (slips, "slip")):
        if rows:
            warnings.append(
                f"The counter has {count(len(rows), what)}, the first at row {lines[rows[0]]}; "
                "no energy is counted twice."
            )
    return amounts


def _spent(at_s: Ints, balances: Floats, lines: Ints, warnings: list[str]) -> Floats:
    """What a prepaid balance fell by. A purchase hides its step, which gets the rate around it."""
    steps = np.diff(balances)
    dropout = (balances[1:-1] == 0) & (balances[2:] > 0) & (balances[2:] <= balances[:-2])
    dropout &= -steps[:-1] > -20 * np.median(steps[steps < 0])
    bought = steps > 0
    hidden = bought | np.append(dropout, False)
    widths_s = np.diff(at_s)
    rates = np.interp(at_s[1:], at_s[1:][~hidden], -(steps / widths_s)[~hidden])
    if bought.any():
        warnings.append(
            f"The balance rises {count(int(bought.sum()), 'time')}, first at row "
            f"{lines[1:][bought][0]}. Use during a purchase is taken from the rows beside it."
        )
    return np.asarray(rates * widths_s, np.float64)


def _recovery(at_s: Ints, readings: Floats, row: int, leap: float) -> int | None:
    """The row where a counter that fell is back at its height, if the fall was not a reset."""
    high = readings[row - 1]
    last = max(int(np.searchsorted(at_s, at_s[row] + DAY_S)), row + 3)
    later = np.flatnonzero(readings[row:last] >= high)
    if not len(later):
        return None
    back = row + int(later[0])
    slight = readings[row] > 0.9 * high
    return back if slight or high - readings[back - 1] > max(leap, 0.9 * high) else None


def _draw_line(at_s: Ints, readings: Floats, first: int, last: int) -> None:
    ends = [first, last]
    readings[first:last] = np.interp(at_s[first:last], at_s[ends], readings[ends])
