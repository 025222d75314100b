"""A first plan in slots of an hour, which shows when the on-or-off loads should run.

With many such loads in short slots, a search spends its time among plans that differ by minutes.
"""

from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import Floats, Timeline
from headrace.describe.conditions import Conditions, FlexibleState
from headrace.describe.site.flexible import Flexible
from headrace.plan.needs import needs

_HOUR_S = 3600
_NOISE_KWH = 1e-6


class Hours(NamedTuple):
    """The whole hours of a timeline."""

    timeline: Timeline
    first: int  # the slot in which the first of them begins
    per_hour: int  # slots

    @classmethod
    def of(cls, timeline: Timeline) -> "Hours":
        first = int(-timeline.wall_s()[0] % _HOUR_S // timeline.step_s)
        return cls(timeline, first, max(_HOUR_S // timeline.step_s, 1))

    def within(self, slots: int) -> int:
        """How many of them lie in the first `slots`."""
        return max((slots - self.first) // self.per_hour, 0)

    def conditions(self, given: Conditions) -> Conditions:
        timeline, hours = self.timeline, self.within(self.timeline.slots)
        start_unix_s = timeline.start_unix_s + self.first * timeline.step_s

        def by_hour(values: NDArray[Any]) -> NDArray[Any]:
            return np.reshape(values[self.first :][: hours * self.per_hour], (hours, -1))

        return Conditions(
            Timeline(start_unix_s, timeline.step_s * self.per_hour, hours, timeline.zone),
            load_kw=by_hour(given.load_kw).mean(axis=1),
            available_kw=by_hour(given.available_kw).mean(axis=1),
            buy_price=by_hour(given.buy_price).mean(axis=1),
            sell_price=by_hour(given.sell_price).mean(axis=1),
            import_limit_kw=by_hour(given.import_limit_kw).min(axis=1),
            export_limit_kw=by_hour(given.export_limit_kw).min(axis=1),
            cap_period=by_hour(given.cap_period)[:, 0],
            in_demand_hours=np.asarray(by_hour(given.in_demand_hours).any(axis=1)),
            inflow_m3_h=by_hour(given.inflow_m3_h).mean(axis=1),
            draw_m3_h=by_hour(given.draw_m3_h).mean(axis=1),
        )

    def idle(self, load: Flexible, state: FlexibleState, draft_kw: Floats) -> NDArray[np.bool_]:
        """The slots in which the draft has a load off. A window that needs them keeps them."""
        idle = np.zeros(self.timeline.slots, np.bool_)
        drafted = np.repeat(draft_kw == 0, self.per_hour)
        idle[self.first :][: len(drafted)] = drafted
        run_slots = ceil(load.min_run_minutes * 60 / self.timeline.step_s)
        for need in needs(load, self.timeline, state):
            room_kwh = (~idle[need.slots]).sum() * load.power_kw * self.timeline.step_h
            if need.slots.size and room_kwh < need.least_kwh - _NOISE_KWH:
                idle[need.slots[0] : need.slots[-1] + run_slots + 1] = False
        return idle
