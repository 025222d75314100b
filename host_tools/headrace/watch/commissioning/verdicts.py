"""What the battery's and the grid's powers, before and during a mode, say about that mode."""

from typing import NamedTuple

from headrace.describe.inverters.proof import FAILED, PASSED, UNTESTED, Outcome
from headrace_fw.inverter.effects import LEAST_PART

Verdict = tuple[Outcome, str]
UNSTEADY: Verdict = (
    UNTESTED,
    "The load or the sun changed too much meanwhile. Try again when both are steady.",
)

_CLOSE = (0.6, 1.5)  # a ratio in this range is taken for 1
_MEND = "Compare it with the inverter's display, and mend the `scale` in a copy of the profile."


class Sample(NamedTuple):
    """Discharge and import are above zero."""

    battery_w: float
    grid_w: float
    net_w: float  # the load less the sun
    source_w: float
    level_bp: float


def of_power(asked_w: float, before: Sample, during: Sample, least_w: float) -> Verdict:
    """Of a charge or an export. `asked_w` is below zero for a charge."""
    doing = "discharge" if asked_w > 0 else "charge"
    asked = f"It was asked to {doing} at {_kw(asked_w)}"
    if _is_unchanged(before, during, least_w):
        return FAILED, f"{asked}, and took no notice. Check that it allows remote control."
    if fault := _fault_of_readings(before, during, asked_w > 0):
        return fault
    share, shown = during.battery_w / asked_w, _kw(during.battery_w)
    if share < -1 / LEAST_PART:
        return FAILED, f"{asked}, and did the opposite, at {shown}. The sign written is reversed."
    if share < 1 / LEAST_PART:
        return (
            FAILED,
            f"{asked}, and reached only {shown}. Check its own limits, and the battery's.",
        )
    if share > _CLOSE[1]:
        return FAILED, f"{asked}, and ran at {shown}. It may count that setting in tens of watts."
    weak = " That is weak, so check its own limits." * (share < _CLOSE[0])
    return PASSED, f"{asked}, and did so at {shown}.{weak}"


def of_hold(before: Sample, during: Sample, least_w: float) -> Verdict:
    if _is_unchanged(before, during, least_w):
        if before.battery_w < least_w:
            return UNTESTED, "The battery did not cover the load in normal mode. Check its limits."
        return FAILED, f"It took no notice, and went on discharging at {_kw(during.battery_w)}."
    if fault := _fault_of_readings(before, during, False):
        return fault
    if during.battery_w > least_w:
        return FAILED, f"It went on discharging, at {_kw(during.battery_w)}."
    return PASSED, f"The battery stopped giving {_kw(before.battery_w)}, and the grid took over."


def of_curtailing(before: Sample, during: Sample, least_w: float) -> Verdict:
    if during.grid_w < -least_w:
        return FAILED, f"It took no notice, and went on selling {_kw(during.grid_w)}."
    return PASSED, f"It stopped selling {_kw(before.grid_w)}."


def _is_unchanged(before: Sample, during: Sample, least_w: float) -> bool:
    moved_w = max(abs(during.battery_w - before.battery_w), abs(during.grid_w - before.grid_w))
    return moved_w < least_w


def _fault_of_readings(before: Sample, during: Sample, gives_more: bool) -> Verdict | None:
    """With a steady load, the grid gives as much less as the battery gives more."""
    battery_w = during.battery_w - before.battery_w
    ratio = (before.grid_w - during.grid_w) / (battery_w or 1)
    if _is_close(ratio):
        return None
    if _is_close(-ratio) and (battery_w > 0) == gives_more:
        return FAILED, "The grid's power has the wrong sign. Its clamp may be on backwards."
    if _is_close(-ratio):
        return FAILED, f"The battery's power has the wrong sign. {_MEND}"
    if _is_close(ratio / 10):
        return FAILED, f"The battery's power is counted in tens of watts. {_MEND}"
    if _is_close(ratio * 10):
        return FAILED, f"The grid's power is counted in tens of watts. {_MEND}"
    return UNSTEADY


def _is_close(ratio: float) -> bool:
    return _CLOSE[0] <= ratio <= _CLOSE[1]


def _kw(power_w: float) -> str:
    return f"{abs(power_w) / 1000:.2f} kW"
