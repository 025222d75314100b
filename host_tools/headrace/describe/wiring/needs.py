"""What a plant must have wired to be controlled at all, and what it needs to be left alone."""

from headrace.describe.site import Site
from headrace.describe.site.wiring import Wiring
from headrace.describe.wiring.layout import Layout
from headrace.describe.wiring.meters import METERS
from headrace.describe.wiring.outputs import machines_of


def derived_readings(site: Site, wiring: Wiring, layout: Layout) -> list[str]:
    """The readings that have no sensor, and are worked out from the grid meter."""
    if site.profile:
        return []
    inputs = wiring.inputs
    lacking = ["load"] * (not inputs.load) + ["source"] * bool(site.sources and not inputs.source)
    if not inputs.grid:
        other = " Or fit inputs.grid, from which it can be worked out." if site.grid else ""
        for name in lacking:
            layout.refuse(f"inputs.{name}", f"missing. Give its meter, register or pin.{other}")
        return []
    if len(lacking) == 1:
        layout.warn(
            f"inputs.{lacking[0]}",
            "is worked out from the grid meter, so it is unknown while the grid is lost.",
        )
    elif lacking:
        layout.warn(
            "inputs",
            "a grid meter alone shows only load less source, so the history will understate "
            "both and forecasts will suffer. Meter one of the two.",
        )
    return [f"{name}_w" for name in lacking]


def check_complete(site: Site, wiring: Wiring, layout: Layout) -> None:
    """Refuse a wiring that leaves out a part of the site, or has a part that the site lacks."""
    inputs, machines = wiring.inputs, machines_of(site)
    for name, machine in machines.items():
        if not (getattr(wiring.outputs, name) or (site.profile and name != "diesel")):
            layout.refuse(f"outputs.{name}", f"missing. Nothing would run the {machine.name}.")
    for name, needed in (("level", site.storage), ("frequency", site.frequency)):
        if needed and not (getattr(inputs, name) or site.profile):
            layout.refuse(f"inputs.{name}", "missing. This site cannot be controlled without it.")
    if wiring.outputs.diesel_load and not (site.diesel and site.diesel.warm_up_s):
        layout.refuse("outputs.diesel_load", "closes after diesel.warm_up_s. Set that above 0.")
    parts = {
        "[storage] table": (site.storage, "level charge discharge float_high float_low"),
        "storage.draw_m3_h": (site.storage and site.storage.draw_m3_h, "draw draw_on"),
        "[grid] table": (site.grid, "grid grid_present"),
        "[diesel] table": (site.diesel, "diesel"),
    }
    for part, (is_there, names) in parts.items():
        for name in names.split():
            if getattr(inputs, name) and not is_there:
                layout.refuse(f"inputs.{name}", f"the site has no {part}. Leave it out.")
    if site.grid and inputs.grid and inputs.grid.pin is None:
        meter = METERS.get((inputs.grid.meter or "").lower())
        unsigned = inputs.grid.register is not None and inputs.grid.type.startswith("u")
        if unsigned or (meter and not meter.tells_direction):
            message = (
                "cannot tell import from export. Use an SDM120, an SDM630 or a signed register."
            )
            if site.grid.exports:
                layout.refuse("inputs.grid", message)
            elif site.sources or site.storage:
                layout.warn("inputs.grid", message)


def check_protected(site: Site, wiring: Wiring, layout: Layout) -> None:
    """Refuse real machines that no limit protects, and warn of missing safeguards."""
    water = bool(site.storage and site.storage.kind == "pumped_hydro")
    machines = machines_of(site)
    for table, key, example in _limits_needed(site, water):
        if not getattr(getattr(site, table), key):
            layout.mistakes.append(
                f"{table}.{key}: must be above 0 for real machines. "
                f"Take it from the maker; {example} is common."
            )
    for name, machine in machines.items():
        output = getattr(wiring.outputs, name)
        if output and output.relay is None and (water or name == "diesel"):
            layout.refuse(
                f"outputs.{name}.relay", f"missing. The {machine.name} needs a hard stop."
            )

    inputs = wiring.inputs
    if site.grid and not (inputs.grid_present or site.profile):
        note = layout.refuse if site.grid.exports else layout.warn
        note("inputs.grid_present", "missing, so the board cannot tell when the grid is lost.")
    if site.frequency and inputs.frequency and inputs.frequency.pin is None:
        layout.warn("inputs.frequency", "Modbus is too slow for droop. Use a transducer on a pin.")
    if not (inputs.emergency_stop or site.profile):
        layout.warn("inputs.emergency_stop", "missing, so the board will not know of a stop.")
    if water and not inputs.float_high:
        layout.warn("inputs.float_high", "missing, so one wrong level sensor can overfill the dam.")
    if (wiring.clock or layout.board.clock) == "none":
        layout.warn("clock", "missing. After a power cut no schedule runs until the time is set.")


def _limits_needed(site: Site, water: bool) -> list[tuple[str, str, float]]:
    machines = machines_of(site)
    needed: list[tuple[str, str, float]] = []
    if water:
        for name in ("charge", "discharge"):
            if name in machines:
                needed += [("storage", f"{name}_min_{part}_minutes", 5) for part in ("run", "rest")]
        needed += [("storage", "charge_max_starts_per_day", 50)] * ("charge" in machines)
        needed += [("storage", "dead_time_s", 30)] * ("discharge" in machines)
    elif site.storage:
        needed += [("storage", "min_level", 0.2)]
    if site.diesel:
        needed += [("diesel", "min_kw", round(0.3 * site.diesel.rated_kw, 1))]
        needed += [("diesel", "min_run_minutes", 30), ("diesel", "min_rest_minutes", 10)]
    return needed
