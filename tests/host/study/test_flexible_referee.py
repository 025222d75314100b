"""Each rule of flexible loads, the peak and the shared inverter catches a board that breaks it."""

from itertools import cycle

import pytest

from headrace.describe.ratings import limits_of, plant_of
from headrace_fw.limits import Limits
from headrace_sim.plant import Plant
from headrace_sim.referee import Referee, Violation
from support.control import BATTERY, GRID, command_of, site_of

PUMP = {"name": "pump", "power_kw": 2, "daily_hours": 1, "window": ["00:00", "02:00"]}
ON, OFF = {"flexible_0_w": 2000}, {}
DEMAND = {"grid": GRID | {"demand_price_per_kw": 50}, "storage": BATTERY}
SHARED = {"inverter": {"ac_limit_kw": 1}, "storage": BATTERY}


def loads(**changes):
    return {"flexible": [PUMP | changes]}


@pytest.mark.parametrize(
    ("rule", "tables", "world", "commands"),
    [
        ("rating", loads(), {}, [{"flexible_0_w": 900}]),
        ("minimum rest", loads(min_rest_minutes=10), {}, [ON, OFF]),
        ("start limit", loads(max_starts_per_day=2), {}, [ON, OFF, OFF]),
        ("window", loads(window=["05:00", "06:00"]), {}, [ON]),
        ("need", loads(), {}, [ON]),
        ("deadline", loads(), {}, [OFF]),
        ("emergency stop", loads(), {"emergency_stop": 1}, [ON]),
        ("giving way", loads(), {"import_limit_w": 2000}, [ON]),
        (
            "no flexible load in an outage",
            loads() | {"storage": BATTERY},
            {"grid_present": 0},
            [ON | {"discharge_w": 3000}],
        ),
        ("peak, by charging", DEMAND, {}, [{"charge_w": 500}]),
        ("peak, by an idle store", DEMAND, {}, [OFF]),
        ("inverter's limit", SHARED, {}, [{"discharge_w": 2000}]),
    ],
)
def test_a_broken_rule_is_caught(rule, tables, world, commands):
    site = site_of(**{"grid": GRID} | tables)
    plant = Plant(plant_of(site))
    vars(plant).update({"load_w": 1000} | world)
    referee = Referee(Limits(limits_of(site, 60)), plant, lambda: 0)
    steps = cycle(commands)
    with pytest.raises(Violation) as caught:  # noqa: PT012
        for _ in range(120):
            referee.advance(command_of(**next(steps)), 60)
    assert caught.value.rule == rule
