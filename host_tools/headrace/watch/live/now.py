"""The plant at this moment, as the page, the API and Home Assistant are told it."""

import time
from collections.abc import Iterable
from typing import Any

import msgspec

from headrace.send.link.status import Override
from headrace.send.overrides import actions_by_part, in_force
from headrace.send.plant_now import LOAD, PlantNow
from headrace.watch.account import Danger
from headrace.watch.live.digest import Digest, Step
from headrace.watch.live.poller import Poller, Snapshot, clock_doubt
from headrace.watch.live.scheduler import Scheduler
from headrace.watch.water import water_facts
from headrace_fw import overrides as fw
from headrace_fw.signals import ORIGIN_UNIX_S

# While the board gives one of these reasons, the plan's intent would mislead.
_ASTRAY = {"grid_lost", "stopped", "shedding", "restarting", "start_limit", "taking_over"}
_MAY_COST_THE_LIGHTS = (fw.STOP_DIESEL, fw.DISCHARGE, fw.SELF_CONSUMPTION)
_FROM_THE_FACTS = (
    "store",
    "happening",
    "parts",
    "reason",
    "overrides",
    "refusals",
    "flexible",
    "month",
)
_MOST_STEPS = 5


def now_of(poller: Poller, scheduler: Scheduler) -> dict[str, Any]:
    """Until the board has first been seen, `plant` is None."""
    site, snapshot, digest = poller.site, poller.snapshot, scheduler.digest
    warnings = [poller.caveat, scheduler.failure, *digest.warnings]
    if snapshot:
        is_current = _allows_for(digest, snapshot.plant, of_loads=False)
        warnings = [clock_doubt(snapshot.status), *warnings, *digest.basis.warnings * is_current]
    return {
        "site": site.name,
        "currency": site.currency,
        "unix_s": round(time.time(), 1),
        "stale": poller.is_stale,
        "age_s": snapshot and round(snapshot.age_s, 1),
        "trouble": poller.trouble,
        "warnings": list(dict.fromkeys(filter(None, warnings))),
        "plant": snapshot and _plant(poller, snapshot, digest),
        "saved": msgspec.to_builtins(
            {"today": digest.saved_today, "this_month": digest.saved_this_month}
        ),
        "energy_kwh": digest.energy_kwh,
        "charts_version": f"{digest.made_unix_s}-{digest.schedule_id}",
        "credits": digest.credits,
    }


def _plant(poller: Poller, snapshot: Snapshot, digest: Digest) -> dict[str, Any]:
    facts, status, plant = snapshot.facts, snapshot.status, snapshot.plant
    follows = facts["schedule_id"] == digest.schedule_id and status.clock_trusted
    has_plan = follows and not facts["held"] and _allows_for(digest, plant, of_loads=False)
    planned = digest.steps if has_plan and _allows_for(digest, plant, of_loads=True) else []
    return {key: facts[key] for key in _FROM_THE_FACTS} | {
        "time": plant.time(status.clock_s - (status.clock_error_s or 0)).isoformat(),
        "power_kw": _power_kw(poller, plant),
        "level": facts["readings"].get("level"),
        "intent": _intent(facts, digest.intents if has_plan else [], plant),
        "why": _sentence(facts["why"]),
        "dangers": facts["dangers"] + (_foreseen(digest, plant) if has_plan else []),
        "next": _next(planned, plant),
        "alarms": [
            {"name": name, "advice": advice, "sounds": name not in facts["notices"]}
            for name, advice in zip(facts["alarms"], facts["advice"], strict=True)
        ],
        "water": water_facts(status, store.volume_m3 if (store := poller.site.storage) else None),
        "actions": actions_by_part(status),
    }


def _allows_for(digest: Digest, plant: PlantNow, *, of_loads: bool) -> bool:
    """A plan says nothing true once an override has been set or cleared behind its back."""

    def lasting(overrides: Iterable[Override]) -> list[Override]:
        counted = (each for each in overrides if each.part.startswith(LOAD) == of_loads)
        return [each for each in counted if each.until_clock_s > plant.status.clock_s]

    return lasting(digest.basis.overrides) == lasting(in_force(plant.status))


def _power_kw(poller: Poller, plant: PlantNow) -> dict[str, float | None]:
    """A key for each thing that the site has."""
    site = poller.site
    powers_w = {
        "load": (True, plant.load_w),
        "source": (site.sources, plant.source_w),
        "grid": (site.grid, plant.grid_w),
        "store": (site.storage, plant.discharge_w - plant.charge_w),
        "diesel": (site.diesel, plant.diesel_w),
    }
    return {name: None if w is None else w / 1000 for name, (has, w) in powers_w.items() if has}


def _intent(facts: dict[str, Any], intents: list[Step], plant: PlantNow) -> str:
    announced = facts["reason"] == "grid_lost" and "announced_outage" in facts["alarms"]
    if facts["held"] or (facts["reason"] in _ASTRAY and not announced):
        return _sentence(facts["why"])
    for each in facts["overrides"]:
        if each["part"] == fw.STORE:
            return str(each["sentence"])
    unix_s = plant.status.true_clock_s + ORIGIN_UNIX_S
    for intent in intents:
        if intent.from_unix_s <= unix_s < intent.until_unix_s:
            return f"The plan is to {intent.aim}."
    return _sentence(facts["why"])


def _foreseen(digest: Digest, plant: PlantNow) -> list[dict[str, Any]]:
    """The load that the plan cannot serve, and the override that may be to blame."""
    now_unix_s = plant.status.clock_s + ORIGIN_UNIX_S
    ahead = [each for each in digest.shortfalls if each.until_unix_s > now_unix_s]
    if not ahead:
        return []
    from_s = ahead[0].from_unix_s - ORIGIN_UNIX_S
    when = f"from {plant.when(from_s)}" if from_s > plant.status.clock_s else "from now on"
    sentence = f"{sum(each.kwh for each in ahead):,.1f} kWh of load may go unserved, {when}."
    parts = {each.action: each.part for each in in_force(plant.status)}
    blamed = next((parts[each] for each in _MAY_COST_THE_LIGHTS if each in parts), None)
    if blamed:
        name = "diesel set" if blamed == fw.DIESEL else plant.store
        sentence += f" That allows for what you asked of the {name}."
    return [msgspec.to_builtins(Danger(sentence, blamed))]


def _next(planned: list[Step], plant: PlantNow) -> list[dict[str, str]]:
    """What the plan will do, and the ends of the overrides."""
    status, names = plant.status, {fw.STORE: plant.store, fw.DIESEL: "diesel set"}
    coming = [(each.from_unix_s - ORIGIN_UNIX_S, _sentence(each.aim)) for each in planned]
    for each in in_force(status):
        name = names.get(each.part) or each.part.removeprefix(LOAD)
        coming.append((each.until_clock_s, f"Give the {name} back to the plan, as you asked."))
    ahead = sorted(each for each in coming if each[0] > status.clock_s)[:_MOST_STEPS]
    return [
        {"time": plant.time(at_s).isoformat(), "when": plant.when(at_s), "sentence": sentence}
        for at_s, sentence in ahead
    ]


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:].rstrip('.')}."
