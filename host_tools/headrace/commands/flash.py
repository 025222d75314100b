"""Install the firmware and the site's settings on a board, set its clock, and start it.

The board needs MicroPython 1.24 or later. Its log stays, and so does its schedule if that
still fits the site. Run this again after changing machines, limits or wiring in the site file.

examples:
  headrace flash farm/site.toml --hold
  headrace flash farm/site.toml --port /dev/ttyACM0
"""

import argparse
import sys
from pathlib import Path

from headrace.common.errors import HeadraceError
from headrace.describe.site import load_site
from headrace.describe.wiring import wiring_of
from headrace.forecast.input_warnings import site_doubts
from headrace.send.install import install
from headrace.send.link import connect
from headrace.send.link.board import LostBoardError
from headrace.send.link.ports import add_port_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file")
    add_port_argument(parser)
    parser.add_argument(
        "--hold",
        action="store_true",
        help="keep every output off, for `headrace commission`, until a flash without --hold",
    )


def run(args: argparse.Namespace) -> None:
    installed = None
    try:
        site = load_site(args.site)
        wiring_of(site)  # its mistakes need no board to be found
        _warn(site_doubts(site))
        with connect(args.port) as board:
            installed = install(board, site, hold=args.hold)
    except (KeyboardInterrupt, LostBoardError) as error:
        if installed is None:
            raise HeadraceError(
                f"{str(error) or 'stopped.'} Nothing was installed: the board keeps what it had."
            ) from None
    identity = board.identity
    _warn(installed.warnings)
    status = installed.status
    print(
        f"Installed firmware {status.firmware} for {site.name} on "
        f"{'the virtual board' if identity.virtual else identity.machine}, "
        f"as {'bytecode' if installed.as_bytecode else 'source'}, and set its clock."
    )
    if args.hold:
        print("Every output is held off. Check the wiring with `headrace commission`.")
    elif status.newest_schedule:
        print(f"It is running, with its schedule {status.newest_schedule.schedule_id}.")
    else:
        print("It is running, with no schedule yet. Send one with:")
        print(f"  plan-day {args.site} --port {board.port}")


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
