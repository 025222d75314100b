"""What an hour costs at each power of the store. The laptop and the board both plan with it.

It is derived from `parts`, in a schedule's units. The flexible loads draw what is expected of them.
"""

from headrace_fw.arrays import np
from headrace_fw.parts import Parts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

TOP_PRICE = 10000  # the dearest price of a schedule, in its own unit
UNSERVED_PRICE = 30 * TOP_PRICE
TIE = 1  # a worth this near a price is equal to it; then the lower level wins
BEYOND = 1e9  # the worth below empty; its negative is the worth above full
_CURVED_FUEL_STEPS = 6


def curve_prices(parts: Parts) -> "list[Any]":
    """What a stored kWh is worth at each of the four rule curves."""
    store = parts.store
    buy, sell = parts.bought.price, -parts.sold.price
    return [
        (buy + store.charge.price) / store.stored_share,
        (sell * (1 - parts.clipped_share) + store.charge.price) / store.stored_share,
        (buy - store.discharge.price) * store.given_share,
        (sell - store.discharge.price) * store.given_share,
    ]


def corners_w(parts: Parts) -> "list[Any]":
    """The store's least power, its greatest, and those between at which the cost bends."""
    store, bought, sold, diesel = parts.store, parts.bought, parts.sold, parts.diesel
    source_w = parts.source.most_w
    balance_w = source_w - parts.load_w - parts.flexible.most_w
    unreserved_w = store.discharge.most_w - store.reserve_w * (bought.most_w > 0)
    discharge_w = np.minimum(parts.most_w(store.discharge), unreserved_w)
    charge_w = np.minimum(source_w + bought.most_w + diesel.most_w, parts.most_w(store.charge))
    corners = [
        discharge_w * (discharge_w >= store.discharge.least_w) * -1,
        charge_w * (charge_w >= store.charge.least_w),
        0,
        balance_w,
        balance_w - sold.most_w,
        balance_w + bought.most_w,
    ]
    for limit in parts.joint_limits:
        if parts.source in limit.capped:
            corners.append(source_w - limit.most_w)
    if parts.peak_price:
        corners.append(balance_w + parts.peak_aim_w)
    if diesel.rated_w:
        steps = _CURVED_FUEL_STEPS if diesel.square_price else 1
        for step in range(steps + 1):
            power_w = diesel.least_w + (diesel.rated_w - diesel.least_w) * step / steps
            corners.append(balance_w + bought.most_w + power_w)
    corners += [power_w for power_w, _ in store.charge.curve]
    corners += [-power_w for power_w, _ in store.discharge.curve]
    least_charge_w, least_discharge_w = store.charge.least_w, store.discharge.least_w
    if least_charge_w or least_discharge_w:  # a machine cannot run at a bend below its least power
        corners[2:] = [
            np.maximum(each, least_charge_w) * (each > 0)
            + np.minimum(each, -least_discharge_w) * (each < 0)
            for each in corners[2:]
        ]
    return corners


def hourly_cost(parts: Parts, store_w: "Any", diesel_up_to_w: "Any") -> "Any":
    """The least cost of balancing the bus with the store at `store_w`, charging above zero.

    Up to `diesel_up_to_w`, the diesel set's power is cheaper than the grid's.
    """
    store, bought, diesel = parts.store, parts.bought, parts.diesel
    charge_w = np.maximum(store_w, 0)
    discharge_w = charge_w - store_w
    taken_w = store_w + (parts.load_w + parts.flexible.most_w)
    need_w = taken_w - parts.most_w(parts.source, charge_w, discharge_w)
    import_w = parts.most_w(bought, charge_w, discharge_w)
    export_w = parts.most_w(parts.sold, charge_w, discharge_w)
    cost = _grid_cost(parts, need_w, import_w, export_w)
    paid = np.minimum(bought.price, 0)  # when paid to buy, the sources are curtailed
    curtailed_w = np.minimum(taken_w, import_w) - np.maximum(need_w, 0)
    cost = cost + np.maximum(curtailed_w, 0) * paid
    if diesel.rated_w:
        power_w = np.maximum(need_w - import_w, np.minimum(need_w, diesel_up_to_w))
        power_w = np.minimum(power_w, parts.most_w(diesel, charge_w, discharge_w))
        power_w = np.maximum(power_w, diesel.least_w)
        rest_w = np.maximum(need_w - power_w, np.minimum(need_w, 0))
        running = diesel.running_cost(power_w) + _grid_cost(parts, rest_w, import_w, export_w)
        cost = np.minimum(cost, running)
    return cost + charge_w * store.charge.price + discharge_w * store.discharge.price


def hull(parts: Parts, diesel_up_to_w: int) -> list[tuple[float, float, float]]:
    """The lower convex hull of an hour's cost: stored watts, cost, and the slope up to there."""
    corners = corners_w(parts)
    powers_w = sorted({float(min(max(each, corners[0]), corners[1])) for each in corners})
    hourly = hourly_cost(parts, np.array(powers_w), diesel_up_to_w)
    least_w = (powers_w[-1] - powers_w[0]) / 500  # a shorter step's slope would be rounding
    points: list[tuple[float, float, float]] = []
    for power_w, cost in zip(powers_w, hourly.tolist()):
        stored_w = parts.store.gain_w(max(power_w, 0), max(-power_w, 0))
        if points and stored_w - points[-1][0] <= least_w:
            continue
        slope = -BEYOND
        while points:
            slope = (cost - points[-1][1]) / (stored_w - points[-1][0])
            if slope > points[-1][2]:
                break
            points.pop()
        points.append((stored_w, cost, slope))
    return points


def _grid_cost(parts: Parts, need_w: "Any", import_w: "Any", export_w: "Any") -> "Any":
    short_w = np.maximum(need_w, 0)
    bought_w = np.minimum(short_w, import_w)
    sold_w = np.minimum(short_w - need_w, export_w)
    cost = bought_w * parts.bought.price + sold_w * parts.sold.price
    if parts.peak_price:
        cost = cost + np.maximum(bought_w - parts.peak_aim_w, 0) * parts.peak_price
    return cost + (short_w - bought_w) * UNSERVED_PRICE
