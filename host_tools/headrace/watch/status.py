"""A board's status in the units and words of people: as JSON, and as text made from that."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import msgspec

from headrace.common import explain
from headrace.send.link.board import Board
from headrace.send.link.status import Status
from headrace.send.overrides import refusals_by_part
from headrace.send.plant_now import PlantNow
from headrace.watch.account import account_of, dangers_of, happening, override_facts
from headrace.watch.causes import cause_ahead, schedule_in_force
from headrace.watch.flexible import flexible_facts, flexible_text
from headrace.watch.inverter import inverter_facts
from headrace.watch.month import month_facts, month_rows
from headrace.watch.readings import in_units
from headrace.watch.water import water_facts, water_rows
from headrace_fw import active_schedule, alarms
from headrace_fw.schedule import Schedule
from headrace_fw.signals import ABSENT, ORIGIN_UNIX_S

_DAY_S = 86_400
_SYMBOLS = {"_kw": "kW", "_hz": "Hz", "_m3_h": "m³/h"}
_RULES = {
    active_schedule.ORIGIN_NONE: (
        "self_consumption",
        "self-consumption, for want of a schedule or a clock",
    ),
    active_schedule.ORIGIN_DATED: ("schedule", "the schedule's plan for today"),
    active_schedule.ORIGIN_WEEK: (
        "week",
        "the schedule's typical week, as it has no plan for today",
    ),
    active_schedule.ORIGIN_CALENDAR: (
        "calendar",
        "the schedule's calendar, as it has no plan for today",
    ),
    active_schedule.ORIGIN_LEARNT: ("learnt", "its own plan, from the load that it has measured"),
}
_BUS = {
    "on_grid": "the grid is up",
    "island": "the site carries its own load",
    "dark": "the site has no power",
    "restarting": "the board is bringing the power back",
}
_HYDRO_NAMES = {"charge_kw": "pump", "discharge_kw": "turbine"}


def describe(board: Board) -> dict[str, Any]:
    """The object that `status --json` prints."""
    plant = PlantNow.of(board)
    return facts_of(board, plant, schedule_in_force(board, plant.status))


def facts_of(board: Board, plant: PlantNow, schedule: Schedule | None) -> dict[str, Any]:
    """The same from what is at hand. `schedule` is the one in force."""
    status, parts = plant.status, account_of(plant)
    newest, reason = status.newest_schedule, status.command["reason"]
    zone, calendar_end_s = ZoneInfo(status.timezone), status.calendar_end_clock_s

    def local(clock_s: int) -> str:
        return datetime.fromtimestamp(clock_s + ORIGIN_UNIX_S, zone).isoformat()

    if status.held:
        why = (
            "the board is held for commissioning, with every output off. "
            "`headrace flash SITE`, without --hold, releases it"
        )
    else:
        battery = status.store == "battery"
        cause = cause_ahead(plant, schedule)
        why = explain.reason_sentence(
            reason, status.target_bp, cause, battery=battery, seen=plant.flows
        )
    return {
        "site": status.site,
        "store": status.store,
        "readings": _in_units(status.readings, "output_faults"),
        "outputs": _in_units(status.command, "reason"),
        "bus": status.bus,
        "machine_states": status.machine_states,
        "retry_in_s": status.retry_in_s,
        "flexible": flexible_facts(status),
        **month_facts(status),
        "water": water_facts(status),
        "inverter": status.inverter and inverter_facts(status.inverter),
        "held": status.held,
        "reason": None if status.held else explain.reason_name(reason),
        "why": why,
        "happening": happening(plant, parts),
        "parts": msgspec.to_builtins(parts),
        "dangers": msgspec.to_builtins(dangers_of(plant)),
        "overrides": override_facts(plant, parts),
        "refusals": refusals_by_part(plant),
        "rules": _RULES[status.origin][0],
        "alarms": explain.alarm_names(status.alarms),
        "advice": explain.alarm_sentences(status.alarms),
        "notices": explain.alarm_names(status.alarms & alarms.NOTICES),
        "fault": status.fault or None,
        "clock": local(status.clock_s) if status.clock_trusted else None,
        "clock_trusted": status.clock_trusted,
        "clock_error_s": status.clock_error_s,
        "battery_clock": status.battery_clock,
        "schedule_id": newest and newest.schedule_id,
        "schedule_start": newest and local(newest.start_clock_s),
        "schedule_end": newest and local(newest.end_clock_s),
        "schedule_overdue_s": overdue_s(status),
        "calendar_end": None if calendar_end_s is None else local(calendar_end_s),
        "lapse": lapse_sentence(status),
        "active_schedule_id": status.schedule and status.schedule.schedule_id,
        "ticks": status.ticks,
        "uptime_s": status.uptime_s,
        "free_heap_bytes": status.free_heap_bytes,
        "firmware": status.firmware,
        "micropython": ".".join(map(str, board.identity.version)),
        "ulab": status.ulab,
        "machine": board.identity.machine,
        "virtual": board.identity.virtual,
    }


def overdue_s(status: Status) -> int | None:
    """How long ago the newest schedule's dated part ran out: 0 while it lasts, None with none."""
    newest = status.newest_schedule
    return None if newest is None else max(status.true_clock_s - newest.end_clock_s, 0)


