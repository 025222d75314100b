"""From a site file's series to the conditions that a plan or a simulation runs under."""

from headrace.describe.by_slot.assembly import conditions
from headrace.describe.by_slot.files import recorded_span, refuse_spoilt_rows
from headrace.describe.by_slot.power import available_kw, largest_kw, load_kw, source_kw
from headrace.moved import old_names

__getattr__ = old_names(__name__)
__all__ = [
    "available_kw",
    "conditions",
    "largest_kw",
    "load_kw",
    "recorded_span",
    "refuse_spoilt_rows",
    "source_kw",
]
