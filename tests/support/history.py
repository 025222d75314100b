"""Rows for a history, as a pull adds them."""

from zoneinfo import ZoneInfo

from headrace.history.table import COLUMNS
from headrace.history.writing import add_rows, updated_database

BERLIN = ZoneInfo("Europe/Berlin")
T0 = 1_792_886_400  # 2026-10-25 00:00 UTC, an hour before Europe's clocks go back


def add_to_history(path, rows, zone):
    """Returns how many were new, and the warnings."""
    with updated_database(path, zone) as database:
        return add_rows(database, path, rows, zone)


def rows_of_loads(loads_kw, covered_s=900):
    """`loads_kw` is by the quarter of an hour from T0."""
    return {
        T0 + 900 * slot: dict.fromkeys(COLUMNS, 0) | {"load_kw": kw, "covered_s": covered_s}
        for slot, kw in loads_kw.items()
    }


def write(path, loads_kw, covered_s=900):
    return add_to_history(path, rows_of_loads(loads_kw, covered_s), BERLIN)[0]
