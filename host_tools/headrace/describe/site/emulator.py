"""The `[emulator]` table."""

from typing import Annotated, Literal

from msgspec import Meta

from headrace.read.toml_keys import Table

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
