"""The promised cost beside the actual one, and how much of the difference the forecasts explain.

The least possible cost is estimated three times: on the forecasts, then with the true sources, and
then with the true load too. What is left over is the price of not knowing them in advance.
"""

from itertools import pairwise

import msgspec
import numpy as np
from msgspec.structs import replace

from headrace.describe.conditions import PlantState
from headrace.describe.site import Site
from headrace.plan import accounts
from headrace.plan.dispatch import Dispatch
from headrace.plan.optimiser.relaxed import estimate
from headrace.plan.promises import Promises
from headrace.plan.savings import end_levels, settled_cost, stored_kwh_price, with_block_adders
from headrace.plan.timers import with_loads
from headrace.watch.report.html import money
from headrace.watch.report.record import Record


class Promised(msgspec.Struct, frozen=True):
    """Settled costs in the site's currency, over the hours that have both a plan and readings."""

    promised_cost: float
    actual_cost: float
    from_weather: float
    from_load: float
    hours: float


def promised_in(record: Record) -> Promised | None:
    """None where no plan held, or nothing has a price."""
    site, promises = record.site, record.promises
    if not (promises and record.priced and (site.grid or site.diesel)):
        return None
    month_starts = np.array(record.dispatch.conditions.timeline.month_edges())
    pieces = [
        _of_piece(
            site, record.stretch(first, end), Promises(*(c[first:end] for c in promises.columns))
        )
        for start, stop in accounts.runs(record.seen & np.isfinite(promises.cost_per_hour))
        for first, end in pairwise(
            [start, *month_starts[(start < month_starts) & (month_starts < stop)].tolist(), stop]
        )
    ]
    if not pieces:
        return None
    return Promised(
        *(
            round(sum(each), 4) + 0.0
            for each in zip(*map(msgspec.structs.astuple, pieces), strict=True)
        )
    )


def promised_sentences(promised: Promised, record: Record) -> list[str]:
    site, timeline = record.site, record.dispatch.conditions.timeline

    def shown(amount: float) -> str:
        return money(amount, site.currency)

    def change(amount: float) -> str:
        return f"{'added' if amount > -0.005 else 'saved'} {shown(abs(amount))}"

    when = "The plans"
    if promised.hours < record.seen.sum() * timeline.step_h - timeline.step_h / 2:
        when = f"For the {promised.hours:,g} hours that had a plan, the plans"
    rest = (
        promised.actual_cost - promised.promised_cost - promised.from_weather - promised.from_load
    )
    weather = f"the weather {change(promised.from_weather)} and " if site.sources else ""
    return [
        f"{when} promised {shown(promised.promised_cost)}, and the plant cost "
        f"{shown(promised.actual_cost)}.",
        f"By differing from the forecast, {weather}the load {change(promised.from_load)}.",
        f"All else, such as not knowing that in advance, {change(rest)}.",
    ]


def _of_piece(site: Site, done: Dispatch, promises: Promises) -> Promised:
    """Of an unbroken stretch within one month."""
    true, step_h = with_loads(done.conditions, done.flexible), done.conditions.timeline.step_h
    promised_cost = float(promises.cost_per_hour.sum()) * step_h
    first, last = end_levels(site.storage, done)
    if store := site.storage:
        price = stored_kwh_price(store, site.diesel, with_block_adders(site, done))
        promised_cost -= float(promises.stored_kw.sum()) * step_h * price
        if not site.grid:  # as for the settled cost itself
            promised_cost = max(promised_cost, 0.0)
    fixed_loads, start = (
        replace(site, flexible=()),
        PlantState(first, peak_kw=done.start_peak_kw, totals=done.start_totals),
    )
    forecast, with_true_sources, with_both = (
        settled_cost(site, estimate(fixed_loads, given, tidy=True, start=start, final_level=last))
        for given in (
            replace(true, load_kw=promises.load_kw, available_kw=promises.available_kw),
            replace(true, load_kw=promises.load_kw),
            true,
        )
    )
    return Promised(
        promised_cost=promised_cost,
        actual_cost=settled_cost(site, done),
        from_weather=with_true_sources - forecast,
        from_load=with_both - with_true_sources,
        hours=len(done.level) * step_h,
    )
