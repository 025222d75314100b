"""The pump takes only what may charge it, and gives way to the load even in its minimum run."""

from headrace_fw import reasons
from headrace_fw.guard.machine import Machine


def cut_to_supply(
    charger: Machine, spare_w: int, source_w: int, diesel_w: int, import_w: int
) -> None:
    """`spare_w` is what all supplies have left after the load."""
    limits = charger.limits
    most_w = spare_w
    if not (import_w and limits.grid_may_charge):
        most_w = min(most_w, source_w + (diesel_w if limits.diesel_may_charge else 0))
    if charger.power_w > most_w:
        charger.set(most_w if most_w >= charger.min_w else 0)
        charger.objection = reasons.SHORTFALL
