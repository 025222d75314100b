"""When one supply cannot carry the load, the next takes over.

The diesel set is called in time for its warm-up, and neither it nor the store lets go until the
other's meter shows that it has taken the load.
"""

from headrace_fw import reasons
from headrace_fw.guard.diesel_set import DieselSet
from headrace_fw.guard.feedback import PROVING
from headrace_fw.guard.interlock import pause_s
from headrace_fw.guard.machine import RUNNING, Machine
from headrace_fw.guard.overload import OVERLOAD_S, SUPPLY_FAILED
from headrace_fw.limits import Limits
from headrace_fw.trust.level import Level


def _ticks_to_cover(seconds: int, limits: Limits) -> int:
    """Rounded up, and with the tick in which the need is noticed."""
    return (seconds * 1000 + limits.tick_ms - 1) // limits.tick_ms + 1 if seconds else 0


class HandOver:
    def __init__(
        self, charger: Machine, discharger: Machine, diesel: DieselSet, level: "Level | None"
    ) -> None:
        limits = diesel.limits
        self._charger = charger
        self._discharger = discharger
        self._diesel = diesel
        self._level = level
        # How long the set would take to step in: from rest, and if it were stopped now.
        is_slow = limits.tick_is_real or limits.by_modes
        start_s = limits.warm_up_s + (OVERLOAD_S + diesel.START_UP_S if is_slow else 0)
        self._start_ticks = _ticks_to_cover(start_s, limits)
        self._restart_ticks = _ticks_to_cover(start_s + limits.diesel.min_rest_s, limits)
        self.reason = 0  # why the set runs, where the rules did not ask for it
        self.barred = False  # by an override

    def step(self, need_w: int, beyond_w: int, requested: bool, urgency: int, now_s: int) -> None:
        """`need_w` is the load that the sources and the grid leave.

        `beyond_w` is what a shared inverter and the grid leave, which the store cannot help with.
        """
        discharger = self._discharger
        diesel = self._diesel
        if self.barred:
            self._do_without(urgency, now_s)
            return
        needed = beyond_w > 0 or need_w > self._dependable_w(now_s)
        store_sound = discharger.running and discharger.feedback.keeps_up()
        store_has_load = store_sound and diesel.state != RUNNING
        stand_by = need_w > 0 and not store_has_load and discharger.needs_proof()
        if needed and diesel.running and not store_sound:  # a warm set need not wait
            urgency = SUPPLY_FAILED
        diesel.answer(requested or needed, urgency, stand_by, now_s)

        self.reason = reasons.TAKING_OVER if needed and not requested and diesel.running else 0
        if diesel.state == RUNNING and diesel.feedback.state == PROVING and discharger.running:
            discharger.must_run = True

    def _do_without(self, urgency: int, now_s: int) -> None:
        """The set ends its minimum run and cools down, and no shed load counts on it."""
        diesel = self._diesel
        diesel.answer(False, urgency, False, now_s)
        if diesel.state != RUNNING:
            diesel.refuse(reasons.OVERRIDE_STOP_DIESEL)
        self.reason = 0

    def _dependable_w(self, now_s: int) -> int:
        """What the store can go on giving for as long as the diesel set would take to step in."""
        discharger = self._discharger
        limits = discharger.limits
        # A start is no help in a dead time that ends before the warm-up does.
        longest_pause_s = 0 if self._diesel.running else limits.warm_up_s
        if not discharger.running and pause_s(self._charger, now_s) > longest_pause_s:
            return 0
        return self._lasting_w(0)

    def _lasting_w(self, margin_bp: int) -> int:
        """The same, with the store free to start, and stopping this far above its floor."""
        discharger = self._discharger
        level = self._level
        if not level:
            return 0
        power_w = min(discharger.most_w, discharger.able_w)
        lead_ticks = self._restart_ticks if self._diesel.running else self._start_ticks
        if lead_ticks:
            room_bp = level.level_bp - discharger.limits.min_level_bp - margin_bp
            power_w = min(power_w, level.draining.lasting_w(room_bp, lead_ticks))
        return power_w if power_w >= discharger.rating.min_w else 0