def lapse_sentence(status: Status) -> str | None:
    """What to tell the owner once the dated part has run out."""
    if not (late_s := overdue_s(status)):
        return None
    days, hours, minutes = late_s // _DAY_S, late_s // 3600, late_s // 60
    late = f"{days} days" if days >= 2 else f"{hours} h" if hours >= 2 else f"{minutes} min"
    calendar_end_s = status.calendar_end_clock_s
    if calendar_end_s is None:
        since = "It has no calendar, so one week repeats, whatever the season"
    elif status.true_clock_s >= calendar_end_s:
        since = "Its calendar has ended too, so last year's days repeat"
    else:
        since = (
            f"Its calendar lasts another {(calendar_end_s - status.true_clock_s) // _DAY_S} days"
        )
    return f"The schedule's plan ran out {late} ago.\n{since}."


def status_text(facts: dict[str, Any]) -> str:
    hours, seconds = divmod(facts["uptime_s"], 3600)
    ulab = f"ulab {facts['ulab']}" if facts["ulab"] else "no ulab"
    outputs = {name: value for name, value in facts["outputs"].items() if value}
    names = _HYDRO_NAMES if facts["store"] == "pumped_hydro" else {}
    advice = dict(zip(facts["alarms"], facts["advice"], strict=True))
    notices = [advice[name] for name in facts["notices"]]
    rows = [
        ("Warning", "\n".join(map(_danger_text, facts["dangers"]))),
        ("Now", facts["happening"]),
        ("Reads", _listed(facts["readings"], names)),
        ("Does", _listed(outputs, names) or "nothing: every output is off"),
        ("Why", facts["why"]),
        ("Overrides", "\n".join(each["sentence"] for each in facts["overrides"])),
        (
            "Follows",
            "nothing, while held" if facts["held"] else dict(_RULES.values())[facts["rules"]],
        ),
        ("Supply", _BUS.get(facts["bus"], facts["bus"])),
        ("Machines", _machines_text(facts, names)),
        ("Flexible", flexible_text(facts["flexible"])),
        *water_rows(facts["water"]),
        *month_rows(facts),
        ("Inverter", facts["inverter"] and facts["inverter"]["says"]),
        ("Alarms", "\n".join(each for each in advice.values() if each not in notices) or "none"),
        ("Notices", "\n".join(notices)),
        ("Site file", _drift_text(facts.get("drift"))),
        ("Last fault", (facts["fault"] or "").strip()),
        ("Schedule", _schedule_text(facts)),
        ("Overdue", facts["lapse"]),
        ("Clock", _clock_text(facts)),
        ("Running", f"{hours} h {seconds // 60} min, {facts['ticks']} ticks"),
        ("Versions", f"firmware {facts['firmware']}, MicroPython {facts['micropython']}, {ulab}"),
    ]
    title = f"{facts['site']}, on {'the virtual board' if facts['virtual'] else facts['machine']}"
    lines = (f"{name:<12}" + text.replace("\n", "\n" + " " * 12) for name, text in rows if text)
    return "\n".join([title, "", *lines])


def _danger_text(danger: dict[str, Any]) -> str:
    mend = danger["clear"] and f" To mend it, run: headrace override clear {danger['clear']}"
    return f"{danger['sentence']}{mend or ''}"


def _in_units(values: dict[str, int], left_out: str) -> dict[str, float | bool | None]:
    """A sensor that is not fitted has no key, and one that is silent has None."""
    return dict(
        in_units(name, value)
        for name, value in sorted(values.items())
        if value != ABSENT and name != left_out and not name.startswith("flexible_")
    )


def _listed(values: dict[str, Any], names: dict[str, str]) -> str:
    lines = []
    for name, value in values.items():
        suffix = next((each for each in _SYMBOLS if name.endswith(each)), "")
        label = names.get(name, name.removesuffix(suffix).replace("_", " "))
        if value is None:
            shown = "no answer"
        elif isinstance(value, bool):
            shown = "yes" if value else "no"
        elif name == "level":
            shown = f"{100 * value:.1f} %"
        else:
            shown = f"{value:.2f} {_SYMBOLS[suffix]}"
        lines.append(f"{label:<16}{shown}")
    return "\n".join(lines)


def _machines_text(facts: dict[str, Any], names: dict[str, str]) -> str:
    lines = []
    for name, state in sorted(facts["machine_states"].items()):
        wait_s = facts["retry_in_s"].get(name)
        retry = "" if wait_s is None else f", to be tried again in {-(-wait_s // 60)} min"
        lines.append(f"{names.get(f'{name}_kw', name):<16}{state.replace('_', ' ')}{retry}")
    return "\n".join(lines)


def _drift_text(sentences: list[str] | None) -> str:
    return "" if sentences is None else "\n".join(sentences) or "the board has its settings"


def _schedule_text(facts: dict[str, Any]) -> str:
    if not facts["schedule_id"]:
        return "none. Send one with plan-day --port."
    start, end = (facts[key][:16].replace("T", " ") for key in ("schedule_start", "schedule_end"))
    text = f"{facts['schedule_id']}, from {start} to {end}"
    if facts["active_schedule_id"] != facts["schedule_id"]:
        text += f"; {facts['active_schedule_id']} runs until then"
    return text


def _clock_text(facts: dict[str, Any]) -> str:
    if not facts["clock_trusted"]:
        return "not set. `headrace daily`, `headrace pull` and plan-day --port each set it."
    error_s = facts["clock_error_s"]
    error = f"{abs(error_s)} s {'fast' if error_s > 0 else 'slow'}" if error_s else "right"
    return f"{facts['clock'][:19].replace('T', ' ')}, {error}"
