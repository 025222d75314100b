"""Turning the board's log records into rows of history."""

import math
import struct
from binascii import crc32
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any

import msgspec

from headrace.common.errors import HeadraceError
from headrace.history.table import STEP_S, Row, load_column
from headrace.plan.schedule import CURVES
from headrace_fw import log
from headrace_fw.signals import FULL_BP, MOST_FLEXIBLE, ORIGIN_UNIX_S, SILENT

_LOAD_OVERRIDES = {log.LOAD_RUN: 64, log.LOAD_SKIPPED: 128}  # each flag's bit in override_bits
_VERSION_1 = "<BBBBiHH10iI4BH"
_NO_BODY: list[Any] = [0] * 18


class Record(msgspec.Struct, frozen=True):
    """One record of any version. A power that is unknown is SILENT."""

    version: int
    flags: int
    reason: int
    site_tag: int
    clock_s: int
    covered_s: int
    level_bp: int
    load_w: int
    available_w: int
    charge_w: int
    discharge_w: int
    diesel_w: int
    import_w: int
    export_w: int
    dump_w: int
    forecast_load_w: int
    forecast_source_w: int
    alarms: int
    charge_starts: int
    discharge_starts: int
    diesel_starts: int
    shed_percent: int
    target_bp: int
    # From version 2 on.
    peak_load_w: int = SILENT
    load_spread_w: int = SILENT
    curves_bp: tuple[int, ...] = (log.UNKNOWN_BP,) * len(CURVES)
    overdue_s: int = log.UNKNOWN_OVERDUE_S
    overrides: int = 0
    flexible_w: int = 0
    loads_w: dict[int, int] | None = None  # of a BY_LOAD record, by the tag of each load's name

    @property
    def dated(self) -> bool:
        return not self.flags & (log.UNDATED | log.REDATE)

    @property
    def start_unix_s(self) -> int:
        return self.clock_s + ORIGIN_UNIX_S


def decode(content: bytes) -> tuple[list[Record], int]:
    """The whole records of one log file, and how many were damaged."""
    records = []
    pieces = [
        content[at : at + log.RECORD_BYTES] for at in range(0, len(content), log.RECORD_BYTES)
    ]
    for piece in pieces:
        body, check = piece[:-2], int.from_bytes(piece[-2:], "little")
        if len(piece) == log.RECORD_BYTES and crc32(body) & 0xFFFF == check:
            if body[0] > log.VERSION:
                raise HeadraceError("the board's log is newer than this Headrace. Upgrade it.")
            record = _record(body)
            if record.covered_s or record.flags & (
                log.REDATE | log.BY_LOAD
            ):  # the board writes no other
                records.append(record)
    return records, len(pieces) - len(records)


def _record(content: bytes) -> Record:
    if content[0] == 1:
        return Record(*struct.unpack(_VERSION_1, content))
    head = struct.unpack_from(log.HEAD, content)
    if head[1] & log.BY_LOAD:
        at, size = struct.calcsize(log.HEAD) + 2, struct.calcsize(log.LOAD)
        loads_w = dict(struct.iter_unpack(log.LOAD, content[at : at + size * MOST_FLEXIBLE]))
        return msgspec.structs.replace(Record(*head, *_NO_BODY), loads_w=loads_w)
    covered_s, level_bp, unit_w, *body = struct.unpack(
        log.BODY, content[struct.calcsize(log.HEAD) :]
    )
    overrides, covered_s = divmod(covered_s, 1 << log.OVERRIDES_SHIFT)
    *means_w, peak_w, spread_w = (
        SILENT if steps == log.UNKNOWN_POWER else steps * unit_w for steps in body[:12]
    )
    alarms_to_target, curves_bp, overdue_s = body[12:18], tuple(body[18:22]), body[22]
    as_in_version_1: list[Any] = [*head, covered_s, level_bp, *means_w, *alarms_to_target]
    return msgspec.structs.replace(
        Record(*as_in_version_1),
        peak_load_w=peak_w,
        load_spread_w=spread_w,
        curves_bp=curves_bp,
        overdue_s=overdue_s,
        overrides=overrides,
        flexible_w=body[23] * unit_w,
    )


