"""A need belongs to its window: in the plan and on the board, by day and for once."""

from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest

from headrace.cli import main
from headrace.common.errors import InputError
from headrace.common.timeline import Timeline
from headrace.describe.conditions import PlantState
from headrace.describe.site import load_site
from headrace.history import load_history
from headrace.plan.accounts import flexible_short_kwh
from headrace.plan.day import make_plan
from headrace.send.deliver import plan_and_send
from headrace.send.link.status import read_status, set_clock
from headrace.send.overrides import Request, clear_overrides, set_override
from headrace.study.simulation import simulate
from headrace.watch.log_records import decode, rows_of
from headrace.watch.pull import pull
from headrace.watch.report import write_history_report
from headrace.watch.status import describe
from support.boards import Twin, running_board
from support.farm import PUMP, Farm
from support.paths import FORMATS
from support.plans import farm, refusal, write_farm
from support.reports import text_of

pytestmark = pytest.mark.slow

CASES = Path(__file__).parents[1] / "host" / "cases"
CAR = {"name": "car", "power_kw": 7, "min_kw": 1.4, "daily_kwh": 14, "window": ["19:00", "07:00"]}
PRICES = [0.3, 0.2, 0.3, 0.12] + [0.3] * 18 + [0.1, 0.3]
HOME = {"timezone": "Europe/Berlin", "source": None, "storage": None, "control": {"tick_s": 10}}


def home(folder, *others, **car):
    return farm(folder, **HOME, flexible=[CAR | car, *others], grid={"buy_price": PRICES})


def planned_and_run(site, first, days):
    timeline = Timeline.of_days(first, days, site.step_s, site.zone)
    return make_plan(site, timeline).dispatch, simulate(site, timeline).dispatch


def by_morning(dispatch, values=1):
    """The car's energy up to each noon, times these values."""
    timeline = dispatch.conditions.timeline
    nights = (timeline.wall_s() + 43200) // 86400
    return np.bincount(nights - nights[0], dispatch.flexible[0] * values * timeline.step_h)


def test_a_car_gets_its_energy_on_every_night_however_the_cheap_hours_fall():
    for each in planned_and_run(load_site(CASES / "car-overnight.toml"), date(2026, 6, 1), 4):
        assert by_morning(each) == pytest.approx([14] * 5, abs=0.05)
        assert by_morning(each, each.conditions.buy_price)[1:4] == pytest.approx(
            [1.68, 1.4, 1.68], rel=0.05
        )


@pytest.mark.parametrize("first", [date(2026, 3, 28), date(2026, 10, 24)])
@pytest.mark.parametrize("closes", ["07:00", "02:30", "03:00"])
def test_a_change_of_the_clocks_changes_no_nights_energy(tmp_path, first, closes):
    site = farm(
        tmp_path,
        **HOME,
        step_minutes=30,
        flexible=[CAR | {"window": ["19:00", closes]}],
        grid={"buy_price": PRICES},
    )
    plan, run = planned_and_run(site, first, 3)
    for each in (plan, run):
        assert by_morning(each)[:3] == pytest.approx([14] * 3, abs=0.05)
        assert flexible_short_kwh(site, each, PlantState(0)) == 0
    least = 7 * (0.1 + (0.12 if closes == "07:00" else 0.2))
    for each in (plan, run):
        assert by_morning(each, each.conditions.buy_price)[1:3] == pytest.approx(least, rel=0.05)


def test_a_car_for_working_days_is_not_charged_for_saturday_or_sunday(tmp_path):
    site = home(tmp_path, days=["Mon", "tuesday", "wed", "thu", "fri"])
    for each in planned_and_run(site, date(2026, 6, 5), 4):
        assert by_morning(each)[:4] == pytest.approx([14, 0, 0, 14], abs=0.05)


