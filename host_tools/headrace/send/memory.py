"""How much of a board's heap a site needs, and whether the board has that much.

docs/hardware.md says how the figures below were measured.
"""

import json
from typing import Any, NamedTuple

from headrace.common.errors import InputError
from headrace.describe.wiring.board import BOARDS, Heap, board_names, load_board
from headrace.send.link.board import Identity
from headrace.send.site_build.build import Build, build

_BASE_BYTES = 16_200
_BYTES_PER_NODE = 3.45  # of the build's code, with the objects that it makes
_BYTES_PER_WIRING_CHARACTER = 6.3
_BYTES_PER_FLEXIBLE_LOAD = 1_100
_LEARNT_BYTES = 4_000
# To start, to take a command or a file, and for the gaps between what is in use.
_WORKING_ROOM_BYTES = 32_000
_PLANNING_ROOM_BYTES = 12_000


class Fit(NamedTuple):
    """The fullest build that a board has room for."""

    learns: bool
    used_bytes: int
    heap_bytes: int


def used_bytes(built: Build, settings: dict[str, Any]) -> int:
    """An estimate of the heap in use, with a schedule and an override."""
    wiring = json.dumps(settings["wiring"], separators=(",", ":"))
    loads = sum(name.startswith("flexible.") for name in settings["limits"])
    return round(
        _BASE_BYTES
        + _BYTES_PER_NODE * built.lasting_nodes
        + _BYTES_PER_WIRING_CHARACTER * len(wiring)
        + _BYTES_PER_FLEXIBLE_LOAD * loads
        + _LEARNT_BYTES * built.learns
    )


def needed_bytes(built: Build, settings: dict[str, Any]) -> int:
    return used_bytes(built, settings) + _WORKING_ROOM_BYTES + _PLANNING_ROOM_BYTES * built.learns


def fit(settings: dict[str, Any], stated: Heap, identity: Identity) -> Fit:
    """`stated` is from the board file. Raises InputError if the site does not fit."""
    uses_wifi = "wifi" in (settings["wiring"].get("inverter") or {})
    heap_bytes = _heap_bytes(stated, identity, uses_wifi)
    for learns in (True, False) if identity.ulab else (False,):
        built = build(settings, learns=learns)
        needed = needed_bytes(built, settings)
        if needed <= heap_bytes:
            return Fit(learns, used_bytes(built, settings), heap_bytes)
    raise InputError(
        f"{settings['name']} needs {needed:,} bytes of memory, but this board has {heap_bytes:,}"
        f"{' with its Wi-Fi on' * uses_wifi}. {_advice(needed, heap_bytes, uses_wifi)} "
        "Nothing was installed: the board keeps what it had."
    )


def _heap_bytes(stated: Heap, identity: Identity, uses_wifi: bool) -> int:
    """A real board is believed, since its image and its PSRAM may differ from the board file's."""
    own_bytes = stated.bytes if identity.virtual else identity.heap_bytes
    if not uses_wifi:
        return own_bytes
    # Its radio may be on already, and then what it reports is what the radio has left.
    radio_bytes = stated.bytes - stated.bytes_with_wifi
    return max(own_bytes - radio_bytes, min(own_bytes, stated.bytes_with_wifi))


def _advice(needed: int, heap_bytes: int, uses_wifi: bool) -> str:
    boards = [load_board(name, BOARDS) for name in board_names()]
    sizes = {
        each.name: each.heap.bytes_with_wifi if uses_wifi else each.heap.bytes for each in boards
    }
    large_enough = [name for name, size in sizes.items() if size >= needed and size > heap_bytes]
    if not large_enough:
        return "An ESP32 with PSRAM, and a MicroPython image that uses it, would do."
    hint = " A Pico has Wi-Fi only if its name ends in W." * uses_wifi
    return f"These boards would do: {', '.join(large_enough)}.{hint}"
