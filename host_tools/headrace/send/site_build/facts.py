"""What holds all through a program: which names never change, and which are never read."""

import ast
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from headrace.send.site_build.program import (
    EXPORTS,
    Program,
    bound_names,
    definitions,
    is_global,
    walk,
)


class Facts(NamedTuple):
    """About variables, or about attributes."""

    constants: dict[str, object]  # only ever given this one value
    unread: set[str]


class _Tally:
    def __init__(self) -> None:
        self.read: set[str] = set()
        self.stores: Counter[str] = Counter()
        self.constants: dict[str, list[object]] = {}

    def facts(self, fixed: frozenset[str] = frozenset()) -> Facts:
        constants = {
            name: values[0]
            for name, values in self.constants.items()
            if len(values) == self.stores[name]
            and len(set(map(repr, values))) == 1
            and name not in fixed
        }
        return Facts(constants, set(self.stores) - self.read - fixed)


def program_facts(program: Program, fixed: frozenset[str]) -> tuple[Facts, Facts]:
    """About the globals, and about the attributes."""
    variables, attributes = _tallies(walk(*program))
    for definition in definitions(program):
        if definition.owner:
            attributes.stores[definition.name] += 1
    not_global = frozenset(name for name in variables.stores if not is_global(name))
    return variables.facts(not_global | frozenset(EXPORTS)), attributes.facts(fixed)


def local_facts(function: ast.FunctionDef) -> Facts:
    variables, _ = _tallies(walk(function.args, *function.body))
    return variables.facts(frozenset(filter(is_global, variables.stores)))


def _tallies(nodes: Sequence[ast.AST]) -> tuple[_Tally, _Tally]:
    variables, attributes = _Tally(), _Tally()

    def place(target: ast.AST) -> tuple[_Tally, str] | None:
        if type(target) is ast.Name:
            return variables, target.id
        return (attributes, target.attr) if type(target) is ast.Attribute else None

    for node in nodes:
        if type(node) is ast.Name or type(node) is ast.Attribute:
            tally, name = place(node) or (variables, "")
            if type(node.ctx) is ast.Load:
                tally.read.add(name)
            else:
                tally.stores[name] += 1
        elif type(node) is ast.AugAssign and (found := place(node.target)):
            found[0].read.add(found[1])
        elif type(node) is ast.Assign and type(node.value) is ast.Constant:
            for tally, name in filter(None, map(place, node.targets)):
                tally.constants.setdefault(name, []).append(node.value.value)
        elif isinstance(node, ast.arg | ast.FunctionDef | ast.ExceptHandler | ast.alias):
            variables.stores.update(bound_names(node))
    return variables, attributes
