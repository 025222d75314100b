"""What a weather feed saves a solar home, and how well unpublished prices are forecast.

usage: python bench/feeds.py [FOLDER]

FOLDER holds cases/ and data/ (default: ../shared). No service is asked: the weather forecasts are
made here, from the measured output plus seeded errors, and kept as a service's replies would be.
"""

import os
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from msgspec.structs import replace
from numpy.lib.stride_tricks import sliding_window_view

from headrace.common.timeline import DAY_S, Floats, Timeline
from headrace.describe import by_slot
from headrace.describe.site import Site, load_site
from headrace.describe.site.feeds import feeds_of
from headrace.describe.sources.pv import Pv
from headrace.plan.savings import settled_cost
from headrace.read.data_files import read_series
from headrace.read.feeds import ReplyCache
from headrace.read.feeds.reply import Reply
from headrace.read.feeds.unpublished import RECENT_DAYS, from_recent_days
from headrace.read.toml_keys.feed import SeriesFeed
from headrace.study.simulation import simulate

SHARED = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared"
RATED_KW = 4.0
YEAR_FIRST, YEAR_DAYS = date(2011, 7, 1), 366
PERIODS = {"benchmark's month": (date(2011, 11, 29), 30), "ten months": (date(2011, 8, 31), 300)}
# The standard deviation of the first day's error, as a share of a clear sky's output: one draw for
# the day, and one for each hour. Each further day of lead adds a fifth of that.
ERRORS = {"good forecast": 0.15, "poor forecast": 0.25}
BIAS, LEAD_DAYS = 1.15, 7


def with_forecasts(home: Site, error: float) -> tuple[Site, str]:
    """The home with a weather feed whose replies are kept, and the size of their errors."""
    year = Timeline.of_days(YEAR_FIRST, YEAR_DAYS, 3600, home.zone)
    true_kw = np.nan_to_num(by_slot.available_kw(home, year)).reshape(-1, 24)
    clear_kw = sliding_window_view(np.pad(true_kw, ((15, 15), (0, 0))), 31, axis=0).max(axis=2)
    source = Pv(
        rated_kw=RATED_KW,
        irradiance_w_m2=SeriesFeed(feed="open-meteo"),
        measured_kw=home.sources[0].power_kw,
    )
    site = replace(home, sources=(source,), latitude_deg=-33.9, longitude_deg=151 + error)
    cache, random, first_days_kw = ReplyCache(feeds_of(site)[0]), np.random.default_rng(1), []
    for day in range(YEAR_DAYS):
        ahead = slice(day, day + LEAD_DAYS)
        days = len(true_kw[ahead])
        draws = random.normal(size=(days, 1)) + random.normal(size=(days, 24))
        shares = error * (1 + np.arange(days)[:, None] / 5) * draws
        said_kw = np.clip(true_kw[ahead] + shares * clear_kw[ahead], 0, clear_kw[ahead])
        first_days_kw.append(said_kw[0])
        start_s = year.start_unix_s + day * DAY_S
        w_m2 = (said_kw.ravel() * BIAS / RATED_KW * 1000).tolist()
        reply = Reply(start_unix_s=start_s, step_s=3600, values=w_m2, unit="W/m2")
        cache.add(replace(reply, fetched_unix_s=start_s - 1800))
    light = clear_kw > 0.1

    def sizes(said_kw: Floats) -> str:
        off_kw = said_kw - true_kw
        hourly = np.sqrt((off_kw[light] ** 2).mean()) / true_kw[light].mean()
        daily = np.sqrt((off_kw.mean(axis=1) ** 2).mean()) / true_kw.mean()
        return f"{hourly:.0%} by the hour, {daily:.0%} by the day"

    yesterday = sizes(np.roll(true_kw, 1, axis=0))
    return site, f"RMS error {sizes(np.array(first_days_kw))} (as yesterday: {yesterday})"


def weather() -> None:
    home = load_site(SHARED / "cases" / "solar-home.toml")
    trials = [("self-consumption", home, "greedy", ""), ("no feed", home, "curves", "")]
    for label, error in ERRORS.items():
        site, size = with_forecasts(home, error)
        trials.append((label, site, "curves", size))
    trials.append(("perfect foresight", home, "perfect", ""))
    print(f"{'solar home, a day':20}{''.join(f'{name:>20}' for name in PERIODS)}")
    for label, site, controller, size in trials:
        costs = []
        for first, days in PERIODS.values():
            timeline = Timeline.of_days(first, days, site.step_s, site.zone)
            costs.append(settled_cost(site, simulate(site, timeline, controller).dispatch) / days)
        print(f"{label:20}{''.join(f'{each:20.4f}' for each in costs)}  {size}", flush=True)


def prices() -> None:
    zone = ZoneInfo("Europe/Paris")
    path, column = SHARED / "data" / "entsoe_prices.csv", "Day-ahead Price [EUR/MWh]"
    series, errors = read_series(path, column=column, default_zone=zone), []
    for number in range(RECENT_DAYS + 1, 366):
        day = Timeline.of_days(date(2020, 1, 1) + timedelta(number), 1, 3600, zone)
        recent = day.part(-24 * RECENT_DAYS, 24 * RECENT_DAYS)
        known, true = series.means(recent.edges_unix_s), series.means(day.edges_unix_s)
        guesses = [from_recent_days(recent, known, day), np.resize(known[-24:], day.slots)]
        errors.append(np.nanmean(np.abs(np.array(guesses) - true), axis=1) * 1000)
    ours, repeated = np.mean(errors, axis=0)
    print(
        f"Next day's prices, France 2020: {ours:.2f} EUR/MWh off; as the day before {repeated:.2f}"
    )


def main() -> None:
    if not (SHARED / "data").is_dir():
        print(f"skipped: there is no {SHARED / 'data'}")
        return
    prices()
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"HEADRACE_CACHE": folder, "HEADRACE_OFFLINE": "1"}
        weather()


if __name__ == "__main__":
    main()
