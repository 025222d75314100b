"""Checking a plan against the physics and the site's limits, with no help from the solver."""

from collections.abc import Iterator

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from headrace.common.errors import HeadraceError
from headrace.common.timeline import DAY_S, Floats, Timeline
from headrace.describe.conditions import MachineState, PlantState
from headrace.describe.site import Site
from headrace.describe.site.machine import Machine, least_kw
from headrace.describe.site.storage import Storage
from headrace.describe.sources.curve import look_up
from headrace.plan.accounts import runs, starts
from headrace.plan.dispatch import Dispatch, Water
from headrace.plan.needs import may_run, needs

_TOLERANCE = 1e-5  # of the plan's largest power, or of 1 kW if that is more

# A rule's name, and the slots that break it.
Breaches = Iterator[tuple[str, NDArray[np.bool_]]]


def require_sound(site: Site, dispatch: Dispatch, start: PlantState) -> None:
    if faults := audit(site, dispatch, start):
        raise HeadraceError(
            "the plan failed its audit and was not used. This is a fault in Headrace: please "
            "report it with the site file.\n  " + "\n  ".join(faults)
        )


def audit(site: Site, dispatch: Dispatch, start: PlantState) -> list[str]:
    """Each rule that the plan breaks, with the first time at which it does."""
    timeline = dispatch.conditions.timeline
    powers = (dispatch.conditions.load_kw, dispatch.source_kw, dispatch.charge_kw)
    slack_kw = _TOLERANCE * max(1.0, *(np.nan_to_num(each).max() for each in powers))
    breaches = [*_bus(site, dispatch, slack_kw), *_diesel(site, dispatch, start, slack_kw)]
    if site.storage:
        breaches += _store(site.storage, dispatch, start, slack_kw)
    else:
        breaches.append(("there is no store", dispatch.charge_kw + dispatch.discharge_kw > 0))
    breaches += _flexible(site, dispatch, start, slack_kw)
    for machine, state, power_kw in dispatch.machines(site, start):
        breaches += _machine(machine, state, power_kw, timeline, slack_kw)
    return [
        f"{timeline.local_time(int(slots.argmax())):%Y-%m-%d %H:%M}: {rule}"
        for rule, slots in breaches
        if slots.any()
    ]


def _bus(site: Site, plan: Dispatch, slack_kw: float) -> Breaches:
    given = plan.conditions
    for name, values in structs.asdict(plan).items():
        if isinstance(values, np.ndarray):
            yield f"{name} is negative or not a number", ~np.isfinite(values) | (values < 0)
    supply_kw = plan.source_kw + plan.discharge_kw + plan.import_kw + plan.diesel_kw
    use_kw = given.load_kw - plan.unserved_kw + plan.charge_kw + plan.export_kw + plan.dump_kw
    use_kw += plan.flexible_kw
    yield "supply and use do not balance", np.abs(supply_kw - use_kw) > slack_kw
    may_charge_kw = plan.source_kw.copy()
    if site.grid and site.grid.may_charge:
        may_charge_kw += plan.import_kw
    if site.diesel and site.diesel.may_charge:
        may_charge_kw += plan.diesel_kw
    passed_kw = np.abs(plan.source_kw + plan.discharge_kw - plan.charge_kw)
    yield "the inverter is over its limit", passed_kw > site.ac_limit_kw + slack_kw
    for rule, power_kw, most_kw in (
        ("the sources give more than they have", plan.source_kw, given.available_kw),
        ("more is shed than the load", plan.unserved_kw, given.load_kw),
        ("import is over its limit", plan.import_kw, given.import_limit_kw),
        ("export is over its limit", plan.export_kw, given.export_limit_kw),
        ("diesel power is sold", plan.export_kw, plan.source_kw + plan.discharge_kw),
        ("the store is charged from a supply that may not", plan.charge_kw, may_charge_kw),
        ("more is dumped than the diesel gives", plan.dump_kw, plan.diesel_kw),
    ):
        yield rule, power_kw > most_kw + slack_kw
    if not site.store_sells:
        spare_kw = np.maximum(given.available_kw - given.load_kw, 0)
        yield "it sells from a store that cannot sell", plan.export_kw > spare_kw + slack_kw
    if site.grid and not site.grid.store_may_sell:
        both_kw = np.minimum(plan.export_kw, plan.discharge_kw)
        yield "it exports while the store discharges", both_kw > slack_kw
    yield "it imports and exports together", np.minimum(plan.import_kw, plan.export_kw) > 0


def _store(store: Storage, plan: Dispatch, start: PlantState, slack_kw: float) -> Breaches:
    step_h, level = plan.conditions.timeline.step_h, plan.level
    charging, discharging = plan.charge_kw > 0, plan.discharge_kw > 0
    yield "it charges and discharges together", charging & discharging
    if pause_slots := round(store.dead_time_s / plan.conditions.timeline.step_s):
        too_soon = charging & _lately(discharging, start.discharge.running, pause_slots)
        too_soon |= discharging & _lately(charging, start.charge.running, pause_slots)
        yield "it reverses within its dead time", too_soon
    slack = _TOLERANCE + slack_kw * step_h / store.capacity_kwh
    before = np.append(start.level, level[:-1])
    stored_kw = plan.charge_kw * store.charge_efficiency
    drawn_kw = plan.discharge_kw / store.discharge_efficiency
    if water := plan.water:
        yield from _water(store, plan, water, slack, slack_kw)
        given, kwh_per_m3 = plan.conditions, store.kwh_per_m3
        stored_kw = (water.pumped_m3_h + given.inflow_m3_h - water.spilt_m3_h) * kwh_per_m3
        drawn_kw = (water.released_m3_h + given.draw_m3_h - water.short_m3_h) * kwh_per_m3
    yield "its water is not counted", np.full(len(level), store.is_working_dam and not water)
    expected = before * (1 - store.loss_per_hour) ** step_h
    expected += (stored_kw - drawn_kw) * step_h / store.capacity_kwh
    yield "the level does not follow from the flows", np.abs(level - expected) > slack
    yield "it discharges below min_level", discharging & (level < store.min_level - slack)
    yield "it charges above max_level", charging & (level > store.max_level + slack)


