"""A hybrid inverter passes only so much. The sources go first, and the store has what is left."""

from headrace_fw import reasons
from headrace_fw.guard.machine import Machine
from headrace_fw.signals import Command
from headrace_fw.trust.checks import Checks


class SharedInverter:
    def __init__(self, charger: Machine, battery: Machine, limit_w: int) -> None:
        self._charger = charger
        self._battery = battery
        self._limit_w = limit_w

    def narrow(self, checks: Checks, request: Command) -> int:
        """Lower what the store may do on this tick. Returns the load that others must carry."""
        source_w = checks.sure_source_w()  # a forecast must not hold the store back
        charger = self._charger
        battery = self._battery
        charger.most_w = min(charger.most_w, self._limit_w + source_w)
        battery.most_w = min(battery.most_w, max(self._limit_w - source_w, 0))
        clipped_w = source_w - self._limit_w
        if clipped_w > request.charge_w:  # only the store can take it, and no dump load
            request.dump_w = max(
                request.dump_w + request.charge_w - request.discharge_w - clipped_w, 0
            )
            request.discharge_w = 0
            if min(clipped_w, charger.most_w) >= max(charger.min_w, request.charge_w + 1):
                request.charge_w = clipped_w
                request.reason = reasons.STORE_SURPLUS
        return checks.checked.load_w - self._limit_w
