"""Leaves out each function, class and method that nothing in use refers to."""

import ast
from collections import defaultdict

from headrace.send.site_build.fixed_names import CALLED_BY_MICROPYTHON
from headrace.send.site_build.program import (
    EXPORTS,
    Definition,
    Program,
    defined_name,
    definitions,
    is_global,
    is_special,
    members,
    own_nodes,
)


def without_unused(program: Program) -> Program:
    """A method is in use if its class is, and if any attribute of its name is read."""
    used = _names_in_use(program)
    kept = [each for each in program if defined_name(each) in used]
    for statement in kept:
        if isinstance(statement, ast.ClassDef):
            body = [each for each in members(statement) if _is_wanted(defined_name(each), used)]
            statement.body = body or [ast.copy_location(ast.Pass(), statement)]
    return kept


def _is_wanted(name: str, used: set[str]) -> bool:
    return name in used or is_special(name) or name in CALLED_BY_MICROPYTHON


def _names_in_use(program: Program) -> set[str]:
    """Globals and attributes. An attribute's name is never that of a global."""
    concerning: dict[str, list[Definition]] = defaultdict(list)
    for definition in definitions(program):
        concerning[definition.name].append(definition)
        concerning[definition.owner].append(definition)
    used: set[str] = set()
    read: set[Definition] = set()
    waiting = set(EXPORTS)
    while waiting:
        name = waiting.pop()
        used.add(name)
        for each in concerning[name]:
            if each in read or (each.owner and each.owner not in used):
                continue
            if _is_wanted(each.name, used):
                read.add(each)
                waiting |= _names_read_by(each) - used
    return used


def _names_read_by(definition: Definition) -> set[str]:
    names = set()
    for node in own_nodes(definition):
        if type(node) is ast.Name and is_global(node.id):
            names.add(node.id)
        elif type(node) is ast.Attribute and type(node.ctx) is ast.Load:
            names.add(node.attr)
    return names
