"""Keeps the import paths of earlier releases working. The old name gives the very same module."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Old name to new, both within `headrace`. What lay inside a package has moved with it, unless it
# has a line of its own. A module that has moved twice is followed through both lines.
MOVED = {
    "accounts": "plan.accounts",
    "audit": "plan.audit",
    "commissioning": "watch.commissioning",
    "conditions": "describe.conditions",
    "describe.by_slot.fed": "describe.by_slot.from_feeds",
    "describe.by_slot.fed_news": "describe.by_slot.feed_updates",
    "describe.by_slot.fed_view": "describe.by_slot.feed_summary",
    "describe.by_slot.warnings": "forecast.input_warnings",
    "describe.data_files": "read.data_files",
    "describe.feeds": "read.feeds",
    "describe.feeds.kept": "read.feeds.cache",
    "describe.history": "history",
    "describe.site.fed": "describe.site.feeds",
    "describe.toml_keys": "read.toml_keys",
    "dispatch": "plan.dispatch",
    "errors": "common.errors",
    "examples": "describe.examples",
    "explain": "common.explain",
    "files": "common.files",
    "frequency": "study.frequency",
    "history.records": "watch.log_records",
    "inputs": "describe.by_slot",
    "limits": "describe.ratings",
    "link": "send.link",
    "link.describe": "watch.status",
    "link.firmware": "send.firmware",
    "link.install": "send.install",
    "link.pull": "watch.pull",
    "link.release": "send.release",
    "link.schedule": "send.schedule",
    "plan.optimiser.sweep.offers": "plan.optimiser.sweep.cost_segments",
    "plan.schedule.worth": "plan.schedule.water_value",
    "plan_csv": "plan.csv_table",
    "planner": "plan.optimiser",
    "planning": "plan.day",
    "planning.deliver": "send.deliver",
    "report": "watch.report",
    "schedule": "plan.schedule",
    "schema": "read.toml_keys",
    "send.bridge": "send.start_state",
    "send.link.loan": "send.link.port_proxy",
    "send.link.visit": "send.link.session",
    "series": "read.data_files",
    "simulation": "study.simulation",
    "site": "describe.site",
    "sizing": "study.sizing",
    "sources": "describe.sources",
    "tariffs": "describe.tariffs",
    "text": "common.text",
    "timeline": "common.timeline",
    "virtual": "study.virtual",
    "watch.live.chores": "watch.live.jobs",
    "watch.live.door": "watch.live.access_control",
    "watch.live.keeper": "watch.live.poller",
    "watch.live.rounds": "watch.live.scheduler",
    "wiring": "describe.wiring",
}

# Functions and classes that have a new name, by the module that used to offer them. One that is
# now in another module has that module's name before its own.
RENAMED = {
    "describe.by_slot": {
        "file_warnings": "forecast.input_warnings.file_warnings",
        "site_doubts": "forecast.input_warnings.site_doubts",
    },
    "describe.by_slot.from_feeds": {"kept_of": "cache_of"},
    "describe.site.feeds": {"is_fed": "has_feed"},
    "plan.optimiser.sweep.cost_segments": {"Offer": "CostSegment", "Offers": "CostSegments"},
    "read.feeds": {"Kept": "ReplyCache"},
    "read.feeds.cache": {"Kept": "ReplyCache"},
    "send.link.port_proxy": {
        "BorrowedBoard": "ProxiedBoard",
        "borrow": "connect_to_proxy",
        "lending": "proxying",
        "require_lendable": "require_proxy_support",
    },
    "watch.live.access_control": {"Door": "AccessControl"},
    "watch.live.jobs": {"do_chores": "run_jobs"},
    "watch.live.poller": {"Keeper": "Poller", "Sight": "Snapshot"},
    "watch.live.scheduler": {"Rounds": "Scheduler"},
}


def old_names(module_name: str) -> Callable[[str], object]:
    """A module's `__getattr__`, which answers to the names that it used to offer."""
    own_name = module_name.removeprefix("headrace.")

    def find(old_name: str) -> object:
        if old_name not in RENAMED[own_name]:
            raise AttributeError(f"module {module_name!r} has no attribute {old_name!r}")
        home, _, name = RENAMED[own_name][old_name].rpartition(".")
        return getattr(import_module(f"headrace.{home or own_name}"), name)

    return find


def new_name(old_name: str) -> str | None:
    """Where a module of an earlier release is now, or None if it has not moved."""
    package, *parts = old_name.split(".")
    if package == "headrace":
        for length in range(len(parts), 0, -1):
            if moved := MOVED.get(".".join(parts[:length])):
                return ".".join([package, moved, *parts[length:]])
    return None


class MovedModules:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if now := new_name(name):
            return ModuleSpec(name, self, loader_state=now)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own empty module will do, since it is replaced at once."""

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        now = sys.modules[module.__name__] = import_module(module.__spec__.loader_state)
        if now.__name__.removeprefix("headrace.") in RENAMED:
            vars(now)["__getattr__"] = old_names(now.__name__)
