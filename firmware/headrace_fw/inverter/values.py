"""The values that a profile's writes are made from, and the windows of time that end a mode."""

from headrace_fw.compat import const
from headrace_fw.inverter.figures import Figures
from headrace_fw.inverter.modes import BP_A_PERCENT, CHARGE, Modes
from headrace_fw.signals import Record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_fw.limits import Limits

WINDOW_MINUTES = const(90)  # no window ends later than this after it was written
BRIEF_MINUTES = const(4)  # for a trial that waits to see it end
SLOTS = const(6)
_RENEW_MINUTES = const(5)
_RENEW_S = const(90)
_LAST_MINUTE = const(1439)  # no timer crosses midnight
_HALF_HOURS = const(48)
_SLOT_NAMES = tuple(f"slot_{number + 1}_hhmm" for number in range(SLOTS))


class Values(Record):
    """An attribute for each name that a profile may write. Powers are those of one unit."""

    def __init__(self, config: "dict[str, Any]", limits: "Limits") -> None:
        self._units: int = config.get("units", 1)
        self._rating_w = max(limits.charge.rated_w, limits.discharge.rated_w) // self._units
        self.floor_percent: int = config["floor_percent"]
        self.ceiling_percent = limits.max_level_bp // BP_A_PERCENT
        self.capacity_wh = limits.capacity_wh
        self.discharge_w = limits.discharge.rated_w // self._units
        self.target_percent = self.power_w = self.power_percent = self.power_permille = 0
        self.ac_w = 0
        self.current_slot = 0
        self._brief = False

    def ask(self, modes: Modes, figures: Figures, is_new_mode: bool) -> bool:
        """Returns whether anything changed."""
        target_percent = max(modes.target_percent, self.floor_percent)
        power_w = modes.power_w // self._units
        changed = target_percent != self.target_percent or power_w != self.power_w
        self.target_percent = target_percent
        self.power_w = power_w
        rating_w = max(figures.sum("rating_w") or self._rating_w, 1)
        self.power_percent = min(max(100 * power_w // rating_w, 1), 100)
        self.power_permille = min(100 * power_w // (rating_w // 10 + 1) + 1, 1000)

        brief = bool(modes.trial and modes.trial.brief)
        afresh = brief != self._brief
        self._brief = brief
        return self._move_window(figures, afresh, is_new_mode, changed) or changed

    def follow_sun(self, modes: Modes, figures: Figures) -> None:
        """For a set-point on the AC side, which the sun and the battery meet together."""
        battery_w = -self.power_w if modes.state == CHARGE else self.power_w
        self.ac_w = figures.sum("source_w") // self._units + battery_w

    def _move_window(self, figures: Figures, afresh: bool, new_mode: bool, changed: bool) -> bool:
        """Returns whether it moved. An inverter with a time-out has none."""
        return False


class TimerValues(Values):
    """One daily timer, with a start and an end to the minute."""

    def __init__(self, config: "dict[str, Any]", limits: "Limits") -> None:
        super().__init__(config, limits)
        self._start = self._end = 0
        self._place(0, 0)

    def _move_window(self, figures: Figures, afresh: bool, new_mode: bool, changed: bool) -> bool:
        minute = figures.minute_of_day
        needed_until = min(minute + (1 if self._brief else _RENEW_MINUTES), _LAST_MINUTE)
        covered = self._start <= minute and needed_until <= self._end
        if minute == _LAST_MINUTE or (covered and not afresh):
            return False
        self._place(minute, BRIEF_MINUTES if self._brief else WINDOW_MINUTES)
        return True

    def _place(self, start: int, minutes: int) -> None:
        self._start = start
        self._end = end = min(start + minutes, _LAST_MINUTE)
        self.start_hhmm = start // 60 * 100 + start % 60
        self.end_hhmm = end // 60 * 100 + end % 60
        self.start_bytes = start // 60 * 256 + start % 60
        self.end_bytes = end // 60 * 256 + end % 60


class SlotValues(TimerValues):
    """Six slots that share the day. Their times rise, and lie on half hours.

    The mode is in `current_slot`. That is the second, but for the day's first and last hours.
    """

    def _place(self, start: int, minutes: int) -> None:
        first = start // 30
        end = (start + minutes + 29) // 30 if self._brief else first + minutes // 30
        end = min(end, _HALF_HOURS)
        self._start = 30 * first
        self._end = 30 * end
        later_slots = min(SLOTS - 2, _HALF_HOURS - end)
        self.current_slot = current = SLOTS - 1 - later_slots if first else 0
        for slot in range(SLOTS):
            half_hour = end + slot - current - 1 if slot > current else first + slot - current
            hhmm = half_hour // 2 * 100 + half_hour % 2 * 30
            setattr(self, _SLOT_NAMES[slot], hhmm if slot else 0)


class WindowValues(Values):
    """One window in Unix time, by whose end the battery is to reach a level. That sets its power.

    The start is kept as two words, since the whole is no small integer.
    """

    def __init__(self, config: "dict[str, Any]", limits: "Limits") -> None:
        super().__init__(config, limits)
        self._efficiency_percent = limits.charge_efficiency_bp // BP_A_PERCENT
        self.start_unix_high = self.start_unix_low = self.window_s = self.window_percent = 0

    def _move_window(self, figures: Figures, afresh: bool, new_mode: bool, changed: bool) -> bool:
        high = figures.sum("unix_high")
        low = figures.sum("unix_low")
        carried = min(max(high - self.start_unix_high, -1), 2)
        lasted_s = (carried << 16) + low - self.start_unix_low
        is_last = self.power_w and self.window_percent == self.target_percent  # it may run out
        covered = 0 <= lasted_s < self.window_s - (0 if is_last else _RENEW_S)
        if covered and not (afresh or new_mode or (changed and self.power_w)):
            return False
        self.start_unix_high = high
        self.start_unix_low = low
        self._aim(figures.sum("level_bp") // BP_A_PERCENT)
        return True

    def _aim(self, level_percent: int) -> None:
        self.window_percent = level_percent
        self.window_s = longest_s = 60 * (BRIEF_MINUTES if self._brief else WINDOW_MINUTES)
        if self.power_w:
            s_per_percent = 36 * self.capacity_wh // self.power_w + 1
            if self.target_percent > level_percent:  # the power is that drawn, not that stored
                s_per_percent = s_per_percent * 100 // self._efficiency_percent + 1
            most = max(longest_s // s_per_percent, 1)
            step = min(max(self.target_percent - level_percent, -most), most)
            self.window_percent += step
            self.window_s = min(
                max(abs(step) * s_per_percent, 60 * BRIEF_MINUTES), 60 * WINDOW_MINUTES
            )
