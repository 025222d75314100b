"""A maker's or a gauge's table of two columns, given in the site file or in a file of its own."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import Meta

from headrace.common.timeline import Floats
from headrace.read.toml_keys import scalars

Curve = tuple[tuple[float, float], ...]


def curve(description: str) -> Meta:
    """The notes of a key that takes a table."""
    return Meta(description=description, extra={"parse": _parse})


def look_up(table: Curve, values: Floats, *, below: float | None = None) -> Floats:
    """Straight lines between the rows. Past the last row, its value holds."""
    across, up = np.array(table).T
    return np.asarray(np.interp(values, across, up, left=below), dtype=np.float64)


def _parse(value: Any, folder: Path) -> Curve:
    if len(rows := rows_of(value, folder)) < 2:
        raise ValueError("needs at least two rows of two numbers.")
    return rows


def rows_of(value: Any, folder: Path) -> Curve:
    """In rising order of the first column."""
    rows = _read(scalars.path(value, folder)) if isinstance(value, str) else value
    if not isinstance(rows, list) or not all(isinstance(r, list) and len(r) == 2 for r in rows):
        raise ValueError("must be a file's name, or pairs such as [[1.0, 0.2], [2.0, 1.5]].")
    table = sorted(
        {(scalars.number(x, Meta(ge=0)), scalars.number(y, Meta(ge=0))) for x, y in rows}
    )
    for (before, _), (after, _) in pairwise(table):
        if before == after:
            raise ValueError(f"gives two values for {after:g}. Keep one.")
    return tuple(table)


def _read(path: Path) -> list[list[float]]:
    from headrace.read.data_files import read_curve

    return [[float(x), float(y)] for x, y in zip(*read_curve(path), strict=True)]
