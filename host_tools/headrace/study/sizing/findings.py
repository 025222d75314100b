"""Running the search over sizes, and what it found."""

import os
import sys
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from itertools import chain
from multiprocessing import get_context
from signal import SIG_IGN, SIGINT, signal

import msgspec
import numpy as np
from msgspec.structs import replace
from tqdm import tqdm

from headrace.common.errors import InputError
from headrace.describe.site import Site
from headrace.forecast.input_warnings import file_warnings
from headrace.plan.accounts import baseline_cost
from headrace.plan.dispatch import Dispatch
from headrace.plan.savings import Savings, savings_of
from headrace.study.sizing.confirm import (
    ClosedLoop,
    Emulated,
    emulated,
    run_stretch,
    stretches,
    unplanned_stretch,
)
from headrace.study.sizing.design import Design, credited, design_of, totals_of
from headrace.study.sizing.search import Search, trial
from headrace.study.sizing.study import Study, Units

BEST_FEW = 5
_MOST_EMULATED = 2 * BEST_FEW
_NEAR_MISSES = 2
_UNSERVED_SLACK = 0.001  # a real set takes a moment to start, which no plan allows for
_MOST_CORES = 32

_bar = partial(tqdm, leave=False, disable=None)


class Dropped(msgspec.Struct, frozen=True):
    """A plant that looked cheaper than one of those shown."""

    units: dict[str, int]
    reason: str  # it follows the words "is left out, because"


class Findings(msgspec.Struct, frozen=True):
    """With a `closed_loop`, `designs` has the emulator's figures, and otherwise the optimiser's."""

    study: Study
    designs: list[Design]  # the best few, cheapest first
    tried: list[Design]  # by the optimiser: all that were tried and serve the load, cheapest first
    candidates: int
    baseline_cost: float | None  # a year on the grid or the diesel alone
    closed_loop: ClosedLoop | None  # of the best
    warnings: list[str]
    savings: Savings | None = None  # of the best, for a year
    emulated: list[Emulated] = []  # those that shed too much as well
    standing: Design | None = None  # the site as it stands, if it has a source or a store
    dropped: list[Dropped] = []


def size(site: Site, *, confirm: bool = True) -> Findings:
    """Search on all cores. Progress is shown on standard error, if that is a terminal."""
    study = Study.of(site)
    search, cores = Search(study, BEST_FEW), _cores()
    # Forking a process that has used HiGHS or numpy's threads is not safe.
    with ProcessPoolExecutor(cores, get_context("spawn"), signal, (SIGINT, SIG_IGN)) as pool:
        try:
            return _size(study, search, pool, cores, confirm)
        finally:
            pool.shutdown(cancel_futures=True)


def _cores() -> int:
    """Those that this process may use. Beyond a point, more only try needless candidates."""
    allowed = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    return min(allowed or 1, _MOST_CORES)


def _size(study: Study, search: Search, pool: Executor, cores: int, confirm: bool) -> Findings:
    def ranking(keep: int) -> list[Design]:
        search.keep = keep
        with _bar(desc="Searching", total=search.candidates, unit=" plants") as progress:
            for settled in search.run(partial(pool.map, partial(trial, study)), cores):
                progress.update(settled - progress.n)
        return search.ranking()[:keep]

    if not (best := [_units(each) for each in ranking(BEST_FEW)]):
        raise InputError(
            f"{study.site.path}: even the largest plant leaves {search.least_unserved:.2%} of the "
            "load unserved. Allow more units in economics.part, or raise economics.max_unserved."
        )
    years = list(pool.map(partial(study.operate, tidy=True), best))
    runs = _emulate(study, pool, best, years) if confirm and stretches(study, years[0]) else []
    if len(runs) == BEST_FEW:
        later = [each for each in ranking(_MOST_EMULATED) if _units(each) not in best]
        more = [_units(each) for each in later if _may_win(study, runs, each)]
        runs += _emulate(study, pool, more, list(pool.map(partial(study.operate, tidy=True), more)))

    if runs:
        ranked = _by_emulator(study, runs)
        designs, winner = [each.design for each in ranked[:BEST_FEW]], ranked[0]
        units, closed_loop = winner.units, winner.closed_loop
        savings = _yearly_savings(study, pool, winner)
    else:
        designs = [
            design_of(study, units, totals_of(study, units, year))
            for units, year in zip(best, years, strict=True)
        ]
        units, closed_loop = best[0], None
        savings = savings_of(study.sized(units), years[0])
    estimated, standing = _standing(study, pool, confirm=bool(runs))
    return Findings(
        study=study,
        designs=[credited(each, standing) for each in designs],
        tried=[credited(each, estimated) for each in search.ranking()],
        candidates=search.candidates,
        baseline_cost=baseline_cost(study.site, study.conditions),
        closed_loop=closed_loop,
        warnings=_warnings(study, units) + _shedding_warnings(study, runs),
        savings=_on_the_terms_of(designs[0], savings),
        emulated=runs,
        standing=standing,
        dropped=list(_dropped(study, search, runs, designs)),
    )


