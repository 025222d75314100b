"""A site's parts as `headrace_fw.parts` states them, with nothing rounded and in its currency."""

from collections.abc import Mapping

import numpy as np

from headrace.common.timeline import Floats
from headrace.describe.conditions import Conditions
from headrace.describe.ratings import exact_limits_of
from headrace.describe.site import Site
from headrace_fw.limits import Limits
from headrace_fw.parts import Parts, Store
from headrace_fw.slot import Slot

W_PER_KW = 1000


def parts_of(site: Site, given: Conditions, flexible_kw: Floats | float = 0.0) -> Parts:
    """A value for each slot. `flexible_kw` is the most that the flexible loads may take."""
    limits = exact_limits(site)
    slot = slot_with(
        limits,
        {
            "buy": given.buy_price,
            "sell": given.sell_price,
            "import_limit_w": given.import_limit_kw * W_PER_KW,
            "export_limit_w": given.export_limit_kw * W_PER_KW,
            "flexible_w": flexible_kw * W_PER_KW,
            **fixed_prices(site),
        },
    )
    return Parts(limits, slot, given.load_kw * W_PER_KW, given.available_kw * W_PER_KW)


def store_of(site: Site) -> Store:
    """One that holds nothing, on a site that has none."""
    limits = exact_limits(site)
    return Store(limits, slot_with(limits, fixed_prices(site)))


def exact_limits(site: Site) -> Limits:
    return Limits(exact_limits_of(site))


def slot_with(limits: Limits, fields: Mapping[str, Floats | float]) -> Slot:
    slot = Slot(limits)
    vars(slot).update(fields)
    return slot


def fixed_prices(site: Site) -> dict[str, float]:
    """The fields of a slot that never change, for a kWh in the site's currency.

    An hour's fuel for each kW of the set's rating is a polynomial in the share of that rating.
    """
    prices = {"wear": site.storage.wear_cost_per_kwh if site.storage else 0.0}
    if diesel := site.diesel:
        square, linear, idle = (each * diesel.fuel_price for each in diesel.fuel_curve)
        prices["fuel_idle"] = idle / diesel.rated_kw
        prices["fuel_linear"] = linear
        prices["fuel_square"] = square * diesel.rated_kw
    return prices


def level_gain(store: Store, charge_kw: float, discharge_kw: float, hours: float) -> float:
    """As a share of the store's capacity."""
    gain_w = store.gain_w(charge_kw * W_PER_KW, discharge_kw * W_PER_KW)
    return float(gain_w * hours / store.capacity_wh)


def most_charge_kw(
    store: Store, level: float, top: float, hours: float, running_kw: float = 1.0
) -> float:
    """The highest mean power within its rating that takes the level no higher than `top`.

    A pump with a curve is taken to run at `running_kw` for a part of the time.
    """
    filling_kw = max(top - level, 0.0) * running_kw / level_gain(store, running_kw, 0, hours)
    return float(min(filling_kw, store.charge.most_w / W_PER_KW))


def in_kw(power_w: Floats | float, slots: int) -> Floats:
    """A value for each slot."""
    return np.full(slots, power_w / W_PER_KW, dtype=np.float64)
