"""Flexible loads and demand charges in the site file and in a plan."""

import codecs
import json
import os
import random
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from headrace.cli import main
from headrace.common.errors import InputError
from headrace.describe.conditions import FlexibleState, PlantState
from headrace.plan.accounts import cost, flexible_short_kwh, flows
from headrace.plan.audit import audit
from headrace.plan.optimiser.relaxed import estimate
from headrace.study.sizing.search import trial
from headrace.study.sizing.study import Study
from support.plain_solver import least_cost
from support.plans import DIESEL, PRICES, conditions_of, farm, plan_day, solved, write_farm
from support.sites import steady_source

CASES = Path(__file__).parents[1] / "cases"
EXPECTED = json.loads((CASES / "expected-flexible.json").read_text())
FARMS = range(int(os.environ.get("HEADRACE_EXAMPLES", "100")) // 10)
PUMP = {"name": "borehole", "power_kw": 2.0, "daily_hours": 3}
# The clocks go forward, the clocks go back, and a month ends.
DAYS = (date(2026, 3, 29), date(2026, 10, 25), date(2026, 6, 30))


@pytest.mark.parametrize("name", EXPECTED)
def test_cost_is_the_known_optimum(name, capsys, tmp_path):
    expected = EXPECTED[name]
    flags = "--start", expected["start"], "--days", expected["days"], "--report"
    result, rows = plan_day(capsys, CASES / f"{name}.toml", tmp_path, *flags)
    for key in expected.keys() - {"start", "days"}:
        assert result[key] == pytest.approx(expected[key], rel=1e-3, abs=1e-6), key
    assert sum(row["cost"] for row in rows) == pytest.approx(result["cost"], abs=1e-4)
    for row in rows:
        each_kw = [kw for key, kw in row.items() if key.startswith("flexible_")]
        assert sum(each_kw) == pytest.approx(2 * row["flexible_kw"])
    assert "Flexible loads" in (tmp_path / "report.html").read_text("utf-8")


def random_farm(rng, folder, **changes):
    def load(number):
        power_kw, opens, hours = rng.randint(1, 6), rng.randrange(24), rng.randint(8, 23)
        return {
            "name": f"load {number}",
            "power_kw": power_kw,
            "min_kw": power_kw * rng.choice((1, 1, 0.25)),
            "daily_hours": rng.randint(2, 4),
            "window": [f"{opens}:00", f"{(opens + hours) % 24}:00"],
            "min_run_minutes": rng.choice((0, 120)),
            "max_starts_per_day": rng.choice((1, 2, 24)),
            "days": ["mon", "wed", "sun"] if opens % 3 == 0 else ["mon", "tue", "wed", "sun"],
        }

    tables = {
        "timezone": "Europe/Berlin",
        "load": {"power_kw": [round(rng.uniform(0, 5), 1) for _ in range(24)]},
        "source": steady_source([0] * 7 + [rng.randint(0, 12) for _ in range(11)] + [0] * 6),
        "flexible": [load(number) for number in range(rng.randint(1, 3))],
        "inverter": rng.choice((None, {"ac_limit_kw": 5})),
        "grid": {
            "sell_ratio": rng.choice((None, 0.5)),
            "demand_price_per_kw": rng.choice((0, 2, 40)),
            "peak_so_far_kw": rng.choice((0, 4)),
        },
    }
    return farm(folder, **tables | changes)


@pytest.mark.parametrize("seed", FARMS)
def test_a_random_farm_costs_what_a_separate_solver_finds(seed, tmp_path):
    site, day = random_farm(random.Random(seed), tmp_path), DAYS[seed % 3]
    days = 1 + (day.month == 6)
    least, plan = least_cost(site, conditions_of(site, day, days)), solved(site, day, days)
    assert (least is None) == bool(plan.warnings)
    if least is not None:
        assert cost(site, plan.dispatch) == pytest.approx(least, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("seed", FARMS)
def test_an_awkward_farm_passes_the_audit_and_says_what_fell_short(seed, tmp_path):
    """`solve` raises if its plan fails the audit."""
    rng = random.Random(seed)
    odd = {"buy_price": [rng.choice((-1, 1, 3)) for _ in range(24)], "sell_price": 1.5}
    grid = rng.choice((None, odd, {"import_limit_kw": 2, "may_charge": False}))
    diesel = rng.choice((None, DIESEL | {"min_kw": 3}))
    pump = {"charge_min_kw": rng.choice((0, 2))}
    site = random_farm(rng, tmp_path, grid=grid, diesel=diesel, storage=pump)
    state = FlexibleState(rng.random() < 0.5, 600, rng.randint(0, 1), rng.uniform(0, 5))
    start = PlantState(0.5, flexible=(state,) * len(site.flexible))
    plan = solved(site, DAYS[seed % 2], start=start, time_limit_s=2, gap=0.01)
    done = plan.dispatch
    assert (flexible_short_kwh(site, done, start) > 0) == any(" falls " in w for w in plan.warnings)
    served_kw = sum(kw for name, kw in flows(done).items() if "to_load" in name)
    asked_kw = done.conditions.load_kw + done.flexible_kw
    assert served_kw + done.unserved_kw == pytest.approx(asked_kw, abs=1e-4)


def test_a_need_that_cannot_be_met_gets_a_plan_that_says_so(tmp_path):
    plan = solved(farm(tmp_path, flexible=[PUMP | {"window": ["10:00", "12:00"]}]))
    assert plan.warnings == (
        "The borehole falls 2.00 kWh (1.0 hours) short, on 01 Jun. "
        "Its window is too short for its need.",
    )


def test_the_fixed_load_comes_before_a_need(tmp_path):
    site = farm(tmp_path, flexible=[PUMP], storage=None, grid={"import_limit_kw": 1.5})
    plan = solved(site).dispatch
    assert plan.unserved_kw.sum() == plan.flexible_kw.sum() == 0


def test_a_need_between_two_slots_is_rounded_up(tmp_path):
    plan = solved(farm(tmp_path, flexible=[PUMP | {"daily_hours": 2.25}]))
    assert (plan.dispatch.flexible_kw.sum(), plan.warnings) == (pytest.approx(6), ())


def test_a_plan_allows_for_what_was_had_and_for_a_skip(tmp_path):
    start = PlantState(0.5, flexible=(FlexibleState(had_kwh=2.0, barred_s=22 * 3600),))
    plan = solved(farm(tmp_path, flexible=[PUMP]), start=start).dispatch
    assert plan.flexible_kw == pytest.approx([0] * 22 + [2, 2])


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"window": (600, 900)}, "runs outside its window"),
        ({"daily_hours": 2.0}, "gets more than its need"),
        ({"power_kw": 1.5}, "is over its rating"),
    ],
)
def test_the_audit_finds_a_plan_for_another_load(change, rule, tmp_path):
    site = farm(tmp_path, flexible=[PUMP])
    other = replace(site, flexible=(replace(site.flexible[0], **change),))
    assert any(rule in each for each in audit(other, solved(site).dispatch, PlantState(0.5)))


