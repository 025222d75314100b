"""The history's columns, and a stretch of it as arrays."""

import re

import msgspec
import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import Floats, Ints

STEP_S = 900
EVER_S = 1 << 62  # later than any row
COLUMNS = (
    "load_kw",
    "available_kw",
    "source_kw",
    "charge_kw",
    "discharge_kw",
    "import_kw",
    "export_kw",
    "diesel_kw",
    "dump_kw",
    "forecast_load_kw",
    "forecast_source_kw",
    "level",
    "target_level",
    "shed",
    "charge_starts",
    "discharge_starts",
    "diesel_starts",
    "covered_s",
    "reason_code",
    "alarm_bits",
    "schedule",
)
# A file that an earlier release began lacks these, until the next pull.
LATER_COLUMNS = (
    "peak_load_kw",
    "load_spread_kw",
    "grid_charge_level",
    "surplus_charge_level",
    "load_discharge_level",
    "export_discharge_level",
    "overdue_h",
    "override_bits",
    "flexible_kw",
)
NUMBERS = (*COLUMNS, *LATER_COLUMNS)
_METERED = ("load", "source", "charge", "discharge", "import", "export", "diesel", "flexible")
_MOST = {"_kw": 1e6, "level": 2, "_starts": STEP_S, "covered_s": 2 * STEP_S}  # by a name's end

Row = dict[str, float]


def load_column(name: str) -> str:
    """The heading of a flexible load's own power, which is the same as in plan.csv."""
    return f"flexible_{name}_kw"


def is_load_column(heading: str) -> bool:
    return bool(re.fullmatch(load_column(".+"), heading))


class History(msgspec.Struct, frozen=True):
    """One value for each quarter of an hour that the board saw. NaN is an empty cell."""

    start_unix_s: Ints
    columns: dict[str, Floats]
    warnings: tuple[str, ...] = ()  # of the rows that were left out
    whole_span_unix_s: tuple[int, int] | None = None  # where this is only a part of a history

    @property
    def span_unix_s(self) -> tuple[int, int]:
        """The starts of the first and the last row of the whole history."""
        return self.whole_span_unix_s or (int(self.start_unix_s[0]), int(self.start_unix_s[-1]))

    def only(self, rows: NDArray[np.bool_]) -> "History":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return msgspec.structs.replace(self, start_unix_s=self.start_unix_s[rows], columns=columns)

    def energy_kwh(self) -> dict[str, float]:
        """No row takes anything off a total, as Home Assistant would read a fall as a new meter."""
        hours = self.columns["covered_s"] / 3600
        totals_kwh = {
            name: float(np.nansum(np.maximum(self.columns[f"{name}_kw"], 0) * hours))
            for name in _METERED
        }
        totals_kwh["load"] += totals_kwh.pop("flexible")
        return totals_kwh

    def means(self, column: str, edges_unix_s: Ints) -> Floats:
        """The mean between each pair of edges; NaN where under half of that time has a value."""
        values = self.columns[column]
        if not len(values):
            return np.full(len(edges_unix_s) - 1, np.nan)
        share = np.where(np.isnan(values), 0, np.nan_to_num(self.columns["covered_s"]) / STEP_S)
        started = np.searchsorted(self.start_unix_s, edges_unix_s, side="right")
        row = np.maximum(started - 1, 0)
        into_row_s = np.clip(edges_unix_s - self.start_unix_s[row], 0, STEP_S)

        def between_edges(rate: Floats) -> Floats:
            before = np.concatenate(([0], np.cumsum(rate * STEP_S)))
            sums: Floats = np.diff(before[row] + rate[row] * into_row_s)
            return sums

        covered_s = between_edges(share)
        enough = covered_s >= np.diff(edges_unix_s) / 2 - 1e-6
        totals = between_edges(share * np.nan_to_num(values))
        return np.where(enough, totals / np.maximum(covered_s, 1e-9), np.nan)


def impossible_rows(columns: dict[str, Floats]) -> NDArray[np.bool_]:
    from headrace.read.data_files.impossible import impossible

    highest_kw = np.zeros(len(columns["load_kw"]))
    for name, values in columns.items():
        if name.endswith("_kw"):
            highest_kw = np.maximum(highest_kw, np.nan_to_num(np.abs(values), posinf=0))
    wild = impossible(highest_kw, "power")
    for name, values in columns.items():
        most = next((most for end, most in _MOST.items() if name.endswith(end)), 1e15)
        wild |= np.abs(values) > most
    return wild
