"""Setting and clearing a board's overrides. One that could have no effect is refused."""

import re
from datetime import datetime, time, timedelta
from math import inf
from zoneinfo import ZoneInfo

import msgspec

from headrace.common.errors import HeadraceError, InputError, suggestion
from headrace.send.link.board import Board
from headrace.send.link.settings import flashed_limits
from headrace.send.link.status import Override, Status
from headrace.send.obstacles import RUN_LOAD, SKIP_LOAD, obstacle_to
from headrace.send.plant_now import LOAD, PlantNow
from headrace_fw import overrides as fw
from headrace_fw.flexible.load import NEED
from headrace_fw.limits import Limits
from headrace_fw.signals import FULL_BP, ORIGIN_UNIX_S

LONGEST_HOURS = fw.LONGEST_S // 3600
USUAL_HOURS = 2  # the length that is offered first
_LOAD_MODES = {RUN_LOAD: "run", SKIP_LOAD: "skip", NEED: NEED, fw.NONE: "auto"}
_OF_A_LOAD = (RUN_LOAD, SKIP_LOAD, NEED)
_ACTIONS = (*fw.ACTIONS, *_OF_A_LOAD)
_LONGEST_NEED_S = 25 * 3600  # the board looks no further ahead than the longest day
_MOST_NEED_S = 48 * 3600  # at a load's full power
_MOST_CLOCK_ERROR_S = 60
_SHORTEST_S = 60
_OF_THE_DIESEL = (fw.RUN_DIESEL, fw.STOP_DIESEL)
TAKE_A_LEVEL = (fw.CHARGE, fw.DISCHARGE)


class Request(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """An override as an owner asks for it. `level` is a share of a full store, from 0 to 1.

    It lasts for so many `hours`, or `until` a time on the site's clock.
    """

    action: str
    hours: float | None = None
    level: float | None = None
    load: str | None = None  # a flexible load's name
    until: str | None = None
    kwh: float | None = None  # of a need


def _part_of(action: str) -> str:
    return fw.DIESEL if action in _OF_THE_DIESEL else fw.STORE


def actions_by_part(status: Status) -> dict[str, list[str]]:
    """What this board's plant can be asked for. Nothing, if its firmware is too old."""
    fitted = {fw.STORE: status.store, fw.DIESEL: "diesel" in status.machine_states}
    lacks_turbine = status.water and "discharge" not in status.machine_states
    actions = [each for each in fw.ACTIONS if not (lacks_turbine and each == fw.DISCHARGE)]
    machines = {
        part: [action for action in actions if _part_of(action) == part]
        for part in fitted
        if fitted[part] and status.overrides is not None
    }
    return machines | {
        LOAD + each.name: [RUN_LOAD, SKIP_LOAD] + [NEED] * bool(each.times_clock_s)
        for each in status.flexible
    }


def in_force(status: Status) -> list[Override]:
    """The board keeps a flexible load's override with that load."""
    return [
        *(status.overrides or ()),
        *(
            Override(
                LOAD + each.name,
                action,
                0,
                each.override_until_clock_s,
                round(each.kwh(each.need_s), 2) if action == NEED else None,
            )
            for each in status.flexible
            for action in _OF_A_LOAD
            if each.override == _LOAD_MODES[action]
        ),
    ]


def refusals_by_part(plant: PlantNow) -> dict[str, dict[str, str]]:
    """The actions that are not worth offering now, each with the reason."""
    found: dict[str, dict[str, str]] = {}
    for part, actions in actions_by_part(plant.status).items():
        for action in actions:
            level_bp = _level_bp(Request(action), plant.status)
            seconds = _LONGEST_NEED_S if action == NEED else 3600 * USUAL_HOURS
            if refusal := _refusal(plant, part, action, level_bp, seconds):
                found.setdefault(part, {})[action] = refusal
    return found


def _refusal(plant: PlantNow, part: str, action: str, level_bp: int, seconds: int) -> str | None:
    obstacle = obstacle_to(plant, part, action, level_bp)
    if not obstacle or obstacle.is_partial:
        return None
    lasts = (obstacle.until_clock_s or inf) >= plant.status.clock_s + seconds
    return obstacle.sentence if lasts else None


def set_override(
    board: Board, status: Status, request: Request, limits: Limits | None = None
) -> None:
    """It replaces any other for the same part of the plant, and lasts by the board's own clock.

    The board's `limits` are read from it, unless they are given.
    """
    _require_firmware(board, status)
    action, part = request.action, _checked_part(request, status)
    span_s = _span_s(request, status)
    if not _SHORTEST_S <= span_s <= fw.LONGEST_S:
        raise InputError(f"an override lasts from a minute to {LONGEST_HOURS // 24} days.")
    if status.held:
        raise HeadraceError(
            "the board is held for commissioning, so it takes no override. "
            "`headrace flash SITE`, without --hold, releases it."
        )
    level_bp, seconds = _level_bp(request, status), round(span_s)
    if action != NEED and request.kwh is not None:
        raise InputError(f"{action} takes no energy. Only {NEED} does.")
    plant = PlantNow(status, limits or flashed_limits(board))
    if refusal := _refusal(plant, part, action, level_bp, seconds):
        raise InputError(f"that would have no effect. {refusal}")
    if action == NEED:
        is_saved = _tell_need(board, status, request, seconds)
    else:
        is_saved = _tell(board, part, action, level_bp, seconds)
    if not is_saved:
        raise HeadraceError(
            "the override is in force, but the board could not write it to its flash, so a reset "
            "would end it. See `headrace status`."
        )


def clear_overrides(board: Board, status: Status, part: str | None = None) -> None:
    """Give one part of the plant back to the plan, or all of it."""
    _require_firmware(board, status)
    parts = actions_by_part(status)
    if part not in parts and f"{LOAD}{part}" in parts:
        part = f"{LOAD}{part}"
    if part is not None and part not in parts:
        raise InputError(f"{part!r} is no part of this plant. {suggestion(part, parts)}")
    for each in in_force(status):
        if part in (None, each.part):
            _tell(board, each.part, fw.NONE, 0, 0)


def _checked_part(request: Request, status: Status) -> str:
    action, names = request.action, [each.name for each in status.flexible]
    if action not in _ACTIONS:
        raise InputError(f"there is no override {action!r}. {suggestion(action, _ACTIONS)}")
    if action in fw.ACTIONS:
        if request.load is not None:
            raise InputError(f"{action} takes no name. Only {RUN_LOAD}, {SKIP_LOAD} and {NEED} do.")
        part, parts = _part_of(action), actions_by_part(status)
        if action not in parts.get(part, ()):
            lacking = "turbine" if part in parts else "store" if part == fw.STORE else "diesel set"
            raise InputError(f"{action}: {status.site} has no {lacking}.")
        return part
    if not names:
        raise InputError(f"{action}: {status.site} has no flexible load.")
    if request.load not in names:
        hint = suggestion(request.load or "", names)
        raise InputError(f"{action} needs the name of a flexible load. {hint}")
    return f"{LOAD}{request.load}"


def _span_s(request: Request, status: Status) -> float:
    """A time of day is the next that comes."""
    if (request.hours is None) == (request.until is None):
        raise InputError("an override needs one end: give either hours or until.")
    if (text := request.until) is None:
        return 3600 * (request.hours or 0)
    zone, now_unix_s = ZoneInfo(status.timezone), status.true_clock_s + ORIGIN_UNIX_S
    try:
        if found := re.fullmatch(r"(\d\d?):(\d\d)", text.replace("24:00", "00:00")):
            today = datetime.fromtimestamp(now_unix_s, zone).date()
            end = datetime.combine(today, time(int(found[1]), int(found[2])), zone)
            end += timedelta(days=end.timestamp() <= now_unix_s)
        else:
            end = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"the end, {text!r}, is not a time. Write it as 18:00 or as 2026-06-02T06:00."
        ) from None
    left_s = end.replace(tzinfo=end.tzinfo or zone).timestamp() - now_unix_s
    if left_s <= 0:
        raise InputError(f"the end, {text}, has passed.")
    return left_s


