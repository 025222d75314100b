"""Working dams for tests, and their model again with a binary for every choice."""

import random
from itertools import pairwise

import highspy

from headrace.describe.site import load_site
from support.plans import PRICES
from support.sites import steady_source, write_site

KWH_PER_M3 = 9.81 * 40 / 3600
PUMP = [[3.0, 11], [4.0, 23], [5.0, 32], [6.0, 37]]
TURBINE = [[1.0, 17], [3.0, 38], [4.0, 50], [5.0, 66]]
MORNING_DRAW = [0] * 5 + [35] * 3 + [0] * 16
DAM = {
    "timezone": "Africa/Johannesburg",
    "step_minutes": 60,
    "load": {"power_kw": 2.0},
    "storage": {
        "kind": "pumped_hydro",
        "volume_m3": 500,
        "head_m": 40,
        "pump_curve": PUMP,
        "turbine_curve": TURBINE,
        "draw_m3_h": MORNING_DRAW,
        "min_level": 0.1,
        "initial_level": 0.5,
    },
    "grid": {"buy_price": PRICES, "sell_ratio": 0.6},
}


def write_dam(folder, **changes):
    return write_site(folder, DAM, **changes)


def dam(folder, **changes):
    return load_site(write_dam(folder, **changes))


def random_dam_tables(seed, odd=False):
    """With `odd`, curves bend both ways, prices may be negative and the inflow may be a flood."""
    rng = random.Random(f"{seed} dam")

    def bent(rows):
        return [[kw, m3_h * rng.uniform(0.94, 1.06) ** odd] for kw, m3_h in rows]

    draw_m3_h = [0] * 24
    for first in rng.sample(range(0, 24, 3), 2):
        draw_m3_h[first : first + 3] = [rng.choice([10, 25, 40])] * 3
    store = {
        "volume_m3": rng.choice([300, 500, 1200]),
        "pump_curve": bent(rng.choice([PUMP, PUMP, PUMP[1:3], PUMP[2:3]])),
        "turbine_curve": rng.choice([None, bent(TURBINE), bent(TURBINE)]),
        "inflow_m3_h": rng.choice([None, 3, 12, *([0] * 20 + [150] * 4, 70) * odd]),
        "draw_m3_h": draw_m3_h,
        "charge_min_run_minutes": 0 if odd else rng.choice([0, 15]),
        "charge_max_starts_per_day": None if odd else rng.choice([None, 4]),
    }
    if rng.random() < 0.2:
        store |= {"pump_curve": None, "charge_kw": 6, "charge_efficiency": 0.7}
    sun = [rng.choice([6, 9]) * max(0, 1 - ((hour - 12.5) / 6) ** 2) for hour in range(24)]
    buy = [each * rng.uniform(0.9, 1.1) - rng.choice([0, 0, 0, 0.8]) * odd for each in PRICES]
    return {
        "load": {"power_kw": [rng.uniform(1, 2) + 2 * (17 <= hour < 21) for hour in range(24)]},
        "source": steady_source(rng.choice([0, 3, sun])),
        "storage": store,
        "grid": {"buy_price": buy, "sell_ratio": rng.choice([None, 0.3, 0.65])},
    }


def least_cost(site, given, final_level):
    """None if the level cannot be kept within its limits. It shares nothing with our optimiser."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-5)
    store, hours, cost = site.storage, given.timeline.step_h, 0
    pump = store.pump_curve or [(0, 0), (6, 6 * store.charge_efficiency / KWH_PER_M3)]
    held = store.initial_level * store.volume_m3
    for slot in range(given.timeline.slots):
        pumping, charge, pumped = _machine(highs, pump)
        generating, discharge, released = _machine(highs, store.turbine_curve or [(0, 0)])
        highs.addConstr(pumping + generating <= 1)
        source = highs.addVariable(0, given.available_kw[slot])
        bought, sold = (
            highs.addVariable(),
            highs.addVariable(0, min(given.export_limit_kw[slot], 99)),
        )
        selling, full = highs.addBinary(), highs.addBinary()
        highs.addConstr(sold <= 99 * selling)
        highs.addConstr(bought <= 99 - 99 * selling)
        highs.addConstr(source + discharge + bought - charge - sold == given.load_kw[slot])
        volume = highs.addVariable(store.min_level * store.volume_m3, store.volume_m3)
        spill = highs.addVariable()
        highs.addConstr(spill <= given.inflow_m3_h[slot] * full)
        highs.addConstr(volume >= store.volume_m3 * full)
        net_m3 = hours * (given.inflow_m3_h[slot] - given.draw_m3_h[slot])
        highs.addConstr(volume - held - hours * (pumped - released - spill) == net_m3)
        held = volume
        cost = cost + hours * (given.buy_price[slot] * bought - given.sell_price[slot] * sold)
    highs.addConstr(held >= final_level * store.volume_m3)
    highs.minimize(cost)
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() if optimal else None


def _machine(highs, rows):
    """Whether it runs, its power and its flow. It is on one of its lines, or on none."""
    on = power = flow = 0
    for (low_kw, low), (high_kw, high) in list(pairwise(rows)) or [(rows[0], rows[0])]:
        chosen, along = highs.addBinary(), highs.addVariable()
        highs.addConstr(along <= chosen)
        on = on + chosen
        power = power + low_kw * chosen + (high_kw - low_kw) * along
        flow = flow + low * chosen + (high - low) * along
    return on, power, flow
