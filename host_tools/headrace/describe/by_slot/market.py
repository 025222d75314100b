"""The grid's prices and limits, slot by slot."""

from datetime import datetime, time

import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import DAY_S, Floats, Ints, Timeline
from headrace.describe.by_slot.sampling import (
    finer,
    quantity_of,
    refuse_where,
    sample,
    tariff_prices,
)
from headrace.describe.site import Site
from headrace.describe.site.grid import Grid
from headrace.describe.tariffs.periods import DAY_MINUTES, minutes_of
from headrace.read.toml_keys.feed import SeriesFeed
from headrace.read.toml_keys.series import SeriesFile

_MINUTE_S = 60


def prices(site: Site, grid: Grid, timeline: Timeline, priced_slots: int) -> tuple[Floats, Floats]:
    """What a kWh costs to buy, and what it earns when sold."""
    sell, adder = np.zeros(timeline.slots), 0.0
    if grid.tariff:
        buy, sell = tariff_prices(grid.tariff, timeline)
        adder = grid.tariff.adder_per_kwh
    else:
        buy = _known(site, grid, "buy_price", timeline, priced_slots)
    if grid.sell_ratio is not None:
        sell = grid.sell_ratio * (buy - adder)
    elif grid.sell_price is not None:
        sell = _known(site, grid, "sell_price", timeline, priced_slots)
    if grid.unpaid_when_negative is not None:
        market = _known(site, grid, "unpaid_when_negative", timeline, priced_slots, unknown=0.0)
        sell = np.where(market < 0, 0.0, sell)
    return buy, sell


def limits_kw(
    site: Site, grid: Grid, timeline: Timeline, priced_slots: int
) -> tuple[Floats, Floats]:
    """The most that may be imported and exported."""
    down = _in_outage(site, grid, timeline)

    def limit_kw(key: str, closed: NDArray[np.bool_]) -> Floats:
        if getattr(grid, key) is None:
            return np.where(closed, 0.0, np.inf)
        values = _known(site, grid, key, timeline, priced_slots)
        refuse_where(values < 0, timeline, f"{site.path}: grid.{key} is negative at {{}}.")
        return np.where(closed, 0.0, values)

    return limit_kw("import_limit_kw", down), limit_kw("export_limit_kw", down | (not grid.exports))


def cap_periods(site: Site, timeline: Timeline) -> Ints:
    """Each slot's place in `Grid.cap_periods`, by its middle."""
    if site.grid and site.grid.tariff and site.terms.export_credit_cap == "period":
        return site.grid.tariff.periods(timeline.wall_s() + timeline.step_s // 2)
    return np.zeros(timeline.slots, np.int64)


def billed_intervals(grid: Grid) -> NDArray[np.bool_]:
    """Which of a day's billing intervals count towards the peak: any that `demand_hours` touch."""
    billed = np.zeros(DAY_MINUTES, np.bool_)
    for span in grid.terms.demand_hours or ("00-24",):
        billed[minutes_of(span)] = True
    return np.asarray(billed.reshape(-1, grid.demand_interval_s // _MINUTE_S).any(axis=1))


def in_demand_hours(site: Site, timeline: Timeline) -> NDArray[np.bool_]:
    if not (site.grid and site.terms.demand_hours):
        return np.ones(timeline.slots, np.bool_)
    return billed_intervals(site.grid)[timeline.wall_s() % DAY_S // site.grid.demand_interval_s]


def _known(
    site: Site, grid: Grid, key: str, timeline: Timeline, priced_slots: int, unknown: float = np.nan
) -> Floats:
    """A series that must cover `priced_slots`. Later gaps repeat a day, or are `unknown`."""
    spec, quantity = getattr(grid, key), quantity_of(grid, key)
    if isinstance(spec, SeriesFeed):
        from headrace.describe.by_slot import from_feeds

        return from_feeds.prices(site, grid, key, timeline).per_kwh
    if not isinstance(spec, SeriesFile):
        return sample(site, spec, quantity, timeline)
    day = DAY_S // timeline.step_s
    values = sample(site, spec, quantity, timeline.part(-day, day + timeline.slots))
    for slot in day + priced_slots + np.flatnonzero(np.isnan(values[day + priced_slots :])):
        values[slot] = values[slot - 1 if np.isnan(values[slot - day]) else slot - day]
    later = values[day + priced_slots :]
    later[np.isnan(later)] = unknown
    refuse_where(
        np.isnan(values[day:]),
        timeline,
        f"{spec.file}: grid.{key} has no value for {{}}. Add that hour to the file, or plan "
        "a period that it covers.",
    )
    return values[day:]


def _in_outage(site: Site, grid: Grid, timeline: Timeline) -> NDArray[np.bool_]:
    """A slot that an outage touches at all has no grid."""
    down = np.zeros(timeline.slots, dtype=np.bool_)
    edges_unix_s = timeline.edges_unix_s
    for outage in grid.outages:
        if isinstance(outage, SeriesFeed):
            from headrace.describe.by_slot import from_feeds

            down |= from_feeds.outages(site, grid, timeline)
        elif isinstance(outage.start, datetime) and isinstance(outage.end, datetime):
            # Where the clock repeats an hour, the longer reading is the safe one.
            start_unix_s, end_unix_s = (
                moment.replace(tzinfo=moment.tzinfo or timeline.zone, fold=fold).timestamp()
                for fold, moment in enumerate((outage.start, outage.end))
            )
            down |= (edges_unix_s[1:] > start_unix_s) & (edges_unix_s[:-1] < end_unix_s)
        else:
            start_s, end_s = _day_s(outage.start), _day_s(outage.end)
            since_start_s = (finer(timeline, _MINUTE_S).wall_s() - start_s) % DAY_S
            inside = since_start_s < (end_s - start_s) % DAY_S
            down |= inside.reshape(timeline.slots, -1).any(axis=1)
    return down


def _day_s(moment: datetime | time) -> int:
    return moment.hour * 3600 + moment.minute * 60
