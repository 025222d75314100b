"""The curve of a pump or a turbine: rows of kW and m³/h, and what no machine could do."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from msgspec import Meta

from headrace.describe.sources.curve import Curve, rows_of

MOST_ROWS = 12
_LEAST_EFFICIENCY = 0.05
_GOOD_EFFICIENCY = 0.3, 0.92
# A flow in these units is written as so many times its m³/h.
_OTHER_FLOWS = (
    ("litres a second", 1 / 3.6),
    ("litres a minute", 1000 / 60),
    ("US gallons a minute", 4.403),
    ("m³ a second", 1 / 3600),
    ("litres an hour", 1000),
)


def flow_curve(description: str) -> Meta:
    """The notes of a key that takes such a curve."""
    return Meta(description=description, extra={"parse": _parse})


def _parse(value: Any, folder: Path) -> Curve:
    rows = rows_of(value, folder)
    if rows[:1] == ((0, 0),):  # the machine at rest
        rows = rows[1:]
    if not 1 <= len(rows) <= MOST_ROWS:
        raise ValueError(f"needs 1 to {MOST_ROWS} rows of kW and m³/h, not {len(rows)}.")
    if not all(rows[0]):
        raise ValueError(
            "its first row is the least at which the machine runs, so it needs both a power and "
            f"a flow above 0. Leave out [{rows[0][0]:g}, {rows[0][1]:g}]."
        )
    for (_, before_m3_h), (power_kw, flow_m3_h) in pairwise(rows):
        if flow_m3_h <= before_m3_h:
            raise ValueError(
                f"the flow must rise with the power, but at {power_kw:g} kW it goes from "
                f"{before_m3_h:g} to {flow_m3_h:g} m³/h. Is this a data sheet's curve over several "
                "heads? Give the flow at this dam's head, for each power."
            )
    return rows


def efficiencies(rows: Curve, kwh_per_m3: float, *, is_pump: bool) -> list[float]:
    """At each row, between the bus and the water in the dam."""
    return [(m3_h * kwh_per_m3 / kw) ** (1 if is_pump else -1) for kw, m3_h in rows]


def up_to(rows: Curve, rated_kw: float) -> Curve:
    """The part that a machine of this rating can use."""
    for number, ((low_kw, low_m3_h), (high_kw, high_m3_h)) in enumerate(pairwise(rows), 1):
        if low_kw < rated_kw < high_kw:
            flow_m3_h = low_m3_h + (high_m3_h - low_m3_h) * (rated_kw - low_kw) / (high_kw - low_kw)
            return (*rows[:number], (rated_kw, flow_m3_h))
    return tuple(row for row in rows if row[0] <= rated_kw)


def impossibilities(rows: Curve, kwh_per_m3: float, *, is_pump: bool) -> Iterator[str]:
    """At most one message, with the likely cause."""
    shares = efficiencies(rows, kwh_per_m3, is_pump=is_pump)
    if _LEAST_EFFICIENCY <= (best := max(shares)) <= 1 + 1e-9:
        return
    power_kw, flow_m3_h = rows[shares.index(best)]
    yield (
        f"at {power_kw:g} kW and {flow_m3_h:g} m³/h it would be {best:.0%} efficient, which no "
        f"{'pump' if is_pump else 'turbine'} is. {_likely_cause(rows, kwh_per_m3, is_pump)}"
    )


def _likely_cause(rows: Curve, kwh_per_m3: float, is_pump: bool) -> str:
    mended = [
        ("Are the columns swapped? The power comes first.", [(b, a) for a, b in rows]),
        *(
            (f"Is the flow in {unit}? Multiply it by {1 / n:.4g}.", [(a, b / n) for a, b in rows])
            for unit, n in _OTHER_FLOWS
        ),
        ("Is the power in W?", [(a / 1000, b) for a, b in rows]),
        ("Is head_m in feet?", [(a, b * 0.3048) for a, b in rows]),
    ]
    least, most = _GOOD_EFFICIENCY
    likely = [
        question
        for question, each in mended
        if least <= max(efficiencies(tuple(each), kwh_per_m3, is_pump=is_pump)) <= most
    ]
    return " ".join(likely) or "Check head_m, and that each row is kW and then m³/h."
