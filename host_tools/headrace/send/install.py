"""Installing firmware and settings so that a power cut leaves the old or the new, whole.

There are two banks. The one not in use is filled while the other goes on controlling; then
boot.py, which names the bank, is replaced in one step. If the new firmware does not tick, that
boot.py brings the old one back.
"""

from contextlib import suppress
from typing import Any

import msgspec

from headrace.common.errors import HeadraceError
from headrace.describe.site import Site
from headrace.describe.wiring import check_for_real_board
from headrace.describe.wiring.board import BOARDS, Heap, load_board
from headrace.send.boot import (
    BOOT_MARK,
    FAULT,
    HOME,
    ON_TRIAL,
    PREVIOUS,
    RESTART_MARK,
    STOP_FEEDER,
    WENT_BACK,
    banks_of,
)
from headrace.send.link.board import Board, BoardCodeError, LostBoardError, NotRunningError
from headrace.send.link.interrupts import ctrl_c_held
from headrace.send.link.status import Status, read_status, set_clock
from headrace.send.link.storage import Storage
from headrace.send.link.tracebacks import in_source_terms
from headrace.send.memory import fit
from headrace.send.release import release_files, settings_of
from headrace.send.wifi import BOARD_FILE, wifi_password

OLDEST_MICROPYTHON = (1, 24)
_USUAL_BOARD = "pico"  # whose memory a site with no wiring is held to
_NO_ROOM_TO_PLAN = (
    "The board has ulab, but too little memory to make plans of its own for this site. "
    "When no new schedule comes, it follows the calendar in its last one."
)
_KEPT_SUFFIX = ".before-headrace"


class Installed(msgspec.Struct, frozen=True):
    status: Status
    as_bytecode: bool
    warnings: list[str]


def install(board: Board, site: Site, *, hold: bool = False) -> Installed:
    """Check that the site suits the board, real or virtual, and install it."""
    identity = board.identity
    warnings = []
    if not identity.virtual:
        warnings = check_for_real_board(site, identity.machine, identity.version)
    settings = settings_of(site, virtual=identity.virtual, hold=hold)
    password = None if identity.virtual else wifi_password(site)
    board_name = site.wiring.board if site.wiring else _USUAL_BOARD
    installed = install_settings(board, settings, password, load_board(board_name, site.path).heap)
    return msgspec.structs.replace(installed, warnings=warnings + installed.warnings)


def install_settings(
    board: Board, settings: dict[str, Any], password: bytes | None = None, heap: Heap | None = None
) -> Installed:
    """Install, start and set the clock. If the new firmware does not tick, the old comes back.

    `heap` is what its board file says of the board.
    KeyboardInterrupt comes out of it only while the board still runs as it did.
    """
    identity = board.identity
    if identity.version < OLDEST_MICROPYTHON:
        raise HeadraceError(
            f"the board on {board.port} has MicroPython {'.'.join(map(str, identity.version))}. "
            f"Install {'.'.join(map(str, OLDEST_MICROPYTHON))} or later on it first."
        )
    learns, warnings = False, []
    if identity.bytecode:  # else it is CPython, which has no heap to run out of
        room = fit(settings, heap or load_board(_USUAL_BOARD, BOARDS).heap, identity)
        learns = room.learns
        settings = settings | {"expected_free_heap_bytes": room.heap_bytes - room.used_bytes}
        if identity.ulab and not learns:
            warnings.append(_NO_ROOM_TO_PLAN)
    storage = Storage(board)
    _withdraw_untried_update(storage)
    _forget_failed_update(storage)
    top = storage.entries("/")
    old_boot = storage.read("/boot.py") if "boot.py" in top else b""
    old_bank, bank = banks_of(old_boot)
    files = release_files(settings, bank, identity.bytecode, learns=learns)
    boot = files.pop("/boot.py")
    _fill(storage, f"{HOME}/{bank}", files)
    if password is not None:
        storage.replace(f"{HOME}/{BOARD_FILE}", password)

    try:
        with ctrl_c_held() as pressed:
            warnings += _set_aside_other_programs(storage, top, old_boot)
            if old_boot.startswith(BOOT_MARK.encode()) and not board.start_fault():
                storage.replace(PREVIOUS, old_boot)
            storage.replace("/boot.py", boot)
            status = _start(board, boot)
            Storage(board).empty(f"{HOME}/{old_bank}")
    except (KeyboardInterrupt, LostBoardError) as error:
        raise HeadraceError(
            f"{str(error) or 'stopped.'} The board was changing to the new firmware. It has the "
            "old or the new, whole, but may not be running. Run `headrace flash` again."
        ) from None
    if pressed.is_set():
        warnings.append("Ctrl-C came while the board was changing over, so that was finished.")
    return Installed(status, any(path.endswith(".mpy") for path in files), warnings)


