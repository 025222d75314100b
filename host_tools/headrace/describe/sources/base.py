"""What every kind of source has."""

from collections.abc import Mapping
from typing import Annotated

from msgspec import Meta

from headrace.common.timeline import Floats, Timeline
from headrace.read.toml_keys import Table
from headrace.read.toml_keys.series import SeriesSpec, series


class Source(Table, frozen=True, kw_only=True, tag_field="kind"):
    """Identical units that turn weather or water into power."""

    name: Annotated[str, Meta(description="A label for your own use.")] = ""
    count: Annotated[int, Meta(ge=0, le=10_000, description="How many identical units.")] = 1
    measured_kw: Annotated[
        SeriesSpec | None, series("With a weather feed: what one unit really gave.", "power")
    ] = None

    @property
    def unit_rating_kw(self) -> float | None:
        """The most that one unit gives, where the site file says."""
        raise NotImplementedError

    def unit_kw(self, series: Mapping[str, Floats], timeline: Timeline) -> Floats:
        """One unit's power, from the values over `timeline` of each series key that is set."""
        raise NotImplementedError
