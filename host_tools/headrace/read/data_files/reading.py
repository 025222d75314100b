"""The steps from a file to a series, and the account of how it was understood."""

from datetime import UTC, tzinfo
from pathlib import Path

import msgspec
import numpy as np

from headrace.common.errors import InputError
from headrace.common.text import check_file
from headrace.common.timeline import Floats, Ints
from headrace.read.data_files.body import Body
from headrace.read.data_files.cells import Mask
from headrace.read.data_files.intervals import bridge, fill_nights, joined
from headrace.read.data_files.keys import Keys, count, setting
from headrace.read.data_files.labels import choose_rows
from headrace.read.data_files.layout import Layout, find_layout, zone_of_stamps
from headrace.read.data_files.model import Series
from headrace.read.data_files.part import Part, cells_of, read_part
from headrace.read.data_files.stamps import NO_OFFSET
from headrace.read.data_files.typical import TypicalYear
from headrace.read.data_files.units import STANDARD
from headrace.read.data_files.zones import local_time


class Reading(msgspec.Struct, frozen=True, kw_only=True):
    """A series, and each choice that was made on the way to it."""

    series: Series
    sheet: str
    columns: list[str]
    column: str
    time_columns: list[str]
    rows: int
    repeated_rows: int
    file_unit: str
    kind: str  # "mean", "amount" or "counter"
    decimal: str
    date_order: str
    stamp: str
    zone: tzinfo
    zone_source: str  # "stamps", "heading", "key", "file" or "default"
    step_s: int
    bridged: Ints  # indices into the series' values


def understand(path: Path, keys: Keys) -> Reading:
    check_file(path)
    try:
        return _understand(path, keys)
    except InputError as error:
        raise InputError(f"{path}: {error}".replace(f"{path}: {path}", str(path))) from None


def _understand(path: Path, keys: Keys) -> Reading:
    layout = find_layout(path, keys)
    table, clock = layout.table, layout.clock
    zone, zone_source, warnings = zone_of_stamps(layout, keys)
    body = layout.body(zone)
    if clock.start and (body.starts["offset_s"] != NO_OFFSET).all():
        zone_source, warnings = "stamps", []
    groups, doubts = choose_rows(body, table, layout.labels, layout.where, layout.adds_up)
    warnings += layout.warnings + body.warnings + doubts
    parts = [
        part for rows in groups for part in _parts(layout, body.only(rows), keys, zone, warnings)
    ]
    first = parts[0]
    warnings += [warning for part in parts for warning in part.warnings]
    edges_s, values = (first.edges_s, first.values) if len(parts) == 1 else _sum(parts, warnings)
    quantity = first.unit.quantity
    if quantity in ("power", "irradiance") and (nights := fill_nights(edges_s, values)):
        warnings.append(f"The values fade out and stop for {nights:,} nights, taken as zero.")
    bridged = np.empty(0, np.int64) if quantity == "price" else bridge(edges_s, values)
    warnings += _gap_warnings(edges_s, values, bridged, UTC if first.typical else zone)
    gappy = len(bridged) or np.isnan(values).any()
    if gappy and quantity == "power" and not keys.empty and any(p.has_blanks for p in parts):
        warnings[-1] += f" If an empty cell means nothing flowed, set {setting('empty', 'zero')}."
    shared = edges_s, values, STANDARD[quantity], tuple(dict.fromkeys(warnings))
    spoilt_s = np.unique(np.concatenate([part.spoilt_s for part in parts]))
    return Reading(
        series=TypicalYear(*shared, zone=first.zone)
        if first.typical
        else Series(*shared, spoilt_s),
        sheet=layout.sheet.name,
        columns=[table.name(each) for each in layout.measures],
        column=" + ".join(map(layout.name_of, layout.columns)),
        time_columns=[table.name(each) for each in sorted(set(clock.columns))],
        rows=sum(int(rows.sum()) for rows in groups),
        repeated_rows=first.repeated_rows,
        file_unit=first.unit.name,
        kind=first.kind,
        decimal=first.decimal,
        date_order=first.date_order,
        stamp=first.stamp,
        zone=first.zone,
        zone_source=zone_source,
        step_s=first.step_s,
        bridged=bridged,
    )


def _parts(layout: Layout, body: Body, keys: Keys, zone: tzinfo, warnings: list[str]) -> list[Part]:
    """One for each column. In a sum, an empty cell is zero if another of its row has a value."""
    zeros: list[Mask | None] = [None]
    if keys.empty == "zero" or len(layout.columns) > 1:
        blanks = [~cells_of(body, each).passing(_is_filled) for each in layout.columns]
        gaps = np.all(blanks, axis=0) & (keys.empty != "zero")
        zeros = [blank & ~gaps for blank in blanks]
        # Registers that take turns are empty most of the time. A phase that drops out is not.
        partly = np.any(blanks, axis=0) & ~gaps
        if not keys.empty and 0 < partly.mean() < 0.5:
            warnings.append(
                f"Some of the summed columns are empty in {count(int(partly.sum()), 'row')}, "
                f"first in row {body.lines[partly][0]}, and count as zero there. "
                f"If that is right, set {setting('empty', 'zero')}."
            )
    pairs = zip(layout.columns, zeros, strict=True)
    return [read_part(layout, body, columns, zero, keys, zone) for columns, zero in pairs]


def _is_filled(cell: str) -> str:
    return cell.strip(" -–\xa0")


def _sum(parts: list[Part], warnings: list[str]) -> tuple[Ints, Floats]:
    if len({part.unit.quantity for part in parts}) > 1:
        units = ", ".join(dict.fromkeys(part.unit.name for part in parts))
        raise InputError(f"values in {units} cannot be added. Choose columns of one quantity.")
    edges_s = parts[0].edges_s
    for part in parts:
        if not np.array_equal(edges_s, part.edges_s):
            edges_s = np.union1d(edges_s, part.edges_s)
    each = [
        part.values
        if len(part.edges_s) == len(edges_s)
        else Series(part.edges_s, part.values, "").means(edges_s)
        for part in parts
    ]
    total = np.sum(each, axis=0)
    if np.isnan(total).all():
        raise InputError("the series to be added have no time in common. Choose one of them.")
    size = np.nansum(np.abs(total))
    if size and any(np.nansum(np.abs(total - 2 * one)) < 0.005 * size for one in each):
        warnings.append(
            "One of the series that are added equals all the others together. If it is their "
            "total, the energy is counted twice: leave it out."
        )
    return joined(edges_s[:-1], edges_s[1:], total)


def _gap_warnings(edges_s: Ints, values: Floats, bridged: Ints, zone: tzinfo) -> list[str]:
    widths_s = np.diff(edges_s)
    return [
        f"{count(len(gaps), noun)} {fate}: {widths_s[gaps].sum() / 3600:,.4g} h in all, "
        f"the first at {local_time(zone, edges_s[gaps[0]]):%Y-%m-%d %H:%M}."
        for gaps, noun, fate in (
            (bridged, "short gap", "bridged"),
            (np.flatnonzero(np.isnan(values)), "gap", "left open"),
        )
        if len(gaps)
    ]
