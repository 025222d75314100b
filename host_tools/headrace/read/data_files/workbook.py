"""The sheets of an Excel workbook, .xlsx or .xls, as rows of text."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from headrace.common.errors import InputError
from headrace.read.data_files.sheet import Rows, Sheet, cell_text

MAX_UNPACKED_BYTES = 400_000_000
MAX_CELLS = 12_000_000  # of a sheet, from A1 to its last filled row and column

_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')


def worksheets(path: Path, zipped: bool) -> list[Sheet]:
    """The visible ones."""
    if zipped:
        with _as_input_error(), zipfile.ZipFile(path) as archive:
            _check_archive(archive)
    with _as_input_error(), _opened(path) as book:
        names = [
            each.name
            for each in book.sheets_metadata
            if (each.typ, each.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
        ]

    @lru_cache(maxsize=1)  # the top of a sheet is looked at first, and then all of it is read
    def load(name: str) -> CalamineSheet:
        with _as_input_error(), _opened(path) as book:
            return book.get_sheet_by_name(name)

    def rows(name: str) -> Rows:
        if (sheet := load(name)).start:
            _check_extent(sheet.start[0] + sheet.height, sheet.start[1] + sheet.width)
            margin = [""] * sheet.start[1]
            for number, values in enumerate(sheet.iter_rows(), 1):
                row = [*margin, *map(cell_text, values)]
                if "".join(row).strip():
                    yield number, row
        load.cache_clear()

    return [Sheet(name, ",", partial(rows, name)) for name in names]


def _opened(path: Path) -> CalamineWorkbook:
    """From an open file, since the library believes the extension of a path."""
    with path.open("rb") as file:
        return CalamineWorkbook.from_filelike(file)


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except PasswordError:
        raise InputError("the workbook has a password. Save a copy without one.") from None
    except BaseException:  # a panic in the library's Rust is no Exception
        raise InputError(
            "the workbook is damaged, cut short or not Excel's. Export it again, or save the "
            "table as .csv."
        ) from None


def _check_archive(archive: zipfile.ZipFile) -> None:
    """The library sets memory aside for every cell of a sheet's extent, filled or not."""
    names = archive.namelist()
    if not any(name.lower().endswith("workbook.xml") for name in names):
        if {"content.xml", "xl/workbook.bin"} & set(names):
            raise InputError("this is an .ods or .xlsb workbook. Save it as .xlsx or .csv.")
        raise InputError("this is a zip archive. Unpack it, and name the table's own file.")
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"the workbook unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB, which is the limit. "
            "Save the sheet as .csv."
        )
    for name in filter(re.compile(r"(?i).*sheet[^/]*\.xml$").match, names):
        rows = columns = 0
        with archive.open(name) as file:
            while block := file.read(1 << 20) + file.readline(1 << 8):
                for letters, number in dict(_FILLED_CELL.findall(block)).items():
                    column = sum(26**n * (letter - 64) for n, letter in enumerate(letters[::-1]))
                    rows, columns = max(rows, int(number)), max(columns, column)
                _check_extent(rows, columns)


def _check_extent(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"a sheet spans {rows:,} rows of {columns:,} columns, and the limit is "
            f"{MAX_CELLS:,} cells. Delete any stray cell, or save the sheet as .csv."
        )
