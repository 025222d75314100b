"""Merge the board's log into the site's history, which later plans and reports learn from.

It is safe to repeat or to interrupt. The board keeps at least 60 days.

examples:
  headrace pull farm/site.toml
  headrace pull farm/site.toml --port COM3
"""

import argparse
import sys
from pathlib import Path

from headrace.describe.site import Site, load_site
from headrace.send.drift import drift_of
from headrace.send.link import Board, connect
from headrace.send.link.ports import add_port_argument
from headrace.send.link.status import Status, correct_clock, read_status
from headrace.watch.pull import pull


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file")
    add_port_argument(parser)


def run(args: argparse.Namespace) -> None:
    site = load_site(args.site)
    with connect(args.port) as board:
        status = read_status(board)
        set_clock(board, status)
        pull_and_tell(board, site, status)
        drift = drift_of(board, site)
    for warning in drift.warnings:
        print(f"warning: {warning}", file=sys.stderr)


def set_clock(board: Board, status: Status) -> None:
    """This comes before a pull: it dates what the board logged without knowing the time."""
    if correct_clock(board, status):
        error_s = status.clock_error_s
        was = "was not set" if error_s is None else f"was out by {error_s:+} s"
        print(f"The board's clock {was}. It is right now.")


def pull_and_tell(board: Board, site: Site, status: Status) -> None:
    pulled = pull(board, site, status)
    for warning in pulled.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    rows = "1 new row" if pulled.new_rows == 1 else f"{pulled.new_rows} new rows"
    print(f"Pulled {rows} into {pulled.kept_in}.")
