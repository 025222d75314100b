"""Lifetime costs, and the search over sizes."""

import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product

import pytest
from msgspec.structs import replace

from headrace.cli import main
from headrace.describe.site.economics import Economics, Part
from headrace.plan.accounts import cost
from headrace.plan.optimiser.relaxed import estimate
from headrace.study.sizing import size
from headrace.study.sizing.money import annuity_factor, ownership_cost, renewal_per_year
from headrace.study.sizing.search import Search, trial
from headrace.study.sizing.study import Study
from headrace.study.sizing.summary import summary_text
from support.plans import DIESEL, conditions_of, farm, refusal, solved, write_farm, write_hourly
from support.sites import steady_source

pytestmark = pytest.mark.slow

PUBLISHED = (
    Part(name="turbine", capital=15_000, upkeep_per_year=300, life_years=25),
    Part(name="inverter", capital=5_509, upkeep_per_year=55),
    Part(name="block", capital=3_000, upkeep_per_year=180, life_years=30),
)
PARTS = [
    {"name": "Turbines", "sets": "source", "units": [0, 4], "capital": 1500},
    {"name": "Dam", "sets": "capacity_kwh", "unit_size": 4, "units": [0, 3], "capital": 150},
    {"name": "Machines", "sets": "power_kw", "unit_size": 1, "units": [1, 3], "capital": 60},
]
SET = {"name": "Set", "sets": "diesel_kw", "unit_size": 2, "units": [0, 3], "capital": 40}
EVENING_PEAK = {"power_kw": [1.0] * 17 + [4.0] * 3 + [1.0] * 4}


def economics(**changes):
    return {"first_day": "2026-06-01", "part": PARTS, **changes}


@pytest.mark.parametrize(
    ("blocks", "capital", "operating", "net_present", "per_kwh"),
    [
        (3, 111_545, 2_292, 138_252, 0.542),
        (4, 114_545, 2_464, 143_257, 0.562),
        (5, 117_545, 2_636, 148_263, 0.581),
    ],
)
def test_published_results_follow_from_published_unit_costs(
    blocks, capital, operating, net_present, per_kwh
):
    terms = Economics(years=25, discount_rate=0.07, part=PUBLISHED)
    bought = list(zip(PUBLISHED, (5, 5, blocks), strict=True))
    total = sum(count * ownership_cost(terms, part) for part, count in bought)
    yearly = sum(n * (part.upkeep_per_year + renewal_per_year(terms, part)) for part, n in bought)
    assert sum(count * part.capital for part, count in bought) == capital
    assert (yearly, total, total / annuity_factor(terms) / 21_900) == pytest.approx(
        (operating, net_present, per_kwh), rel=0.002
    )


def test_replacements_are_discounted_and_the_last_is_salvaged():
    part = Part(name="battery", capital=100, replacement=80, life_years=10)
    free, dear = (Economics(years=25, discount_rate=rate, part=(part,)) for rate in (0, 0.1))
    assert ownership_cost(free, part) == pytest.approx(100 + 2 * 80 - 40)
    assert ownership_cost(dear, part) == pytest.approx(
        100 + 80 / 1.1**10 + 80 / 1.1**20 - 40 / 1.1**25
    )


def test_the_estimate_is_exact_for_variable_machines_and_a_bound_for_plain_ones(tmp_path):
    site = farm(tmp_path, load=EVENING_PEAK, grid={"sell_ratio": 0.6})
    estimated = cost(site, estimate(site, conditions_of(site), tidy=False))
    assert estimated == pytest.approx(cost(site, solved(site).dispatch))
    site = farm(tmp_path, load=EVENING_PEAK, grid=None, diesel=DIESEL | {"may_charge": True})
    estimated = cost(site, estimate(site, conditions_of(site), tidy=False))
    assert 0.9 < estimated / cost(site, solved(site).dispatch) <= 1


