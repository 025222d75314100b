"""What holds all through a program: which names never change, and which are never read."""

import ast
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from headrace.send.site_build.known import OF_LIMITS
from headrace.send.site_build.program import (
    EXPORTS,
    Program,
    bound_names,
    definitions,
    has_no_effect,
    is_global,
    walk,
)


class Facts(NamedTuple):
    """About variables, or about attributes."""

    constants: dict[str, object]  # only ever given this one value
    unread: set[str]  # every store to it can be left out


class _Tally:
    def __init__(self) -> None:
        self.read: set[str] = set()
        self.stores: Counter[str] = Counter()
        self.needless_stores: Counter[str] = Counter()  # if nothing reads the name
        self.constants: dict[str, list[object]] = defaultdict(list)

    def count(self, name: str, use: ast.expr_context) -> None:
        if type(use) is ast.Load:
            self.read.add(name)
        else:
            self.stores[name] += 1

    def assign(self, name: str, target: ast.expr, value: ast.expr) -> None:
        """What a call returns may have to be kept, as a timer must. `Limits` only computes."""
        if isinstance(value, ast.Constant):
            self.constants[name].append(value.value)
        if name.startswith(OF_LIMITS) or has_no_effect(target, value):
            self.needless_stores[name] += 1

    def facts(self, fixed: frozenset[str] = frozenset()) -> Facts:
        constants = {
            name: values[0]
            for name, values in self.constants.items()
            if len(values) == self.stores[name]
            and len(set(map(repr, values))) == 1
            and name not in fixed
        }
        # Were only some of an attribute's stores dropped, a tick might be the first to set it.
        needless = {name for name, n in self.needless_stores.items() if n == self.stores[name]}
        return Facts(constants, needless - self.read - fixed)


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
    for node in nodes:
        if type(node) is ast.Name:
            variables.count(node.id, node.ctx)
        elif type(node) is ast.Attribute:
            attributes.count(node.attr, node.ctx)
        elif type(node) is ast.Assign:
            for target in node.targets:
                if type(target) is ast.Name:
                    variables.assign(target.id, target, node.value)
                elif type(target) is ast.Attribute:
                    attributes.assign(target.attr, target, node.value)
        elif isinstance(node, ast.arg | ast.FunctionDef | ast.ExceptHandler | ast.alias):
            variables.stores.update(bound_names(node))
    return variables, attributes
