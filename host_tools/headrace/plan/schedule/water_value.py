"""What a stored kWh is worth at each level in each slot, by stochastic dynamic programming."""

from itertools import compress

import msgspec
import numpy as np

from headrace.common.timeline import Floats
from headrace.forecast import Forecast
from headrace.forecast.scenarios import WEIGHTS, noise
from headrace.plan.schedule.forced_runs import above_minimum, forced_runs
from headrace_fw import costs
from headrace_fw.limits import Limits
from headrace_fw.parts import Parts, Store
from headrace_fw.signals import FULL_BP
from headrace_fw.slot import Slot

# Dull hours and busy hours come in runs. Each scenario keeps its own cost to go, and hands
# this share of its difference from the mean back over one hour.
_KEPT_PER_HOUR = 0.8
_DRAW_SPREAD, _INFLOW_SPREAD = 0.15, 0.1  # from day to day and from hour to hour
_SHORT_PRICE = 10 * costs.TOP_PRICE  # of water that the draw takes from below the floor


class Levels(msgspec.Struct, frozen=True):
    """The store as the backward pass sees it: a grid of levels above the reserve."""

    limits: Limits
    levels_bp: Floats

    @classmethod
    def of(cls, limits: Limits) -> "Levels":
        store = Store(limits, Slot(limits))
        full_bp = store.max_level * FULL_BP
        floor_bp = min(store.floor_level * FULL_BP, full_bp - 1)
        hours = store.capacity_wh / max(min(limits.charge.rated_w, limits.discharge.rated_w), 1)
        count = int(np.clip(8 * hours, 50, 125)) + 1
        return cls(limits, np.linspace(floor_bp, full_bp, count))

    @property
    def cell_wh(self) -> float:
        return float(self.levels_bp[1] - self.levels_bp[0]) / FULL_BP * self.limits.capacity_wh

    def level_at(self, water_value: Floats, price: Floats | float) -> Floats:
        """For each slot, the level below which a stored kWh is worth more than `price`."""
        cells = (water_value > np.reshape(price, (-1, 1)) + costs.TIE).sum(axis=1)
        return np.asarray(self.levels_bp[cells])


def backward_pass(
    store: Levels, terms: Slot, forecast: Forecast, step_h: float, end_value: Floats
) -> Floats:
    """The worth of each cell between two levels at each slot's edge, from the start to the end.

    In every slot each scenario moves the level as far as the mean worth makes it pay, since a
    controller cannot tell which scenario it is in.
    """
    least, lengths, prices, idle_cost = _segments(store, terms, forecast, step_h)
    if has_flows := store.limits.has_flows:
        least = least + _net_inflow(store, terms, step_h)
    top = len(store.levels_bp) - 1
    kept = Store(store.limits, terms).kept_share(step_h)
    cell_bp = store.levels_bp[1] - store.levels_bp[0]
    held = (store.levels_bp * kept - store.levels_bp[0]) / cell_bp
    rows = np.arange(len(WEIGHTS))[:, None] * (top + 1)
    own_share = _KEPT_PER_HOUR**step_h

    water_value = np.empty((len(least) + 1, top))
    water_value[-1] = end_value
    to_go = np.tile(-np.cumsum(np.r_[0, end_value]), (len(WEIGHTS), 1))
    # This loop is most of a plan's work. NumPy is quickest in place, on arrays of one shape.
    rows, bids = np.tile(rows, top + 1), -prices - costs.TIE
    bottoms, tops = np.zeros_like(to_go), np.full_like(to_go, top - 1e-9)
    offered = np.asarray(lengths.any(axis=(2, 3)))
    for t in range(len(least) - 1, -1, -1):
        targets = (-water_value[t + 1]).searchsorted(bids[t]).astype(np.float64)
        level = held + least[t]
        cost = bottoms + idle_cost[t]
        for target, length, price in compress(
            zip(targets, lengths[t], prices[t], strict=True), offered[t]
        ):
            taken = target - level
            np.minimum(np.maximum(taken, bottoms, out=taken), length, out=taken)
            level += taken
            taken *= price
            cost += taken
        if has_flows:
            cost -= np.minimum(level, 0) * _SHORT_PRICE
        np.minimum(np.maximum(level, bottoms, out=level), tops, out=level)
        below = np.floor(level)
        places = below.astype(np.intp) + rows
        lower, upper = to_go.take(places), to_go.ravel()[1:].take(places)
        to_go = cost + lower + (level - below) * (upper - lower)
        mean = WEIGHTS @ to_go
        to_go -= mean
        to_go *= own_share
        to_go += mean - mean[0]
        water_value[t] = np.minimum.accumulate(mean[:-1] - mean[1:])
    return water_value


