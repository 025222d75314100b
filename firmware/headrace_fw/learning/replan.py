"""Recomputes the rule curves on the board, a few milliseconds at a time.

It works backwards on the worth of a stored kWh itself, never on total costs, whose differences
single-precision floats would lose.
"""

from headrace_fw import costs
from headrace_fw.arrays import np
from headrace_fw.columns import Column, Table
from headrace_fw.compat import const
from headrace_fw.learning.forecast_bias import DAYS, STEP_S, ForecastBias
from headrace_fw.limits import Limits
from headrace_fw.parts import Parts, Store
from headrace_fw.schedule import FIELDS, Schedule
from headrace_fw.signals import FULL_BP
from headrace_fw.slot import Slot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

KEPT_SLOTS = const(28)
_SLOTS = const(72)
_CELLS = const(40)
_SCALE_BP = const(40)


def replan(
    limits: Limits,
    schedule: Schedule,
    ladder: list[int],
    bias: tuple[ForecastBias, ForecastBias],
    clock_s: int,
) -> "Iterator[Table | None]":
    """Yields None after every slice of work, and last a table of curves from `clock_s` on.

    `bias` are those of the load and of the sources, and `ladder` has the worths of the zones.
    """
    load, source = bias
    start_s = clock_s - (clock_s - schedule.week.start_clock_s) % STEP_S
    slot = Slot(limits)
    schedule.fixed.fill(slot, 0)
    store = Store(limits, slot)
    floor_bp = store.floor_level * FULL_BP
    cell_bp = max(store.max_level * FULL_BP - floor_bp, 1) / _CELLS
    cells_per_w = STEP_S / 3600 / store.capacity_wh * FULL_BP / cell_bp
    page = schedule.page_at(start_s + (_SLOTS - 1) * STEP_S)
    raws = [bytearray(KEPT_SLOTS) for _ in range(4 + len(ladder))]
    load_trend, source_trend = load.trend(), source.trend()

    points = np.linspace(0, _CELLS, _CELLS + 1)
    refill = max(float(np.min(page.values("buy"))), slot.fuel_linear * 0.9, 0)
    water_value = points * 0 + refill / store.stored_share
    for index in range(_SLOTS - 1, -1, -1):
        at_s = start_s + index * STEP_S
        if not schedule.is_page_at(page, at_s):
            page = schedule.page_at(at_s)
            yield None
        page.fill(slot, at_s)
        if index < KEPT_SLOTS:
            prices = costs.curve_prices(Parts(limits, slot, slot.load_w, slot.source_w))
            for raw, price in zip(raws, prices + ladder):
                above = int(np.sum(water_value > price + costs.TIE))
                level_bp = floor_bp + min(max(above - 0.5, 0), _CELLS) * cell_bp
                raw[index] = int(level_bp / _SCALE_BP + (0.99 if above > _CELLS else 0))
        yield None

        lasting = 0.6 * 0.985**index  # how much of the last hours' trend is left by then
        total = points * 0
        for day in range(DAYS):
            load_w = load.scenario_w(day, at_s // STEP_S, slot.load_w, load_trend**lasting)
            source_w = source.scenario_w(day, at_s // STEP_S, slot.source_w, source_trend**lasting)
            hull = costs.hull(Parts(limits, slot, load_w, source_w), slot.diesel_up_to_w)
            yield None
            total += _value_before(points, water_value, hull, cells_per_w)
            yield None
        water_value = total / DAYS

    table = Table(start_s, STEP_S, KEPT_SLOTS)
    for name, raw in zip(FIELDS, raws):
        column = Column(name, 0, 1, 1, KEPT_SLOTS, 0, _SCALE_BP)
        column.raw = raw
        table.columns.append(column)
    yield table


def _value_before(
    points: "Any", water_value: "Any", hull: list[tuple[float, float, float]], cells_per_w: float
) -> "Any":
    """One more kWh either stays in the store, or saves the price of the last offer taken."""
    known = points * 1.0001 - 0.002  # so that rounding at the two ends stays inside
    before = None
    price = 0.0
    for stored_w, _, slope in reversed(hull):
        reached = points + stored_w * cells_per_w
        after = np.interp(reached, known, water_value, left=costs.BEYOND, right=-costs.BEYOND)
        before = after if before is None else np.maximum(before, np.minimum(after, price))
        price = slope
    return np.minimum(np.maximum(before, -costs.UNSERVED_PRICE), costs.UNSERVED_PRICE)
