"""The demand charge: meters each billing interval, and defends the month's highest with the store.

Only an interval's mean is billed, so a short surge may be paid back later in the same interval.
A peak costs money and endangers nothing, so this changes the request before the guard sees it.
"""

from headrace_fw import reasons
from headrace_fw.billing.meter import Meter
from headrace_fw.compat import const
from headrace_fw.guard.sequence import Guard
from headrace_fw.local_time import DAY_S
from headrace_fw.signals import NO_LIMIT_W
from headrace_fw.slot import Slot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_fw.inverter.modes import Modes

_MARGIN_PART = const(200)  # it aims this far below, or noise would raise the peak step by step
_CHANGE_S = const(30)  # for which power is still bought after a change of mode
_MOST_WRITES_PERCENT = const(80)  # of the day's; after that the battery takes whole intervals
_MOST_W_PER_S = const(100_000)  # keeps a product within a small integer


class Peak:
    def __init__(self, guard: Guard, meter: Meter) -> None:
        self._guard = guard
        self._limits = guard.limits
        self._meter = meter
        self.peak_w = 0
        self._interval = 0
        self._used_w = 0  # this interval's energy so far, over the interval's whole length
        self._remainder_ws = self._metered_s = 0

    def count(self) -> None:
        """After the meter is read."""
        meter = self._meter
        interval_s = self._limits.demand_interval_s
        self._metered_s += meter.span_s
        self._remainder_ws += max(meter.grid_w, 0) * meter.span_s
        self._used_w += self._remainder_ws // interval_s
        self._remainder_ws %= interval_s

        interval = meter.local.wall_s // interval_s
        set_back = self._metered_s > interval_s  # so the clock makes this interval too long
        if interval != self._interval or set_back:
            if self._used_w > self.peak_w and self._is_billed():
                self.peak_w = self._used_w
                meter.unsaved = True
            self._interval = interval
            self._used_w = self._remainder_ws = self._metered_s = 0
        if meter.month_has_ended:
            self.peak_w = 0

    def keep_back(self, slot: Slot) -> None:
        """Before the rules: raise the curves, whoever drew them, to the level kept for a surge."""
        if self._guard.grid.present:
            slot.surplus_charge_bp = max(slot.surplus_charge_bp, slot.peak_kept_bp)
            slot.load_discharge_bp = max(slot.load_discharge_bp, slot.peak_kept_bp)
            slot.export_discharge_bp = max(slot.export_discharge_bp, slot.peak_kept_bp)

    def defend(self, slot: Slot) -> None:
        """Dump less, then charge less, then discharge, to keep the interval within the peak."""
        guard = self._guard
        command = guard.command
        aim_w = max(self.peak_w, slot.peak_aim_w)
        import_w = self._meter.commanded_import_w(guard.checks.sure_source_w())
        over_w = import_w - self._allowed_w(aim_w)
        if over_w <= 0 or not (guard.grid.present and self._is_billed()):
            return
        store_w = command.charge_w - command.discharge_w
        undumped_w = min(over_w, command.dump_w)
        command.dump_w -= undumped_w
        requested_w = store_w - (over_w - undumped_w)
        command.charge_w = requested_w if requested_w >= guard.charger.min_w else 0
        if requested_w < 0:
            needed_w = min(max(-requested_w, guard.discharger.min_w), self._spare_store_w())
            command.discharge_w = max(command.discharge_w, needed_w)
        if command.charge_w - command.discharge_w != store_w:
            command.reason = reasons.PEAK

    def advise(self, modes: "Modes", slot: Slot) -> None:
        """An inverter's battery carries all of the load or none, so the two share the interval.

        The grid comes first, for as long as the battery could still keep the rest within the aim.
        """
        checked, limits = self._guard.checks.checked, self._limits
        modes.peak_w = aim_w = (
            max(self.peak_w, slot.peak_aim_w) if self._is_billed() else NO_LIMIT_W
        )
        net_w = checked.load_w - checked.source_w
        beyond_w = max(net_w - limits.discharge.rated_w, 0)
        late_w = net_w // (limits.demand_interval_s // (_CHANGE_S + limits.tick_ms // 1000) + 1)
        is_spent = self._allowed_w(aim_w - late_w) <= beyond_w
        modes.peak_is_due = net_w > aim_w and (
            is_spent or modes.writes_used_percent >= _MOST_WRITES_PERCENT
        )

    def state(self) -> list[int]:
        meter = self._meter
        return [meter.month, self.peak_w, int(meter.whole_month), self._interval, self._used_w]

    def restore(self, state: "list[Any]", now_s: int) -> None:
        month, self.peak_w, whole_month, self._interval, self._used_w = map(int, state)
        self._meter.restore(month, whole_month, now_s)

    def _is_billed(self) -> bool:
        """Whether the present interval counts towards the peak."""
        limits = self._limits
        if not limits.demand_intervals:
            return True
        return self._interval % (DAY_S // limits.demand_interval_s) in limits.demand_intervals

    def _allowed_w(self, aim_w: int) -> int:
        """The steady import at which this interval would end just within the aim."""
        interval_s = self._limits.demand_interval_s
        left_s = interval_s - self._meter.local.wall_s % interval_s
        left_w = max(aim_w - aim_w // _MARGIN_PART - self._used_w, 0)
        whole_w = min(left_w // left_s, _MOST_W_PER_S) * interval_s
        return whole_w + left_w % left_s * interval_s // left_s

    def _spare_store_w(self) -> int:
        """The reserve is for the lights, and is not spent on a bill."""
        guard = self._guard
        limits = self._limits
        floor_bp = limits.min_level_bp + limits.reserve_bp
        if guard.checks.checked.level_bp <= floor_bp + (
            0 if guard.discharger.running else limits.band_bp
        ):
            return 0
        return limits.discharge.rated_w - limits.reserve_w
