"""A plan for an inverter with a profile shows only what its modes can deliver."""

import numpy as np
import pytest

from headrace.describe.site import load_site
from headrace.plan.day import make_plan
from headrace.plan.savings import savings_of
from headrace.study.simulation import simulate
from support.plans import DIESEL, conditions_of
from support.sites import steady_source, write_site

pytestmark = pytest.mark.slow

NOON = range(10, 16)
BATTERY = {"kind": "battery", "capacity_kwh": 5, "charge_kw": 3, "discharge_kw": 3}
BATTERY |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.95, "min_level": 0.1}


def by_hour(hours, then, otherwise):
    return [then if hour in hours else otherwise for hour in range(24)]


def home(folder, profile, sun_kw, grid, **more):
    tables = {
        "timezone": "Europe/Berlin",
        "currency": "EUR",
        "step_minutes": 60,
        "load": {"power_kw": 1.0},
        "source": steady_source(sun_kw),
        "storage": BATTERY,
        "inverter": {"ac_limit_kw": 5, "profile": profile},
        "grid": grid,
    }
    return load_site(write_site(folder, tables | more))


NEGATIVE = {"buy_price": by_hour(NOON, -0.2, 0.25), "sell_price": by_hour(NOON, -0.35, 0.08)}
CHEAP_NIGHT = {"buy_price": by_hour(range(5), 0.08, 0.3), "sell_price": 0.15}
CLIPPED_KW = [0] * 7 + [3] * 3 + [7] * 4 + [3] * 3 + [0] * 7


@pytest.mark.parametrize(
    ("profile", "sun_kw", "grid"),
    [
        ("foxess-h3", by_hour(NOON, 4, 0), NEGATIVE),  # it cannot curtail
        ("solis", by_hour(NOON, 4, 0), NEGATIVE),  # nor can any turn the sun down in order to buy
        ("deye-1p", CLIPPED_KW, {"buy_price": 0.3, "sell_price": 0.15}),  # it cannot keep room
        ("solis", by_hour(NOON, 2, 0), CHEAP_NIGHT),  # it is not filled and emptied in turns
    ],
)
def test_the_plan_counts_the_loss_says_so_and_is_delivered(tmp_path, profile, sun_kw, grid):
    site = home(tmp_path, profile, sun_kw, grid)
    timeline = conditions_of(site, days=2).timeline
    outcome = make_plan(site, timeline)
    planned, run = (
        savings_of(site, each) for each in (outcome.dispatch, simulate(site, timeline).dispatch)
    )
    assert "modes cannot do all" in outcome.forecast.notes[-1]
    assert run.settled_cost == pytest.approx(planned.settled_cost, abs=0.25)


def test_a_plan_that_the_modes_can_follow_has_no_such_note(tmp_path):
    site = home(tmp_path, "solis", CLIPPED_KW, CHEAP_NIGHT | {"sell_price": 0.05})
    assert "modes" not in " ".join(make_plan(site, conditions_of(site).timeline).forecast.notes)


@pytest.mark.parametrize("seed", range(40))
def test_a_random_sites_plan_passes_the_audit_and_wastes_no_sun_while_it_buys(tmp_path, seed):
    random = np.random.default_rng(seed)

    def either(*choices):
        return choices[random.integers(len(choices))]

    def hourly(least, most):
        return random.uniform(least, most, 24).round(2)

    profile = either("deye-1p", "deye-3p", "foxess-h3")
    grid = {"buy_price": hourly(-0.1, 0.4).tolist(), "sell_price": hourly(-0.1, 0.2).tolist()}
    grid |= either({}, {"export_limit_kw": 1.0}, {"may_charge": False}, {"import_limit_kw": 1.5})
    grid |= either({}, {"outages": [{"start": "08:00", "end": "14:00"}]})
    more = {"load": {"power_kw": hourly(0, 6).tolist()}}
    if profile != "foxess-h3" and either(True, False):
        diesel = {"min_kw": 3.0, "min_run_minutes": 240, "may_charge": either(True, False)}
        more["diesel"] = DIESEL | diesel
    site = home(tmp_path, profile, hourly(-4, 9).clip(0).tolist(), grid, **more)
    plan = make_plan(site, conditions_of(site).timeline).dispatch
    passed_kw = plan.source_kw + plan.discharge_kw - plan.charge_kw
    wasted = (plan.source_kw < plan.conditions.available_kw - 1e-4) & (passed_kw < 5 - 1e-4)
    assert not plan.import_kw[wasted].any()
