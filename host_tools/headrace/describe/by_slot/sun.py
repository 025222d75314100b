"""A day's or a month's mean sunlight, spread over the hours by the sun's path."""

from datetime import datetime

import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Floats, Timeline
from headrace.describe.by_slot.sampling import read_file
from headrace.describe.site import Site
from headrace.describe.site.place import city_of
from headrace.describe.sources.pv import Pv
from headrace.read.toml_keys.series import SeriesFile, SeriesMonthly

_HALF_DAY_S = DAY_S // 2


def lacks_hours(site: Site, array: Pv) -> bool:
    """Whether the array's irradiance is given only as means over day and night."""
    spec = array.irradiance_w_m2
    if isinstance(spec, SeriesFile):
        edges_s = read_file(site, spec, "irradiance").edges_unix_s
        return bool(np.diff(edges_s).min() > _HALF_DAY_S)
    if isinstance(spec, tuple):
        return min(spec) == max(spec) > 0
    return isinstance(spec, int | float | SeriesMonthly)


def place_of(site: Site, array: Pv) -> tuple[float, float]:
    """Latitude and longitude: as given, or else those of the zone's city or its meridian."""
    city = city_of(site.timezone)
    latitude_deg, longitude_deg = array.latitude_deg, array.longitude_deg
    if latitude_deg is None:
        if city is None:
            raise InputError(
                f"{site.path}: irradiance_w_m2 gives only means over day and night. To spread "
                "them by the sun's path, add latitude_deg at the top of the file."
            )
        latitude_deg = city.latitude_deg
    if longitude_deg is None:
        offset = datetime(2024, 1, 1, tzinfo=site.zone).utcoffset()
        meridian_deg = offset.total_seconds() / DAY_S * 360 if offset else 0.0
        longitude_deg = city.longitude_deg if city else meridian_deg
    return latitude_deg, longitude_deg


def daylight(timeline: Timeline, latitude_deg: float, longitude_deg: float) -> Floats:
    """Each slot's light on level ground above the air, as a multiple of its day's mean.

    The height of the sun is integrated exactly, so a day keeps its energy at any step.
    """
    days = (timeline.wall_s() // DAY_S).astype("M8[D]")
    since_equinox = 2 * np.pi * ((days - days.astype("M8[Y]")).astype(np.int64) - 80) / 365
    # The orbit is not round, so the sun runs up to 1.9° ahead of its mean place, or behind.
    lead = np.radians(1.915) * np.sin(since_equinox + np.radians(77))
    declination = np.arcsin(np.sin(np.radians(23.44)) * np.sin(since_equinox + lead))
    latitude = np.radians(latitude_deg)
    ahead_s = 592 * np.sin(2 * since_equinox) - lead / (2 * np.pi) * DAY_S  # the equation of time
    # The sine of the sun's height is steady + swing × cos(hour angle).
    steady, swing = np.sin(latitude) * np.sin(declination), np.cos(latitude) * np.cos(declination)
    sunset = np.arccos(np.clip(-steady / swing, -1, 1))
    whole_day = 2 * (steady * sunset + swing * np.sin(sunset))

    def light_until(unix_s: Floats) -> Floats:
        turns, into_day_s = np.divmod(unix_s + ahead_s + longitude_deg / 360 * DAY_S, DAY_S)
        angle = np.clip(2 * np.pi * (into_day_s / DAY_S - 0.5), -sunset, sunset)
        return np.asarray(turns * whole_day + steady * angle + swing * np.sin(angle))

    starts_s = (timeline.edges_unix_s[:-1] % DAY_S).astype(np.float64)
    light = light_until(starts_s + timeline.step_s) - light_until(starts_s)
    return np.asarray(light / np.maximum(whole_day, 1e-9) * DAY_S / timeline.step_s)
