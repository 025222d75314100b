"""The tables in a JSON reply or export, found by their shape.

A table is a list of records, a list of rows, lists of equal length side by side, or a mapping
from times to values. One of its fields tells the time. Whatever else the document says is a note.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import chain, islice
from typing import Any

from headrace.common.errors import InputError
from headrace.read.data_files.numbers import is_date, is_number
from headrace.read.data_files.sheet import Row, Rows, Sheet, cell_text
from headrace.read.data_files.units import unit_in

MAX_VALUES = 2_000_000
MAX_DEPTH = 32
MAX_FIELDS = 500
_MOST_NOTES = 2000
_LONGEST_FIELD_LIST = 8  # such as the phases of one reading
_TOO_DEEP = f"the JSON is nested over {MAX_DEPTH} levels deep, which is the limit."
_NOT_BLANK = re.compile(r"[^\s\0\x1a\ufeff]")
# A string, which stays; or a comment, a last comma or a fence from a chat, which JSON lacks.
_TYPED_EXTRAS = re.compile(r'("(?:[^"\\]++|\\.)*+"?)|//.*|,(?=\s*+[\]}])|^```.*', re.MULTILINE)
_TIME_NUMBER = re.compile(
    r"[12]\d{9}(\d{3}){0,3}(\.\d+)?|(19|20)\d\d(0\d|1[012])[0-3]\d(\d\d){0,3}"
)

Place = tuple[str, ...]  # the keys that lead to a value; a list's positions are not among them
Record = dict[Place, Any]


def json_tables(text: str) -> list[Sheet]:
    finder = _Finder()
    finder.visit(_decoded(text), (), {}, 0)
    if not finder.tables:
        said = next((v for k, v in finder.notes.items() if _is_complaint(k, v)), None)
        raise InputError(
            f"this JSON is a service's complaint, not data: {said[:200]!r}. Fetch it again."
            if said
            else "the JSON holds no list of values with a time for each. Export it as .csv."
        )
    return [_sheet(name, records, finder.notes) for name, records in finder.tables.items()]


def _is_complaint(place: Place, value: Any) -> bool:
    words = "error|message|reason|detail"
    return isinstance(value, str) and bool(re.search(words, " ".join(place), re.IGNORECASE))


def _decoded(text: str) -> Any:
    """One document, or several in a row as a list, as in JSON Lines."""
    if sum(map(text.count, ",[{")) > MAX_VALUES:
        raise InputError(
            f"the JSON has over {MAX_VALUES:,} values, which is the limit. "
            "Export a shorter period, or as .csv."
        )
    try:
        try:
            documents = list(_documents(text))
        except json.JSONDecodeError:
            text = _TYPED_EXTRAS.sub(lambda found: found[1] or "", text)
            documents = list(_documents(text))
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except json.JSONDecodeError as error:
        cut = not text[error.pos :].strip() or error.msg.startswith("Unterminated")
        raise InputError(
            f"the JSON {'is cut short' if cut else 'has a mistake'} at line {error.lineno}, "
            f"column {error.colno} ({error.msg.lower()}). Export it again, or mend that line."
        ) from None
    except ValueError:
        raise InputError("the JSON holds a number of thousands of digits.") from None
    return documents[0] if len(documents) == 1 else documents


def _documents(text: str) -> Iterator[Any]:
    decoder, at = json.JSONDecoder(strict=False), 0
    while start := _NOT_BLANK.search(text, at):
        document, at = decoder.raw_decode(text, start.start())
        yield document


def _is_time(value: Any) -> bool:
    text = cell_text(value) if _is_plain(value) else ""
    return len(text) < 160 and bool(_TIME_NUMBER.fullmatch(text) or is_date(text))


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _is_column(value: Any) -> bool:
    return isinstance(value, list) and len(value) > 1 and all(map(_is_plain, value))


@lru_cache(maxsize=4 * MAX_FIELDS)
def _within(place: Place, key: str) -> Place:
    """The same tuple each time, since every record holds it."""
    return (*place, key)


def _fields(node: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """The plain values within a record."""
    if len(place) > MAX_DEPTH:
        raise InputError(_TOO_DEEP)
    if isinstance(node, dict):
        for key, value in node.items():
            yield from _fields(value, _within(place, key))
    elif not isinstance(node, list):
        yield place, node
    elif len(node) <= _LONGEST_FIELD_LIST:
        for number, value in enumerate(node, 1):
            yield from _fields(value, (*place, str(number)))


def _holds_a_table(node: Any, depth: int) -> bool:
    finder = _Finder()
    finder.visit(node, (), {}, depth)
    return any(len(records) > 1 for records in finder.tables.values())


class _Finder:
    """Tables at the same place, such as each meter's or each day's, become one, with labels."""

    def __init__(self) -> None:
        self.tables: dict[str, list[Record]] = {}
        self.notes: Record = {}
        self._by_time: dict[tuple[Any, ...], Record] = {}

    def visit(self, node: Any, place: Place, labels: Record, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InputError(_TOO_DEEP)
        if isinstance(node, dict):
            self._visit_mapping(node, place, labels, depth + 1)
        elif isinstance(node, list):
            self._visit_list([each for each in node if each is not None], place, labels, depth + 1)
        elif len(self.notes) < _MOST_NOTES:
            self.notes.setdefault(place, node)

    def _visit_mapping(
        self, node: dict[str, Any], place: Place, labels: Record, depth: int
    ) -> None:
        if node and all(map(_is_time, islice(node, 3))):
            if all(map(_is_plain, node.values())):
                return self._add_pairs(place, labels, list(node.items()))
            if not _holds_a_table(next(iter(node.values())), depth):
                return self._add(place, labels, [{"time": k, "": v} for k, v in node.items()])
            return self._visit_list(list(node.values()), place, labels, depth)
        columns = {key: value for key, value in node.items() if _is_column(value)}
        if times := next((each for each in columns.values() if _is_time(each[0])), None):
            columns = {k: v for k, v in _columns_within(node, ()) if len(v) == len(times)}
            rows = zip(*columns.values(), strict=True)
            if len(columns) > 1:
                self._add(place, labels, [dict(zip(columns, row, strict=True)) for row in rows])
        names = [each for each in columns.values() if all(isinstance(n, str) for n in each)]
        for key, value in node.items():
            first: Any = value[0] if isinstance(value, list) and value else None
            headings = next((n for n in names if _is_column(first) and len(n) == len(first)), None)
            if headings and not times:  # rows, beside a list of their headings
                value = [
                    dict(zip(headings, row, strict=False)) for row in filter(_is_column, value)
                ]
            self.visit(value, (*place, key), labels, depth)
        return None

    def _visit_list(self, items: list[Any], place: Place, labels: Record, depth: int) -> None:
        if not items or _is_plain(items[0]):
            return
        if all(map(_is_column, items)) and any(map(_is_time, items[-1])):
            if not any(map(_is_time, items[0])):
                headings, *items = items
            elif all(len(row) == 2 for row in items) and _is_time(items[0][0]):
                return self._add_pairs(place, labels, items)
            else:
                headings = ["time", *range(2, len(items[0]) + 1)]
            records = [dict(zip(map(str, headings), row, strict=False)) for row in items]
            return self._add(place, labels, records)
        timed = isinstance(items[0], dict) and any(_is_time(v) for _, v in _fields(items[0]))
        if timed and not _holds_a_table(items[0], depth):
            return self._add(place, labels, items)
        for item in items:
            # A list of records may name its series in the first alone.
            about = item[0] if isinstance(item, list) and item else item
            words = {k: v for k, v in _fields(about) if isinstance(v, str) and "1" not in k}
            words = {k: v for k, v in words.items() if k and not (_is_time(v) or is_number(v))}
            self.visit(item, place, labels | words, depth)
        return None

    def _add(self, place: Place, labels: Record, items: list[Any]) -> None:
        records = self.tables.setdefault(".".join(place), [])
        records += [labels | dict(_fields(each)) for each in items if isinstance(each, dict)]

    def _add_pairs(self, place: Place, labels: Record, pairs: list[Any]) -> None:
        """Series of times and values that stand side by side are the columns of one table."""
        records = self.tables.setdefault(".".join(place[:-1]), [])
        seen: Counter[Any] = Counter()
        for time, value in pairs:
            seen[time] += 1  # a local time comes twice when the clocks go back
            key = (place[:-1], *labels.values(), time, seen[time])
            if key not in self._by_time:
                records.append(self._by_time.setdefault(key, labels | {("time",): time}))
            self._by_time[key][place[-1:] or ("value",)] = value


def _columns_within(node: Any, place: Place) -> Iterator[tuple[str, list[Any]]]:
    """Lists of plain values, each under its key or under the name that stands beside it."""
    if _is_column(node):
        yield ".".join(place), node
    elif isinstance(node, dict) and len(place) < 3:
        for key, value in node.items():
            yield from _columns_within(value, (*place, key))
    elif isinstance(node, list):
        for each in (item for item in node if isinstance(item, dict)):
            words = [value for value in each.values() if isinstance(value, str)]
            lists = list(filter(_is_column, each.values()))
            if words and len(lists) == 1:
                yield " ".join(words), lists[0]


def _sheet(name: str, records: list[Record], notes: Record) -> Sheet:
    places = list(dict.fromkeys(chain.from_iterable(records)))
    if len(places) > MAX_FIELDS or len(places) * len(records) > 5 * MAX_VALUES:
        raise InputError(
            f"the JSON's records have {len(places):,} different fields, and the limit is "
            f"{MAX_FIELDS}, or fewer in a long file. Export fewer of them."
        )
    lasts = Counter(place[-1] for place in places)
    headings, rest = [], dict(sorted(notes.items(), key=lambda n: name not in ".".join(n[0])))
    for place in places:
        short = place[-1] and lasts[place[-1]] == 1 and not place[-1].isdecimal()
        heading = place[-1] if short and len(place) != 2 else ".".join(filter(None, place))
        about = [rest.pop(each) for each in list(rest) if place[-1] in each[1:]]
        unit = next((v for v in about if isinstance(v, str) and len(v) < 20 and unit_in(v)), None)
        headings.append(cell_text(f"{heading} ({unit})" if unit else heading))
    said: list[Row] = [
        ["unit" if "unit" in ".".join(place).lower() else place[-1], cell_text(value)]
        for place, value in rest.items()
        if place
    ]
    return Sheet(name, ",", partial(_rows, headings, places, records), said)


def _rows(headings: Row, places: list[Place], records: list[Record]) -> Rows:
    """A row's number is that of its record."""
    yield 0, headings
    for number, record in enumerate(records, 1):
        yield number, [cell_text(record.get(place)) for place in places]
