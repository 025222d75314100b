"""The flows of the pump and the turbine as the dam's level showed them, beside the site file's."""

from collections.abc import Iterator

import msgspec
import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import Floats
from headrace.describe.site.flow_curves import efficiencies
from headrace.describe.site.storage import Storage
from headrace.describe.sources.curve import Curve, look_up
from headrace.plan.dispatch import Dispatch
from headrace.plan.water import m3_text

_LEAST_SLOTS = 8  # two hours of the log
_NEAR_END = 0.01  # a full dam may spill, and an empty one cannot meet its draw
_WORTH_TELLING = 0.08  # of the flow, so that a tenth is told in spite of the sensor's noise
_LEAST_LEAK_PER_DAY = 0.03  # of the dam
_ROWS_WITHOUT_A_CURVE = 4
_CAUSES = {
    "pump": "Look for a worn impeller, a blocked strainer or a leak in the rising main.",
    "turbine": "Look for a worn runner or nozzle, or a leak in the penstock.",
}

Mask = NDArray[np.bool_]


class Row(msgspec.Struct, frozen=True):
    power_kw: float
    stated_m3_h: float
    measured_m3_h: float | None  # None where the machine hardly ran near this power
    hours: float


class MeasuredCurve(msgspec.Struct, frozen=True):
    name: str
    rows: list[Row]
    to_paste: str  # empty if no machine could have the measured flows
    warning: str


class WaterCheck(msgspec.Struct, frozen=True):
    curves: list[MeasuredCurve] = []
    leak_warning: str = ""

    @property
    def warnings(self) -> list[str]:
        return [each for each in (self.leak_warning, *(c.warning for c in self.curves)) if each]


def water_check(
    store: Storage, done: Dispatch, seen: Mask, starts: dict[str, Floats]
) -> WaterCheck:
    """From a history. `starts` are those of "charge" and "discharge" in each slot."""
    if not store.volume_m3:
        return WaterCheck()
    given, levels = done.conditions, np.append(done.start_level, done.level)
    is_between = (levels > _NEAR_END) & (levels < store.max_level - _NEAR_END * store.has_flows)
    usable = seen & is_between[:-1] & is_between[1:]
    rise_m3_h = np.diff(levels) * store.volume_m3 / given.timeline.step_h
    declared_m3_h = given.inflow_m3_h - given.draw_m3_h
    declared_m3_h = declared_m3_h - done.level * store.loss_per_hour * store.volume_m3
    gain_m3_h = rise_m3_h - declared_m3_h

    resting = usable & (done.charge_kw == 0) & (done.discharge_kw == 0)
    warning = _leak_warning(store.volume_m3, done, gain_m3_h, resting)
    # What the dam gains or loses at rest is not the machines' doing.
    if (still := _without_draw(resting, done)).sum() >= _LEAST_SLOTS:
        gain_m3_h = gain_m3_h - np.median(gain_m3_h[still])
    curves = []
    for name, key, sign in (("pump", "charge", 1), ("turbine", "discharge", -1)):
        power_kw = done.power_kw(f"{key}_kw")
        steady = _without_draw(usable & _ran_throughout(power_kw, starts[key]), done)
        if steady.sum() >= _LEAST_SLOTS:
            slot_h = given.timeline.step_h
            curves.append(
                _measured(store, name, power_kw[steady], sign * gain_m3_h[steady], slot_h)
            )
    return WaterCheck(curves, warning)


def _ran_throughout(power_kw: Floats, starts: Floats) -> Mask:
    """A slot in which a machine neither starts nor stops, since it runs on into the next."""
    runs_on = (power_kw > 0) & (starts == 0)
    return np.asarray(runs_on & np.append(runs_on[1:], False))


def _without_draw(slots: Mask, done: Dispatch) -> Mask:
    """The draw is only what was expected, so slots that have none are used if there are enough."""
    quiet = slots & (done.conditions.draw_m3_h == 0)
    return np.asarray(quiet if quiet.sum() >= _LEAST_SLOTS else slots)


