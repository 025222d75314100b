"""The values that the laptop knows before the board starts: the site's limits and its wiring.

They are recognised by name. `limits`, `.limits` and `._limits` are always the site's `Limits`, and
a variable called `wiring` is always the wiring table of its settings.
"""

import ast
import operator
from collections.abc import Callable
from typing import Any

from headrace.send.site_build.program import Program, walk
from headrace_fw.limits import Limits, Rating

UNKNOWN: Any = object()
OF_LIMITS = "limits:"  # begins each attribute of `Limits`, to tell it from others of its name

_LIMITS_CLASS = "limits.Limits"
_FUNCTIONS: dict[str, Callable[..., Any]] = {"min": min, "max": max, "abs": abs, "bool": bool}
# Not division or powers, which may give a float. A board's floats are less exact than ours.
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
    ast.Not: operator.not_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Is: operator.is_,
    ast.IsNot: operator.is_not,
    ast.In: lambda item, table: item in table,
    ast.NotIn: lambda item, table: item not in table,
}


def is_limits(node: ast.AST) -> bool:
    if isinstance(node, ast.Name):
        return node.id == "limits"
    return isinstance(node, ast.Attribute) and node.attr in ("limits", "_limits")


def set_limits_apart(program: Program) -> None:
    """Begin the name of each attribute of `Limits` with OF_LIMITS."""
    for statement in program:
        inside = isinstance(statement, ast.ClassDef) and statement.name == _LIMITS_CLASS
        for node in walk(statement):
            match node:
                case ast.Attribute(value=ast.Name(id="self")) if inside:
                    node.attr = OF_LIMITS + node.attr
                case ast.Attribute() if is_limits(node.value):
                    node.attr = OF_LIMITS + node.attr
                case ast.FunctionDef() if inside and node.name != "__init__":
                    node.name = OF_LIMITS + node.name


class Known:
    def __init__(self, settings: dict[str, Any]) -> None:
        self._limits = Limits(settings["limits"])
        self._wiring = settings["wiring"]

    def value(self, node: ast.expr) -> Any:
        """What an expression comes to on every tick, or UNKNOWN."""
        match node:
            case ast.Constant():
                return UNKNOWN if isinstance(node.value, float) else node.value
            case ast.Name():
                return self._wiring if node.id == "wiring" else UNKNOWN
            case ast.Attribute(attr=name) if name.startswith(OF_LIMITS):
                return getattr(self._limits, name.removeprefix(OF_LIMITS))
            case ast.Attribute():
                owner = self.value(node.value)
                has_it = isinstance(owner, Rating) or (type(owner) is dict and node.attr == "get")
                return getattr(owner, node.attr) if has_it else UNKNOWN
            case ast.Subscript():
                return self._apply(operator.getitem, node.value, node.slice)
            case ast.BinOp():
                return self._apply(_OPERATORS.get(type(node.op)), node.left, node.right)
            case ast.UnaryOp():
                return self._apply(_OPERATORS.get(type(node.op)), node.operand)
            case ast.Compare(ops=[comparison], comparators=[right]):
                return self._apply(_OPERATORS[type(comparison)], node.left, right)
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._apply(_FUNCTIONS.get(name), *node.args)
            case ast.Call(keywords=[]):
                return self._apply(self.value(node.func), *node.args)
        return UNKNOWN

    def _apply(self, function: Any, *operands: ast.expr) -> Any:
        if not callable(function):
            return UNKNOWN
        values = []
        for operand in operands:
            values.append(self.value(operand))
            if values[-1] is UNKNOWN:
                return UNKNOWN
        try:
            return function(*values)
        except (ArithmeticError, LookupError, TypeError):  # in a branch that this site never takes
            return UNKNOWN
