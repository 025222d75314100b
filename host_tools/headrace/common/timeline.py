"""Equal slots of real time, and how they fall on a site's local clock."""

from bisect import bisect_left
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Self
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

DAY_S = 86_400
_ONE_CHANGE_WITHIN_S = 6 * DAY_S  # no zone has changed its clocks twice in less


def midnight_unix_s(day: date, zone: ZoneInfo) -> int:
    """The first instant of a local day."""
    return int(datetime.combine(day, time(), zone).timestamp())


class Timeline(msgspec.Struct, frozen=True):
    """`slots` slots of `step_s` seconds each. A local day may hold 23, 24 or 25 hours of them."""

    start_unix_s: int
    step_s: int
    slots: int
    zone: ZoneInfo

    @classmethod
    def of_days(cls, first: date, days: int, step_s: int, zone: ZoneInfo) -> Self:
        """Whole local days, from midnight."""
        start_unix_s = midnight_unix_s(first, zone)
        span_s = midnight_unix_s(first + timedelta(days), zone) - start_unix_s
        return cls(start_unix_s, step_s, -(-span_s // step_s), zone)

    @property
    def step_h(self) -> float:
        return self.step_s / 3600

    @property
    def end_unix_s(self) -> int:
        return self.start_unix_s + self.slots * self.step_s

    @property
    def edges_unix_s(self) -> Ints:
        """The start of every slot, then the end of the last."""
        return self.start_unix_s + self.step_s * np.arange(self.slots + 1, dtype=np.int64)

    def means_over(self, values: Floats, starts_unix_s: Ints, span_s: int) -> Floats:
        """From a value for each slot to one for each of these spans. Outside the slots it is 0."""
        so_far = np.append(0, np.cumsum(values * self.step_s))
        first, last = (np.interp(starts_unix_s + s, self.edges_unix_s, so_far) for s in (0, span_s))
        return np.asarray((last - first) / span_s)

    def part(self, first: int, slots: int) -> Self:
        """`slots` slots from slot `first`; either end may lie outside this timeline."""
        return type(self)(self.start_unix_s + first * self.step_s, self.step_s, slots, self.zone)

    def local_time(self, slot: int) -> datetime:
        """The start of a slot on the local clock."""
        return datetime.fromtimestamp(self.start_unix_s + slot * self.step_s, self.zone)

    def wall_s(self) -> Ints:
        """Each slot's start as local seconds since 1970: `// DAY_S` is its day, `%` its time."""
        return _wall_s(self).copy()

    def _work_out_wall_s(self) -> Ints:
        offsets_s = np.empty(self.slots, dtype=np.int64)
        stride = max(1, _ONE_CHANGE_WITHIN_S // self.step_s)
        for first in range(0, self.slots, stride):
            slots = range(first, min(first + stride, self.slots))
            before_s, after_s = self._offset_s(first), self._offset_s(slots[-1])
            offsets_s[first : slots.stop] = before_s
            if after_s != before_s:
                changed = bisect_left(slots, True, key=lambda slot: self._offset_s(slot) == after_s)
                offsets_s[first + changed : slots.stop] = after_s
        return self.edges_unix_s[:-1] + offsets_s

    def months(self) -> Ints:
        """Each slot's local calendar month, counted from that of the first."""
        months = self.wall_s().astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
        return np.asarray(months - months[:1])

    def month_edges(self) -> list[int]:
        """The first slot of each calendar month's part, and then the number of slots."""
        return [0, *(np.flatnonzero(np.diff(self.months())) + 1).tolist(), self.slots]

    def _offset_s(self, slot: int) -> int:
        return int((self.local_time(slot).utcoffset() or timedelta()).total_seconds())


_wall_s = lru_cache(maxsize=8)(Timeline._work_out_wall_s)  # a plan asks for each many times
