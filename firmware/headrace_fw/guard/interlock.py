"""The pump and the turbine never run together, and a dead time lies between them."""

from headrace_fw import reasons
from headrace_fw.guard.machine import Machine


def pause_s(other: Machine, now_s: int) -> int:
    """How long one machine must wait, if the other is off from this tick on."""
    dead_time_s = other.limits.dead_time_s
    if other.running:
        return dead_time_s
    left_s = other.times.left_s(dead_time_s, now_s)
    return max(left_s, 1) if other.welded else left_s  # its meter must be quiet too


def ask_interlocked(machine: Machine, other: Machine, power_w: int, now_s: int) -> None:
    """A machine that still runs is barred too, if the other has been given power on this tick."""
    barred = other.power_w or (not machine.running and pause_s(other, now_s))
    if barred and power_w > 0 and machine.most_w > 0:
        machine.set(0)
        machine.objection = reasons.DEAD_TIME
    else:
        machine.ask(power_w)
