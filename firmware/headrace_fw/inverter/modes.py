"""Chooses the inverter's mode from the rule curves. The inverter itself follows the load.

In any doubt the mode is normal, in which it does what it would do with no board.
"""

from headrace_fw import alarms, reasons
from headrace_fw.compat import const
from headrace_fw.inverter.trial import Trial
from headrace_fw.limits import Limits
from headrace_fw.signals import NO_LIMIT_W, AvailablePower, Command, Readings
from headrace_fw.slot import Slot
from headrace_fw.states import Persistence, StateMachine

NORMAL = "normal"  # store any surplus, and cover any shortfall
HOLD = "hold"  # do not discharge
CHARGE = "charge"  # from the grid if need be
EXPORT = "export"  # discharge, and sell what the site does not use
CURTAIL = "curtail"  # sell nothing. It goes with any of the others

BP_A_PERCENT = const(100)
_START_BAND_BP = const(150)  # an inverter shows whole per cent
_BAND_BP_PER_PERCENT_USED = const(20)
_STILL_BAND_BP = const(1000)  # a battery that is held still waits until it is this far behind
_DWELL_S = const(240)  # between changes that only save money, since each wears the inverter
_WORTH_A_CHANGE_S = const(600)  # the shortest sale, and the shortest pause in one
_MEAN_S = const(120)
_BLIP_S = const(15)
_POWER_STEPS = const(16)
_HOLD_STEP_PERCENT = const(3)
_BEYOND_PERCENT = const(25)  # the most that an inverter goes past a curve, if the board dies
_DOUBTS = alarms.LOAD_SENSOR | alarms.SOURCE_SENSOR | alarms.LEVEL_SENSOR


