"""Set the clock, pull the log, plan from now and send the schedule: the one command for cron.

The exit status is 0 only if the board is running the new schedule. A log that cannot be pulled, a
history that cannot be read or a full disk is only a warning.

In a crontab, with whole paths, for every evening at 23:30:
  30 23 * * * /home/me/venv/bin/headrace daily /home/me/farm/site.toml >> /home/me/farm/daily.log

examples:
  headrace daily farm/site.toml
  headrace daily farm/site.toml --port /dev/ttyACM0 --days 9
"""

import argparse
import sys
from pathlib import Path

from headrace.commands.pull import pull_and_tell, set_clock
from headrace.common.console import ignore_write_errors
from headrace.common.errors import cause_of
from headrace.common.explain import alarm_sentences
from headrace.describe.site import Site, load_site
from headrace.plan.day.summary import summary_text, warnings
from headrace.send.deliver import SentButUnwrittenError, plan_and_send
from headrace.send.drift import require_name, require_released
from headrace.send.link import Board, connect
from headrace.send.link.ports import add_port_argument
from headrace.send.link.status import Status, read_status
from headrace.watch.status import lapse_sentence
from headrace_fw import alarms


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file")
    add_port_argument(parser)
    parser.add_argument(
        "--days",
        type=int,
        default=2,
        metavar="N",
        help="days to plan, with the rest of today as the first (default: 2)",
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="for the plan's files (default: the site's folder)"
    )


def run(args: argparse.Namespace) -> None:
    ignore_write_errors()
    site = load_site(args.site)
    with connect(args.port) as board:
        status = read_status(board)
        _tell_alarms(status)
        require_name(status.site, site, board.port)
        set_clock(board, status)
        _pull_if_possible(board, site, status)
        try:
            outcome = plan_and_send(site, board, "now", args.days, args.out or site.path.parent)
        except SentButUnwrittenError as error:
            outcome = error.outcome.remarking([], [str(error)])
        print(f"\n{summary_text(outcome)}\n", flush=True)
        for warning in warnings(outcome):
            print(f"warning: {warning}", file=sys.stderr)
        require_released(board, site, outcome.schedule_id)
    print(f"Schedule {outcome.schedule_id} is on the board.")


def _tell_alarms(status: Status) -> None:
    """On standard error, which is what cron sends by mail."""
    # The clock is about to be set, and an outage from the site file is no news.
    news = status.alarms & ~(alarms.CLOCK | alarms.ANNOUNCED_OUTAGE)
    for kind, mask in (("alarm", ~alarms.NOTICES), ("notice", alarms.NOTICES)):
        for sentence in alarm_sentences(news & mask):
            print(f"{kind}: {sentence}", file=sys.stderr)
    if lapse := lapse_sentence(status):
        print("warning:", *lapse.splitlines(), file=sys.stderr)


def _pull_if_possible(board: Board, site: Site, status: Status) -> None:
    """The board keeps its log for a later pull, so nothing here may cost it its schedule."""
    try:
        pull_and_tell(board, site, status)
    except Exception as error:
        cause = cause_of(error)
        print(f"warning: The log was not pulled, and stays on the board: {cause}", file=sys.stderr)
