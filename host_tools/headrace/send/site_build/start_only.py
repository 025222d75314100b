"""Finds the code that only the start runs, and has the board forget it once it has started."""

import ast
from collections import defaultdict

from headrace.send.site_build.fixed_names import CALLED_BY_MICROPYTHON
from headrace.send.site_build.program import (
    EXPORTS,
    Definition,
    Program,
    definitions,
    families,
    is_global,
    is_special,
    own_nodes,
    walk,
)

_START = "runtime.start"


def forget_after_start(program: Program) -> list[Definition]:
    """End `start` by dropping the functions that nothing can call afterwards. Returns them."""
    found = _start_only(program)
    targets: list[ast.expr] = [
        ast.Attribute(ast.Name(each.owner, ast.Load()), each.name, ast.Store())
        if each.owner
        else ast.Name(each.name, ast.Store())
        for each in found
    ]
    [start] = [each.node for each in found if each.name == _START]
    assert isinstance(start, ast.FunctionDef)
    declared = ast.Global([each.name for each in found if not each.owner])
    start.body.insert(0, ast.copy_location(declared, start))
    # Not `del`, after which a MicroPython class still holds on to the function.
    start.body.append(ast.copy_location(ast.Assign(targets, ast.Constant(None)), start))
    return found


def _start_only(program: Program) -> list[Definition]:
    """Begin with every function, and strike out each that some other code can still call."""
    everything = list(definitions(program))
    callers: dict[str, set[Definition]] = defaultdict(set)
    passed_on = set(EXPORTS) - {_START} | CALLED_BY_MICROPYTHON
    for definition in everything:
        called, mentioned = _references(definition)
        passed_on |= mentioned
        for name in called:
            callers[name].add(definition)

    # `__init__` is called by the name of its class, and of each class derived from that.
    family = families(program)
    names = {
        each: family[each.owner] if each.name == "__init__" else {each.name} for each in everything
    }
    found = {
        each for each in everything if _runs_when_called(each) and passed_on.isdisjoint(names[each])
    }
    while wanted_later := {
        each for each in found if not all(callers[name] <= found for name in names[each])
    }:
        found -= wanted_later
    return [each for each in everything if each in found]


def _runs_when_called(definition: Definition) -> bool:
    """A property and a special method run without a call, and a generator runs on after one."""
    node = definition.node
    return (
        isinstance(node, ast.FunctionDef)
        and not node.decorator_list
        and (node.name == "__init__" or not is_special(node.name))
        and not any(isinstance(each, ast.Yield | ast.YieldFrom) for each in walk(node))
    )


def _references(definition: Definition) -> tuple[set[str], set[str]]:
    """The names that it calls at once, and those that it uses in any other way."""
    if isinstance(definition.node, ast.ClassDef):
        return set(), set()
    nodes = own_nodes(definition)
    inner = [each for each in nodes[1:] if isinstance(each, ast.FunctionDef | ast.Lambda)]
    called = {
        target for each in nodes if isinstance(each, ast.Call) for target in _targets(each.func)
    } - set(walk(*inner))
    looked_into = {each.value for each in nodes if isinstance(each, ast.Attribute)}
    return (
        {_name_of(each) for each in called},
        {_name_of(each) for each in nodes if each not in called and each not in looked_into},
    )


def _targets(function: ast.expr) -> list[ast.expr]:
    """A driver's class is called from a table of them."""
    if isinstance(function, ast.Subscript) and isinstance(function.value, ast.Dict):
        return function.value.values
    return [function]


def _name_of(node: ast.AST) -> str:
    if isinstance(node, ast.Name) and is_global(node.id):
        return node.id
    return node.attr if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load) else ""
