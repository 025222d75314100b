"""Where a forecast's data comes from: the site's series, and the board's log."""

from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from headrace.common.timeline import DAY_S, Floats, Timeline
from headrace.describe import by_slot
from headrace.describe.site import Site
from headrace.forecast import peaks
from headrace.history import STEP_S, History, load_history
from headrace.history.origin import as_the_plant_is_now
from headrace.history.paths import version_of

_LOG_DAYS_NEEDED = 3
_LOG_STALE_DAYS = 30


class Record(msgspec.Struct, frozen=True):
    """A series that can be read for any timeline. `span` is None when it is known for all time."""

    name: str
    read_kw: Callable[[Timeline], Floats]
    span_unix_s: tuple[int, int] | None
    is_load: bool
    read_peaks_kw: Callable[[Timeline], Floats] | None = None  # as in `peaks`


def records_of(site: Site) -> list[Record]:
    """The load, then each source. Peaks are read only where they can start a diesel set."""
    has_peaks = site.diesel is not None and peaks.file_is_finer(site)
    read_peaks_kw = partial(peaks.in_file_kw, site) if has_peaks else None
    span_of = partial(by_slot.recorded_span, site)
    return [
        Record("load", partial(by_slot.load_kw, site), span_of(site.load), True, read_peaks_kw),
        *(
            Record(f"source {n}", partial(by_slot.source_kw, site, each), span_of(each), False)
            for n, each in enumerate(site.sources, 1)
        ),
    ]


def logged(site: Site, column: str, timeline: Timeline, is_load: bool) -> list[Record]:
    """What the board measured before `timeline`, if there is enough of it and it is recent."""
    month = timeline.start_unix_s // (30 * DAY_S)
    history = _recent_history(site.history_path, version_of(site.history_path), month, site.zone)
    if history is None:
        return []
    history = as_the_plant_is_now(site, history)
    measured = np.isfinite(history.columns[column]) & (history.start_unix_s < timeline.start_unix_s)
    starts_s = history.start_unix_s[measured]
    recent = starts_s >= timeline.start_unix_s - _LOG_STALE_DAYS * DAY_S
    if recent.sum() * STEP_S < 0.95 * _LOG_DAYS_NEEDED * DAY_S:
        return []
    rows_a_day = np.unique(starts_s[recent] // DAY_S, return_counts=True)[1]
    if rows_a_day.max() * STEP_S < 0.9 * DAY_S:  # a site that is switched off every night
        return []
    name = "measured load" if is_load else "measured source power"
    span_unix_s = (int(starts_s[0]), int(starts_s[-1]) + STEP_S)

    def read_kw(part: Timeline) -> Floats:
        return history.means(column, part.edges_unix_s)

    read_peaks_kw = partial(peaks.in_log_kw, history) if is_load and site.diesel else None
    return [Record(name, read_kw, span_unix_s, is_load, read_peaks_kw)]


@lru_cache(maxsize=2)
def _recent_history(path: Path, _version: object, month: int, zone: ZoneInfo) -> History | None:
    """Two to three months, read once for all the forecasts of one plan."""
    return load_history(path, (month - 2) * 30 * DAY_S, zone, until_unix_s=(month + 1) * 30 * DAY_S)
