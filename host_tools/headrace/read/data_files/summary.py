"""How a file was understood, as facts for a script and as text for a person."""

from datetime import date, datetime, time, timedelta, tzinfo
from pathlib import Path
from typing import Any

import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Floats, Ints
from headrace.read.data_files.keys import count
from headrace.read.data_files.reading import Reading
from headrace.read.data_files.typical import TypicalYear
from headrace.read.data_files.zones import local_time

_CHART_COLUMNS, _CHART_ROWS = 48, 6
_BLOCKS = " ▁▂▃▄▅▆▇█"
_MAX_GAPS_LISTED = 100
_KINDS = {"mean": "", "amount": " in each row", "counter": " on a counter"}
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": ""}
_ZONE_SOURCES = {
    "stamps": "each stamp has its own offset; shown in {}",
    "heading": "{}, from the heading",
    "key": "{}",
    "file": "{}, from the file",
    "default": "none stated, so {} here; a site file would use the site's zone (--timezone)",
}


def summarise(
    path: Path, reading: Reading, zone: tzinfo, day: date | None
) -> tuple[dict[str, Any], Floats]:
    """The facts over one local day or the whole file, and the means for a chart of that span."""
    series = whole = reading.series
    if isinstance(whole, TypicalYear):
        year = day.year if day else 2001
        series = whole.in_years(year - bool(day), year + bool(day))
    first_s, last_s = series.start_unix_s, series.end_unix_s
    if day:
        first_s, last_s = (
            int(datetime.combine(day + timedelta(days), time(), zone).timestamp())
            for days in (0, 1)
        )
    areas, covered_s = series.integrals(
        np.linspace(first_s, last_s, _CHART_COLUMNS + 1).astype(np.int64)
    )
    span = [local_time(zone, each) for each in (series.start_unix_s, series.end_unix_s)]
    if not covered_s.any():
        raise InputError(
            f"{path} has no values on {day}. It runs from {span[0]:%Y-%m-%d} to "
            f"{span[1]:%Y-%m-%d}; choose another --day."
        )
    edges_s = series.edges_unix_s
    shown = (edges_s[1:] > first_s) & (edges_s[:-1] < last_s)
    bridged = reading.bridged[:0] if whole.typical_year else reading.bridged
    gaps = np.flatnonzero(np.isnan(series.values) & shown)
    facts = {
        "mean": float(areas.sum() / covered_s.sum()),
        "unit": series.unit,
        "hours": float(covered_s.sum() / 3600),
        "min": float(np.nanmin(series.values[shown])),
        "max": float(np.nanmax(series.values[shown])),
        "day": day and day.isoformat(),
        "file": str(path),
        "sheet": reading.sheet or None,
        "columns": reading.columns,
        "column": reading.column,
        "time_columns": reading.time_columns,
        "rows": reading.rows,
        "repeated_rows": reading.repeated_rows,
        "file_unit": reading.file_unit,
        "kind": reading.kind,
        "decimal": reading.decimal,
        "date_order": reading.date_order,
        "stamp": reading.stamp,
        "timezone": str(zone if reading.zone_source == "stamps" else reading.zone),
        "timezone_source": reading.zone_source,
        "step_s": reading.step_s,
        "typical_year": whole.typical_year,
        "start": span[0].isoformat(),
        "end": span[1].isoformat(),
        "bridged": _listed(edges_s, bridged[shown[bridged]], zone),
        "gaps": _listed(edges_s, gaps, zone),
        "warnings": list(whole.warnings),
    }
    return facts, areas / np.where(covered_s > 0, covered_s, np.nan)


def _listed(edges_s: Ints, gaps: Ints, zone: tzinfo) -> list[dict[str, Any]]:
    return [
        {
            "start": local_time(zone, edges_s[gap]).isoformat(),
            "hours": float(edges_s[gap + 1] - edges_s[gap]) / 3600,
        }
        for gap in gaps[:_MAX_GAPS_LISTED]
    ]


def as_text(facts: dict[str, Any], means: Floats) -> str:
    unit, columns = facts["unit"], facts["columns"]
    start, end = (facts[key][:16].replace("T", " ") for key in ("start", "end"))
    stamps = "" if facts["kind"] == "counter" else f"stamps mark the {facts['stamp']}"
    times = [" + ".join(facts["time_columns"]), _ORDERS[facts["date_order"]], stamps]
    repeats = f", {facts['repeated_rows']:,} repeated" if facts["repeated_rows"] else ""
    lines = {
        "File": facts["file"] + (f", sheet {facts['sheet']}" if facts["sheet"] else ""),
        "Columns": ", ".join(columns[:8]) + (f", ... ({len(columns)})" if len(columns) > 8 else ""),
        "Values": facts["column"],
        "Unit": f"{facts['file_unit']}{_KINDS[facts['kind']]}, shown as {unit}",
        "Time": "; ".join(filter(None, times)) if times[0] else "no stamps: from 1 January",
        "Zone": _ZONE_SOURCES[facts["timezone_source"]].format(facts["timezone"]),
        "Step": f"{duration_text(facts['step_s'])} ({count(facts['rows'], 'row')}{repeats})",
        "Span": "a typical year, repeated" if facts["typical_year"] else f"{start} to {end}",
        "Gaps": f"{_tally(facts['bridged'])} bridged, {_tally(facts['gaps'])} open",
        "Mean": f"{facts['mean']:.6g} {unit} over {facts['hours']:,.6g} h"
        + (f" on {facts['day']}" if facts["day"] else "")
        + f", from {facts['min']:.4g} to {facts['max']:.4g}",
    }
    ends = ("00:00", "24:00") if facts["day"] else (start[5:10], end[5:10])
    if not facts["day"] and not facts["typical_year"]:
        ends = (start, end)
    text = [f"{name:8} {value}" for name, value in lines.items()]
    text += ["", *chart_lines(means), f"{'':10}{ends[0]}{ends[1]:>{_CHART_COLUMNS - len(ends[0])}}"]
    text += [f"\nwarning: {warning}" for warning in facts["warnings"]]
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in "\n".join(text))


def _tally(gaps: list[dict[str, Any]]) -> str:
    return f"{len(gaps)}{' or more' if len(gaps) == _MAX_GAPS_LISTED else ''}"


def duration_text(seconds: int) -> str:
    for size_s, name in ((DAY_S, "d"), (3600, "h"), (60, "min")):
        if seconds % size_s == 0:
            return f"{seconds // size_s} {name}"
    return f"{seconds} s"


def chart_lines(means: Floats) -> list[str]:
    """Bars from zero or the lowest value; a dot marks a column without data."""
    low, high = min(0.0, float(np.nanmin(means))), max(0.0, float(np.nanmax(means)))
    eighths = np.round((means - low) / (high - low or 1) * _CHART_ROWS * 8)
    lines = []
    for row in reversed(range(_CHART_ROWS)):
        label = {_CHART_ROWS - 1: f"{high:.3g}", 0: f"{low:.3g}"}.get(row, "")
        bars = (
            (" " if row else "·")
            if np.isnan(each)
            else _BLOCKS[int(min(max(each - 8 * row, 0), 8))]
            for each in eighths
        )
        lines.append(f"{label:>8} │{''.join(bars)}".rstrip())
    return lines
