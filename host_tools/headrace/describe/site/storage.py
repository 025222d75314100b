"""The `[storage]` table."""

from typing import Annotated, Literal, Self

from msgspec import Meta, structs

from headrace.describe.site.machine import Machine, MinRest, MinRun, Starts
from headrace.read.toml_keys import Problems, Table

WATER_N_M3 = 9810
J_PER_KWH = 3.6e6

Efficiency = Annotated[float, Meta(ge=0.05, le=1)]
Level = Annotated[float, Meta(ge=0, le=1)]


class Storage(Table, frozen=True, kw_only=True):
    """A dam with its pump and turbine, or a battery. `capacity_kwh` is always filled in."""

    kind: Annotated[Literal["pumped_hydro", "battery"], Meta(description="The kind of store.")]
    capacity_kwh: Annotated[
        float,
        Meta(
            gt=0,
            description="Stored energy when full, before discharge losses.",
            extra={"default": "from volume and head"},
        ),
    ] = 0.0
    volume_m3: Annotated[float | None, Meta(gt=0, description="The water of a full dam.")] = None
    head_m: Annotated[float | None, Meta(gt=0, description="The height that it falls.")] = None
    charge_kw: Annotated[float, Meta(ge=0, description="The pump's or charger's rating.")]
    discharge_kw: Annotated[float, Meta(ge=0, description="The turbine's or inverter's rating.")]
    charge_min_kw: Annotated[
        float, Meta(ge=0, description="The least while charging; charge_kw for a fixed-speed pump.")
    ] = 0.0
    discharge_min_kw: Annotated[float, Meta(ge=0, description="The least while discharging.")] = 0.0
    charge_efficiency: Annotated[Efficiency, Meta(description="From bus to store.")] = 1.0
    discharge_efficiency: Annotated[Efficiency, Meta(description="From store to bus.")] = 1.0
    min_level: Annotated[Level, Meta(description="The lowest level, as a share of capacity.")] = 0.0
    max_level: Annotated[Level, Meta(description="The highest level.")] = 1.0
    initial_level: Annotated[Level, Meta(description="The level where no board measures it.")] = 0.5
    final_level: Annotated[
        float | None,
        Meta(
            ge=0,
            le=1,
            description="The least level at the plan's end.",
            extra={"default": "look past the end"},
        ),
    ] = None
    loss_per_hour: Annotated[
        float, Meta(ge=0, le=0.5, description="The share of the stored energy lost in an hour.")
    ] = 0.0
    wear_cost_per_kwh: Annotated[float, Meta(ge=0, description="For each kWh discharged.")] = 0.0
    charge_min_run_minutes: MinRun = 0.0
    charge_min_rest_minutes: MinRest = 0.0
    charge_max_starts_per_day: Starts = None
    discharge_min_run_minutes: MinRun = 0.0
    discharge_min_rest_minutes: MinRest = 0.0
    discharge_max_starts_per_day: Starts = None
    dead_time_s: Annotated[
        float, Meta(ge=0, le=3600, description="The pause between charging and discharging.")
    ] = 0.0

    def problems(self) -> Problems:
        if self.kind == "battery" and (self.volume_m3 or self.head_m):
            yield "", "a battery has no volume_m3 or head_m. Give capacity_kwh."
        elif self.capacity_kwh and self.volume_m3:
            yield "", "give capacity_kwh or volume_m3, not both."
        elif not self.capacity_kwh and not (self.volume_m3 and self.head_m):
            yield "capacity_kwh", "missing. Give it, or volume_m3 with head_m."
        if self.charge_min_kw > self.charge_kw:
            yield "charge_min_kw", f"must not be above charge_kw ({self.charge_kw:g})."
        if self.discharge_min_kw > self.discharge_kw:
            yield "discharge_min_kw", f"must not be above discharge_kw ({self.discharge_kw:g})."
        if self.min_level >= self.max_level:
            yield "min_level", f"must be below max_level ({self.max_level:g})."

    def completed(self) -> Self:
        if not self.head_m:
            return self
        kwh_per_m3 = WATER_N_M3 * self.head_m / J_PER_KWH
        if self.volume_m3:
            return structs.replace(self, capacity_kwh=self.volume_m3 * kwh_per_m3)
        return structs.replace(self, volume_m3=self.capacity_kwh / kwh_per_m3)

    @property
    def charge(self) -> Machine:
        """The pump, or the battery while it charges."""
        return Machine(
            "pump" if self.kind == "pumped_hydro" else "battery charger",
            self.charge_kw,
            self.charge_min_kw,
            self.charge_min_run_minutes,
            self.charge_min_rest_minutes,
            self.charge_max_starts_per_day,
        )

    @property
    def discharge(self) -> Machine:
        """The turbine, or the battery while it discharges."""
        return Machine(
            "turbine" if self.kind == "pumped_hydro" else "battery inverter",
            self.discharge_kw,
            self.discharge_min_kw,
            self.discharge_min_run_minutes,
            self.discharge_min_rest_minutes,
            self.discharge_max_starts_per_day,
        )
