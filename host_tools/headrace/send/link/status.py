"""Asking a board how it is, and setting its clock."""

from typing import TYPE_CHECKING

import msgspec

from headrace.common.errors import HeadraceError
from headrace.send.link.board import Board
from headrace.send.link.tracebacks import in_source_terms
from headrace_fw.limits import WH_PER_LITRE_MM
from headrace_fw.signals import FULL_BP, ORIGIN_UNIX_S

if TYPE_CHECKING:
    from headrace_fw.controller import Controller

_CLOCK_SLACK_S = 2
_CLOCK_TRIES = 5


class ScheduleSpan(msgspec.Struct, frozen=True, array_like=True):
    """A schedule's id, and the time that its dated part covers."""

    schedule_id: str
    start_clock_s: int
    end_clock_s: int


class MachineStatus(msgspec.Struct, frozen=True, array_like=True):
    running: bool
    since_s: int
    starts_today: int


class Override(msgspec.Struct, frozen=True, array_like=True):
    """One that is in force, as `headrace_fw.overrides` lists it."""

    part: str
    action: str
    level_bp: int
    until_clock_s: int
    need_kwh: float | None = None  # of a flexible load's need for once

    def impose(self, controller: "Controller") -> None:
        """On a controller that is run here, to see what the board will do."""
        controller.overridden().set(self.part, self.action, self.level_bp, self.until_clock_s, 0)


class NeedTimes(msgspec.Struct, frozen=True, array_like=True):
    """Of a flexible load's present need, on the board's clock."""

    opens_s: int
    closes_s: int
    next_count_s: int  # when the count for its next window begins
    once_by_s: int  # the deadline of its last need for once


class FlexibleStatus(msgspec.Struct, frozen=True):
    """`had_s` and `need_s` are of its present need, in seconds at its rating."""

    name: str
    state: str
    since_s: int
    power_w: int
    rated_w: int
    had_s: int
    need_s: int
    starts: int
    override: str
    override_until_clock_s: int
    # Older firmware sends neither of these.
    times_clock_s: NeedTimes | None = None
    left_s: int = 0  # that it must still run, at the power that it has shown

    def kwh(self, seconds: int) -> float:
        return seconds * self.rated_w / 3.6e6


class PeakStatus(msgspec.Struct, frozen=True, array_like=True):
    peak_w: int
    whole_month: bool  # the board was there when the month began


class TotalsStatus(msgspec.Struct, frozen=True, array_like=True):
    bought_wh: int
    balances_wh: list[int]  # bought less sold, in each period of the cap on export credit
    whole_month: bool


class WaterStatus(msgspec.Struct, frozen=True, array_like=True):
    leak_bp_per_day: int
    capacity_wh: int
    head_mm: int  # 0 if the board does not know it

    @property
    def full_m3(self) -> float:
        """Likewise 0."""
        return self.head_mm and round(self.capacity_wh / (self.head_mm * WH_PER_LITRE_MM) / 1000, 1)


class InverterStatus(msgspec.Struct, frozen=True):
    """The reply of `headrace_fw.remote.inverter`."""

    state: str
    failed_check: int
    custody: str
    mode: str
    target_percent: int
    power_w: int
    writes_today: int
    writes_per_day: int
    saved: dict[str, int]
    settings: dict[str, int]
    # Older firmware sends none of these.
    unmet_requirement: int = -1
    in_force: bool = False
    curtailing: bool = False
    failed: list[str] | None = None
    given_up: list[str] = []


class Status(msgspec.Struct, frozen=True):
    """The reply of `headrace_fw.remote.status`, and `true_clock_s`, the time that it came at."""

    true_clock_s: int
    firmware: str
    ulab: str | None
    free_heap_bytes: int
    site: str
    site_id: int
    timezone: str
    store: str | None
    ticks: int
    tick_ms: int
    uptime_s: int
    clock_s: int
    clock_trusted: bool
    battery_clock: bool
    held: bool
    readings: dict[str, int]
    command: dict[str, int]
    alarms: int
    fault: str
    machines: tuple[MachineStatus, MachineStatus, MachineStatus]
    origin: int
    target_bp: int
    schedule: ScheduleSpan | None
    waiting: ScheduleSpan | None
    # Older firmware sends none of these.
    schedule_version: int = 1  # the newest format that the firmware reads
    calendar_end_clock_s: int | None = None
    bus: str | None = None
    machine_states: dict[str, str] = {}
    retry_in_s: dict[str, int] = {}
    overrides: list[Override] | None = None
    level_range_bp: tuple[int, int] = (0, FULL_BP)  # of the store, above its reserve
    flexible: list[FlexibleStatus] = []
    peak: PeakStatus | None = None
    totals: TotalsStatus | None = None
    water: WaterStatus | None = None
    inverter: InverterStatus | None = None
    locks_heap: bool = True  # false once a step of control has needed memory

    @property
    def clock_error_s(self) -> int | None:
        """How far the board's clock is ahead; None if it does not know the time."""
        return self.clock_s - self.true_clock_s if self.clock_trusted else None

    @property
    def newest_schedule(self) -> ScheduleSpan | None:
        return self.waiting or self.schedule


def read_status(board: Board) -> Status:
    reply = board.call("status")
    if reply.get("fault"):
        reply["fault"] = in_source_terms(board, reply["fault"])
    try:
        return msgspec.convert(
            reply | {"true_clock_s": board.now_unix_s() - ORIGIN_UNIX_S}, Status, strict=False
        )
    except msgspec.ValidationError as error:
        raise HeadraceError(
            f"the firmware on {board.port} does not match this Headrace ({error}). "
            "Run `headrace flash` to update it."
        ) from None


def set_clock(board: Board) -> None:
    """In UTC, and the battery-backed clock too where one is fitted."""
    for _ in range(_CLOCK_TRIES):  # the request may have had to wait for its turn
        sent_unix_s = board.now_unix_s()
        board.call("set_clock", sent_unix_s - ORIGIN_UNIX_S)
        if board.now_unix_s() - sent_unix_s <= _CLOCK_SLACK_S:
            break


def correct_clock(board: Board, status: Status) -> bool:
    """Set the clock if it is wrong, and say whether it was."""
    wrong = status.clock_error_s is None or abs(status.clock_error_s) > _CLOCK_SLACK_S
    if wrong:
        set_clock(board)
    return wrong
