"""Control from a grid meter that answers late, in a closed loop with an ideal battery."""

import random

import pytest

from headrace_fw.drivers.derived import Derived
from headrace_fw.signals import SILENT, Command, Readings


def imports_w(loads_w, late_s, every_s=1):
    """The true import in each second, while the battery covers the derived load."""
    derived, readings, written = Derived(["load_w"], 1000), Readings(), Command()
    readings.source_w = 0
    true_w = []
    for second, load_w in enumerate(loads_w):
        true_w.append(load_w - written.discharge_w)
        if second % every_s == 0:
            readings.grid_w = true_w[
                max(second - (late_s(second) if callable(late_s) else late_s), 0)
            ]
        derived.complete(readings, written)
        written.discharge_w = readings.load_w
    return true_w


@pytest.mark.parametrize(
    ("late_s", "every_s"), [(0, 1), (5, 1), (15, 1), (30, 1), (0, 30), (20, 10)]
)
def test_each_step_of_load_is_met_as_soon_as_it_shows_and_never_overshot(late_s, every_s):
    steps_w = [500, 2500, 800, 1500, 300]
    found_w = imports_w([load_w for load_w in steps_w for _ in range(200)], late_s, every_s)
    for step in range(1, len(steps_w)):
        after_w = found_w[200 * step : 200 * step + 200]
        assert set(after_w) == {steps_w[step] - steps_w[step - 1], 0}
        assert not any(after_w[late_s + every_s :])


def test_a_meter_that_has_proved_prompt_is_followed_from_step_to_step():
    rng = random.Random(1)
    steps = [[rng.randrange(3000)] * rng.randint(10, 30) for _ in range(60)]
    found_w = imports_w([load_w for step in steps for load_w in step], 0)
    last_half_w = found_w[sum(map(len, steps[:30])) :]
    assert sum(map(bool, last_half_w)) <= 30 * 3, "seconds with any import, for 30 steps"


@pytest.mark.parametrize("metered", [False, True])
@pytest.mark.parametrize("late_s", [0, 30])
def test_a_derived_load_follows_the_ramp_of_a_flexible_load_at_once(late_s, metered):
    derived, readings, written = Derived(["load_w"], 1000, 1), Readings(1), Command(1)
    readings.source_w = 0
    true_w = []
    for second in range(200):
        written.flexible_0_w = min(max(100 * (160 - second), 0), 6000) * (second > 50)
        drawn_w = written.flexible_0_w // 2 if metered else written.flexible_0_w
        if metered:
            readings.flexible_0_w = drawn_w
        true_w.append(1000 + drawn_w - written.discharge_w)
        readings.grid_w = true_w[max(second - late_s, 0)]
        derived.complete(readings, written)
        assert readings.load_w == 1000 + drawn_w
        written.discharge_w = readings.load_w * (second > 110)


def test_what_a_battery_with_no_meter_takes_is_found_from_the_grid_meter():
    derived, readings, written = Derived(["charge_w"], 1000), Readings(), Command()
    readings.load_w, readings.source_w, written.charge_w = 1500, 4000, 2500
    for _ in range(60):
        readings.grid_w = 1500 + 500 + written.dump_w - 4000
        derived.complete(readings, written)
        written.dump_w = 2500 - readings.charge_w
    assert (readings.charge_w, readings.grid_w) == (500, 0)


def test_a_sleeping_inverter_does_not_silence_a_derived_load():
    readings = Readings()
    readings.source_w, readings.grid_w = SILENT, 700
    Derived(["load_w"], 1000).complete(readings, Command())
    assert readings.load_w == 700


def test_control_settles_again_when_a_prompt_meter_turns_late():
    loads_w = [500 + 700 * (second // 100 % 2) for second in range(1100)] + [1200] * 200
    found_w = imports_w(loads_w, lambda second: 0 if second < 1050 else 30)
    assert max(map(abs, found_w[1100:])) <= 700
    assert not any(found_w[1220:])
