"""The tables that tune the controller: `[reserve]`, `[frequency]` and `[control]`."""

from typing import Annotated, Literal

from msgspec import Meta

from headrace.read.toml_keys import Problems, Table


class Reserve(Table, frozen=True, kw_only=True):
    """What a plan leaves unspent in the store, for the board to use in need."""

    power_kw: Annotated[float, Meta(gt=0, description="The spare power to keep at hand.")]
    minutes: Annotated[
        float, Meta(ge=0, le=10_080, description="How long the store must be able to give it.")
    ] = 0.0

    @property
    def energy_kwh(self) -> float:
        """At the bus, after discharge losses."""
        return self.power_kw * self.minutes / 60


class Frequency(Table, frozen=True, kw_only=True):
    nominal_hz: Annotated[float, Meta(ge=40, le=70, description="The bus's frequency.")] = 50.0
    droop: Annotated[
        float, Meta(gt=0, le=1, description="The share of nominal that calls for full power.")
    ] = 0.05
    dead_band_hz: Annotated[float, Meta(ge=0, description="No response within this.")] = 0.036
    band_hz: Annotated[float, Meta(gt=0, description="The deviation to stay within.")] = 1.0
    inertia_s: Annotated[float, Meta(gt=0, description="The island's inertia constant.")] = 3.0

    def problems(self) -> Problems:
        if self.dead_band_hz >= self.band_hz:
            yield "dead_band_hz", f"must be below band_hz ({self.band_hz:g})."


class Control(Table, frozen=True, kw_only=True):
    rules: Annotated[
        Literal["curves", "follow"], Meta(description="Rule curves, or following the plan.")
    ] = "curves"
    hysteresis: Annotated[
        float, Meta(ge=0, le=0.5, description="The band around a level that stops chatter.")
    ] = 0.02
    tick_s: Annotated[float, Meta(ge=0.05, le=60, description="How often the board acts.")] = 1.0
