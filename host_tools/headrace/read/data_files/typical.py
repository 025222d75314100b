"""A year of values that stands for every year."""

from datetime import UTC, tzinfo

import numpy as np

from headrace.common.timeline import DAY_S, Floats, Ints
from headrace.read.data_files.model import Series
from headrace.read.data_files.timing import COMMON_YEAR_START_S
from headrace.read.data_files.zones import local_time, to_unix_s

_MARCH_S = 59 * DAY_S


class TypicalYear(Series, frozen=True):
    """Its edges are readings of the clock in `zone`. A leap year has 28 February twice."""

    zone: tzinfo = UTC

    @property
    def typical_year(self) -> bool:
        return True

    @property
    def start_unix_s(self) -> int:
        return 0

    @property
    def end_unix_s(self) -> int:
        return _new_year_s(2100)

    def integrals(self, edges_unix_s: Ints) -> tuple[Floats, Floats]:
        first, last = (local_time(self.zone, edges_unix_s[end]).year for end in (0, -1))
        return self.in_years(first, last).integrals(edges_unix_s)

    def in_years(self, first: int, last: int) -> Series:
        """The values laid over these years, in real time."""
        marks_s = np.array([0, _MARCH_S - DAY_S, _MARCH_S, 365 * DAY_S])
        cuts_s = np.union1d(self.edges_unix_s - COMMON_YEAR_START_S, marks_s)
        cuts_s = cuts_s[(cuts_s >= 0) & (cuts_s <= 365 * DAY_S)]
        year = Series(self.edges_unix_s, self.values, self.unit).means(cuts_s + COMMON_YEAR_START_S)
        starts_s = cuts_s[:-1]
        early, late = starts_s < _MARCH_S, starts_s >= _MARCH_S - DAY_S
        walls_s, values = [], []
        for number in range(first, last + 1):
            if _new_year_s(number + 1) - _new_year_s(number) > 365 * DAY_S:
                walls_s.append(np.append(starts_s[early], starts_s[late] + DAY_S))
                values += [year[early], year[late]]
            else:
                walls_s.append(starts_s.copy())
                values.append(year)
            walls_s[-1] += _new_year_s(number)
        wall_s = np.append(np.concatenate(walls_s), _new_year_s(last + 1))
        return Series(to_unix_s(wall_s, self.zone)[0], np.concatenate(values), self.unit)


def _new_year_s(year: int) -> int:
    return int(np.datetime64(year - 1970, "Y").astype("M8[s]").astype(np.int64))
