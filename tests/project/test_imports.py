"""Imports go one way: host tools, then simulator, then firmware."""

import ast
import json
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter

import pytest

from headrace.describe.examples import example_path
from headrace.moved import new_name
from support.paths import ROOT

pytestmark = pytest.mark.slow

# Modules of MicroPython that both the rp2 and the esp32 port have, and one that is only tried.
MICROPYTHON = {"array", "binascii", "gc", "io", "json", "machine", "micropython", "os", "struct"}
MICROPYTHON |= {"sys", "time", "vfs", "ulab", "rp2", "errno", "network", "select", "socket"}
MAY_TOUCH_THE_CHIP = ("headrace_fw.drivers", "headrace_fw.runtime", "headrace_fw.clock")
KNOW_PRICES = [f"headrace_fw.{name}" for name in ("costs", "decide", "learning", "parts", "rules")]
KNOW_PRICES += ["headrace_fw.schedule", "headrace_fw.active_schedule"]
PRICES_OF_A_SLOT = {"buy", "sell", "wear", "off_peak", "fuel_idle", "fuel_linear", "fuel_square"}
LAYERS = ["moved", "__init__", "__version__", "common", "read", "describe", "history"]
LAYERS += ["forecast", "plan", "study", "send", "watch", "commands", "cli", "__main__"]
PLAN_DAY_MAY_LOAD = {"headrace", "headrace_fw", "highspy", "msgspec", "numpy", "tzdata"}


def sources():
    """Each module's text. A package keeps `__init__` in its name."""
    return {
        ".".join(path.relative_to(ROOT / top).with_suffix("").parts): path.read_text("utf-8")
        for top in ("firmware", "sim", "host_tools")
        for path in (ROOT / top).rglob("*.py")
    }


def imported(node, annotations=True):
    """Full names, wherever the import stands; if asked, without those only for annotations."""
    match node:
        case ast.Import(names=names):
            yield from (each.name for each in names)
        case ast.ImportFrom(module=module, names=names, level=level):
            assert not level, "imports are written in full"
            yield from (f"{module}.{each.name}" for each in names)
        case ast.Call(func=ast.Name("__import__" | "import_module"), args=[ast.Constant(name), *_]):
            yield name
        case ast.If(test=ast.Name("TYPE_CHECKING")) if not annotations:
            for child in node.orelse:
                yield from imported(child, annotations)
        case _:
            for child in ast.iter_child_nodes(node):
                yield from imported(child, annotations)


def within(name, *packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def imports_of(trees, package, annotations=True):
    modules = [module for module in trees if within(module, package)]
    assert modules, f"there is no {package}"
    return [(module, name) for module in modules for name in imported(trees[module], annotations)]


def firmware_needs_only_micropython(trees):
    edges = imports_of(trees, "headrace_fw", annotations=False)
    return [edge for edge in edges if not within(edge[1], "headrace_fw", *MICROPYTHON)]


def nothing_imports_upwards(trees):
    above = {"headrace_fw": ["headrace", "headrace_sim"], "headrace_sim": ["headrace"]}
    return [e for low in above for e in imports_of(trees, low) if within(e[1], *above[low])]


def only_drivers_and_the_runtime_touch_the_chip(trees):
    return [
        (module, name)
        for module, name in imports_of(trees, "headrace_fw")
        if within(name, "machine") and not within(module, *MAY_TOUCH_THE_CHIP)
    ]


def the_guard_knows_no_prices(trees):
    """It is handed the schedule's slot for the grid's limits, so its attributes count too."""
    reached = set()
    waiting = [each for each in trees if within(each, "headrace_fw.guard", "headrace_fw.trust")]
    while waiting:
        reached.add(module := waiting.pop())
        names = list(imported(trees[module]))
        waiting += [
            each
            for each in trees.keys() - reached
            if each != "headrace_fw.__init__"
            and any(within(name, each.removesuffix(".__init__")) for name in names)
        ]
    return [module for module in reached if within(module, *KNOW_PRICES)] + [
        (module, node.attr)
        for module in reached
        for node in ast.walk(trees[module])
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Load)
        and node.attr in PRICES_OF_A_SLOT
    ]


def the_planner_and_the_plant_share_no_equations(trees):
    return [e for e in imports_of(trees, "headrace.plan.optimiser") if within(e[1], "headrace_sim")]


def the_stages_import_only_those_before_them(trees):
    def rank(name):
        return LAYERS.index(name.split(".")[1])

    return [
        (module, name)
        for module, name in imports_of(trees, "headrace")
        if name.startswith("headrace.") and rank(name) > rank(module)
    ]


