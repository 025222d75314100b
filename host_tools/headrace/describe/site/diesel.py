"""The `[diesel]` table."""

from typing import Annotated

from msgspec import Meta

from headrace.common.timeline import Floats
from headrace.describe.site.machine import Machine, MinRest, MinRun, Starts
from headrace.read.toml_keys import Problems, Table


class Diesel(Table, frozen=True, kw_only=True):
    rated_kw: Annotated[float, Meta(gt=0, description="The set's rating.")]
    min_kw: Annotated[float, Meta(ge=0, description="The least that it gives while running.")] = 0.0
    fuel_curve: Annotated[
        tuple[float, float, float],
        Meta(ge=0, description="[a, b, c]: at P kW it burns a·P² + b·P + c litres an hour."),
    ]
    fuel_price: Annotated[float, Meta(ge=0, description="The price of a litre.")]
    may_charge: Annotated[bool, Meta(description="Whether it may charge the store.")] = False
    min_run_minutes: MinRun = 0.0
    min_rest_minutes: MinRest = 0.0
    max_starts_per_day: Starts = None
    start_cost: Annotated[float, Meta(ge=0, description="The cost of each start.")] = 0.0
    warm_up_s: Annotated[
        float, Meta(ge=0, le=3600, description="It runs unloaded this long after a start.")
    ] = 0.0
    cool_down_s: Annotated[
        float, Meta(ge=0, le=3600, description="It runs unloaded this long before a stop.")
    ] = 0.0

    def problems(self) -> Problems:
        if self.min_kw > self.rated_kw:
            yield "min_kw", f"must not be above rated_kw ({self.rated_kw:g})."

    @property
    def machine(self) -> Machine:
        return Machine(
            "diesel set",
            self.rated_kw,
            self.min_kw,
            self.min_run_minutes,
            self.min_rest_minutes,
            self.max_starts_per_day,
        )

    def litres_per_hour(self, power_kw: Floats) -> Floats:
        """What it burns at each power; at 0 kW it is off."""
        a, b, c = self.fuel_curve
        return (a * power_kw + b) * power_kw + c * (power_kw > 0)
