"""Puts the body of a function that is called from one place only in place of that call.

Each function costs a board some fifty bytes beyond its code, and clear source has many small ones.
"""

import ast
from collections import Counter

from headrace.send.site_build.program import (
    EXPORTS,
    Definition,
    Program,
    bound_names,
    definitions,
    is_global,
    own_nodes,
    walk,
)

_BLOCKS = ("body", "orelse", "finalbody")
# The first three would mean something else in another function. The rest share its variables,
# for which the caller would take memory on every call, even with the heap locked.
_TIED_TO_ITS_FUNCTION = (
    *(ast.Yield, ast.YieldFrom, ast.Global),
    *(ast.Lambda, ast.FunctionDef, ast.comprehension),
)


def inline_single_calls(program: Program, fixed: frozenset[str]) -> None:
    """The functions themselves are left, for `without_unused` to drop."""
    everything = list(definitions(program))
    mentions = Counter(each.name for each in everything)
    for node in walk(*program):
        if isinstance(node, ast.Name | ast.Attribute):
            mentions[node.id if isinstance(node, ast.Name) else node.attr] += 1
    movable = {
        each.name: each
        for each in everything
        if mentions[each.name] == 2 and each.name not in fixed and _can_move(each)
    }
    for each in everything:
        if isinstance(each.node, ast.FunctionDef):
            _inline_into(each.node, movable)


def _can_move(definition: Definition) -> bool:
    node = definition.node
    if not isinstance(node, ast.FunctionDef) or definition.name in EXPORTS:
        return False
    arguments = node.args
    plain = not (node.decorator_list or arguments.defaults or arguments.vararg or arguments.kwarg)
    return plain and not any(
        isinstance(each, _TIED_TO_ITS_FUNCTION) or getattr(each, "id", "") == "super"
        for each in own_nodes(definition)[1:]
    )


def _inline_into(node: ast.AST, movable: dict[str, Definition]) -> None:
    for field in _BLOCKS:
        block = getattr(node, field, [])
        at = 0
        while at < len(block):
            if replacement := _expanded(block[at], movable):
                block[at : at + 1] = replacement  # which may have such calls of its own
            else:
                _inline_into(block[at], movable)
                at += 1


def _expanded(statement: ast.stmt, movable: dict[str, Definition]) -> list[ast.stmt]:
    """What takes the place of a statement whose whole value is such a call."""
    match statement:
        case ast.AugAssign(target=ast.Attribute() | ast.Subscript()):
            return []  # it reads its target before the call
        case ast.Expr() | ast.Return() | ast.Assign() | ast.AugAssign():
            call = statement.value
        case _:
            return []
    match call:
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            arguments = call.args
        case ast.Call(func=ast.Attribute(ast.Name(id="self") as own, name), keywords=[]):
            arguments = [own, *call.args]
        case _:
            return []
    function = movable[name].node if name in movable else None
    if not isinstance(function, ast.FunctionDef) or not _returns_suit(function, statement):
        return []
    if any(isinstance(each, ast.Starred) for each in arguments):
        return []
    body = _bind(function, arguments, statement) + function.body
    function.body = []
    if isinstance(statement, ast.Return):
        statement.value = None
        return body if isinstance(body[-1], ast.Return) else [*body, statement]
    if isinstance(body[-1], ast.Return):
        last = body.pop()
        statement.value = getattr(last, "value", None) or ast.Constant(None)
        body.append(ast.copy_location(statement, last))
    return body


def _returns_suit(function: ast.FunctionDef, statement: ast.stmt) -> bool:
    """Only its last line may return, unless the caller returns too."""
    returns = [each for each in walk(function) if isinstance(each, ast.Return)]
    if isinstance(statement, ast.Return) or returns == function.body[-1:]:
        return True
    return not returns and isinstance(statement, ast.Expr)


def _bind(function: ast.FunctionDef, arguments: list[ast.expr], at: ast.stmt) -> list[ast.stmt]:
    """Keep its variables apart from the caller's, and return the lines that set its parameters."""
    nodes = walk(*function.body)
    assigned = {name for node in nodes for name in bound_names(node)}
    suffix = "_in_" + function.name.replace(".", "_")
    names = {name: name + suffix for name in assigned}
    lines: list[ast.stmt] = []
    for parameter, value in zip(function.args.args, arguments, strict=True):
        name = parameter.arg
        if isinstance(value, ast.Name) and not is_global(value.id) and name not in assigned:
            names[name] = value.id
        else:
            names[name] = name + suffix
            setting = ast.Assign([ast.Name(names[name], ast.Store())], value)
            lines.append(ast.copy_location(setting, at))
    for node in nodes:
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.ExceptHandler) and node.name:
            node.name = names[node.name]
        elif isinstance(node, ast.alias):
            node.asname = names[node.asname or node.name]
    return lines
