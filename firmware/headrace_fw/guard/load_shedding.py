"""The shed relay. The meter cannot see a circuit that is shed, so its load is remembered."""

from headrace_fw.compat import const
from headrace_fw.guard.overload import UNSUPPLIED, Overload
from headrace_fw.limits import RELAY_DWELL_S, Limits
from headrace_fw.states import LONG_AGO_S, StateMachine

CONNECTED = "connected"
SHED = "shed"

_HANDOVER_S = const(5)  # the dwell when a warm diesel set has come to carry the load
_UNSTEADY_S = const(300)  # the dwell when the load had to be shed again within this time
_SETTLES_S = const(10)  # for the meter to show how much the relay took off
_RETRY_S = const(900)  # with no shortage, in all


class LoadShedding(StateMachine):
    def __init__(self, limits: Limits) -> None:
        super().__init__(CONNECTED)
        self._limits = limits
        self._overload = Overload(limits)
        self._load_w = 0  # the whole load, when it was shed
        self._hidden_w = 0  # the part of it that the relay took off
        self._settling_ticks = 0
        self._stepped_s = LONG_AGO_S
        self._carried_s = 0  # how long the rest of the load has been carried since it was shed
        self._dwell_s = RELAY_DWELL_S
        self._diesel_dwell_s = _HANDOVER_S

    def awaits_diesel(self, now_s: int) -> bool:
        """Whether a set that is warming up is still wanted for the load that the relay hides."""
        return self.state == SHED and now_s - self.since_s <= self._limits.warm_up_s + _HANDOVER_S

    def step(
        self, short: bool, urgency: int, load_w: int, supply_w: int, by_diesel: bool, now_s: int
    ) -> None:
        """`supply_w` is all that could carry the load; `by_diesel`, with a loaded set among it."""
        self._overload.count(short)
        if not short:
            self._carried_s = min(self._carried_s + now_s - self._stepped_s, _RETRY_S)
        self._stepped_s = now_s
        if self.state == CONNECTED:
            if short and self._overload.calls_for_action(min(urgency, UNSUPPLIED)):
                self._shed(load_w, by_diesel, now_s)
            return

        if self._settling_ticks:
            self._settling_ticks -= 1
            self._hidden_w = max(self._hidden_w, self._load_w - load_w)
        if short:
            self._load_w = max(self._load_w, load_w)
        elif supply_w >= self._whole_load_w(load_w):
            if now_s - self.since_s >= (self._diesel_dwell_s if by_diesel else self._dwell_s):
                self.enter(CONNECTED, now_s)
        elif self._carried_s >= _RETRY_S:
            self.enter(CONNECTED, now_s)

    def _shed(self, load_w: int, by_diesel: bool, now_s: int) -> None:
        unsteady = now_s - self.since_s < _UNSTEADY_S
        self._dwell_s = _UNSTEADY_S if unsteady else RELAY_DWELL_S
        self._diesel_dwell_s = _UNSTEADY_S if unsteady and by_diesel else _HANDOVER_S
        self._load_w = load_w
        self._hidden_w = 0
        self._settling_ticks = max(self._limits.ticks_to_wait(_SETTLES_S), 1)
        self._carried_s = 0
        self.enter(SHED, now_s)

    def _whole_load_w(self, load_w: int) -> int:
        """What the meter would show if the relay closed now."""
        return self._load_w if self._settling_ticks else min(load_w + self._hidden_w, self._load_w)
