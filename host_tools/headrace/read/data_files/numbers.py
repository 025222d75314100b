"""Cells as numbers, with the decimal mark settled from the whole column."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

import msgspec
import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import Floats, Ints
from headrace.read.data_files.cells import Cells
from headrace.read.data_files.forms import form_of, shape_of, split_range
from headrace.read.data_files.keys import count, setting
from headrace.read.data_files.units import Unit, unit_in

_CELL = re.compile(
    r"""[\s="']*(?P<bracket>\()?(?P<sign>[-+−–])?\s*(?:[$€£¥₹]|R\$?)?\s*(?P<inner_sign>-)?"""
    r"(?P<digits>[.,]?9(?:[9.,'\u2019 \xa0\u202f\u2009]*9)?[.,]?)(?P<power>[eE][-+]?9+)?"
    r"""(?P<late_sign>-)?\s*(?P<suffix>[^\d\s)"][^)"]{0,11}?)?(?(bracket)\))[\s"]*"""
)
_SPACERS = "'\u2019 \xa0\u202f\u2009"
_VALID = {
    mark: re.compile(rf"(?:9*|9{{1,3}}(?:[{other}{_SPACERS}]999?)*[{other}{_SPACERS}]999)"
                     rf"(?:\{mark}9*)?")
    for mark, other in ((".", ","), (",", "."))
}  # fmt: skip
_CLEAN = {
    ".": str.maketrans("", "", "," + _SPACERS),
    ",": str.maketrans(",", ".", "." + _SPACERS),
}
_SPOILT = re.compile(r"\s*[-+]?(nan|inf|∞|\d)", re.IGNORECASE)
_NO_DATA_CODES = (-999.0, -999.9, -999.99, -9900.0, -9999.0, -9999.9, -99999.0, -999999.0)


class _Spelling(msgspec.Struct, frozen=True):
    start: int
    stop: int
    sign: int
    marks: str  # the decimal marks under which it is a number
    unit: Unit | None


class Numbers(msgspec.Struct, frozen=True):
    values: Floats
    decimal: str
    unit: Unit | None  # when the cells carry one
    spoilt_lines: Ints  # of cells that say NaN or infinity, as a failed calculation does
    has_blanks: bool
    warnings: list[str]


@lru_cache(maxsize=4096)
def _spelling(shape: str) -> _Spelling | None:
    match = _CELL.fullmatch(shape) if len(shape) < 60 else None
    if not match:
        return None
    marks = "".join(mark for mark, valid in _VALID.items() if valid.fullmatch(match["digits"]))
    suffix = match["suffix"] or ""
    unit = unit_in(suffix.replace("m9", "m2")) if suffix else None
    if not marks or (suffix and not unit and suffix not in "%$€£"):
        return None
    negative = match["bracket"] or match["inner_sign"] or match["late_sign"]
    sign = -1 if negative or match["sign"] not in (None, "+") else 1
    stop = match.end("power" if match["power"] else "digits")
    return _Spelling(match.start("digits"), stop, sign, marks, unit)


def is_number(cell: str) -> bool:
    return _spelling(shape_of(cell)) is not None


def is_date(cell: str) -> bool:
    """Whether a cell is a date, or a range that begins with one, and cannot be a number."""
    form = form_of(shape_of(cell))
    if not form and (ends := split_range(cell)):
        form = form_of(shape_of(ends[0]))
    return bool(form and form.has_date and not is_number(cell))


