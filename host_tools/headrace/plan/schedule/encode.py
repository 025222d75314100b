"""Packs tables of named columns into the bytes that the firmware's decoder reads."""

import struct
from binascii import crc32
from collections.abc import Sequence

import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import Floats, Ints, Timeline
from headrace_fw import schedule as layout

Tables = dict[int, dict[str, Floats]]

_BY_SLOT = (layout.DATED, layout.WEEK, layout.TYPICAL_DAYS)
_BYTES_PER_432_SLOTS = 8000
_MOST_VERSION_1_BYTES = 20000
_CALENDAR_BYTES = 16000
_PRICE_STEP = 80  # any price within the top price, of either sign, then fits one byte
# Slots that one value stands for in forecasts and zones, and in all past the dated part.
# The first pair that fits is used.
_COARSENESS = ((1, 1), (2, 1), (2, 2), (4, 2), (8, 2), (8, 4), (16, 8))


def encode(site_id: int, dated: Timeline, week: Timeline, tables: Tables) -> bytes:
    """The bytes of schedule.bin: version 2 if `tables` hold a calendar, and else version 1."""
    if not 2000 <= dated.local_time(0).year < 2059:
        raise InputError(f"A plan must start in 2000 to 2058, not in {dated.local_time(0):%Y}.")
    budget = min(_BYTES_PER_432_SLOTS * max(dated.slots / 432, 1), _MOST_VERSION_1_BYTES)
    near = {table: columns for table, columns in tables.items() if table <= layout.FIXED}
    calendar = {table: columns for table, columns in tables.items() if table > layout.FIXED}
    columns = _columns(near, budget - layout.HEADER_END) + _columns(calendar, _CALENDAR_BYTES)
    header = (
        site_id,
        dated.start_unix_s,
        week.start_unix_s,
        dated.step_s,
        dated.slots,
        week.step_s,
    )
    return _sealed(2 if calendar else 1, header, columns)


def without_calendar(schedule: bytes) -> bytes:
    """The same schedule as version 1, for firmware that reads no later one."""
    *header, count = struct.unpack_from(layout.HEADER, schedule, layout.PREFIX_BYTES)
    columns, at = [], layout.HEADER_END
    for _ in range(count):
        table, _, width, _, values, _, _ = struct.unpack_from(layout.COLUMN, schedule, at)
        end = at + layout.COLUMN_BYTES + width * values + width * values % 2
        if table <= layout.FIXED:
            columns.append(schedule[at:end])
        at = end
    return _sealed(1, header, columns)


def _sealed(version: int, header: Sequence[int], columns: list[bytes]) -> bytes:
    body = struct.pack(layout.HEADER, *header, len(columns)) + b"".join(columns)
    return struct.pack(layout.PREFIX, layout.MAGIC, version, crc32(body)) + body


def _columns(tables: Tables, budget_bytes: float) -> list[bytes]:
    """Each column's bytes, as fine as the budget allows."""
    for soft_hold, later_hold in _COARSENESS:
        columns = []
        for table, named in tables.items():
            for name, values in named.items():
                hold = later_hold if table in (layout.WEEK, layout.TYPICAL_DAYS) else 1
                if table in _BY_SLOT and (
                    name in ("load_w", "source_w", "flexible_w") or name.startswith("zone_")
                ):
                    hold = max(hold, soft_hold)
                columns.append(_column(table, name, values, hold))
        if sum(map(len, columns)) <= budget_bytes:
            break
    return columns


def _column(table: int, name: str, values: Floats, hold: int) -> bytes:
    if hold > 1:
        groups = np.pad(values, (0, -len(values) % hold), mode="edge").reshape(-1, hold)
        if name.endswith("limit_w"):
            values = groups.min(axis=1)
        elif name in ("cap_period", "peak_is_free"):
            values = groups[:, 0]
        else:  # a level is a target for the end of its slot
            values = groups[:, -1] if name.endswith("_bp") else groups.mean(axis=1)
    step = _PRICE_STEP if name in ("buy", "sell") else 1
    whole = np.rint(values / step).astype(np.int64) * step
    precise = (
        name in ("plan_store_w", "peak_aim_w")
        or name.endswith(("_wh", "_h"))
        or table not in _BY_SLOT
    )
    raw, base, scale = _quantised(whole, 65535 if precise else 255, name)

    changes = np.flatnonzero(np.diff(raw)) + 1
    common = int(np.gcd.reduce(changes))
    run = next(n for n in range(255 // hold, 0, -1) if common % n == 0) if common else 1
    raw = raw[::run] if common else raw[:1]
    width = 2 if raw.max() > 255 else 1
    data = raw.astype(f"<u{width}").tobytes()
    field = layout.FIELDS.index(name)
    entry = struct.pack(layout.COLUMN, table, field, width, run * hold, len(raw), base, scale)
    return entry + data + bytes(len(data) % 2)


def _quantised(values: Ints, top: int, name: str) -> tuple[Ints, int, int]:
    """Raw values, base and scale. They are exact if they can be; a limit never rounds up."""
    base, span = int(values.min()), int(np.ptp(values))
    scale = int(np.gcd.reduce(values - base))
    if span <= top * scale and scale < 2**20:
        return (values - base) // max(scale, 1), base, scale
    scale = -(-span // (top - 1))
    if name.endswith("limit_w"):
        return (values - base) // scale, base, scale
    if base < 0:
        base = base // scale * scale  # zero stays zero
    raw = np.rint((values - base) / scale).astype(np.int64)
    if name.endswith("_bp"):
        raw[values == values.max()] = -(-span // scale)  # full stays full
    return raw, base, scale
