"""How much power the flexible loads may have without taking any that the fixed load needs."""

from headrace_fw.compat import const
from headrace_fw.guard.bus import ISLAND, ON_GRID
from headrace_fw.guard.interlock import pause_s
from headrace_fw.guard.machine import RUNNING
from headrace_fw.guard.sequence import Guard
from headrace_fw.guard.trips import FLEXIBLE
from headrace_fw.slot import Slot
from headrace_fw.trust.reading import FAILED

_KEPT_BP = const(1000)  # above the floor and the reserve, the store is the fixed load's alone
_RESUMES_BP = const(500)  # a load starts only with this much more


class Supply:
    """`review` it on each tick. Each figure is what is left once the fixed load is served."""

    def __init__(self, guard: Guard) -> None:
        self._guard = guard
        self._limits = limits = guard.limits
        floor_bp = limits.min_level_bp + limits.reserve_bp
        self._half_bp = (floor_bp + limits.max_level_bp) // 2
        self._kept_bp = min(floor_bp + _KEPT_BP, self._half_bp)
        if not (limits.import_limit_w or limits.diesel.rated_w):  # the night depends on the store
            self._kept_bp = self._half_bp
        self._curve_bp = 0
        self._store_w = 0
        self._spare_w = 0
        self.diesel_w = 0  # what a running set can add
        self.on_call_w = 0  # the same, running or not

    def review(self, fixed_w: int, slot: Slot, now_s: int) -> None:
        guard = self._guard
        limits = self._limits
        checked = guard.checks.checked
        diesel = guard.diesel
        self._curve_bp = slot.load_discharge_bp
        self._store_w = self._spare_w = self.diesel_w = self.on_call_w = 0
        live = guard.bus.state == ON_GRID or guard.bus.state == ISLAND
        stopped = guard.checks.waiting or guard.trips.blocked & FLEXIBLE
        blind = guard.checks.load.state == FAILED and guard.bus.state != ON_GRID
        if stopped or blind or guard.command.shed or not live:
            return
        source_w = guard.checks.sure_source_w()  # the lights are not staked on a forecast
        source_w = min(source_w, limits.ac_limit_w or source_w)
        spare_w = source_w + guard.grid.import_w - fixed_w
        if (
            guard.charger.must_run
        ):  # its minimum run is not cut short for them, or for meters' noise
            spare_w -= guard.charger.min_w + limits.faint_w
        if guard.available.grid_lost:  # only a surplus that the store can do without
            if checked.level_bp >= self._half_bp or not limits.capacity_wh:
                self._spare_w = spare_w
            return
        self._spare_w = spare_w
        discharger = guard.discharger
        if not guard.charger.must_run and (discharger.running or not pause_s(guard.charger, now_s)):
            store_w = min(
                discharger.most_w, discharger.able_w, limits.discharge.rated_w - limits.reserve_w
            )
            self._store_w = min(
                store_w, limits.ac_limit_w - source_w if limits.ac_limit_w else store_w
            )
        if limits.diesel.rated_w and diesel.most_w:
            self.on_call_w = diesel.able_w
            self.diesel_w = diesel.able_w if diesel.state == RUNNING else 0

    def room_w(self, running: bool, urgent: bool) -> int:
        """Without the diesel set. Only a load that cannot wait draws the store below its curve."""
        kept_bp = self._kept_bp if urgent else max(self._kept_bp, self._curve_bp)
        if self._guard.checks.checked.level_bp > kept_bp + (0 if running else _RESUMES_BP):
            return self._spare_w + self._store_w
        return self._spare_w
