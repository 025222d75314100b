"""Puts together what drives a hybrid inverter. A link is then joined to its registers."""

from headrace_fw.inverter.reconciler import Reconciler
from headrace_fw.inverter.sunspec import Finder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_fw.limits import Limits


def reconciler_of(wiring: "dict[str, Any]", limits: "Limits", files: "Any") -> Reconciler:
    reconciler = Reconciler(wiring["inverter"], limits, files)
    if wiring["inverter"]["sunspec"]:
        reconciler.registers.finder = Finder(reconciler.registers.blocks)
    return reconciler
