"""The times of a history that a spreadsheet has written again in its own way."""

from datetime import UTC
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Ints
from headrace.read.data_files.stamps import NO_OFFSET, Stamps, days_of, parse_stamps
from headrace.read.data_files.zones import abbreviations_s, to_unix_s


def local_unix_s(
    path: Path, texts: list[str], lines: list[int], zone: ZoneInfo | None
) -> list[int | None]:
    """The Unix time of each text such as '23/12/2026 12:00'; None for one that is no time."""
    stamps = parse_stamps(texts, abbreviations_s(zone or UTC))
    days, exists = days_of(stamps, _order(stamps[stamps["dated"]], path.stat().st_mtime))
    rows = np.flatnonzero(exists & stamps["dated"] & (stamps["year"] >= 0))
    found: list[int | None] = [None] * len(texts)
    if not len(rows):
        return found
    if zone is None:
        raise InputError(
            f"{path}: row {lines[rows[0]]}: the time has lost its offset, such as +02:00, and "
            "the site's zone is not given."
        )
    wall_s: Ints = days[rows] * DAY_S + stamps["time_s"][rows]
    onward = -1 if wall_s[0] > wall_s[-1] else 1  # the order tells a repeated hour's rows apart
    stated_s = stamps["offset_s"][rows]
    local_s = to_unix_s(wall_s[::onward], zone)[0][::onward]
    unix_s = np.where(stated_s == NO_OFFSET, local_s, wall_s - stated_s)
    for row, start_s in zip(rows.tolist(), unix_s.tolist(), strict=True):
        found[row] = start_s
    return found


def _order(stamps: Stamps, saved_unix_s: float) -> str:
    """A log's dates all exist, follow each other, and end near the day that it was saved."""

    def misfit(order: str) -> tuple[int, int, float]:
        days, exists = days_of(stamps, order)
        leaps = int((np.diff(np.unique(days)) > 1).sum())
        return int((~exists).sum()), leaps, abs(days.max(initial=0) * DAY_S - saved_unix_s)

    return min(("dmy", "mdy", "ymd"), key=misfit)
