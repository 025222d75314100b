"""Overrule the plan for a time, list the overrides in force, or clear them.

The store, the diesel set and each flexible load have one override at a time. It outlasts a reset,
and the board still protects its machines: run times, rest times and level limits all hold.
An action that could have no effect is refused, with the reason.

actions:
  charge            fill the store to --to, from the grid if it may, and keep it there
  hold              keep what is in the store, and add any surplus
  discharge         empty the store to --to, selling if it may
  self-consumption  store any surplus and cover any shortfall, whatever the price
  run-diesel        run the diesel set, which carries the load and fills the store
  stop-diesel       keep the diesel set off, even if load has to be shed
  run-load NAME     run a flexible load now, whatever the price
  skip-load NAME    keep a flexible load off
  need NAME         give a flexible load more energy in the cheapest hours, as --kwh 30 --by 07:00
  clear [NAME]      go back to the plan

examples:
  headrace override charge --to 90% --until 18:00
  headrace override hold --for 2h
  headrace override
  headrace override clear
"""

import argparse
import json
import re
import sys

from headrace.common.errors import InputError
from headrace.send.link import Board, connect
from headrace.send.link.ports import add_port_argument
from headrace.send.link.status import Status, read_status, set_clock
from headrace.send.overrides import Request, clear_overrides, set_override
from headrace.send.plant_now import PlantNow
from headrace.watch.account import account_of, dangers_of, override_facts
from headrace.watch.flexible import flexible_facts, need_warnings

_HOURS = {"m": 1 / 60, "min": 1 / 60, "h": 1, "d": 24}
_SPAN = r"(\d+(?:\.\d+)?) *(min|m|h|d) *"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "action", nargs="?", metavar="ACTION", help="one of those above (default: list them)"
    )
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help="a flexible load; for clear, also store or diesel"
    )
    parser.add_argument(
        "--to",
        type=_level,
        metavar="LEVEL",
        help="for charge and discharge, as 90%% (default: as far as the store may go)",
    )
    parser.add_argument("--kwh", type=float, metavar="KWH", help="for need: the energy")
    end = parser.add_mutually_exclusive_group()
    end.add_argument(
        "--for", dest="hours", type=_hours, metavar="SPAN", help="how long, as 45m, 2h or 1d"
    )
    end.add_argument(
        "--until",
        "--by",
        metavar="TIME",
        help="the end on the site's clock, as 18:00 or 2026-06-02T06:00",
    )
    add_port_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> None:
    _check(args)
    with connect(args.port) as board:
        status = read_status(board)
        if args.action == "clear":
            clear_overrides(board, status, args.name)
        elif args.action:
            _set(board, status, args)
        plant = PlantNow.of(board)
    listed = override_facts(plant, account_of(plant))
    warnings = [each.sentence for each in dangers_of(plant)]
    warnings += need_warnings(flexible_facts(plant.status))
    if args.json:
        print(json.dumps({"overrides": listed, "warnings": warnings}, indent=2))
    else:
        print("\n".join(each["sentence"] for each in listed) or "No override is in force.")
        for each in warnings:
            print(f"warning: {each}", file=sys.stderr)


def _check(args: argparse.Namespace) -> None:
    has_end = args.hours is not None or args.until is not None
    if args.action in (None, "clear"):
        if has_end or args.to is not None or args.kwh is not None:
            raise InputError("--kwh, --to, --for and --until go with an action, such as charge.")
    elif args.name and args.name[0].isdigit() and args.action in ("charge", "discharge"):
        raise InputError(f"{args.name!r} was not expected. Give a level with --to, as --to 90%.")
    elif args.action == "need" and (args.kwh is None or not has_end):
        raise InputError("a need takes an energy and a deadline, as --kwh 30 --by 07:00.")
    elif not has_end:
        raise InputError("an override needs an end. Add --for 2h, or --until 18:00.")


def _set(board: Board, status: Status, args: argparse.Namespace) -> None:
    if not status.clock_trusted:  # or setting it later would cut the override short
        set_clock(board)
        status = read_status(board)
    set_override(
        board, status, Request(args.action, args.hours, args.to, args.name, args.until, args.kwh)
    )


def _hours(text: str) -> float:
    if not re.fullmatch(f"(?:{_SPAN})+", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a span such as 45m, 2h or 1d")
    return sum(float(count) * _HOURS[unit] for count, unit in re.findall(_SPAN, text))


def _level(text: str) -> float:
    """The sign is required, since a site file would write 0.9."""
    if not (found := re.fullmatch(r"(\d+(?:\.\d+)?) *%", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a level such as 90%")
    return float(found[1]) / 100