def no_old_import_path_is_used(trees):
    return [edge for edge in imports_of(trees, "headrace") if new_name(edge[1])]


def a_package_keeps_no_logic_in_its_init(trees):
    return [
        (module, node.name)
        for module, tree in trees.items()
        if module.startswith("headrace.") and module.endswith(".__init__")
        for node in tree.body
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
    ]


def the_parts_of_the_host_tools_form_no_cycle(trees):
    edges = [edge for edge in imports_of(trees, "headrace") if within(edge[1], "headrace")]
    return cycle_in([".".join(each.split(".")[:3]) for each in edge] for edge in edges)


def no_modules_form_a_cycle(trees):
    """Imports that are only for annotations count too."""
    return cycle_in(
        (module, needed)
        for module, tree in trees.items()
        for name in imported(tree)
        for needed in (name, name.rpartition(".")[0])
        if needed in trees
    )


def cycle_in(edges):
    order = TopologicalSorter()
    for one, needed in edges:
        if one != needed:
            order.add(one, needed)
    try:
        order.prepare()
    except CycleError as error:
        return error.args[1]
    return []


# Each rule lists what breaks it. With it are a module, and a line that would break it there.
BREACHES = [
    (no_modules_form_a_cycle, "headrace_fw.guard.machine", "import headrace_fw.guard.sequence"),
    (firmware_needs_only_micropython, "headrace_fw.log", "import dataclasses"),
    (firmware_needs_only_micropython, "headrace_fw.log", "from typing import Any"),
    (firmware_needs_only_micropython, "headrace_fw.log", "np = __import__('numpy')"),
    (nothing_imports_upwards, "headrace_fw.log", "if TYPE_CHECKING: import headrace_sim.plant"),
    (nothing_imports_upwards, "headrace_sim.plant", "def f(): from headrace import plan"),
    (
        only_drivers_and_the_runtime_touch_the_chip,
        "headrace_fw.guard.bus",
        "from machine import Pin",
    ),
    (the_guard_knows_no_prices, "headrace_fw.guard.machine", "from headrace_fw import costs"),
    (the_guard_knows_no_prices, "headrace_fw.trust.checks", "dear = slot.buy > 100"),
    (
        the_planner_and_the_plant_share_no_equations,
        "headrace.plan.optimiser.store",
        "import headrace_sim",
    ),
    (the_stages_import_only_those_before_them, "headrace.plan.audit", "import headrace.commands"),
    (the_stages_import_only_those_before_them, "headrace.send.install", "import headrace.watch"),
    (no_old_import_path_is_used, "headrace.plan.audit", "from headrace.site import Site"),
    (a_package_keeps_no_logic_in_its_init, "headrace.plan.__init__", "def solve(): pass"),
    (
        the_parts_of_the_host_tools_form_no_cycle,
        "headrace.describe.site.grid",
        "import headrace.describe.wiring",
    ),
]


@pytest.fixture(scope="module")
def trees():
    return {module: ast.parse(text) for module, text in sources().items()}


@pytest.mark.parametrize("rule", dict.fromkeys(rule for rule, _, _ in BREACHES))
def test_the_rule_is_kept(rule, trees):
    assert rule(trees) == []


@pytest.mark.parametrize(("rule", "module", "line"), BREACHES)
def test_the_rule_catches_a_breach(rule, module, line, trees):
    broken = ast.Module([*trees[module].body, *ast.parse(line).body], [])
    assert rule(trees | {module: broken})


def libraries_of_plan_day(folder, *flags):
    """What a whole run loads, beyond the standard library and the interpreter's own start."""
    script = (
        "import json, sys; before = set(sys.modules)\n"
        "from headrace.cli import plan_day; assert plan_day() == 0\n"
        "new = [name for name, module in sys.modules.items() if hasattr(module, '__path__')]\n"
        "print(json.dumps([name.split('.')[0] for name in set(new) - before]))"
    )
    command = [sys.executable, "-c", script, example_path(), *flags]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return set(json.loads(done.stdout.splitlines()[-1])) - sys.stdlib_module_names


def test_plan_day_loads_no_heavy_library_until_a_flag_needs_one(tmp_path):
    assert libraries_of_plan_day(tmp_path) <= PLAN_DAY_MAY_LOAD
    assert "jinja2" in libraries_of_plan_day(tmp_path, "--report") - PLAN_DAY_MAY_LOAD
