"""The flexible loads, as `status` shows them, and whether each will get its need."""

from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from headrace.common.figures import nonzero_text
from headrace.common.timeline import midnight_unix_s
from headrace.send.link.status import FlexibleStatus, Status
from headrace_fw.flexible import load
from headrace_fw.signals import ORIGIN_UNIX_S

STATES = {
    load.RUNNING: "running",
    load.WAITING: "waiting for its best time",
    load.CLOSED: "off, outside its window",
    load.RESTING: "resting",
    load.GIVING_WAY: "giving way, as the supply is short",
    load.OUT_OF_STARTS: "off, and out of starts for today",
    load.SKIPPED: "off",
    load.DONE: "done for now",
    load.SATISFIED: "off, as it takes no power",
}
_NOTICEABLE_S = 60


def flexible_facts(status: Status) -> list[dict[str, Any]]:
    return [
        {
            "name": each.name,
            "state": each.state,
            "power_kw": each.power_w / 1000,
            "had_kwh": round(each.kwh(each.had_s), 3),
            "need_kwh": round(each.kwh(each.need_s), 3),
            "starts_today": each.starts,
            "override": each.override,
            **_outlook(each, status),
        }
        for each in status.flexible
    ]


def flexible_text(loads: list[dict[str, Any]]) -> str:
    lines = [
        f"{each['name']:<15} {STATES.get(each['state'], each['state'])}; it has had "
        f"{each['had_kwh']:.1f} of {each['need_kwh']:.1f} kWh"
        for each in loads
    ]
    return "\n".join([*lines, *need_warnings(loads)])


def need_warnings(loads: list[dict[str, Any]]) -> list[str]:
    return [each["warning"] for each in loads if each["warning"]]


def _outlook(each: FlexibleStatus, status: Status) -> dict[str, Any]:
    """By the time that is left alone. A plan's warnings also allow for the supply."""
    if not (each.times_clock_s and status.clock_trusted):
        return {"due": None, "short_kwh": None, "warning": None}
    closes_s, zone = each.times_clock_s.closes_s, ZoneInfo(status.timezone)

    def local(clock_s: int) -> datetime:
        return datetime.fromtimestamp(clock_s + ORIGIN_UNIX_S, zone)

    from_s = max(status.clock_s, each.times_clock_s.opens_s)
    if each.override == load.SKIP:
        from_s = max(from_s, each.override_until_clock_s)
    if each.state == load.OUT_OF_STARTS:
        tomorrow = local(status.clock_s).date() + timedelta(1)
        from_s = max(from_s, midnight_unix_s(tomorrow, zone) - ORIGIN_UNIX_S)
    is_full = each.state == load.SATISFIED and each.had_s and each.override != load.NEED
    short_s = 0 if is_full else each.left_s - max(closes_s - from_s, 0)
    short_kwh, due, warning = 0.0, f"{local(closes_s):%H:%M}", None
    if short_s > _NOTICEABLE_S:
        short_kwh = each.kwh(each.need_s - each.had_s) * short_s / each.left_s
        verb = "fell" if status.clock_s >= closes_s else "will fall"
        short = nonzero_text(short_kwh, 1)
        warning = f"The {each.name} {verb} {short} kWh short of its need by {due}."
    elif each.state == load.SATISFIED and not is_full and each.left_s:
        warning = (
            f"The {each.name} takes no power. To get its need by {due}, it must be ready by "
            f"{local(closes_s - each.left_s):%H:%M}."
        )
    return {
        "due": local(closes_s).isoformat(),
        "short_kwh": round(short_kwh, 3),
        "warning": warning,
    }
