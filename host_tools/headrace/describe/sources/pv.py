"""A photovoltaic array."""

from collections.abc import Mapping
from typing import Annotated, Self

import numpy as np
from msgspec import Meta, structs

from headrace.common.errors import InputError
from headrace.common.timeline import Floats, Timeline
from headrace.describe.sources.base import Source
from headrace.read.toml_keys import Problems
from headrace.read.toml_keys.series import SeriesSpec, series

_THE_SITES = {"default": "the site's"}


class Pv(Source, frozen=True, kw_only=True, tag="pv"):
    rated_kw: Annotated[float, Meta(gt=0, description="Power at 1000 W/m² and 25 °C.")]
    irradiance_w_m2: Annotated[
        SeriesSpec, series("On the panels; with tilt_deg, on level ground.", "irradiance")
    ]
    temperature_c: Annotated[
        SeriesSpec | None,
        series("The air's temperature. Without it the cells stay at 25 °C.", "temperature", ge=-90),
    ] = None
    loss_per_c: Annotated[
        float, Meta(ge=0, le=0.02, description="Power lost for each °C of the cells above 25.")
    ] = 0.0045
    noct_c: Annotated[
        float, Meta(ge=20, le=80, description="Cell temperature at 800 W/m² in air of 20 °C.")
    ] = 45.0
    efficiency: Annotated[
        float, Meta(gt=0, le=1, description="What dirt, wires and inverter leave.")
    ] = 1.0
    tilt_deg: Annotated[
        float | None, Meta(ge=0, le=90, description="The panels' slope. Needs pvlib.")
    ] = None
    azimuth_deg: Annotated[
        float | None, Meta(ge=0, le=360, description="Where they face: 0 north, 90 east.")
    ] = None
    latitude_deg: Annotated[
        float | None, Meta(ge=-90, le=90, description="North is +.", extra=_THE_SITES)
    ] = None
    longitude_deg: Annotated[
        float | None, Meta(ge=-180, le=180, description="East is +.", extra=_THE_SITES)
    ] = None

    def problems(self) -> Problems:
        if (self.tilt_deg is None) != (self.azimuth_deg is None):
            yield "", "give both tilt_deg and azimuth_deg, or neither."

    def placed(self, latitude_deg: float | None, longitude_deg: float | None) -> Self:
        """The array at this place, as far as it does not give its own."""
        return structs.replace(
            self,
            latitude_deg=latitude_deg if self.latitude_deg is None else self.latitude_deg,
            longitude_deg=longitude_deg if self.longitude_deg is None else self.longitude_deg,
        )

    @property
    def lacks_a_place(self) -> bool:
        return self.tilt_deg is not None and None in (self.latitude_deg, self.longitude_deg)

    @property
    def unit_rating_kw(self) -> float:
        return self.rated_kw

    def unit_kw(self, series: Mapping[str, Floats], timeline: Timeline) -> Floats:
        plane_w_m2 = series["irradiance_w_m2"]
        if self.tilt_deg is not None:
            plane_w_m2 = self._on_plane_w_m2(plane_w_m2, timeline)
        power_kw = self.rated_kw * self.efficiency * plane_w_m2 / 1000
        if self.temperature_c is None:
            return power_kw
        cell_c = series["temperature_c"] + (self.noct_c - 20) * plane_w_m2 / 800
        return power_kw * np.maximum(1 - self.loss_per_c * (cell_c - 25), 0.0)

    def _on_plane_w_m2(self, ground_w_m2: Floats, timeline: Timeline) -> Floats:
        """Split into beam and diffuse light (Erbs), and project both with an even sky."""
        try:
            from pvlib import irradiance, solarposition
        except ImportError:
            raise InputError(
                "source.tilt_deg needs pvlib: pip install pvlib, or give the "
                "irradiance on the panels and leave tilt_deg out."
            ) from None
        middles = (timeline.edges_unix_s[:-1] + timeline.step_s // 2).astype("datetime64[s]")
        sun = solarposition.get_solarposition(middles, self.latitude_deg, self.longitude_deg)
        zenith_deg, azimuth_deg = sun["zenith"].to_numpy(), sun["azimuth"].to_numpy()
        split = irradiance.erbs(ground_w_m2, zenith_deg, sun.index.day_of_year.to_numpy())
        plane = irradiance.get_total_irradiance(
            self.tilt_deg,
            self.azimuth_deg,
            zenith_deg,
            azimuth_deg,
            split["dni"],
            ground_w_m2,
            split["dhi"],
        )
        return np.asarray(plane["poa_global"], dtype=np.float64)