@pytest.mark.parametrize("days", [[], ["someday"], "mon", [1], ["s"]])
def test_days_that_are_none_are_refused(tmp_path, capsys, days):
    path = write_farm(tmp_path, flexible=[CAR | {"days": days}])
    assert "flexible[1].days: " in refusal(capsys, "plan-day", path, "--out", tmp_path)


def test_a_name_is_the_same_however_its_accents_are_stored(tmp_path):
    assert home(tmp_path, name="Zoe\u0308").flexible[0].name == "Zo\u00eb"


def test_with_no_schedule_a_night_is_one_run_that_ends_with_its_window():
    farm = Farm(PUMP | {"window": ["22:00", "02:00"], "max_starts_per_day": 2})
    farm.clock_s = 12 * 3600
    assert sorted(farm.hours([0] * 24)) == [11, 12, 13]  # which is 23:00 to 02:00
    assert farm.plant.take_totals()["flexible_0_wh"] == pytest.approx(6000)


def test_what_an_earlier_release_counted_by_the_day_is_kept():
    farm = Farm()
    farm.boot([2, 0, 86400, *[0] * 9, {"day": 0, "loads": {"pump": [7200, 1, "auto", 0]}}])
    assert sum(farm.hours([0] * 24).values()) == pytest.approx(60, abs=1)


class Evening:
    """A flashed board at 18:00 on Monday, with a plan."""

    def __init__(self, folder, *others, **car):
        self.site = home(folder, *others, **car)
        self.twin = Twin(self.site, "2026-06-01T18:00")
        self.car = self.twin.bench.plant.appliances[0]
        self.twin.run(20)
        self.plan()

    def plan(self):
        return plan_and_send(self.site, self.twin.link, "now", 2, self.site.path.parent)

    def ask(self, kwh, until):
        link = self.twin.link
        set_override(link, read_status(link), Request("need", load="car", until=until, kwh=kwh))

    def until(self, time):
        """The car's kWh up to then."""
        end = datetime.fromisoformat(f"2026-06-{time}").replace(tzinfo=self.site.zone)
        self.twin.run(end.timestamp() - self.twin.bench.chip.unix_s())
        return self.twin.bench.plant.take_totals()["flexible_0_wh"] / 1000

    def warning(self):
        return describe(self.twin.link)["flexible"][0]["warning"]


def test_a_reset_and_a_new_plan_after_midnight_know_what_the_evening_gave(tmp_path):
    night = Evening(tmp_path)
    assert night.until("02T00:30") == pytest.approx(7, abs=0.3)
    night.twin.power_cycle(5)
    set_clock(night.twin.link)
    night.twin.run(20)
    assert night.plan().dispatch.flexible_kw[:7].sum() == pytest.approx(7, abs=0.3)
    assert night.until("02T02:55") == 0
    assert night.until("02T07:00") == pytest.approx(7, abs=0.3)


def test_a_need_for_once_replaces_the_nights_and_outlasts_a_reset(tmp_path):
    night = Evening(tmp_path)
    night.ask(21, "06:00")
    assert night.plan().dispatch.flexible_kw[:13].tolist() == pytest.approx(
        [0, 0, 0, 0, 7, 0, 0, 7, 0, 7, 0, 0, 0], abs=0.01
    )
    first_kwh = night.until("02T00:30")
    night.twin.power_cycle(5)
    set_clock(night.twin.link)
    assert first_kwh + night.until("02T06:00") == pytest.approx(21, abs=0.05)
    assert night.until("02T12:00") == 0
    assert night.until("03T07:00") == pytest.approx(14, abs=0.05)


def test_a_need_before_the_window_leaves_the_night_its_own(tmp_path):
    night = Evening(tmp_path)
    night.ask(5, "19:00")
    assert night.until("01T19:00") == pytest.approx(5, abs=0.05)
    assert night.until("02T07:00") == pytest.approx(14, abs=0.05)