@pytest.mark.parametrize(
    ("tables", "max_unserved"),
    [
        ({"grid": {"sell_ratio": 0.3}}, 0),
        ({"storage": {"loss_per_hour": 0.01}}, 0),
        ({"grid": None}, 0.05),
        ({"grid": None, "diesel": DIESEL}, 0),
        ({"grid": None, "diesel": DIESEL | {"rated_kw": 1.0}}, 0.02),
        ({"grid": None, "diesel": DIESEL | {"min_kw": 2.0}, "parts": [*PARTS[:2], SET]}, 0),
    ],
)
def test_the_search_finds_what_trying_every_candidate_finds(
    tmp_path, monkeypatch, tables, max_unserved
):
    monkeypatch.setattr("headrace.study.sizing.study.YEAR_DAYS", 4)
    terms = economics(max_unserved=max_unserved, part=tables.pop("parts", PARTS))
    site = farm(tmp_path, load=EVENING_PEAK, economics=terms, **tables)
    cheap = tuple(replace(part, capital=part.capital / 4) for part in site.economics.part)
    study = Study.of(replace(site, economics=replace(site.economics, part=cheap)))
    every = [trial(study, units) for units in product(*(part.choices for part in cheap))]
    allowed_kwh = max_unserved * study.conditions.load_kw.sum() + 1e-6
    good = sorted(each.net_present_cost for each in every if each.unserved_kwh <= allowed_kwh)

    search = Search(study, keep=3)
    assert list(search.run(partial(map, partial(trial, study)), batch=2))[-1] == len(every)
    assert [each.net_present_cost for each in search.ranking()[:3]] == pytest.approx(good[:3])
    assert len(search.ranking()) < len(good)


@pytest.fixture
def sized(monkeypatch, tmp_path):
    """Sizes an island in this process, with a year of two days and the prices cut to match."""
    monkeypatch.setattr("headrace.study.sizing.study.YEAR_DAYS", 2)
    monkeypatch.setattr(
        "headrace.study.sizing.findings.ProcessPoolExecutor", lambda *_: ThreadPoolExecutor(1)
    )

    def both_ways(parts, **tables):
        terms = economics(part=parts, years=1, discount_rate=0)
        site = farm(tmp_path, economics=terms, **{"grid": None} | tables)
        return size(site, confirm=False), size(site)

    return both_ways


def test_the_diesel_set_is_sized_with_its_fuel_curve(sized):
    diesel = DIESEL | {"fuel_curve": [0.01, 0.25, 0.5]}
    for found in sized([SET | {"capital": 0}], diesel=diesel, storage=None, load=EVENING_PEAK):
        assert [each.units["Set"] for each in found.designs] == [2, 3]
        # 3 kW for three hours a day, from a set of half the size: twice the a, and half the c.
        assert found.designs[0].fuel_litres == pytest.approx(6 * (0.18 + 0.75 + 0.25), rel=0.02)


def test_a_plant_that_only_foresight_and_free_starts_make_cheap_does_not_win(sized):
    turbines = PARTS[0] | {"units": [1, 2], "capital": 40}
    diesel = DIESEL | {"min_kw": 1.0, "start_cost": 10.0}
    estimated, emulated = sized(
        [turbines], diesel=diesel, storage=None, load={"power_kw": [1.0, 2.0] * 12}
    )
    assert [found.designs[0].units["Turbines"] for found in (estimated, emulated)] == [1, 2]
    assert emulated.designs[1].energy_cost == pytest.approx(24 * (2 * 0.75 + 10), rel=0.02)
    assert "optimiser's figures" in summary_text(estimated)
    assert "figures of the real controller" in summary_text(emulated)


def test_the_winner_may_lie_beyond_the_optimisers_best_few(sized):
    turbines = PARTS[0] | {"units": [1, 7], "capital": 25}
    load = {"power_kw": [1.0, 7.0] * 12}
    diesel = DIESEL | {"start_cost": 10.0}
    estimated, emulated = sized([turbines], diesel=diesel, storage=None, load=load)
    assert 7 not in [each.units["Turbines"] for each in estimated.designs]
    assert emulated.designs[0].units["Turbines"] == 7


def test_a_plant_that_sheds_under_the_real_controller_is_left_out_or_warned_of(sized):
    resting = {"diesel": DIESEL | {"min_rest_minutes": 1440}, "storage": None, "load": EVENING_PEAK}
    _, found = sized([PARTS[0] | {"units": [3, 4]}], **resting)
    assert [each.units["Turbines"] for each in found.designs] == [4]
    said = " ".join(summary_text(found).split())
    assert "with 3 of Turbines is left out, because under the real controller it leaves" in said
    _, found = sized([PARTS[0] | {"units": 3}], **resting)
    assert "more load unserved than economics.max_unserved" in found.warnings[-1]


