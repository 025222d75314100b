"""What is to be planned, and which methods suit it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import DAY_S
from headrace.describe.conditions import Conditions, PlantState
from headrace.describe.site import Site
from headrace.plan.optimiser.plant import PlantModel

WINDOW_DAYS = 3  # the most that one search settles well


class Period(NamedTuple):
    """After its first `slots`, it is only looked into."""

    site: Site
    conditions: Conditions
    start: PlantState
    final_level: float | None
    slots: int

    @property
    def is_long(self) -> bool:
        return self.slots * self.conditions.timeline.step_s > WINDOW_DAYS * DAY_S

    @property
    def is_all_firm(self) -> bool:
        return self.slots == self.conditions.timeline.slots

    @property
    def can_be_swept(self) -> bool:
        """In a sweep, one slot hands the next only the level and timers: no need, peak or total.

        It also leaves out a dam's water and most of an inverter's limits.
        """
        site = self.site
        if site.storage and site.storage.is_working_dam:
            return False
        if not site.store_sells or (site.profile and site.diesel) or site.terms.go_by_the_month:
            return False
        return not (site.flexible or site.demand_price_per_kw or np.isfinite(site.ac_limit_kw))

    def model(
        self,
        *,
        elastic: bool = False,
        switched: NDArray[np.bool_] | None = None,
        firm_slots: int | None = None,
    ) -> PlantModel:
        if switched is None:
            switched = np.zeros(self.conditions.timeline.slots, dtype=np.bool_)
        firm_slots = self.slots if firm_slots is None else firm_slots
        return PlantModel(*self[:4], elastic=elastic, switched=switched, firm_slots=firm_slots)