def parse_numbers(
    cells: Cells, lines: Ints, stated: str | None, delimiter: str, others: Iterable[str] = ()
) -> Numbers:
    """NaN where a cell has no digit. `others` are cells of other columns, a clue to the mark."""
    shapes = _shapes(cells)
    if any(each.isdigit() and each != "9" for each in set("".join(shapes)) - set("²³")):
        cells = Cells(unicodedata.normalize("NFKC", cell) for cell in cells)
        shapes = _shapes(cells)
    spellings = {shape: _spelling(shape) for shape in shapes if "9" in shape}
    known = {shape: each for shape, each in spellings.items() if each}
    decimal = stated or _decimal_mark(cells, lines, known, delimiter, others)
    for shape, spelling in spellings.items():
        if not (spelling and decimal in spelling.marks) and not shape.strip().startswith("#"):
            row = _first_of(cells, shape)
            mend = f" with {decimal!r} as the decimal mark" if spelling else ""
            raise InputError(
                f"row {lines[row]}: {cells.at(row).strip()[:40]!r} is not a number{mend}. "
                f"Mend or empty that cell{', or set decimal (--decimal)' if spelling else ''}."
            )
    units = {each.unit for each in known.values() if each.unit}
    unit = max(units, key=lambda each: each.factor, default=None)
    if len({(each.quantity, each.amount, each.shift) for each in units}) > 1:
        raise InputError(f"the cells mix units: {', '.join(sorted(each.name for each in units))}.")
    values = np.concatenate([_values(part, known, decimal, unit) for part in cells.batches])
    values[~(np.abs(values) < 1e15)] = np.nan
    spoilt = np.isnan(values)
    spoilt[spoilt.copy()] = cells.only(spoilt).passing(_SPOILT.match)
    warnings = []
    if words := sorted({shape.strip()[:20] for shape in shapes - known.keys()} - {""}):
        warnings.append(f"Cells that say {', '.join(map(repr, words[:4]))} count as gaps.")
    codes = np.isin(values, _NO_DATA_CODES)
    if codes.any() and not (values[~codes] < -300).any():
        warnings.append(
            f"{values[codes][0]:g} is taken to mean no data, in {count(int(codes.sum()), 'row')}."
        )
        values[codes] = np.nan
    return Numbers(values, decimal, unit, lines[spoilt], "" in shapes, warnings)


def _shapes(cells: Cells) -> set[str]:
    return {shape for batch in cells.batches for shape in set(shape_of(batch).split("\0"))}


def _first_of(cells: Cells, shape: str) -> int:
    return next(row for row, cell in enumerate(cells) if shape_of(cell) == shape)


def _values(batch: str, known: dict[str, _Spelling], decimal: str, unit: Unit | None) -> Floats:
    shapes = shape_of(batch).split("\0")
    if all(re.fullmatch(r" *[-+]?[9.,]+([eE][-+]?9+)? *", shape) for shape in known):
        texts = batch.translate(_CLEAN[decimal]).split("\0")
        pairs = zip(texts, shapes, strict=True)
        return np.array([float(text) if shape in known else np.nan for text, shape in pairs])

    def value(cell: str, spelling: _Spelling | None) -> float:
        if not spelling:
            return np.nan
        number = float(cell[spelling.start : spelling.stop].translate(_CLEAN[decimal]))
        if spelling.unit and unit:
            number *= spelling.unit.factor / unit.factor
        return spelling.sign * number

    return np.fromiter(map(value, batch.split("\0"), map(known.get, shapes)), np.float64)


def _decimal_mark(
    cells: Cells,
    lines: Ints,
    known: dict[str, _Spelling],
    delimiter: str,
    others: Iterable[str],
) -> str:
    if not any(mark in shape for shape in known for mark in ".,"):
        return "."
    if proven := _proven_marks(cells, known):
        return max(sorted(proven), key=proven.__getitem__)  # a cell that disagrees is then refused
    beside = Cells(filter(is_number, others))
    proven = _proven_marks(beside, {s: each for s in _shapes(beside) if (each := _spelling(s))})
    if len(proven) == 1:
        return next(iter(proven))
    # Every mark has three digits behind it. Beside bare hundreds it is likely to part thousands.
    marked = min(shape for shape in known if "." in shape or "," in shape)
    mark = "." if "." in marked else ","
    hundreds = any(shape.count("9") == 3 and mark not in shape for shape in known)
    likely = {".": ",", ",": "."}[mark] if hundreds else mark
    if likely == ("," if delimiter == ";" else ".") and (delimiter in ",;" or not hundreds):
        return likely
    row = _first_of(cells, marked)
    raise InputError(
        f"row {lines[row]}: the {mark!r} in {cells.at(row).strip()!r} could mark decimals or "
        f'thousands, and no other row shows which. Set {setting("decimal", ".")} or ",".'
    )


def _proven_marks(cells: Cells, known: dict[str, _Spelling]) -> dict[str, int]:
    """Decimal marks that some cell cannot do without, and how many shapes speak for each."""
    marks = [each.marks for each in known.values() if len(each.marks) == 1]
    if not marks:
        marks = re.findall(r"\0[^\d\0]*0([.,])\d", "\0".join(["", *cells.batches]))
    return {mark: marks.count(mark) for mark in set(marks)}
