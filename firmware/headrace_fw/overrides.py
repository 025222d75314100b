"""What the owner asks for in place of the plan.

An override is only a request. It is made after the rules and before the guard, which has the last
word. The store and the diesel set each have one at a time, and each has an end.
"""

from headrace_fw import reasons
from headrace_fw.limits import Limits
from headrace_fw.rules import curves
from headrace_fw.rules import diesel as diesel_rules
from headrace_fw.rules.request import Request
from headrace_fw.schedule import ZONES
from headrace_fw.signals import FULL_BP, IDLE_W, Command
from headrace_fw.slot import Slot, Zone
from headrace_fw.states import LONGEST_OVERRIDE_S, StateMachine, override_is_over

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_fw.decide import Decider
    from headrace_fw.guard.sequence import Guard

NONE = ""
CHARGE = "charge"
HOLD = "hold"
DISCHARGE = "discharge"
SELF_CONSUMPTION = "self-consumption"
RUN_DIESEL = "run-diesel"
STOP_DIESEL = "stop-diesel"
# The log has a bit for each, in this order, so a new one goes at the end.
ACTIONS = (CHARGE, HOLD, DISCHARGE, SELF_CONSUMPTION, RUN_DIESEL, STOP_DIESEL)

STORE = "store"
DIESEL = "diesel"

LONGEST_S = LONGEST_OVERRIDE_S

_LEAN_ON_THE_STORE = (DISCHARGE, SELF_CONSUMPTION)
_REASONS = {
    CHARGE: reasons.OVERRIDE_CHARGE,
    HOLD: reasons.OVERRIDE_HOLD,
    DISCHARGE: reasons.OVERRIDE_DISCHARGE,
    SELF_CONSUMPTION: reasons.OVERRIDE_SELF_CONSUMPTION,
}


class Override(StateMachine):
    """The one for a part of the plant. Its state is the action that is asked for, or NONE."""

    def __init__(self, part: str) -> None:
        super().__init__(NONE)
        self.part = part
        self.level_bp = 0
        self.until_clock_s = 0

    def is_over(self, clock_s: int) -> bool:
        return override_is_over(self.until_clock_s, clock_s)


class Overrides:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._store = Override(STORE)
        self._diesel = Override(DIESEL)
        self._all = [self._store, self._diesel]
        self._slot = Slot(limits)  # the store's override, spelt as rule curves
        self._zones = [Zone(limits, 0), Zone(limits, 1)]  # as with no schedule
        self._zones += self._zones[1:] * (ZONES - 1)
        self.bits = 0  # of the actions in force
        self.unsaved = False

    def set(self, part: str, action: str, level_bp: int, until_clock_s: int, now_s: int) -> None:
        """The action NONE gives the part back to the plan."""
        for override in self._all:
            if override.part == part:
                override.level_bp = level_bp
                override.until_clock_s = until_clock_s
                self._enter(override, action, now_s)

    def listed(self) -> "list[Any]":
        """Those in force, each as the first four arguments of `set`."""
        return [
            (each.part, each.state, each.level_bp, each.until_clock_s)
            for each in self._all
            if each.state
        ]

    def curves_or(self, planned: Slot) -> Slot:
        """The slot whose four rule curves are in force for the store."""
        return self._slot if self._store.state else planned

    def end_those_over(self, clock_s: int, now_s: int) -> None:
        for override in self._all:
            if override.state and override.is_over(clock_s):
                self._enter(override, NONE, now_s)

    def apply(self, decider: "Decider", guard: "Guard") -> None:
        """Put the owner's requests in the place of the rules', and make the command again."""
        store = self._store.state
        diesel = self._diesel.state
        guard.bar_diesel(diesel == STOP_DIESEL)
        request = decider.request
        reason = 0
        if store:
            request.left_s = request.drift_bp = 0
            request.curtails_for_turbine = False
            request.target_bp = self._store.level_bp or request.level_bp
            curves.apply(request, self._slot, guard.last_command)
            reason = _REASONS[store]
        has_set = self._limits.diesel.rated_w
        if has_set and diesel == STOP_DIESEL and request.diesel_w:
            request.diesel_w = 0
            reason = reasons.OVERRIDE_STOP_DIESEL
        elif has_set and diesel == RUN_DIESEL:
            self._load_the_set(request, guard.last_command)
            reason = reasons.OVERRIDE_RUN_DIESEL
        elif has_set and store == CHARGE and request.diesel_w:
            self._load_the_set(request, guard.last_command)
        elif has_set and store in _LEAN_ON_THE_STORE:
            request.diesel_w = 0
            diesel_rules.by_zone(request, self._slot, self._zones, guard.last_command)
        if not reason:
            return

        command = guard.command
        request.settle(decider.slot.buy < 0, command)
        decider.target_bp = request.target_bp
        if guard.available.grid_lost:
            command.reason = reasons.GRID_LOST
        elif not (command.discharge_w and request.store_w >= 0 and not diesel):
            command.reason = reason  # else the load needs the store, and `settle` has said so

    def _load_the_set(self, request: Request, last_command: Command) -> None:
        """It carries the load. Once it has warmed up, it also fills the store if it may."""
        limits = self._limits
        store = self._store
        top_bp = store.level_bp if store.state == CHARGE else limits.max_level_bp
        has_room = request.level_bp < top_bp - (0 if last_command.charge_w else limits.band_bp)
        may_fill = limits.diesel_may_charge and store.state != HOLD and store.state != DISCHARGE
        filling_w = (
            request.charge_w if has_room and may_fill and last_command.diesel_w > IDLE_W else 0
        )
        least_w = max(limits.diesel.min_w, IDLE_W)
        request.diesel_w = min(max(request.net_w + filling_w, least_w), limits.diesel.rated_w)
        spare_w = max(request.diesel_w - request.net_w, 0) if last_command.diesel_w > IDLE_W else 0
        if not store.state:
            request.store_w = spare_w
        elif store.state != DISCHARGE:
            request.store_w = max(request.store_w, spare_w)

    def _enter(self, override: Override, action: str, now_s: int) -> None:
        override.enter(action, now_s)
        self.unsaved = True  # an end too, as a reset can take the clock back to before it
        self.bits = 0
        for each in self._all:
            if each.state:
                self.bits |= 1 << ACTIONS.index(each.state)
        self._draw_curves()

    def _draw_curves(self) -> None:
        slot = self._slot
        action = self._store.state
        slot.reset(self._limits)
        if self._limits.has_flows:  # the owner's word goes before the water kept for the draw
            slot.grid_charge_bp = 0
            slot.load_discharge_bp = self._limits.min_level_bp + self._limits.reserve_bp
        level_bp = max(self._store.level_bp, slot.load_discharge_bp)  # the reserve is kept
        if action == CHARGE:
            slot.grid_charge_bp = self._store.level_bp
            slot.load_discharge_bp = level_bp
        elif action == HOLD:
            slot.load_discharge_bp = FULL_BP
        elif action == DISCHARGE:
            slot.surplus_charge_bp = slot.load_discharge_bp = slot.export_discharge_bp = level_bp
