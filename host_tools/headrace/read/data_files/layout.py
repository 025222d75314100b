"""What the top of a file shows: its sheet, table, time columns, value columns and zone."""

import re
from collections.abc import Callable
from datetime import UTC, tzinfo
from functools import cache, lru_cache, partial
from pathlib import Path

import msgspec

from headrace.common.errors import InputError, suggestion
from headrace.common.timeline import Ints
from headrace.read.data_files.body import Body, read_body
from headrace.read.data_files.clock import Clock, find_clock
from headrace.read.data_files.columns import (
    SERIES_COLUMN,
    choose_columns,
    columns_named,
    measures,
    slots_across,
    unit_above,
)
from headrace.read.data_files.keys import Keys, setting
from headrace.read.data_files.publishers import Custom, as_table, custom_of, heading_meant
from headrace.read.data_files.rows import sheets_of, version_of
from headrace.read.data_files.sheet import Rows, Sheet
from headrace.read.data_files.side_by_side import tables_in
from headrace.read.data_files.table import Table, find_table, folded, headed_table
from headrace.read.data_files.units import names_a_price, unit_named
from headrace.read.data_files.zones import abbreviations_s, offset_s, zone_in, zone_named

_WINTER_AND_SUMMER_S = (1_705_000_000, 1_721_000_000)


class Layout(msgspec.Struct, frozen=True):
    """A sheet's table. The fields with defaults are what the keys choose from it."""

    sheet: Sheet
    table: Table
    clock: Clock
    custom: Custom
    measures: list[int]
    body: Callable[[tzinfo], Body]  # reads the rows the first time only
    columns: list[list[int]] = []  # those to be added; each is one column, or a day's slots
    slot_starts_s: Ints | None = None
    where: str | None = None
    adds_up: bool = True  # as energy does, and a price or a speed does not
    warnings: list[str] = []

    @property
    def labels(self) -> list[int]:
        """The columns that hold neither times nor values."""
        taken = {*self.clock.columns, *self.measures, *(c for each in self.columns for c in each)}
        return [each for each in range(len(self.table.headings)) if each not in taken]

    def name_of(self, columns: list[int]) -> str:
        return " to ".join(map(self.table.name, dict.fromkeys([columns[0], columns[-1]])))

    def has(self, name: str) -> bool:
        return bool(columns_named(self.table, name, self.measures))


def find_layout(path: Path, keys: Keys) -> Layout:
    lines, where = _rows_term(keys.where)
    layout = _choose_sheet(_layouts(path, version_of(path), keys.encoding, lines), keys)
    table, names = layout.table, tuple(heading_meant(layout.custom, n) for n in keys.column_names)
    keys = msgspec.structs.replace(keys, column=names)
    absent = names and not any(map(layout.has, names))
    if absent and not where and table.titled(SERIES_COLUMN) and table.titled("state|value|_value"):
        where, keys = " | ".join(names), msgspec.structs.replace(keys, column=None)  # entities
    across = None if keys.column_names else slots_across(table, layout.clock)
    if across:
        columns = [across[0]]
    else:
        columns = [
            [each] for each in choose_columns(table, layout.clock, keys, layout.custom.units)
        ]
    unit = unit_above(table, columns[0][0], layout.custom.units, table.preamble)
    unit = unit_named(keys.unit) if keys.unit else unit
    likely = "price" if names_a_price(table.title(columns[0][0])) else "power"
    quantity = keys.quantity or (unit.quantity if unit else likely)
    return msgspec.structs.replace(
        layout,
        columns=columns,
        slot_starts_s=across[1] if across else None,
        where=where,
        adds_up=quantity == "power",
    )


def _rows_term(where: str | None) -> tuple[range | None, str | None]:
    """The rows of a term such as 'rows=20-95' or 'rows=96-', and the terms that remain."""
    match = re.search(r"(?:^| & )rows=(\d{1,9})-(\d{0,9})(?= & |$)", where or "")
    if not match:
        return None, where
    lines = range(int(match[1]), int(match[2] or 10**9) + 1)
    return lines, match.string.replace(match[0], "").removeprefix(" & ") or None


