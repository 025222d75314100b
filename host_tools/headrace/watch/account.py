"""The one account of the plant: what it is measured to do, what was asked, and why they differ.

`status`, `override`, the live page and Home Assistant all show these sentences.
"""

from datetime import datetime
from typing import Any

import msgspec

from headrace.send.link.status import Override
from headrace.send.obstacles import NEAR_BP, RUN_LOAD, SKIP_LOAD, Obstacle, minimum_run, obstacle_to
from headrace.send.overrides import TAKE_A_LEVEL, in_force
from headrace.send.plant_now import LOAD, PlantNow
from headrace.watch.flexible import STATES
from headrace_fw import overrides as fw
from headrace_fw import reasons
from headrace_fw.flexible import load as flexible
from headrace_fw.guard.diesel_set import COOLING_DOWN, WARMING_UP
from headrace_fw.signals import FULL_BP

_ASKS = {
    fw.CHARGE: "to fill the {store} to {level}",
    fw.HOLD: "to keep what is in the {store}",
    fw.DISCHARGE: "to empty the {store} to {level}",
    fw.SELF_CONSUMPTION: "to use the {store} for the site's own power only",
    fw.RUN_DIESEL: "to run the diesel set",
    fw.STOP_DIESEL: "to stop the diesel set",
    RUN_LOAD: "to run the {load}",
    SKIP_LOAD: "to keep the {load} off",
    flexible.NEED: "to give the {load} {kwh}",
}
# The board's reasons that explain a store which does not do as it was asked.
_STORE_CAUSES = {
    reasons.DEAD_TIME: "It waits for the other machine to come to rest.",
    reasons.SHORTFALL: "There is too little power for that.",
    reasons.IMPORT_LIMIT: "The load is above the import limit.",
    reasons.PEAK: "That would raise the month's peak.",
    reasons.FREQUENCY_SUPPORT: "It is supporting the frequency.",
    reasons.SHEDDING: "The machines cannot carry all of the load.",
}
_MAY_SHED = "Load may be shed if nothing else can carry it."


class PartAccount(msgspec.Struct, frozen=True):
    """Of the store, the diesel set or a flexible load."""

    part: str
    state: str  # a word or two, such as "filling" or "warming up"
    doing: str
    asked: str | None = None
    why_not: str | None = None  # where it does not do as it was asked
    until: datetime | None = None  # when that will end, if it is known

    @property
    def sentence(self) -> str:
        return " ".join(filter(None, (self.asked, self.doing, self.why_not)))


class Danger(msgspec.Struct, frozen=True):
    """Something that costs the lights. To clear the override of the part `clear` would mend it."""

    sentence: str
    clear: str | None = None


def account_of(plant: PlantNow) -> list[PartAccount]:
    status = plant.status
    parts = [_store(plant)] if status.store else []
    parts += [_diesel(plant)] if plant.limits.diesel.rated_w else []
    parts += [_load(plant, LOAD + each.name) for each in status.flexible]
    asked = {each.part: each for each in in_force(status)}
    return [
        _with_ask(plant, each, asked[each.part]) if each.part in asked else each for each in parts
    ]


def happening(plant: PlantNow, parts: list[PartAccount]) -> str:
    """The supply in a sentence or two."""
    by_part, grid_w = {each.part: each for each in parts}, plant.grid_w or 0
    said = ["The grid is down."] * plant.is_grid_down
    if fw.STORE in by_part:
        said.append(by_part[fw.STORE].doing)
    if fw.DIESEL in by_part and (plant.flows.diesel_on or not said):
        said.append(by_part[fw.DIESEL].doing)
    if not said and (plant.flows.buying or plant.flows.selling):
        said.append(f"The site is {'buying' if grid_w > 0 else 'selling'} {_power(grid_w)}.")
    if not said and plant.load_w is not None:
        said.append(f"The site is using {_power(plant.load_w)}.")
    return " ".join(said)


