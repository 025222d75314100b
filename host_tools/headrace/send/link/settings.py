"""The settings that a board was flashed with."""

from typing import Any

import msgspec

from headrace.common.errors import HeadraceError
from headrace.send.link.board import Board
from headrace.send.link.storage import Storage
from headrace_fw.files import HOME
from headrace_fw.limits import Limits

Settings = dict[str, Any]


def flashed_settings(board: Board) -> Settings:
    """From the bank that boot.py names. Every release has kept them there."""
    board.call("status")  # which says so if Headrace is not running
    storage = Storage(board)
    bank = "a" if f'"{HOME}a"'.encode() in storage.read("/boot.py") else "b"
    try:
        return msgspec.json.decode(storage.read(f"{HOME}{bank}/settings.json"), type=Settings)
    except msgspec.DecodeError:
        raise HeadraceError(
            f"the settings on the board on {board.port} are damaged. Run `headrace flash` again."
        ) from None


def flashed_limits(board: Board) -> Limits:
    return Limits(flashed_settings(board)["limits"])