@lru_cache(maxsize=4)
def _layouts(
    path: Path, _version: object, encoding: str | None, lines: range | None
) -> dict[str, Callable[[], Layout]]:
    """By sheet. Kept, so that a file is parsed once for all the series that come from it."""
    tables = (table for sheet in sheets_of(path, encoding) for table in tables_in(sheet))
    return {each.name: cache(partial(_layout, each, lines)) for each in tables}


def _layout(sheet: Sheet, lines: range | None) -> Layout:
    def rows() -> Rows:
        """Row 0 holds the headings of a format whose rows are records."""
        if lines is None:
            return as_table(sheet.rows())
        return as_table(each for each in sheet.rows() if each[0] in lines or not each[0])

    table = find_table(rows()) if sheet.notes is None else headed_table(rows(), sheet.notes)
    clock = find_clock(table)
    numeric = measures(table, clock)
    body = cache(lambda zone: read_body(rows(), table, clock, numeric, abbreviations_s(zone)))
    return Layout(sheet, table, clock, custom_of(table, clock.heading), numeric, body)


def _choose_sheet(sheets: dict[str, Callable[[], Layout]], keys: Keys) -> Layout:
    """The sheet that the key names, or the only one with a table (that has the column)."""
    names = [name for name in sheets if keys.sheet is None or folded(name) == folded(keys.sheet)]
    if keys.sheet is not None and not names:
        hint = suggestion(keys.sheet, sheets) if any(sheets) else "It is not a workbook."
        raise InputError(f"there is no sheet {keys.sheet!r}. {hint}")
    found, faults = [], []
    for name in names:
        try:
            found.append(sheets[name]())
        except InputError as fault:
            faults.append(fault)
    if not found:
        raise faults[0] if faults else InputError("the workbook has no visible sheet.")
    if len(found) > 1:
        found = [each for each in found if all(map(each.has, keys.column_names))] or found
        if len(found) > 1 and all(each.sheet.is_part for each in found):
            return _longest(found)
        found = [each for each in found if each.clock.start] or found
        found = [each for each in found if len(each.table.sample) > 2] or found
    if len(found) > 1:
        raise InputError(
            f"it holds several tables: {', '.join(repr(each.sheet.name) for each in found)}. "
            f"Choose one, as in {setting('sheet', found[0].sheet.name)}."
        )
    return found[0]


def _longest(tables: list[Layout]) -> Layout:
    """Tables side by side are as a rule one meter's, by the month, the day and the interval."""
    rows = [sum(1 for _ in each.sheet.rows()) for each in tables]
    chosen = tables[rows.index(max(rows))]
    other = next(each for each in tables if each is not chosen).sheet.name
    note = (
        f"{len(tables)} tables stand side by side, and the one with most rows is read. "
        f"For another, set {setting('sheet', other)}. They are numbered from the left."
    )
    return msgspec.structs.replace(chosen, warnings=[note])


def zone_of_stamps(layout: Layout, keys: Keys) -> tuple[tzinfo, str, list[str]]:
    """The zone of stamps that have no offset, what says so, and any disagreement."""
    asked = zone_named(keys.timezone) if keys.timezone else None
    headed = zone_in(layout.clock.heading)
    for zone, other, source, doubt in (
        (headed, asked, "heading", "The stamps are read in {}, as their heading says, not {}."),
        (asked, layout.custom.zone, "key", "The stamps are read in {}, but the file suggests {}."),
    ):
        if zone:
            differ = other and any(
                offset_s(zone, s) != offset_s(other, s) for s in _WINTER_AND_SUMMER_S
            )
            return zone, source, [doubt.format(zone, other)] if differ else []
    if layout.custom.zone:
        return layout.custom.zone, "file", []
    return keys.default_zone or UTC, "default", []