def _standing(
    study: Study, pool: Executor, *, confirm: bool
) -> tuple[Design | None, Design | None]:
    """The site as it stands: by the optimiser, and by the same method as the plants shown."""
    if (units := study.owned) is None:
        return None, None
    year = study.operate(units, tidy=True)
    estimated = design_of(study, units, totals_of(study, units, year))
    return estimated, _emulate(study, pool, [units], [year])[0].design if confirm else estimated


def _dropped(
    study: Study, search: Search, runs: list[Emulated], shown: list[Design]
) -> Iterator[Dropped]:
    def sheds(design: Design) -> str:
        return (
            f"it leaves {design.unserved_share:.2%} of the load unserved, and "
            f"economics.max_unserved allows {study.economics.max_unserved:.2%}"
        )

    last_cost = shown[-1].net_present_cost
    for run in runs:
        if run.design in shown:
            continue
        reason = f"its net present cost rises to {run.design.net_present_cost:,.0f}"
        reason = reason if _serves(study, run) else sheds(run.design)
        if run.estimate.net_present_cost < last_cost or not _serves(study, run):
            yield Dropped(run.design.units, f"under the real controller {reason}")
    cheaper = [each for each in search.shedding() if each.net_present_cost < last_cost]
    for design in sorted(cheaper, key=lambda each: each.unserved_share)[:_NEAR_MISSES]:
        yield Dropped(design.units, f"even with perfect foresight {sheds(design)}")


def _units(design: Design) -> Units:
    return tuple(design.units.values())


def _emulate(
    study: Study, pool: Executor, choices: list[Units], years: list[Dispatch]
) -> list[Emulated]:
    jobs = [
        [pool.submit(run_stretch, study.sized(units), part) for part in stretches(study, year)]
        for units, year in zip(choices, years, strict=True)
    ]
    every = list(chain.from_iterable(jobs))
    for job in _bar(every, desc="Running the best few", unit=" stretches"):
        job.result()
    return [
        emulated(study, units, year, [job.result() for job in its_jobs])
        for units, year, its_jobs in zip(choices, years, jobs, strict=True)
    ]


def _serves(study: Study, run: Emulated) -> bool:
    return run.design.unserved_share <= study.economics.max_unserved + _UNSERVED_SLACK


def _by_emulator(study: Study, runs: list[Emulated]) -> list[Emulated]:
    """Those that serve the load, cheapest first. If none does, the one that comes nearest."""
    serving = [each for each in runs if _serves(study, each)]
    nearest = min(runs, key=lambda each: each.design.unserved_share)
    return sorted(serving, key=lambda each: each.design.net_present_cost) or [nearest]


def _may_win(study: Study, runs: list[Emulated], estimate: Design) -> bool:
    """Whether it could lead, were its energy bill understated by as small a share as any so far."""
    leader = _by_emulator(study, runs)[0]
    least_share = min(each.optimism / (abs(each.estimate.energy_cost) or np.inf) for each in runs)
    least_cost = estimate.net_present_cost + least_share * abs(estimate.energy_cost)
    return not _serves(study, leader) or least_cost < leader.design.net_present_cost


def _yearly_savings(study: Study, pool: Executor, run: Emulated) -> Savings:
    site = study.sized(run.units)
    unplanned = list(pool.map(partial(unplanned_stretch, site), run.actual))
    found = savings_of(site, *run.actual, unplanned=unplanned)
    scale = study.conditions.timeline.slots / sum(len(each.level) for each in run.actual)
    amounts = msgspec.structs.asdict(found)
    del amounts["peak_import_kw"]
    return replace(found, **{name: x and x * scale for name, x in amounts.items()})


def _on_the_terms_of(design: Design, savings: Savings) -> Savings:
    """The design's own energy cost and baseline, so that the sentences agree with the table."""
    return replace(
        savings,
        cost=design.energy_cost,
        settled_cost=design.energy_cost,
        self_consumption_cost=design.energy_cost + savings.planning_saving,
        served_baseline_cost=None if design.saving is None else design.energy_cost + design.saving,
    )


def _shedding_warnings(study: Study, runs: list[Emulated]) -> list[str]:
    if not runs or _serves(study, best := _by_emulator(study, runs)[0]):
        return []
    return [
        f"Under the real controller, each of the {len(runs)} cheapest plants leaves more load "
        "unserved than economics.max_unserved allows. The one shown comes nearest, at "
        f"{best.design.unserved_share:.2%}. Raise the least units of the store or the diesel set."
    ]


def _warnings(study: Study, best: Units) -> list[str]:
    warnings = file_warnings(study.site)
    if not study.recorded.all():
        warnings.append(
            f"The data files cover {study.recorded.mean():.0%} of the year. The rest repeats "
            "what they hold, so the seasons may be wrong."
        )
    for part, count in zip(study.economics.part, best, strict=True):
        if len(part.choices) > 1 and count == part.choices[-1]:
            warnings.append(
                f"{part.name}: the best is the most allowed ({count}). More may be better."
            )
    return warnings
