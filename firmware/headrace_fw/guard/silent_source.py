"""When the sources' meter has failed, their forecast stands in. But the lights never hang on it.

A meter may be silent because its inverter has tripped. So where the grid cannot carry the load, the
forecast counts only while the pump takes its surplus, which shows that the power is really there.
"""

from headrace_fw.compat import const
from headrace_fw.guard.bus import DARK, RESTARTING, Bus
from headrace_fw.guard.feedback import PROVING
from headrace_fw.guard.machine import Machine
from headrace_fw.limits import BLIP_S
from headrace_fw.signals import Command, is_measured
from headrace_fw.states import Persistence, StateMachine
from headrace_fw.trust.checks import Checks
from headrace_fw.trust.reading import FAILED, TRUSTED

PLAUSIBLE = "plausible"
DISPROVED = "disproved"  # the sources count as nothing

_DISPROVED_S = const(4 * 3600)


class SilentSource(StateMachine):
    def __init__(self, checks: Checks, bus: Bus, charger: Machine) -> None:
        super().__init__(PLAUSIBLE)
        self._checks = checks
        self._bus = bus
        self._charger = charger
        limits = checks.limits
        self._starved = Persistence(limits.ticks_to_wait(BLIP_S + limits.meter_delay_s))
        # Only such a store can give up the load on a guess, and take it back if that was wrong.
        pauses_s = limits.dead_time_s + limits.discharge.min_rest_s
        self._reverses_at_once = limits.is_battery and not pauses_s

    def watch(self, now_s: int) -> None:
        checks = self._checks
        if checks.source.state == TRUSTED:
            self._starved.ticks = 0
            self.enter(PLAUSIBLE, now_s)
            return
        charge_w = checks.readings.charge_w
        charger = self._charger
        # A battery may take little of its own accord. A pump takes what it is told if it can.
        least_w = 0 if checks.limits.is_battery else charger.power_w // 2
        starved = is_measured(charge_w) and charge_w <= max(least_w, checks.limits.quiet_w)
        self._starved.count(starved and charger.power_w > 0 and charger.feedback.state != PROVING)
        dark = self._bus.state == DARK or self._bus.state == RESTARTING
        if self._starved.lasted() or (dark and not checks.waiting):
            self.enter(DISPROVED, now_s)
        elif now_s - self.since_s >= _DISPROVED_S:
            self.enter(PLAUSIBLE, now_s)

    def must_do_without(self, request: Command, import_w: int, by_diesel: bool) -> bool:
        """Whether the other supplies must carry the load as though the sources gave nothing."""
        checks = self._checks
        if checks.source.state != FAILED or checks.checked.load_w <= import_w:
            return False
        # A pump proves nothing before it has shown power, or while the diesel set may feed it.
        pumping = self._charger.running and self._charger.feedback.state != PROVING
        may_try = (pumping or self._reverses_at_once) and not by_diesel
        return not (
            may_try and request.charge_w > 0 and self._charger.most_w > 0 and self._bus.net_w < 0
        )
