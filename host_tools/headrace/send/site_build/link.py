"""Joins the firmware's modules into one program. A board then keeps one table of names."""

import ast
from collections.abc import Mapping, Sequence

from headrace.send.site_build.program import (
    IMPORTED,
    BuildError,
    Function,
    Program,
    bound_names,
    defined_name,
    walk,
)

PACKAGE = "headrace_fw"
LINES_PER_FILE = 10_000  # a statement's `lineno` is this times its file's number, plus its line

_ROOTS = ("runtime", "remote")
_FIND_DRIVER = "drivers.hardware._driver"
# A board needs none of this module's stand-ins for CPython.
_REPLACED = {"compat": b"from micropython import const, heap_lock, heap_unlock"}


def link(source: Mapping[str, bytes], drivers: Mapping[str, Sequence[str]]) -> Program:
    """`source` is by path. `drivers` lists the modules that the wiring takes each class from."""
    linker = _Linker(source, drivers)
    for name in _ROOTS:
        linker.add(name)
    return linker.program


def _module_name(path: str) -> str:
    """Without the package's own name."""
    return ".".join(path.removesuffix(".py").removesuffix("/__init__").split("/")[1:])


def _is_ours(statement: ast.AST) -> bool:
    return isinstance(statement, ast.ImportFrom) and (statement.module or "").startswith(PACKAGE)


def _is_for_the_desktop(statement: ast.stmt) -> bool:
    match statement:
        case ast.If(test=ast.Name(id=name)) | ast.Assign(targets=[ast.Name(id=name)]):
            return name in ("TYPE_CHECKING", "__all__")
        case ast.Expr(value=ast.Constant()) | ast.AnnAssign(value=None):
            return True
    return False


class _Module(str):
    """The name of a module, where a name in the source stands for one."""


class _Linker:
    def __init__(self, source: Mapping[str, bytes], drivers: Mapping[str, Sequence[str]]) -> None:
        self.drivers = drivers
        self.program: Program = []
        self._files = {
            _module_name(path): (number, text) for number, (path, text) in enumerate(source.items())
        }
        self._names: dict[str, dict[str, str]] = {}  # each module's globals, and what they mean
        self._functions: dict[str, list[str]] = {}
        self._made: set[str] = set()

    def add(self, module: str) -> dict[str, str]:
        """Put a module into the program, after all that it imports, and return its names."""
        if module in self._names:
            return self._names[module]
        names = self._names[module] = {}
        number, text = self._files[module]
        body = ast.parse(_REPLACED.get(module, text)).body
        for node in walk(*body):
            if isinstance(node, ast.stmt):
                node.lineno += number * LINES_PER_FILE
        own = []
        for statement in body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                names.update(self.imported(statement))
            elif not _is_for_the_desktop(statement):
                own.append(statement)
                name = _top_level_name(statement)
                names[name] = f"{module}.{name}"
        self._functions[module] = [each.name for each in own if isinstance(each, ast.FunctionDef)]
        resolver = _Resolver(self, names)
        resolved = [resolver.visit(statement) for statement in own]
        self.program += resolved
        return names

    def imported(self, statement: ast.Import | ast.ImportFrom) -> dict[str, str]:
        """What each name means that this statement brings in."""
        meaning = self._own if _is_ours(statement) else self._foreign
        return {each.asname or each.name: meaning(statement, each.name) for each in statement.names}

    def as_object(self, module: str) -> str:
        """A class with a module's functions, for code that passes the module around."""
        name = f"{module}.module"
        if name not in self._made:
            self._made.add(name)
            [made] = ast.parse("class _: pass").body
            assert isinstance(made, ast.ClassDef)
            made.name = name
            for function in self._functions[module]:
                target, value = ast.Name(function, ast.Store()), _load(f"{module}.{function}")
                made.body.append(ast.Assign([target], value, lineno=0))
            self.program.append(made)
        return name

    def _own(self, statement: ast.Import | ast.ImportFrom, name: str) -> str:
        assert isinstance(statement, ast.ImportFrom)
        module = (statement.module or "").removeprefix(PACKAGE).lstrip(".")
        inner = f"{module}.{name}".lstrip(".")
        if inner in self._files:
            self.add(inner)
            return _Module(inner)
        if name not in self.add(module):
            raise BuildError(f"{name} is imported from {module} before it is defined")
        return self.add(module)[name]

    def _foreign(self, statement: ast.Import | ast.ImportFrom, name: str) -> str:
        module = statement.module if isinstance(statement, ast.ImportFrom) else None
        meaning = f"{IMPORTED}{module or ''}.{name}"
        if meaning not in self._made:
            self._made.add(meaning)
            aliases = [ast.alias(name, meaning)]
            made = ast.ImportFrom(module, aliases, 0) if module else ast.Import(aliases)
            self.program.append(ast.copy_location(made, statement))
        return meaning


