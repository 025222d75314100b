"""What every format is turned into: numbered rows of text."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta

import msgspec

Row = list[str]
Rows = Iterator[tuple[int, Row]]  # with the row's number in the file; blank rows are left out

_EXCELS_DAY_ONE = date(1900, 1, 1)  # how a time of 24:00 arrives
_HALF_SECOND = timedelta(milliseconds=500)


class Sheet(msgspec.Struct, frozen=True):
    """`rows()` starts from the top each time. A text file is one sheet without a name."""

    name: str
    delimiter: str
    rows: Callable[[], Rows]
    notes: list[Row] | None = None  # where kept apart; the first row then heads the rest
    is_part: bool = False  # one of several tables that stand side by side


def cell_text(value: object) -> str:
    """A number, a time or a word from a format that has types, as a text file would have it."""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." else text  # 1.2340 cannot be taken for thousands
    if isinstance(value, str):
        return value.replace("\0", "")
    if value == _EXCELS_DAY_ONE:
        return "24:00:00"
    if isinstance(value, datetime):
        moment = (value + _HALF_SECOND).replace(microsecond=0)
        return moment.date().isoformat() if moment.time() == time() else moment.isoformat(" ")
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)
