"""The machines that fill and draw the store: a pump and a turbine, or a battery's inverter."""

from headrace_fw import alarms, reasons
from headrace_fw.compat import const
from headrace_fw.guard import trips
from headrace_fw.guard.feedback import NOTHING
from headrace_fw.guard.float_switches import FloatSwitch
from headrace_fw.guard.level_limits import Ceiling, Floor, LevelLimit
from headrace_fw.guard.machine import Machine
from headrace_fw.limits import Limits, Rating
from headrace_fw.trust.level import Level

_NEAR_LIMIT_BP = const(2500)  # a battery's BMS may well call a halt this near to a level limit


class StoreMachine(Machine):
    AT_LIMIT = 0  # the reason that it gives there

    def __init__(self, rating: Rating, level: Level, level_limit: LevelLimit) -> None:
        super().__init__(rating, level.limits)
        self.level = level
        self.level_limit = level_limit
        self.float_switch = FloatSwitch()

    def room_bp(self) -> int:
        """How far the level is from the limit that this machine moves it towards."""
        raise NotImplementedError

    def lasting_w(self) -> int:
        """What it is good for, leaving aside the pauses between its runs."""
        if not self.most_w and (self.refusal == reasons.STOPPED or self.refusal == self.AT_LIMIT):
            return 0
        return self.able_w

    def watch_float(self, switch: int, now_s: int) -> int:
        room_bp = self.room_bp() - self.level.doubt_bp
        return alarms.FLOAT_SWITCH if self.float_switch.contradicts(switch, room_bp, now_s) else 0

    def review(self, blocked: int, waiting: bool, now_s: int) -> None:
        Machine.review(self, blocked, waiting, now_s)
        if waiting:
            return
        by_level_w = self.level_limit.most_w(self.level, self.min_w, now_s)
        if self.most_w and (self.float_switch.holds or not by_level_w):
            self.refuse(self.AT_LIMIT)
        self.most_w = min(self.most_w, by_level_w)


class Pump(StoreMachine):
    DEAD_ALARM = alarms.PUMP_DEAD
    OUTPUT = trips.PUMP
    AT_LIMIT = reasons.STORE_FULL
    START_UP_S = 20
    TOLERANCE_PERCENT = 5  # what it leaves would be exported
    DWELLS_WHEN_OFF = True

    def __init__(self, level: Level, limits: Limits) -> None:
        super().__init__(limits.charge, level, Ceiling(level.filling, limits.band_bp))

    def room_bp(self) -> int:
        return self.limits.max_level_bp - self.level.level_bp


class Turbine(StoreMachine):
    DEAD_ALARM = alarms.TURBINE_DEAD
    OUTPUT = trips.TURBINE
    AT_LIMIT = reasons.STORE_EMPTY
    START_UP_S = 20

    def __init__(self, level: Level, limits: Limits) -> None:
        super().__init__(limits.discharge, level, Floor(level.draining, limits.band_bp))

    def room_bp(self) -> int:
        return self.level.level_bp - self.limits.min_level_bp


class BatteryCharger(Pump):
    """A battery that takes nothing is full or cold. It is never locked out for that."""

    DEAD_ALARM = 0
    START_UP_S = 3

    def check_meter(self, use_w: int, reading_w: int, can_wait: bool, now_s: int) -> int:
        self.feedback.expire(NOTHING, now_s)
        faults = Machine.check_meter(self, use_w, reading_w, can_wait, now_s)
        asked = self.power_w > self.limits.faint_w  # for enough to show on its meter
        if asked and not self.feedback.able_w and self.room_bp() > _NEAR_LIMIT_BP:
            faults |= alarms.BATTERY_LIMITED
        return faults


class BatteryDischarger(Turbine):
    """Asking a battery does it no harm. So a failed one is not counted on, but is still asked."""

    START_UP_S = 3
    FIRST_LOCK_OUT_S = 300

    def is_locked_out(self) -> bool:
        return False

    def failure_alarm(self) -> int:
        """One that is nearly empty, or only weak while the grid makes up for it, needs nobody."""
        only_weak = self.has_backing and self.able_w > 0
        if only_weak or self.room_bp() <= _NEAR_LIMIT_BP:
            return alarms.BATTERY_LIMITED
        return alarms.TURBINE_DEAD
