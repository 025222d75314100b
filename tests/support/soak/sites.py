"""Random plants, from 100 W to 1 MW, with and without each part."""

from headrace.describe.site import load_site
from support.sites import write_site


def random_site(rng, folder, tick_s, shifting=None):
    """Writes a site file into `folder` and loads it. `shifting` draws for its later parts."""
    size_kw = 10 ** rng.uniform(-1, 3)

    def kw(low, high):
        return round(size_kw * rng.uniform(low, high), 3)

    def maybe(key, *values):
        return {key: rng.choice(values)} if rng.random() < 0.6 else {}

    def duty(prefix):
        return (
            maybe(f"{prefix}min_run_minutes", 1, 5, 30)
            | maybe(f"{prefix}min_rest_minutes", 1, 3, 15)
            | maybe(f"{prefix}max_starts_per_day", 2, 6, 50)
        )

    tables = {"load": {"power_kw": [kw(0.1, 1.2) for _ in range(24)]}}
    if rng.random() < 0.85:
        tables["source"] = [{"kind": "series", "power_kw": [kw(0, 1.2) for _ in range(24)]}]
    if rng.random() < 0.9:
        charge_kw, discharge_kw = kw(0.3, 1), kw(0.3, 1)
        tables["storage"] = (
            {
                "kind": rng.choice(("pumped_hydro", "battery")),
                "capacity_kwh": kw(1, 30 if rng.random() < 0.2 else 4),
                "charge_kw": charge_kw,
                "discharge_kw": discharge_kw,
                "charge_efficiency": round(rng.uniform(0.6, 1), 2),
                "discharge_efficiency": round(rng.uniform(0.6, 1), 2),
                "initial_level": round(rng.uniform(0.2, 0.8), 2),
            }
            | maybe("charge_min_kw", charge_kw, round(charge_kw / 3, 3))
            | maybe("discharge_min_kw", round(discharge_kw / 4, 3))
            | maybe("min_level", 0.05, 0.2)
            | maybe("max_level", 0.8, 0.95)
            | maybe("loss_per_hour", 0.001, 0.01)
            | maybe("dead_time_s", 5, 30, 200)
            | duty("charge_")
            | duty("discharge_")
        )
    if rng.random() < 0.65:
        tables["grid"] = (
            {
                "buy_price": [rng.choice((-0.1, 0.5, 0.5, 1, 1, 3)) for _ in range(24)],
                "may_charge": rng.random() < 0.7,
            }
            | maybe("sell_ratio", 0.6, 1)
            | maybe("import_limit_kw", kw(0.3, 1.5))
            | maybe("export_limit_kw", kw(0.1, 1))
        )
    if rng.random() < (0.3 if "grid" in tables else 0.8) or len(tables) == 1:
        rated_kw = kw(0.5, 1.5)
        tables["diesel"] = (
            {
                "rated_kw": rated_kw,
                "fuel_curve": [0, 0.25, round(0.08 * rated_kw, 4)],
                "fuel_price": rng.choice((1.4, 6)),
                "may_charge": rng.random() < 0.5,
            }
            | maybe("min_kw", round(0.3 * rated_kw, 3))
            | maybe("warm_up_s", 20, 150)
            | maybe("cool_down_s", 60, 200)
            | duty("")
        )
    tables["control"] = {"tick_s": tick_s, "rules": rng.choice(("curves", "curves", "follow"))}
    timezone = rng.choice(("UTC", "Asia/Kathmandu", "America/La_Paz"))
    if shifting:
        _add_shifting(shifting, tables, size_kw)
        _add_terms(shifting, tables, size_kw)
        _add_water(shifting, tables)
    return load_site(write_site(folder, tables, timezone=timezone))


def _add_shifting(rng, tables, size_kw):
    """Flexible loads, a demand charge and a shared inverter, each on about a third of plants."""
    if rng.random() < 0.35:
        tables["flexible"] = [_flexible(rng, n, size_kw) for n in range(rng.choice((1, 2, 8)))]
    if rng.random() < 0.45 and "grid" in tables:
        tables["grid"]["demand_price_per_kw"] = 50
    if rng.random() < 0.35 and tables.keys() & {"source", "storage"}:
        tables["inverter"] = {"ac_limit_kw": round(size_kw * rng.uniform(0.4, 1.2), 3)}


def _add_terms(rng, tables, size_kw):
    """Days off for the flexible loads, and the terms of real bills."""
    for load in tables.get("flexible", ()):
        if rng.random() < 0.3:
            load["days"] = rng.sample(("mon", "tue", "wed", "thu", "fri", "sat", "sun"), 4)
    if not (grid := tables.get("grid")):
        return
    if "demand_price_per_kw" in grid and rng.random() < 0.4:
        grid["demand_hours"] = rng.choice((["06-22"], ["04-10", "16-02"]))
    if rng.random() < 0.3:
        grid["block_adders"] = [{"above_kwh": 100 * size_kw, "price": 0.5}]
    if rng.random() < 0.3:
        grid["store_may_sell"] = False
    if rng.random() < 0.3:
        grid["export_credit_cap"] = "month"
    elif rng.random() < 0.3:
        del grid["buy_price"]
        grid["tariff"] = "eskom-ruraflex-2026"


def _add_water(rng, tables):
    """Curves, an inflow and a draw, on about half of the dams. Some of those have no turbine."""
    store = tables.get("storage")
    if not store or store["kind"] == "battery" or rng.random() < 0.5:
        return
    store["head_m"] = head_m = rng.choice((8, 30, 120))
    m3_per_kwh = 3600 / 9.81 / head_m
    pumped_m3_h = store["charge_kw"] * store["charge_efficiency"] * m3_per_kwh
    for machine, key, sign in (("charge", "pump_curve", 1), ("discharge", "turbine_curve", -1)):
        if rng.random() < 0.6:
            rated_kw, best = store[f"{machine}_kw"], 0.95 * store.pop(f"{machine}_efficiency")
            store.pop(f"{machine}_min_kw", None)
            store[key] = [
                [share * rated_kw, share * rated_kw * (best * part) ** sign * m3_per_kwh]
                for share, part in ((0.4, 0.7), (0.6, 0.9), (0.8, 1), (1, 0.95))
            ]
    if rng.random() < 0.5:
        store["inflow_m3_h"] = pumped_m3_h * rng.choice((0.01, 0.03, 0.3))
    if rng.random() < 0.8:
        store["draw_m3_h"] = pumped_m3_h * rng.choice((0.05, 0.15, 0.3))
        if rng.random() < 0.3:
            for key in [each for each in store if each.startswith(("discharge", "turbine"))]:
                del store[key]


def _flexible(rng, number, size_kw):
    power_kw = round(size_kw * rng.uniform(0.1, 0.6), 3)
    opens, hours = rng.randrange(24), rng.choice((2, 6, 15, 23))
    return {
        "name": f"load {number}",
        "power_kw": power_kw,
        "min_kw": rng.choice((power_kw, power_kw, round(power_kw / 4, 3), 0)),
        "daily_hours": hours * rng.choice((0.1, 0.5, 0.9)),
        "window": [f"{opens}:00", f"{(opens + hours) % 24}:00"],
        "min_run_minutes": rng.choice((0, 5, 30)),
        "min_rest_minutes": rng.choice((0, 0, 10)),
        "max_starts_per_day": rng.choice((1, 4, 50)),
    }
