"""Joining the load, the sources and the market into the conditions of a timeline."""

import numpy as np

from headrace.common.timeline import Floats, Timeline
from headrace.describe.by_slot import market
from headrace.describe.by_slot.sampling import refuse_where
from headrace.describe.by_slot.water import flows_m3_h
from headrace.describe.conditions import Conditions
from headrace.describe.plausibility import refuse_load_in_watts
from headrace.describe.site import Site


def conditions(
    site: Site,
    timeline: Timeline,
    load_kw: Floats,
    available_kw: Floats,
    priced_slots: int | None = None,
) -> Conditions:
    """Add prices, limits, outages and a dam's water.

    A price missing from the first `priced_slots` (by default all) is an error; later ones repeat
    the last known day.
    """
    for name, values in (("load.power_kw", load_kw), ("a source", available_kw)):
        message = f"{site.path}: {name} has no usable value for {{}}. Mend that row of its file."
        refuse_where(~np.isfinite(values) | (values < 0), timeline, message)
    buy = sell = import_limit_kw = export_limit_kw = np.zeros(timeline.slots)
    if site.grid:
        priced = timeline.slots if priced_slots is None else priced_slots
        buy, sell = market.prices(site, site.grid, timeline, priced)
        import_limit_kw, export_limit_kw = market.limits_kw(site, site.grid, timeline, priced)
    result = Conditions(
        timeline,
        load_kw,
        available_kw,
        buy,
        sell,
        import_limit_kw,
        export_limit_kw,
        market.cap_periods(site, timeline),
        market.in_demand_hours(site, timeline),
        *flows_m3_h(site, timeline),
    )
    refuse_load_in_watts(site, result)
    return result
