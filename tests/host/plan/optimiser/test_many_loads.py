"""Many on-or-off loads in short slots, which are too much for one search."""

from datetime import date

import numpy as np
import pytest

from headrace.common.timeline import Timeline
from headrace.describe.conditions import FlexibleState, PlantState
from headrace.plan.accounts import flexible_short_kwh
from headrace.plan.optimiser.draft import Hours
from support.plans import conditions_of, farm, solved
from support.sites import steady_source

pytestmark = pytest.mark.slow

JUNE = date(2026, 6, 1)
LOADS = [
    {
        "name": f"load {number}",
        "power_kw": 1.0 + 0.3 * number,
        "daily_hours": 1 + number % 4,
        "min_run_minutes": 30 + 15 * (number % 3),
        "min_rest_minutes": 15,
        "max_starts_per_day": 2 + number % 3,
        "window": [f"{4 + number:02}:00", f"{15 + number}:00"],
    }
    for number in range(8)
]
FROM_REST = PlantState(0.5)


def busy_farm(tmp_path, loads=LOADS, **changes):
    changes = {"grid": {"demand_price_per_kw": 45.0}} | changes
    return farm(tmp_path, step_minutes=5, flexible=loads, **changes)


def test_eight_loads_get_their_needs_over_two_days_near_the_least_cost(tmp_path):
    site = busy_farm(tmp_path)
    plan = solved(site, JUNE, 2, time_limit_s=2000, effort=0.001, tidy=False)
    assert flexible_short_kwh(site, plan.dispatch, FROM_REST) == 0
    assert plan.gap <= 0.05


@pytest.mark.parametrize(
    "first",
    [
        FlexibleState(),
        FlexibleState(running=True, since_s=300, had_kwh=0.1),
        FlexibleState(since_s=0, had_kwh=0.0),
        FlexibleState(had_kwh=0.0, barred_s=7200),
    ],
)
def test_with_no_time_to_search_each_load_still_gets_its_need(tmp_path, first):
    site = busy_farm(tmp_path, [LOADS[0] | {"window": ["00:00", "06:00"]}, *LOADS[1:]])
    start = PlantState(0.5, flexible=(first, *[FlexibleState()] * 7))
    plan = solved(site, JUNE, 1, start=start, time_limit_s=1e-9)
    assert flexible_short_kwh(site, plan.dispatch, start) == 0
    assert (plan.timed_out, plan.warnings) == (True, ())
    assert plan.gap > 0


def test_a_need_that_is_missed_for_lack_of_time_is_put_down_to_the_time_limit(tmp_path):
    # Off the grid the load needs the turbine, and a plan made without a search leaves that off.
    load = {"name": "mill", "power_kw": 3.0, "daily_hours": 1}
    plant = {"grid": None, "source": steady_source(3.5), "storage": {"discharge_min_kw": 0.5}}
    site = busy_farm(tmp_path, [load], **plant)
    assert not solved(site, JUNE, gap=0.01).warnings
    hurried = solved(site, JUNE, time_limit_s=1e-9)
    assert not hurried.dispatch.unserved_kw.any()
    assert "The solver reached its time limit" in hurried.warnings[0]
    assert hurried.gap == 1


def test_a_need_that_no_search_could_meet_is_not_put_down_to_the_time_limit(tmp_path):
    site = busy_farm(tmp_path, [{"name": "mill", "power_kw": 1.0, "daily_hours": 3}])
    start = PlantState(0.5, flexible=(FlexibleState(had_kwh=0.0, barred_s=23 * 3600),))
    plan = solved(site, JUNE, start=start, time_limit_s=1e-9)
    assert "falls 2.00 kWh" in plan.warnings[0]
    assert "time limit" not in plan.warnings[0]
    assert plan.gap < 1


def test_a_window_that_holds_no_whole_hour_is_left_to_the_search(tmp_path):
    odd = {"name": "odd", "power_kw": 1.0, "daily_hours": 1.25, "window": ["10:15", "11:45"]}
    site = busy_farm(tmp_path, [odd, *LOADS[:3]])
    plan = solved(site, JUNE, time_limit_s=2000, effort=0.001, gap=0.05)
    assert plan.dispatch.flexible[0].sum() == pytest.approx(15)


def test_a_draft_has_the_whole_hours_with_their_means_and_their_lowest_limits(tmp_path):
    outage = {"outages": [{"start": "01:55", "end": "02:00"}]}
    site = busy_farm(tmp_path, grid=outage, load={"power_kw": list(range(96))})
    given = conditions_of(site, JUNE).part(2, 40)
    hourly = Hours.of(given.timeline).conditions(given)
    assert hourly.timeline == Timeline.of_days(JUNE, 1, 3600, site.zone).part(1, 2)
    assert hourly.load_kw == pytest.approx([5.5, 9.5])
    assert hourly.import_limit_kw.tolist() == [0, np.inf]
