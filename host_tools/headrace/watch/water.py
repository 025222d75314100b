"""A dam's water as `status` and the live page show it."""

from typing import Any

from headrace.plan.water import m3_text
from headrace.send.link.status import Status
from headrace_fw.signals import FULL_BP, is_measured


def water_facts(status: Status, full_m3: float | None = None) -> dict[str, Any] | None:
    """None where there is no dam. `full_m3` is the site file's, as a board may not know it."""
    if not status.water:
        return None
    full_m3 = full_m3 or status.water.full_m3
    level_bp, leak = status.readings["level_bp"], status.water.leak_bp_per_day / FULL_BP
    lost = m3_text(leak * full_m3) if full_m3 else f"{leak:.0%} of its water"
    warning = (
        f"The dam is losing about {lost} a day that the site file does not explain. Look for a "
        "leak or an open valve. If it is water that you use, add it to storage.draw_m3_h."
    )
    is_known = full_m3 and is_measured(level_bp)
    return {
        "volume_m3": round(level_bp / FULL_BP * full_m3, 1) if is_known else None,
        "full_m3": full_m3 or None,
        "leak_m3_per_day": round(leak * full_m3, 1) if full_m3 else None,
        "warning": warning if leak else None,
    }


def water_rows(water: dict[str, Any] | None) -> list[tuple[str, str]]:
    """Labelled lines of text, which may be empty."""
    if not water:
        return []
    is_known = water["volume_m3"] is not None
    held = f"{m3_text(water['volume_m3'])} of {m3_text(water['full_m3'])}" if is_known else ""
    return [("Water", held), ("Leak", water["warning"] or "")]
