"""The files that `flash` puts on a board: firmware, settings, and the boot.py that names them."""

import json
from binascii import crc32
from typing import Any

from headrace.common.errors import InputError
from headrace.describe.ratings import limits_of, site_id
from headrace.describe.site import Site
from headrace.describe.wiring import wiring_of
from headrace.send import firmware
from headrace.send.boot import HOME, boot_source

__all__ = ["HOME", "release_files", "settings_of", "site_tag"]

SETTINGS_VERSION = 1
WATCHDOG_MS = 8000  # an RP2040 allows 8,388
_LONGEST_REAL_TICK_MS = 2000


def site_tag(site: Site) -> int:
    """A byte that marks the site's log records. Unlike its id, it outlasts a new pump."""
    return crc32(site.name.encode()) & 0xFF


def settings_of(site: Site, *, virtual: bool, hold: bool = False) -> dict[str, Any]:
    limits = limits_of(site)
    tick_ms = limits["control"]["tick_ms"]
    if tick_ms > _LONGEST_REAL_TICK_MS and not virtual:
        raise InputError(
            f"{site.path}: control.tick_s: a real board must tick at least every "
            f"{_LONGEST_REAL_TICK_MS // 1000} s to feed its watchdog. Lower it, or leave it out."
        )
    return {
        "version": SETTINGS_VERSION,
        "firmware_crc": crc32(b"".join(firmware.source().values())),
        "name": site.name,
        "timezone": site.timezone,
        "site_id": site_id(site),
        "site_tag": site_tag(site),
        "store": site.storage and site.storage.kind,
        "hold": hold,
        "watchdog_ms": max(WATCHDOG_MS, 4 * tick_ms),
        "limits": limits,
        "wiring": wiring_of(site),
    }


def release_files(
    settings: dict[str, Any], bank: str = "a", bytecode: int = 0, *, learns: bool = False
) -> dict[str, bytes]:
    """Each file by its path on the board, with boot.py last.

    `bytecode` is the version of .mpy that the board loads; if we cannot make it, the board gets
    the site's build as source. Only CPython, with 0, takes the firmware's own modules unbuilt.
    """
    files = _built(settings, bytecode, learns) if bytecode else firmware.source()
    text = json.dumps(settings, separators=(",", ":"), ensure_ascii=False).encode()
    in_bank = files | {"settings.json": text}
    return {f"{HOME}/{bank}/{name}": content for name, content in in_bank.items()} | {
        "/boot.py": boot_source(settings, bank, crc32(text))
    }


def _built(settings: dict[str, Any], bytecode: int, learns: bool) -> dict[str, bytes]:
    from headrace.send.site_build.board_files import as_bytecode, as_source
    from headrace.send.site_build.build import build

    built = build(settings, learns=learns)
    return (as_bytecode(built, bytecode) or as_source(built)) | built.source_map.files()
