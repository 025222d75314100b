"""The steps of the build, in their order."""

import ast
import json
from binascii import crc32
from collections import defaultdict
from functools import lru_cache
from typing import Any, NamedTuple

from headrace.send import firmware
from headrace.send.link.tracebacks import SourceMap
from headrace.send.site_build.fixed_names import fixed_attributes
from headrace.send.site_build.known import OF_LIMITS, Known, set_limits_apart
from headrace.send.site_build.lines import fewer_lines
from headrace.send.site_build.link import LINES_PER_FILE, PACKAGE, link
from headrace.send.site_build.program import Program, defined_name, walk
from headrace.send.site_build.rename import Names, commonest_first, shorten_names
from headrace.send.site_build.specialise import specialised
from headrace.send.site_build.spelling import spelt
from headrace.send.site_build.start_only import forget_after_start
from headrace.send.site_build.unread_fields import strike_unread_fields
from headrace_fw.limits import Limits

_NUMPY = "arrays.np"
# The one module answers to the names by which boot.py and the laptop know its parts.
_ENDING = f"""import sys
runtime = remote = sys.modules["{PACKAGE}"]
sys.modules["{PACKAGE}.runtime"] = sys.modules["{PACKAGE}.remote"] = runtime
"""


_Place = tuple[str, int, str]  # in the source: the file, the line and the function
_NOWHERE = ("", 0, "")


class Build(NamedTuple):
    """The firmware of one site. `lasting_nodes` counts the syntax nodes that outlast the start."""

    text: str
    source_map: SourceMap
    learns: bool
    lasting_nodes: int
    names: Names


def build(settings: dict[str, Any], *, learns: bool) -> Build:
    """Only a build that `learns` has the code that needs ulab."""
    known = json.dumps({key: settings[key] for key in ("limits", "wiring")})
    return _build(tuple(firmware.source().items()), known, learns)


@lru_cache(maxsize=16)
def _build(modules: tuple[tuple[str, bytes], ...], settings_json: str, learns: bool) -> Build:
    settings = json.loads(settings_json)
    source = dict(modules)
    program = link(source, _drivers_of(settings["wiring"]))
    fixed = fixed_attributes(program)
    set_limits_apart(program)
    if not learns:
        _do_without_ulab(program)
    program = specialised(program, Known(settings), fixed)
    unread = strike_unread_fields(program, Limits(settings["limits"]).flexible_loads)
    program = specialised(program, Known(settings), fixed - unread)
    place_of = _places(program, [path.removeprefix(f"{PACKAGE}/") for path in source])
    start_only_nodes = len(walk(*(each.node for each in forget_after_start(program))))
    lasting_nodes = len(walk(*program)) - start_only_nodes

    names = shorten_names(program, fixed)
    program = ast.parse(commonest_first(program)).body + program
    places = [place_of.get(each.lineno, _NOWHERE) for each in _statements(program)]
    long_text = spelt(program)
    lines = fewer_lines(long_text)
    text = "".join(each.text + "\n" for each in lines)
    source_map = SourceMap(
        f"headrace-{crc32(text.encode()):08x}",
        *_by_line(long_text, places, [each.number for each in lines]),
        _meanings(names.variables),
        _meanings(names.attributes),
    )
    return Build(text + _ENDING, source_map, learns, lasting_nodes, names)


def _drivers_of(wiring: dict[str, Any]) -> dict[str, list[str]]:
    """By the class that is taken from them."""
    outputs = wiring["outputs"].values()
    parts = [each.get(part) for each in outputs for part in ("relay", "set_point")]
    return {
        "Input": sorted({each["driver"] for each in wiring["inputs"].values()}),
        "Output": sorted({each["driver"] for each in parts if each}),
        "Link": [wiring["inverter"]["link"]] if wiring.get("inverter") else [],
    }


def _do_without_ulab(program: Program) -> None:
    for statement in program:
        if isinstance(statement, ast.Assign) and defined_name(statement) == _NUMPY:
            statement.value = ast.Constant(None)


def _statements(program: Program) -> list[ast.stmt]:
    return [node for node in walk(*program) if isinstance(node, ast.stmt)]


def _places(program: Program, files: list[str]) -> dict[int, _Place]:
    """Where each statement comes from, by its `lineno`."""
    statements = _statements(program)
    function_of = {each.lineno: "<module>" for each in statements} | {
        inner.lineno: _plain(outer.name)
        for outer in statements  # an inner function comes later, and so has the last word
        if isinstance(outer, ast.FunctionDef)
        for inner in _statements(outer.body)
    }
    return {
        at: (files[at // LINES_PER_FILE], at % LINES_PER_FILE, function)
        for at, function in function_of.items()
    }


def _by_line(
    text: str, places: list[_Place], kept: list[int]
) -> tuple[list[int], dict[int, tuple[str, str]]]:
    """The `lines` and `functions` of a source map, for those lines of `text` that are `kept`."""
    numbers = (each.lineno for each in _statements(ast.parse(text).body))
    place_at = dict(zip(numbers, places, strict=True))
    lines: list[int] = []
    functions = {}
    place = _NOWHERE
    for number, old_number in enumerate(kept, 1):
        file, line, function = place_at.get(old_number, place)  # `else:` is no statement
        if not lines or (file, function) != (place[0], place[2]):
            functions[number] = (file, function)
        place = (file, line, function)
        lines.append(line)
    return lines, functions


def _meanings(new_names: dict[str, str]) -> dict[str, str]:
    """A short name may stand for several attributes, of different classes."""
    meanings = defaultdict(list)
    for old, new in new_names.items():
        meanings[new].append(_plain(old))
    return {new: " or ".join(old) for new, old in meanings.items()}


def _plain(name: str) -> str:
    """As the source spells it."""
    return name.rpartition(".")[2].removeprefix(OF_LIMITS)
