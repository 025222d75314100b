"""A short overload, such as a motor's start, starts no diesel set and sheds no load."""

from headrace_fw.compat import const
from headrace_fw.limits import BLIP_S, Limits
from headrace_fw.states import Persistence

OVERLOAD_S = const(10)

# How urgent a shortfall is.
SUPPLIED = const(0)  # something feeds the bus, and rides it through
UNSUPPLIED = const(1)  # nothing does, so wait only for two meters that are out of step
SUPPLY_FAILED = const(2)  # what fed it has failed on this very tick, so do not wait


class Overload(Persistence):
    def __init__(self, limits: Limits) -> None:
        super().__init__(limits.ticks_to_wait(OVERLOAD_S))
        self._blip_ticks = limits.ticks_to_wait(BLIP_S)

    def calls_for_action(self, urgency: int) -> bool:
        if urgency == SUPPLY_FAILED:
            return True
        return self.ticks > self._blip_ticks if urgency == UNSUPPLIED else self.lasted()
