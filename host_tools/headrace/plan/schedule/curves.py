"""The rule curves: the levels at which the worth of a stored kWh meets each price."""

import numpy as np

from headrace.common.timeline import Floats
from headrace.plan.schedule.water_value import Levels
from headrace_fw import costs
from headrace_fw.parts import Parts
from headrace_fw.signals import FULL_BP

CURVES = ("grid_charge", "surplus_charge", "load_discharge", "export_discharge")
# Where any surplus is worth storing, its curve may lie above a full store. A pump that buys part
# of its power is then still aimed high enough.
_BEYOND_FULL_BP = 2 * FULL_BP


def levels_by_name(
    store: Levels, expected: Parts, water_value: Floats, ladder: Floats
) -> dict[str, Floats]:
    """The four curves, and the top of each zone whose worth is in `ladder`."""
    limits, (floor_bp, full_bp) = store.limits, store.levels_bp[[0, -1]]
    prices = [each.ravel() for each in costs.curve_prices(expected)]
    # Where a sale earns nothing, a tie is settled the other way: the energy is kept.
    for number in (1, 3):
        prices[number] = prices[number] - 2 * costs.TIE * (expected.sold.price.ravel() == 0)
    import_w, export_w = expected.bought.most_w.ravel(), expected.sold.most_w.ravel()
    can_buy, can_sell = import_w > 0, export_w > 0
    possible = (can_buy, can_sell, can_buy, can_sell & limits.store_sells)
    levels_bp = [
        np.where(can, store.level_at(water_value, price), otherwise_bp)
        for can, price, otherwise_bp in zip(possible, prices, (floor_bp, full_bp) * 2, strict=True)
    ]
    inverted = can_buy & can_sell & (expected.bought.price + expected.sold.price < 0).ravel()
    surplus_w = (expected.source.most_w - expected.load_w - expected.flexible.most_w).ravel()

    # A machine may meet only a share of its power on the site, and the rest through the grid. The
    # board then aims between its two curves, by that share. One curve is moved, so that this aim
    # lies where the mean of the two prices pays; beyond it the store would cycle at a loss.
    # A board whose machines have curves works that mean out for itself.
    sides = (
        (0, 1, surplus_w, limits.charge, import_w),
        (3, 2, -surplus_w, limits.discharge, export_w),
    )
    for grid, own, net_w, machine, limit_w in () if limits.has_curves else sides:
        grid_bp, own_bp = levels_bp[grid], levels_bp[own]
        power_w = np.where(inverted, machine.rated_w, machine.min_w)
        mixed = (net_w > 0) & (net_w < power_w) & can_buy
        own_w = np.where(mixed, net_w, 0)
        reached_w = np.where(inverted, np.minimum(power_w, own_w + limit_w), power_w)
        share = own_w / np.maximum(reached_w, 1)
        mean_bp = store.level_at(water_value, share * prices[own] + (1 - share) * prices[grid])

        # Where selling pays more than buying, it reaches the grid's price only past the site's own.
        moved_bp = own_bp + (mean_bp - own_bp) / (1 - own_w / np.maximum(power_w, 1))
        levels_bp[grid] = np.where(
            mixed & inverted & possible[grid], np.clip(moved_bp, floor_bp, full_bp), grid_bp
        )
        # Elsewhere it is a machine that cannot run as low as the site's surplus or deficit.
        moved_bp = grid_bp + (mean_bp - grid_bp) / np.maximum(share, 1e-9)
        furthest_bp = np.where((own == 1) & (own_bp >= full_bp), _BEYOND_FULL_BP, own_bp)
        moved_bp = np.clip(moved_bp, np.minimum(grid_bp, own_bp), np.maximum(grid_bp, furthest_bp))
        levels_bp[own] = np.where(mixed & ~inverted, moved_bp, own_bp)

    zones = {f"zone_{n}_bp": store.level_at(water_value, top) for n, top in enumerate(ladder)}
    return {f"{name}_bp": each for name, each in zip(CURVES, levels_bp, strict=True)} | zones
