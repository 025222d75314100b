"""After a repair, end every trip and lock-out, so that the machines are tried again.

Machines may start at once, so make sure that nobody is working on them. A fault that is still
there trips again. Holding the emergency stop for 3 seconds does the same as this command.

examples:
  headrace reset-faults
  headrace reset-faults --port /dev/ttyACM0
"""

import argparse

from headrace.common import explain
from headrace.common.errors import HeadraceError
from headrace.send.link import connect
from headrace.send.link.board import BoardCodeError
from headrace.send.link.ports import add_port_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)


def run(args: argparse.Namespace) -> None:
    with connect(args.port) as board:
        try:
            ended = explain.alarm_names(board.call("reset_faults"))
        except BoardCodeError as error:
            if "KeyError" not in str(error):
                raise
            raise HeadraceError(
                f"the firmware on {board.port} is too old for this command. "
                "`headrace flash` updates it, and resets its faults too."
            ) from None
    if ended:
        print(f"Ended {', '.join(ended)}. A fault that is still there will trip again.")
    else:
        print("There was no trip or lock-out to end.")
