"""How close each controller comes to perfect foresight on measured data, and how fast it runs.

usage: python bench/control.py [FOLDER [WORDS]]

FOLDER holds cases/ and data/ (default: ../shared). The data is not ours to ship.
With WORDS, only the groups of trials whose title holds them are run.
"""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date, datetime, timedelta
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from msgspec.structs import replace

from headrace.common.timeline import DAY_S, Timeline, midnight_unix_s
from headrace.describe.site import Site, load_site
from headrace.plan import accounts
from headrace.read.data_files import read_series
from headrace.read.toml_keys.series import SeriesFile
from headrace.study.simulation import CONTROLLERS, Disturbances, Period, simulate
from headrace.study.simulation.compare import settled_cost, shares_of_perfect

SHARED = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared"
WORDS = " ".join(sys.argv[2:])
FARM_KW = 60 / 24
FEW = ("curves", "greedy", "perfect")
SOLAR_MONTH = date(2011, 11, 29)
MINUTES_FROM = date(2008, 4, 28)


class Trial(NamedTuple):
    label: str
    site: Site
    first: date
    days: int
    controllers: tuple[str, ...] = tuple(CONTROLLERS)
    disturbances: Disturbances | None = None

    def timeline(self) -> Timeline:
        return Timeline.of_days(self.first, self.days, self.site.step_s, self.site.zone)


class Result(NamedTuple):
    """What a trial printed, and the figures of `curves`."""

    text: str
    share: float | None
    cost_a_day: float


def case(name: str) -> Site:
    return load_site(SHARED / "cases" / f"{name}.toml")


def with_load(farm: Site, path: Path, first: date, days: int) -> Site:
    """The farm on another measured load, scaled to the same energy."""
    span = Timeline.of_days(first, days, DAY_S, farm.zone)
    mean_kw = read_series(path, unit="kW", default_zone=farm.zone).means(span.edges_unix_s).mean()
    series = SeriesFile(file=path, unit="kW", scale=float(FARM_KW / mean_kw))
    return replace(farm, load=replace(farm.load, power_kw=series))


def without_export(farm: Site) -> Site:
    return replace(farm, grid=replace(farm.grid, sell_ratio=None))


def river_farm() -> list[Trial]:
    farm = case("river-farm-measured")
    village = with_load(farm, SHARED / "data" / "village_minigrid.csv", date(2016, 1, 1), 305)
    return [
        Trial(f"{load} load, {export}", each, date(year, month, 1), 28)
        for load, site, year in (("home", farm, 2012), ("village", village, 2016))
        for month in (3, 6)
        for export, each in (("export", site), ("no export", without_export(site)))
    ]


def river_farm_by_the_minute(folder: Path) -> list[Trial]:
    """The file ends in May, so a copy that is nine weeks later stands for the high season."""
    header, *rows = (SHARED / "data" / "household_minutes.csv").read_text().splitlines()
    found = []
    for season, later in (("low", timedelta()), ("high", timedelta(weeks=9))):
        cells = (row.split(",") for row in rows)
        moved = (f"{datetime.fromisoformat(at) + later},{kw}" for at, kw in cells)
        path = folder / f"{season}.csv"
        path.write_text("\n".join([header, *moved]))
        site = with_load(case("river-farm-measured"), path, date(2008, 3, 31) + later, 56)
        for export, each in (("export", site), ("no export", without_export(site))):
            found.append(Trial(f"{season} season, {export}", each, MINUTES_FROM + later, 28, FEW))
    return found


def river_farm_alone() -> list[Trial]:
    farm, june = case("river-farm-measured"), date(2012, 6, 1)
    gone = Period(midnight_unix_s(june, farm.zone) + DAY_S)
    alone = Disturbances(load_growth=1.3, host_away=(gone,))
    return [
        Trial("export", farm, june, 28, FEW, alone),
        Trial("no export", without_export(farm), june, 28, FEW, alone),
    ]


def solar_home() -> list[Trial]:
    home = case("solar-home")
    dull = Disturbances(load=(Period(factor=1.3),), sources=((None, Period(factor=0.1)),))
    return [
        Trial("as published", home, SOLAR_MONTH, 30),
        Trial("PV a tenth, load +30 %", home, SOLAR_MONTH, 7, FEW, dull),
    ]


def solar_home_in_ten_months() -> list[Trial]:
    home, first = case("solar-home"), date(2011, 8, 31)
    return [Trial(f"run {n + 1}", home, first + timedelta(30 * n), 30, FEW) for n in range(10)]


