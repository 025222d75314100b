"""The dump load, whose relay has a dwell time like any other."""

from headrace_fw.compat import const
from headrace_fw.guard.balance import Balance
from headrace_fw.guard.machine import Machine
from headrace_fw.guard.overload import Overload
from headrace_fw.limits import RELAY_DWELL_S
from headrace_fw.states import LONG_AGO_S, StateMachine
from headrace_fw.trust.checks import Checks

OFF = "off"
ON = "on"

# For a dump load with no set-point. Together they allow fewer than twelve closings in an hour.
_LEAST_ON_S = const(240)
_LEAST_OFF_S = const(65)
_WORTH_BUYING_PART = const(10)  # under a tenth of its rating, a surplus is not worth the import
_BUFFER_BP = const(500)  # the top of a battery may feed it, and is then refilled by the surplus


class DumpLoad(StateMachine):
    def __init__(
        self, balance: Balance, charger: Machine, discharger: Machine, checks: Checks
    ) -> None:
        super().__init__(OFF)
        self._balance = balance
        self._charger = charger
        self._discharger = discharger
        self._checks = checks
        self._limits = checks.limits
        self._surplus = Overload(checks.limits)
        self._needed_s = LONG_AGO_S

    def power_w(self, surplus_w: int, spare_w: int, now_s: int) -> int:
        """`spare_w` is the surplus plus what the grid could still bring."""
        limits = self._limits
        if limits.fixed_dump_w:
            return self._switch(surplus_w, spare_w, now_s)
        if surplus_w:
            self._needed_s = now_s
        dwelling = limits.dump_has_relay and now_s - self._needed_s < RELAY_DWELL_S
        self.enter(ON if surplus_w or dwelling else OFF, now_s)
        return max(surplus_w, 1) if self.state == ON else 0

    def _switch(self, surplus_w: int, spare_w: int, now_s: int) -> int:
        """With no set-point it burns its whole rating, however small the surplus."""
        limits = self._limits
        buffer_w = self._buffer_w()
        charger = self._charger
        own_w = max(charger.counted_w - (charger.min_w if charger.must_run else 0), 0) + buffer_w
        needs_grid = surplus_w + own_w < limits.fixed_dump_w
        least_w = limits.fixed_dump_w // _WORTH_BUYING_PART if needs_grid else limits.quiet_w
        self._surplus.count(surplus_w > least_w)

        lasted_s = now_s - self.since_s
        if spare_w + own_w < limits.fixed_dump_w:  # it would take power from the load
            self.enter(OFF, now_s)
        elif self.state == OFF:
            if self._surplus.lasted() and lasted_s >= _LEAST_OFF_S:
                self.enter(ON, now_s)
        elif not self._surplus.ticks and lasted_s >= _LEAST_ON_S:
            self.enter(OFF, now_s)

        if self.state == OFF:
            return 0
        self._balance.feed_dump(limits.fixed_dump_w, surplus_w, buffer_w > 0)
        return limits.fixed_dump_w

    def _buffer_w(self) -> int:
        limits = self._limits
        discharger = self._discharger
        nearly_full = self._checks.checked.level_bp > limits.max_level_bp - _BUFFER_BP
        pump_in_the_way = self._charger.must_run or (
            self._charger.running and limits.dead_time_s > 0
        )
        if not (limits.is_battery and nearly_full) or pump_in_the_way:
            return 0
        return max(min(discharger.most_w, discharger.able_w) - discharger.counted_w, 0)
