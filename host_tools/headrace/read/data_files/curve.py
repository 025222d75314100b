"""A maker's table of one quantity against another, such as power against water speed."""

from pathlib import Path

import numpy as np

from headrace.common.errors import InputError
from headrace.common.text import check_file
from headrace.common.timeline import Floats
from headrace.read.data_files.cells import Cells
from headrace.read.data_files.numbers import is_number, parse_numbers
from headrace.read.data_files.rows import sheets_of
from headrace.read.data_files.table import is_comment


def read_curve(path: Path | str) -> tuple[Floats, Floats]:
    """The table's two columns as they are written, in rising order of the first."""
    path = Path(path)
    check_file(path)
    try:
        return _curve(path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _curve(path: Path) -> tuple[Floats, Floats]:
    lines, cells, delimiter = [], [], ","
    for sheet in sheets_of(path, None)[:1]:
        delimiter = sheet.delimiter
        for line, row in sheet.rows():
            filled = [cell for cell in row if cell.strip()]
            if len(filled) == 1 and filled[0].count(",") == 1 and delimiter != ",":
                filled = filled[0].split(",")  # whole numbers alone look like decimal commas
            numbers = [cell for cell in filled if is_number(cell)]
            if is_comment(row) or not (is_number(filled[0]) or len(numbers) > 1):
                continue
            if len(numbers) != 2:
                raise InputError(f"row {line} should hold two numbers. Mend or delete that row.")
            lines += [line, line]
            cells += numbers
    if len(cells) < 4:
        raise InputError("a curve needs two rows or more, each with two numbers.")
    rows = np.array(lines)
    points = parse_numbers(Cells(cells), rows, None, delimiter).values.reshape(-1, 2)
    if np.isnan(points).any():
        raise InputError(f"row {rows[np.isnan(points).ravel()][0]} lacks a value. Delete that row.")
    points = np.unique(points, axis=0)
    if len(twice := np.flatnonzero(np.diff(points[:, 0]) == 0)):
        raise InputError(f"{points[twice[0], 0]:g} is given two values. Keep one of those rows.")
    return points[:, 0], points[:, 1]
