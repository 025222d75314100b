"""Outflow that nobody declared, from how a dam's level moves while both machines rest."""

from headrace_fw.compat import const
from headrace_fw.signals import Command
from headrace_fw.trust.level import Level

_SPAN_MS = const(12 * 3_600_000)  # of rest, for each estimate
_LEAST_BP = const(150)  # less in that time may be only the sensor's error
_NEAR_END_BP = const(100)  # a full dam may spill, and an empty one has nothing to lose


class Leak:
    """It sets the level's `leak_bp_per_day`, which is 0 unless the loss is clear."""

    def __init__(self, level: Level) -> None:
        self._level = level
        self._rested_ms = self._lost_bp = self._flowed_bp = 0

    def count(self, last_command: Command, rose_bp: int) -> None:
        level, limits = self._level, self._level.limits
        is_between = _NEAR_END_BP < level.level_bp < limits.max_level_bp - _NEAR_END_BP
        if last_command.charge_w or last_command.discharge_w or not is_between:
            return
        self._rested_ms += limits.tick_ms
        self._lost_bp += level.inflow_bp - level.drawn_bp - level.leaked_bp - rose_bp
        self._flowed_bp += level.inflow_bp + level.drawn_bp
        if self._rested_ms >= _SPAN_MS:
            is_clear = self._lost_bp > _LEAST_BP + self._flowed_bp // 4  # no flow is known exactly
            level.leak_bp_per_day = 2 * self._lost_bp if is_clear else 0
            self._rested_ms = self._lost_bp = self._flowed_bp = 0
