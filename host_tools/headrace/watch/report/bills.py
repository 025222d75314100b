"""The plant's bill beside three yardsticks: no plant, no planning, and the best that could be."""

from collections.abc import Iterator
from itertools import pairwise

import msgspec
import numpy as np

from headrace.common.errors import HeadraceError
from headrace.common.timeline import DAY_S
from headrace.describe.conditions import PlantState
from headrace.describe.site import Site
from headrace.plan import accounts
from headrace.plan.dispatch import Dispatch
from headrace.plan.optimiser import solve
from headrace.plan.savings import Savings, savings_of, savings_sentences, settled_cost
from headrace.watch.report.html import money
from headrace.watch.report.promised import promised_in, promised_sentences
from headrace.watch.report.record import Record

_PIECE_S = 7 * DAY_S
_TIME_LIMIT_S = 20.0  # for all pieces together, if that leaves each the least
_LEAST_TIME_S = 1.0
_GAP = 1e-3


class Bar(msgspec.Struct, frozen=True):
    """Its place is in per cent of a width that holds every bar and zero."""

    label: str
    amount: str
    left: float
    width: float
    own: bool


class Bills(msgspec.Struct, frozen=True):
    """Every bar is for the load that was served, and is settled for the store's end level."""

    savings: Savings
    bars: list[Bar]
    sentences: list[str]  # what planning adds
    promised: list[str]  # what the plans said, beside what came
    notes: list[str]  # how to read the bars


def baseline_name(site: Site) -> str:
    return "Grid alone" if site.grid else "Diesel alone"


def savings_in(record: Record) -> Savings | None:
    """None where nothing has a price, or nothing was seen."""
    site, stretches = record.site, _stretches(record)
    if not (record.priced and stretches and (site.grid or site.diesel)):
        return None
    unplanned = [record.unplanned] if record.unplanned else []
    return savings_of(site, *stretches, unplanned=unplanned)


def bills_of(record: Record) -> Bills | None:
    site = record.site
    if not (savings := savings_in(record)):
        return None
    own = "This plan" if record.is_plan else "This plant"
    costs = {
        baseline_name(site): savings.served_baseline_cost or 0.0,
        "No planning": savings.self_consumption_cost,
        own: savings.settled_cost,
    }
    notes = list(_settling_notes(savings, site.currency))
    if record.is_plan:
        notes.append("A plan costs this much if its forecast comes exactly true.")
    else:
        gain, note = _gain_of_foresight(site, _stretches(record))
        notes.append(note)
        if gain is not None:
            costs["Perfect foresight"] = savings.settled_cost - gain
    if min(costs.values()) < 0:
        notes.append("A bill below zero is money earned.")
    sentences = savings_sentences(savings, site.currency)
    promised = promised_in(record)
    beside = promised_sentences(promised, record) if promised else []
    return Bills(savings, _bars(costs, own, site.currency), sentences, beside, notes)


def _stretches(record: Record) -> list[Dispatch]:
    return [record.stretch(first, end) for first, end in accounts.runs(record.seen)]


def _settling_notes(savings: Savings, currency: str) -> Iterator[str]:
    if savings.is_settled_apart:
        more = savings.settled_cost - savings.cost
        change, verb = ("emptier", "added") if more > 0 else ("fuller", "taken off")
        yield (
            f"The bill itself is {money(savings.cost, currency)}. The store ends {change} than it "
            f"began, so {money(abs(more), currency)} is {verb} to make the comparison fair."
        )


def _bars(costs: dict[str, float], own: str, currency: str) -> list[Bar]:
    low, high = min(0, *costs.values()), max(0, *costs.values())
    scale = 100 / (high - low or 1)
    return [
        Bar(
            label,
            money(cost, currency),
            round((min(cost, 0) - low) * scale, 2),
            round(abs(cost) * scale, 2),
            label == own,
        )
        for label, cost in costs.items()
    ]


def _gain_of_foresight(site: Site, stretches: list[Dispatch]) -> tuple[float | None, str]:
    """How much less the best plan would have cost, and a note."""
    pieces = [piece for each in stretches for piece in _pieces(site, each)]
    limit_s = max(_TIME_LIMIT_S / len(pieces), _LEAST_TIME_S)
    try:
        gains, timed_out = zip(*(_gain_in(site, piece, limit_s) for piece in pieces), strict=True)
    except HeadraceError:
        return None, "The solver found no plan with perfect foresight in time."
    note = (
        "Perfect foresight is the least that this plant could have cost had it known the load and "
        "the weather exactly"
    )
    if site.storage:
        span = "month" if site.terms.go_by_the_month else "week"
        each = f" of each {span}" if len(pieces) > len(stretches) else ""
        note += f", given the levels that the store had at the start and the end{each}"
    late = " The solver ran out of time, so it may be lower." if any(timed_out) else ""
    return sum(gains), f"{note}.{late}"


def _pieces(site: Site, stretch: Dispatch) -> list[Dispatch]:
    """Weeks are quick to solve, but a bill that goes by a month's totals needs the month."""
    timeline = stretch.conditions.timeline
    edges = [*range(0, timeline.slots, _PIECE_S // site.step_s), timeline.slots]
    if site.terms.go_by_the_month:
        edges = timeline.month_edges()
    return [stretch.part(first, end - first) for first, end in pairwise(edges)]


def _gain_in(site: Site, piece: Dispatch, limit_s: float) -> tuple[float, bool]:
    """The gain, and whether the solver stopped early."""
    start_level, final_level = 0.0, None
    if store := site.storage:
        levels = np.append(piece.start_level, piece.level)
        levels = levels[~np.isnan(levels)].clip(store.min_level, store.max_level)
        start_level, final_level = (
            levels[[0, -1]].tolist() if len(levels) else (store.min_level,) * 2
        )
    served_kw = np.maximum(piece.conditions.load_kw - piece.unserved_kw, 0)
    plan = solve(
        site,
        msgspec.structs.replace(piece.conditions, load_kw=served_kw),
        PlantState(start_level, peak_kw=piece.start_peak_kw, totals=piece.start_totals),
        final_level=final_level,
        time_limit_s=limit_s,
        gap=_GAP,
        tidy=False,
    )
    return settled_cost(site, piece) - settled_cost(site, plan.dispatch), plan.timed_out
