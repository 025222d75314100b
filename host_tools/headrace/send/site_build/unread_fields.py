"""Finds the fields of a schedule that a site's firmware never reads, and strikes them out.

The decoder passes over a column whose field has no name or lies past the last, so neither takes
any memory.
"""

import ast

from headrace.send.site_build.program import Program, defined_name, walk
from headrace_fw.signals import FLEXIBLE_FIELDS

_FIELDS = "schedule.FIELDS"


def strike_unread_fields(program: Program, flexible_loads: int) -> set[str]:
    """Returns their names."""
    [table] = [each for each in program if defined_name(each) == _FIELDS]
    read = set(FLEXIBLE_FIELDS[:flexible_loads])
    for node in walk(*(each for each in program if each is not table)):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load):
            read.add(node.attr)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            read.add(node.value)
    struck = set()
    for node in walk(table):
        if isinstance(node, ast.Constant) and node.value not in read:
            struck.add(str(node.value))
            node.value = ""
    for names in (node.elts for node in walk(table) if isinstance(node, ast.Tuple)):
        while isinstance(names[-1], ast.Constant) and not names[-1].value:
            names.pop()
    return struck
