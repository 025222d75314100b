"""A hybrid inverter's place in the wiring: its table for the firmware, and its link."""

import re
from math import ceil
from zlib import crc32

from headrace.describe.by_slot import largest_kw
from headrace.describe.inverters import Profile
from headrace.describe.inverters.compiling import compiled
from headrace.describe.site import Site
from headrace.describe.site.wiring import Wiring
from headrace.describe.wiring.layout import Config, Layout

REPLY_MS = 1000  # the least time-out on a line with an inverter
NEVER_ENDS = (
    "this inverter has no time-out. If the board dies or loses its link, the mode that it last "
    "set goes on until you change the inverter's settings."
)
_READ_BY_THE_INVERTER = ["load", "source", "level", "charge", "discharge", "diesel"]
_READ_BY_THE_INVERTER += ["grid", "grid_present"]
_SLOW_EXCHANGE_MS = 400
_STALE_ROUNDS = 3
_LEAST_STALE_MS = 10_000
_LARGEST_SITE_KW = 500


def inverter_config(site: Site, profile: Profile) -> Config:
    """For `headrace_fw.drivers.inverter.reconciler_of`, and for the link."""
    inverter, store, grid = site.inverter, site.storage, site.grid
    assert inverter
    assert store
    assert grid
    unit = inverter.unit or profile.unit
    config = compiled(profile, unit, inverter.units_read)
    # A round of its readings, with a setting, and a wanted block between each two.
    exchanges = 2 * (sum(block[5] for block in config["blocks"]) + 1)
    stale_ms = _STALE_ROUNDS * exchanges * (profile.gap_ms + _SLOW_EXCHANGE_MS) // 2
    size_kw = store.charge_kw + store.discharge_kw + largest_kw(site, grid.import_limit_kw)
    size_kw += site.diesel.rated_kw if site.diesel else 0
    reserve_kwh = site.reserve.energy_kwh / store.discharge_efficiency if site.reserve else 0
    floor = min(store.min_level + reserve_kwh / store.capacity_kwh, store.max_level)
    config |= {
        "profile": profile.path.stem,
        "ledger": f"inverter-{crc32(profile.name.encode()):08x}.json",
        "link": "inverter_tcp" if profile.link == "tcp" else "inverter_rtu",
        "unit": unit,
        "sunspec": any(block[6] for block in config["blocks"]),
        "simulated_as": profile.simulated_as,
        "gap_ms": profile.gap_ms,
        "refresh_s": profile.refresh_s,
        "stale_ms": max(stale_ms, _STALE_ROUNDS * profile.reply_ms, _LEAST_STALE_MS),
        "most_w": round(4000 * min(size_kw, _LARGEST_SITE_KW)),
        "floor_percent": ceil(round(100 * floor, 6)),
        "writes_per_day": inverter.writes_per_day,
    }
    if profile.link == "tcp":
        wifi = site.wiring and site.wiring.wifi
        config |= {"address": inverter.address or "", "port": inverter.port}
        config["reply_ms"] = profile.reply_ms
        config["wifi"] = wifi.network if wifi else ""
    return config


def check_inverter(site: Site, wiring: Wiring, layout: Layout) -> None:
    """Refuse wires for what the inverter does itself, and a link that is only half given."""
    profile = site.profile
    if wiring.wifi and not (profile and profile.link == "tcp"):
        layout.refuse("wifi", "only an inverter on Modbus TCP uses it. Leave it out.")
    if not (site.inverter and profile):
        return
    for part, names in (("inputs", _READ_BY_THE_INVERTER), ("outputs", ("charge", "discharge"))):
        for name in names:
            if getattr(getattr(wiring, part), name):
                layout.refuse(f"{part}.{name}", "the inverter's profile covers it. Leave it out.")
    for name in ("float_high", "float_low"):
        if getattr(wiring.inputs, name):
            layout.refuse(f"inputs.{name}", "a battery has no float switch. Leave it out.")
    if wiring.outputs.dump:
        layout.refuse("outputs.dump", "the inverter curtails its own panels. Leave it out.")
    if wiring.outputs.diesel and wiring.outputs.diesel.set_point:
        layout.refuse("outputs.diesel.set_point", "the inverter loads the set. Give a relay alone.")
    if profile.link == "rs485":
        first = site.inverter.first_unit
        for unit in range(first, first + site.inverter.units_read):
            layout.claim("rs485 (the inverter)", ("unit", unit), f"Modbus unit {unit}")
        return
    if not wiring.wifi:
        layout.refuse("wifi", 'missing. This inverter is on the network: give network = "NAME".')
    if not site.inverter.address:
        layout.mistakes.append("inverter.address: missing. Give the inverter's IP address.")


def warn_of_inverter(
    site: Site, profile: Profile, wiring: Wiring, layout: Layout, machine: str
) -> None:
    """What an installer must know before a real inverter is driven by this `machine`."""
    if wiring.wifi and re.match(r"Raspberry Pi Pico ?2? with", machine):
        layout.refuse("wifi", "this Pico has no Wi-Fi, or lacks the MicroPython for a Pico W.")
    if profile.ends == "never":
        layout.warnings.append(f"inverter.profile: {NEVER_ENDS}")
    if site.storage and site.storage.max_level < 1:
        layout.warnings.append(
            "storage.max_level: the board charges no higher from the grid, but the sun may. "
            "Set that limit on the inverter too."
        )
    if wiring.inputs.emergency_stop:
        layout.warn("inputs.emergency_stop", "it leaves the inverter running, in normal mode.")
