"""Savings compare the same load served and the same energy left in the store."""

import numpy as np
import pytest
from msgspec.structs import replace

from headrace.cli import main
from headrace.describe.examples import example_path
from headrace.describe.site import load_site
from headrace.plan.savings import savings_of, savings_sentences, settled_cost, stored_kwh_price
from headrace.plan.self_consumption import self_consumption
from headrace.study.simulation import simulate
from headrace.study.simulation.compare import shares_of_perfect
from headrace.study.simulation.disturbances import Disturbances
from headrace.study.simulation.run import without_planning
from headrace.study.simulation.summary import figures, table
from support.plans import DIESEL, MONDAY, conditions_of, farm, plan_day, solved, write_farm
from support.sites import steady_source

EVENING_OUTAGE = {"outages": [{"start": "18:00", "end": "21:00"}]}
SUN = steady_source([0.0] * 8 + [5.0] * 8 + [0.0] * 8)


def planned(capsys, folder, **changes):
    return plan_day(capsys, write_farm(folder, **changes), folder, "--start", MONDAY)[0]


@pytest.mark.parametrize(
    "supply",
    [
        {"grid": EVENING_OUTAGE},
        {"grid": {"import_limit_kw": 1.5}},
        {"grid": None, "diesel": DIESEL | {"rated_kw": 1.5}},
    ],
)
def test_no_plant_saves_nothing_by_leaving_load_unserved(tmp_path, capsys, supply):
    result = planned(capsys, tmp_path, source=None, storage=None, **supply)
    assert result["unserved_kwh"] > 5
    assert result["baseline_cost"] > result["cost"] + 5
    assert (result["saving"], result["planning_saving"]) == pytest.approx((0, 0), abs=1e-6)
    assert main(["plan-day", str(tmp_path), "--start", str(MONDAY), "--out", str(tmp_path)]) == 0
    assert "Saving 0.00 (0%)" in " ".join(capsys.readouterr().out.split())


def test_a_store_with_no_source_owes_all_its_saving_to_planning(tmp_path, capsys):
    lossless = {"charge_efficiency": 1.0, "discharge_efficiency": 1.0}
    result = planned(capsys, tmp_path, source=None, storage=lossless)
    assert result["self_consumption_cost"] == pytest.approx(60) == result["baseline_cost"]
    # 6 kWh move from 0.5 to the morning's 3, and 4 kWh to the evening's, of which 1 bought at 1.
    assert result["planning_saving"] == pytest.approx(result["saving"]) == 10 * 2.5 - 0.5
    assert result["peak_import_kw"] == 4


@pytest.mark.parametrize("final_level", [0.1, 0.5, 0.7])
def test_at_a_flat_price_planning_adds_nothing_wherever_the_store_ends(tmp_path, final_level):
    site = farm(tmp_path, source=SUN, grid={"buy_price": 2.0}, storage={"final_level": final_level})
    savings = savings_of(site, solved(site).dispatch)
    assert savings.planning_saving == pytest.approx(0, abs=1e-6)
    assert savings_sentences(savings, "R")[0].startswith("Planning saves no money here")


def test_emptying_the_store_lowers_the_bill_and_not_the_saving(tmp_path, capsys):
    kept, drained = (planned(capsys, tmp_path, storage={"final_level": n}) for n in (0.4, 0.2))
    assert drained["cost"] == pytest.approx(kept["cost"] - 2 * 0.5 / 0.8)
    assert drained["saving"] == pytest.approx(kept["saving"])


def test_stored_energy_is_priced_by_the_night_and_never_below_nothing(tmp_path):
    def price(prices):
        site = farm(tmp_path, grid={"buy_price": prices})
        return stored_kwh_price(site.storage, None, conditions_of(site))

    assert price([1.0] * 12 + [-1.0] + [3.0] * 11) == 1 / 0.8
    assert price([-1.0] + [3.0] * 23) == 0


def test_an_island_saves_no_more_than_all_its_fuel(tmp_path, capsys):
    result = planned(capsys, tmp_path, source=steady_source(4.0), grid=None, diesel=DIESEL)
    assert (result["final_level"], result["saving"]) == (1, result["baseline_cost"])


def test_load_kept_on_in_an_outage_is_told_apart_from_the_money(tmp_path):
    site = farm(tmp_path, grid=EVENING_OUTAGE)
    savings = savings_of(site, solved(site).dispatch)
    assert (savings.unserved_kwh, savings.self_consumption_unserved_kwh) == (0, 3)
    told = " ".join(savings_sentences(savings, ""))
    assert "3.0 kWh more would go unserved" in told
    flat = farm(tmp_path, grid=EVENING_OUTAGE | {"buy_price": 2.0})
    costly = savings_sentences(savings_of(flat, solved(flat).dispatch), "")[0]
    assert costly.startswith("Planning costs")
    assert "serves 3.0 kWh that would otherwise be shed" in costly
    assert "serves 6.0 kWh while the grid is down" in told