def _water(store: Storage, plan: Dispatch, water: Water, slack: float, slack_kw: float) -> Breaches:
    given, slack_m3_h = plan.conditions, slack_kw / store.kwh_per_m3
    for name, rows, power_kw, flow_m3_h, share in (
        ("pump", store.pump_curve, plan.charge_kw, water.pumped_m3_h, store.charge_efficiency),
        (
            "turbine",
            store.turbine_curve,
            plan.discharge_kw,
            water.released_m3_h,
            1 / store.discharge_efficiency,
        ),
    ):
        true_m3_h = power_kw * share / store.kwh_per_m3
        if rows:
            true_m3_h = look_up(((0, 0), *rows), power_kw)
        yield f"the {name} is off its curve", ~(np.abs(flow_m3_h - true_m3_h) <= slack_m3_h)
    for what, flow_m3_h, most_m3_h in (
        ("spills", water.spilt_m3_h, given.inflow_m3_h * (plan.level > store.max_level - slack)),
        ("falls short", water.short_m3_h, given.draw_m3_h * (plan.level < slack)),
    ):
        yield f"water {what} that need not", (flow_m3_h < 0) | (flow_m3_h > most_m3_h + slack_m3_h)


def _lately(running: NDArray[np.bool_], was_running: bool, slots: int) -> NDArray[np.bool_]:
    """Whether it ran in any of so many slots before each."""
    return np.convolve(np.append(was_running, running), np.ones(slots))[: len(running)] > 0


def _diesel(site: Site, plan: Dispatch, start: PlantState, slack_kw: float) -> Breaches:
    if not site.diesel:
        yield "there is no diesel set", plan.diesel_kw + plan.fuel_litres > 0
        return
    litres = site.diesel.litres_per_hour(plan.diesel_kw) * plan.conditions.timeline.step_h
    yield "the fuel is not the curve's", np.abs(plan.fuel_litres - litres) > slack_kw
    if site.profile:
        loaded = plan.diesel_kw > least_kw(site.diesel.machine, counts_starts=True) + slack_kw
        on_grid = plan.conditions.import_limit_kw > 0
        yield "the inverter takes a generator beside the grid", loaded & on_grid
    counted = starts(plan.diesel_kw > 0, start.diesel.running)
    yield "the diesel's starts are miscounted", plan.diesel_starts != counted


def _flexible(site: Site, plan: Dispatch, start: PlantState, slack_kw: float) -> Breaches:
    """A load may get less than its need, which the plan then warns of."""
    timeline = plan.conditions.timeline
    for number, power_kw in enumerate(plan.flexible):
        load, too_much = site.flexible[number], np.zeros(timeline.slots, dtype=np.bool_)
        yield f"the {load.name} is negative or not a number", ~(power_kw >= 0)
        outside = (power_kw > 0) & ~may_run(load, timeline, start.of_flexible(number))
        yield f"the {load.name} runs outside its window", outside
        for need in needs(load, timeline, start.of_flexible(number)):
            had_kwh = np.cumsum(power_kw[need.slots] - slack_kw) * timeline.step_h
            too_much[need.slots] = had_kwh > need.planned_kwh
        yield f"the {load.name} gets more than its need", too_much


def _machine(
    machine: Machine, state: MachineState, power_kw: Floats, timeline: Timeline, slack_kw: float
) -> Breaches:
    running, name = power_kw > 0, machine.name
    yield f"the {name} is over its rating", power_kw > machine.rated_kw + slack_kw
    yield f"the {name} is under its minimum", running & (power_kw < machine.min_kw - slack_kw)
    if not machine.timed:
        return
    # A run that was under way when the plan began may be cut short, and is then warned of.
    brief_run, brief_rest = np.zeros((2, timeline.slots), dtype=np.bool_)
    stopped_s = 0 if state.running else -state.since_s
    for first, end in runs(running):
        if first or not state.running:
            brief_rest[first] = first * timeline.step_s - stopped_s < machine.min_rest_minutes * 60
            run_s = (end - first) * timeline.step_s
            brief_run[first] = end < timeline.slots and run_s < machine.min_run_minutes * 60
        stopped_s = end * timeline.step_s
    yield f"the {name} runs too briefly", brief_run
    yield f"the {name} rests too briefly", brief_rest
    if machine.max_starts_per_day:
        started, days = starts(running, state.running), timeline.wall_s() // DAY_S
        days -= days[0]
        per_day = np.bincount(days, started)
        per_day[0] += state.starts_today
        yield f"the {name} starts too often", started & (per_day[days] > machine.max_starts_per_day)
