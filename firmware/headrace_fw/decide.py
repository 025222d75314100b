"""Turns readings and the schedule into a command. It allocates nothing."""

from headrace_fw import reasons
from headrace_fw.active_schedule import (
    ORIGIN_DATED,
    ORIGIN_LEARNT,
    ORIGIN_NONE,
    ORIGIN_WEEK,
    ActiveSchedule,
)
from headrace_fw.limits import RULES_CURVES, RULES_FOLLOW, Limits
from headrace_fw.rules import curves, diesel, droop, follow
from headrace_fw.rules.best_point import BestPoint
from headrace_fw.rules.request import Request
from headrace_fw.signals import AvailablePower, Command, Readings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from headrace_fw.trust.flows import Flows

__all__ = ["ORIGIN_DATED", "ORIGIN_LEARNT", "ORIGIN_NONE", "ORIGIN_WEEK", "Decider"]


class Decider(ActiveSchedule):
    """Applies the rules of the slot in force."""

    def __init__(self, limits: Limits) -> None:
        super().__init__(limits)
        self.target_bp = 0
        self.request = Request(limits)
        self.flows: "Flows | None" = None  # noqa: UP037
        self._best_point = BestPoint(limits) if limits.has_curves else None

    def decide(
        self,
        readings: Readings,
        available: AvailablePower,
        clock_s: int,
        last_command: Command,
        command: Command,
    ) -> None:
        """Fill `command`. `last_command` is what the machines were last told."""
        slot = self.slot
        request = self.request
        # Where selling pays more than buying, it pays to cycle the store at full power.
        paced = self.origin and slot.sell <= slot.buy
        request.begin(
            readings, available, last_command, self.until_clock_s - clock_s if paced else 0
        )

        if self.flows:
            request.allow_for(self.flows.net_inflow_bp_h)

        if available.outage_overdue:
            curves.keep_for_outage(request)
        elif self.limits.rules == RULES_CURVES or self.origin != ORIGIN_DATED:
            if self._best_point and self.origin and available.import_w:
                self._best_point.apply(request, slot, self.zones, last_command)
            else:
                curves.apply(request, slot, last_command)
            if self.limits.diesel.rated_w:
                diesel.by_zone(request, slot, self.zones, last_command)
        elif self.limits.rules == RULES_FOLLOW:
            follow.apply(request, slot)
            if self.limits.diesel.rated_w:
                diesel.if_needed(request)
        else:
            follow.as_planned(request, slot)
        request.settle(slot.buy < 0, command)

        self.target_bp = request.target_bp
        if available.grid_lost:
            command.reason = reasons.GRID_LOST
        elif available.outage_overdue:
            command.reason = reasons.AWAITING_OUTAGE
        elif not self.origin:
            command.reason = reasons.SELF_CONSUMPTION

    def support_frequency(self, frequency_mhz: int, command: Command) -> int:
        """Change `command`, and return the power that this adds to the bus."""
        if not self.limits.nominal_mhz:
            return 0
        return droop.respond(self.limits, frequency_mhz, self.request.source_w, command)
