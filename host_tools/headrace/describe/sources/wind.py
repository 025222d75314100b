"""A wind turbine."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from msgspec import Meta

from headrace.common.timeline import Floats, Timeline
from headrace.describe.sources.base import Source
from headrace.describe.sources.curve import Curve, curve, look_up
from headrace.read.toml_keys import Problems
from headrace.read.toml_keys.series import SeriesSpec, series


class Wind(Source, frozen=True, kw_only=True, tag="wind"):
    wind_speed_m_s: Annotated[SeriesSpec, series("The wind at the measured height.", "speed")]
    measured_height_m: Annotated[float, Meta(gt=0, description="Where it was measured.")] = 10.0
    hub_height_m: Annotated[
        float | None,
        Meta(gt=0, description="The hub's height.", extra={"default": "the measured height"}),
    ] = None
    shear_exponent: Annotated[
        float,
        Meta(ge=0, le=1, description="Of the power law for height.", extra={"default": "1/7"}),
    ] = 1 / 7
    rated_kw: Annotated[float | None, Meta(gt=0, description="The most that it gives.")] = None
    rated_speed_m_s: Annotated[
        float | None, Meta(gt=0, description="The speed at which it reaches its rating.")
    ] = None
    power_table: Annotated[Curve | None, curve("The maker's rows of speed (m/s) and kW.")] = None
    cut_in_m_s: Annotated[
        float | None,
        Meta(
            ge=0, description="It gives nothing below this.", extra={"default": "3, or the table's"}
        ),
    ] = None
    cut_out_m_s: Annotated[float, Meta(gt=0, description="It stops above this.")] = 25.0

    def problems(self) -> Problems:
        if (self.rated_speed_m_s is None) == (self.power_table is None):
            yield "", "give either rated_speed_m_s or power_table."
        if self.rated_kw is None and self.power_table is None:
            yield "rated_kw", "missing. Only a power_table can stand in for it."
        if (
            self.rated_speed_m_s
            and not self._cut_in_m_s <= self.rated_speed_m_s <= self.cut_out_m_s
        ):
            yield "rated_speed_m_s", "must lie between cut_in_m_s and cut_out_m_s."

    @property
    def _cut_in_m_s(self) -> float:
        if self.cut_in_m_s is not None:
            return self.cut_in_m_s
        return 0.0 if self.power_table else 3.0

    @property
    def unit_rating_kw(self) -> float:
        return self.rated_kw or max(power_kw for _, power_kw in self.power_table or ())

    def unit_kw(self, series: Mapping[str, Floats], timeline: Timeline) -> Floats:
        height_ratio = (self.hub_height_m or self.measured_height_m) / self.measured_height_m
        speed_m_s = series["wind_speed_m_s"] * height_ratio**self.shear_exponent
        if self.rated_speed_m_s:
            power_kw = self.unit_rating_kw * (speed_m_s / self.rated_speed_m_s) ** 3
        else:
            power_kw = look_up(self.power_table or (), speed_m_s, below=0.0)
        stopped = (speed_m_s < self._cut_in_m_s) | (speed_m_s > self.cut_out_m_s)
        return np.where(stopped, 0.0, np.minimum(power_kw, self.unit_rating_kw))
