"""A dispatch as a table with a row for each slot: `plan.csv` and `trace.csv`."""

from collections.abc import Mapping

import numpy as np

from headrace.common.timeline import Floats
from headrace.describe.by_slot.feed_updates import price_columns
from headrace.describe.site import Site
from headrace.plan.accounts import flows, slot_costs
from headrace.plan.dispatch import Dispatch
from headrace.plan.water import water_of

_DECIMALS = 8


def csv_bytes(site: Site, dispatch: Dispatch, extra: Mapping[str, Floats] | None = None) -> bytes:
    """UTF-8 with commas; `time` is the slot's start, in ISO 8601 with its offset."""
    columns = {**_columns(site, dispatch), **(extra or {})}
    timeline = dispatch.conditions.timeline
    table = np.round(np.column_stack(list(columns.values())), _DECIMALS) + 0.0  # no "-0"
    row_format = "%s" + ",%.12g" * len(columns)
    lines = [",".join(["time", *columns])]
    for slot, row in enumerate(table.tolist()):
        lines.append(row_format % (timeline.local_time(slot).isoformat(), *row))
    # Excel needs a byte-order mark to show the accents in a load's name.
    return ("\n".join(lines) + "\n").encode("utf-8" if lines[0].isascii() else "utf-8-sig")


def _columns(site: Site, dispatch: Dispatch) -> dict[str, Floats]:
    given = dispatch.conditions
    return {
        "load_kw": given.load_kw,
        "source_kw": dispatch.source_kw,
        "charge_kw": dispatch.charge_kw,
        "discharge_kw": dispatch.discharge_kw,
        "import_kw": dispatch.import_kw,
        "export_kw": dispatch.export_kw,
        "diesel_kw": dispatch.diesel_kw,
        "unserved_kw": dispatch.unserved_kw,
        "level": dispatch.level,
        "available_kw": given.available_kw,
        "curtailed_kw": given.available_kw - dispatch.source_kw,
        "dump_kw": dispatch.dump_kw,
        "fuel_litres": dispatch.fuel_litres,
        "buy_price": given.buy_price,
        "sell_price": given.sell_price,
        "cost": slot_costs(site, dispatch),
        **flows(dispatch),
        **_flexible_columns(site, dispatch),
        **water_columns(site, dispatch),
        **price_columns(site, given.timeline),
    }


def _flexible_columns(site: Site, dispatch: Dispatch) -> dict[str, Floats]:
    each_kw = zip(site.flexible, dispatch.flexible, strict=False)
    columns = {f"flexible_{load.name}_kw": power_kw for load, power_kw in each_kw}
    return {"flexible_kw": dispatch.flexible_kw, **columns}


def water_columns(site: Site, dispatch: Dispatch) -> dict[str, Floats]:
    """The dam's volume and its flows of water; nothing where the head is not given."""
    store, water, given = site.storage, water_of(site, dispatch), dispatch.conditions
    if not (store and water and store.volume_m3):
        return {}
    columns = {
        "volume_m3": dispatch.level * store.volume_m3,
        "pump_flow_m3_s": water.pumped_m3_h / 3600,
        "turbine_flow_m3_s": water.released_m3_h / 3600,
    }
    if not store.has_flows:
        return columns
    return columns | {
        "inflow_m3_h": given.inflow_m3_h,
        "draw_m3_h": given.draw_m3_h,
        "spilt_m3_h": water.spilt_m3_h,
        "water_short_m3_h": water.short_m3_h,
    }
