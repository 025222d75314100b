"""A source whose power is already known: measured, or worked out elsewhere."""

from collections.abc import Mapping
from typing import Annotated

from headrace.common.timeline import Floats, Timeline
from headrace.describe.sources.base import Source
from headrace.read.toml_keys.series import SeriesSpec, series


class SeriesSource(Source, frozen=True, kw_only=True, tag="series"):
    power_kw: Annotated[SeriesSpec, series("The power available.", "power")]

    @property
    def unit_rating_kw(self) -> float | None:
        if isinstance(self.power_kw, tuple):
            return max(self.power_kw)
        return self.power_kw if isinstance(self.power_kw, float) else None

    def unit_kw(self, series: Mapping[str, Floats], timeline: Timeline) -> Floats:
        return series["power_kw"]
