"""The command line. A command's module is imported only when it runs, to keep start-up short."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from headrace import __version__
from headrace.common.errors import HeadraceError, cause_of

# Each is a module of headrace.commands: its docstring is its help, and it has
# add_arguments(parser) and run(args).
COMMANDS = {
    "init": "write a commented site file that works as it is",
    "read": "show how a data file is understood",
    "plan-day": "plan the plant's day, and send the schedule to a board",
    "simulate": "run the firmware against a simulated plant and recorded data",
    "size": "choose component sizes by lifetime cost",
    "flash": "install the firmware and settings on a board",
    "commission": "show live readings and pulse one output at a time",
    "status": "show what a board reads, what it does and why",
    "override": "overrule the plan for a time: fill the store, or run the diesel set",
    "reset-faults": "after a repair, end every trip and lock-out",
    "pull": "merge a board's log into the site's history",
    "daily": "pull, set the clock, plan and send: the one command for cron",
    "serve": "stay with the board: a live page, daily plans and Home Assistant",
    "report": "write a report of what the plant did, from its history",
    "virtual-board": "serve real MicroPython wired to a simulated plant",
    "demo": "plan a day and run it on the virtual board",
}

_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # more than loading the modules makes, which is no garbage

_EXAMPLES = """examples:
  headrace init farm
  headrace plan-day farm/site.toml
  headrace plan-day --help"""


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="headrace",
        description="Run a small hybrid power plant at least cost.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"headrace {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in [chosen] if chosen in COMMANDS else COMMANDS:
        summary = COMMANDS[name]
        command = commands.add_parser(name, help=summary, formatter_class=parser.formatter_class)
        if name == chosen:
            module = import_module("headrace.commands." + name.replace("-", "_"))
            command.description = module.__doc__
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status: 0 done, 2 bad input, 1 anything else."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy console lacks the chart's glyphs
    try:
        args = _parser(words[0] if words else "").parse_args(words)
        args.run(args)
    except HeadraceError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except OSError as error:
        print(f"error: {cause_of(error)}", file=sys.stderr)
        return 1
    except BaseException as error:
        if not _was_interrupted(error):
            raise
        print("stopped", file=sys.stderr)
        return 1
    return 0


def _was_interrupted(error: BaseException | None) -> bool:
    """Ctrl-C while a compiled library loads comes out as another error, raised from it."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def plan_day() -> int:
    """The `plan-day` command."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no matrix here is worth starting threads
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = main(["plan-day", *sys.argv[1:]])
    gc.freeze()  # so that the exit does not look through them all either
    return status
