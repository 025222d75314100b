"""What a plan will do with the diesel set and the flexible loads, and what it cannot serve."""

from collections.abc import Iterator

import numpy as np

from headrace.describe.site import Site
from headrace.history.table import load_column
from headrace.plan.accounts import runs
from headrace.watch.live.digest import Shortfall, Step
from headrace.watch.live.running_plan import RunningPlan

_LEAST_KW = 1e-3
_LEAST_KWH = 0.05
_NEAR_EMPTY = 0.01


def machine_steps(site: Site, plan: RunningPlan) -> Iterator[Step]:
    for first, end in _runs(plan, "diesel_kw"):
        is_spent = (
            not site.storage or plan.columns["level"][first] <= site.storage.min_level + _NEAR_EMPTY
        )
        is_alone = is_spent and plan.columns["import_kw"][first] < _LEAST_KW and not site.grid
        cause = "nothing else can carry the load" if is_alone else "that costs least"
        yield _step(plan, first, end, "run the diesel set", f"as {cause}")
    for load in site.flexible:
        for first, end in _runs(plan, load_column(load.name)):
            yield _step(plan, first, end, f"run the {load.name}", "to meet its need at least cost")


def shortfalls_of(plan: RunningPlan) -> list[Shortfall]:
    edges_s, step_h = plan.timeline.edges_unix_s.tolist(), plan.timeline.step_h
    found = [
        Shortfall(
            edges_s[slot], edges_s[slot + 1], float(plan.columns["unserved_kw"][slot] * step_h)
        )
        for first, end in _runs(plan, "unserved_kw")
        for slot in range(first, end)
    ]
    return found if sum(each.kwh for each in found) >= _LEAST_KWH else []


def _runs(plan: RunningPlan, column: str) -> list[tuple[int, int]]:
    return runs(plan.columns.get(column, np.zeros(0)) > _LEAST_KW)


def _step(plan: RunningPlan, first: int, end: int, action: str, reason: str) -> Step:
    edges_s = plan.timeline.edges_unix_s.tolist()
    aim = f"{action} until {plan.timeline.local_time(end):%H:%M}, {reason}"
    return Step(edges_s[first], edges_s[end], aim)
