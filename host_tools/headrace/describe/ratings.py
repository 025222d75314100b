"""A site's ratings, as the firmware and the simulated plant take them."""

import json
import zlib
from collections.abc import Callable
from datetime import UTC, datetime
from math import ceil, floor, isfinite
from typing import Any

from msgspec import structs

from headrace.common.timeline import DAY_S
from headrace.describe.by_slot import largest_kw
from headrace.describe.by_slot.market import billed_intervals
from headrace.describe.by_slot.water import greatest_m3_h, kept_for_draw
from headrace.describe.clock_changes import clock_changes
from headrace.describe.site import Site
from headrace.describe.site.flexible import Flexible
from headrace.describe.site.grid import Grid
from headrace.describe.site.machine import Machine
from headrace.describe.site.storage import Storage
from headrace_fw.limits import RULES_CURVES, RULES_FOLLOW
from headrace_fw.signals import FULL_BP, NO_LIMIT_W

SHORTEST_TICK_S = 0.02
_MODBUS_DELAY_S = 4  # a round of the line to write a set-point, and another to read the result

_Rounding = Callable[[float], float]


def board_tick_s(site: Site) -> float:
    """The site's tick, shortened where the droop response needs it.

    That loop's time constant is `2 * inertia_s * droop`. It rings if sampled much less than
    three times within it.
    """
    if not site.frequency:
        return site.control.tick_s
    needed_s = 2 * site.frequency.inertia_s * site.frequency.droop / 3
    return min(site.control.tick_s, max(round(needed_s, 3), SHORTEST_TICK_S))


def limits_of(site: Site, tick_s: float | None = None) -> dict[str, dict[str, int]]:
    """The tables for `headrace_fw.limits.Limits`. Each number is rounded to its safe side."""
    tables = _parts(site, _down, _up) | {
        "control": {
            "tick_ms": round(1000 * (board_tick_s(site) if tick_s is None else tick_s)),
            "rules": RULES_FOLLOW if site.control.rules == "follow" else RULES_CURVES,
            "hysteresis_bp": round(site.control.hysteresis * FULL_BP),
            "utc_offset_s": _standard_offset_s(site),
        },
        "fitted": _fitted(site),
    }
    if site.storage and site.storage.has_flows:
        tables["store"] |= _flows(site, site.storage)
    for number, load in enumerate(site.flexible):
        tables[f"flexible.{load.name}"] = _flexible(number, load)
    counts_starts = any(each.get("max_starts_per_day") for each in tables.values())
    meters_months = site.demand_price_per_kw or site.terms.go_by_the_month
    if (site.flexible or meters_months or counts_starts) and (changes := clock_changes(site.zone)):
        tables["control"]["clock_changes"] = list(changes)  # type: ignore[assignment]
    if frequency := site.frequency:
        tables["frequency"] = {
            "nominal_mhz": round(frequency.nominal_hz * 1000),
            "dead_band_mhz": round(frequency.dead_band_hz * 1000),
            "droop_bp": _up(frequency.droop * FULL_BP),
        }
    return tables


def exact_limits_of(site: Site) -> dict[str, dict[str, Any]]:
    """The tables that a plan is made from, with nothing rounded."""
    return _parts(site, float, float)


