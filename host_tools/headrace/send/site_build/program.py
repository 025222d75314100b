"""The firmware as one list of statements, and the definitions that it is made of.

In a program, a global's name includes its module's, as in `guard.machine.Machine`. So a name with
a dot is a global, and any other is a local variable or is built in.
"""

import ast
from collections.abc import Iterator
from typing import NamedTuple

Program = list[ast.stmt]
Function = ast.FunctionDef | ast.Lambda

IMPORTED = "import."  # begins the name of whatever comes from outside the firmware
# What boot.py and the laptop use, by its name in the program and on the board.
EXPORTS = {"runtime.start": "start", "runtime.current": "current", "remote.serve": "serve"}
_WITH_EFFECTS = (ast.Call, ast.Subscript, ast.NamedExpr, ast.Yield, ast.YieldFrom)


class BuildError(Exception):
    """The firmware's source does something that the build cannot follow."""


class Definition(NamedTuple):
    """A global, or with an `owner` a member of that class."""

    name: str
    node: ast.stmt
    owner: str = ""


def is_global(name: str) -> bool:
    return "." in name


def is_special(name: str) -> bool:
    return name.startswith("__")


def defined_name(statement: ast.stmt) -> str:
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return name
        case ast.Assign(targets=[ast.Name(id=name)]):
            return name
        case ast.Import(names=[alias]) | ast.ImportFrom(names=[alias]):
            return alias.asname or alias.name
    raise BuildError(f"a module or a class may only define names, not: {ast.unparse(statement)}")


def members(statement: ast.stmt) -> list[ast.stmt]:
    body = statement.body if isinstance(statement, ast.ClassDef) else []
    return [each for each in body if not isinstance(each, ast.Pass)]


def definitions(program: Program) -> Iterator[Definition]:
    for statement in program:
        name = defined_name(statement)
        yield Definition(name, statement)
        for member in members(statement):
            yield Definition(defined_name(member), member, name)


def families(program: Program) -> dict[str, set[str]]:
    """Each class by its name, with the names of itself and of all classes derived from it."""
    found: dict[str, set[str]] = {}
    for each in program:  # a class comes after its base
        if isinstance(each, ast.ClassDef):
            bases = {base.id for base in each.bases if isinstance(base, ast.Name)}
            for family in found.values():
                if family & bases:
                    family.add(each.name)
            found[each.name] = {each.name}
    return found


def own_nodes(definition: Definition) -> list[ast.AST]:
    """All that is in a definition. A class's members are definitions of their own."""
    node = definition.node
    return walk(*node.bases) if isinstance(node, ast.ClassDef) else walk(node)


def walk(*roots: ast.AST) -> list[ast.AST]:
    """Like `ast.walk`, in a third of the time."""
    found = list(roots)
    for node in found:
        if type(node) is ast.Name or type(node) is ast.Constant:
            continue
        for field in node._fields:
            child = getattr(node, field, None)
            if type(child) is list:
                found += [each for each in child if isinstance(each, ast.AST)]
            elif isinstance(child, ast.AST) and field != "ctx":
                found.append(child)
    return found


def has_no_effect(*nodes: ast.AST) -> bool:
    """A subscript counts as an effect, since it may be there to raise."""
    return not any(isinstance(each, _WITH_EFFECTS) for each in walk(*nodes))


def bound_names(node: ast.AST) -> list[str]:
    """The variables that this node itself gives a value to."""
    match node:
        case ast.Name(id=name, ctx=ast.Store() | ast.Del()) | ast.arg(arg=name):
            return [name]
        case ast.FunctionDef(name=name) | ast.ExceptHandler(name=str(name)):
            return [name]
        case ast.alias():
            return [node.asname or node.name]
    return []
