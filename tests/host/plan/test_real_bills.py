"""The cap on export credit, inclining blocks, billed hours and a store that may not sell."""

import os
import random
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from headrace.common.timeline import Timeline
from headrace.describe.conditions import MonthTotals, PlantState
from headrace.plan.accounts import cost, slot_costs
from headrace.plan.audit import audit
from headrace.plan.day import make_plan
from headrace.plan.month import lost_credit
from headrace.plan.savings import savings_of
from support.paths import shared_file
from support.plain_solver import least_cost
from support.plans import DIESEL, conditions_of, farm, plan_day, refusal, solved, write_farm
from support.sites import steady_source

pytestmark = pytest.mark.slow

CASES = Path(__file__).parents[1] / "cases"
SEEDS = range(int(os.environ.get("HEADRACE_EXAMPLES", "100")) // 5)
TARIFF = {"buy_price": None, "tariff": "eskom-ruraflex-2017", "sell_ratio": 0.9}
BLOCKS = [{"above_kwh": 20, "price": 0.5}, {"above_kwh": 45, "price": 0.9}]
PUMP = {"name": "pump", "power_kw": 3, "daily_hours": 4, "window": ["06:00", "20:00"]}


def test_blocks_and_peak_hours_cost_the_known_optimum(capsys, tmp_path):
    flags = "--start", "2026-06-01", "--days", 30
    result, rows = plan_day(capsys, CASES / "blocks-and-peak-hours.toml", tmp_path, *flags)
    assert result["cost"] == pytest.approx(1203.6839, rel=1e-5)
    assert sum(row["cost"] for row in rows) == pytest.approx(result["cost"])
    assert result["peak_import_kw"] < max(row["import_kw"] for row in rows) / 2


def test_capped_export_costs_the_known_optimum(capsys, tmp_path):
    shared_file("data/ausgrid_home.csv")
    case = shared_file("cases/capped-export.toml")
    result, _ = plan_day(capsys, case, tmp_path, "--start", "2012-06-01", "--days", 30)
    assert (result["cost"], result["uncredited_kwh"]) == pytest.approx((172.0533, 0), abs=1e-3)


def random_farm(rng, folder, **changes):
    grid = TARIFF | {
        "sell_ratio": rng.choice((0.5, 0.9)),
        "export_credit_cap": rng.choice((None, "period", "period", "month")),
        "block_adders": rng.choice((None, BLOCKS)),
        "bought_so_far_kwh": rng.choice((0, 0, 30)),
        "store_may_sell": rng.random() < 0.7,
    }
    if rng.random() < 0.4:
        grid |= {"demand_price_per_kw": 5, "demand_hours": rng.choice((["16-20"], ["0-6", "8-9"]))}
    tables = {
        "load": {"power_kw": [round(rng.uniform(0.5, 4), 1) for _ in range(24)]},
        "source": steady_source([0] * 7 + [rng.randint(0, 9) for _ in range(11)] + [0] * 6),
        "flexible": rng.choice((None, [PUMP])),
        "grid": grid | changes.pop("grid", {}),
    }
    return farm(folder, **tables | changes)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_tariff_costs_what_a_separate_solver_finds(seed, tmp_path):
    site, day = random_farm(random.Random(seed), tmp_path), date(2026, 6, 28 + seed % 3)
    least, plan = least_cost(site, conditions_of(site, day, 2)), solved(site, day, 2)
    assert not plan.warnings
    assert cost(site, plan.dispatch) == pytest.approx(least, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_awkward_tariff_passes_the_audit_and_is_billed_alike_in_parts(seed, tmp_path):
    """`solve` raises if its plan fails the audit."""
    rng = random.Random(seed)
    odd = {"tariff": None, "buy_price": [rng.choice((-1, 1, 3)) for _ in range(24)]}
    grid = rng.choice(({}, {"import_limit_kw": 2}, odd | {"export_credit_cap": "none"}))
    store = rng.choice(({}, {"charge_min_kw": 2}, {"discharge_min_kw": 1}))
    site = random_farm(rng, tmp_path, grid=grid, storage=store, diesel=rng.choice((None, DIESEL)))
    plan = solved(site, date(2026, 6, 30), 2, time_limit_s=2, gap=0.01).dispatch
    cut = 24 if site.terms.export_credit_cap == "month" else rng.randrange(1, 48)
    parts = plan.part(0, cut), plan.part(cut, 48 - cut)
    assert sum(cost(site, each) for each in parts) == pytest.approx(cost(site, plan))


def test_the_best_paid_sales_are_credited_and_a_purchase_frees_an_earlier_one(tmp_path):
    site = farm(tmp_path, grid={"sell_ratio": 1, "export_credit_cap": "month"})
    given, (import_kw, export_kw) = conditions_of(site), np.zeros((2, 24))
    export_kw[[0, 7, 12]], import_kw[20] = 2, 3  # sold at 0.5, 3 and 1
    lost = lost_credit(site, given, import_kw, export_kw, MonthTotals())
    assert lost.sum() == pytest.approx(2 * 0.5 + 1 * 1)
    freed = lost_credit(site, given, import_kw, 0 * export_kw, MonthTotals(0, (-10,)))
    assert freed.sum() == pytest.approx(-3 * given.sell_price.mean())


def test_only_the_present_eskom_tariff_has_the_cap_and_the_site_overrides_it(tmp_path):
    def cap(name, **keys):
        return farm(tmp_path, grid=TARIFF | {"tariff": name} | keys).terms.export_credit_cap

    assert cap("eskom-ruraflex-2026") == "period"
    assert cap("eskom-ruraflex-2017") == cap("eskom-miniflex-2015") == "none"
    assert cap("eskom-ruraflex-2026", export_credit_cap="none") == "none"
    assert cap("eskom-ruraflex-2026", sell_ratio=None) == "none"


def test_a_tariff_files_terms_count_and_fixed_charges_stay_apart(tmp_path, capsys):
    (tmp_path / "own.toml").write_text(
        "fixed_per_day = 12\nblock_adders = [{ above_kwh = 10, price = 2 }]\n"
        '[[season]]\nbuy = { flat = 1 }\nweekday = { flat = ["00-24"] }\n'
    )
    grid = {"buy_price": None, "tariff": "own.toml"}
    for keys, adders in (({}, 2 * 38), ({"block_adders": []}, 0), ({"bought_so_far_kwh": 99}, 96)):
        path = write_farm(tmp_path, storage=None, grid=grid | keys)
        result, _ = plan_day(capsys, path, tmp_path, "--start", "2026-06-01", "--days", 2)
        assert (result["cost"], result["fixed_cost"]) == pytest.approx((48 + adders, 24))


def test_a_day_that_others_follow_sells_what_the_months_purchases_will_cover(tmp_path):
    """The load takes the evening's peak on working days, and this is a quiet Monday."""
    site = farm(
        tmp_path,
        storage=None,
        source=steady_source([0] * 6 + [3] * 3 + [0] * 15),
        grid=TARIFF | {"export_credit_cap": "period"},
    )
    day = Timeline.of_days(date(2026, 6, 1), 1, site.step_s, site.zone)
    sold_ahead = PlantState(0, totals=MonthTotals(0, (-10.0, 0.0, 0.0)))
    outcome = make_plan(site, day, start=sold_ahead, month_goes_on=True)
    assert outcome.start.rest_of_month.balances_kwh[0] == pytest.approx(21 * (4 - 3), rel=0.5)
    assert savings_of(site, outcome.dispatch).uncredited_kwh == 0
    assert slot_costs(site, outcome.dispatch)[6:9].sum() == 0, "the credit comes with the purchases"


def test_the_audit_finds_a_store_that_sells_against_the_contract(tmp_path):
    free = farm(tmp_path, source=steady_source(3), grid={"sell_ratio": 0.9})
    barred = replace(free, grid=replace(free.grid, store_may_sell=False))
    faults = audit(barred, solved(free).dispatch, PlantState(0.5))
    assert any("it exports while the store discharges" in each for each in faults)


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"block_adders": BLOCKS[::-1]}, "grid.block_adders[2].above_kwh: must be above the 45"),
        ({"block_adders": [{"above_kwh": 9, "price": -1}]}, "grid.block_adders[1].price: must"),
        ({"export_credit_cap": "period"}, 'grid.export_credit_cap: "period" needs the periods'),
        ({"export_credit_cap": "year"}, "grid.export_credit_cap: "),
        ({"demand_hours": ["16-20"]}, "grid.demand_hours: needs demand_price_per_kw"),
        (
            {"demand_price_per_kw": 5, "demand_hours": ["4pm"]},
            "grid.demand_hours: '4pm' is not a span",
        ),
        ({"demand_price_per_kw": 5, "demand_hours": []}, "grid.demand_hours: must be a list"),
        ({"fixed_per_day": -1}, "grid.fixed_per_day: must"),
    ],
)
def test_a_mistake_is_refused_by_its_key(tmp_path, capsys, keys, told):
    assert told in refusal(capsys, "plan-day", write_farm(tmp_path, grid=keys), "--out", tmp_path)
