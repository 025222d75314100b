"""The load and the sources as they really were, for a simulated plant."""

import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import Floats, Timeline
from headrace.describe.by_slot.repeating import repeated
from headrace.describe.site import Site
from headrace.forecast.records import records_of


def recorded(site: Site, timeline: Timeline) -> tuple[Floats, list[Floats]]:
    """The load and each source's power. A slot that a file does not cover is an error."""
    series_kw = []
    for record in records_of(site):
        series_kw.append(record.read_kw(timeline))
        holes = np.flatnonzero(np.isnan(series_kw[-1]))
        if len(holes):
            raise InputError(
                f"{site.path}: {record.name}: its file has no value for "
                f"{timeline.local_time(holes[0]):%Y-%m-%d %H:%M}. Choose a period that it covers."
            )
    return series_kw[0], series_kw[1:]


def replay(site: Site, timeline: Timeline) -> tuple[Floats, Floats]:
    """The load and the available power. A file starts over where it does not cover a slot."""
    load_kw, *sources_kw = (
        repeated(each.read_kw, each.span_unix_s, timeline, f"{site.path}: {each.name}")
        for each in records_of(site)
    )
    return load_kw, sum(sources_kw, np.zeros(timeline.slots))
