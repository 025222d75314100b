"""A program as text, where `ast.unparse` alone would change what MicroPython makes of it."""

import ast

from headrace.send.site_build.program import Program, walk


def spelt(program: Program) -> str:
    for node in walk(*program):
        match node:
            # Without brackets, MicroPython assigns the items one by one and makes no tuple.
            case ast.Assign(targets=[ast.Tuple()], value=ast.Tuple(elts=[_, _, *_] as items)):
                node.value = ast.Name(", ".join(map(ast.unparse, items)), ast.Load())
            case ast.BinOp(op=ast.Pow(), left=ast.Constant(value=int(base))) if base < 0:
                node.left = ast.UnaryOp(ast.USub(), ast.Constant(-base))
    return "".join(ast.unparse(statement) + "\n" for statement in program)
