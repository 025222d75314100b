"""Many days with on-or-off machines: the plan is good, and its gap is true."""

from datetime import date

import numpy as np
import pytest

from headrace.describe.conditions import MachineState, PlantState
from headrace.describe.site import load_site
from headrace.plan.accounts import cost, starts
from headrace.plan.optimiser import solving
from support.paths import ROOT
from support.plans import DIESEL, farm, solved

LOAD = {"power_kw": [0.2 + hour * 7 % 11 * 0.37 for hour in range(24)]}
PUMP = {"charge_min_kw": 2.0, "discharge_min_kw": 0.6}


@pytest.fixture
def unsearched(monkeypatch):
    """A test fails if the sweep leaves the period to the far slower search."""
    monkeypatch.setattr(solving, "_searched", lambda *_: pytest.fail("it was searched"))


def test_a_month_of_the_village_is_within_a_quarter_of_a_percent(unsearched):
    site = load_site(ROOT / "tests/host/cases/village-left-alone.toml")
    plan = solved(site, date(2026, 6, 15), 31, time_limit_s=2000, effort=0.01)
    assert 0 < plan.gap < 0.0025
    assert plan.warnings == ()


@pytest.mark.parametrize(
    "changes",
    [
        {"storage": PUMP | {"loss_per_hour": 0.01, "wear_cost_per_kwh": 0.1}},
        {"storage": PUMP | {"charge_min_run_minutes": 180}, "grid": {"sell_price": 0.8}},
        {"storage": PUMP | {"charge_max_starts_per_day": 1}},
        {"storage": PUMP, "reserve": {"power_kw": 0.5, "minutes": 120}},
        {"storage": None, "grid": None, "diesel": DIESEL | {"start_cost": 1.5}},
    ],
)
def test_the_true_least_cost_lies_within_the_gap(tmp_path, monkeypatch, changes):
    site, limits = farm(tmp_path, load=LOAD, **changes), {"time_limit_s": 2000, "tidy": False}
    best = solved(site, days=2, gap=1e-6, **limits)
    assert not best.timed_out
    monkeypatch.setattr("headrace.plan.optimiser.period.WINDOW_DAYS", 1)
    monkeypatch.setattr(solving, "_searched", lambda *_: pytest.fail("it was searched"))
    swept = solved(site, days=2, effort=2e-4, **limits)
    excess = 1 - cost(site, best.dispatch) / cost(site, swept.dispatch)
    assert -1e-6 <= excess <= swept.gap + 1e-6 < 0.01


def test_what_the_machines_did_before_the_plan_still_binds_them(tmp_path, unsearched):
    rules = {"charge_min_rest_minutes": 180, "charge_max_starts_per_day": 2}
    site = farm(tmp_path, load=LOAD, storage=PUMP | rules)
    start = PlantState(0.1, MachineState(running=False, since_s=0, starts_today=1))
    pumping = (
        solved(site, days=5, start=start, time_limit_s=2000, effort=1e-3).dispatch.charge_kw > 0
    )
    assert np.flatnonzero(pumping)[0] == 3
    assert starts(pumping)[:24].sum() == 1


def test_a_period_that_must_shed_load_is_still_planned(tmp_path):
    outage = {"start": "2026-06-02 00:00", "end": "2026-06-03 00:00"}
    site = farm(tmp_path, storage=PUMP, grid={"outages": [outage]})
    plan = solved(site, days=4, gap=0.01, tidy=False)
    assert plan.dispatch.unserved_kw.sum() == pytest.approx(24 - 0.9 * 10 * 0.8, rel=0.02)
