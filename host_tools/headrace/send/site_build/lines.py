"""Puts a program on fewer lines, since a board keeps a byte or two for each in memory.

No line gets more than one statement that computes anything, so a traceback still finds it.
"""

import ast
from typing import NamedTuple

from headrace.send.site_build.program import walk

_COMPUTING = (
    *(ast.Call, ast.Subscript, ast.BinOp, ast.Compare, ast.Starred, ast.ListComp, ast.DictComp),
    *(ast.Yield, ast.YieldFrom, ast.Raise, ast.AugAssign, ast.alias, ast.With, ast.For),
)


class Line(NamedTuple):
    text: str
    number: int  # of the old line that it stands for
    computes: bool
    is_simple: bool  # it is one or more statements, and no part of a larger one

    @property
    def depth(self) -> int:
        return len(self.text) - len(self.text.lstrip())

    def joined(self, mark: str, other: "Line") -> "Line":
        number = self.number if self.computes else other.number
        text = self.text + mark + other.text.lstrip()
        return Line(text, number, self.computes or other.computes, self.is_simple)


def fewer_lines(text: str) -> list[Line]:
    """`text` has one statement on each line, as `ast.unparse` writes it."""
    lines: list[Line] = []
    for line in _lines(text):
        last = lines[-1] if lines else None
        if last and last.is_simple and line.is_simple and _may_join(last, line, deeper=False):
            lines[-1] = last.joined("; ", line)
        else:
            lines.append(line)

    found: list[Line] = []
    for line, following in zip(lines, [*lines[1:], None], strict=True):
        is_whole_body = line.is_simple and (not following or following.depth < line.depth)
        if found and is_whole_body and _may_join(found[-1], line, deeper=True):
            found[-1] = found[-1].joined(" ", line)
        else:
            found.append(line)
    return found


def _may_join(first: Line, second: Line, *, deeper: bool) -> bool:
    in_place = second.depth > first.depth if deeper else second.depth == first.depth > 0
    return in_place and not (first.computes and second.computes)


def _lines(text: str) -> list[Line]:
    nodes = walk(ast.parse(text))
    simple = {
        each.lineno for each in nodes if isinstance(each, ast.stmt) and not hasattr(each, "body")
    }
    computing = {each.lineno for each in nodes if _computes(each) and hasattr(each, "lineno")}
    return [
        Line(line, number, number in computing, number in simple)
        for number, line in enumerate(text.split("\n"), 1)
        if line
    ]


def _computes(node: ast.AST) -> bool:
    unpacks = isinstance(node, ast.Tuple) and isinstance(node.ctx, ast.Store)
    return unpacks or isinstance(node, _COMPUTING)
