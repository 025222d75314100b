import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.describe.ratings import plant_of
from headrace_fw.signals import IDLE_W
from headrace_sim.plant import Plant
from support.control import DIESEL, GRID, STORE, command_of, site_of

VALUES = plant_of(site_of(storage=STORE, grid=GRID, diesel=DIESEL))


def after(world, values=(), dt_s=60, **command):
    plant = Plant(VALUES | dict(values))
    vars(plant).update(world)
    plant.advance(command_of(**command), dt_s)
    return plant


def test_the_store_loses_on_the_way_in_and_on_the_way_out():
    assert after({}, dt_s=3600, charge_w=1000).stored_wh == pytest.approx(5800)
    assert after({}, dt_s=3600, discharge_w=1000).stored_wh == pytest.approx(3750)


def test_the_leak_is_the_same_at_any_step():
    plant = Plant(VALUES | {"loss_per_hour": 0.1})
    for _ in range(120):
        plant.advance(command_of(), 60)
    assert plant.level == pytest.approx(0.5 * 0.81)


@pytest.mark.parametrize(
    ("load_w", "expected_w"),
    [(1200, (700, 500, 0, 0)), (2000, (1000, 1000, 0, 0)), (4500, (1000, 3000, 0, 500))],
)
def test_a_shortfall_falls_on_the_grid_then_the_governor_then_the_load(load_w, expected_w):
    plant = after({"load_w": load_w, "import_limit_w": 1000}, discharge_w=500)
    assert (plant.grid_w, plant.discharge_w, plant.charge_w, plant.unserved_w) == expected_w


def test_the_pump_starves_before_the_load():
    plant = after({"load_w": 800, "available_w": 1000, "grid_present": 0}, charge_w=2000)
    assert (plant.charge_w, plant.unserved_w) == (200, 0)


def test_a_surplus_is_sold_then_curtailed_then_governed_away():
    plant = after({"load_w": 500, "available_w": 1000, "export_limit_w": 300}, discharge_w=2000)
    assert (plant.grid_w, plant.source_w, plant.discharge_w) == (-300, 0, 800)


def test_what_the_command_dumps_is_not_exported():
    plant = after({"load_w": 500, "available_w": 2000}, dump_w=1000)
    assert (plant.grid_w, plant.source_w) == (-500, 1000)


def test_diesel_below_its_minimum_is_burnt_and_never_sold():
    totals = after({"load_w": 1000}, dt_s=3600, diesel_w=1500).take_totals()
    assert (totals["dump_wh"], totals["export_wh"], totals["diesel_starts"]) == (500, 0, 1)
    assert totals["fuel_litres"] == pytest.approx(0.25 * 1.5 + 0.4)


def test_diesel_with_nowhere_to_go_does_not_take_the_place_of_what_the_store_sells():
    plant = after({"load_w": 200}, diesel_w=1500, discharge_w=1000)
    assert (plant.discharge_w, plant.grid_w) == (1000, -1000)


def test_a_cold_or_idling_diesel_burns_fuel_and_gives_nothing():
    world = {"load_w": 2000, "grid_present": 0}
    for plant in (after(world, diesel_w=IDLE_W), after(world, {"warm_up_s": 30}, diesel_w=2000)):
        assert plant.unserved_w == 2000
        assert plant.take_totals()["fuel_litres"] == pytest.approx(0.4 / 60)


def test_the_plant_does_not_hold_the_level_limits_for_the_controller():
    assert after({}, dt_s=36000, charge_w=2000).level == pytest.approx(1)
    assert after({}, dt_s=36000, discharge_w=2000).level == pytest.approx(0)


power = st.just(0) | st.integers(0, 7000)


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    world=st.fixed_dictionaries(
        dict.fromkeys(("load_w", "available_w", "import_limit_w", "export_limit_w"), power)
        | {"stored_wh": st.floats(0, 10_000), "shed_share": st.sampled_from((None, 0.4))}
    ),
    command=st.fixed_dictionaries(
        dict.fromkeys(("charge_w", "discharge_w", "diesel_w", "dump_w"), power)
        | {"shed": st.integers(0, 1)}
    ),
)
def test_true_energies_balance_whatever_the_command(world, command):
    plant = after(world, dt_s=3600, **command)
    wh = {name.removesuffix("_wh"): value for name, value in plant.take_totals().items()}
    given_wh = wh["source"] + wh["discharge"] + wh["import"] + wh["diesel"] + wh["unserved"]
    assert given_wh == pytest.approx(wh["load"] + wh["charge"] + wh["export"] + wh["dump"])
    assert min(wh.values()) > -1e-6
    assert wh["source"] <= world["available_w"]
    assert wh["import"] <= world["import_limit_w"]
    assert wh["export"] <= world["export_limit_w"]
    assert -1e-9 <= plant.level <= 1 + 1e-9
