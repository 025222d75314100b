"""What a schedule says of the 400 days after its plan, as the firmware reads it."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest

from headrace.common.timeline import Timeline
from headrace.history.table import COLUMNS
from headrace.plan.schedule import compile_curves, rule_curves, without_calendar
from headrace_fw.limits import Limits
from headrace_fw.schedule import MAX_BYTES, Schedule
from headrace_fw.signals import ORIGIN_UNIX_S
from headrace_fw.slot import Slot
from support.plans import DIESEL, MONDAY, conditions_of, farm, write_hourly
from support.sites import steady_source

pytestmark = pytest.mark.slow

TARIFF = """
[[season]]
months = [11, 12, 1, 2]
buy = { peak = 3.0, off_peak = 0.6 }
weekday = { peak = ["06:30-09", "17-19"], off_peak = ["09-17", "19-06:30"] }
sunday = { off_peak = ["00-24"] }
[[season]]
months = [3, 4, 5, 6, 7, 8, 9, 10]
buy = { peak = 1.2, off_peak = 0.4 }
weekday = { peak = ["07-10", "23-24"], off_peak = ["10-23", "00-07"] }
sunday = { off_peak = ["00-24"] }
[[holidays]]
billed_as = "sunday"
dates = [2026-12-24, 2026-12-25, 2027-05-06]
"""
RIVER = {"monthly": [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.8, 0.5, 0.2, 0.5, 0.8, 1.0]}


def days(site, first=MONDAY, count=1):
    return Timeline.of_days(first, count, 1800, site.zone)


def compiled(site, first=MONDAY, **options):
    return compile_curves(site, Timeline.of_days(first, 1, site.step_s, site.zone), **options)


def read(schedule, name, timeline):
    decoded, slot, values = Schedule(schedule), Slot(Limits({})), []
    for clock_s in (timeline.edges_unix_s[:-1] - ORIGIN_UNIX_S).tolist():
        decoded.table_at(clock_s).fill(slot, clock_s)
        values.append(getattr(slot, name))
    return np.array(values)


def on_tariff(folder, **changes):
    (folder / "tariff.toml").write_text(TARIFF)
    grid = {"buy_price": None, "tariff": "tariff.toml"}
    return farm(folder, step_minutes=30, grid=grid, **changes)


# Clocks that change at night, at midnight and by half an hour, and a zone at a quarter to.
@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "Asia/Kathmandu"]
)
def test_every_half_hour_of_400_days_has_the_tariffs_price(tmp_path, zone):
    site = on_tariff(tmp_path, timezone=zone)
    true = conditions_of(site, MONDAY + timedelta(1), 405)
    buy = read(compiled(site), "buy", true.timeline) * 1.2 / 10_000
    assert buy == pytest.approx(true.buy_price, abs=0.01)


def test_past_its_end_the_last_52_weeks_repeat(tmp_path):
    site = on_tariff(tmp_path)
    true = conditions_of(site, date(2029, 1, 8), 7)
    buy = read(compiled(site), "buy", true.timeline) * 1.2 / 10_000
    assert buy == pytest.approx(true.buy_price, abs=0.01)


@pytest.mark.parametrize("day", ["2026-12-07", "2026-12-23", "2026-12-24", "2027-03-28"])
def test_a_far_day_has_nearly_the_curves_that_planning_it_would_give(tmp_path, day):
    site, day = on_tariff(tmp_path, timezone="Europe/Berlin"), date.fromisoformat(day)
    far = rule_curves(compiled(site), days(site, day))
    near = rule_curves(compiled(site, day, with_calendar=False), days(site, day))
    for name in ("grid_charge", "load_discharge"):
        assert np.abs(far[name] - near[name]).mean() < 0.03


def test_a_falling_river_raises_the_diesels_zones(tmp_path):
    diesel = DIESEL | {"may_charge": True}
    site = farm(
        tmp_path, grid=None, diesel=diesel, source=steady_source(RIVER), load={"power_kw": 0.7}
    )
    schedule = compiled(site)
    june, september = (days(site, date(2026, month, 16)) for month in (6, 9))
    assert read(schedule, "source_w", june) == pytest.approx(1000, abs=30)
    assert read(schedule, "source_w", september) == pytest.approx(200, abs=30)
    assert read(schedule, "zone_5_bp", september).min() > read(schedule, "zone_5_bp", june).max()


def test_the_seasons_are_set_to_the_level_that_the_board_has_measured(tmp_path):
    site = farm(tmp_path, source=steady_source(RIVER))
    measured = dict.fromkeys(COLUMNS, 0) | {"load_kw": 3, "available_kw": 0.5, "covered_s": 900}
    start = datetime(2026, 5, 4, tzinfo=site.zone)
    times = ((start + timedelta(minutes=15 * n)).isoformat() for n in range(28 * 96))
    cells = ",".join(map(str, measured.values()))
    lines = [",".join(["time", *measured]), *(f"{time},{cells}" for time in times)]
    site.history_path.write_text("\n".join(lines) + "\n")
    schedule, august = compiled(site), days(site, date(2026, 8, 12))
    assert read(schedule, "load_w", august) == pytest.approx(3000, rel=0.05)
    assert read(schedule, "source_w", august) == pytest.approx(250, rel=0.1)


def test_announced_outages_come_once_and_daily_ones_every_day(tmp_path):
    dated = [
        {"start": f"{day} 01:00", "end": f"{day} 07:00"} for day in ("2026-06-04", "2026-08-01")
    ]
    site = farm(
        tmp_path, grid={"outages": [*dated, {"start": "20:00", "end": "22:00"}]}, step_minutes=30
    )
    true = conditions_of(site, MONDAY, 100)
    down = read(compiled(site), "import_limit_w", true.timeline) == 0
    assert down.tolist() == (true.import_limit_kw == 0).tolist()


def test_a_file_of_prices_is_used_as_far_as_it_goes_and_then_its_usual_day(tmp_path):
    usual = [0.5] * 18 + [2.0] * 6
    write_hourly(tmp_path / "prices.csv", usual * 20 + [1.0] * 24 + usual * 9 + [-1.0] * 24)
    site = farm(tmp_path, grid={"buy_price": {"file": "prices.csv"}})
    schedule = compiled(site)
    for day, prices in ((date(2026, 6, 21), [1.0] * 24), (date(2026, 10, 1), usual)):
        assert read(schedule, "buy", days(site, day))[::2] / 5000 == pytest.approx(prices, abs=0.02)


def test_a_year_in_which_every_day_differs_still_fits(tmp_path):
    random = np.random.default_rng(1)
    write_hourly(tmp_path / "prices.csv", random.uniform(0.1, 2, 24 * 420).round(2))
    write_hourly(tmp_path / "limit.csv", random.uniform(3, 9, 24 * 420).round(1))
    grid = {
        "buy_price": {"file": "prices.csv"},
        "import_limit_kw": {"file": "limit.csv", "unit": "kW"},
    }
    site = farm(tmp_path, grid=grid, diesel=DIESEL, source=steady_source(RIVER))
    assert len(compiled(site)) <= MAX_BYTES - 16_000


def test_without_its_calendar_it_is_the_schedule_of_version_1(tmp_path):
    site = on_tariff(tmp_path)
    stripped = without_calendar(compiled(site))
    assert stripped == compiled(site, with_calendar=False)
    assert Schedule(stripped).version == 1


def test_a_site_with_no_store_has_a_calendar_of_prices(tmp_path):
    site = on_tariff(tmp_path, storage=None)
    assert read(compiled(site), "buy", days(site, date(2026, 12, 7))).max() == pytest.approx(
        25_000, abs=80
    )


def test_no_byte_of_a_schedule_depends_on_data_after_the_present(tmp_path):
    """The load has a row a minute and the source is sunshine, so every forecast takes part."""
    random, minutes, present = np.random.default_rng(2), np.arange(30 * 1440), 20 * 1440
    load_kw = random.gamma(2, 0.8, len(minutes))
    sun_kw = np.maximum(-np.cos(minutes / 1440 * 2 * np.pi), 0) * random.uniform(1, 5, 30).repeat(
        1440
    )
    stamps = np.datetime64("2026-06-01T00:00") + minutes

    def schedule(changed_from):
        folder = tmp_path / str(changed_from)
        folder.mkdir()
        factors = np.where(minutes < changed_from, 1, 2)
        rows = zip(stamps, load_kw * factors, sun_kw / factors, strict=True)
        (folder / "m.csv").write_text(
            "time,a,b\n" + "".join(f"{t},{a:.3f},{b:.3f}\n" for t, a, b in rows)
        )
        load, sun = ({"file": "m.csv", "column": name, "unit": "kW"} for name in "ab")
        site = farm(
            folder, load={"power_kw": load}, source=steady_source(sun), grid=None, diesel=DIESEL
        )
        today = days(site, MONDAY + timedelta(20))
        return compiled(site, MONDAY + timedelta(20), now_unix_s=today.start_unix_s)

    assert schedule(len(minutes)) == schedule(present) != schedule(present - 600)
