"""What the plant does through a day, and why, in plain sentences."""

from collections.abc import Iterator
from itertools import groupby

import msgspec
import numpy as np
from numpy.typing import NDArray

from headrace.common.explain import Flows, as_traded, cause_of_storing, reason_sentence
from headrace.common.timeline import DAY_S, Ints
from headrace.describe.site import Site
from headrace.describe.site.storage import Storage
from headrace.plan.accounts import flows
from headrace.plan.dispatch import Dispatch
from headrace_fw import reasons
from headrace_fw.signals import FULL_BP

UNSEEN = -1

_LEAST_KW = 1e-4
_NEAR_LIMIT = 1e-3
_OF_THE_STORE = (
    reasons.BALANCED,
    reasons.SELL_SURPLUS,
    reasons.HOLD_FOR_LATER,
    reasons.STORE_FULL,
    reasons.STORE_EMPTY,
    reasons.FOLLOW_PLAN,
    reasons.SELF_CONSUMPTION,
)


class Action(msgspec.Struct, frozen=True):
    hours: str
    sentence: str
    amounts: str


def reasons_of_plan(site: Site, plan: Dispatch) -> Ints:
    """The reason that a board would give for each slot of a plan."""
    flow, store = flows(plan), site.storage
    full = plan.level >= (store.max_level if store else 0) - _NEAR_LIMIT
    empty = plan.level <= (store.min_level if store else 0) + _NEAR_LIMIT
    limit_kw = plan.conditions.import_limit_kw
    down = _cut_off(plan) & bool(site.grid)
    at_limit = (limit_kw > 0) & (plan.import_kw >= limit_kw - _LEAST_KW)
    surplus_kw = plan.conditions.available_kw - plan.source_kw + plan.export_kw
    first_that_runs = (
        (plan.unserved_kw, reasons.SHEDDING),
        (plan.diesel_kw * (empty & (at_limit | (limit_kw == 0))), reasons.DIESEL_NEEDED),
        (plan.diesel_kw * down, reasons.GRID_LOST),
        (plan.diesel_kw, reasons.DIESEL_CHEAPER),
        (flow["p5_grid_to_store_kw"], reasons.CHARGE_FROM_GRID),
        (plan.charge_kw, reasons.STORE_SURPLUS),
        (flow["p7_store_to_grid_kw"], reasons.SELL_FROM_STORE),
        (plan.discharge_kw * at_limit, reasons.IMPORT_LIMIT),
        (plan.discharge_kw, reasons.COVER_LOAD),
        (down, reasons.GRID_LOST),
        (surplus_kw * full, reasons.STORE_FULL),
        (plan.export_kw, reasons.SELL_SURPLUS),
        (plan.import_kw * bool(store and not store.discharge_kw), reasons.BALANCED),
        (plan.import_kw * empty, reasons.STORE_EMPTY),
        (plan.import_kw, reasons.HOLD_FOR_LATER),
    )
    running = [kw > _LEAST_KW for kw, _ in first_that_runs]
    return np.select(running, [code for _, code in first_that_runs], reasons.BALANCED)


def reasons_as_traded(dispatch: Dispatch, codes: Ints) -> Ints:
    """A board's reasons, without a sale or a purchase that the meters did not show."""
    powers_kw = (
        dispatch.charge_kw,
        dispatch.discharge_kw,
        dispatch.import_kw,
        dispatch.export_kw,
        dispatch.diesel_kw,
    )
    flowing = (np.column_stack(powers_kw) > _LEAST_KW).tolist()
    pairs = zip(codes.tolist(), flowing, strict=True)
    return np.array([as_traded(code, Flows(*seen)) for code, seen in pairs])


def grid_down(site: Site, dispatch: Dispatch, codes: Ints) -> NDArray[np.bool_]:
    """The slots of an outage, whether it was announced or the board found it."""
    down: NDArray[np.bool_] = (_cut_off(dispatch) | (codes == reasons.GRID_LOST)) & bool(site.grid)
    return down


def _cut_off(dispatch: Dispatch) -> NDArray[np.bool_]:
    return np.equal(dispatch.conditions.import_limit_kw + dispatch.conditions.export_limit_kw, 0)


def causes_of(site: Site, dispatch: Dispatch, codes: Ints) -> list[str | None]:
    """For each slot, why the store moves, where more can be said than the reason says."""
    given, timeline = dispatch.conditions, dispatch.conditions.timeline
    causes: list[str | None] = [None] * timeline.slots
    no_other_supply = grid_down(site, dispatch, codes) if site.grid else not site.diesel
    for slot in np.flatnonzero((codes == reasons.COVER_LOAD) & no_other_supply).tolist():
        causes[slot] = "the grid is down" if site.grid else "the sources fall short"
    cut_off, prices = _cut_off(dispatch), np.maximum(given.buy_price, given.sell_price)
    for slot in np.flatnonzero(codes == reasons.CHARGE_FROM_GRID).tolist():
        ahead = (
            (f"{timeline.local_time(at):%H:%M}", prices[at] > given.buy_price[slot], cut_off[at])
            for at in range(slot + 1, min(slot + DAY_S // timeline.step_s, timeline.slots))
        )
        causes[slot] = cause_of_storing(reasons.CHARGE_FROM_GRID, ahead)
    return causes


def actions(site: Site, day: Dispatch, codes: Ints, causes: list[str | None]) -> Iterator[Action]:
    """One for each stretch of slots with the same reason and cause."""
    if not site.storage:
        codes = np.where(np.isin(codes, _OF_THE_STORE), reasons.BALANCED, codes)
    first = 0
    for (code, cause), slots in groupby(zip(codes.tolist(), causes, strict=True)):
        stretch = day.part(first, len(list(slots)))
        timeline = stretch.conditions.timeline
        first += timeline.slots
        start, end = (f"{timeline.local_time(slot):%H:%M}" for slot in (0, timeline.slots))
        hours = f"{start}–{end.replace('00:00', '24:00')}"
        if code == UNSEEN:
            yield Action(hours, "No readings.", "")
        else:
            sentence = _sentence(site.storage, code, cause, stretch.level[-1])
            yield Action(hours, sentence, amounts(stretch))


def _sentence(store: Storage | None, code: int, cause: str | None, level: float) -> str:
    if not store and code == reasons.BALANCED:
        return "Serving the load from what there is."
    sentence = reason_sentence(
        code,
        None if np.isnan(level) else round(level * FULL_BP),
        cause,
        battery=bool(store and store.kind == "battery"),
    )
    return f"{sentence[0].upper()}{sentence[1:].rstrip('.')}."


def amounts(stretch: Dispatch) -> str:
    """Such as 'Bought 4.2 kWh, stored 3.0 kWh.'"""
    powers_kw = {
        "bought": stretch.import_kw,
        "sold": stretch.export_kw,
        "stored": stretch.charge_kw,
        "drew back": stretch.discharge_kw,
        "gave the flexible loads": stretch.flexible_kw,
        "spilled": stretch.conditions.available_kw - stretch.source_kw,
        "could not serve": stretch.unserved_kw,
    }
    step_h = stretch.conditions.timeline.step_h
    energies_kwh = {verb: kw.sum() * step_h for verb, kw in powers_kw.items()}
    parts = [f"{verb} {kwh:,.1f} kWh" for verb, kwh in energies_kwh.items() if kwh >= 0.05]
    if (litres := stretch.fuel_litres.sum()) >= 0.05:
        parts.append(f"burnt {litres:,.1f} litres")
    text = ", ".join(parts)
    return text and f"{text[0].upper()}{text[1:]}."
