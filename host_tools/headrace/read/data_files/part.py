"""One column of one set of rows, from its cells to values in a standard unit over real time."""

from datetime import tzinfo
from itertools import chain

import msgspec
import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Floats, Ints
from headrace.read.data_files.body import Body
from headrace.read.data_files.cells import Cells, Mask
from headrace.read.data_files.counters import amounts_between, is_counter
from headrace.read.data_files.impossible import impossible
from headrace.read.data_files.intervals import drop_padding, joined, put_in_order, spans
from headrace.read.data_files.keys import Keys, count, setting
from headrace.read.data_files.layout import Layout
from headrace.read.data_files.numbers import Numbers, parse_numbers
from headrace.read.data_files.stated_unit import settle_unit
from headrace.read.data_files.timing import Timed, keep_rows, of_bare_year, of_stamps
from headrace.read.data_files.units import Unit


class Part(msgspec.Struct, frozen=True, kw_only=True):
    """What a series is the sum of. Most have one part."""

    edges_s: Ints
    values: Floats  # NaN in each gap
    spoilt_s: Ints
    unit: Unit
    kind: str
    decimal: str
    date_order: str
    stamp: str
    zone: tzinfo
    typical: bool
    step_s: int
    repeated_rows: int
    has_blanks: bool
    warnings: list[str]


def read_part(
    layout: Layout, body: Body, columns: list[int], zeros: Mask | None, keys: Keys, zone: tzinfo
) -> Part:
    """`columns` is one column, or a day's slots. `zeros` marks the cells that stand for zero."""
    name = layout.name_of(columns)
    numbers, timed, unit, warnings = _timed(layout, body, columns, keys, zone, zeros is not None)
    on_change = bool(layout.table.titled("last[ _](changed|updated)"))
    repeated, clashes = put_in_order(timed)
    if len(clashes) and not on_change:
        warnings.append(_settle_clashes(clashes, len(timed.at_s)))
    counter = keys.counter
    if counter is None:
        counter = unit.amount and is_counter(timed.at_s, timed.values, name, warnings)
    if counter:
        start_s, end_s, written = _counted(timed, unit, warnings)
    else:
        if zeros is not None:
            timed.values = np.where(zeros[timed.cells], 0.0, timed.values)
        if not on_change:
            drop_padding(timed)
            warnings += timed.stamp_doubts
        (start_s, end_s), written = spans(timed, on_change), timed.values
    lines = timed.lines[: len(written)]
    spoilt_s = start_s[np.isin(lines, numbers.spoilt_lines) & np.isnan(written)]
    values = written * unit.factor + unit.shift
    if unit.amount:
        values /= (end_s - start_s) / 3600
    if (wild := impossible(values, unit.quantity, written)).any():
        warnings.append(
            f"Row {lines[wild][0]} gives {written[wild][0]:,.10g} {unit.name}, which is impossible "
            f"beside the rest; {count(int(wild.sum()), 'such value')} left out."
        )
        values[wild] = np.nan
    step_s = int(np.quantile(end_s - start_s, 0.5, method="lower"))
    sun_lags = layout.custom.sun_lags and unit.quantity == "irradiance" and step_s < DAY_S
    if sun_lags and not keys.stamp and "instant" not in name.lower():
        values, timed.stamp = np.append(values[1:], values[-1]), "end"
    edges_s, values = joined(start_s, end_s, values)
    return Part(
        edges_s=edges_s,
        values=values,
        spoilt_s=spoilt_s,
        unit=unit,
        kind="counter" if counter else "amount" if unit.amount else "mean",
        decimal=numbers.decimal,
        date_order=timed.date_order,
        stamp=timed.stamp,
        zone=timed.zone,
        typical=timed.typical,
        step_s=step_s,
        repeated_rows=repeated,
        has_blanks=numbers.has_blanks and not counter,
        warnings=warnings,
    )


def cells_of(body: Body, columns: list[int]) -> Cells:
    """The columns' cells, row by row."""
    if len(columns) == 1:
        return body.columns[columns[0]]
    return Cells(chain.from_iterable(zip(*(body.columns[each] for each in columns), strict=True)))


def _timed(
    layout: Layout, body: Body, columns: list[int], keys: Keys, zone: tzinfo, may_be_empty: bool
) -> tuple[Numbers, Timed, Unit, list[str]]:
    table, clock = layout.table, layout.clock
    lines, starts, ends = body.lines, body.starts, body.ends
    if layout.slot_starts_s is not None:  # a row that holds a day becomes a row for each slot
        lines, starts = np.repeat(lines, len(columns)), np.repeat(starts, len(columns))
        starts["time_s"], starts["timed"] = np.tile(layout.slot_starts_s, len(body.lines)), True
        ends = starts.copy()
        ends["time_s"] += int(np.median(np.diff(layout.slot_starts_s)))
    others = (cell for each in layout.measures for cell in table.cells(each))
    numbers = parse_numbers(
        cells_of(body, columns), lines, keys.decimal, layout.sheet.delimiter, others
    )
    if np.isnan(numbers.values).all() and not may_be_empty:
        raise InputError(
            f"column {layout.name_of(columns)!r} holds no numbers. Choose another (--column)."
        )
    unit, doubts = settle_unit(layout, body, columns, numbers, keys)
    if clock.start:
        timed = of_stamps(starts, ends, lines, numbers.values, layout, keys, zone, unit)
    else:
        timed = of_bare_year(numbers.values, lines, zone)
    return numbers, timed, unit, numbers.warnings + timed.warnings + doubts


def _settle_clashes(clashes: Ints, rows: int) -> str:
    """Two values for one time are a correction, unless they are many."""
    first, second = clashes[0].tolist()
    both = f"ows {first} and {second} give different values for the same time"
    if len(clashes) > min(max(12, rows // 10), max(1, rows // 3)):
        raise InputError(
            f"r{both}, as do {count(len(clashes) - 1, 'more pair')}. Give each row a full date "
            "and time. If the file holds several series, read the rows of one, as in "
            f"{setting('where', f'rows=1-{second - 1}')}, or those with one cell: COLUMN=VALUE."
        )
    return (
        f"R{both} ({count(len(clashes), 'such pair')}); the later row is taken. "
        "If the clocks went back then, name the file's zone with timezone (--timezone)."
    )


def _counted(timed: Timed, unit: Unit, warnings: list[str]) -> tuple[Ints, Ints, Floats]:
    if not unit.amount:
        raise InputError(
            f"a counter counts energy, and {unit.name} is not that. Set {setting('unit', 'kWh')}."
        )
    keep_rows(timed, np.flatnonzero(~np.isnan(timed.values)))
    if len(timed.at_s) < 2:
        raise InputError("a counter needs two readings or more. Export more rows.")
    at_s = timed.at_s
    widths_s = np.diff(at_s)
    if (silent := widths_s > max(DAY_S, 3 * float(np.median(widths_s)))).any():
        warnings.append(
            f"The counter has {count(int(silent.sum()), 'silence')} of over a day, the first "
            f"after row {timed.lines[:-1][silent][0]}; what it counted is spread evenly."
        )
    return at_s[:-1], at_s[1:], amounts_between(at_s, timed.values, timed.lines, warnings)
