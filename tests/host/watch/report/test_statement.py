"""Each month's bill, line by line."""

from datetime import date

import pytest

from headrace.common.timeline import Timeline, midnight_unix_s
from headrace.plan.accounts import cost
from headrace.plan.day import make_plan
from headrace.watch.report import write_history_report
from headrace.watch.report.record import of_history, of_plan
from headrace.watch.report.statement import statements_of
from support.plans import farm
from support.reports import steady_history, text_of
from support.sites import steady_source

GRID = {
    "buy_price": None,
    "tariff": "eskom-ruraflex-2026",
    "sell_ratio": 0.5,
    "block_adders": [{"above_kwh": 600, "price": 0.25}],
    "demand_price_per_kw": 40,
    "demand_hours": ["16-20"],
    "fixed_per_day": 11,
}


def june(site):
    """It buys 1 kW, but sells 3 kW from 06:00 to 08:00 and buys 5 kW from 22:00 to 23:00."""
    history = steady_history(midnight_unix_s(date(2026, 6, 1), site.zone), 30 * 96)
    bought, sold = (history.columns[name].reshape(30, 24, 4) for name in ("import_kw", "export_kw"))
    bought[:, 6:8], sold[:, 6:8], bought[:, 22] = 0, 3, 5
    return history


def test_a_logged_month_is_billed_as_it_would_be_by_hand(tmp_path):
    """June 2026 has 22 working days, 4 Saturdays and 4 Sundays."""
    site = farm(tmp_path, storage=None, grid=GRID, currency="ZAR")
    [bill] = statements_of(of_history(site, june(site), None, None))
    lines = {
        "Energy bought, peak": (22 * 3, 7.4619),
        "Energy bought, standard": (22 * 11 + 4 * 6 + 4 * 2, 1.8655),
        "Energy bought, off peak": (780 - 66 - 274, 1.2436),
        "Other charges": (780, 0.7801),
        "Added above 600 kWh": (180, 0.25),
        "Demand charge": (1, 40),
        "Fixed charges": (30, 11),
        "Energy sold, peak": (22 * 6, -7.4619 / 2),
        "Energy sold, standard": (4 * 3, -1.8655 / 2),
        "Energy sold, off peak": (4 * 3 + 4 * 6, -1.2436 / 2),
        "Sold beyond the cap, peak": (66, 7.4619 / 2),
    }
    assert [each.label for each in bill.lines] == list(lines)
    for each in bill.lines:
        assert (each.quantity, each.price) == pytest.approx(lines[each.label])
    assert not bill.notes

    write_history_report(tmp_path / "report.html", site, june(site))
    text = text_of(tmp_path / "report.html")
    assert "Fixed charges 30.00 days 11.0000 330.00" in text
    assert f"Total {bill.total:,.2f} ZAR" in text


def test_a_part_of_a_month_is_billed_for_what_it_adds(tmp_path):
    site = farm(tmp_path, storage=None, grid=GRID)
    spans = (date(2026, 6, 1), 30), (date(2026, 6, 1), 23), (date(2026, 6, 24), 7)
    whole, early, late = (statements_of(of_history(site, june(site), *each))[0] for each in spans)
    assert early.total + late.total == pytest.approx(whole.total)
    assert late.notes == ["This is only what 24 to 30 June added to the month's bill."]


def test_a_plans_months_add_up_to_its_cost_and_the_fixed_charges(tmp_path):
    site = farm(tmp_path, source=steady_source([0] * 6 + [6] * 12 + [0] * 6), grid=GRID)
    outcome = make_plan(site, Timeline.of_days(date(2026, 5, 30), 4, site.step_s, site.zone))
    bills = statements_of(of_plan(outcome))
    assert [each.title for each in bills] == ["May 2026", "June 2026"]
    assert sum(each.total for each in bills) == pytest.approx(cost(site, outcome.dispatch) + 44)