def _load(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


def _top_level_name(statement: ast.stmt) -> str:
    match statement:
        case ast.AnnAssign(target=ast.Name(id=name)):
            return name
    return defined_name(statement)


class _Resolver(ast.NodeTransformer):
    """Gives each global its full name, and drops annotations and docstrings."""

    def __init__(self, linker: _Linker, names: dict[str, str]) -> None:
        self._linker = linker
        self._names = names

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        node.name = self._names[node.name]
        node.bases = [self.visit(each) for each in node.bases]
        body = []
        for member in node.body:
            if not _is_for_the_desktop(member):
                name = _top_level_name(member)
                resolved = self.visit(member)
                if isinstance(resolved, ast.FunctionDef):
                    resolved.name = name
                elif isinstance(resolved, ast.Assign):
                    resolved.targets = [ast.Name(name, ast.Store())]
                body.append(resolved)
        node.body = body or [ast.copy_location(ast.Pass(), node)]
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.name = self._names.get(node.name, node.name)
        node.returns = None
        self._visit_function(node, node.body)
        node.body = node.body or [ast.copy_location(ast.Pass(), node)]
        return node

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        self._visit_function(node, [node.body])
        return node

    def _visit_function(self, node: Function, body: Sequence[ast.AST]) -> None:
        inside = walk(node.args, *body)
        declared = {name for each in inside if isinstance(each, ast.Global) for name in each.names}
        local = {name for each in inside for name in bound_names(each)} - declared
        outer = self._names
        self._names = {name: meaning for name, meaning in outer.items() if name not in local}
        for each in inside:
            if isinstance(each, ast.ImportFrom) and _is_ours(each):
                self._names.update(self._linker.imported(each))
        self.generic_visit(node)
        self._names = outer

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_Global(self, node: ast.Global) -> ast.AST:
        node.names = [self._names[name] for name in node.names]
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        return None if _is_ours(node) else node

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if _is_for_the_desktop(node) else self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        if node.value is None:
            return None
        return self.generic_visit(ast.copy_location(ast.Assign([node.target], node.value), node))

    def visit_Name(self, node: ast.Name) -> ast.AST:
        meaning = self._names.get(node.id, node.id)
        if isinstance(meaning, _Module):
            meaning = self._linker.as_object(meaning)
        return ast.Name(meaning, node.ctx)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        match node.value:
            case ast.Name(id=name) if isinstance(self._names.get(name), _Module):
                return ast.Name(self._linker.add(self._names[name])[node.attr], node.ctx)
            case ast.Call(func=ast.Name(id=name), args=[driver]) if (
                self._names.get(name) == _FIND_DRIVER
            ):
                return self._driver_class(node.attr, self.visit(driver))
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        is_const = isinstance(node.func, ast.Name) and node.func.id.endswith("micropython.const")
        return node.args[0] if is_const else node

    def _driver_class(self, kind: str, driver: ast.expr) -> ast.expr:
        """`_driver(name).Input` becomes a table of the site's input drivers, looked up by name."""
        names = self._linker.drivers[kind]
        classes: list[ast.expr] = [
            _load(self._linker.add(f"drivers.{name}")[kind]) for name in names
        ]
        table = ast.Dict([ast.Constant(name) for name in names], classes)
        return ast.Subscript(table, driver, ast.Load())