def test_stretches_add_up_and_may_lack_levels(tmp_path):
    site = farm(tmp_path, storage={"final_level": 0.9})
    plan = solved(site).dispatch
    assert savings_of(site, plan.part(0, 4), plan.part(4, 20)).cost == pytest.approx(
        savings_of(site, plan).cost
    )
    unmeasured = savings_of(site, replace(plan, level=plan.level * np.nan, start_level=np.nan))
    assert unmeasured.settled_cost == unmeasured.cost < unmeasured.self_consumption_cost + 20


def test_self_consumption_keeps_the_balance_and_every_limit(tmp_path):
    random = np.random.default_rng(12)
    for _ in range(60):

        def either(*choices):
            return choices[random.integers(len(choices))]

        diesel = DIESEL | {
            "rated_kw": 2.5,
            "min_kw": either(0.0, 2.0),
            "may_charge": either(True, False),
        }
        site = farm(
            tmp_path,
            load={"power_kw": random.uniform(0, 5, 24).round(2).tolist()},
            source=steady_source(random.uniform(-2, 6, 24).clip(0).round(2).tolist()),
            storage={"charge_min_kw": either(0.0, 2.0), "initial_level": either(0.1, 0.6, 1.0)},
            grid=either(None, EVENING_OUTAGE, {"import_limit_kw": 1.0, "sell_ratio": 0.5}),
            diesel=either(None, diesel, diesel | {"min_run_minutes": 150}),
            reserve=either(None, {"power_kw": 0.5, "minutes": 120}),
        )
        given = conditions_of(site)
        run = self_consumption(site, given, site.storage.initial_level)
        supply_kw = run.source_kw + run.discharge_kw + run.import_kw + run.diesel_kw
        use_kw = given.load_kw - run.unserved_kw + run.charge_kw + run.export_kw + run.dump_kw
        assert supply_kw == pytest.approx(use_kw)
        moved = np.diff(run.level, prepend=run.start_level)
        assert 10 * moved == pytest.approx(0.8 * run.charge_kw - run.discharge_kw / 0.8)
        assert 0.1 - 1e-9 <= run.level.min() <= run.level.max() <= 1 + 1e-9
        assert max(run.charge_kw.max(), run.discharge_kw.max()) <= 2 + 1e-9
        assert (run.source_kw <= given.available_kw + 1e-9).all()
        assert not (run.unserved_kw * run.charge_kw).any()


@pytest.mark.parametrize("name", ["river-farm", "river-no-export", "river-diesel", "river-battery"])
def test_the_yardstick_costs_what_the_firmware_does_with_no_schedule(name):
    site = load_site(example_path(name))
    savings = savings_of(site, simulate(site, conditions_of(site).timeline, "greedy").dispatch)
    assert abs(savings.planning_saving) < 0.015 * savings.served_baseline_cost


def test_a_controller_does_not_come_first_by_shedding_load(tmp_path):
    site = farm(tmp_path, grid=EVENING_OUTAGE | {"buy_price": 2.0})
    timeline = conditions_of(site).timeline
    runs = {name: simulate(site, timeline, name) for name in ("greedy", "perfect")}
    assert settled_cost(site, runs["greedy"].dispatch) < settled_cost(
        site, runs["perfect"].dispatch
    )
    shares = shares_of_perfect(site, runs)
    assert shares == pytest.approx({"greedy": 0, "perfect": 1}, abs=0.05)
    rows = [figures(site, run, runs["greedy"]) for run in runs.values()]
    assert rows[0]["planning_saving"] == 0
    assert "greedy *" in table(site, rows)
    assert "perfect *" not in table(site, rows)


def test_the_yardstick_keeps_to_a_sets_starts_and_sheds_what_it_then_cannot_serve(tmp_path):
    tables = {"grid": None, "storage": None, "source": None, "load": {"power_kw": [2, 0] * 12}}
    site = farm(tmp_path, diesel=DIESEL | {"max_starts_per_day": 4}, **tables)
    run = self_consumption(site, conditions_of(site, days=2), 0)
    assert (run.diesel_starts.sum(), run.unserved_kw.sum()) == (8, 32)


def test_the_yardstick_of_a_run_meets_the_peaks_within_its_slots(tmp_path):
    site = farm(tmp_path, grid={"buy_price": 1.0}, storage=None, load={"power_kw": 1.0})
    rippling = Disturbances(noise=0.5)
    run = simulate(site, conditions_of(site).timeline, disturbances=rippling)
    found = figures(site, run, without_planning(site, run, rippling))
    assert found["self_consumption_cost"] == pytest.approx(found["cost"], rel=0.01)
    assert figures(site, run)["self_consumption_cost"] < 0.7 * found["cost"]
