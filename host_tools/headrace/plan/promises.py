"""What plans said that each slot would cost, and the load and the sources that they expected."""

import msgspec
import numpy as np

from headrace.common.timeline import Floats, Timeline
from headrace.describe.site import Site
from headrace.plan.accounts import slot_costs
from headrace.plan.dispatch import Dispatch


class Promises(msgspec.Struct, frozen=True):
    """Means over each slot, and NaN where no plan held."""

    cost_per_hour: Floats
    stored_kw: Floats  # the rise of the stored energy
    load_kw: Floats  # with the flexible loads
    available_kw: Floats

    @classmethod
    def none(cls, slots: int) -> "Promises":
        return cls(*np.full((len(cls.__struct_fields__), slots), np.nan))

    @classmethod
    def of_plan(cls, site: Site, plan: Dispatch) -> "Promises":
        given, step_h = plan.conditions, plan.conditions.timeline.step_h
        capacity_kwh = site.storage.capacity_kwh if site.storage else 0.0
        return cls(
            slot_costs(site, plan) / step_h,
            np.diff(plan.level, prepend=plan.start_level) * capacity_kwh / step_h,
            given.load_kw + plan.flexible_kw,
            given.available_kw,
        )

    @property
    def columns(self) -> tuple[Floats, ...]:
        return msgspec.structs.astuple(self)

    def put(self, first: int, newer: "Promises") -> None:
        """Take a newer plan's from slot `first` on, as far as there are slots for them."""
        for own, new in zip(self.columns, newer.columns, strict=True):
            own[first : first + len(new)] = new[: len(own) - first]

    def resampled(self, own: Timeline, other: Timeline) -> "Promises":
        """From the slots of `own` to those of `other`, which lie within them."""
        starts_s = other.edges_unix_s[:-1]
        return Promises(*(own.means_over(each, starts_s, other.step_s) for each in self.columns))
