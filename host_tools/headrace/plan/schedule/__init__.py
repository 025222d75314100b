"""Turns a plan into a schedule: its dated part, its repeating week and their rule curves."""

from headrace.plan.schedule.compiling import (
    MAX_DATED_SLOTS,
    compile_curves,
    compile_schedule,
    rule_curves,
)
from headrace.plan.schedule.curves import CURVES
from headrace.plan.schedule.encode import without_calendar

__all__ = [
    "CURVES",
    "MAX_DATED_SLOTS",
    "compile_curves",
    "compile_schedule",
    "rule_curves",
    "without_calendar",
]