def _leak_warning(volume_m3: float, done: Dispatch, gain_m3_h: Floats, resting: Mask) -> str:
    given = done.conditions
    if resting.sum() * given.timeline.step_h < 12:
        return ""
    lost_m3 = -24 * float(gain_m3_h[resting].mean())
    flowed_m3 = 24 * float((given.inflow_m3_h + given.draw_m3_h)[resting].mean())
    if lost_m3 <= _LEAST_LEAK_PER_DAY * volume_m3 + flowed_m3 / 4:
        return ""
    return (
        f"While its machines rested, the dam lost {m3_text(lost_m3)} a day that the site file "
        "does not explain. That may be a leak, or a draw that is not declared."
    )


def _measured(
    store: Storage, name: str, power_kw: Floats, flow_m3_h: Floats, slot_h: float
) -> MeasuredCurve:
    is_pump, stated = name == "pump", _stated(store, name)
    ratios = flow_m3_h / look_up(((0, 0), *stated), power_kw)
    nearest = np.abs(power_kw[:, None] - np.array(stated)[:, 0]).argmin(axis=1)
    rows = []
    for number, (row_kw, row_m3_h) in enumerate(stated):
        own = ratios[nearest == number]
        measured_m3_h = row_m3_h * _typical(own) if len(own) >= _LEAST_SLOTS else None
        rows.append(Row(row_kw, row_m3_h, measured_m3_h, len(own) * slot_h))
    ratio = _typical(ratios)
    lost = 1 - ratio if is_pump else ratio - 1
    warning = (
        f"The {name} {'lifts' if is_pump else 'takes'} {lost:.0%} {'less' if is_pump else 'more'} "
        f"water than the site file says. {_CAUSES[name]}"
    )
    pasted = next(
        (each for each in _candidates(rows, ratio) if _is_possible(store, each, is_pump)), ()
    )
    pairs = ", ".join(f"[{kw:.4g}, {m3_h:.4g}]" for kw, m3_h in pasted)
    to_paste = f"{name}_curve = [{pairs}]" * bool(pasted)
    return MeasuredCurve(name, rows, to_paste, warning * (lost >= _WORTH_TELLING))


def _typical(ratios: Floats) -> float:
    """The mean of the middle half, which neither a sensor's steps nor a few odd slots move."""
    quarter = len(ratios) // 4
    return float(np.sort(ratios)[quarter : len(ratios) - quarter].mean())


def _stated(store: Storage, name: str) -> Curve:
    """The site file's curve, or a few rows at its one efficiency."""
    machine, rows, share = store.charge, store.pump_curve, store.charge_efficiency
    if name != "pump":
        machine, rows, share = store.discharge, store.turbine_curve, 1 / store.discharge_efficiency
    least_kw = machine.min_kw or machine.rated_kw / _ROWS_WITHOUT_A_CURVE
    powers_kw = sorted(set(np.linspace(least_kw, machine.rated_kw, _ROWS_WITHOUT_A_CURVE).tolist()))
    return rows or tuple((kw, kw * share / store.kwh_per_m3) for kw in powers_kw)


def _candidates(rows: list[Row], ratio: float) -> Iterator[Curve]:
    """Each row as it was measured, and failing that the stated curve in proportion."""
    yield tuple((row.power_kw, row.measured_m3_h or row.stated_m3_h * ratio) for row in rows)
    yield tuple((row.power_kw, row.stated_m3_h * ratio) for row in rows)


def _is_possible(store: Storage, rows: Curve, is_pump: bool) -> bool:
    rises = (np.diff([0, *(m3_h for _, m3_h in rows)]) > 0).all()
    return bool(rises and max(efficiencies(rows, store.kwh_per_m3, is_pump=is_pump)) <= 1)
