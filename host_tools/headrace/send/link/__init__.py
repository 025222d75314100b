"""Talking to a board through mpremote. Nothing here stops its control, except installing."""

from headrace.send.link.board import Board
from headrace.send.link.session import connect

__all__ = ["Board", "connect"]
