"""The follow rules: keep the level on its planned path, and let the grid take the error."""

from headrace_fw import reasons
from headrace_fw.compat import const
from headrace_fw.rules.request import Request
from headrace_fw.slot import Slot

_ROUNDING_PART = const(64)  # a smaller error is within the forecast's own rounding


def as_planned(request: Request, slot: Slot) -> None:
    """Open loop. It is also the whole rule for a load above its forecast.

    With the machines held, the bus itself cuts the source's sales, then lets the grid make up
    the pump's power, then cuts the turbine's sales, then buys: the published order.
    """
    request.store_w = slot.plan_store_w
    request.diesel_w = slot.plan_diesel_w
    request.reason = reasons.FOLLOW_PLAN
    limits = request.limits
    request.target_bp = limits.max_level_bp if request.store_w > 0 else limits.min_level_bp


def apply(request: Request, slot: Slot) -> None:
    """Errors in the source's forecast count like errors in the load's."""
    as_planned(request, slot)
    planned_net_w = slot.load_w + slot.flexible_w - slot.source_w
    spare_w = planned_net_w - request.net_w
    if spare_w <= (slot.load_w + slot.source_w) // _ROUNDING_PART:
        return
    if request.diesel_w:
        eased_w = request.diesel_w - spare_w
        request.diesel_w = max(eased_w, request.limits.diesel.min_w) if eased_w > 0 else 0
    elif request.store_w < 0:
        to_load_w = min(-request.store_w, planned_net_w)
        if to_load_w > request.net_w + request.source_w:
            request.store_w += to_load_w - max(0, request.net_w)
    elif slot.off_peak:
        request.store_w += max(0, min(spare_w, -request.net_w - request.store_w))