def dangers_of(plant: PlantNow) -> list[Danger]:
    """What is costing the lights at this moment."""
    status = plant.status
    is_barred = any(each.action == fw.STOP_DIESEL for each in in_force(status))
    if status.bus == "restarting" or (status.bus == "dark" and is_barred):
        sentence = "The site has no power."
    elif status.command["shed"]:
        sentence = "Load is being shed, as the machines could not carry all of it."
    else:
        return []
    if is_barred and not plant.flows.diesel_on:
        return [Danger(f"{sentence} The diesel set is off because you asked for that.", fw.DIESEL)]
    obstacle = (
        obstacle_to(plant, fw.DIESEL, fw.RUN_DIESEL, 0) if plant.limits.diesel.rated_w else None
    )
    return [Danger(f"{sentence} {obstacle.sentence}" if obstacle else sentence)]


def override_facts(plant: PlantNow, parts: list[PartAccount]) -> list[dict[str, Any]]:
    """The overrides in force, as `status --json` lists them."""
    sentences = {each.part: each.sentence for each in parts}
    return [
        {
            "part": each.part,
            "action": each.action,
            "level": each.level_bp / FULL_BP if each.action in TAKE_A_LEVEL else None,
            "kwh": each.need_kwh,
            "until": plant.time(each.until_clock_s).isoformat(),
            "left_s": max(each.until_clock_s - plant.status.clock_s, 0),
            "sentence": sentences[each.part] + f" {_MAY_SHED}" * (each.action == fw.STOP_DIESEL),
        }
        for each in in_force(plant.status)
        if each.part in sentences
    ]


def _store(plant: PlantNow) -> PartAccount:
    flows, power = plant.flows, _power(plant.charge_w - plant.discharge_w)
    level = "" if plant.level_bp is None else f", and is at {plant.level_bp / 100:.0f} %"
    machine = "charge" if flows.filling else "discharge"
    if not (flows.filling or flows.supplying):
        return PartAccount(fw.STORE, "idle", f"The {plant.store} is idle{level}.")
    state = "filling" if flows.filling else "supplying"
    doing = f"The {plant.store} is {state}{' at' * flows.filling} {power}{level}."
    if not plant.is_metered(machine):
        doing = _unmetered(f"The {plant.machine_name(machine)}", power)
    return PartAccount(fw.STORE, state, doing)


def _diesel(plant: PlantNow) -> PartAccount:
    name, state = "The diesel set", plant.status.machine_states.get("diesel")
    if plant.diesel_w >= plant.least_w:
        power = _power(plant.diesel_w)
        metered = plant.is_metered("diesel")
        doing = f"{name} is running at {power}." if metered else _unmetered(name, power)
        return PartAccount(fw.DIESEL, "running", doing)
    if state in (WARMING_UP, COOLING_DOWN):
        words = str(state).replace("_", " ")
        return PartAccount(fw.DIESEL, words, f"{name} is {words}.")
    if plant.flows.diesel_on:
        return PartAccount(fw.DIESEL, "no power", f"{name} is switched on, but gives no power.")
    return PartAccount(fw.DIESEL, "off", f"{name} is off.")


def _load(plant: PlantNow, part: str) -> PartAccount:
    load, _, number = plant.load(part)
    name, power = f"The {load.name}", _power(load.power_w)
    if load.state != flexible.RUNNING:
        return PartAccount(part, "off", f"{name} is {STATES.get(load.state, load.state)}.")
    if load.power_w < plant.least_w:
        return PartAccount(part, "no power", f"{name} is switched on, but takes no power.")
    metered = plant.is_metered(f"flexible_{number}")
    return PartAccount(
        part, "running", f"{name} is running at {power}." if metered else _unmetered(name, power)
    )


