"""Which rows belong to the wanted series, in a file that holds several and labels each row."""

import re
from difflib import SequenceMatcher

import numpy as np

from headrace.common.errors import InputError, suggestion
from headrace.common.timeline import Ints
from headrace.read.data_files.body import Body
from headrace.read.data_files.cells import Mask
from headrace.read.data_files.columns import (
    DEVICE_COLUMN,
    SERIES_COLUMN,
    column_named,
    share_a_supply,
    wildcard,
)
from headrace.read.data_files.keys import setting
from headrace.read.data_files.numbers import is_number
from headrace.read.data_files.table import Table, folded
from headrace.read.data_files.units import unit_of_label

_MOST_LABELS = 1000


def choose_rows(
    body: Body, table: Table, label_columns: list[int], where: str | None, adds_up: bool
) -> tuple[list[Mask], list[str]]:
    """The sets of rows whose series are to be added, and a warning if they may be only a part.

    `adds_up` is false for a quantity such as a price, of which no series is a part of another.
    """
    kept = np.ones(len(body.lines), np.bool_)
    joining: set[int] = set()  # the columns in which `where` may ask for several labels
    for term in where.split(" & ") if where else ():
        matched = _matches(body, table, term)
        kept &= np.any(list(matched.values()), axis=0)
        joining |= {column for column, rows in matched.items() if rows.any()}
    if not kept.any():
        known = {each.strip() for c in label_columns for each in body.columns[c].distinct(100)}
        hint = suggestion(where or "", known - {""}) if known - {""} else "Leave out where."
        raise InputError(f"no row has {where!r}. {hint}")
    groups, warnings = [kept], []
    for column in sorted(label_columns, key=lambda each: each not in joining):
        if len(cells := body.columns[column].distinct(_MOST_LABELS)) < 2:
            continue
        labels = _Labels(body, table, column, cells)
        if column in joining:
            warnings += labels.left_out(kept) if adds_up else []
            groups = [part for rows in groups for part in labels.split(rows, adds_up)]
        else:
            for rows in groups:
                labels.refuse_several(rows, where, adds_up)
    return groups, warnings


def _matches(body: Body, table: Table, term: str) -> dict[int, Mask]:
    """A term is VALUE or COLUMN=VALUE. ' | ' parts its choices, and * stands for anything."""
    name, _, value = term.partition("=")
    column = column_named(table, name) if value else None
    choices = (term if column is None else value).split(" | ")
    fits = re.compile(rf"\s*({'|'.join(map(wildcard, choices))})\s*", re.IGNORECASE).fullmatch
    columns = range(len(body.columns)) if column is None else [column]
    return {each: body.columns[each].passing(fits) for each in columns}


class _Labels:
    """One column of labels: which row has which, and which of them stand at the same times."""

    def __init__(self, body: Body, table: Table, column: int, cells: list[str]) -> None:
        self._heading = table.name(column)
        spellings = {folded(cell): cell.strip() for cell in cells}
        self._names = list(spellings.values())
        codes = {cell: self._names.index(spellings[folded(cell)]) for cell in cells}
        self._codes = np.fromiter(map(codes.__getitem__, body.columns[column]), np.int16)
        self._times = body.time_keys
        self._of_devices = column in table.titled(DEVICE_COLUMN)
        stated = [name for name in self._names if name.strip("- ")]
        units = {unit_of_label(name) for name in stated}
        measured = all("." in name and is_number(name) for name in stated)
        self._names_series = (column in table.titled(SERIES_COLUMN) and not measured) or (
            len(units) > 1 and None not in units
        )

    def refuse_several(self, rows: Mask, where: str | None, adds_up: bool) -> None:
        present = self._present(rows)
        named = [code for code in present if self._names[code].strip("- ")]
        if not ((self._names_series and len(named) > 1) or self._simultaneous(rows)):
            return
        first = (named or present)[0]
        family = self._family([first], present) if adds_up else [first]
        choice = " & ".join(filter(None, [where, self._joined(family)]))
        names = ", ".join(repr(self._names[code]) for code in present[:12])
        raise InputError(
            f"the rows hold several series: {self._heading!r} is {names}"
            f"{', ...' if len(present) > 12 else ''}. Choose, as in {setting('where', choice)}."
            + " Series joined by ' | ' are added: name each that holds a part of the energy."
            * adds_up
        )

    def left_out(self, rows: Mask) -> list[str]:
        chosen = self._present(rows)
        family = self._family(chosen, list(range(len(self._names))))
        if len(family) == len(chosen):
            return []
        return [
            f"The rows for {self._names[family[len(chosen)]]!r} are left out, so this may be "
            f"only a part of the energy. For all of it, set "
            f"{setting('where', self._joined(family))}."
        ]

    def split(self, rows: Mask, adds_up: bool) -> list[Mask]:
        """Labels that take turns are one series. Those that stand at the same times are several."""
        groups: list[list[int]] = []
        for code in self._present(rows):
            group = next((each for each in groups if self._takes_turns(code, each)), None)
            if group is None:
                groups.append([code])
            else:
                group.append(code)
        if len(groups) > 1 and not adds_up:
            self.refuse_several(rows, None, adds_up)
        return [rows & np.isin(self._codes, group) for group in groups]

    def _present(self, rows: Mask) -> list[int]:
        return [int(code) for code in np.unique(self._codes[rows])]

    def _joined(self, codes: list[int]) -> str:
        return " | ".join(self._names[code] for code in codes)

    def _times_of(self, codes: list[int]) -> Ints:
        return self._times[np.isin(self._codes, codes)]

    def _simultaneous(self, rows: Mask) -> bool:
        """Whether most rows of some label share their time with a row of another."""
        order = np.argsort(self._times[rows], kind="stable")
        codes = self._codes[rows][order]
        pairs = (np.diff(self._times[rows][order]) == 0) & (np.diff(codes) != 0)
        shared = np.append(pairs, False) | np.insert(pairs, 0, False)
        return bool((2 * np.bincount(codes, shared) > np.bincount(codes)).any())

    def _takes_turns(self, code: int, others: list[int]) -> bool:
        if self._of_devices:
            return False  # sensors that log on change seldom share a time, yet run side by side
        return bool(np.isin(self._times_of([code]), self._times_of(others)).mean() < 0.05)

    def _family(self, chosen: list[int], among: list[int]) -> list[int]:
        """The chosen labels, then the others of the same supply, such as its night rate."""
        name, family = self._names[chosen[0]], list(chosen)
        if self._of_devices or len(among) > 50:
            return family

        def unlikeness(code: int) -> float:
            return -SequenceMatcher(None, name, self._names[code]).ratio()

        for code in sorted(set(among) - set(chosen), key=unlikeness):
            other = self._names[code]
            if other and (share_a_supply(name, other) or self._takes_turns(code, family)):
                family.append(code)
        return family
