"""Puts together what drives a hybrid inverter. A link is then joined to its registers."""

from headrace_fw.inverter.reconciler import Reconciler
from headrace_fw.inverter.sunspec import Finder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_fw.limits import Limits


def reconciler_of(wiring: "dict[str, Any]", limits: "Limits", files: "Any") -> Reconciler:
    reconciler = Reconciler(wiring["inverter"], limits, files)
    blocks = reconciler.registers.blocks
    # The key is for the build, which then leaves `Finder` out. Older settings lack it.
    if wiring["inverter"].get("sunspec", True) and any(each.models for each in blocks):
        reconciler.registers.finder = Finder(blocks)
    return reconciler
