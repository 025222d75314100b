"""The `[inverter]` table."""

from ipaddress import IPv4Address
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta

from headrace.describe.inverters import Profile, find_profile
from headrace.describe.site.control import Control
from headrace.describe.site.grid import Grid
from headrace.describe.site.storage import Storage
from headrace.read.toml_keys import Problems, Table, scalars

_WRITES_PER_DAY = 50
_MODBUS_PORT = 502


def _address(value: Any, _folder: Path) -> str:
    try:
        return str(IPv4Address(scalars.text(value, Meta()).strip()))
    except ValueError:
        raise ValueError(
            'give four numbers in quotes, as "192.168.1.50". Looking up a name could stall the '
            "board, so give the inverter a fixed address in your router."
        ) from None


class Inverter(Table, frozen=True, kw_only=True):
    """A hybrid inverter, which the sources and the store share."""

    ac_limit_kw: Annotated[
        float | None,
        Meta(ge=0.001, description="The most that passes through it, in either direction."),
    ] = None
    profile: Annotated[
        Profile | None,
        Meta(
            description="The inverter that the board drives: a built-in profile's name, or a file.",
            extra={"parse": find_profile},
        ),
    ] = None
    unit: Annotated[
        int | None,
        Meta(ge=1, le=247, description="Its Modbus address.", extra={"default": "the profile's"}),
    ] = None
    address: Annotated[
        str | None, Meta(description="Its IP address, for Modbus TCP.", extra={"parse": _address})
    ] = None
    port: Annotated[int, Meta(ge=1, le=65535, description="Its TCP port.")] = _MODBUS_PORT
    writes_per_day: Annotated[
        int, Meta(ge=10, le=1000, description="The most writes to each of its stored settings.")
    ] = _WRITES_PER_DAY

    def problems(self) -> Problems:
        if not self.profile:
            if self != Inverter(ac_limit_kw=self.ac_limit_kw):
                yield "profile", "missing. The keys for its link mean nothing without one."
        elif self.profile.link != "tcp" and (self.address or self.port != _MODBUS_PORT):
            yield "", "this profile is for an RS-485 cable. Leave out address and port."


def profile_problems(
    profile: Profile,
    store: Storage | None,
    grid: Grid | None,
    control: Control,
    **other_tables: Table | None,
) -> Problems:
    """What a site may not have, where the board tells an inverter only its mode."""
    if not (store and store.kind == "battery" and grid):
        yield "inverter.profile", 'needs a [grid], and a [storage] with kind = "battery".'
        return
    for name, table in other_tables.items():
        if table:
            yield name, "an inverter with a profile sees to this by itself. Leave the table out."
    if control.rules != "curves":
        yield "control.rules", 'only "curves" can choose an inverter\'s modes. Leave it out.'
    for name, machine in (("charge", store.charge), ("discharge", store.discharge)):
        if machine.timed or machine.min_kw or not machine.rated_kw:
            yield (
                f"storage.{name}_kw",
                "must be above 0, with no least power and no run, rest or start limits, since "
                "the inverter follows the load by itself.",
            )
    if store.dead_time_s:
        yield "storage.dead_time_s", "the inverter follows the load by itself. Leave it out."
    if grid.may_charge and not profile.modes.charge:
        yield "grid.may_charge", "the profile has no charge mode. Write may_charge = false."
