"""The plant at this moment, as the page, the API and Home Assistant are told it."""

from datetime import datetime
from typing import Any

import msgspec

from headrace.send.overrides import actions_by_part
from headrace.watch.live.digest import Digest
from headrace.watch.live.poller import Poller, Snapshot, clock_doubt
from headrace.watch.live.scheduler import Scheduler
from headrace.watch.water import water_facts
from headrace_fw.signals import ORIGIN_UNIX_S

# While the board gives one of these reasons, the plan's intent would mislead.
_ASTRAY = {"grid_lost", "stopped", "shedding", "restarting", "start_limit", "taking_over"}


def now_of(poller: Poller, scheduler: Scheduler) -> dict[str, Any]:
    """Until the board has first been seen, `plant` is None."""
    site, snapshot, digest = poller.site, poller.snapshot, scheduler.digest
    doubt = snapshot and clock_doubt(snapshot.status)
    return {
        "site": site.name,
        "currency": site.currency,
        "stale": poller.is_stale,
        "age_s": snapshot and round(snapshot.age_s, 1),
        "trouble": poller.trouble,
        "warnings": [each for each in (doubt, scheduler.failure, *digest.warnings) if each],
        "plant": snapshot and _plant(poller, snapshot, digest),
        "saved": msgspec.to_builtins(
            {"today": digest.saved_today, "this_month": digest.saved_this_month}
        ),
        "energy_kwh": digest.energy_kwh,
        "charts_version": f"{digest.made_unix_s}-{digest.schedule_id}",
        "credits": digest.credits,
    }


def _plant(poller: Poller, snapshot: Snapshot, digest: Digest) -> dict[str, Any]:
    facts, status = snapshot.facts, snapshot.status
    unix_s = status.true_clock_s + ORIGIN_UNIX_S
    return {
        "time": datetime.fromtimestamp(unix_s, poller.site.zone).isoformat(),
        "store": facts["store"],
        "power_kw": _power_kw(poller, facts),
        "level": facts["readings"].get("level"),
        "intent": _intent(facts, digest, unix_s),
        "reason": facts["reason"],
        "why": _sentence(facts["why"]),
        "alarms": [
            {"name": name, "advice": advice, "sounds": name not in facts["notices"]}
            for name, advice in zip(facts["alarms"], facts["advice"], strict=True)
        ],
        "overrides": facts["overrides"],
        "flexible": facts["flexible"],
        "month": facts["month"],
        "water": water_facts(status, store.volume_m3 if (store := poller.site.storage) else None),
        "actions": actions_by_part(status),
    }


def _power_kw(poller: Poller, facts: dict[str, Any]) -> dict[str, float | None]:
    """A key for each thing that the site has. A machine with no meter gives what it is told."""
    site, read, told = poller.site, facts["readings"], facts["outputs"]
    charge, discharge, diesel = (
        told[key] if read.get(key) is None else read[key]
        for key in ("charge_kw", "discharge_kw", "diesel_kw")
    )
    load, source, grid = read.get("load_kw"), read.get("source_kw", 0.0), read.get("grid_kw")
    if source is not None:
        source -= min(told["dump_kw"], max(source, 0.0))
    if grid is None and facts["bus"] != "on_grid":
        grid = 0.0
    elif grid is None and load is not None and source is not None:
        grid = load + charge - source - discharge - diesel
    if "load_kw" not in read and grid is not None and source is not None:
        load = grid + source + discharge + diesel - charge
    powers = {
        "load": (True, load),
        "source": (site.sources, source),
        "grid": (site.grid, grid),
        "store": (site.storage, discharge - charge),
        "diesel": (site.diesel, diesel),
    }
    return {name: kw and round(kw, 3) + 0.0 for name, (has, kw) in powers.items() if has}


def _intent(facts: dict[str, Any], digest: Digest, unix_s: int) -> str:
    announced = facts["reason"] == "grid_lost" and "announced_outage" in facts["alarms"]
    if facts["held"] or (facts["reason"] in _ASTRAY and not announced):
        return _sentence(facts["why"])
    if facts["overrides"]:
        return " ".join(each["sentence"] for each in facts["overrides"])
    # A plan that was made around an override says nothing true once that is cleared.
    clock_s = unix_s - ORIGIN_UNIX_S
    outdated = any(each.until_clock_s > clock_s for each in digest.basis.overrides)
    if facts["active_schedule_id"] == digest.schedule_id and facts["rules"] == "schedule":
        for intent in () if outdated else digest.intents:
            if intent.from_unix_s <= unix_s < intent.until_unix_s:
                return intent.sentence
    return _sentence(facts["why"])


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:].rstrip('.')}."
