"""The load, and the power that the sources offer."""

from math import gcd

import numpy as np

from headrace.common.timeline import Floats, Timeline
from headrace.describe.by_slot.files import files_of
from headrace.describe.by_slot.sampling import (
    QUARTER_HOUR_S,
    finer,
    over_its_span,
    quantity_of,
    refuse_where,
    sample,
    series_keys,
    slot_means,
)
from headrace.describe.by_slot.sun import daylight, lacks_hours, place_of
from headrace.describe.site import Site
from headrace.describe.site.feeds import has_feed
from headrace.describe.sources import AnySource
from headrace.describe.sources.pv import Pv
from headrace.describe.sources.series import SeriesSource
from headrace.read.toml_keys.series import SeriesFile, SeriesSpec

_FINEST_S = 60


def load_kw(site: Site, timeline: Timeline) -> Floats:
    """The load; NaN where its file has no data."""
    spec = site.load.power_kw
    values = sample(site, spec, "power", timeline)
    if isinstance(spec, SeriesFile):
        refuse_where(
            values < 0,
            timeline,
            f"{spec.file}: the load at {{}} is negative. load.power_kw needs what the site "
            "uses, not a meter's net flow; if all its signs are reversed, add scale = -1.",
        )
    return values


def source_kw(site: Site, source: AnySource, timeline: Timeline) -> Floats:
    """What one source offers; NaN where a file has no data.

    Power goes with the cube of speed, so it is worked out at the data's own resolution and then
    averaged.
    """
    if not timeline.slots:
        return np.zeros(0)
    if has_feed(source):
        from headrace.describe.by_slot.from_feeds import Weather

        return Weather(site, source).recorded_kw(timeline, filled=True)
    linear = isinstance(source, SeriesSource)
    fine = timeline if linear else finer(timeline, _resolution_s(site, source))
    series = {
        key: sample(site, spec, quantity_of(source, key), fine)
        for key, spec in series_keys(source).items()
    }
    if isinstance(source, Pv) and lacks_hours(site, source):
        series["irradiance_w_m2"] *= daylight(fine, *place_of(site, source))
    # A sensor's offset reads a little below zero at night.
    power_kw = np.maximum(source.unit_kw(series, fine), 0.0) * source.count
    power_kw[np.isnan(sum(series.values()))] = np.nan
    return slot_means(power_kw, timeline)


def available_kw(site: Site, timeline: Timeline) -> Floats:
    """What all sources offer together; NaN where a file has no data."""
    return sum((source_kw(site, each, timeline) for each in site.sources), np.zeros(timeline.slots))


def largest_kw(site: Site, spec: SeriesSpec | None) -> float:
    """The peak of a power series; infinite for a limit that is not set."""
    return np.inf if spec is None else float(over_its_span(site, spec, "power").max())


def _resolution_s(site: Site, source: AnySource) -> int:
    """The longest step on which none of the source's series changes, down to a minute."""
    edges = [series.edges_unix_s for _, series in files_of(site, source)]
    return max(gcd(QUARTER_HOUR_S, *(int(np.gcd.reduce(each)) for each in edges)), _FINEST_S)