def _withdraw_untried_update(storage: Storage) -> None:
    """An install that was cut short must not cost the bank of the last firmware that ran."""
    present = [f"{HOME}/{name}" for name in storage.entries(HOME)]
    for path in (ON_TRIAL, PREVIOUS):
        if path in present and path.encode() in storage.read("/boot.py"):
            storage.rename(path, "/boot.py")
        elif path in present:  # the boot.py in force is older, and knows nothing of it
            storage.remove(path)


def _forget_failed_update(storage: Storage) -> None:
    """Or the next firmware would report it as its own."""
    stored = (f"{HOME}/{name}" for name in storage.entries(HOME))
    if FAULT in stored and storage.read(FAULT).startswith(WENT_BACK.encode()):
        storage.remove(FAULT)


def _fill(storage: Storage, bank: str, files: dict[str, bytes]) -> None:
    storage.empty(bank)
    try:
        for path, content in files.items():
            storage.write(path, content)
    except BoardCodeError:  # its flash may be full, and the log needs the room
        storage.empty(bank)
        raise


def _set_aside_other_programs(storage: Storage, top: dict[str, bool], boot: bytes) -> list[str]:
    """Another program could drive the relays' pins behind our back."""
    warnings = []
    lines = [line.strip() for line in boot.splitlines()]
    is_ours = boot.startswith(BOOT_MARK.encode())
    if not is_ours and any(line and not line.startswith(b"#") for line in lines):
        storage.replace("/boot.py" + _KEPT_SUFFIX, boot)
        warnings.append(f"The board's own boot.py was kept as boot.py{_KEPT_SUFFIX}.")
    if "main.py" in top:
        storage.rename("/main.py", "/main.py" + _KEPT_SUFFIX)
        warnings.append(f"The board's own main.py was renamed main.py{_KEPT_SUFFIX}.")
    return warnings


def _start(board: Board, boot: bytes) -> Status:
    """Restart with the new boot.py. Raises, with the board's traceback, unless a tick completes."""
    _restart(board)
    if Storage(board).read("/boot.py") != boot:
        reason = Storage(board).read(FAULT).decode().removeprefix(WENT_BACK)
    elif not (reason := board.start_fault()):
        status = _after_first_tick(board)
        if status.ticks:
            if not status.fault:  # else the firmware does not feed its watchdog yet
                board.run(STOP_FEEDER)
            return status
        reason = f"it completed no tick. {status.fault}"
        _restart(board)
    went_back = Storage(board).read("/boot.py") != boot
    raise HeadraceError(
        "the new firmware did not start, so "
        + ("the board is back as it was" if went_back else "every output is off")
        + f": {in_source_terms(board, reason).strip()}"
    )


def _restart(board: Board) -> None:
    """The watchdog runs on through it, so boot.py is told to feed it."""
    with suppress(NotRunningError, BoardCodeError):  # what is being replaced may be broken
        board.call("prepare_restart")
    Storage(board).write(RESTART_MARK, b"")
    board.soft_reset()


def _after_first_tick(board: Board) -> Status:
    set_clock(board)
    status = read_status(board)
    if not status.ticks:
        board.wait(2 * status.tick_ms / 1000)
        status = read_status(board)
    return status
