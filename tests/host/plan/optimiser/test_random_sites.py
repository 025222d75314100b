"""Properties of the plan on random sites. `solve` raises if a plan fails its audit."""

import os
from itertools import product
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from headrace.common.timeline import Timeline
from headrace.describe.conditions import Conditions, MachineState, PlantState
from headrace.describe.site import Load, Site
from headrace.describe.site.control import Reserve
from headrace.describe.site.diesel import Diesel
from headrace.describe.site.grid import Grid
from headrace.describe.site.storage import Storage
from headrace.plan.accounts import cost, flows
from headrace.plan.optimiser import solve
from headrace.plan.optimiser.plant import PlantModel
from headrace.plan.optimiser.search import Search
from headrace.plan.optimiser.sweep import sweep

pytestmark = pytest.mark.slow

EXAMPLES = int(os.environ.get("HEADRACE_EXAMPLES", "100"))
quick = settings(
    max_examples=EXAMPLES,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)


def hundredths(low, high):
    return st.integers(round(low * 100), round(high * 100)).map(lambda n: n / 100)


def often_zero(low, high):
    return st.just(0.0) | hundredths(low, high)


minutes = st.sampled_from([0.0, 0.0, 20.0, 90.0])
most_starts = st.sampled_from([None, None, 1, 2])
states = st.builds(MachineState, st.booleans(), st.integers(0, 7200), st.integers(0, 2))


@st.composite
def stores(draw, size):
    charge_kw, discharge_kw = (draw(hundredths(0.1, 5)) * size for _ in range(2))
    store = Storage(
        kind="pumped_hydro",
        capacity_kwh=draw(hundredths(0.5, 20)) * size,
        charge_kw=charge_kw,
        discharge_kw=discharge_kw,
        charge_efficiency=draw(st.just(1.0) | hundredths(0.5, 1)),
        discharge_efficiency=draw(st.just(1.0) | hundredths(0.5, 1)),
        min_level=draw(often_zero(0, 0.4)),
        max_level=1 - draw(often_zero(0, 0.4)),
        loss_per_hour=draw(often_zero(0, 0.05)),
        wear_cost_per_kwh=draw(often_zero(0, 0.5)),
    )
    if draw(st.booleans()):
        return store
    return replace(
        store,
        charge_min_kw=charge_kw * draw(st.sampled_from([0, 0.4, 1])),
        discharge_min_kw=discharge_kw * draw(st.sampled_from([0, 0.4, 1])),
        charge_min_run_minutes=draw(minutes),
        charge_min_rest_minutes=draw(minutes),
        charge_max_starts_per_day=draw(most_starts),
        discharge_min_run_minutes=draw(minutes),
        discharge_min_rest_minutes=draw(minutes),
        dead_time_s=draw(st.sampled_from([0.0, 30.0, 900.0])),
    )


@st.composite
def diesels(draw, size):
    rated_kw = draw(hundredths(1, 8)) * size
    return Diesel(
        rated_kw=rated_kw,
        min_kw=rated_kw * draw(often_zero(0, 1)),
        fuel_curve=(draw(often_zero(0, 0.3)) / size, 0.2, draw(often_zero(0, 1)) * size),
        fuel_price=draw(hundredths(0, 5)),
        may_charge=draw(st.booleans()),
        min_run_minutes=draw(minutes),
        min_rest_minutes=draw(minutes),
        max_starts_per_day=draw(most_starts),
        start_cost=draw(often_zero(0, 2)) * size,
    )


