"""What planning needs of a board: the state to start from, and a home for the schedule."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from headrace.common.errors import HeadraceError
from headrace.common.timeline import midnight_unix_s
from headrace.describe.conditions import FlexibleState, MachineState, MonthTotals, PlantState
from headrace.describe.ratings import site_id
from headrace.describe.site import Site
from headrace.plan.dispatch import start_totals
from headrace.plan.schedule import without_calendar
from headrace.send.drift import require_same_settings
from headrace.send.link.board import Board
from headrace.send.link.status import FlexibleStatus, Status, correct_clock, read_status
from headrace.send.link.storage import Storage
from headrace_fw import alarms, files, schedule_store
from headrace_fw.flexible.load import NEED, RUN, RUNNING, SKIP
from headrace_fw.signals import FULL_BP, ORIGIN_UNIX_S, SILENT


def measured_state(board: Board, site: Site) -> PlantState:
    """The level that the board measures, and how long each machine has run or rested."""
    status = read_status(board)
    if status.site_id != site_id(site):  # a level means nothing on another store
        require_same_settings(board, site)
    level = 0.0
    if site.storage:
        if status.readings["level_bp"] <= SILENT or status.alarms & alarms.LEVEL_SENSOR:
            raise HeadraceError(
                f"the board on {board.port} cannot read the store's level, which a plan starts "
                "from. It keeps its schedule. Check the level sensor; see `headrace status`."
            )
        level = min(max(status.readings["level_bp"] / FULL_BP, 0.0), 1.0)
    charge, discharge, diesel = (
        MachineState(each.running, each.since_s, each.starts_today) for each in status.machines
    )
    counted = status.clock_trusted and len(status.flexible) == len(site.flexible)
    flexible = tuple(_flexible_state(each, status) for each in status.flexible if counted)
    return PlantState(
        level,
        charge,
        discharge,
        diesel,
        flexible,
        _peak_kw(site, status),
        totals=_totals(site, status),
    )


def _flexible_state(each: FlexibleStatus, status: Status) -> FlexibleState:
    """A run that its owner has asked for is taken as had."""
    told_s = max(each.override_until_clock_s - status.clock_s, 0) * (each.override in (RUN, SKIP))
    had_s = each.had_s + told_s * (each.override == RUN)
    running = each.state == RUNNING and not told_s
    state = FlexibleState(running, each.since_s, each.starts, each.kwh(had_s), told_s)
    if not (times := each.times_clock_s):  # such firmware counts until midnight
        zone = ZoneInfo(status.timezone)
        today = datetime.fromtimestamp(status.clock_s + ORIGIN_UNIX_S, zone).date()
        return replace(state, counted_until_unix_s=midnight_unix_s(today + timedelta(1), zone))
    if each.override == NEED:
        state = replace(state, had_kwh=None, once_kwh=each.kwh(max(each.need_s - each.had_s, 0)))
    return replace(
        state,
        counted_until_unix_s=times.next_count_s + ORIGIN_UNIX_S,
        once_by_unix_s=times.once_by_s + ORIGIN_UNIX_S,
    )


def _peak_kw(site: Site, status: Status) -> float | None:
    """The site file's figure counts only in a month whose start the board did not see."""
    if not (status.peak and site.grid):
        return None
    earlier_kw = 0.0 if status.peak.whole_month else site.grid.peak_so_far_kw
    return max(status.peak.peak_w / 1000, earlier_kw)


def _totals(site: Site, status: Status) -> MonthTotals | None:
    """Likewise. It is then added to what the board has metered."""
    if not status.totals:
        return None
    metered = MonthTotals.of_wh(status.totals.bought_wh, status.totals.balances_wh)
    return metered if status.totals.whole_month else metered + start_totals(site, PlantState(0))


def running_schedule(board: Board) -> bytes | None:
    """The schedule in force, if it has a plan for the present and so will outlast a later one."""
    status = read_status(board)
    span = status.schedule
    if not (span and span.start_clock_s <= status.true_clock_s < span.end_clock_s):
        return None
    return Storage(board).read(files.HOME + schedule_store.CURRENT)


def readable_by(board: Board, schedule: bytes) -> bytes:
    """The schedule in a format that the board's firmware reads."""
    return schedule if read_status(board).schedule_version > 1 else without_calendar(schedule)


def send_schedule(board: Board, schedule: bytes) -> str:
    """Send it and return its id. The board checks it before it gives up the old one.

    A wrong clock is set on the way, since the board follows no schedule without the time.
    """
    correct_clock(board, read_status(board))
    Storage(board).write(files.HOME + schedule_store.INCOMING, readable_by(board, schedule))
    refusal = board.call("install_schedule")
    newest = read_status(board).newest_schedule
    if refusal or newest is None:
        raise HeadraceError(
            f"the board on {board.port} refused the schedule ({refusal}), and keeps the old one. "
            "If Headrace has been updated since the board was flashed, run `headrace flash` first."
        )
    return newest.schedule_id
