"""The audit must notice each way in which a good plan can be spoilt."""

import pytest
from msgspec.structs import replace

from headrace.common.errors import HeadraceError
from headrace.describe.conditions import MachineState, PlantState
from headrace.plan.audit import audit
from headrace.plan.optimiser.plant import PlantModel
from support.plans import DIESEL, farm, solved

START = PlantState(0.5)


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    site = farm(tmp_path_factory.mktemp("audit"), grid={"sell_ratio": 0.9}, diesel=DIESEL)
    plan = solved(site).dispatch
    assert audit(site, plan, START) == []
    return site, plan


@pytest.mark.parametrize(
    ("added", "fault"),
    [
        ({"import_kw": 0.01}, "do not balance"),
        ({"level": 0.01}, "does not follow"),
        ({"level": float("nan")}, "not a number"),
        ({"source_kw": 1, "export_kw": 1}, "more than they have"),
        ({"import_kw": 1, "export_kw": 1}, "imports and exports together"),
        ({"charge_kw": 0.1, "discharge_kw": 0.1}, "charges and discharges together"),
        ({"diesel_kw": 5, "export_kw": 5}, "diesel power is sold"),
        ({"diesel_kw": 9, "charge_kw": 9}, "supply that may not"),
        ({"unserved_kw": 3}, "more is shed"),
        ({"dump_kw": 9}, "more is dumped"),
        ({"fuel_litres": 0.1}, "not the curve's"),
        ({"diesel_starts": 1}, "miscounted"),
    ],
)
def test_a_spoilt_slot_is_named(good, added, fault):
    site, plan = good
    changed = {name: getattr(plan, name).copy() for name in added}
    for name, amount in added.items():
        changed[name][3] += amount
    faults = audit(site, replace(plan, **changed), START)
    assert any(each.startswith("2026-06-01 03:00") and fault in each for each in faults), faults


@pytest.mark.parametrize(
    ("limits", "fault"),
    [
        ({"charge_kw": 0.1}, "pump is over its rating"),
        ({"charge_min_kw": 2.0}, "pump is under its minimum"),
        ({"min_level": 0.45}, "below min_level"),
        ({"max_level": 0.55}, "above max_level"),
        ({"loss_per_hour": 0.001}, "does not follow"),
        ({"discharge_min_run_minutes": 600}, "turbine runs too briefly"),
        ({"discharge_min_rest_minutes": 900}, "turbine rests too briefly"),
        ({"discharge_max_starts_per_day": 1}, "turbine starts too often"),
    ],
)
def test_a_plan_for_a_freer_store_fails(good, limits, fault):
    site, plan = good
    faults = audit(replace(site, storage=replace(site.storage, **limits)), plan, START)
    assert any(fault in each for each in faults), faults


@pytest.mark.parametrize(("dead_time_s", "found"), [(1700, False), (3600, True)])
def test_a_reversal_within_the_dead_time_is_found(good, dead_time_s, found):
    site, plan = good
    slow = replace(site, storage=replace(site.storage, dead_time_s=dead_time_s))
    first = plan.part(int((plan.charge_kw > 0).argmax()), 1)
    generating = PlantState(first.start_level, discharge=MachineState(running=True))
    assert audit(slow, first, PlantState(first.start_level)) == []
    assert ("dead time" in " ".join(audit(slow, first, generating))) == found


@pytest.mark.parametrize("side", ["import", "export"])
def test_a_plan_for_a_stronger_grid_fails(good, side):
    site, plan = good
    weak = replace(plan.conditions, **{f"{side}_limit_kw": plan.level * 0})
    assert f"{side} is over" in audit(site, replace(plan, conditions=weak), START)[0]


def test_a_rest_that_began_before_the_plan_counts(good):
    site, plan = good
    site = replace(site, storage=replace(site.storage, discharge_min_rest_minutes=420))
    assert not audit(site, plan, START)
    assert audit(site, plan, PlantState(0.5, discharge=MachineState(since_s=60)))


def test_a_plan_that_fails_is_never_returned(good, monkeypatch):
    site, plan = good
    monkeypatch.setattr(PlantModel, "dispatch", lambda _: replace(plan, level=plan.level / 2))
    with pytest.raises(HeadraceError, match="failed its audit"):
        solved(site)
