"""Telling a logger's glitch from a real peak."""

import numpy as np

from headrace.common.timeline import Floats
from headrace.read.data_files.cells import Mask

# What a register of 16 or 32 bits holds when its reading fails, and the nines of a display.
_FAILED_READINGS = (2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**32 - 1, 99_999)
# In standard units: nothing on Earth lies outside these.
_NATURAL = {"irradiance": (-200, 2000), "speed": (-120, 120), "temperature": (-90, 100)}
# A value is impossible when so many times above all the rest, and above this size too.
# A pump in a quiet house, a price spike and a flood all stay inside these.
_APART = {"power": (50, 50.0), "price": (1000, 100.0), "flow": (1000, 1000.0)}
_LONGEST_GLITCH_ROWS = 3
_ROWS_TO_JUDGE_BY = 12
_BEYOND_DOUBT = 10_000  # times the rest, however few they are and however long it lasts


def impossible(values: Floats, quantity: str, as_written: Floats | None = None) -> Mask:
    """The few values that cannot be true. Many such are a wrong unit, and are not marked."""
    if quantity in _NATURAL:
        low, high = _NATURAL[quantity]
        outside = (values < low) | (values > high)
        return outside if outside.sum() <= max(1, len(values) // 20) else np.zeros_like(outside)
    times, least = _APART[quantity]
    sizes = np.nan_to_num(np.abs(values), nan=0.0)
    marked = _failed(sizes, sizes if as_written is None else np.abs(as_written))
    ranked = np.sort(sizes[(sizes > 0) & ~marked])
    top = ranked[-1 - min(max(3, len(ranked) // 100), len(ranked) // 2) :]
    for leap in np.flatnonzero((top[1:] > times * top[:-1]) & (top[1:] > least)):
        above = sizes >= top[leap + 1]
        longest = np.bincount(np.cumsum(~above)[above & ~marked]).max()
        brief = longest <= _LONGEST_GLITCH_ROWS and len(ranked) > _ROWS_TO_JUDGE_BY
        if brief or top[leap + 1] > _BEYOND_DOUBT * top[leap]:
            return np.asarray(marked | above)
    return marked


def _failed(sizes: Floats, as_written: Floats) -> Mask:
    """Values with the digits of a failed reading, wherever the point is, far above the rest."""
    marked = np.zeros(len(sizes), np.bool_)
    rows = np.flatnonzero((sizes > 0) & (as_written > 30))
    digits = np.log10(as_written[rows]) % 1
    for reading in _FAILED_READINGS:
        marked[rows[np.abs(digits - np.log10(reading) % 1) < 2e-6]] = True
    return np.asarray(marked & (sizes > 5 * sizes[~marked].max(initial=0.0)))