def _net_inflow(store: Levels, terms: Slot, step_h: float) -> Floats:
    """In cells. The axes are slot, scenario and one for levels."""
    inflow_lh, draw_lh = np.ravel(terms.inflow_lh), np.ravel(terms.draw_lh)
    times_s = np.arange(len(draw_lh)) * round(3600 * step_h)
    net_lh = inflow_lh * noise(times_s, _INFLOW_SPREAD, 21) - draw_lh * noise(
        times_s, _DRAW_SPREAD, 28
    )
    cells_per_litre = Store(store.limits, terms).wh_per_litre / store.cell_wh
    return np.asarray(net_lh.T[..., None] * step_h * cells_per_litre)


def _segments(
    store: Levels, terms: Slot, forecast: Forecast, step_h: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each slot and scenario as a merit order of ways to end with a higher level.

    Returns the change of level at full discharge and its cost, and for each offer its length
    and its price. Levels are in cells; the axes are slot, offer, scenario and one for levels.
    """
    limits, source_w = store.limits, forecast.available.rows_kw * 1000
    per_cell = step_h / store.cell_wh
    import_limit_w = np.asarray(terms.import_limit_w, dtype=float).ravel()
    forced = forced_runs(limits, import_limit_w, forecast, step_h)
    if not forced:
        return _steady_segments(limits, terms, forecast.load.rows_kw * 1000, source_w, per_cell)

    # The time in which the set must run and the rest of the slot each make their own offers.
    rest_w = forced.running_load_w - limits.diesel.min_w
    running = _steady_segments(*above_minimum(limits, terms), rest_w, source_w, per_cell)
    other = _steady_segments(limits, terms, forced.other_load_w, source_w, per_cell)
    share = forced.share.T[..., None]
    least, cost = (share * running[n] + (1 - share) * other[n] for n in (0, 3))
    lengths = np.hstack([share[:, None] * running[1], (1 - share[:, None]) * other[1]])
    prices = np.hstack([running[2], other[2]])
    order = np.argsort(prices, axis=1, kind="stable")
    return least, np.take_along_axis(lengths, order, 1), np.take_along_axis(prices, order, 1), cost


def _steady_segments(
    limits: Limits, terms: Slot, load_w: Floats, source_w: Floats, per_cell: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """As `_segments`, for rows of power that last the whole slot. A watt fills `per_cell` cells."""
    load_w, source_w = load_w.T[:, None], source_w.T[:, None]
    parts = Parts(limits, terms, load_w, source_w)
    least_w, most_w, *bends_w = costs.corners_w(parts)
    inner_w = [each for each in bends_w if np.any((each > least_w) & (each < most_w))]
    corners_w = np.concatenate(np.broadcast_arrays(load_w, least_w, most_w, *inner_w)[1:], axis=1)
    corners_w = np.sort(np.clip(corners_w, least_w, most_w), axis=1)

    cost = costs.hourly_cost(parts, corners_w, terms.diesel_up_to_w) * per_cell
    changes = parts.store.gain_w(np.maximum(corners_w, 0), np.maximum(-corners_w, 0)) * per_cell
    lengths = np.diff(changes, axis=1)
    prices = _hull_slopes(changes, cost)
    return changes[:, 0, :, None], lengths[..., None], prices[..., None], cost[:, 0, :, None]


def _hull_slopes(x: Floats, y: Floats) -> Floats:
    """The slopes of the lower convex hull of points along axis 1, between each and the next.

    A diesel's idle fuel makes the cost concave. A controller that decides every second can
    share a slot between two powers, so the hull is a cost that it can reach.
    """
    slopes = np.full_like(x[:, 1:], -np.inf)
    for first in range(x.shape[1] - 1):
        run = x[:, first + 1 :] - x[:, first, None]
        rise = y[:, first + 1 :] - y[:, first, None]
        chords = np.divide(rise, run, out=np.full_like(run, np.inf), where=run > 1e-7)
        least = np.minimum.accumulate(chords[:, ::-1], axis=1)[:, ::-1]
        slopes[:, first:] = np.maximum(slopes[:, first:], least)
    return np.where(np.diff(x, axis=1) > 1e-7, slopes, 0)
