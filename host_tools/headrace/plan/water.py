"""The book-keeping of a dam's water, in m³."""

from collections.abc import Iterator

import numpy as np

from headrace.common.timeline import Floats
from headrace.describe.conditions import Conditions
from headrace.describe.site import Site
from headrace.plan.dispatch import Dispatch, Water
from headrace.plan.parts import W_PER_KW, store_of

NOTICEABLE_M3 = 0.05


def water_of(site: Site, dispatch: Dispatch) -> Water | None:
    """The dispatch's own, or else what its mean powers move. None where the head is not given."""
    if not (site.storage and site.storage.head_m):
        return None
    if dispatch.water:
        return dispatch.water
    store, nothing = store_of(site), np.zeros(len(dispatch.level))
    pumped_m3_h, released_m3_h = (
        machine.stored_w(power_kw * W_PER_KW) / W_PER_KW / site.storage.kwh_per_m3
        for machine, power_kw in (
            (store.charge, dispatch.charge_kw),
            (store.discharge, dispatch.discharge_kw),
        )
    )
    return Water(pumped_m3_h, released_m3_h, nothing, nothing)


def short_m3(dispatch: Dispatch) -> float:
    """The part of the draw that found the dam empty."""
    return _total_m3(dispatch, dispatch.water.short_m3_h) if dispatch.water else 0.0


def spilt_m3(dispatch: Dispatch) -> float:
    return _total_m3(dispatch, dispatch.water.spilt_m3_h) if dispatch.water else 0.0


def served_draw_m3_h(dispatch: Dispatch) -> Floats:
    short_m3_h = dispatch.water.short_m3_h if dispatch.water else 0.0
    return np.maximum(dispatch.conditions.draw_m3_h - short_m3_h, 0.0)


def pumping_on_demand_kw(site: Site, given: Conditions) -> Floats | float:
    """With no dam to fill ahead, what the inflow leaves of the draw is pumped as it is drawn."""
    store, draw_m3_h = site.storage, given.draw_m3_h
    if not (store and draw_m3_h.any()):
        return 0.0
    pumped_share = max(1 - given.inflow_m3_h.sum() / draw_m3_h.sum(), 0.0)
    return draw_m3_h * float(pumped_share * store.kwh_per_m3 / store.charge_efficiency)


def amounts_m3(site: Site, *parts: Dispatch) -> Iterator[tuple[str, float]]:
    """Each kind of flow in words, with its total. Those that the site cannot have are left out."""
    waters = [(each, water) for each in parts if (water := water_of(site, each))]
    if not (site.storage and waters):
        return
    totals_m3 = np.sum(
        [
            [
                _total_m3(each, flow_m3_h)
                for flow_m3_h in (
                    water.pumped_m3_h,
                    water.released_m3_h,
                    each.conditions.inflow_m3_h,
                    served_draw_m3_h(each),
                    water.spilt_m3_h,
                    water.short_m3_h,
                )
            ]
            for each, water in waters
        ],
        axis=0,
    )
    words = ("pumped up", "let down", "of inflow", "drawn", "spilt", "SHORT")
    always = ("pumped up", "let down" * bool(site.storage.discharge_kw))
    for word, total_m3 in zip(words, totals_m3.tolist(), strict=True):
        if total_m3 >= NOTICEABLE_M3 or word in always:
            yield word, total_m3


def water_text(site: Site, *parts: Dispatch) -> str:
    """Such as "310 m³ pumped up, 180 m³ drawn". It is empty where the head is not given."""
    return ", ".join(f"{m3_text(m3)} {word}" for word, m3 in amounts_m3(site, *parts))


def m3_text(volume_m3: float) -> str:
    return f"{volume_m3:,.{int(0 < volume_m3 < 10)}f} m³"


def _total_m3(dispatch: Dispatch, flow_m3_h: Floats) -> float:
    return float(np.nansum(flow_m3_h) * dispatch.conditions.timeline.step_h)
