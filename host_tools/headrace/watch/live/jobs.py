"""One round of the server's heavy work: pull the log, plan if a plan is due, and sum up.

It runs as a process of its own, which reads an `Order` and writes a `Digest`. So the solver and
years of history take memory only for those seconds, and a fault here cannot stop the page.
"""

import hashlib
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime

import msgspec
from msgspec.structs import replace

from headrace.common.errors import HeadraceError, cause_of
from headrace.common.timeline import Timeline
from headrace.describe.by_slot.feed_updates import update_feeds
from headrace.describe.site import Site, load_site
from headrace.describe.site.feeds import feeds_of
from headrace.history import STEP_S
from headrace.plan.csv_table import csv_bytes
from headrace.plan.day import Outcome
from headrace.plan.day.summary import warnings as plan_warnings
from headrace.send.deliver import SentButUnwrittenError, plan_and_send
from headrace.send.link import Board
from headrace.send.link.port_proxy import connect_to_address
from headrace.send.link.status import Status, correct_clock, read_status
from headrace.send.overrides import in_force
from headrace.watch.live.digest import Basis, Digest, Order, PlanFile
from headrace.watch.live.outlook import summed_up
from headrace.watch.live.poller import clock_doubt
from headrace.watch.live.running_plan import running_plan
from headrace.watch.pull import pull
from headrace_fw.signals import FULL_BP, ORIGIN_UNIX_S, is_measured

_ASK_FEEDS_EVERY_S = 3600
# The board needs no new plan when the day goes otherwise, but the page would show a wrong one.
_ASTRAY, _ASTRAY_AFTER_S = 0.1, 3 * 3600
_NEWS_DAYS = 3  # today, tomorrow, and the day that a plan looks into


def run_jobs(order: Order, board: Board) -> Digest:
    """A step that fails becomes a warning, and the others are still done."""
    site, basis, news = load_site(order.site), order.basis, []
    warnings: list[str] = []
    status = read_status(board)
    if not clock_doubt(status):
        correct_clock(board, status)
    with _warning(warnings, "The log was not pulled, and stays on the board"):
        warnings += pull(board, site, status).warnings
    with _warning(warnings, "No new plan was made, so the board keeps its schedule"):
        known = _known_now(site, status, basis, warnings)
        basis = replace(basis, feeds_asked_unix_s=known.feeds_asked_unix_s)
        if cause := _cause_to_plan(site, status, basis, known):
            outcome, unwritten = _send_plan(site, board, order.days)
            news.append(f"Schedule {outcome.schedule_id} is on the board: {cause}.")
            feeds = _feeds_hash(site, _days_ahead(site, status))
            basis = replace(
                known, feeds=feeds, warnings=plan_warnings(outcome), unwritten=unwritten
            )
    digest = Digest()
    with _warning(warnings, "The history and the plan could not be summed up"):
        status = read_status(board)
        digest = summed_up(site, status, running_plan(site, status, basis.unwritten))
    warnings = list(dict.fromkeys([*warnings, *digest.warnings]))
    return replace(digest, basis=basis, warnings=warnings, news=news)


def _send_plan(site: Site, board: Board, days: int) -> tuple[Outcome, PlanFile | None]:
    """Also returns the plan's file, if the disk would not take it."""
    try:
        return plan_and_send(site, board, "now", days, site.path.parent), None
    except SentButUnwrittenError as error:
        outcome = error.outcome.remarking([], [str(error)])
    return outcome, PlanFile(outcome.schedule_id, csv_bytes(site, outcome.dispatch), time.time())


@contextmanager
def _warning(warnings: list[str], loss: str) -> Iterator[None]:
    try:
        yield
    except (HeadraceError, OSError) as error:
        warnings.append(f"{loss}: {cause_of(error)}")


def _known_now(site: Site, status: Status, basis: Basis, warnings: list[str]) -> Basis:
    now_unix_s, asked_unix_s = status.true_clock_s + ORIGIN_UNIX_S, basis.feeds_asked_unix_s
    days = _days_ahead(site, status)
    if not 0 <= now_unix_s - asked_unix_s < _ASK_FEEDS_EVERY_S:
        warnings += update_feeds(site, days).warnings
        asked_unix_s = now_unix_s
    return Basis(in_force(status), _feeds_hash(site, days), asked_unix_s)


def _cause_to_plan(site: Site, status: Status, basis: Basis, known: Basis) -> str | None:
    plan = running_plan(site, status, basis.unwritten)
    today = _days_ahead(site, status).local_time(0).date()
    if not plan or datetime.fromtimestamp(plan.timeline.start_unix_s, site.zone).date() != today:
        return "it had no plan made today"
    if known.overrides != [each for each in basis.overrides if each.until_clock_s > status.clock_s]:
        return "the overrides changed"
    if known.feeds != basis.feeds:
        return "a feed has news"
    if site.path.stat().st_mtime > plan.written_unix_s:
        return "the site file changed"
    now_unix_s, level_bp = status.true_clock_s + ORIGIN_UNIX_S, status.readings["level_bp"]
    is_old = now_unix_s - plan.timeline.start_unix_s >= _ASTRAY_AFTER_S
    if (
        is_old
        and is_measured(level_bp)
        and abs(level_bp / FULL_BP - plan.level_at(now_unix_s)) > _ASTRAY
    ):
        return "the level has left the plan"
    return None


def _days_ahead(site: Site, status: Status) -> Timeline:
    today = datetime.fromtimestamp(status.true_clock_s + ORIGIN_UNIX_S, site.zone).date()
    return Timeline.of_days(today, _NEWS_DAYS, STEP_S, site.zone)


def _feeds_hash(site: Site, days: Timeline) -> str:
    """Of the values and not the replies, since a service that is asked again may say the same."""
    if not (feeds := feeds_of(site)):
        return ""
    from headrace.read.feeds import ReplyCache

    values = b"".join(ReplyCache(feed).over(days).values.tobytes() for feed in feeds)
    return hashlib.sha256(values).hexdigest()


def main() -> int:
    order = msgspec.json.decode(sys.stdin.buffer.read(), type=Order)
    try:
        # To open the port itself could reset the board.
        if not (board := order.proxy and connect_to_address(order.proxy, order.port)):
            raise HeadraceError("the board has been lost.")
        with closing(board):
            digest = run_jobs(order, board)
    except (HeadraceError, OSError) as error:
        print(error, file=sys.stderr)
        return 1
    sys.stdout.buffer.write(msgspec.json.encode(digest))
    return 0


if __name__ == "__main__":
    sys.exit(main())