@st.composite
def plants(draw):
    size, slots = draw(st.sampled_from([1.0, 0.05, 200.0])), draw(st.integers(1, 10))

    def series(values, scale=1.0):
        return scale * np.array(draw(st.lists(values, min_size=slots, max_size=slots)), float)

    site = Site(
        timezone="UTC",
        load=Load(power_kw=0.0),
        storage=draw(stores(size)),
        diesel=draw(st.none() | diesels(size)),
        grid=draw(st.none() | st.builds(Grid, may_charge=st.booleans())),
    )
    step_s = draw(st.sampled_from([300, 1800, 3600]))
    limit = st.sampled_from([np.inf, 0.0, 1.0, 3.0]) if site.grid else st.just(0.0)
    return site, Conditions(
        Timeline(1_780_000_000 // 86_400 * 86_400 - 3 * step_s, step_s, slots, ZoneInfo("UTC")),
        series(often_zero(0, 8), size),
        series(often_zero(0, 8), size),
        series(hundredths(-1, 4)),
        series(hundredths(-1, 4)),
        series(limit, size),
        series(limit, size),
    )


@quick
@given(plants(), hundredths(0, 1), st.none() | hundredths(0, 1), states, states, st.integers(0, 3))
def test_there_is_always_an_audited_plan(plant, level, final_level, machine, diesel, which):
    site, conditions = plant
    if which == 3:
        site = replace(site, reserve=Reserve(power_kw=site.storage.discharge_kw / 2, minutes=60))
    rest = MachineState()
    start = PlantState(level, *((machine, rest) if which % 2 else (rest, machine)), diesel)
    plan = solve(site, conditions, start, final_level=final_level)
    shed = plan.dispatch.unserved_kw.max() > 1e-4
    assert shed <= any("cannot be met" in each for each in plan.warnings)
    named = flows(plan.dispatch)
    for end, total_kw in (
        ("_to_load_kw", conditions.load_kw - plan.dispatch.unserved_kw),
        ("_to_store_kw", plan.dispatch.charge_kw),
        ("_to_grid_kw", plan.dispatch.export_kw),
    ):
        booked_kw = sum(each for name, each in named.items() if name.endswith(end))
        assert booked_kw == pytest.approx(total_kw, abs=1e-4)


@quick
@given(plants(), hundredths(0, 1))
def test_a_plan_is_never_worse_than_leaving_the_store_idle(plant, share):
    site, conditions = plant
    site = replace(site, storage=replace(site.storage, loss_per_hour=0.0))
    store = site.storage
    start = PlantState(store.min_level + share * (store.max_level - store.min_level))
    plan = solve(site, conditions, start, final_level=start.level).dispatch
    idle = solve(replace(site, storage=None), conditions, start, final_level=None).dispatch
    noise = 1e-4 * max(conditions.load_kw.max(), 1)
    assert plan.unserved_kw.sum() <= idle.unserved_kw.sum() * 1.0002 + noise
    as_well_served = all(
        getattr(idle, name).sum() <= getattr(plan, name).sum() + 1e-7
        for name in ("unserved_kw", "dump_kw")
    )
    if as_well_served:
        assert cost(site, plan) <= cost(site, idle) + 1e-3 * abs(cost(site, idle)) + noise


@settings(quick, max_examples=40)
@given(
    st.lists(st.tuples(*[hundredths(0, 4)] * 2, *[hundredths(-1, 3)] * 2), min_size=5, max_size=5)
)
def test_with_plain_machines_no_other_switching_is_cheaper(slots):
    load_kw, available_kw, buy, sell = np.array(slots).T
    store = Storage(
        kind="pumped_hydro",
        capacity_kwh=5.0,
        charge_kw=2.0,
        charge_min_kw=2.0,
        discharge_kw=1.0,
        discharge_min_kw=1.0,
        charge_efficiency=0.75,
        discharge_efficiency=0.8,
    )
    site = Site(timezone="UTC", load=Load(power_kw=0.0), storage=store, grid=Grid())
    open_kw = np.full(5, np.inf)
    timeline = Timeline(0, 3600, 5, site.zone)
    conditions = Conditions(timeline, load_kw, available_kw, buy, sell, open_kw, open_kw)

    def bill(store_kw):
        need_kw = load_kw + store_kw
        grid_kw = need_kw - np.array([0 * need_kw, available_kw, np.clip(need_kw, 0, available_kw)])
        return np.where(grid_kw > 0, buy * grid_kw, sell * grid_kw).min(axis=0).sum()

    bills = []
    for store_kw in map(np.array, product([2, 0, -1], repeat=5)):
        energy_kwh = 2.5 + np.cumsum(np.where(store_kw > 0, 0.75, 1.25) * store_kw)
        if energy_kwh.min() >= 0 and energy_kwh.max() <= 5 and energy_kwh[-1] >= 2.5:
            bills.append(bill(store_kw))
    plan = solve(site, conditions, PlantState(0.5), final_level=0.5)
    assert cost(site, plan.dispatch) == pytest.approx(min(bills), rel=2e-4, abs=1e-5)


@quick
@given(plants(), hundredths(0, 1), states, states, st.booleans(), st.booleans())
def test_no_plan_is_cheaper_than_the_bound_of_a_sweep(plant, share, pump, diesel, reserve, counted):
    """The search, which shares no equation with the sweep, finds the true least cost."""
    site, conditions = plant
    store, slots = site.storage, conditions.timeline.slots
    if reserve:
        site = replace(site, reserve=Reserve(power_kw=store.discharge_kw / 4, minutes=5))
    conditions = replace(conditions, available_kw=conditions.available_kw + conditions.load_kw / 2)
    level = store.min_level + (0.3 + 0.7 * share) * (store.max_level - store.min_level)
    period = site, conditions, PlantState(level, pump, MachineState(), diesel), 0.9 * level
    model = PlantModel(*period, elastic=False, switched=np.ones(slots, bool), firm_slots=slots)
    if not Search(20, 0, tidy=False).run(model):
        return
    least = model.program.total(model.cost)
    found = sweep(*period, work=3e6, late=lambda: False, counted=counted)
    if found:
        assert found.bound <= least + 1e-4 * max(abs(least), conditions.load_kw.max(), 1)
    else:  # it gives up only where the machines' timers have too many states
        assert counted or conditions.timeline.step_s == 300