def _parts(site: Site, down: _Rounding, up: _Rounding) -> dict[str, dict[str, Any]]:
    tables: dict[str, dict[str, Any]] = {}
    if store := site.storage:
        tables["charge"] = _machine(store.charge, down, up)
        tables["discharge"] = _machine(store.discharge, down, up)
        tables["store"] = {
            "capacity_wh": max(down(store.capacity_kwh * 1000), 1),
            "charge_efficiency_bp": up(store.charge_efficiency * FULL_BP),
            "discharge_efficiency_bp": down(store.discharge_efficiency * FULL_BP),
            "min_level_bp": up(store.min_level * FULL_BP),
            "max_level_bp": down(store.max_level * FULL_BP),
            "leak_w": up(store.loss_per_hour * store.capacity_kwh * 1000),
            "dead_time_s": up(store.dead_time_s),
        }
        if store.is_working_dam:
            tables["store"]["head_mm"] = up(1000 * (store.head_m or 0))
            tables["store"]["has_flows"] = int(store.has_flows)
        for name, rows in (("charge", store.pump_curve), ("discharge", store.turbine_curve)):
            if rows:
                tables[name]["curve"] = [up(1000 * each) for row in rows for each in row]
        if site.reserve:
            share = site.reserve.energy_kwh / store.discharge_efficiency / store.capacity_kwh
            tables["store"]["reserve_bp"] = up(
                min(share, store.max_level - store.min_level) * FULL_BP
            )
            tables["store"]["reserve_w"] = up(min(site.reserve.power_kw, store.discharge_kw) * 1000)
    if isfinite(site.ac_limit_kw):
        tables["inverter"] = {"ac_limit_w": down(min(site.ac_limit_kw * 1000, NO_LIMIT_W))}
    if site.profile:
        tables.setdefault("inverter", {}).update(
            by_modes=1, cannot_sell=int(not site.profile.modes.export)
        )
        if site.profile.charge_takes_surplus and site.store_sells:
            tables["inverter"]["charge_takes_surplus"] = 1
    if site.grid:
        import_w, export_w = _grid_limits_w(site)
        tables["grid"] = {
            "import_limit_w": down(min(import_w, NO_LIMIT_W)),
            "export_limit_w": down(min(export_w, NO_LIMIT_W)),
            "may_charge": int(site.grid.may_charge),
        } | _billing(site, site.grid)
    if diesel := site.diesel:
        tables["diesel"] = _machine(diesel.machine, down, up) | {
            "may_charge": int(diesel.may_charge),
            "warm_up_s": up(diesel.warm_up_s),
            "cool_down_s": up(diesel.cool_down_s),
        }
    return tables


def _flows(site: Site, store: Storage) -> dict[str, int]:
    """What the board knows of the water without a schedule."""
    most_draw_m3_h, mean_draw_m3_h = greatest_m3_h(site, store.draw_m3_h)
    return {
        "most_inflow_lh": _up(1000 * greatest_m3_h(site, store.inflow_m3_h)[0]),
        "most_draw_lh": _up(1000 * most_draw_m3_h),
        "mean_draw_lh": _up(1000 * mean_draw_m3_h),
        "kept_for_draw_bp": _up(kept_for_draw(site) * FULL_BP),
    }


def _billing(site: Site, grid: Grid) -> dict[str, Any]:
    """Only the keys that this site's bill needs."""
    terms, has_peak = grid.terms, grid.demand_price_per_kw > 0
    intervals = billed_intervals(grid).nonzero()[0].tolist() if terms.demand_hours else []
    keys = {
        "demand_interval_s": site.step_s * has_peak,
        "demand_intervals": intervals * has_peak,
        "store_may_not_sell": int(not grid.store_may_sell),
        "cap_periods": len(grid.cap_periods),
        "has_blocks": int(bool(terms.block_adders)),
    }
    return {name: value for name, value in keys.items() if value}


def plant_of(site: Site) -> dict[str, float]:
    """The values for `headrace_sim.plant.Plant`. An unlimited grid is NO_LIMIT_W, to suit JSON."""
    import_w, export_w = _grid_limits_w(site)
    values = {
        "import_limit_w": min(import_w, NO_LIMIT_W),
        "export_limit_w": min(export_w, NO_LIMIT_W),
    }
    if store := site.storage:
        values |= {
            "capacity_wh": store.capacity_kwh * 1000,
            "charge_rated_w": store.charge_kw * 1000,
            "discharge_rated_w": store.discharge_kw * 1000,
            "discharge_min_w": store.discharge_min_kw * 1000,
            "charge_efficiency": store.charge_efficiency,
            "discharge_efficiency": store.discharge_efficiency,
            "loss_per_hour": store.loss_per_hour,
            "min_level": store.min_level,
            "max_level": store.max_level,
            "initial_level": store.initial_level,
        }
    if store and store.is_working_dam:
        values |= _dam_of(site, store)
    if isfinite(site.ac_limit_kw):
        values["ac_limit_w"] = site.ac_limit_kw * 1000
    if diesel := site.diesel:
        values |= dict(zip(("fuel_a", "fuel_b", "fuel_c"), diesel.fuel_curve, strict=True)) | {
            "diesel_rated_w": diesel.rated_kw * 1000,
            "diesel_min_w": diesel.min_kw * 1000,
            "diesel_may_charge": int(diesel.may_charge),
            "warm_up_s": diesel.warm_up_s,
        }
    for number, load in enumerate(site.flexible):
        values[f"flexible_{number}_w"] = load.power_kw * 1000
    return values | dict.fromkeys(site.emulator.quirks, 1)


