"""A site's tables and series under the names that its owner knows them by."""

from collections.abc import Iterator

import msgspec

from headrace.common.timeline import Floats, Ints
from headrace.describe.site import Site
from headrace.read.toml_keys import Table
from headrace.read.toml_keys.series import SeriesSpec
from headrace.read.toml_keys.table import keys_of


class Sampled(msgspec.Struct, frozen=True):
    """Values of one series, without its gaps, and the local hour of each."""

    spec: SeriesSpec
    quantity: str
    values: Floats
    hours: Ints


def tables_of(site: Site) -> Iterator[tuple[str, Table]]:
    """Each table at the top of the site file, as 'storage' or 'source[2]'."""
    for name, key in keys_of(Site).items():
        value = getattr(site, key.field)
        if isinstance(value, Table):
            yield name, value
        elif isinstance(value, tuple):
            yield from ((f"{name}[{number}]", each) for number, each in enumerate(value, 1))


def rounded(value: float) -> str:
    """Three figures, with no exponent."""
    return (
        f"{value:,.0f}"
        if abs(value) >= 100
        else f"{float(f'{value:.3g}'):f}".rstrip("0").rstrip(".")
    )
