"""One simulated run, from the true conditions to the trace."""

from collections.abc import Callable, Iterator

import msgspec
import numpy as np

from headrace.common.errors import InputError, suggestion
from headrace.common.timeline import DAY_S, Floats, Ints, Timeline
from headrace.describe.conditions import Conditions, MonthTotals, PlantState
from headrace.describe.site import Site
from headrace.describe.site.proven import as_proven
from headrace.plan.dispatch import Dispatch, start_peak_kw, start_totals
from headrace.plan.promises import Promises
from headrace.plan.savings import with_no_planning
from headrace.plan.schedule import CURVES
from headrace.plan.timers import timers_kw, with_loads_apart
from headrace.study.simulation.disturbances import Disturbances, during
from headrace.study.simulation.foresight import Foresight, without_delays
from headrace.study.simulation.hosts import CONTROLLERS, Host
from headrace.study.simulation.rig import MACHINES, Rig, water_in
from headrace.study.simulation.truth import Truth


class Run(msgspec.Struct, frozen=True):
    """What the plant truly did, and what the board expected and thought, slot by slot."""

    controller: str
    dispatch: Dispatch
    forecast_load_kw: Floats  # NaN without a schedule
    forecast_available_kw: Floats
    curves: dict[str, Floats]
    reasons: Ints  # the commonest in the slot
    alarms: Ints
    origins: Ints  # headrace_fw.active_schedule.ORIGIN_*
    starts: dict[str, int]
    notes: tuple[str, ...]
    tick_s: int = 60
    inverter_writes: int | None = None  # to the stored setting that was written most
    foreseen: Conditions | None = None  # what `perfect` knew and met, which may be finer than slots
    promises: Promises | None = None  # of the laptop's plans, if they were asked for

    @property
    def all_alarms(self) -> int:
        return int(np.bitwise_or.reduce(self.alarms))


def simulate(
    site: Site,
    timeline: Timeline,
    controller: str = "curves",
    *,
    disturbances: Disturbances | None = None,
    progress: Callable[[int], object] | None = None,
    tick_s: int | None = None,
    with_promises: bool = False,
) -> Run:
    """Run one controller over `timeline`. `progress` is called with 1 after every slot.

    Without `tick_s`, a tick is a minute, or the step of the site's finest file if that is shorter.
    `with_promises` keeps what each day's plan said, even where the board needs only its curves.
    """
    if controller not in CONTROLLERS:
        raise InputError(f"No controller {controller!r}. {suggestion(controller, CONTROLLERS)}")
    disturbances = disturbances or Disturbances()
    site, proof_notes = as_proven(site)
    truth = Truth(site, timeline, disturbances, tick_s)
    conditions, slots_w = truth.conditions, truth.slots_w()
    first_peak_kw = peak_kw = start_peak_kw(site, PlantState(0))
    first_totals = start_totals(site, PlantState(0))
    timers: tuple[Floats, ...] = ()
    if controller == "greedy":  # no planning, so the flexible loads are not the board's
        timers = timers_kw(site, conditions, start_peak_kw=peak_kw)
        site, slots_w = msgspec.structs.replace(site, flexible=()), _with_timers(slots_w, timers)
    host: Host | Foresight
    if controller == "perfect":
        host = Foresight(site, truth)
        site, slots_w = without_delays(site), host.slots_w()
    else:
        host = Host(
            site, controller, timeline, during(disturbances.host_away, timeline), with_promises
        )
    with_hysteresis = controller in ("curves", "follow")
    rig = Rig(
        site,
        CONTROLLERS[controller],
        with_hysteresis=with_hysteresis,
        tick_s=truth.tick_s,
        learns=not disturbances.no_ulab,
        true_site=disturbances.plant,
    )

    start_level = rig.plant.level
    rig.resume(PlantState(start_level, peak_kw=peak_kw, totals=first_totals), timeline.start_unix_s)
    months = timeline.months()
    rows, days = [], timeline.wall_s() // DAY_S
    for slot, (loads_w, availables_w) in enumerate(slots_w):
        if is_new_month := slot > 0 and months[slot] != months[slot - 1]:
            peak_kw = 0.0
        if host.is_due(slot):
            state = rig.state(same_day=bool(days[slot] == days[slot - 1]))
            totals = MonthTotals() if is_new_month else state.totals
            state = msgspec.structs.replace(state, peak_kw=peak_kw, totals=totals)
            sensed_kw = np.array([loads_w[0], availables_w[0]]) / 1000
            if schedule := host.schedule(slot, state, sensed_kw):
                rig.send(schedule)
        rows.append(rig.run_slot(conditions, slot, loads_w, availables_w))
        if conditions.in_demand_hours[slot]:
            peak_kw = max(peak_kw, rows[-1]["import_wh"] / 1000 / timeline.step_h)
        if progress:
            progress(1)

    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    flows = ("source", "charge", "discharge", "import", "export", "diesel", "unserved", "dump")
    powers_kw = {f"{name}_kw": columns[f"{name}_wh"] / 1000 / timeline.step_h for name in flows}
    metered = msgspec.structs.replace(
        conditions,
        load_kw=columns["load_wh"] / 1000 / timeline.step_h,
        available_kw=columns["available_kw"],
    )
    dispatch = Dispatch(
        conditions=metered,
        level=columns["level"],
        fuel_litres=columns["fuel_litres"],
        diesel_starts=columns["diesel_starts"],
        start_level=start_level,
        flexible=tuple(
            columns[f"flexible_{number}_wh"] / 1000 / timeline.step_h
            for number in range(len(site.flexible))
        ),
        start_peak_kw=first_peak_kw,
        start_totals=first_totals,
        water=water_in(columns, timeline.step_h),
        **powers_kw,
    )
    return Run(
        controller=controller,
        dispatch=with_loads_apart(dispatch, timers) if timers else dispatch,
        forecast_load_kw=columns["forecast_load_kw"],
        forecast_available_kw=columns["forecast_available_kw"],
        curves={name: columns[name] for name in CURVES},
        reasons=columns["reason"],
        alarms=columns["alarms"],
        origins=columns["origin"],
        starts=dict(zip(MACHINES, rig.starts, strict=True)),
        notes=(*proof_notes, *truth.notes, *host.notes),
        tick_s=truth.tick_s,
        inverter_writes=rig.by_modes.most_writes() if rig.by_modes else None,
        foreseen=host.foreseen if isinstance(host, Foresight) else None,
        promises=host.promises if isinstance(host, Host) else None,
    )


def without_planning(site: Site, run: Run, disturbances: Disturbances | None = None) -> Run:
    """The yardstick for a run, worked out at the resolution of the load and the sources."""
    if run.controller == "greedy":  # it had no planning itself
        return run
    truth = Truth(site, run.dispatch.conditions.timeline, disturbances or Disturbances())
    dispatch = with_no_planning(site, run.dispatch, truth.within_slots())
    return msgspec.structs.replace(run, dispatch=dispatch)


def _with_timers(
    slots_w: Iterator[tuple[list[float], list[float]]], timers: tuple[Floats, ...]
) -> Iterator[tuple[list[float], list[float]]]:
    for slot, (loads_w, availables_w) in enumerate(slots_w):
        timers_w = round(1000 * sum(each[slot] for each in timers))
        yield [each + timers_w for each in loads_w], availables_w
