"""The water that flows into a dam, and the water that is drawn from it."""

from functools import partial

import numpy as np

from headrace.common.timeline import DAY_S, Floats, Timeline
from headrace.describe.by_slot.repeating import repeated
from headrace.describe.by_slot.sampling import (
    QUARTER_HOUR_S,
    over_its_span,
    read_file,
    refuse_where,
    sample,
)
from headrace.describe.site import Site
from headrace.read.toml_keys.series import SeriesFile, SeriesSpec

_MOST_KEPT = 0.75  # of the range between the level limits


def flows_m3_h(site: Site, timeline: Timeline) -> tuple[Floats, Floats]:
    """The inflow and the draw. A file starts over where it does not cover a slot."""
    store = site.storage
    return (
        _flow_m3_h(site, store.inflow_m3_h if store else None, timeline),
        _flow_m3_h(site, store.draw_m3_h if store else None, timeline),
    )


def greatest_m3_h(site: Site, spec: SeriesSpec | None) -> tuple[float, float]:
    """A flow's highest value, and its mean over the day on which it is highest."""
    flow_m3_h = over_its_span(site, spec or 0.0, "water")
    per_day = min(DAY_S // QUARTER_HOUR_S, len(flow_m3_h))
    days_m3_h = flow_m3_h[: len(flow_m3_h) // per_day * per_day].reshape(-1, per_day).mean(axis=1)
    return float(flow_m3_h.max()), float(days_m3_h.max())


def kept_for_draw(site: Site) -> float:
    """With no plan, the pump keeps this share of the dam above its floor: a day's draw."""
    if not ((store := site.storage) and store.draw_m3_h and store.volume_m3):
        return 0.0
    day_m3 = 24 * greatest_m3_h(site, store.draw_m3_h)[1]
    return min(day_m3 / store.volume_m3, _MOST_KEPT * (store.max_level - store.min_level))


def _flow_m3_h(site: Site, spec: SeriesSpec | None, timeline: Timeline) -> Floats:
    if not isinstance(spec, SeriesFile):
        return sample(site, spec or 0.0, "water", timeline)
    series = read_file(site, spec, "water")
    span_unix_s = series.start_unix_s, series.end_unix_s
    read = partial(sample, site, spec, "water")
    flow_m3_h = repeated(read, span_unix_s, timeline, str(spec.file))
    message = (
        f"{spec.file}: the flow at {{}} is negative. If all signs are reversed, add scale = -1."
    )
    refuse_where(np.less(flow_m3_h, 0), timeline, message)
    return flow_m3_h
