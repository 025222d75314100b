"""When the diesel runs, and how hard. These rules come after the store's and may overrule it."""

from headrace_fw import reasons
from headrace_fw.compat import const
from headrace_fw.rules.request import Request
from headrace_fw.signals import Command
from headrace_fw.slot import Slot, Zone

# A running set goes on until the load is this part below the load that would start it.
_SHORTFALL_RUNS_ON_PART = const(8)
_PURCHASE_RUNS_ON_PART = const(4)
_START_S = const(30)  # from the request to a set that turns, with some to spare


def by_zone(request: Request, slot: Slot, zones: list[Zone], last_command: Command) -> None:
    """The lower the level, the smaller the shortfall that is worth a start."""
    limits = request.limits
    running = last_command.diesel_w > 0
    short_w = request.net_w - request.available.import_w
    store_gives_w = min(request.discharge_w, request.available.store_gives_w)
    store_takes_w = request.charge_w if request.available.store_takes_charge else 0

    if store_takes_w or not limits.capacity_wh:
        zone = zones[_zone_of(slot, request.level_bp - (slot.diesel_band_bp if running else 0))]
    else:  # a set that cannot charge is too dear to run for long, whatever the level is worth
        zone = zones[-1]
    start_w = zone.zone_start_w
    if running and start_w > 0:
        start_w -= start_w // _SHORTFALL_RUNS_ON_PART

    needed = short_w > store_gives_w
    may_choose = running or request.available.diesel_starts_left > slot.diesel_starts_kept
    pays = may_choose and short_w >= start_w
    ready = _stays_ready(request, slot, store_takes_w > 0) if running else _is_due(request, slot)
    if needed or pays or ready or request.available.diesel_held:
        room_w = request.charge_w
        if not limits.diesel_may_charge:
            room_w = min(room_w, request.source_w)
        power_w = min(max(short_w, zone.zone_floor_w), zone.zone_ceiling_w, short_w + room_w)
        power_w = max(power_w, short_w - store_gives_w, 1 if ready else 0)
        if power_w > 0:
            unneeded = reasons.DIESEL_STANDING_BY if ready and not pays else reasons.DIESEL_CHEAPER
            _run(request, power_w, reasons.DIESEL_NEEDED if needed else unneeded)
            # What a set at its minimum has to spare cuts the import before it charges.
            spare_w = request.diesel_w - short_w
            request.store_w = max(power_w - short_w, min(spare_w, 0), request.store_w)
            return
    if may_choose:
        _replace_dearer_grid(request, slot, running)


def if_needed(request: Request) -> None:
    """Carry the load that a plan's machines cannot."""
    short_w = request.net_w - request.available.import_w
    if short_w - request.discharge_w > request.diesel_w:
        planned_store_w = min(max(-request.store_w, 0), request.discharge_w)
        _run(request, short_w - planned_store_w, reasons.DIESEL_NEEDED)


def _stays_ready(request: Request, slot: Slot, store_has_room: bool) -> bool:
    """Whether a running set goes on, because it might not be had again when the load calls."""
    starts_left = request.available.diesel_starts_left
    if starts_left < slot.diesel_starts_kept:
        return True
    short_w = max(request.net_w, request.recent_net_w) - request.available.import_w
    if not starts_left and store_has_room and short_w > 0 and request.limits.diesel_may_charge:
        return True  # the day's last run fills the store
    return short_w >= slot.diesel_hold_w or _is_due(request, slot)


def _is_due(request: Request, slot: Slot) -> bool:
    """Whether it is time to warm the set up for the next slot's load."""
    limits = request.limits
    lead_s = limits.warm_up_s + _START_S + limits.tick_ms // 1000
    return slot.diesel_due > 0 and 0 < request.left_s <= lead_s


def _replace_dearer_grid(request: Request, slot: Slot, running: bool) -> None:
    bought_w = request.net_w + min(request.store_w, 0)
    from_w = slot.diesel_from_w
    if running:
        from_w -= from_w // _PURCHASE_RUNS_ON_PART
    if bought_w > from_w:
        _run(request, min(bought_w, slot.diesel_up_to_w), reasons.DIESEL_CHEAPER)


def _run(request: Request, power_w: int, reason: int) -> None:
    diesel = request.limits.diesel
    request.diesel_w = min(max(power_w, diesel.min_w), diesel.rated_w)
    request.reason = reason


def _zone_of(slot: Slot, level_bp: int) -> int:
    """The first zone whose top the level does not pass."""
    if level_bp <= slot.zone_0_bp:
        return 0
    if level_bp <= slot.zone_1_bp:
        return 1
    if level_bp <= slot.zone_2_bp:
        return 2
    if level_bp <= slot.zone_3_bp:
        return 3
    if level_bp <= slot.zone_4_bp:
        return 4
    return 5 if level_bp <= slot.zone_5_bp else 6
