"""Bringing history.csv up to date from the database. As a rule, new rows are only added."""

import csv
import heapq
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

from headrace.common.errors import HeadraceError
from headrace.common.files import copy_access, drafting
from headrace.history.csv_file import Fingerprint, cells_of, fingerprint_of, keys_of
from headrace.history.database import Database
from headrace.history.paths import database_path, free_name

_ROWS_AT_A_TIME = 2000


def export(database: Database, path: Path) -> list[str]:
    """Returns what its owner should be told. A file that has changed meanwhile is left alone."""
    with database.writing():
        state = database.file_state
        notes = state.notes
        if not state.needs_rewrite and state.fingerprint:
            fingerprint = _append(database, path, state.fingerprint)
        else:
            copy = (
                free_name(Path(os.path.realpath(path)), "set-aside") if state.needs_copy else None
            )
            fingerprint = _rewrite(database, path, copy)
            if copy:
                notes = [*notes, f"{path.name} is whole again. What it held is kept as {copy}."]
        database.mark_written()
        database.note_file(fingerprint=fingerprint, needs_rewrite=False, needs_copy=False, notes=[])
    return notes


def _append(database: Database, path: Path, before: Fingerprint) -> Fingerprint:
    keys = keys_of(database.file_state.header)
    if not (lines := _encoded(cells_of(each, keys) for each in database.unwritten())):
        return before
    _require_unchanged(path, before)
    with path.open("r+b", buffering=0) as file:
        # After a save has emptied the file this leaves a hole, so no row is taken as deleted.
        file.seek(before.size)
        try:
            left = lines
            while left:
                left = left[file.write(left) :]
            os.fsync(file.fileno())
        except OSError as error:
            with suppress(OSError):
                file.truncate(before.size)
            raise OSError(error.errno, error.strerror, str(path)) from None
    return before.after(lines)


def _rewrite(database: Database, path: Path, copy: Path | None) -> Fingerprint:
    state, written = database.file_state, Fingerprint()
    bad_row_numbers: list[int] = []
    rows = chain([state.header], _rows(database, bad_row_numbers))
    with drafting(path) as draft:
        block = _mark(database)
        while block := block + _encoded(islice(rows, _ROWS_AT_A_TIME)):
            draft.file.write(block)
            written, block = written.after(block), b""
        if not state.fingerprint:
            copy_access(database_path(path), Path(draft.file.name))
        _require_unchanged(path, state.fingerprint)
        draft.put_in_place(copy)
    database.renumber_bad_rows(bad_row_numbers)
    return written


def _rows(database: Database, bad_row_numbers: list[int]) -> Iterator[list[str]]:
    """A bad row follows the row that it followed before. Its new number is added to the list."""
    keys = keys_of(database.file_state.header)
    good = ((each.start_unix_s, False, cells_of(each, keys)) for each in database.entries())
    bad = ((each.after_unix_s, True, each.cells) for each in database.bad_rows())
    for number, (_, is_bad, cells) in enumerate(heapq.merge(good, bad, key=lambda r: r[:2]), 2):
        if is_bad:
            bad_row_numbers.append(number)
        yield cells


def _mark(database: Database) -> bytes:
    """Excel needs a byte-order mark to show a note's accents."""
    return "".encode("utf-8" if database.is_ascii() else "utf-8-sig")


def _encoded(rows: Iterable[list[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _require_unchanged(path: Path, fingerprint: Fingerprint | None) -> None:
    if fingerprint_of(path) != fingerprint:
        raise HeadraceError("another program is saving it")
