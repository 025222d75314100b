"""Telling a file's format, and streaming the rows of delimited text so that memory stays small."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate, chain, compress, islice, pairwise
from pathlib import Path

from headrace.common.errors import InputError
from headrace.common.text import encoding_of, read_text
from headrace.read.data_files.numbers import is_date, is_number
from headrace.read.data_files.sheet import Row, Rows, Sheet

MAX_ROWS = 4_000_000
MAX_DOCUMENT_BYTES = 30_000_000  # of JSON or a web page, which is read whole
HEAD_ROWS = 400  # the table must begin within these

_STRAYS = "\0\x1a\ufeff"  # left by a power cut, by DOS, and by joining files
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DOCUMENT = re.compile(r'(?:\s*(?://|```).*\n)*+\s*(?:(<[?!a-zA-Z])|\{|\[\s*[\[\]{"\n]|\[[-\d.]+,)')
_NOT_TABLES = (
    (b"%PDF", "a PDF"),
    (b"\x1f\x8b", "a packed archive"),
    (b"\x89", "a picture or a binary data file"),
    (b"\xff\xd8\xff", "a picture"),
    (b"CDF\x01", "a NetCDF file"),
    (b"SQLite", "a database"),
)


def version_of(path: Path) -> tuple[int, int, int]:
    """What changes when the file does."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def sheets_of(path: Path, encoding: str | None) -> list[Sheet]:
    """By content, since exports often carry the wrong extension."""
    with path.open("rb") as file:
        start = file.read(8)
        if start.startswith(_WORKBOOKS):
            from headrace.read.data_files.workbook import worksheets

            return worksheets(path, zipped=start.startswith(b"PK"))
        for signature, kind in _NOT_TABLES:
            if start.startswith(signature):
                raise InputError(f"this is {kind}. Save the table as .csv or .xlsx.")
        check_size(sum(block.count(b"\n") for block in iter(partial(file.read, 1 << 20), b"")))
    encoding = encoding_of(path, encoding)
    with path.open("rb") as file:
        opening = file.read(4096).decode(encoding, "ignore").lstrip(_STRAYS)
    if start_of := _DOCUMENT.match(opening):
        return _documents(path, encoding, is_markup=bool(start_of[1]))
    head = [line for line in islice(_lines(path, encoding), HEAD_ROWS) if line.strip()]
    if not head:
        raise InputError("the file is empty. Export it again.")
    delimiter = _delimiter(head)
    return [Sheet("", delimiter, lambda: _split(_lines(path, encoding), delimiter))]


def _documents(path: Path, encoding: str, is_markup: bool) -> list[Sheet]:
    from headrace.read.data_files.green_button import green_button_table
    from headrace.read.data_files.json_tables import json_tables
    from headrace.read.data_files.markup import markup_tables

    if path.stat().st_size > MAX_DOCUMENT_BYTES:
        raise InputError(
            f"{'XML or a web page' if is_markup else 'JSON'} may have "
            f"{MAX_DOCUMENT_BYTES // 10**6} MB, which is the limit. Export less, or as .csv."
        )
    text = read_text(path, encoding)
    if is_markup and ("IntervalReading" in text or "naesb.org/espi" in text):
        return [green_button_table(text)]
    return (markup_tables if is_markup else json_tables)(text)


def check_size(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"it has over {MAX_ROWS:,} rows, which is the limit. "
            "Export a shorter period or a longer step."
        )


def _lines(path: Path, encoding: str) -> Iterator[str]:
    return chain.from_iterable(_blocks(path, encoding))


def _blocks(path: Path, encoding: str) -> Iterator[list[str]]:
    try:
        # Letters of an unknown code page matter only in headings, where the user will see them.
        with path.open(encoding=encoding, errors="replace") as file:
            while lines := file.readlines(1 << 16):
                block = "".join(lines)
                if any(stray in block for stray in _STRAYS):
                    lines = [line.translate(dict.fromkeys(map(ord, _STRAYS))) for line in lines]
                yield lines
    except UnicodeError:
        raise InputError(f"it is not {encoding} text. Leave out encoding (--encoding).") from None


def _split(lines: Iterable[str], delimiter: str) -> Rows:
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    return chain.from_iterable(_batches(lines, delimiter))


def _batches(lines: Iterable[str], delimiter: str) -> Iterator[Rows]:
    """In batches, so that no Python code runs for each row of a plain file."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    while True:
        first = reader.line_num + 1
        rows: list[Row] = []
        try:
            rows.extend(islice(reader, HEAD_ROWS))
        except csv.Error:
            raise _unclosed(first + len(rows)) from None
        if not rows:
            return
        texts = list(map("".join, rows))
        numbers: Sequence[int] = range(first, first + len(rows))
        if reader.line_num >= first + len(rows):  # a quoted cell has several lines
            numbers = list(accumulate((text.count("\n") + 1 for text in texts[:-1]), initial=first))
            for number, text in zip(numbers, texts, strict=True):
                if re.search(r"\n.*\d[-/.:]\d\d?[-/.:]\d", text):
                    raise _unclosed(number)
        yield compress(zip(numbers, rows, strict=True), map(str.strip, texts))


def _unclosed(line: int) -> InputError:
    return InputError(
        f'row {line} opens a quotation mark (") that never closes, or is not text. Mend that row.'
    )


def _delimiter(head: list[str]) -> str:
    """The one under which most lines hold a date and a number, or failing that only numbers."""
    if stated := re.fullmatch(r'"?sep=(.)"?[,;]*\s*', head[0], re.IGNORECASE):
        return stated[1] if stated[1] in "\t;|, " else ","
    sample = [line for line in head if not line.startswith("#")][-40:]
    text = "".join(sample)

    def split(delimiter: str) -> list[Row]:
        return [row for line in sample for _, row in _split([line], delimiter)]

    def score(delimiter: str) -> tuple[int, int, int, int]:
        rows = [[cell for cell in row if cell.strip()] for row in split(delimiter)]
        dated = [row for row in rows if len(row) > 1 and any(map(is_date, row))]
        with_number = sum(any(map(is_number, row)) for row in dated)
        numeric = sum(all(map(is_number, row)) for row in rows)
        return with_number, len(dated), numeric, sum(any(map(is_number, row)) for row in rows)

    best = max((each for each in "\t;|," if each in text or each == ";"), key=score)
    if best not in text and "," in text:  # '7,25' is two cells when the first counts up
        firsts = [row[0] for row in split(",") if len(row) > 1 and row[0].isdecimal()]
        if len(firsts) > 1 and all(int(a) < int(b) for a, b in pairwise(firsts)):
            return ","
    if best in text:
        return best
    return " " if score(" ") > score(best) else "\t"  # one column
