"""Gives short names to all that the firmware defines. A board keeps each distinct name in memory.

Globals and attributes draw on one list of names that begin with a capital, and each function's
variables on one list of small letters.
"""

import ast
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count
from string import ascii_letters, ascii_lowercase, ascii_uppercase, digits
from typing import NamedTuple

from headrace.send.site_build.program import (
    EXPORTS,
    Definition,
    Program,
    bound_names,
    definitions,
    is_global,
    is_special,
    own_nodes,
    walk,
)


class Names(NamedTuple):
    """Each new name, by the old."""

    variables: dict[str, str]
    attributes: dict[str, str]


def shorten_names(program: Program, fixed: frozenset[str]) -> Names:
    everything = list(definitions(program))
    nodes = walk(*program)
    names = Names(_global_names(everything, fixed), _attribute_names(everything, nodes, fixed))
    keywords = {each.arg for each in nodes if isinstance(each, ast.keyword) and each.arg}
    for definition in everything:
        _rename(definition, names, keywords)
    return names


def _short_names(old: Iterable[str], taken: frozenset[str]) -> dict[str, str]:
    endings = ["", *ascii_letters, *digits]
    short = [first + ending for ending in endings for first in ascii_uppercase]
    free = iter([name for name in short if name not in taken])
    return {name: next(free) for name in old}


def _global_names(everything: list[Definition], fixed: frozenset[str]) -> dict[str, str]:
    """An exception keeps its name, since a traceback ends with it."""
    names = [each.name for each in everything if not each.owner]
    errors = {name: name.rpartition(".")[2] for name in names if name.endswith("Error")}
    return _short_names(names, fixed) | errors | EXPORTS


def _attribute_names(
    everything: list[Definition], nodes: list[ast.AST], fixed: frozenset[str]
) -> dict[str, str]:
    attributes = [each for each in nodes if isinstance(each, ast.Attribute)]
    own = [each.attr for each in attributes if isinstance(each.ctx, ast.Store)]
    own += [each.name for each in everything if each.owner and not is_special(each.name)]
    uses = Counter(each.attr for each in attributes)
    return _short_names(sorted(set(own) - fixed, key=lambda name: (-uses[name], name)), fixed)


def _local_names() -> Iterator[str]:
    yield from ascii_lowercase
    yield from (f"v{number}" for number in count())


def _rename(definition: Definition, names: Names, keywords: set[str]) -> None:
    """A parameter keeps its name if any call passes an argument by that name."""
    nodes = own_nodes(definition)
    in_order = sorted(nodes[1:], key=lambda node: not isinstance(node, ast.arg))
    bound = dict.fromkeys(name for node in in_order for name in bound_names(node))
    local = [name for name in bound if not is_global(name) and name not in keywords]
    free = (name for name in _local_names() if name not in keywords)
    variables = names.variables | dict(zip(local, free, strict=False))
    for node in nodes[1:] if isinstance(definition.node, ast.FunctionDef) else nodes:
        _rename_node(node, variables, names.attributes)

    own = (names.attributes if definition.owner else variables).get(definition.name)
    match definition.node:
        case ast.FunctionDef() | ast.ClassDef():
            definition.node.name = own or definition.name
        case ast.Assign():
            definition.node.targets = [ast.Name(own or definition.name, ast.Store())]


def _rename_node(node: ast.AST, variables: dict[str, str], attributes: dict[str, str]) -> None:
    match node:
        case ast.Name():
            node.id = variables.get(node.id, node.id)
        case ast.Attribute():
            node.attr = attributes.get(node.attr, node.attr)
        case ast.arg():
            node.arg = variables.get(node.arg, node.arg)
        case ast.FunctionDef(name=name) | ast.ExceptHandler(name=str(name)):
            node.name = variables.get(name, name)
        case ast.alias():
            node.asname = variables.get(node.asname or node.name, node.asname)
        case ast.Global() | ast.Nonlocal():
            node.names = [variables.get(name, name) for name in node.names]
