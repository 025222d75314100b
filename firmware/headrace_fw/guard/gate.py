"""The last step before any output, whether control, a flexible load or a pulse asked for it.

Whatever comes before plans around the trips. This step does not rely on that.
"""

from headrace_fw.guard.trips import DIESEL, FLEXIBLE, MODES, PUMP, TURBINE
from headrace_fw.inverter.modes import Modes
from headrace_fw.limits import Limits
from headrace_fw.signals import Command


def gate(command: Command, blocked: int, limits: Limits) -> None:
    """Turn off each output that a trip blocks, and never let the store's two machines both run."""
    if command.charge_w and command.discharge_w:
        blocked |= PUMP
    if blocked & PUMP:
        command.charge_w = 0
    if blocked & TURBINE:
        command.discharge_w = 0
    if blocked & DIESEL:
        command.diesel_w = 0
    if blocked & FLEXIBLE:
        command.set_flexible(limits.flexible_loads, 0)


def gate_mode(modes: Modes, blocked: int, now_s: int) -> None:
    if blocked & MODES:
        modes.be_normal(now_s)
        modes.curtails = False