def test_a_cheaper_plant_that_cannot_serve_the_load_is_named(sized):
    found, _ = sized([PARTS[0] | {"units": [3, 4]}], storage=None, load=EVENING_PEAK)
    (dropped,) = found.dropped
    assert dropped.units == {"Turbines": 3}
    assert "even with perfect foresight it leaves 9.09% of the load unserved" in dropped.reason


@pytest.mark.parametrize(
    "owned", [[], [PARTS[0] | {"units": 1, "capital": 0, "upkeep_per_year": 3}]]
)
def test_a_store_beside_owned_panels_is_credited_only_with_what_it_adds(sized, owned):
    """Each day it stores 4 kWh that were lost, and so saves buying 4 x 0.8 x 0.8 kWh at 1."""
    dam = {"name": "Dam", "sets": "capacity_kwh", "unit_size": 10, "units": [0, 1], "capital": 4}
    sun = steady_source([0] * 12 + [4] * 2 + [0] * 10)
    for found in sized([dam, *owned], source=sun, grid={"buy_price": 1.0}):
        assert found.designs[0].payback_years == pytest.approx(4 / (2 * 4 * 0.64), rel=0.02)
        assert found.designs[1].payback_years is None
        assert "What the site already has saves 8 a year" in summary_text(found)


def test_size_reports_the_best_few_and_confirms_the_winner(tmp_path, capsys):
    write_hourly(tmp_path / "load.csv", EVENING_PEAK["power_kw"] * 7)
    site_path = write_farm(
        tmp_path,
        load={"power_kw": {"file": "load.csv", "unit": "kW"}},
        economics=economics(part=[PARTS[0] | {"units": [0, 1]}, PARTS[1] | {"units": 2}]),
    )
    assert main(["size", str(site_path), "--json", "--report", "--out", str(tmp_path)]) == 0
    result = json.loads(capsys.readouterr().out)
    best, annuity = result["best"], (1 - 1.07**-25) / 0.07
    assert (result["years"], result["discount_rate"]) == (25, 0.07)
    assert (best["units"], best["capital_cost"]) == ({"Turbines": 1, "Dam": 2}, 1800)
    assert best["net_present_cost"] == pytest.approx(1800 + annuity * best["operating_cost"])
    assert best["cost_of_energy"] == pytest.approx(best["net_present_cost"] / annuity / 33 / 365)
    saving = result["baseline_cost"] - best["operating_cost"]
    assert best["payback_years"] == pytest.approx(1800 / saving)
    assert result["runners_up"][0]["net_present_cost"] > best["net_present_cost"]
    loop = result["closed_loop"]
    assert loop["days"] == 7
    assert 0 < loop["planned_energy_cost"] < loop["energy_cost"] < result["baseline_cost"] / 52
    assert best["energy_cost"] == pytest.approx(loop["energy_cost"] * 365 / 7, rel=0.03)
    assert result["ranked_by"] == "emulator"
    assert best["energy_cost"] < result["self_consumption_cost"] < result["baseline_cost"]
    assert result["saving"] == pytest.approx(result["baseline_cost"] - best["energy_cost"])
    assert ["2% of the year" in each for each in result["warnings"]] == [True, False]
    assert "Turbines" in (tmp_path / "sizing.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({}, "no [economics] table"),
        ({"economics": economics(part=[PARTS[0] | {"units": [3, 1]}])}, "smaller first"),
        ({"economics": economics(part=[PARTS[0] | {"source": 2}])}, "no source 2"),
        ({"economics": economics(part=[PARTS[1], PARTS[1] | {"name": "B"}])}, "an earlier part"),
        ({"economics": economics(part=[SET])}, "needs a [diesel] table"),
        ({"economics": economics(part=[SET, SET | {"name": "B"}])}, "an earlier part"),
        ({"economics": economics(), "storage": None}, "needs a [storage] table"),
        ({"economics": economics(part=[p | {"units": [0, 99]} for p in PARTS])}, "Narrow"),
        (
            {"economics": economics(part=[PARTS[0] | {"units": 1}]), "grid": None, "storage": None},
            "leaves 50.00% of the load unserved",
        ),
    ],
)
def test_what_cannot_be_sized_is_refused(tmp_path, capsys, changes, told):
    assert told in refusal(capsys, "size", write_farm(tmp_path, **changes), "--json")