def _dam_of(site: Site, store: Storage) -> dict[str, Any]:
    emulator, inputs = site.emulator, site.wiring and site.wiring.inputs
    return {
        "head_m": store.head_m,
        "pump_curve": store.pump_curve,
        "turbine_curve": store.turbine_curve,
        "shut_off_head_m": emulator.pump_shut_off_head_m,
        "friction_m": emulator.pipe_friction_m,
        "draw_meter": bool(inputs and inputs.draw),
        "draw_switch": bool(inputs and inputs.draw_on),
    }


def site_id(site: Site) -> int:
    """30 bits from the name and the machines' sizes, which tie a schedule to its board."""
    store = site.storage
    sizes = (store.capacity_kwh, store.charge_kw, store.discharge_kw) if store else (0, 0, 0)
    diesel_kw = site.diesel.rated_kw if site.diesel else 0
    sizes_w = [round(size * 1000) for size in (*sizes, diesel_kw)]
    text = json.dumps([site.name, *sizes_w, *(load.name for load in site.flexible)])
    return zlib.crc32(text.encode()) >> 2


def _fitted(site: Site) -> dict[str, int]:
    """What the guard must know of the store's kind and of the wiring."""
    fitted = {"battery": bool(site.storage and site.storage.kind == "battery")}
    relays = ("charge", "discharge", "diesel", "dump")
    if site.profile and site.wiring is None:
        return {"battery": 1, "emergency_stop": 0} | ({"diesel_relay": 1} if site.diesel else {})
    if site.wiring is None:  # the imaginary board has a relay and a set-point for everything
        fitted |= {f"{name}_relay": True for name in relays}
        fitted |= {"dump": bool(site.sources), "dump_relay": bool(site.sources)}
        return {name: int(value) for name, value in fitted.items()}

    inputs, outputs = site.wiring.inputs, site.wiring.outputs
    for name in relays:
        output = getattr(outputs, name)
        fitted[f"{name}_relay"] = bool(output and output.relay is not None)
    fitted["dump"] = outputs.dump is not None
    fitted["emergency_stop"] = inputs.emergency_stop is not None
    fitted["load_from_grid_meter"] = inputs.load is None and not site.profile
    points = [each.set_point for each in structs.astuple(outputs) if each]
    points += [part for each in site.wiring.flexible for part in (each.set_point, each.power)]
    on_modbus = any(each and each.pin is None for each in (*structs.astuple(inputs), *points))
    return {name: int(value) for name, value in fitted.items()} | {
        "fixed_dump_w": round(1000 * (outputs.dump.rated_kw or 0)) if outputs.dump else 0,
        "meter_delay_s": _MODBUS_DELAY_S if on_modbus else 0,
    }


def _machine(machine: Machine, down: _Rounding, up: _Rounding) -> dict[str, Any]:
    rated_w = down(machine.rated_kw * 1000)
    return {
        "rated_w": rated_w,
        "min_w": min(up(machine.min_kw * 1000), rated_w),
        "min_run_s": up(machine.min_run_minutes * 60),
        "min_rest_s": up(machine.min_rest_minutes * 60),
        "max_starts_per_day": machine.max_starts_per_day or 0,
    }


def _flexible(number: int, load: Flexible) -> dict[str, int]:
    """A need in hours, of a load that is on or off, is counted in time and any other in energy."""
    days_off = sum(1 << day for day in range(7) if day not in load.days)
    return (
        _machine(load.machine, _down, _up)
        | ({"days_off": days_off} if days_off else {})
        | {
            "number": number,
            "need_s": _up(min(3600 * load.need_kwh / load.power_kw, 2 * DAY_S)),
            "by_time": int(load.daily_hours is not None and load.machine.min_kw == load.power_kw),
            "opens_s": 60 * load.window[0],
            "window_s": 60 * load.window_minutes,
        }
    )


def _grid_limits_w(site: Site) -> tuple[float, float]:
    grid = site.grid
    if not grid:
        return 0.0, 0.0
    export_kw = largest_kw(site, grid.export_limit_kw) if grid.exports else 0.0
    return largest_kw(site, grid.import_limit_kw) * 1000, export_kw * 1000


def _standard_offset_s(site: Site) -> int:
    """The zone's offset in its winter."""
    year = datetime.now(UTC).year
    offsets = (datetime(year, month, 1, tzinfo=site.zone).utcoffset() for month in (1, 7))
    return min(round(offset.total_seconds()) for offset in offsets if offset is not None)


def _down(value: float) -> int:
    return floor(round(value, 6))


def _up(value: float) -> int:
    return ceil(round(value, 6))
