"""Planning for a real plant: start from what the board measures, send, and write the files."""

import time
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import replace

from headrace.common.errors import HeadraceError, InputError, cause_of
from headrace.common.files import replace_file, require_folder
from headrace.common.timeline import Timeline
from headrace.describe.conditions import PlantState
from headrace.describe.site import Site
from headrace.history.origin import with_or_without_history
from headrace.plan.csv_table import csv_bytes
from headrace.plan.day.period import Start, period
from headrace.plan.day.steps import Outcome, make_plan
from headrace.plan.optimiser import TIME_LIMIT_S

if TYPE_CHECKING:
    from headrace.send.link import Board

PLAN_FILE = "plan.csv"
SCHEDULE_FILE = "schedule.bin"
NO_CALENDAR = (
    "This board's firmware is too old for a calendar, so it was sent the schedule without one. "
    "Left alone, it repeats one week whatever the season. `headrace flash` updates it."
)


class SentButUnwrittenError(HeadraceError):
    """The board has its new schedule, but the disk would not take the plan's files."""

    def __init__(self, outcome: Outcome, cause: OSError) -> None:
        super().__init__(
            f"Schedule {outcome.schedule_id} is on the board, but its files were not written: "
            f"{cause_of(cause)}."
        )
        self.outcome = outcome


def plan_and_send(
    site: Site,
    board: "Board | None",
    start: Start,
    days: int,
    out_dir: Path,
    time_limit_s: float = TIME_LIMIT_S,
) -> Outcome:
    """The files in `out_dir` are replaced last, so a failure leaves the last good ones."""
    require_folder(out_dir)
    if board is None:
        timeline = period(site, start, days, int(time.time()))
        outcome = make_plan(site, timeline, time_limit_s=time_limit_s)
    else:
        outcome = _plan_for_board(site, board, start, days, time_limit_s)
    try:
        replace_file(out_dir / PLAN_FILE, csv_bytes(site, outcome.dispatch))
        replace_file(out_dir / SCHEDULE_FILE, outcome.schedule)
    except OSError as error:
        if board is None:
            raise
        raise SentButUnwrittenError(outcome, error) from None
    return outcome


def _plan_for_board(
    site: Site, board: "Board", start: Start, days: int, time_limit_s: float
) -> Outcome:
    from headrace.plan.promise_files import keep_promises
    from headrace.send.drift import require_same_settings
    from headrace.send.link.status import read_status
    from headrace.send.schedule import measured_state, readable_by, send_schedule

    warnings = require_same_settings(board, site)
    now_unix_s = board.now_unix_s()
    timeline = period(site, start, days, now_unix_s)
    state, notes = _state_at_start(site, board, measured_state(board, site), now_unix_s, timeline)
    outcome = make_plan(site, timeline, start=state, time_limit_s=time_limit_s, month_goes_on=True)
    if overrides := read_status(board).overrides:
        from headrace.send.around_overrides import around_overrides

        outcome = around_overrides(outcome, overrides, time_limit_s)
    if (readable := readable_by(board, outcome.schedule)) != outcome.schedule:
        outcome, warnings = replace(outcome, schedule=readable), [*warnings, NO_CALENDAR]
    send_schedule(board, outcome.schedule)
    try:
        keep_promises(site, outcome.dispatch)
    except OSError as error:
        warnings = [*warnings, f"This plan's promise was not kept for reports: {cause_of(error)}."]
    return outcome.remarking(notes, warnings)


def _state_at_start(
    site: Site, board: "Board", measured: PlantState, now_unix_s: int, timeline: Timeline
) -> tuple[PlantState, list[str]]:
    """With a note on where its level came from, if the plan does not start now."""
    from headrace.send.link.status import read_status
    from headrace.send.schedule import running_schedule
    from headrace.send.start_state import aged, run_ahead

    if not site.storage or timeline.start_unix_s <= now_unix_s:
        return aged(measured, now_unix_s, timeline), []
    schedule, now = running_schedule(board), f"The store is at {measured.level:.0%} now"
    overrides = read_status(board).overrides or []
    try:
        state, _ = with_or_without_history(
            site, lambda each: run_ahead(each, measured, schedule, now_unix_s, timeline, overrides)
        )
    except InputError:
        note = f"{now}. The plan starts from that, since the files do not cover the hours between."
        return aged(measured, now_unix_s, timeline), [note]
    return state, [
        f"{now}, and the board should have it at {state.level:.0%} when this plan starts."
    ]