class Modes(StateMachine):
    """`state`, `target_percent`, `power_w` and `curtails` are what the inverter is asked for.

    Whoever writes them to it sets `faults` and the fields that follow.
    """

    def __init__(self, limits: Limits) -> None:
        super().__init__(NORMAL)
        self._limits = limits
        self.target_percent = self._aim_percent = 0
        self.power_w = 0
        self.curtails = False
        self.may_take_over = False  # from the owner's settings
        self.trial: Trial | None = None
        self.faults = 0
        self.barred = False  # from every mode but normal
        self.failed: list[str] = []  # when they were proved
        self.given_up: list[str] = []  # for today
        self.writes_used_percent = 0  # of today's
        self.left_s = 0  # in which to reach the curves; 0 for as fast as possible
        if limits.demand_interval_s:
            self.peak_w = NO_LIMIT_W  # a charge keeps the import within this
            self.peak_is_due = False  # the battery must now carry the load, or a new peak is set
        self._mean_ticks = max(_MEAN_S * 1000 // limits.tick_ms, 1)
        self._mean_net_w = 0
        self._net_sum_w = 0
        self._overload = Persistence(limits.ticks_to_wait(_BLIP_S))
        self._too_fast = Persistence(limits.ticks_to_wait(_BLIP_S))
        self._changed_s = self.since_s
        self._hold_from_bp = 0
        self._slowed = False  # the mode is there to store less of the sun than normal would

    def choose(
        self,
        checked: Readings,
        doubts: int,
        available: AvailablePower,
        slot: Slot,
        request: Command,
        now_s: int,
    ) -> None:
        """`doubts` has the alarm bits of guessed readings. `request` is what the rules wish for."""
        limits = self._limits
        self.may_take_over = True
        self._hold_from_bp = limits.min_level_bp if available.grid_lost else slot.load_discharge_bp
        net_w = checked.load_w - checked.source_w
        self._net_sum_w += net_w - self._mean_net_w
        self._mean_net_w = self._net_sum_w // self._mean_ticks
        self._overload.count(net_w > available.import_w)
        barred = self.barred or not self._works(HOLD)  # the other modes gain little without it
        if doubts & _DOUBTS or barred or available.grid_lost or self._overload.lasted():
            self.be_normal(now_s)
            return

        level_bp = checked.level_bp
        rested = now_s - self._changed_s >= _DWELL_S
        charge_w = self._charge_w(level_bp, max(net_w, self._mean_net_w), available, slot)
        export_w = 0
        if limits.store_sells and limits.export_limit_w:
            export_w = self._export_w(checked, min(net_w, self._mean_net_w), available, slot)
        slow_w = self._slow_charge_w(available, slot, request) if limits.export_limit_w else 0
        if limits.demand_interval_s and self.peak_is_due and export_w < net_w:
            self.be_normal(now_s)
        elif charge_w and (rested or self._is_in(CHARGE)):
            self._run(CHARGE, slot.grid_charge_bp, level_bp, charge_w, rested, now_s)
        elif limits.store_sells and export_w and (rested or self._is_in(EXPORT)):
            self._run(EXPORT, _sold_down_to_bp(slot), level_bp, export_w, rested, now_s)
        elif limits.export_limit_w and self._keeps_room(level_bp, available, slot, slow_w, rested):
            self._store_slowly(level_bp, slow_w, rested, now_s)
        elif not self._is_worth_holding(level_bp, available, slot):
            self.be_normal(now_s)
        elif self.state != HOLD:
            if rested or self.state != NORMAL:
                self._change(HOLD, level_bp // BP_A_PERCENT, 0, now_s)
        elif abs(level_bp // BP_A_PERCENT - self.target_percent) >= _HOLD_STEP_PERCENT:
            self._change(HOLD, level_bp // BP_A_PERCENT, 0, now_s)

    def curtail_if_due(self, checked: Readings, planned: Slot) -> None:
        """A schedule allows no export while its price is negative. Only sun is worth a write."""
        limits = self._limits
        unsold = planned.import_limit_w > 0 and not planned.export_limit_w
        sunny = self.curtails or checked.source_w > limits.faint_w
        self.curtails = unsold and sunny and self._works(CURTAIL)

    def be_normal(self, now_s: int) -> None:
        self._change(NORMAL, 0, 0, now_s)

    def by_hand(self, command: Command, readings: Readings, now_s: int) -> None:
        """While the board is held, only a pulse or a trial takes over from the owner's settings."""
        limits, trial = self._limits, self.trial
        mode = CHARGE if command.charge_w else EXPORT if command.discharge_w else NORMAL
        power_w = command.charge_w + command.discharge_w
        if trial:
            mode = trial.mode if readings.grid_present == 1 else NORMAL
            power_w = trial.power_w
        self.may_take_over = bool(trial or power_w)
        self.curtails = mode == CURTAIL
        level_bp = readings.level_bp
        if mode == CHARGE and level_bp < limits.max_level_bp:
            self._change(CHARGE, limits.max_level_bp // BP_A_PERCENT, power_w, now_s)
        elif mode == EXPORT and limits.store_sells and level_bp > limits.min_level_bp:
            self._change(EXPORT, limits.min_level_bp // BP_A_PERCENT, power_w, now_s)
        elif mode != HOLD:
            self.be_normal(now_s)
        elif self.state != HOLD:  # a step above the level, so that it shows at once
            self._change(HOLD, min(level_bp // BP_A_PERCENT + 1, 100), 0, now_s)

    def explain(self, readings: Readings, command: Command, overridden: bool) -> int:
        """Put what the battery really does, and why, in place of what the rules wished for.

        Returns the level that it is heading for.
        """
        command.charge_w = max(readings.charge_w, 0)
        command.discharge_w = max(readings.discharge_w, 0)
        command.dump_w = 0
        if self.barred or not overridden:
            self._give_reason(command)
        if self.state != NORMAL:
            return self._aim_percent * BP_A_PERCENT
        return self._limits.max_level_bp if command.charge_w else self._hold_from_bp

    def _give_reason(self, command: Command) -> None:
        if command.reason == reasons.GRID_LOST or command.reason == reasons.SHEDDING:
            return
        if self.state == CHARGE:
            command.reason = reasons.STORE_SURPLUS if self._slowed else reasons.CHARGE_FROM_GRID
        elif self.state == EXPORT:
            command.reason = reasons.SELL_SURPLUS if self._slowed else reasons.SELL_FROM_STORE
        elif command.reason == reasons.SELF_CONSUMPTION:
            return
        elif self.state == HOLD:
            if command.reason != reasons.AWAITING_OUTAGE and command.reason != reasons.STORE_EMPTY:
                command.reason = reasons.HOLD_FOR_LATER
        elif command.discharge_w:
            command.reason = reasons.COVER_LOAD
        elif command.charge_w:
            command.reason = reasons.STORE_SURPLUS
        elif command.reason != reasons.STORE_FULL and command.reason != reasons.STORE_EMPTY:
            command.reason = reasons.BALANCED

    def _works(self, mode: str) -> bool:
        return mode not in self.failed and mode not in self.given_up

    def _may_charge(self) -> bool:
        return bool(self._limits.grid_may_charge) and self._works(CHARGE)

    def _may_export(self, available: AvailablePower) -> bool:
        return self._limits.store_sells and available.export_w > 0 and self._works(EXPORT)

    def _is_in(self, mode: str) -> bool:
        return self.state == mode and not self._slowed

    def _charge_w(self, level_bp: int, net_w: int, available: AvailablePower, slot: Slot) -> int:
        limits = self._limits
        band_bp = BP_A_PERCENT // 2 if self._is_in(CHARGE) else self._start_band_bp()
        below = level_bp + band_bp < min(slot.grid_charge_bp, limits.max_level_bp)
        if not (below and self._may_charge()) or available.outage_overdue:
            return 0
        import_w = available.import_w
        if limits.demand_interval_s:
            import_w = min(import_w, self.peak_w)
        return _in_steps(import_w - net_w, min(limits.charge.rated_w, import_w))

    def _export_w(
        self, checked: Readings, net_w: int, available: AvailablePower, slot: Slot
    ) -> int:
        """A curve is for the slot's end. A sale starts late, or the load would then have to buy."""
        limits = self._limits
        selling = self._is_in(EXPORT)
        above_bp = checked.level_bp - max(_sold_down_to_bp(slot), limits.min_level_bp)
        band_bp = BP_A_PERCENT // 2 if selling else self._start_band_bp()
        if above_bp <= band_bp or not self._may_export(available) or available.outage_overdue:
            return 0
        room_w = available.export_w + net_w
        if limits.ac_limit_w:
            room_w = min(room_w, limits.ac_limit_w - checked.source_w)
        rated_w = limits.discharge.rated_w
        power_w = _in_steps(room_w, rated_w - limits.reserve_w)
        steps = power_w * _POWER_STEPS // (rated_w + 1) + 1
        takes_s = above_bp * limits.drain_ms_per_bp // 1000 * _POWER_STEPS // steps
        if selling:
            return power_w if takes_s + _WORTH_A_CHANGE_S >= self.left_s else 0
        return power_w if takes_s >= (self.left_s and max(self.left_s, _WORTH_A_CHANGE_S)) else 0

    def _start_band_bp(self) -> int:
        """As the day's writes are used up, a charge or a sale must be larger to be started."""
        return max(
            _START_BAND_BP, self.writes_used_percent * _BAND_BP_PER_PERCENT_USED - _START_BAND_BP
        )

    def _slow_charge_w(self, available: AvailablePower, slot: Slot, request: Command) -> int:
        """What the rules would store of the sun, and at least what is expected to be unsaleable.

        An inverter that turns its panels down does not show that part, so the forecast stands in.
        """
        limits = self._limits
        if limits.charge_takes_surplus:
            return 0
        rated_w = limits.charge.rated_w
        saleable_w = min(limits.ac_limit_w or NO_LIMIT_W, slot.load_w + available.export_w)
        power_w = max(request.charge_w, slot.source_w - saleable_w)
        return _in_steps(power_w + rated_w // _POWER_STEPS, rated_w)

    def _keeps_room(
        self, level_bp: int, available: AvailablePower, slot: Slot, slow_w: int, rested: bool
    ) -> bool:
        """Whether the curves would sell sun that normal mode would store, to leave room for later.

        That only saves money, so it may take no more than half of a day's writes.
        """
        limits = self._limits
        if max(slot.surplus_charge_bp, level_bp) >= limits.max_level_bp - _START_BAND_BP:
            return False
        below_bp = slot.surplus_charge_bp - level_bp
        if limits.charge_takes_surplus and below_bp > (_STILL_BAND_BP if self._slowed else 0):
            return False
        sold_w = -self._mean_net_w - slow_w
        worth_it = sold_w > limits.charge.rated_w // (_POWER_STEPS if self._slowed else 4)
        able = self._may_export(available) and (self._may_charge() or not slow_w)
        return worth_it and able and self.writes_used_percent < 50 and (rested or self._slowed)

    def _store_slowly(self, level_bp: int, power_w: int, rested: bool, now_s: int) -> None:
        """An export of nothing keeps the battery still, and a charge may set its pace."""
        limits = self._limits
        much_changed = abs(power_w - self.power_w) > self.power_w // 4
        if not self._slowed or (rested and much_changed):
            if power_w:
                self._change(CHARGE, limits.max_level_bp // BP_A_PERCENT, power_w, now_s)
            else:
                self._change(EXPORT, level_bp // BP_A_PERCENT, 0, now_s)
            self._slowed = True

    def _is_worth_holding(self, level_bp: int, available: AvailablePower, slot: Slot) -> bool:
        """Only while power is being bought. Held through a surplus, some inverters waste it.

        Nor would it show: one that may not sell turns its panels down to match the load.
        """
        if self.state == HOLD:
            level_bp -= _START_BAND_BP
        short = self._mean_net_w > (1 if self.state == HOLD else 2) * self._limits.faint_w // 2
        return short and (available.outage_overdue or level_bp <= slot.load_discharge_bp)

    def _run(
        self, mode: str, curve_bp: int, level_bp: int, power_w: int, rested: bool, now_s: int
    ) -> None:
        """A power above the grid's limit is soon lowered. It is raised again only at leisure."""
        self._too_fast.count(self._is_in(mode) and power_w < self.power_w)
        if self._is_in(mode) and not self._too_fast.lasted():
            much_more = rested and power_w > self.power_w + self.power_w // 4
            power_w = power_w if much_more else self.power_w
        target_percent = min(max((curve_bp + BP_A_PERCENT // 2) // BP_A_PERCENT, 0), 100)
        aim_percent = target_percent
        if self._is_in(mode):
            target_percent = self._moved_target_percent(aim_percent, level_bp // BP_A_PERCENT)
        self._change(mode, target_percent, power_w, now_s)
        self._aim_percent = aim_percent

    def _moved_target_percent(self, aim_percent: int, level_percent: int) -> int:
        """The board itself ends a mode at its curve, so the inverter's target may lie beyond it.

        A curve that moves in every slot then costs few writes.
        """
        limits = self._limits
        ahead = 1 if self.state == CHARGE else -1
        beyond_percent = (self.target_percent - aim_percent) * ahead
        is_near = (self.target_percent - level_percent) * ahead < _HOLD_STEP_PERCENT
        if beyond_percent <= _BEYOND_PERCENT and (beyond_percent >= 0 or not is_near):
            return self.target_percent
        least_percent = min((limits.min_level_bp + limits.reserve_bp) // BP_A_PERCENT, aim_percent)
        most_percent = max(limits.max_level_bp // BP_A_PERCENT, aim_percent)
        moved_percent = aim_percent + (ahead * _BEYOND_PERCENT if beyond_percent < 0 else 0)
        return min(max(moved_percent, least_percent), most_percent)

    def _change(self, mode: str, target_percent: int, power_w: int, now_s: int) -> None:
        if mode != self.state or power_w != self.power_w:
            self._changed_s = now_s
            self._too_fast.ticks = 0
        self.target_percent = self._aim_percent = target_percent
        self.power_w = power_w
        self._slowed = False
        self.enter(mode, now_s)


def _sold_down_to_bp(slot: Slot) -> int:
    """What would be bought back at once is not sold. Such turns would use up the day's writes."""
    return max(slot.export_discharge_bp, slot.grid_charge_bp)


def _in_steps(room_w: int, most_w: int) -> int:
    """The largest of a few fixed powers that fits, so that a rippling load changes no setting."""
    if room_w >= most_w:
        return max(most_w, 0)
    step_w = most_w // _POWER_STEPS + 1
    return max(room_w // step_w * step_w, 0)
