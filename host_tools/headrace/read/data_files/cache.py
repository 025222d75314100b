"""Reading a series once, however often a site asks for it."""

from collections.abc import Sequence
from datetime import tzinfo
from functools import lru_cache
from pathlib import Path

from headrace.common.text import check_file
from headrace.read.data_files.keys import Keys
from headrace.read.data_files.model import Series
from headrace.read.data_files.reading import understand
from headrace.read.data_files.rows import version_of


def read_series(
    path: Path | str,
    *,
    column: str | Sequence[str] | None = None,
    unit: str | None = None,
    timezone: str | None = None,
    default_zone: tzinfo | None = None,
    stamp: str | None = None,
    counter: bool | None = None,
    quantity: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    where: str | None = None,
    empty: str | None = None,
) -> Series:
    """A column or a sum of them, in the standard unit of `quantity`. A file is parsed once."""
    path = Path(path)
    check_file(path)
    keys = Keys(
        column=column if column is None or isinstance(column, str) else tuple(column),
        unit=unit,
        timezone=timezone,
        default_zone=default_zone,
        stamp=stamp,
        counter=counter,
        quantity=quantity,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        where=where,
        empty=empty,
    )
    return _cached(path, keys, version_of(path))


@lru_cache(maxsize=32)
def _cached(path: Path, keys: Keys, _version: tuple[int, int, int]) -> Series:
    return understand(path, keys).series
