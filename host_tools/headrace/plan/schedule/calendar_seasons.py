"""What the months ahead will bring: the market of every day, and each season's ordinary days."""

from datetime import date, datetime, timedelta

import numpy as np
from msgspec.structs import astuple, replace

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Floats, Ints, Timeline
from headrace.describe import by_slot
from headrace.describe.conditions import Conditions
from headrace.describe.site import Site
from headrace.forecast import Forecast, predict
from headrace.forecast.records import logged
from headrace.plan.schedule.month_outlook import Margins, typical_margins
from headrace.read.toml_keys.series import SeriesFile

MARKET = ("buy_price", "sell_price", "import_limit_kw", "export_limit_kw")

_RECENT_DAYS = 28
_PART_SLOTS = 2500
_WEEK_DAYS = 7
_FRIDAY = 4
_KINDS = 3  # a Friday stands for every working day; then Saturday and Sunday
_TRUSTED_DAYS = 2  # the site file counts as so many days of measurements


def local_days(timeline: Timeline) -> tuple[list[date], Ints]:
    """The dates, and for each the slot that the clock shows at each time of day.

    Every date has as many slots: an hour that the clocks skip takes the slot after it.
    """
    per_day = DAY_S // timeline.step_s
    shown = np.maximum.accumulate(timeline.wall_s() // timeline.step_s)
    first, last = int(shown[0]) // per_day, int(shown[-1]) // per_day
    slots = np.searchsorted(shown, np.arange(first * per_day, (last + 1) * per_day))
    dates = [date(1970, 1, 1) + timedelta(day) for day in range(first, last + 1)]
    return dates, np.minimum(slots, timeline.slots - 1).reshape(-1, per_day)


def market(site: Site, timeline: Timeline) -> Conditions:
    """Prices and limits. Past the end of a file, they are the usual day of its last four weeks."""
    from_files = [key for key in MARKET if isinstance(getattr(site.grid, key, None), SeriesFile)]
    span_unix_s = by_slot.recorded_span(site, site.grid) if site.grid and from_files else None
    if not (site.grid and span_unix_s):
        return _market_in_parts(site, timeline)
    first_s, end_s = span_unix_s
    end = min((end_s - timeline.start_unix_s) // timeline.step_s, timeline.slots)
    per_day = DAY_S // timeline.step_s
    first = max(
        -((timeline.start_unix_s - first_s) // timeline.step_s), end - _RECENT_DAYS * per_day
    )
    last_weeks = timeline.part(first, max(end - first, per_day))
    recent = _market(replace(site, grid=replace(site.grid, outages=())), last_weeks)
    times = last_weeks.wall_s() % DAY_S // timeline.step_s
    usual_days = {key: _usual_day(getattr(recent, key), times, per_day) for key in from_files}
    usual = _market_in_parts(replace(site, grid=replace(site.grid, **usual_days)), timeline)
    if end > 0:
        known = _market(site, timeline.part(0, end))
        for key in MARKET:
            getattr(usual, key)[:end] = getattr(known, key)
    return usual


def ordinary_days(
    site: Site, dates: list[date], week: Timeline, of_week: Forecast, now_unix_s: int | None
) -> tuple[Forecast, Ints]:
    """A working day, a Saturday and a Sunday of each month, end to end; and which each date is.

    `of_week` is the forecast of `week`. It stands in where nothing is known of the seasons.
    """
    months = list(dict.fromkeys(each.replace(day=1) for each in dates))
    week_dates, week_slots = local_days(week)
    weekdays = [each.weekday() for each in week_dates]
    this_week = of_week.take(  # from its second day on, as the first may not be whole
        np.concatenate([week_slots[weekdays.index(_FRIDAY + kind, 1)] for kind in range(_KINDS)])
    )
    as_of_unix_s = week.start_unix_s if now_unix_s is None else now_unix_s
    try:
        distinct = months if _has_seasons(site) else months[:1]
        seasons = [_month(site, each, week, as_of_unix_s) for each in distinct]
        seasons *= len(months) // len(distinct)
        if now_unix_s is None:
            seasons = _as_measured(site, seasons, week, this_week)
    except InputError:
        seasons = [this_week] * len(months)
    numbers = [
        _KINDS * months.index(each.replace(day=1)) + max(each.weekday() - _FRIDAY, 0)
        for each in dates
    ]
    return Forecast.joined(seasons), np.array(numbers)


def margins(
    site: Site, market: Conditions, dates: list[date], slots: Ints, ordinary: Forecast, kinds: Ints
) -> Margins:
    """For each slot of `market`, from a week of its month's ordinary days.

    `slots` and `kinds` have a row for each date, as `local_days` and `ordinary_days` give them.
    """
    found = np.zeros((len(Margins.__struct_fields__), market.timeline.slots))
    months = market.timeline.months()
    first = market.timeline.local_time(0)
    date_months = [12 * (day.year - first.year) + day.month - first.month for day in dates]
    for month in dict.fromkeys(date_months):
        # A month that is cut short borrows days from its neighbour.
        days = min(date_months.index(month), len(dates) - _WEEK_DAYS) + np.arange(_WEEK_DAYS)
        at, per_day = slots[days].ravel(), slots.shape[1]
        usual = ordinary.take((kinds[days, None] * per_day + np.arange(per_day)).ravel())
        prices = (each[at] for each in astuple(market)[3:])
        week = Conditions(
            market.timeline.part(0, len(at)), usual.load_kw, usual.available_kw, *prices
        )
        found[:, months == month] = astuple(
            typical_margins(site, week, market.cap_period[months == month])
        )
    return Margins(*found)


def _has_seasons(site: Site) -> bool:
    """False only where every power is typed in as a number or a daily list."""
    typed = (getattr(each, "power_kw", None) for each in (site.load, *site.sources))
    return not all(isinstance(each, float | tuple) for each in typed)


def _market(site: Site, timeline: Timeline) -> Conditions:
    nothing_kw = np.zeros(timeline.slots)
    return by_slot.conditions(site, timeline, nothing_kw, nothing_kw, 0)


def _market_in_parts(site: Site, timeline: Timeline) -> Conditions:
    """A tariff is worked out by the minute, and a year of minutes at once would take 40 MB."""
    parts = (
        _market(site, timeline.part(first, min(_PART_SLOTS, timeline.slots - first)))
        for first in range(0, timeline.slots, _PART_SLOTS)
    )
    _, *series = zip(*map(astuple, parts), strict=True)
    return Conditions(timeline, *map(np.concatenate, series))


def _usual_day(values: Floats, times: Ints, per_day: int) -> tuple[float, ...]:
    at_each_time = (values[times == time] for time in range(per_day))
    return tuple(float(np.median(each if len(each) else values)) for each in at_each_time)


def _month(site: Site, month: date, week: Timeline, as_of_unix_s: int) -> Forecast:
    """A Friday to Sunday from the middle of the month, or from what is left of it."""
    earliest = max(
        month.replace(day=12), datetime.fromtimestamp(week.start_unix_s, week.zone).date()
    )
    friday = earliest + timedelta((_FRIDAY - earliest.weekday()) % 7)
    days = Timeline.of_days(friday, _KINDS, week.step_s, week.zone)
    return predict(site, days, as_of_unix_s).take(local_days(days)[1][:_KINDS].ravel())


def _as_measured(
    site: Site, seasons: list[Forecast], week: Timeline, this_week: Forecast
) -> list[Forecast]:
    """The seasons of the site file, at the level that the board has lately measured.

    The load also takes its measured shape. The sources keep theirs, which moves with the sun.
    """
    past = week.part(-_RECENT_DAYS * DAY_S // week.step_s, _RECENT_DAYS * DAY_S // week.step_s)
    load_log = logged(site, "load_kw", week, is_load=True)
    source_log = logged(site, "available_kw", week, is_load=False) if site.sources else []
    if not (load_log or source_log):
        return seasons
    described = predict(site, past, week.start_unix_s)
    if load_log:
        then_kw = described.load_kw.mean()
        factors = [each.load_kw.mean() / then_kw if then_kw else 1 for each in seasons]
        seasons = [
            replace(each, load=this_week.load.scaled(factor))
            for each, factor in zip(seasons, factors, strict=True)
        ]
    if source_log:
        measured_kw = source_log[0].read_kw(past)
        seen = np.isfinite(measured_kw)
        trusted_kw = described.available_kw.sum() * _TRUSTED_DAYS / _RECENT_DAYS
        if trusted_kw:
            said_kw = described.available_kw[seen].sum()
            factor = (measured_kw[seen].sum() + trusted_kw) / (said_kw + trusted_kw)
            seasons = [replace(each, available=each.available.scaled(factor)) for each in seasons]
        elif measured_kw[seen].any():  # the site file gives nothing to scale
            seasons = [replace(each, available=this_week.available) for each in seasons]
    return seasons
