"""The simulated dam, against figures worked out by hand."""

import pytest

from headrace.describe.ratings import plant_of
from headrace_sim.plant import Plant
from support.control import command_of
from support.dams import KWH_PER_M3, dam

HYDRAULICS = {"pump_shut_off_head_m": 60, "pipe_friction_m": 5}


def flow_m3_h(plant, power_kw):
    return plant.stored_w(1000 * power_kw) / 1000 / KWH_PER_M3


def test_a_pump_follows_the_affinity_laws(tmp_path):
    """At half its flow it lifts against 41.25 m, at √(45 / 60) of its speed."""
    plant = Plant(plant_of(dam(tmp_path, emulator=HYDRAULICS)))
    like_flow, full_like_flow = 0.5 / 0.75**0.5 / 0.9, 1 / 0.9
    efficiency = like_flow * (2 - like_flow) / (full_like_flow * (2 - full_like_flow))
    assert flow_m3_h(plant, 6) == pytest.approx(37)
    assert flow_m3_h(plant, 6 * 0.5 * 41.25 / 45 / efficiency) == pytest.approx(18.5)
    assert flow_m3_h(plant, 1.8) == 0  # too slow to reach the head at all


@pytest.mark.parametrize(
    ("level", "world", "totals"),
    [(0.9, {"inflow_m3_h": 80}, (30, 0)), (0.1, {"draw_m3_h": 80}, (0, 30))],
)
def test_a_full_dam_spills_and_an_empty_one_falls_short(tmp_path, level, world, totals):
    plant = Plant(plant_of(dam(tmp_path, storage={"initial_level": level})))
    vars(plant).update(world)
    for _ in range(60):
        plant.advance(command_of(), 60)
    taken = plant.take_totals()
    assert (taken["spilt_m3"], taken["short_m3"]) == pytest.approx(totals)
