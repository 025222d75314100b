"""Puts together what drives a hybrid inverter. A link is then joined to its registers."""

from headrace_fw.inverter.reconciler import Reconciler
from headrace_fw.inverter.sunspec import Finder
from headrace_fw.inverter.values import SlotValues, TimerValues, Values, WindowValues

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_fw.limits import Limits


def reconciler_of(wiring: "dict[str, Any]", limits: "Limits", files: "Any") -> Reconciler:
    """The build leaves out what the keys of `wiring` do not call for. Older settings lack some."""
    reconciler = Reconciler(wiring["inverter"], limits, files, _values_of(wiring, limits))
    blocks = reconciler.registers.blocks
    if wiring["inverter"].get("sunspec", True) and any(each.models for each in blocks):
        reconciler.registers.finder = Finder(blocks)
    return reconciler


def _values_of(wiring: "dict[str, Any]", limits: "Limits") -> Values:
    config = wiring["inverter"]
    if wiring["inverter"].get("window", "timer") == "timer":
        values: Values = TimerValues(config, limits)
    elif wiring["inverter"]["window"] == "slots":
        values = SlotValues(config, limits)
    elif wiring["inverter"]["window"] == "unix":
        values = WindowValues(config, limits)
    else:
        values = Values(config, limits)
    return values
