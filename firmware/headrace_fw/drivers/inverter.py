"""Puts together what drives a hybrid inverter. A link is then joined to its registers."""

# Leaves first, so that imports do not nest deeply on a small stack.
from headrace_fw.inverter import figures, registers, writes  # noqa: F401
from headrace_fw.inverter.reconciler import Reconciler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_fw.limits import Limits


def reconciler_of(config: "dict[str, Any]", limits: "Limits", files: "Any") -> Reconciler:
    reconciler = Reconciler(config, limits, files)
    blocks = reconciler.registers.blocks
    if any(each.models for each in blocks):
        from headrace_fw.inverter.sunspec import Finder

        reconciler.registers.finder = Finder(blocks)
    return reconciler
