"""The top level of the site file, and loading it."""

from math import inf
from pathlib import Path
from typing import Annotated, Self
from unicodedata import normalize
from zoneinfo import ZoneInfo

from msgspec import Meta, field, structs

from headrace.common.errors import InputError
from headrace.describe.inverters import Profile
from headrace.describe.site.control import Control, Frequency, Reserve
from headrace.describe.site.diesel import Diesel
from headrace.describe.site.economics import Economics
from headrace.describe.site.emulator import Emulator
from headrace.describe.site.feeds import feed_problems
from headrace.describe.site.flexible import Flexible
from headrace.describe.site.grid import Grid
from headrace.describe.site.inverter import Inverter, fitted_profile, profile_problems
from headrace.describe.site.mqtt import Mqtt
from headrace.describe.site.storage import Storage
from headrace.describe.site.wiring import Wiring
from headrace.describe.sources import AnySource
from headrace.describe.sources.pv import Pv
from headrace.describe.tariffs.terms import Terms
from headrace.read.toml_keys import Problems, Table, load_document, scalars
from headrace.read.toml_keys.series import SeriesSpec, series, zone_name
from headrace_fw.signals import MOST_FLEXIBLE


def _step_minutes(value: object, _folder: Path) -> int:
    minutes = int(scalars.number(value, Meta(ge=5, le=60), whole=True))
    if 1440 % minutes:
        raise ValueError("must divide a day evenly, as 5, 10, 15, 20, 30 and 60 do.")
    return minutes


def _name(value: object, _folder: Path) -> str:
    """A board knows its site by name, so names that look the same must be the same."""
    return " ".join(normalize("NFC", scalars.text(value, Meta(max_length=200))).split())


class Load(Table, frozen=True, kw_only=True):
    power_kw: Annotated[SeriesSpec, series("What the site uses.", "power")]


class Site(Table, frozen=True, kw_only=True):
    """A checked site file. A table that the file leaves out is None."""

    path: Annotated[Path, Meta(extra={"internal": True})] = Path("site.toml")
    # In a simulation: a feed's replies count only if they were public at this time.
    known_at_unix_s: Annotated[int | None, Meta(extra={"internal": True})] = None
    name: Annotated[str, Meta(description="The site's name.", extra={"parse": _name})] = "Site"
    timezone: Annotated[
        str, Meta(description='The local zone, as "Africa/Nairobi".', extra={"parse": zone_name})
    ]
    currency: Annotated[str, Meta(max_length=20, description="Shown beside every cost.")] = ""
    step_minutes: Annotated[
        int, Meta(ge=5, le=60, description="A slot's length.", extra={"parse": _step_minutes})
    ] = 30
    history: Annotated[
        Path | None,
        Meta(description="Where the board's log is kept.", extra={"default": "history.csv"}),
    ] = None
    latitude_deg: Annotated[
        float | None, Meta(ge=-90, le=90, description="Where the site is. North is +.")
    ] = None
    longitude_deg: Annotated[float | None, Meta(ge=-180, le=180, description="East is +.")] = None
    load: Annotated[Load, Meta(description="Add a [load] table with power_kw.")]
    flexible: Annotated[tuple[Flexible, ...], Meta(max_length=MOST_FLEXIBLE)] = ()
    sources: tuple[AnySource, ...] = field(default=(), name="source")
    storage: Storage | None = None
    inverter: Inverter | None = None
    grid: Grid | None = None
    diesel: Diesel | None = None
    reserve: Reserve | None = None
    frequency: Frequency | None = None
    control: Control = Control()
    emulator: Emulator = Emulator()
    wiring: Wiring | None = None
    economics: Economics | None = None
    mqtt: Mqtt | None = None

    def problems(self) -> Problems:
        if not (self.sources or self.storage or self.grid or self.diesel):
            yield "", "nothing supplies the load. Add a [[source]], a [grid] or a [diesel] table."
        yield from feed_problems(self)
        names = [each.name.casefold() for each in self.flexible]
        for number, name in enumerate(names, 1):
            if name in names[: number - 1]:
                yield f"flexible[{number}].name", "is that of another flexible load. Change one."
        if profile := self.inverter and self.inverter.profile:
            yield from profile_problems(
                profile,
                self.storage,
                self.grid,
                self.control,
                diesel=self.diesel,
                frequency=self.frequency,
            )
        if self.inverter and not (self.sources or self.storage):
            yield "inverter", "has nothing behind it. Add a [[source]] or a [storage] table."
        yield from self.emulator.problems_with(self.storage)
        if self.reserve and not self.storage:
            yield "reserve", "is kept in the store. Add a [storage] table, or leave it out."
        elif self.reserve and self.storage and self.reserve.power_kw > self.storage.discharge_kw:
            yield "reserve.power_kw", "must not be above storage.discharge_kw."
        for number, source in enumerate(self.completed().sources, 1):
            if isinstance(source, Pv) and source.lacks_a_place:
                yield f"source[{number}].tilt_deg", "needs latitude_deg and longitude_deg."
        for number, part in enumerate(self.economics.part if self.economics else (), 1):
            if part.store_keys and not self.storage:
                yield f"economics.part[{number}].sets", "needs a [storage] table."
            if part.sets == "source" and part.source > len(self.sources):
                yield f"economics.part[{number}].source", f"there is no source {part.source}."

    def completed(self) -> Self:
        sources = tuple(
            each.placed(self.latitude_deg, self.longitude_deg) if isinstance(each, Pv) else each
            for each in self.sources
        )
        grid = self.grid and structs.replace(self.grid, demand_interval_s=self.step_s)
        return structs.replace(self, sources=sources, grid=grid)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def step_s(self) -> int:
        return self.step_minutes * 60

    @property
    def demand_price_per_kw(self) -> float:
        return self.grid.demand_price_per_kw if self.grid else 0.0

    @property
    def terms(self) -> Terms:
        return self.grid.terms if self.grid else Terms()

    @property
    def ac_limit_kw(self) -> float:
        """The most that the sources and the store can give together, or take."""
        return (self.inverter and self.inverter.ac_limit_kw) or inf

    @property
    def profile(self) -> Profile | None:
        """Of the hybrid inverter that the board drives by modes. It needs a battery to drive."""
        inverter = self.inverter
        if not (inverter and inverter.profile and self.storage):
            return None
        selling = bool(self.grid and self.grid.exports)
        return fitted_profile(inverter.profile, inverter.count, selling, bool(self.diesel))

    @property
    def store_sells(self) -> bool:
        """Whether the store may, and can be made to, discharge into the grid."""
        if self.grid and not self.grid.store_may_sell:
            return False
        return not self.profile or bool(self.profile.modes.export)

    @property
    def history_path(self) -> Path:
        return self.history or self.path.with_name("history.csv")


def load_site(path: Path | str) -> Site:
    """Read and check a site file, or the `site.toml` of a folder."""
    path = Path(path)
    if path.is_dir():
        path /= "site.toml"
    if not path.exists():
        raise InputError(f"{path}: no such site file. `headrace init DIR` writes one.")
    return structs.replace(load_document(path, Site), path=path)
