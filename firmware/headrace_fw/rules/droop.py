"""Frequency support: outside a dead band, the store moves along a droop line."""

from headrace_fw import reasons
from headrace_fw.compat import const
from headrace_fw.limits import Limits
from headrace_fw.signals import Command

_STEPS = const(256)  # from no response to the full rating
_SWITCHING_STEPS = const(32)  # a smaller call does not switch a machine that has a minimum power
_CREDIBLE_PART = const(4)  # a frequency that is a quarter out is no reading


def respond(limits: Limits, frequency_mhz: int, source_w: int, command: Command) -> int:
    """Change `command`, and return the power that this adds to the bus."""
    error_mhz = abs(limits.nominal_mhz - frequency_mhz)
    if error_mhz <= limits.dead_band_mhz or error_mhz >= limits.nominal_mhz // _CREDIBLE_PART:
        return 0
    full_mhz = limits.nominal_mhz // 100 * limits.droop_bp // 100 + 1
    steps = min((error_mhz - limits.dead_band_mhz) * _STEPS // full_mhz, _STEPS)
    call_w = max(limits.discharge.rated_w, limits.charge.rated_w) * steps // _STEPS

    before_w = _given_w(command)
    if frequency_mhz < limits.nominal_mhz:
        _give_more(limits, call_w, steps >= _SWITCHING_STEPS, command)
    else:
        _give_less(limits, call_w, source_w, command)
    command.reason = reasons.FREQUENCY_SUPPORT
    return _given_w(command) - before_w


def _given_w(command: Command) -> int:
    return command.discharge_w - command.charge_w - command.dump_w


def _give_more(limits: Limits, call_w: int, may_switch: bool, command: Command) -> None:
    """Release the dump load, shed the pump, then open the turbine."""
    released_w = min(call_w, command.dump_w)
    command.dump_w -= released_w
    request_w = command.discharge_w - command.charge_w + call_w - released_w
    request_w = min(request_w, limits.discharge.rated_w)

    store_w = request_w
    if request_w > 0 and request_w < limits.discharge.min_w:
        store_w = limits.discharge.min_w if may_switch else 0
    elif request_w < 0 and -request_w < limits.charge.min_w:
        store_w = 0 if may_switch else -limits.charge.min_w
    if store_w > request_w:  # it has stepped past a minimum, so dump the excess
        command.dump_w = store_w - request_w
    command.charge_w = max(-store_w, 0)
    command.discharge_w = max(store_w, 0)


def _give_less(limits: Limits, call_w: int, source_w: int, command: Command) -> None:
    """Close the turbine as far as it will go on running, then curtail."""
    closed_w = max(min(call_w, command.discharge_w - limits.discharge.min_w - 1), 0)
    command.discharge_w -= closed_w
    command.dump_w = max(command.dump_w, min(command.dump_w + call_w - closed_w, source_w))
