"""The times of a history that a spreadsheet has written again in its own way."""

from datetime import UTC
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Ints
from headrace.read.data_files.stamps import NO_OFFSET, Stamps, days_of, parse_stamps
from headrace.read.data_files.zones import abbreviations_s, to_unix_s

_AT_A_TIME = 10_000  # texts, so that years of them take little memory


def local_unix_s(
    path: Path, texts: list[str], zone: ZoneInfo | None, known_unix_s: Ints
) -> tuple[Ints, NDArray[np.bool_]]:
    """The Unix time of each text such as '23/12/2026 12:00', and whether it is a time at all.

    `known_unix_s` are the times of the rows that the history already has.
    """
    offsets_s = abbreviations_s(zone or UTC)
    stamps = np.concatenate(
        [
            parse_stamps(texts[first : first + _AT_A_TIME], offsets_s)
            for first in range(0, len(texts), _AT_A_TIME)
        ]
    )
    order = _order(stamps[stamps["dated"]], known_unix_s // DAY_S, path.stat().st_mtime)
    days, exists = days_of(stamps, order)
    is_dated = exists & stamps["dated"] & (stamps["year"] >= 0)
    found = np.zeros(len(texts), np.int64)
    if not is_dated.any():
        return found, is_dated
    if zone is None:
        raise InputError(
            f"{path}: the time {texts[is_dated.argmax()]!r} has lost its offset, such as +02:00, "
            "and the site's zone is not given."
        )
    wall_s: Ints = days[is_dated] * DAY_S + stamps["time_s"][is_dated]
    # The order tells a repeated hour's rows apart.
    onward = -1 if np.sign(np.diff(wall_s)).sum() < 0 else 1
    stated_s = stamps["offset_s"][is_dated]
    local_s = to_unix_s(wall_s[::onward], zone)[0][::onward]
    found[is_dated] = np.where(stated_s == NO_OFFSET, local_s, wall_s - stated_s)
    return found, is_dated


def _order(stamps: Stamps, known_days: Ints, saved_unix_s: float) -> str:
    """A log's dates all exist, follow each other, are known, and end near the day of the save."""

    def misfit(order: str) -> tuple[int, int, int, float]:
        days, exists = days_of(stamps, order)
        leaps = int((np.diff(np.unique(days)) > 1).sum())
        unknown = len(np.setdiff1d(days, known_days))
        return int((~exists).sum()), leaps, unknown, abs(days.max(initial=0) * DAY_S - saved_unix_s)

    return min(("dmy", "mdy", "ymd"), key=misfit)