def redated(records: list[Record]) -> list[Record]:
    """Give a time to what was logged without one, where the clock was set in the same boot."""
    result = []
    shift_s = None
    for record in reversed(records):
        flags = record.flags
        if flags & log.REDATE:
            shift_s = record.clock_s
        elif flags & log.UNDATED and shift_s is not None:
            nearest_s = (record.clock_s + shift_s + STEP_S // 2) // STEP_S * STEP_S
            changes = {"clock_s": nearest_s, "flags": flags & ~log.UNDATED}
            result.append(msgspec.structs.replace(record, **changes))
        else:
            result.append(record)
        if flags & log.FIRST:
            shift_s = None
    return result[::-1]


def rows_of(records: Iterable[Record], load_names: Sequence[str] = ()) -> dict[int, Row]:
    """A row for each slot. A restart or a change of the clock gives a slot several records."""
    slots, by_load = defaultdict(list), defaultdict(list)
    for record in records:
        if record.loads_w is None:
            slots[record.start_unix_s].append(record)
        else:
            by_load[record.start_unix_s].append(record.loads_w)
    return {
        start_unix_s: _row(parts) | _loads_kw(parts, by_load[start_unix_s], load_names)
        for start_unix_s, parts in slots.items()
    }


def _loads_kw(parts: list[Record], by_load: list[dict[int, int]], names: Sequence[str]) -> Row:
    """Unknown where a flexible load drew power and the log does not say which."""
    if len(by_load) < sum(part.flexible_w > 0 for part in parts):
        return dict.fromkeys(map(load_column, names), math.nan)
    kw_per_w = STEP_S / sum(part.covered_s for part in parts) / 1000
    return {
        load_column(name): sum(each.get(log.load_tag(name), 0) for each in by_load) * kw_per_w
        for name in names
    }


def _row(parts: list[Record]) -> Row:
    def mean(field: str, among: list[Record] = parts) -> float:
        known = [part for part in among if getattr(part, field) != SILENT]
        total = sum(getattr(part, field) * part.covered_s for part in known)
        return total / sum(part.covered_s for part in known) if known else math.nan

    powers = ("load", "available", "charge", "discharge", "import", "export", "diesel", "dump")
    row = {f"{name}_kw": mean(f"{name}_w") / 1000 for name in powers}
    row["flexible_kw"] = mean("flexible_w") / 1000
    row["source_kw"] = row["available_kw"] - min(row["available_kw"], row["dump_kw"])
    scheduled = [part for part in parts if part.flags & log.SCHEDULED]
    for name in ("forecast_load", "forecast_source"):
        row[f"{name}_kw"] = mean(f"{name}_w", scheduled) / 1000
    last = parts[-1]
    row["level"] = _level(last.level_bp)
    for name, level_bp in zip(CURVES, last.curves_bp, strict=True):
        row[f"{name}_level"] = _level(level_bp)
    row["overdue_h"] = math.nan if last.overdue_s < 0 else last.overdue_s / 3600
    row["peak_load_kw"], row["load_spread_kw"] = _peak_and_spread_kw(parts)
    row["target_level"] = last.target_bp / FULL_BP
    row["shed"] = mean("shed_percent") / 100
    for name in ("charge_starts", "discharge_starts", "diesel_starts"):
        row[name] = sum(getattr(part, name) for part in parts)
    row["covered_s"] = min(sum(part.covered_s for part in parts), STEP_S)
    reasons_s: Counter[int] = Counter()
    alarms = overrides = 0
    for part in parts:
        reasons_s[part.reason] += part.covered_s
        alarms |= part.alarms
        overrides |= part.overrides
        overrides |= sum(bit for flag, bit in _LOAD_OVERRIDES.items() if part.flags & flag)
    row["reason_code"] = reasons_s.most_common(1)[0][0]
    row["alarm_bits"] = alarms
    row["override_bits"] = overrides if last.version > 1 else math.nan
    row["schedule"] = int(len(scheduled) == len(parts))
    return row


def _level(level_bp: int) -> float:
    return math.nan if level_bp == log.UNKNOWN_BP else level_bp / FULL_BP


def _peak_and_spread_kw(parts: list[Record]) -> tuple[float, float]:
    """The spread of all the parts' minutes is that within each, and that between their means."""
    known = [part for part in parts if SILENT not in (part.load_w, part.peak_load_w)]
    if not known:
        return math.nan, math.nan
    spans_s = [part.covered_s for part in known]
    mean_w = fmean([part.load_w for part in known], spans_s)
    squares = [part.load_spread_w**2 + (part.load_w - mean_w) ** 2 for part in known]
    return max(part.peak_load_w for part in known) / 1000, fmean(squares, spans_s) ** 0.5 / 1000
