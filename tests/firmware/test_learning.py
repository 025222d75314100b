import json
from types import SimpleNamespace

import numpy as np
import pytest

from headrace.common.timeline import Timeline
from headrace.describe.ratings import limits_of
from headrace.plan.schedule import compile_curves, rule_curves
from headrace_fw import costs, parts
from headrace_fw.learning import forecast_bias, learner, replan
from support.learning_script import own_levels
from support.micropython import run_unix, run_wasm
from support.plans import DIESEL, MONDAY, farm

PLANTS = {
    "grid": {"load": {"power_kw": 1.2}, "storage": {"capacity_kwh": 20.0}},
    "diesel": {
        "grid": None,
        "diesel": DIESEL | {"may_charge": True},
        "load": {"power_kw": [1.0] * 6 + [2.8] * 3 + [1.2] * 15},
    },
}
_SCRIPT = """
import json
from support.learning_script import own_levels
print(json.dumps(own_levels(json.load(open("limits.json")), open("s.bin", "rb").read(), 1.6)))
"""


@pytest.fixture(params=PLANTS)
def plant(request, tmp_path):
    site = farm(tmp_path, step_minutes=30, **PLANTS[request.param])
    day = Timeline.of_days(MONDAY, 1, site.step_s, site.zone)
    return SimpleNamespace(limits=limits_of(site), schedule=compile_curves(site, day), day=day)


@pytest.fixture
def eager(monkeypatch):
    """The board plans for itself even while its forecast holds."""
    monkeypatch.setattr(learner, "_ASTRAY", -1)


def on_board(run, plant):
    files = {"limits.json": json.dumps(plant.limits).encode(), "s.bin": plant.schedule}
    return json.loads(run(_SCRIPT, files=files))


@pytest.mark.parametrize("plant", ["grid"], indirect=True)
def test_on_a_true_forecast_the_board_fills_when_and_about_as_far_as_the_laptop(plant, eager):
    levels = np.array(own_levels(plant.limits, plant.schedule, 1.0)) / 10000
    laptop = rule_curves(plant.schedule, plant.day.part(72 - len(levels), len(levels)))
    assert len(levels) >= 22
    assert levels[:, 0].max() == pytest.approx(laptop["grid_charge"].max(), abs=0.2)
    assert levels[:, 0].argmax() == laptop["grid_charge"].argmax()


@pytest.mark.parametrize("plant", ["grid"], indirect=True)
def test_a_larger_load_makes_it_store_more(plant, eager):
    usual, larger = (np.array(own_levels(plant.limits, plant.schedule, f)) for f in (1, 1.6))
    assert larger[:, 0].max() > usual[:, 0].max() + 1000


def test_real_ulab_gives_the_curves_that_numpy_gives(plant):
    expected = np.array(own_levels(plant.limits, plant.schedule, 1.6))
    assert np.ptp(expected, axis=0).max() > 1000
    assert np.array(on_board(run_wasm, plant)) == pytest.approx(expected, abs=250)


@pytest.mark.parametrize("plant", ["grid"], indirect=True)
def test_without_ulab_the_week_goes_on_unchanged(plant):
    assert on_board(run_unix, plant) == []


class SinglePrecision:
    """numpy as ulab is on a Pico: every array that it makes holds 32-bit floats."""

    def __getattr__(self, name):
        def rounded(*arguments, **keywords):
            return np.asarray(getattr(np, name)(*arguments, **keywords), dtype=np.float32)[()]

        return rounded


def test_single_precision_moves_no_curve_by_more_than_a_cell(plant, monkeypatch):
    double = np.array(own_levels(plant.limits, plant.schedule, 1.6))
    monkeypatch.setattr(replan, "np", SinglePrecision())
    monkeypatch.setattr(costs, "np", SinglePrecision())
    monkeypatch.setattr(parts, "np", SinglePrecision())
    scenario_w = forecast_bias.ForecastBias.scenario_w
    monkeypatch.setattr(
        forecast_bias.ForecastBias, "scenario_w", lambda *a: np.float32(scenario_w(*a))
    )
    single = np.array(own_levels(plant.limits, plant.schedule, 1.6))
    assert single == pytest.approx(double, abs=250)
