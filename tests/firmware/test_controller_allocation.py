"""Under real MicroPython a tick allocates nothing, and gives what it gives under CPython."""

import json
import random

import pytest

from headrace.describe.ratings import limits_of
from headrace_fw import alarms
from headrace_fw.signals import ORIGIN_UNIX_S
from support.control import BATTERY, DIESEL, GRID, STORE, site_of
from support.dams import DAM
from support.micropython import run_unix, run_wasm
from support.soak.schedules import random_schedule
from support.tick_script import exercise

pytestmark = pytest.mark.slow

SCRIPT = """
import json, micropython
from support.tick_script import exercise
results = []
for number, tables in enumerate(json.load(open("limits.json"))):
    schedule = open("%d.bin" % number, "rb").read()
    results.append(exercise(tables, schedule, micropython.heap_lock, micropython.heap_unlock))
print(json.dumps(results))
"""


def sites():
    for store, size, hours, grid, rules in (
        (STORE, 0.033, 1, GRID, "curves"),
        (STORE, 333, 15, GRID | {"import_limit_kw": 800}, "curves"),
        (STORE, 333, 0.1, None, "curves"),
        (STORE, 333, 1, GRID | {"may_charge": False}, "follow"),
        (BATTERY, 333, 1, GRID, "curves"),
        (BATTERY, 1, 1, None, "curves"),
    ):
        sized = {key: STORE[key] * size for key in ("charge_kw", "discharge_kw")}
        sized |= {"capacity_kwh": 10 * size * hours, "charge_min_kw": size, "dead_time_s": 20}
        sized |= {"charge_min_run_minutes": 1, "discharge_max_starts_per_day": 40}
        diesel = {"rated_kw": 3 * size, "min_kw": size, "warm_up_s": 20, "cool_down_s": 30}
        yield site_of(
            storage=store | sized,
            grid=grid,
            diesel=DIESEL | diesel,
            frequency={},
            control={"rules": rules},
        )


def working_dams():
    """From 180 W at a great head to 1 MW at a small one."""
    for size, head_m in ((0.03, 400), (1, 40), (170, 4)):
        flow = size * 40 / head_m
        store = DAM["storage"] | {"head_m": head_m, "volume_m3": 100 * flow}
        store |= {"draw_m3_h": 12 * flow, "inflow_m3_h": 3 * flow}
        for key in ("pump_curve", "turbine_curve"):
            store[key] = [[kw * size, m3_h * flow] for kw, m3_h in store[key]]
        yield site_of(storage=store, grid=GRID | {"export_credit_cap": "month"})


@pytest.mark.parametrize("run", [run_unix, run_wasm])
def test_a_tick_runs_with_the_heap_locked(run):
    """On the 32-bit build this also shows that 1 MW and 50 MWh stay within the small integers."""
    rng = random.Random(0)
    cases = [(limits_of(site, 10), random_schedule(rng, site, ORIGIN_UNIX_S)) for site in sites()]
    cases[-1][0]["fitted"]["fixed_dump_w"] = 2000
    cases += [(limits_of(s, 10), random_schedule(rng, s, ORIGIN_UNIX_S)) for s in working_dams()]
    files = {f"{number}.bin": schedule for number, (_, schedule) in enumerate(cases)}
    files["limits.json"] = json.dumps([tables for tables, _ in cases]).encode()
    results = json.loads(run(SCRIPT, files=files))
    assert results == [exercise(*case, lambda: None, lambda: None) for case in cases]
    seen = 0
    for _, alarms_seen in results:
        seen |= alarms_seen
    runtimes_own = alarms.FIRMWARE_FAULT | alarms.STORAGE_FAULT
    assert seen | runtimes_own == 2**24 - 1, "every alarm's path should have run"