def dutch_home() -> list[Trial]:
    """Hourly data, a common home battery, and a price that is high from 17:00 to 22:00."""
    home, path = case("solar-home"), SHARED / "data" / "enphase.csv"
    used, made = (
        SeriesFile(file=path, column=f"Energy {each} (Wh)") for each in ("Consumed", "Produced")
    )
    battery = {"capacity_kwh": 6.4, "charge_kw": 5.0, "discharge_kw": 5.0}
    prices = (0.21,) * 17 + (0.5,) * 5 + (0.21,) * 2
    site = replace(
        home,
        timezone="Europe/Amsterdam",
        step_minutes=60,
        load=replace(home.load, power_kw=used),
        sources=(replace(home.sources[0], power_kw=made),),
        storage=replace(home.storage, **battery, charge_efficiency=0.95, discharge_efficiency=0.95),
        grid=replace(home.grid, buy_price=prices, sell_price=0.05, import_limit_kw=None),
    )
    return [Trial("evening peak", site, date(2023, m, 1), 30, FEW) for m in range(1, 13, 2)]


def village() -> list[Trial]:
    site = case("village-off-grid")
    one_start = replace(site, diesel=replace(site.diesel, max_starts_per_day=1))
    return [
        Trial("any starts", site, date(2016, 3, 1), 14, FEW),
        Trial("any starts", site, date(2016, 6, 1), 14, FEW),
        Trial("one start a day", one_start, date(2016, 6, 1), 14, ("curves", "greedy")),
    ]


def island() -> list[Trial]:
    site, two = case("island-by-the-minute"), ("curves", "greedy")
    four_starts = replace(site, diesel=replace(site.diesel, max_starts_per_day=4))
    return [
        Trial("any starts", site, MINUTES_FROM, 14, two),
        Trial("any starts", site, MINUTES_FROM + timedelta(14), 14, two),
        Trial("four starts a day", four_starts, MINUTES_FROM, 14, two),
    ]


def result(trial: Trial) -> Result:
    site, timeline = trial.site, trial.timeline()
    runs = {
        name: simulate(site, timeline, name, disturbances=trial.disturbances)
        for name in trial.controllers
    }
    shares = shares_of_perfect(site, runs) if "perfect" in runs else dict.fromkeys(runs)
    costs = {name: accounts.cost(site, run.dispatch) / trial.days for name, run in runs.items()}
    lines = [f"  {trial.label}: {trial.days} days from {trial.first}"]
    for name, run in runs.items():
        dispatch = run.dispatch
        share = "" if shares[name] is None else f" share {shares[name]:7.2%}"
        lines.append(
            f"    {name:10}{share}  cost a day {costs[name]:8.4f}"
            f"  settled {settled_cost(site, run) / trial.days:8.4f}"
            f"  fuel {dispatch.fuel_litres.sum():6.1f} L"
            f"  unserved {dispatch.unserved_kw.sum() * timeline.step_h:.3f} kWh"
            f"  end level {dispatch.level[-1]:.2f}  starts {sum(run.starts.values())}"
        )
    return Result("\n".join(lines), shares["curves"], costs["curves"])


def speed() -> None:
    for first, days in ((date(2012, 6, 1), 28), (date(2011, 7, 2), 365)):
        trial = Trial("", case("river-farm-measured"), first, days)
        began_s = time.process_time()
        simulate(trial.site, trial.timeline())
        spent_s = time.process_time() - began_s
        print(f"{days} days in {spent_s:.1f} s: {days * DAY_S / spent_s:,.0f} times real time")


def main() -> None:
    if not (SHARED / "data").is_dir():
        print(f"Skipped the controllers: {SHARED / 'data'} is absent.")
        return
    if not WORDS:
        speed()
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        # Each group's title, its trials, and whether their mean says anything.
        for title, trials, alike in (
            ("River farm, eight cases", river_farm(), True),
            ("River farm by the minute", river_farm_by_the_minute(Path(folder)), True),
            ("River farm with no laptop, as the load grows 30 %", river_farm_alone(), False),
            ("Solar home benchmark", solar_home(), False),
            ("Solar home in ten months", solar_home_in_ten_months(), True),
            ("Dutch home", dutch_home(), True),
            ("Village off the grid", village(), False),
            ("Island by the minute", island(), False),
        ):
            if WORDS not in title:
                continue
            results = list(pool.map(result, trials))
            print(title, *(each.text for each in results), sep="\n", flush=True)
            shares = [each.share for each in results if each.share is not None]
            if alike:
                cost = fmean(each.cost_a_day for each in results)
                print(f"  curves on average: share {fmean(shares):.2%}  cost a day {cost:.4f}")
                print(f"  curves at worst:   share {min(shares):.2%}")


if __name__ == "__main__":
    main()
