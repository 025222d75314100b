"""The `[emulator]` table."""

from typing import Annotated, Literal

from msgspec import Meta

from headrace.describe.site.storage import Storage
from headrace.read.toml_keys import Problems, Table

Quirk = Literal[
    "dead_bus_meter",
    "level_sticks",
    "level_passes_full",
    "level_rebounds",
    "level_recalibrates",
    "taper_when_full",
    "taper_when_empty",
    "cold_battery",
    "diesel_fails_to_start",
    "diesel_runs_dry",
    "diesel_stops_under_load",
    "inverter_sleeps",
    "late_grid_meter",
    "late_meters",
    "motor_inrush",
    "outage_starts_late",
    "outage_ends_early",
    "outage_never_comes",
]


class Emulator(Table, frozen=True, kw_only=True):
    quirks: Annotated[
        tuple[Quirk, ...],
        Meta(description="What the simulated plant does that an ideal one would not."),
    ] = ()
    pump_shut_off_head_m: Annotated[
        float | None,
        Meta(
            gt=0,
            description="The head at which the pump, at full speed, lifts nothing. With it, the "
            "simulated pump follows the affinity laws.",
            extra={"default": "it follows pump_curve"},
        ),
    ] = None
    pipe_friction_m: Annotated[
        float, Meta(ge=0, description="The head that the pipe loses at the pump's full flow.")
    ] = 0.0

    def problems_with(self, store: Storage | None) -> Problems:
        key, shut_off_m = "emulator.pump_shut_off_head_m", self.pump_shut_off_head_m
        if shut_off_m is None:
            if self.pipe_friction_m:
                yield "emulator.pipe_friction_m", "needs pump_shut_off_head_m."
        elif not (store and store.pump_curve and store.head_m):
            yield key, "needs storage.pump_curve, whose last row is the pump at full speed."
        elif shut_off_m <= (needed_m := store.head_m + self.pipe_friction_m):
            yield key, f"must be above head_m and the pipe's friction together, {needed_m:g} m."
