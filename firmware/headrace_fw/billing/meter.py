"""The power that passes the grid's meter on each tick, and the month that it is billed in."""

from headrace_fw.compat import const
from headrace_fw.guard.sequence import Guard
from headrace_fw.local_time import LocalTime
from headrace_fw.signals import is_measured

_LONGEST_SPAN_S = const(60)
_NO_MONTH = const(-1_000_000)


class Meter:
    def __init__(self, guard: Guard) -> None:
        self._guard = guard
        self._limits = guard.limits
        self.local = LocalTime(guard.limits)
        self.month = _NO_MONTH
        self.whole_month = False  # the board was there when this month began
        self.unsaved = False
        self.now_s = 0
        self._expected_w = 0  # as the last command should have left it

        # These hold for one tick.
        self.grid_w = 0  # import is positive
        self.span_s = 0  # a reading stands for the time since the last tick
        self.month_has_ended = False

    def read(self, clock_s: int, clock_trusted: bool, now_s: int) -> None:
        grid_w = self._guard.checks.readings.grid_w
        self.grid_w = grid_w if is_measured(grid_w) else self._expected_w
        self.span_s = min(now_s - self.now_s, _LONGEST_SPAN_S)
        self.now_s = now_s
        self.local.follow(clock_s)
        month = self.local.month()
        self.month_has_ended = False
        if clock_trusted and month != self.month:
            self.whole_month = month == self.month + 1
            self.month_has_ended = self.month != _NO_MONTH
            self.month = month
            self.unsaved = True

    def note_command(self) -> None:
        """After the guard, for a site that has no grid meter."""
        guard = self._guard
        import_w = self.commanded_import_w(guard.checks.checked.source_w)
        self._expected_w = max(min(import_w, guard.grid.import_w), -guard.grid.export_w)

    def commanded_import_w(self, source_w: int) -> int:
        guard = self._guard
        command = guard.command
        given_w = source_w + command.discharge_w - command.charge_w
        given_w = min(given_w, self._limits.ac_limit_w or given_w)
        return guard.checks.checked.load_w + command.dump_w - given_w - command.diesel_w

    def restore(self, month: int, whole_month: int, now_s: int) -> None:
        self.month = month
        self.whole_month = bool(whole_month)
        self.now_s = now_s
