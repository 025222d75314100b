"""Gives short names to all that the firmware defines. A board keeps each distinct name in memory.

Globals and attributes draw on one list of names that begin with a capital, and each function's
variables on one list of small letters.
"""

import ast
import builtins
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count
from string import ascii_letters, ascii_lowercase, ascii_uppercase, digits
from typing import NamedTuple

from headrace.send.site_build.program import (
    EXPORTS,
    Definition,
    Program,
    bound_names,
    definitions,
    families,
    is_global,
    is_special,
    own_nodes,
    walk,
)

_ONE_BYTE_NAMES = 125  # the file's name and two others come before them


class Names(NamedTuple):
    """Each new name, by the old."""

    variables: dict[str, str]
    attributes: dict[str, str]


def shorten_names(program: Program, fixed: frozenset[str]) -> Names:
    everything = list(definitions(program))
    nodes = walk(*program)
    endings = ["", *ascii_letters, *digits]
    short = [first + ending for ending in endings for first in ascii_uppercase]
    short = [name for name in short if name not in fixed]
    names = Names(_global_names(everything, short), _attribute_names(program, fixed, short))
    keywords = {each.arg for each in nodes if isinstance(each, ast.keyword) and each.arg}
    for definition in everything:
        _rename(definition, names, keywords)
    return names


def _global_names(everything: list[Definition], short: list[str]) -> dict[str, str]:
    """An exception keeps its name, since a traceback ends with it."""
    names = [each.name for each in everything if not each.owner]
    errors = {name: name.rpartition(".")[2] for name in names if name.endswith("Error")}
    return dict(zip(names, short[: len(names)], strict=True)) | errors | EXPORTS


def _attribute_names(program: Program, fixed: frozenset[str], short: list[str]) -> dict[str, str]:
    """Two attributes share a name only if no object could ever be asked for both."""
    uses: Counter[str] = Counter()
    own = set()
    classes: dict[str, set[str]] = defaultdict(set)  # whose objects may be asked for each
    family = families(program)
    for definition in definitions(program):
        if definition.owner and not is_special(definition.name):
            own.add(definition.name)
            classes[definition.name] |= family[definition.owner]
        for node in own_nodes(definition):
            if isinstance(node, ast.Attribute):
                uses[node.attr] += 1
                of_self = definition.owner and getattr(node.value, "id", "") == "self"
                classes[node.attr].update(family[definition.owner] if of_self else family)
                if isinstance(node.ctx, ast.Store):
                    own.add(node.attr)

    taken_in: dict[str, set[str]] = {name: set() for name in short}
    names = {}
    for name in sorted(own - fixed, key=lambda name: (-uses[name], name)):
        names[name] = next(each for each in short if taken_in[each].isdisjoint(classes[name]))
        taken_in[names[name]] |= classes[name]
    return names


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


def commonest_first(program: Program) -> str:
    """A statement that does nothing but mention the program's commonest names.

    Bytecode numbers the names in the order of their first use. The first 128 take one byte at each
    use, and the rest take two.
    """
    uses: Counter[str] = Counter()
    for node in walk(*program):
        if isinstance(node, ast.Attribute):
            uses[node.attr] += 1
        elif isinstance(node, ast.arg):
            uses[node.arg] += 1
        elif isinstance(node, ast.Name) and (node.id[0].isupper() or hasattr(builtins, node.id)):
            uses[node.id] += 1
    names = ", ".join(name for name, _ in uses.most_common(_ONE_BYTE_NAMES))
    return f"if not __name__:\n    ({names})"
