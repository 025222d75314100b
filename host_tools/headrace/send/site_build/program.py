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
