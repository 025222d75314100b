"""What a slot's mean hides of the load: its highest minute, and how its minutes scatter.

Each function gives two rows with a value for each slot: how far the highest minute rises above
the mean, and the minutes' standard deviation. Both are zero where nothing is known.
"""

import numpy as np

from headrace.common.timeline import Floats, Timeline
from headrace.describe import by_slot
from headrace.describe.by_slot.files import files_of
from headrace.describe.by_slot.sampling import finer
from headrace.describe.site import Site
from headrace.history import STEP_S, History

_MINUTE_S = 60


def file_is_finer(site: Site) -> bool:
    """Whether the load comes from a file with more rows than the site has slots."""
    return any(
        (series.end_unix_s - series.start_unix_s) / len(series.values) < 0.9 * site.step_s
        for _, series in files_of(site, site.load)
    )


def in_file_kw(site: Site, timeline: Timeline) -> Floats:
    minutes_kw = by_slot.load_kw(site, finer(timeline, _MINUTE_S))
    return _of_pieces_kw(timeline, minutes_kw, minutes_kw, np.zeros_like(minutes_kw))


def in_log_kw(history: History, timeline: Timeline) -> Floats:
    edges_unix_s = finer(timeline, STEP_S).edges_unix_s
    columns = ("load_kw", "peak_load_kw", "load_spread_kw")
    return _of_pieces_kw(timeline, *(history.means(each, edges_unix_s) for each in columns))


def _of_pieces_kw(
    timeline: Timeline, means_kw: Floats, peaks_kw: Floats, spreads_kw: Floats
) -> Floats:
    """From the same figures of equal pieces of each slot."""
    means_kw, peaks_kw, spreads_kw = (
        each.reshape(timeline.slots, -1) for each in (means_kw, peaks_kw, spreads_kw)
    )
    rise_kw = np.maximum(peaks_kw.max(axis=1) - means_kw.mean(axis=1), 0)
    spread_kw = np.sqrt(means_kw.var(axis=1) + (spreads_kw**2).mean(axis=1))
    return np.asarray(np.nan_to_num([rise_kw, spread_kw]))
