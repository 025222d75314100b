"""The `[inverter]` table."""

from functools import lru_cache
from ipaddress import IPv4Address
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta, structs

from headrace.describe.inverters import Profile, find_profile
from headrace.describe.site.control import Control, Frequency
from headrace.describe.site.diesel import Diesel
from headrace.describe.site.grid import Grid
from headrace.describe.site.storage import Storage
from headrace.read.toml_keys import Problems, Table, scalars

_WRITES_PER_DAY = 50
_MODBUS_PORT = 502
_LAST_UNIT = 247
_QUICK_REFRESH_S = 20  # a refresh takes several ticks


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
    count: Annotated[
        int,
        Meta(ge=1, le=8, description="How many run in parallel. Ratings stay the whole site's."),
    ] = 1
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
        elif self.count > 1 and self.profile.parallel == "no":
            yield "count", "this profile cannot drive units in parallel."
        elif self.first_unit + self.units_read - 1 > _LAST_UNIT:
            yield "unit", f"the others take the addresses after it, and {_LAST_UNIT} is the last."

    @property
    def first_unit(self) -> int:
        return self.unit or (self.profile.unit if self.profile else 1)

    @property
    def units_read(self) -> int:
        """Some makes give the totals of all their units at one address."""
        return self.count if self.profile and self.profile.parallel == "each" else 1


@lru_cache(maxsize=32)
def fitted_profile(profile: Profile, count: int, selling: bool, generator: bool) -> Profile:
    """With only the registers that such a site has a use for."""
    conditions = ["parallel" if count > 1 else "single"]
    fitted = profile.where(conditions + ["selling"] * selling + ["generator"] * generator)
    modes = fitted.modes if selling else structs.replace(fitted.modes, curtail=())
    read = fitted.read if generator else structs.replace(fitted.read, diesel_w=())
    return structs.replace(fitted, modes=modes, read=read)


def profile_problems(
    profile: Profile,
    store: Storage | None,
    grid: Grid | None,
    control: Control,
    diesel: Diesel | None,
    frequency: Frequency | None,
) -> Problems:
    """What a site may not have, where the board tells an inverter only its mode."""
    if not (store and store.kind == "battery" and grid):
        yield "inverter.profile", 'needs a [grid], and a [storage] with kind = "battery".'
        return
    if frequency:
        yield "frequency", "an inverter with a profile sees to this by itself. Leave the table out."
    if diesel and not profile.read.diesel_w:
        yield "diesel", "this profile cannot read a generator's power. Deye's and Victron's can."
    if control.rules != "curves":
        yield "control.rules", 'only "curves" can choose an inverter\'s modes. Leave it out.'
    if profile.refresh_s < _QUICK_REFRESH_S and control.tick_s > 1:
        yield "control.tick_s", "this inverter's modes would lapse between ticks. Give 1 or less."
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
