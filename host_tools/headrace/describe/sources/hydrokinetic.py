"""A turbine in a river's current."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from headrace.common.timeline import Floats, Timeline
from headrace.describe.sources.base import Source
from headrace.describe.sources.curve import Curve, curve, look_up
from headrace.read.toml_keys import Problems
from headrace.read.toml_keys.series import SeriesSpec, series

WATER_KG_M3 = 1000
BETZ_LIMIT = 16 / 27


class Hydrokinetic(Source, frozen=True, kw_only=True, tag="hydrokinetic"):
    water_speed_m_s: Annotated[SeriesSpec | None, series("The current's speed.", "speed")] = None
    discharge_m3_s: Annotated[
        SeriesSpec | None, series("The river's discharge, in place of its speed.", "flow")
    ] = None
    speed_table: Annotated[Curve | None, curve("Rows of discharge (m³/s) and speed (m/s).")] = None
    rated_kw: Annotated[float | None, Meta(gt=0, description="The most that it gives.")] = None
    cut_in_m_s: Annotated[float, Meta(ge=0, description="It gives nothing below this.")] = 0.5
    rated_speed_m_s: Annotated[
        float | None, Meta(gt=0, description="The speed at which it reaches its rating.")
    ] = None
    power_table: Annotated[Curve | None, curve("The maker's rows of speed (m/s) and kW.")] = None
    rotor: Annotated[
        Literal["axial", "h_darrieus", "darrieus"] | None,
        Meta(description="The rotor's shape, to work out power from its size."),
    ] = None
    diameter_m: Annotated[float | None, Meta(gt=0, description="The rotor's diameter.")] = None
    height_m: Annotated[float | None, Meta(gt=0, description="A Darrieus rotor's height.")] = None
    power_coefficient: Annotated[
        float, Meta(gt=0, le=BETZ_LIMIT, description="The share of the current's power caught.")
    ] = 0.35
    efficiency: Annotated[float, Meta(gt=0, le=1, description="From rotor to bus.")] = 0.9

    def problems(self) -> Problems:
        if (self.water_speed_m_s is None) == (self.discharge_m3_s is None):
            yield "", "give either water_speed_m_s, or discharge_m3_s with speed_table."
        elif (self.discharge_m3_s is None) != (self.speed_table is None):
            yield "speed_table", "goes with discharge_m3_s: give both or neither."
        if [self.rated_speed_m_s, self.power_table, self.rotor].count(None) != 2:
            yield "", "give one of rated_speed_m_s, power_table and rotor."
        if self.rated_kw is None and self.power_table is None:
            yield "rated_kw", "missing. Only a power_table can stand in for it."
        if self.rated_speed_m_s is not None and self.cut_in_m_s > self.rated_speed_m_s:
            yield "cut_in_m_s", "must not be above rated_speed_m_s."
        if (self.rotor is None) != (self.diameter_m is None):
            yield "diameter_m", "goes with rotor: give both or neither."
        if self.rotor in ("h_darrieus", "darrieus") and self.height_m is None:
            yield "height_m", "missing. A Darrieus rotor needs its height."

    @property
    def unit_rating_kw(self) -> float:
        return self.rated_kw or max(power_kw for _, power_kw in self.power_table or ())

    @property
    def swept_m2(self) -> float:
        diameter_m = self.diameter_m or 0.0
        if self.rotor == "axial":
            return math.pi * diameter_m**2 / 4
        return diameter_m * (self.height_m or 0.0) * (0.65 if self.rotor == "darrieus" else 1.0)

    def unit_kw(self, series: Mapping[str, Floats], timeline: Timeline) -> Floats:
        if self.speed_table:
            # Below the gauge's table the speed falls in a straight line to a dry bed.
            table = self.speed_table
            from_dry = ((0.0, 0.0), *table) if table[0][0] > 0 else table
            speed_m_s = look_up(from_dry, series["discharge_m3_s"])
        else:
            speed_m_s = series["water_speed_m_s"]
        if self.power_table:
            power_kw = look_up(self.power_table, speed_m_s, below=0.0)
        elif self.rated_speed_m_s:
            power_kw = self.unit_rating_kw * (speed_m_s / self.rated_speed_m_s) ** 3
        else:
            current_kw = 0.5 * WATER_KG_M3 * self.swept_m2 * speed_m_s**3 / 1000
            power_kw = current_kw * self.power_coefficient * self.efficiency
        return np.where(speed_m_s < self.cut_in_m_s, 0.0, np.minimum(power_kw, self.unit_rating_kw))
