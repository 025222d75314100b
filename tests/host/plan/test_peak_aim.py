"""How high a plan lets the month's peak go."""

from datetime import date

import pytest

from headrace.common.timeline import Timeline
from headrace.plan.accounts import cost
from headrace.plan.day import make_plan
from support.plans import farm

CAR = {"name": "car", "power_kw": 7, "min_kw": 1.4, "daily_kwh": 14, "window": ["00:00", "07:00"]}


@pytest.mark.parametrize(
    ("day", "month_goes_on", "peak_kw"), [(1, True, 8), (20, True, 3), (1, False, 3)]
)
def test_a_peak_is_set_only_if_the_days_that_are_left_pay_for_it(
    tmp_path, day, month_goes_on, peak_kw
):
    """Each kW costs 5, and moves 2 kWh a night into hours that are 0.1 cheaper."""
    grid = {"buy_price": [0.2, 0.2, 0.1, 0.1] + [0.2] * 20, "demand_price_per_kw": 5}
    tables = {"storage": None, "source": None, "load": {"power_kw": 1}, "step_minutes": 30}
    site = farm(tmp_path, flexible=[CAR], grid=grid, **tables)
    timeline = Timeline.of_days(date(2026, 6, day), 1, site.step_s, site.zone)
    plan = make_plan(site, timeline, month_goes_on=month_goes_on).dispatch
    assert plan.import_kw.max() == pytest.approx(peak_kw, abs=0.15)
    assert cost(site, plan) > 5 * plan.import_kw.max()  # the whole peak is on its bill
