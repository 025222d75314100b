"""Whether a stamp marks the start or the end of its interval, by what the file itself shows."""

from contextlib import suppress
from datetime import tzinfo

import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Floats, Ints
from headrace.read.data_files.cells import Cells
from headrace.read.data_files.keys import setting
from headrace.read.data_files.layout import Layout
from headrace.read.data_files.numbers import parse_numbers
from headrace.read.data_files.stamps import NO_OFFSET, Stamps
from headrace.read.data_files.units import Unit
from headrace.read.data_files.zones import offset_s

_MOST_COLUMNS = 12


def side_of(
    layout: Layout,
    stamps: Stamps,
    wall_s: Ints,
    values: Floats,
    step_s: int,
    zone: tzinfo,
    unit: Unit,
) -> tuple[str, str]:
    """Returns "start" or "end", and a warning or nothing. The rows are in the order of time."""
    clock, custom = layout.clock, layout.custom
    if clock.says_start or clock.says_end:
        return "start" if clock.says_start else "end", ""
    if not 0 < step_s <= DAY_S or custom.within_hour or custom.sun_lags:
        return "start", ""
    if unit.quantity == "power" and (found := _by_a_counter(layout)):
        side, name = found
        cause = f"Each value is what {name!r} counted up to its row"
        return side, _taken(cause, side) * (side == "end")
    return (
        ("start", "")
        if step_s == DAY_S
        else _by_midnight(stamps, wall_s, values, step_s, zone, unit)
    )


def _by_midnight(
    stamps: Stamps, wall_s: Ints, values: Floats, step_s: int, zone: tzinfo, unit: Unit
) -> tuple[str, str]:
    """An export begins or ends with a whole day."""
    ends_s = wall_s[[0, -1]]
    clocks = [ends_s % DAY_S]
    if (stated_s := stamps["offset_s"][[0, -1]]).min() != NO_OFFSET:  # a local day, written in UTC
        clocks.append(
            np.array([(each + offset_s(zone, each)) % DAY_S for each in ends_s - stated_s])
        )
    for first_s, last_s in clocks:
        if first_s == last_s == 0 and np.isnan(values[0]) and not np.isnan(values[-1]):
            return "end", _taken("The first midnight has no value and the last has one", "end")
        if first_s == 0:
            return "start", ""
        if first_s == step_s and (last_s == 0 or unit.quantity == "power"):
            return "end", _taken("The rows begin one step after midnight", "end")
    lasts_s = [last_s for _, last_s in clocks]
    is_utc_day = ends_s[0] % DAY_S == offset_s(zone, ends_s[0]) % DAY_S  # written locally
    is_shown = is_utc_day or DAY_S - step_s in lasts_s
    if step_s >= 300 and not is_shown and (unit.amount or 0 in lasts_s):
        return "start", _taken("Nothing shows whether a stamp starts or ends its interval", "start")
    return "start", ""


def _by_a_counter(layout: Layout) -> tuple[str, str] | None:
    """The side, and the column, if one counts up by this column's values in whatever unit."""
    column = layout.columns[0][0]
    others = [each for each in (*layout.measures, *layout.labels) if each != column][:_MOST_COLUMNS]
    if not others or layout.slot_starts_s is not None:
        return None
    values = _sampled(layout, column)
    for other in others:
        counts = _sampled(layout, other)
        onward = -1 if np.nansum(np.diff(counts)) < 0 else 1  # the newest row may stand first
        steps, own = np.diff(counts[::onward]), values[::onward]
        if (steps < 0).any():
            continue
        misfits = {"end": _misfit(steps, own[1:]), "start": _misfit(steps, own[:-1])}
        best, worst = sorted(misfits, key=misfits.__getitem__)
        if misfits[best] < min(0.1, misfits[worst] / 3 - 1e-6):
            return best, layout.table.name(other)
    return None


def _misfit(steps: Floats, values: Floats) -> float:
    """From 0, where the two are in proportion, to 2."""
    known = ~np.isnan(steps + values)
    steps, values = steps[known], values[known]
    if len(steps) < 4 or not (steps.sum() > 0 and values.sum() > 0):
        return 2
    return float(np.abs(steps / steps.sum() - values / values.sum()).sum())


def _sampled(layout: Layout, column: int) -> Floats:
    cells = [row[column] for row in layout.table.sample]
    for decimal in (None, "."):  # where the mark is in doubt, either keeps the proportions
        with suppress(InputError):
            lines = np.arange(len(cells))
            return parse_numbers(Cells(cells), lines, decimal, layout.sheet.delimiter, ()).values
    return np.full(len(cells), np.nan)


def _taken(cause: str, side: str) -> str:
    other = "start" if side == "end" else "end"
    return (
        f"{cause}, so each stamp is taken as the {side} of its interval. "
        f'If so, set {setting("stamp", side)}; if not, "{other}".'
    )
