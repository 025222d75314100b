"""Random sites for the build, and one day's misadventures to put each of them through."""

import ast
import random

from msgspec import structs

from headrace.describe.site import load_site
from headrace.send.install import install
from headrace.send.link import connect
from headrace.send.link.board import Identity
from headrace.send.link.settings import flashed_settings
from headrace.send.schedule import send_schedule
from headrace.send.site_build.build import build
from headrace_fw import overrides
from headrace_fw.flexible.load import RUN, SKIP
from support.boards import Twin, blank_board
from support.builds import BUILDS, build_site
from support.inverters import PROFILES, farm
from support.soak.schedules import random_schedule
from support.soak.sites import random_site

_FREE_PINS = (4, 5, 6, 7, 8, 9, 10, 11)
_DEMAND_CHARGE = ("import_limit_kw = 14.0", "import_limit_kw = 14.0\ndemand_price_per_kw = 45")


class BuiltTwin(Twin):
    """Runs the site's build under CPython, with numpy for ulab. It asks for an unknown bytecode."""

    def __init__(self, site, ulab=True, **options):
        super().__init__(site, flashed=False, **options)
        self.link.identity = Identity("", (1, 29, 0), bytecode=99, virtual=True, ulab=ulab)
        install(self.link, site)


def site_of(seed, folder):
    """In turn a random plant, an inverter with flexible loads, and now and then a wired build."""
    rng = random.Random(f"build {seed}")
    if seed % 8 == 7:
        return build_site(sorted(BUILDS)[seed // 8 % len(BUILDS)], folder)
    if seed % 2 == 0:
        return random_site(rng, folder, 1, rng)
    site = farm(folder, PROFILES[seed // 2 % len(PROFILES)], *[_DEMAND_CHARGE] * rng.randrange(2))
    return with_loads(site, rng.choice((0, 2, 8)))


def with_loads(site, loads):
    """The same site with so many flexible loads. If it is wired, they get relays."""
    text = site.path.read_text()
    for number in range(loads):
        text += f'\n[[flexible]]\nname = "load {number}"\npower_kw = 0.3\ndaily_hours = 23\n'
        if site.wiring:
            text += f'[[wiring.flexible]]\nname = "load {number}"\nactive = "high"\n'
            text += f"relay = {_FREE_PINS[number]}\n"
    site.path.write_text(text)
    return load_site(site.path)


def misadventures(seed, site, possible_faults, count):
    """Things to do to a board. Each takes its link, and a function that calls its bench."""
    rng = random.Random(f"misadventures {seed}")
    size_w = 1000 * max([1, *(each.power_kw for each in site.flexible)])
    if site.storage:
        size_w = max(size_w, 1000 * site.storage.discharge_kw)
    outputs = [
        "charge",
        "discharge",
        "alarm",
        *(f"flexible_{n}" for n in range(len(site.flexible))),
    ]

    def schedule():
        own_seed = rng.random()
        return lambda board, bench: send_schedule(
            board, random_schedule(random.Random(own_seed), site, board.now_unix_s())
        )

    def weather():
        world = {
            "load_w": round(size_w * rng.uniform(0, 1.5)),
            "available_w": round(size_w * rng.uniform(0, 1.5)) * bool(site.sources),
            "grid_present": int(bool(site.grid) and rng.random() < 0.8),
        }
        return lambda board, bench: bench("set_world", world)

    def faults():
        chosen = dict(rng.sample(possible_faults, min(rng.randrange(3), len(possible_faults))))
        return lambda board, bench: bench("set_faults", chosen)

    def override():
        action = rng.choice(overrides.ACTIONS)
        part = overrides.DIESEL if action.endswith("diesel") else overrides.STORE
        request = ("set_override", part, action, 0, 90)
        if site.flexible and rng.random() < 0.5:
            request = ("override_load", rng.choice(site.flexible).name, rng.choice((RUN, SKIP)), 90)
        return lambda board, bench: board.call(*request)

    def pulse():
        request = ("commission", 10, rng.choice(outputs), 500, 5)
        return lambda board, bench: board.call(*request)

    def reset():
        return lambda board, bench: board.soft_reset()

    kinds = [schedule, weather, override, pulse, faults, reset]
    more = rng.choices(kinds, weights=(1, 6, 3, 1, 3, 1), k=max(count - len(kinds), 0))
    return [kind() for kind in kinds + more]


def seen_through(steps, board, bench, step_s):
    """What the wires did after each step, and what the board then said of itself."""
    bench("take_trace")
    for step in steps:
        step(board, bench)
        bench("advance", step_s * 1000)
        status = board.call("status")
        del status["free_heap_bytes"], status["ulab"]
        yield bench("take_trace"), status


def heap_taken_by(site):
    """On the virtual board, built without ulab, with a schedule and an override."""

    def in_use():
        for _ in range(2):  # this interpreter collects its garbage only between two requests
            board.run("import gc; gc.collect()")
        return board.evaluate("print(gc.mem_alloc())")

    with blank_board(site) as virtual, connect(virtual.port) as board:
        board.identity = structs.replace(board.identity, ulab=False)
        before = in_use()
        install(board, site)
        send_schedule(board, random_schedule(random.Random(0), site, board.now_unix_s()))
        board.call("set_override", "store", "hold", 0, 3600)
        virtual.advance(20)
        board.call("status")
        return in_use() - before


def bench_caller(twin):
    return lambda name, *arguments: getattr(twin.bench, name)(*arguments)


def in_build_terms(board, code):
    """Code that reaches into the firmware through `board.`, in the names of its build."""
    settings = flashed_settings(board)
    names = build(settings, learns=board.identity.ulab).names.attributes
    tree = ast.parse(code)
    inside = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and "board" in ast.unparse(node.value).split(".")
    ]
    for node in inside:
        node.attr = names.get(node.attr, node.attr)
    return ast.unparse(tree)