def test_each_month_pays_for_its_own_peak(capsys, tmp_path):
    grid = {"demand_price_per_kw": 10, "peak_so_far_kw": 0.75}
    path = write_farm(tmp_path, storage=None, grid=grid)
    result, _ = plan_day(capsys, path, tmp_path, "--start", "2026-06-30", "--days", 2)
    assert result["demand_cost"] == pytest.approx(10 * 0.25 + 10 * 1)
    assert result["cost"] == pytest.approx(2 * sum(PRICES) + 12.5)
    assert result["baseline_cost"] == pytest.approx(4 * sum(PRICES) + 10 * 1.25 + 10 * 2)


def test_the_estimate_for_sizing_has_the_needs_and_the_demand_charge(tmp_path):
    site = farm(tmp_path, flexible=[PUMP], grid={"demand_price_per_kw": 1000})
    year = estimate(site, conditions_of(site, days=3), tidy=False)
    assert year.flexible_kw.sum() == pytest.approx(18)
    assert year.import_kw == pytest.approx(1.25)


def test_sizing_counts_a_need_as_load_and_one_that_is_not_met_as_unserved(tmp_path):
    part = {"name": "Turbines", "sets": "source", "units": [2, 3], "capital": 1500}
    economics = {"first_day": "2026-06-01", "part": [part]}
    site = farm(tmp_path, flexible=[PUMP], storage=None, grid=None, economics=economics)
    too_few, enough = (trial(Study.of(site), (units,)) for units in (2, 3))
    assert (too_few.unserved_kwh, enough.unserved_kwh) == pytest.approx((6 * 365, 0), abs=0.01)
    assert enough.served_kwh == pytest.approx(54 * 365)


def test_a_business_has_only_its_base_load_when_it_is_closed(tmp_path):
    office = {"profile": "commercial", "closed_on": ["sat", "sun"]}
    week_kw = conditions_of(farm(tmp_path, load={"power_kw": office}), days=7).load_kw
    assert np.reshape(week_kw, (7, 24)).sum(axis=1) == pytest.approx([60] * 5 + [6.96] * 2, 1e-3)


@pytest.mark.parametrize(
    ("loads", "words"),
    [
        ([PUMP | {"daily_kwh": 6}], "either daily_kwh or daily_hours"),
        ([PUMP | {"min_kw": 3}], r"flexible\[1\].min_kw: must not be above"),
        ([PUMP | {"window": ["5:00", "25:00"]}], "'25:00' is not a time of day"),
        ([PUMP | {"window": ["5:00", "05:00"]}], "closes as it opens"),
        ([PUMP | {"window": "05:00-20:00"}], "Write two times"),
        ([PUMP | {"window": ["5:00", "6:00"], "min_run_minutes": 90}], "longer than the window"),
        ([PUMP | {"name": "=a,b"}], "may hold only letters"),
        ([PUMP, PUMP | {"name": "Borehole"}], "that of another"),
        ([PUMP] * 9, "at most 8"),
    ],
)
def test_a_mistake_is_named(loads, words, tmp_path):
    with pytest.raises(InputError, match=words):
        farm(tmp_path, flexible=loads)


@pytest.mark.parametrize("name", ["पंप", "ปั๊มน้ำ"])
def test_a_name_in_any_script_heads_a_column_that_excel_can_read(tmp_path, name):
    path = write_farm(tmp_path, flexible=[{"name": name, "power_kw": 1, "daily_kwh": 2}])
    assert main(["plan-day", str(path), "--out", str(tmp_path)]) == 0
    content = (tmp_path / "plan.csv").read_bytes()
    assert content.startswith(codecs.BOM_UTF8)
    assert f"flexible_{name}_kw" in content.decode()
