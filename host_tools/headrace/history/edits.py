"""Taking into the database what a person or a script has done to history.csv.

The file may be caught half saved, or be an old copy that was saved over a newer one. So a row that
it lacks counts as deleted only if the file is in order and goes on past that row.
"""

from collections import deque
from contextlib import suppress
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Ints
from headrace.history.csv_file import NO_TIME, CsvFile, Entry, fingerprint_of, keys_of
from headrace.history.database import BadRow, Database
from headrace.history.paths import database_path
from headrace.history.table import NUMBERS, is_load_column

_MOST_NEW_BAD_ROWS = 20  # more are no slips of the hand
_FAR_S = 7 * DAY_S
_ROWS_TO_JUDGE_BY = 12
_UNREADABLE = "cannot be read"
_REPEATED = "has the same time as another row"
_MISDATED = "has a date that is far from all the others"


class _StillSavingError(Exception):
    """The file changed while it was read."""


def take_in_edits(database: Database, path: Path, zone: ZoneInfo | None) -> None:
    """Raises InputError only if the file is no history and there is nothing to fall back on."""
    if not database.is_blank and fingerprint_of(path) == database.file_state.fingerprint:
        return
    with database.writing(), suppress(_StillSavingError), database.undone_on(_StillSavingError):
        found, before = fingerprint_of(path), database.file_state
        zone = zone or (ZoneInfo(before.zone) if before.zone else None)
        if found == before.fingerprint:
            return
        database.note_file(fingerprint=found, zone=zone and zone.key, needs_copy=False, notes=[])
        if found is None:
            _note_loss(database, path)
            return
        try:
            with database.undone_on(InputError):
                _take_in(database, CsvFile(path, zone))
        except InputError as error:
            if not (zone and database.span_unix_s()):
                raise
            cause = str(error).partition(". ")[0].replace(str(path), path.name)
            note = f"{cause}. So none of the changes to that file are used."
            database.note_file(needs_rewrite=True, needs_copy=True, notes=[note])
        except FileNotFoundError:
            raise _StillSavingError from None
        if fingerprint_of(path) != found:
            raise _StillSavingError


def _note_loss(database: Database, path: Path) -> None:
    database.mark_deleted(database.starts_unix_s(deleted=True), False)
    note = (
        f"{path.name} was gone, but {database_path(path).name} has all its rows. To begin a new "
        "history, move both files away."
    )
    database.note_file(needs_rewrite=True, notes=[note])


def _take_in(database: Database, file: CsvFile) -> None:
    kept_s, deleted_s = database.starts_unix_s(), database.starts_unix_s(deleted=True)
    unwritten_s = [each.start_unix_s for each in database.unwritten()]
    bad_before = database.bad_row_count()
    starts_s = file.starts_unix_s(kept_s)
    if file.ends_in_mid_line and len(kept_s) and _is_cut_short(database, file, starts_s):
        starts_s = starts_s[:-1]
    _take_rows(database, file, starts_s, set(unwritten_s))
    new_bad = database.bad_row_count() - bad_before
    if len(kept_s) and new_bad > _MOST_NEW_BAD_ROWS:
        bad = next(database.bad_rows())
        raise InputError(
            f"{file.path}: row {bad.row} {bad.fault}, and {new_bad - 1:,} more are faulty too."
        )
    database.mark_deleted(np.intersect1d(deleted_s, starts_s), False)

    timed_s = starts_s[starts_s != NO_TIME]
    is_in_order = bool((np.diff(timed_s) > 0).all())
    missing_s = np.setdiff1d(kept_s, np.append(timed_s, np.array(unwritten_s, np.int64)))
    is_sound = is_in_order and new_bad <= 0 and not file.has_holes
    is_meant = (missing_s < timed_s.max(initial=0)) & is_sound
    database.mark_deleted(missing_s[is_meant], True)

    header = database.file_state.header
    if len(starts_s) or not len(kept_s):  # or the headings themselves may be cut short
        header = _header(file, header)
    is_right = is_sound and file.is_plain and not file.ends_in_mid_line and header == file.header
    database.note_file(
        header=header,
        needs_rewrite=not (is_right and is_meant.all() and len(timed_s)) or bool(unwritten_s),
        needs_copy=not is_meant.all(),
        notes=_notes(file.path, int(is_meant.sum()), int((~is_meant).sum())),
    )


def _is_cut_short(database: Database, file: CsvFile, starts_s: Ints) -> bool:
    """Whether the last line, which has no end, is less than a row that the database has."""
    span_s = database.span_unix_s()
    if not (len(starts_s) and span_s):
        return False
    if not (kept := database.get(int(starts_s[-1]))):
        return bool(starts_s.max() < span_s[1])
    [(_, cells)] = deque(file.rows(), maxlen=1)
    last = file.entry(kept.start_unix_s, cells)
    return not last or _completed(last, kept, file.keys) != kept


def _take_rows(database: Database, file: CsvFile, starts_s: Ints, unwritten_s: set[int]) -> None:
    """Of several rows with one time, the database's holds, or else the first."""
    times_s, counts = np.unique(starts_s[starts_s != NO_TIME], return_counts=True)
    repeated_s, alone_s = set(times_s[counts > 1].tolist()), _far_from_the_rest(times_s)
    database.forget_bad_rows()
    after_s = 0
    for start, (row, cells) in zip(map(int, starts_s), file.rows(), strict=False):
        entry, kept, fault = file.entry(start, cells), database.get(start), None
        if not entry:
            fault = _UNREADABLE
        elif not kept and start in alone_s:
            fault = _MISDATED
        elif not kept:
            database.put(entry)
        elif start not in unwritten_s and (entry := _completed(entry, kept, file.keys)) != kept:
            if start in repeated_s:
                fault = _REPEATED
            else:
                database.put_edited(entry)
        if fault:
            database.add_bad_row(BadRow(row, after_s, fault, cells))
        else:
            after_s = start


def _far_from_the_rest(times_s: Ints) -> set[int]:
    if len(times_s) < _ROWS_TO_JUDGE_BY:
        return set()
    is_far = np.concatenate(([True], np.diff(times_s) > _FAR_S, [True]))
    return set(times_s[is_far[:-1] & is_far[1:]].tolist())


def _completed(entry: Entry, kept: Entry, keys: list[str]) -> Entry:
    """With what the board logged in columns that the file lacks, and the time as it was spelt."""
    numbers = entry.numbers
    if numbers != kept.numbers:
        pairs = zip(NUMBERS, numbers, kept.numbers, strict=True)
        numbers = tuple(new if name in keys else old for name, new, old in pairs)
    loads = {key: kw for key, kw in kept.others.items() if key not in keys and is_load_column(key)}
    return kept._replace(numbers=numbers, others=entry.others | loads)


def _header(file: CsvFile, before: list[str]) -> list[str]:
    """The file's own, with any of the board's columns that it lacks."""
    logged = (*NUMBERS, *filter(is_load_column, keys_of(before)))
    return [*file.header, *(key for key in logged if key not in file.keys)]


def _notes(path: Path, deleted: int, lacking: int) -> list[str]:
    name, database = path.name, database_path(path).name
    notes = [
        f"Rows that were deleted from {name} are no longer used: {deleted:,}. To have them back "
        f"from {database}, move {name} away and pull again."
    ] * bool(deleted)
    return notes + [
        f"{name} was cut short, or an older copy was saved over it. The rows that it lacked are "
        f"safe in {database}: {lacking:,}."
    ] * bool(lacking)
