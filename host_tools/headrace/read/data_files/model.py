"""A quantity over real time, and its means over any slots."""

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from headrace.common.timeline import Floats, Ints


class Series(msgspec.Struct, frozen=True):
    """`values[i]` is the mean from `edges_unix_s[i]` to the next edge; NaN marks a gap."""

    edges_unix_s: Ints
    values: Floats
    unit: str
    warnings: tuple[str, ...] = ()  # what was bridged, dropped or assumed
    spoilt_unix_s: Ints = msgspec.field(default_factory=lambda: np.empty(0, np.int64))  # NaN rows

    @property
    def typical_year(self) -> bool:
        """Whether the values repeat each year, and so are not a record of any."""
        return False

    @property
    def start_unix_s(self) -> int:
        return int(self.edges_unix_s[0])

    @property
    def end_unix_s(self) -> int:
        return int(self.edges_unix_s[-1])

    def means(self, edges_unix_s: ArrayLike) -> Floats:
        """The mean between each pair of edges, which keeps energy; NaN unless wholly covered."""
        edges = np.asarray(edges_unix_s, dtype=np.int64)
        areas, covered_s = self.integrals(edges)
        widths_s = np.diff(edges)
        return np.where(covered_s >= widths_s, areas / widths_s, np.nan)

    def integrals(self, edges_unix_s: Ints) -> tuple[Floats, Floats]:
        """Value times seconds between each pair of edges, and the seconds that have a value."""
        slots = len(edges_unix_s) - 1
        if slots < 1:
            return np.empty(0), np.empty(0)
        own = self.edges_unix_s
        first, last = np.searchsorted(own, edges_unix_s[[0, -1]])
        cuts = np.sort(np.concatenate([own[first:last], edges_unix_s]), kind="stable")
        piece = np.searchsorted(own, cuts[:-1], side="right") - 1
        values = self.values.take(piece, mode="clip")
        known = (piece >= 0) & (piece < len(self.values)) & ~np.isnan(values)
        widths_s = np.diff(cuts) * known
        slot = np.searchsorted(edges_unix_s[:-1], cuts[:-1], side="right") - 1
        areas = np.bincount(slot, np.where(known, values, 0.0) * widths_s, slots)
        return areas.astype(np.float64), np.bincount(slot, widths_s, slots).astype(np.float64)
