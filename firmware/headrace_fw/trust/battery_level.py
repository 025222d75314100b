"""A battery's level is only its own estimate, and its BMS protects it whatever that says.

So no doubt about the level stops the supply. While the shown level is of no use, the board counts
the energy in and out instead. Where both are down to the floor, there is no doubt left.
"""

from headrace_fw import alarms
from headrace_fw.compat import const
from headrace_fw.limits import Limits
from headrace_fw.signals import FULL_BP, Command, Readings, is_measured
from headrace_fw.states import LONG_AGO_S
from headrace_fw.trust.level import Level
from headrace_fw.trust.reading import TRUSTED, UNREAD

_OVERSHOOT_BP = const(2000)  # an estimate may pass empty or full by this much
_JUMP_BP = const(500)
_JUMP_SETTLES_S = const(300)  # time to start a diesel set before a sudden low level is obeyed
_STUCK_BP = const(1000)  # work that must change the shown level


class BatteryLevel(Level):
    def __init__(self, limits: Limits) -> None:
        super().__init__(limits)
        self.level_bp = (limits.min_level_bp + limits.max_level_bp) // 2
        self._jump_bp = _JUMP_BP + self.draining.most_bp
        self._shown_bp = 0
        self._unseen_bp = 0  # the work done since the shown level last changed
        self._dropped_out = False
        self._fell_s = LONG_AGO_S

    def start_afresh(self) -> None:
        self._unseen_bp = 0
        self._dropped_out = False

    def read(self, readings: Readings, last_command: Command, now_s: int) -> int:
        self.reckon(
            readings.charge_w if is_measured(readings.charge_w) else last_command.charge_w,
            readings.discharge_w if is_measured(readings.discharge_w) else last_command.discharge_w,
        )
        worked_bp = self.filled_bp - self.drained_bp
        shown_bp = readings.level_bp
        usable = -_OVERSHOOT_BP <= shown_bp <= FULL_BP + _OVERSHOOT_BP
        shows_empty = False
        if usable:
            shown_bp = min(max(shown_bp, 0), FULL_BP)
            self._follow(shown_bp, worked_bp, now_s)
            usable = abs(self._unseen_bp) < _STUCK_BP and not self._dropped_out
            shows_empty = 0 < shown_bp <= self.limits.min_level_bp

        if self.accepts(usable, shown_bp == 0 and self.state == UNREAD, now_s):
            self.level_bp = shown_bp
        else:
            self.level_bp = min(max(self.level_bp + worked_bp, 0), FULL_BP)
        believed = self.state == TRUSTED or shows_empty
        self.floor_holds = believed and now_s - self._fell_s >= _JUMP_SETTLES_S
        return alarms.BATTERY_LEVEL if self.faulty else 0

    def _follow(self, shown_bp: int, worked_bp: int, now_s: int) -> None:
        """Notice a shown level that sticks, falls suddenly, or drops out to exactly zero."""
        if shown_bp == self._shown_bp:
            if abs(self._unseen_bp) < _STUCK_BP:
                self._unseen_bp += worked_bp
                if abs(self._unseen_bp) >= _STUCK_BP and self.state == TRUSTED:
                    self.level_bp += self._unseen_bp - worked_bp  # the work that it missed
            return
        # A level that was stuck, and comes down to the count, has only caught up.
        fell_suddenly = min(self._shown_bp, self.level_bp) - shown_bp > self._jump_bp
        if fell_suddenly:
            self._fell_s = now_s
        self._dropped_out = fell_suddenly and shown_bp == 0
        self._shown_bp = shown_bp
        self._unseen_bp = 0
