"""The unit of a column, wherever in its file a person would see it."""

import re
from itertools import pairwise

import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import Floats
from headrace.read.data_files.body import Body
from headrace.read.data_files.columns import unit_above
from headrace.read.data_files.keys import Keys, setting
from headrace.read.data_files.layout import Layout
from headrace.read.data_files.numbers import Numbers, is_number
from headrace.read.data_files.sheet import Row
from headrace.read.data_files.units import (
    AN_AMOUNT,
    STANDARD,
    UNIT_WORD,
    Unit,
    examples_of,
    for_heading,
    unit_in,
    unit_named,
    unit_of_label,
)

_NOT_OF_USE = re.compile(r"[(\[]([kM]?(?i:va|var)h?|[VA%m]|Hz|m3|m³|mm|ft|Ah)[)\]]$")


def settle_unit(
    layout: Layout, body: Body, columns: list[int], numbers: Numbers, keys: Keys
) -> tuple[Unit, list[str]]:
    """The key's unit, else the file's, else the only one that the values can be in."""
    name, warnings = layout.name_of(columns), []
    stated = (
        numbers.unit
        or unit_above(layout.table, columns[0], layout.custom.units, body.notes)
        or for_heading(_in_a_column(layout, body, columns[0]) or _declared(body.notes), name)
    )
    unit = unit_named(keys.unit) if keys.unit else stated
    if unit is None and (mention := _mentioned(body.notes, name, keys.quantity)):
        unit, line = mention
        warnings.append(f"The unit {unit.name} is taken from the note {line[:60]!r}.")
    elif unit is None:
        bare_year = not layout.clock.start
        if not keys.quantity or not _can_only_be_standard(keys.quantity, numbers.values, bare_year):
            first, *others = examples_of(keys.quantity)
            if foreign := _NOT_OF_USE.search(name):
                raise InputError(
                    f"column {name!r} is in {foreign[1]}, which is no unit of real power, energy, "
                    "price, speed, flow, irradiance or temperature. Choose another column."
                )
            raise InputError(
                f"nothing that Headrace can read says what unit column {name!r} is in. "
                f"Set {setting('unit', first)}, or {', '.join(others)} or another."
            )
        unit = unit_named(STANDARD[keys.quantity])
        warnings.append(f"The file gives no unit, so {unit.name} is taken.")
    elif stated and stated != unit:
        warnings.append(f"The file says {stated.name}, but {unit.name} is taken, as unit says.")
    if keys.quantity and unit.quantity != keys.quantity:
        raise InputError(
            f"column {name!r} is in {unit.name}, a unit of {unit.quantity}, and {keys.quantity} "
            f"is needed. Choose another column, or set "
            f"{setting('unit', examples_of(keys.quantity)[0])}."
        )
    return unit, warnings


def _in_a_column(layout: Layout, body: Body, column: int) -> Unit | None:
    """From the nearest column, whatever its heading, in which every row states one unit."""
    for other in sorted(layout.labels, key=lambda each: abs(each - column - 0.5)):
        titled = other in layout.table.titled(UNIT_WORD)
        cells = [cell for cell in body.columns[other].distinct(20) if cell.strip("- ")]
        units = set(map(unit_in if titled else unit_of_label, cells))
        if len(units) == 1 and None not in units:
            return units.pop()
    return None


def _declared(notes: list[Row]) -> Unit | None:
    """From a note such as 'Unit of measure: m³/s', unless another such note disagrees."""
    lines = [" ".join(row) for row in notes]
    for names, values in pairwise(notes):  # a row of names may stand above a row of values
        lines += map(" ".join, zip(names, values, strict=False)) if len(names) > 2 else ()
    found = (re.search(rf"(?i)(?<!\w)(?:{UNIT_WORD})\s*[:=\s](.+)", line) for line in lines)
    units = {unit_in(AN_AMOUNT.sub("", match[1])) for match in found if match} - {None}
    return units.pop() if len(units) == 1 else None


def _mentioned(notes: list[Row], name: str, quantity: str | None) -> tuple[Unit, str] | None:
    """The only unit that the notes speak of. 'Size: 5 kW' and 'Total (kWh), 12' do not count."""
    lines: dict[Unit, str] = {}
    for row in notes:
        line = " ".join(" ".join(row).split())
        if not any(map(is_number, row)) and not AN_AMOUNT.search(line):
            for phrase in re.split(r"[,;|]| and ", "|".join(row)):
                unit = for_heading(unit_of_label(phrase), name)
                if unit and quantity in (None, unit.quantity):
                    lines.setdefault(unit, line)
    return lines.popitem() if len(lines) == 1 else None


def _can_only_be_standard(quantity: str, values: Floats, bare_year: bool) -> bool:
    highest = float(np.nanmax(np.abs(values), initial=0.0))
    if quantity == "price":
        return highest < 5
    if quantity == "irradiance":
        return 200 < highest < 1500
    return bare_year and quantity in ("power", "speed")  # HOMER's files are in kW and m/s
