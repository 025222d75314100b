"""Puts known values in place of expressions, and drops the code that then can never run."""

import ast
from typing import Any

from headrace.send.site_build.facts import Facts, local_facts, program_facts
from headrace.send.site_build.known import UNKNOWN, Known
from headrace.send.site_build.program import BuildError, Program, has_no_effect, walk
from headrace.send.site_build.unused import without_unused

_NO_FACTS = Facts({}, set())
_ENDS_A_BLOCK = (ast.Return, ast.Raise, ast.Continue, ast.Break)


def specialised(program: Program, known: Known, fixed: frozenset[str]) -> Program:
    """Each round may show that more is constant or unused, so it goes on until one finds none."""
    program = without_unused(program)
    generators = [each for each in walk(*program) if _is_generator(each)]
    while True:
        folder = _Folder(known, *program_facts(program, fixed))
        program = without_unused([folder.visit(statement) for statement in program])
        if not folder.changed:
            break
    if not all(map(_is_generator, generators)):
        raise BuildError("a generator has no `yield` left for this site")
    return program


def _is_generator(node: ast.AST) -> bool:
    return isinstance(node, ast.FunctionDef) and any(
        isinstance(each, ast.Yield | ast.YieldFrom) for each in walk(node)
    )


class _Expressions(ast.NodeTransformer):
    def __init__(self, known: Known, variables: Facts, attributes: Facts) -> None:
        self.changed = False
        self._known = known
        self._globals = variables
        self._attributes = attributes
        self._locals = _NO_FACTS

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return node

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if isinstance(node.ctx, ast.Load):
            for facts in (self._locals, self._globals):
                if node.id in facts.constants:
                    return self._constant(facts.constants[node.id])
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        constants = self._attributes.constants
        if isinstance(node.ctx, ast.Load) and node.attr in constants and has_no_effect(node):
            return self._constant(constants[node.attr])
        return self._worked_out(node)

    def _worked_out(self, node: ast.expr) -> ast.expr:
        self.generic_visit(node)
        if isinstance(getattr(node, "ctx", None), ast.Store | ast.Del):
            return node
        value = self._known.value(node)
        return self._constant(value) if isinstance(value, int | str | None) else node

    visit_BinOp = visit_UnaryOp = visit_Compare = visit_Call = visit_Subscript = _worked_out

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        """`a and b` is `b` where `a` is known to be true, and `a` where it is known to be false."""
        decisive = isinstance(node.op, ast.Or)
        operands = [self.visit(each) for each in node.values]
        kept = []
        for operand in operands:
            truth = self._truth(operand)
            if truth is None or truth == decisive or operand is operands[-1]:
                kept.append(operand)
            if truth == decisive:
                break
        self.changed |= len(kept) < len(operands)
        return ast.BoolOp(node.op, kept) if kept[1:] else kept[0]

    def visit_IfExp(self, node: ast.IfExp) -> ast.expr:
        self.generic_visit(node)
        truth = self._truth(node.test)
        if truth is None:
            return node
        self.changed = True
        return node.body if truth else node.orelse

    def _truth(self, node: ast.expr) -> bool | None:
        """Whether a condition holds, if that is known and it need not be run to find out."""
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            inner = self._truth(node.operand)
            return None if inner is None else not inner
        if isinstance(node, ast.BoolOp):
            decisive = isinstance(node.op, ast.Or)
            is_decided = self._truth(node.values[-1]) == decisive
            return decisive if is_decided and has_no_effect(*node.values[:-1]) else None
        value = self._known.value(node)
        return None if value is UNKNOWN else bool(value)

    def _constant(self, value: Any) -> ast.expr:
        self.changed = True
        return ast.Constant(value)


class _Folder(_Expressions):
    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.stmt:
        outer = self._locals
        if outer is _NO_FACTS:  # a function within another shares its variables
            self._locals = local_facts(node)
        node.args = self.visit(node.args)
        node.body = self._block(node.body, node)
        self._locals = outer
        return node

    def visit_If(self, node: ast.If) -> list[ast.stmt]:
        node.test = self.visit(node.test)
        truth = self._truth(node.test)
        if truth is not None:
            self.changed = True
            return self._block(node.body if truth else node.orelse)
        node.body, node.orelse = self._block(node.body), self._block(node.orelse)
        if not node.body and not node.orelse and has_no_effect(node.test):
            self.changed = True
            return []
        node.body = node.body or [ast.copy_location(ast.Pass(), node)]
        return [node]

    def visit_For(self, node: ast.For) -> list[ast.stmt]:
        node.iter = self.visit(node.iter)
        node.body, node.orelse = self._block(node.body, node), self._block(node.orelse)
        return [node]

    def visit_While(self, node: ast.While) -> list[ast.stmt]:
        node.test = self.visit(node.test)
        node.body, node.orelse = self._block(node.body, node), self._block(node.orelse)
        return [node]

    def visit_With(self, node: ast.With) -> list[ast.stmt]:
        node.items = [self.visit(each) for each in node.items]
        node.body = self._block(node.body, node)
        return [node]

    def visit_Try(self, node: ast.Try) -> list[ast.stmt]:
        node.body, node.orelse = self._block(node.body, node), self._block(node.orelse)
        node.finalbody = node.finalbody and self._block(node.finalbody, node)
        for handler in node.handlers:
            handler.body = self._block(handler.body, node)
        return [node]

    def visit_Assign(self, node: ast.Assign) -> ast.stmt | list[ast.stmt]:
        if separate := _one_at_a_time(node):
            self.changed = True
            return self._block(separate)
        self.generic_visit(node)
        wanted = [each for each in node.targets if not self._is_unread(each)]
        if wanted != node.targets:
            self.changed = True
            node.targets = wanted
        return node if node.targets else []

    def _is_unread(self, target: ast.expr) -> bool:
        if isinstance(target, ast.Attribute):
            return target.attr in self._attributes.unread
        return isinstance(target, ast.Name) and target.id in self._locals.unread

    def _block(self, body: list[ast.stmt], owner: ast.stmt | None = None) -> list[ast.stmt]:
        """With an `owner`, the block may not be empty."""
        kept: list[ast.stmt] = []
        for statement in body:
            if kept and isinstance(kept[-1], _ENDS_A_BLOCK):
                self.changed = True
            elif not isinstance(statement, ast.Pass):
                result = self.visit(statement)
                kept += result if isinstance(result, list) else [result]
        return kept or ([ast.copy_location(ast.Pass(), owner)] if owner else [])


def _one_at_a_time(node: ast.Assign) -> list[ast.stmt]:
    """`a, b = x, y` as two statements, where that means the same."""
    match node:
        case ast.Assign(targets=[ast.Tuple(elts=targets)], value=ast.Tuple(elts=values)):
            names = [each.id for each in targets if isinstance(each, ast.Name)]
            read = {each.id for each in walk(*values) if isinstance(each, ast.Name)}
            if len(names) == len(values) and read.isdisjoint(names) and has_no_effect(*values):
                pairs = zip(targets, values, strict=True)
                return [ast.copy_location(ast.Assign([to], value), node) for to, value in pairs]
    return []