def _with_ask(plant: PlantNow, account: PartAccount, override: Override) -> PartAccount:
    wish = _ASKS.get(override.action, f"for {override.action}").format(
        load=override.part.removeprefix(LOAD),
        kwh=f"{override.need_kwh or 0:.4g} kWh",
        store=plant.store,
        level=f"{override.level_bp / 100:.0f} %",
    )
    joint = " by" if override.action == flexible.NEED else ", until"
    found = _difference(plant, account, override)
    return msgspec.structs.replace(
        account,
        asked=f"You asked {wish}{joint} {plant.when(override.until_clock_s)}.",
        why_not=found and found.sentence,
        until=plant.time(found.until_clock_s) if found and found.until_clock_s else None,
    )


def _difference(plant: PlantNow, account: PartAccount, override: Override) -> Obstacle | None:
    """Why the part does not do as it was asked. None if it does, or if its own state says why."""
    action, flows, part = override.action, plant.flows, override.part
    if action == fw.STOP_DIESEL:
        return _minimum_run(plant, "diesel") if account.state != "cooling down" else None
    if action == SKIP_LOAD:
        load, rating, _ = plant.load(part)
        rating.dwell_s = 0  # a load that is skipped does not wait for its relay
        return minimum_run(plant, "It", rating, load.state == flexible.RUNNING, load.since_s)
    if part != fw.STORE:
        return obstacle_to(plant, part, action, 0) if account.state == "off" else None
    if action == fw.CHARGE and not flows.filling:
        return _not_filling(plant, override.level_bp)
    if action == fw.DISCHARGE and not flows.supplying:
        found = obstacle_to(plant, part, action, override.level_bp)
        return found or _minimum_run(plant, "charge") or _not_yet(plant, "discharge")
    if action == fw.HOLD and flows.supplying:
        return _why_supplying(plant)
    trades = (flows.filling and flows.buying) or (flows.supplying and flows.selling)
    if action == fw.SELF_CONSUMPTION and trades:
        return _minimum_run(plant, "charge" if flows.filling else "discharge")
    return None


def _not_filling(plant: PlantNow, level_bp: int) -> Obstacle | None:
    near_bp = max(NEAR_BP, plant.limits.band_bp)
    if plant.level_bp is not None and abs(plant.level_bp - level_bp) <= near_bp:
        return None if not plant.flows.supplying else _why_supplying(plant)
    found = obstacle_to(plant, fw.STORE, fw.CHARGE, level_bp)
    return found or _minimum_run(plant, "discharge") or _not_yet(plant, "charge")


def _why_supplying(plant: PlantNow) -> Obstacle | None:
    is_short = (plant.surplus_w or 0) < 0 and not plant.flows.diesel_on
    if is_short and (plant.is_grid_down or not plant.limits.has_grid):
        return Obstacle("Nothing else is carrying the load.")
    found = obstacle_to(plant, fw.STORE, fw.HOLD, 0) or _minimum_run(plant, "discharge")
    cause = _STORE_CAUSES.get(plant.status.command["reason"])
    return found or (Obstacle(cause) if cause else None)


def _minimum_run(plant: PlantNow, machine: str) -> Obstacle | None:
    if machine not in plant.status.machine_states:
        return None
    state, rating = plant.machine(machine), getattr(plant.limits, machine)
    name = "It" if machine == "diesel" else f"The {plant.machine_name(machine)}"
    return minimum_run(plant, name, rating, state.running, state.since_s)


def _not_yet(plant: PlantNow, machine: str) -> Obstacle:
    command, inverter = plant.status.command, plant.status.inverter
    if cause := _STORE_CAUSES.get(command["reason"]):
        return Obstacle(cause)
    if inverter:
        return Obstacle("The inverter has not begun yet.")
    name = plant.machine_name(machine)
    if command[f"{machine}_w"]:
        return Obstacle(f"The {name} is switched on, but its meter shows no power yet.")
    return Obstacle(f"The {name} has not been started yet.")


def _unmetered(name: str, power: str) -> str:
    return f"{name} is switched on for {power}, but no meter shows what it does."


def _power(power_w: int) -> str:
    kw = abs(power_w) / 1000
    return f"{kw:.{2 if kw < 10 else 1 if kw < 100 else 0}f} kW"
