"""The attributes that the build must leave as they are.

The build tells attributes apart by name alone. It may not touch a name that MicroPython's own
objects have too, or that is looked up as text.
"""

import ast
from array import array
from io import BytesIO

from headrace.send.site_build.program import IMPORTED, Program, is_special, walk

# MicroPython calls these on a block device, so no line of the firmware does.
CALLED_BY_MICROPYTHON = frozenset({"readblocks", "writeblocks", "ioctl"})

_BUILT_IN_TYPES = (int, str, bytes, bytearray, list, dict, set, OSError, array, BytesIO)
_GENERATORS = "close send throw"
_MACHINE = """value on off init deinit read_u16 read_uv duty_u16 freq any feed datetime
    writeto writeto_mem readfrom_into readfrom_mem_into"""
_NETWORK = "active config connect disconnect isconnected status setblocking poll register PM_NONE"
_ULAB = "T dtype flatten itemsize reshape shape size tobytes transpose"
MICROPYTHON_MEMBERS = CALLED_BY_MICROPYTHON.union(
    *map(dir, _BUILT_IN_TYPES), f"{_GENERATORS} {_MACHINE} {_NETWORK} {_ULAB}".split()
)

_RECORD = "signals.Record"
_NUMPY = "arrays.np"


def fixed_attributes(program: Program) -> frozenset[str]:
    fixed = set(MICROPYTHON_MEMBERS)
    records = {_RECORD}
    for statement in program:
        is_record = False
        if isinstance(statement, ast.ClassDef) and any(
            isinstance(base, ast.Name) and base.id in records for base in statement.bases
        ):
            is_record = True
            records.add(statement.name)
        for node in walk(statement):
            if isinstance(node, ast.Attribute):
                is_field = is_record and isinstance(node.ctx, ast.Store) and node.attr[0] != "_"
                if is_field or is_special(node.attr) or _is_foreign(node.value):
                    fixed.add(node.attr)
    return frozenset(fixed)


def _is_foreign(node: ast.expr) -> bool:
    while isinstance(node, ast.Attribute):
        node = node.value
    return isinstance(node, ast.Name) and (node.id.startswith(IMPORTED) or node.id == _NUMPY)
