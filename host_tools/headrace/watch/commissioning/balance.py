"""Finding a wrong sign or scale, from the rule that what comes in must equal what is used."""

from collections.abc import Sequence
from statistics import median

from headrace.watch.commissioning.watch import Row
from headrace_fw.signals import is_measured

_OWN_USE_W = 150  # of an inverter
_LOSS_SHARE = 0.1
_FAULTS = {
    -1.0: "has the wrong sign",
    10.0: "is ten times too small",
    0.1: "is ten times too large",
    100.0: "is a hundred times too small",
    0.01: "is a hundred times too large",
}
_NAMES = {"source_w": "solar", "battery_w": "battery", "grid_w": "grid", "load_w": "load"}
_NAMES["diesel_w"] = "generator"

Flows = dict[str, float]  # what each brings to the bus


def imbalance(rows: Sequence[Row]) -> str | None:
    """A sentence if the powers do not add up, with each single mistake that would explain it."""
    flows = _flows(rows)
    if not flows or _balances(flows):
        return None
    shown = f"solar, battery and grid bring {median(map(_brought_w, flows)) / 1000:.2f} kW, "
    shown += f"but the load is {-median(each['load_w'] for each in flows) / 1000:.2f} kW."
    suspects = [
        f"the {name} power {fault} (read.{key})"
        for key, name in _NAMES.items()
        for factor, fault in _FAULTS.items()
        if (factor > 0 or key in ("battery_w", "grid_w"))
        and _balances([each | {key: factor * each[key]} for each in flows])
    ]
    if not suspects:
        return f"balance: {shown} Some panels or loads may be outside what the inverter measures."
    clamp = " A grid clamp that is on backwards does that." * any(
        "grid power has" in each for each in suspects
    )
    mend = "Compare with its display, and mend the wiring, or the `scale` in a copy of the profile."
    return f"balance: {shown} It adds up if {', or if '.join(suspects)}.{clamp} {mend}"


def unproven(rows: Sequence[Row]) -> list[str]:
    """The powers that were too small for the balance to show a wrong sign."""
    flows = _flows(rows)
    return [
        name
        for key, name in _NAMES.items()
        if flows and key != "diesel_w" and _balances([each | {key: -each[key]} for each in flows])
    ]


def _flows(rows: Sequence[Row]) -> list[Flows]:
    return [
        {
            "source_w": each["source_w"],
            "battery_w": each["discharge_w"] - each["charge_w"],
            "grid_w": each["grid_w"],
            "diesel_w": max(each["diesel_w"], 0),
            "load_w": -each["load_w"],
        }
        for each in (row.readings for row in rows)
        if is_measured(each["load_w"])
    ]


def _brought_w(flows: Flows) -> float:
    return sum(flows.values()) - flows["load_w"]


def _balances(rows: list[Flows]) -> bool:
    """In three rows of four, since the figures of a row are not read at one moment."""
    fits = [
        abs(sum(each.values())) <= _OWN_USE_W + _LOSS_SHARE * sum(map(abs, each.values())) / 2
        for each in rows
    ]
    return 4 * sum(fits) >= 3 * len(fits)
