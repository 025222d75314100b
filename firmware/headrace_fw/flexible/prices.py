"""What more load would cost in a slot, for each kWh, in the schedule's own unit."""

from headrace_fw.compat import const
from headrace_fw.limits import Limits
from headrace_fw.slot import Slot

DEAR = const(10_000)  # as dear as the top price of a schedule
ANY_PRICE = const(1_000_000)
NO_PRICE = const(-1_000_000)
_STEPS = const(64)


def usual_import_w(limits: Limits, slot: Slot, peak_w: int) -> int:
    """What may be bought without the store's help and without a new peak for the month."""
    if limits.demand_interval_s and not (limits.demand_intervals and slot.peak_is_free):
        return min(slot.import_limit_w, max(slot.peak_aim_w, peak_w))
    return slot.import_limit_w


def price_of(slot: Slot, buy: int, import_w: int, net_w: int, power_w: int) -> int:
    """The mean price of `power_w` on top of `net_w`, which is the load less the sources.

    First comes the surplus that cannot be sold, which is free; then that which can; then the grid
    up to `import_w`; and last the store, the diesel set or a new peak.
    """
    free = _steps(-net_w - slot.export_limit_w, power_w)
    own = _steps(-net_w, power_w)
    usual = _steps(import_w - net_w, power_w)
    total = (own - free) * slot.sell + (usual - own) * buy
    return (total + (_STEPS - usual) * (max(buy, 0) + DEAR)) // _STEPS


def _steps(part_w: int, power_w: int) -> int:
    return min(max(part_w, 0), power_w) * _STEPS // power_w