def test_what_a_need_that_is_called_off_has_had_counts_towards_the_night(tmp_path):
    night = Evening(tmp_path)
    night.ask(70, "04:00")
    first_kwh = night.until("01T19:00")
    clear_overrides(night.twin.link, read_status(night.twin.link), "car")
    assert [first_kwh, first_kwh + night.until("02T07:00")] == pytest.approx([7, 14], abs=0.1)


def test_a_car_that_comes_late_gets_what_the_time_allows_and_its_owner_is_told(tmp_path):
    night = Evening(tmp_path)
    night.car.room_wh = 0
    night.ask(35, "07:00")
    assert night.warning() is None
    night.until("01T22:15")
    assert (
        night.warning()
        == "The car takes no power. To get its need by 07:00, it must be ready by 02:00."
    )
    night.until("02T04:10")
    assert night.warning() == "The car will fall 15.2 kWh short of its need by 07:00."
    assert "Too little time is left." in night.plan().warnings[0]
    night.car.room_wh = 99_000
    assert night.until("02T07:00") == pytest.approx(7 * (2 + 50 / 60), abs=0.05)


@pytest.mark.parametrize(
    ("request_", "told"),
    [
        (Request("need", load="car", until="07:00"), "takes its energy in kWh"),
        (Request("need", load="car", until="07:00", kwh=float("nan")), "takes its energy in kWh"),
        (Request("need", load="car", hours=30, kwh=5), "within a day"),
        (Request("need", load="van", until="07:00", kwh=5), "the name of a flexible load"),
        (Request("need", load="car", kwh=5), "needs one end"),
        (Request("run-load", 1, load="car", kwh=5), "takes no energy"),
    ],
)
def test_a_mistaken_need_is_refused(tmp_path, request_, told):
    twin = Twin(home(tmp_path))
    twin.run(20)
    with pytest.raises(InputError, match=told):
        set_override(twin.link, read_status(twin.link), request_)


def test_the_command_sets_a_need_on_real_micropython_and_warns_at_once(tmp_path, capsys):
    with running_board(home(tmp_path), "2026-06-02T04:00") as virtual:
        virtual.advance(20)
        assert (
            main(
                ["override", "need", "car", "--kwh", "30", "--by", "07:00", "--port", virtual.port]
            )
            == 0
        )
    said = capsys.readouterr()
    assert said.out == (
        "You asked to give the car 30 kWh by 07:00. The car is waiting for its best time.\n"
    )
    assert said.err == "warning: The car will fall 9.0 kWh short of its need by 07:00.\n"


def test_the_log_keeps_each_loads_own_energy_and_the_report_shows_it(tmp_path):
    night = Evening(tmp_path, PUMP | {"name": "Hot water", "window": ["18:00", "22:00"]})
    for time in ("01T20:01", "02T07:01"):
        night.until(time)
        pull(night.twin.link, night.site, read_status(night.twin.link))
    history = load_history(night.site.history_path)
    car_kw, water_kw = (history.columns[f"flexible_{name}_kw"] for name in ("car", "Hot water"))
    assert [car_kw.sum() / 4, water_kw.sum() / 4] == pytest.approx([14, 6], abs=0.05)
    assert car_kw + water_kw == pytest.approx(history.columns["flexible_kw"], abs=0.003)
    write_history_report(tmp_path / "report.html", night.site, history)
    assert "Flexible car 14.0 Flexible Hot water 6.0" in text_of(tmp_path / "report.html")


def test_a_log_with_each_loads_power_opens_whole():
    records, damaged = decode((FORMATS / "log-2-loads.bin").read_bytes())
    [row] = rows_of(records, ["car", "Hot water", "new"]).values()
    names = ("flexible_kw", "flexible_car_kw", "flexible_Hot water_kw", "flexible_new_kw")
    assert [damaged, *(row[name] for name in names)] == [0, 9, 7, 2, 0]
    [row] = rows_of(records[:1], ["car"]).values()
    assert np.isnan(row["flexible_car_kw"])