def _tell_need(board: Board, status: Status, request: Request, seconds: int) -> bool:
    """One that the time cannot hold is taken too: the load then gets all that it allows."""
    load = next(each for each in status.flexible if each.name == request.load)
    if not load.times_clock_s:
        raise HeadraceError(
            f"the firmware on {board.port} is too old for a need. `headrace flash` updates it."
        )
    most_kwh = load.kwh(_MOST_NEED_S)
    if request.kwh is None or not 0 <= request.kwh <= most_kwh:
        raise InputError(f"a need takes its energy in kWh, from 0 to {most_kwh:g} for {load.name}.")
    if seconds > _LONGEST_NEED_S:
        raise InputError("a need must be due within a day. Set it nearer the time.")
    if status.clock_error_s is None or abs(status.clock_error_s) > _MOST_CLOCK_ERROR_S:
        raise HeadraceError(
            "the board's clock is too far out to keep a deadline. `headrace pull SITE` sets it."
        )
    once_s, by_clock_s = round(request.kwh / load.kwh(1)), status.true_clock_s + seconds
    return bool(board.call("override_load_until", load.name, NEED, by_clock_s, once_s))


def _tell(board: Board, part: str, action: str, level_bp: int, seconds: int) -> bool:
    """Whether the board has also saved it."""
    if part.startswith(LOAD):
        name, mode = part.removeprefix(LOAD), _LOAD_MODES[action]
        return bool(board.call("override_load", name, mode, seconds))
    return bool(board.call("set_override", part, action, level_bp, seconds))


def _level_bp(request: Request, status: Status) -> int:
    if request.action not in TAKE_A_LEVEL:
        if request.level is not None:
            raise InputError(f"{request.action} takes no level. Only charge and discharge do.")
        return 0
    lowest_bp, highest_bp = status.level_range_bp
    if request.level is None:
        return highest_bp if request.action == fw.CHARGE else lowest_bp
    if not 0 <= request.level <= 1:
        raise InputError(f"the level must be from 0 to 100 %, not {100 * request.level:g} %.")
    return min(max(round(request.level * FULL_BP), lowest_bp), highest_bp)


def _require_firmware(board: Board, status: Status) -> None:
    if status.overrides is None:
        raise HeadraceError(
            f"the firmware on {board.port} is too old for overrides. `headrace flash` updates it."
        )
