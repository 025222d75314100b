"""All that a user should be told about a site's inputs."""

import numpy as np

from headrace.common.errors import InputError
from headrace.common.text import WESTERN_WINDOWS, encoding_of
from headrace.common.timeline import DAY_S, Timeline
from headrace.describe.by_slot.files import files_of
from headrace.describe.by_slot.sampling import quantity_of, read_file, sample, series_keys
from headrace.describe.by_slot.sun import lacks_hours
from headrace.describe.plausibility import Sampled, doubts
from headrace.describe.plausibility.figures import tables_of
from headrace.describe.site import Site
from headrace.describe.site.place import city_of
from headrace.describe.sources.pv import Pv
from headrace.history import history_warnings
from headrace.read.toml_keys.series import SeriesFile, SeriesMonthly, SeriesProfile, SeriesSpec

_HOUR_S = 3600


def file_warnings(site: Site) -> list[str]:
    """What is doubtful in the site file, and what had to be mended in its data and its history."""
    files = files_of(site) + (files_of(site, site.storage) if site.storage else [])
    mended = (f"{spec.file.name}: {w}" for spec, series in files for w in series.warnings)
    history = history_warnings(site.history_path, site.zone)
    return [*site_doubts(site), *dict.fromkeys(mended), *history]


def site_doubts(site: Site) -> list[str]:
    """Figures that can hardly be meant, and what was guessed. Unreadable files are passed over."""
    series, guesses = {}, []
    for name, table in tables_of(site):
        try:
            for key, spec in series_keys(table).items():
                if sampled := _sampled(site, spec, quantity_of(table, key)):
                    series[f"{name}.{key}"] = sampled
            spread = (
                isinstance(table, Pv) and table.latitude_deg is None and lacks_hours(site, table)
            )
            if spread and (city := city_of(site.timezone)):
                guesses.append(
                    f"{name}.irradiance_w_m2 is spread over the day by the sun's path at latitude "
                    f"{city.latitude_deg:.0f}°, that of {site.timezone}. Give your own as "
                    "latitude_deg, at the top of the file."
                )
        except InputError:
            continue
    shown = f"{site.name} {site.currency}".strip()
    if not shown.isascii() and site.path.is_file() and encoding_of(site.path) == WESTERN_WINDOWS:
        guesses.append(
            f"{site.path.name} is not UTF-8, so it was read as Western European. If {shown!r} is "
            "not what you wrote, save it again with the encoding UTF-8."
        )
    return doubts(site, series) + guesses


def _sampled(site: Site, spec: SeriesSpec, quantity: str) -> Sampled | None:
    """Hourly means over a file's last year, or a typed series as it stands. A feed is not asked."""
    if isinstance(spec, int | float | tuple | SeriesMonthly):
        typed = np.array(spec.monthly if isinstance(spec, SeriesMonthly) else spec, float, ndmin=1)
        hours = np.arange(len(typed)) * 24 // len(typed) * isinstance(spec, tuple)
        return Sampled(spec, quantity, typed, hours)
    if isinstance(spec, SeriesFile):
        series = read_file(site, spec, quantity)
        first_s = max(series.start_unix_s, series.end_unix_s - 366 * DAY_S)
        timeline = Timeline(first_s, _HOUR_S, (series.end_unix_s - first_s) // _HOUR_S, site.zone)
    elif isinstance(spec, SeriesProfile):
        timeline = Timeline(0, _HOUR_S, 7 * 24, site.zone)
    else:
        return None
    values = sample(site, spec, quantity, timeline)
    known = ~np.isnan(values)
    hours = timeline.wall_s()[known] % DAY_S // _HOUR_S
    return Sampled(spec, quantity, values[known], hours) if known.any() else None
