"""A cost or a limit that one part states reaches every planner, and the bill."""

import numpy as np
import pytest

from headrace.common.timeline import Timeline
from headrace.describe.conditions import PlantState
from headrace.describe.ratings import limits_of
from headrace.plan.accounts import cost
from headrace.plan.optimiser.sweep import sweep
from headrace.plan.schedule import compile_curves, rule_curves
from headrace_fw import parts
from headrace_fw.learning import learner
from support.learning_script import own_levels
from support.plans import MONDAY, conditions_of, farm, solved


def a_fee_on_charging(plant, slot):
    """As much again as the price of buying."""
    plant.store.charge.price = slot.buy


def a_shared_cable(plant, _slot):
    """The pump gets only what the sources give beyond 800 W."""
    plant.joint_limits.append(parts.JointLimit([plant.store.charge], -800, [(1, plant.source)]))


def state(monkeypatch, change):
    stated = parts.Parts.__init__

    def with_the_change(self, limits, slot, load_w, source_w):
        stated(self, limits, slot, load_w, source_w)
        change(self, slot)

    monkeypatch.setattr(parts.Parts, "__init__", with_the_change)


@pytest.fixture
def site(tmp_path):
    return farm(tmp_path, step_minutes=30, storage={"capacity_kwh": 20.0})


@pytest.mark.parametrize("change", [a_fee_on_charging, a_shared_cable])
def test_the_optimiser_the_sweep_and_the_bill_agree_on_it(site, change, monkeypatch):
    before = cost(site, solved(site).dispatch)
    state(monkeypatch, change)
    plan = solved(site).dispatch
    swept = sweep(site, conditions_of(site), PlantState(0.5), 0.5, work=3e6, late=lambda: False)
    assert cost(site, plan) > 1.1 * before
    assert swept.bound == pytest.approx(cost(site, plan), rel=0.01)
    assert plan.charge_kw.max() > 0.1


@pytest.mark.parametrize(("change", "sign"), [(a_fee_on_charging, -1), (a_shared_cable, 1)])
def test_the_laptops_curves_and_the_boards_own_both_move(site, change, sign, monkeypatch):
    monkeypatch.setattr(learner, "_ASTRAY", -1)  # the board plans even while its forecast holds
    day = Timeline.of_days(MONDAY, 1, site.step_s, site.zone)

    def mean_levels_to_fill_to():
        schedule = compile_curves(site, day)
        own = np.array(own_levels(limits_of(site), schedule, 1.0))[:, 0] / 10_000
        return np.array([rule_curves(schedule, day)["grid_charge"].mean(), own.mean()])

    before = mean_levels_to_fill_to()
    state(monkeypatch, change)
    assert (sign * (mean_levels_to_fill_to() - before) > 0.05).all()
