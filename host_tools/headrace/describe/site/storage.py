"""The `[storage]` table."""

from typing import Annotated, Literal, Self

from msgspec import Meta, structs

from headrace.describe.site.flow_curves import efficiencies, flow_curve, impossibilities, up_to
from headrace.describe.site.machine import Machine, MinRest, MinRun, Starts
from headrace.describe.sources.curve import Curve
from headrace.read.toml_keys import Problems, Table
from headrace.read.toml_keys.feed import SeriesFeed
from headrace.read.toml_keys.series import SeriesSpec, series

WATER_N_M3 = 9810
J_PER_KWH = 3.6e6
_NOT_GIVEN = -1.0
_CURVES = {"charge": "pump_curve", "discharge": "turbine_curve"}
_WATER_KEYS = ("inflow_m3_h", "draw_m3_h", *_CURVES.values())

Efficiency = Annotated[float, Meta(ge=0.05, le=1)]
Level = Annotated[float, Meta(ge=0, le=1)]


class Storage(Table, frozen=True, kw_only=True):
    """A dam with its pump and turbine, or a battery. `capacity_kwh` is always filled in.

    So are both ratings. A curve fills in its machine's least power and its best efficiency.
    """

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
    charge_kw: Annotated[
        float,
        Meta(
            ge=0,
            description="The pump's or charger's rating.",
            extra={"default": "needed, or from the curve"},
        ),
    ] = _NOT_GIVEN
    discharge_kw: Annotated[
        float,
        Meta(
            ge=0,
            description="The turbine's or inverter's rating. A dam with a draw may have none.",
            extra={"default": "needed, or from the curve"},
        ),
    ] = _NOT_GIVEN
    charge_min_kw: Annotated[
        float, Meta(ge=0, description="The least while charging; charge_kw for a fixed-speed pump.")
    ] = 0.0
    discharge_min_kw: Annotated[float, Meta(ge=0, description="The least while discharging.")] = 0.0
    charge_efficiency: Annotated[Efficiency, Meta(description="From bus to store.")] = 1.0
    discharge_efficiency: Annotated[Efficiency, Meta(description="From store to bus.")] = 1.0
    pump_curve: Annotated[
        Curve | None, flow_curve("Rows of kW and m³/h, for an efficiency and a least power.")
    ] = None
    turbine_curve: Annotated[Curve | None, flow_curve("The same for the turbine.")] = None
    inflow_m3_h: Annotated[
        SeriesSpec | None, series("What a spring, a stream or the rain brings.", "water")
    ] = None
    draw_m3_h: Annotated[
        SeriesSpec | None, series("What the fields or the taps take from the dam.", "water")
    ] = None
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
        yield from self._water_problems()
        for machine in _CURVES:
            yield from self._machine_problems(machine)
        if self.min_level >= self.max_level:
            yield "min_level", f"must be below max_level ({self.max_level:g})."

    def _water_problems(self) -> Problems:
        for key in _WATER_KEYS:
            if (value := getattr(self, key)) is None:
                continue
            if self.kind == "battery":
                yield key, "a battery has no water. Leave it out."
            elif not self.head_m:
                yield key, "needs head_m, which says how much energy the water holds."
            elif isinstance(value, SeriesFeed):
                yield key, "no feed gives a flow of water. Give a number, a list or a file."

    def _machine_problems(self, machine: str) -> Problems:
        key, rated_kw = _CURVES[machine], getattr(self, f"{machine}_kw")
        if not (rows := getattr(self, key)):
            if rated_kw == _NOT_GIVEN and (machine == "charge" or self.draw_m3_h is None):
                yield f"{machine}_kw", "missing. Give the rating in kW, or 0 if there is none."
            elif getattr(self, f"{machine}_min_kw") > (rated_kw := max(rated_kw, 0)):
                yield f"{machine}_min_kw", f"must not be above {machine}_kw ({rated_kw:g})."
            return
        for name, unset in ((f"{machine}_efficiency", 1), (f"{machine}_min_kw", 0)):
            if getattr(self, name) != unset:
                yield name, f"{key} gives this. Leave one of the two out."
        if rated_kw != _NOT_GIVEN and not rows[0][0] <= rated_kw <= rows[-1][0]:
            yield (
                f"{machine}_kw",
                f"must lie within {key}, which runs from {rows[0][0]:g} to {rows[-1][0]:g} kW.",
            )
        if self.head_m:
            for message in impossibilities(rows, self.kwh_per_m3, is_pump=machine == "charge"):
                yield key, message

    def completed(self) -> Self:
        filled: dict[str, object] = {}
        if self.volume_m3:
            filled["capacity_kwh"] = self.volume_m3 * self.kwh_per_m3
        elif self.head_m:
            filled["volume_m3"] = self.capacity_kwh / self.kwh_per_m3
        for machine, key in _CURVES.items():
            rows, rated_kw = getattr(self, key), getattr(self, f"{machine}_kw")
            if rated_kw == _NOT_GIVEN:
                filled[f"{machine}_kw"] = rated_kw = rows[-1][0] if rows else 0.0
            if rows:
                filled[key] = rows = up_to(rows, rated_kw)
                filled[f"{machine}_min_kw"] = rows[0][0]
                shares = efficiencies(rows, self.kwh_per_m3, is_pump=machine == "charge")
                filled[f"{machine}_efficiency"] = min(max(shares), 1.0)
        return structs.replace(self, **filled)

    @property
    def kwh_per_m3(self) -> float:
        """0 where the head is not given."""
        return WATER_N_M3 * (self.head_m or 0.0) / J_PER_KWH

    @property
    def has_flows(self) -> bool:
        """Whether water comes or goes other than through the machines."""
        return self.inflow_m3_h is not None or self.draw_m3_h is not None

    @property
    def is_working_dam(self) -> bool:
        """Whether it is more than a battery with one efficiency each way."""
        return bool(self.has_flows or self.pump_curve or self.turbine_curve)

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
