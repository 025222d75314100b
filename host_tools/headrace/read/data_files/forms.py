"""The spellings of dates and times.

A cell's *shape* is its text with every digit made a 9. A million stamps have a handful of shapes,
so the patterns here run once for each shape and say where its fields lie.
"""

import re
import unicodedata
from functools import lru_cache

import msgspec

_NINES = str.maketrans("012345678", "9" * 9)

# How each month's name begins in English, German, Dutch, French, Spanish, Portuguese and Italian.
_MONTH_STEMS = (
    "jan ene gen", "feb fev", "mar mrt mrz maa maer", "apr avr abr", "may mai mei mag",
    "jun juin giu", "jul juil lug", "aug aou ago", "sep set", "oct okt out ott", "nov",
    "dec dez dic",
)  # fmt: skip

_NAME = r"(?P<name>[^\W\d_]{3,10})"
_DAY = r"(?P<first>99?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>9999|99)"
_GAP = r"(?:[-/., ]*| de )"
_DATES = (
    r"(?P<year>9999)[-/.年] ?(?P<second>99?)[-/.月] ?(?P<first>99?)[.日]?",
    rf"(?P<open>)(?P<first>99?)(?P<mark>[-/.]) ?(?P<second>99?)(?P=mark) ?{_YEAR}\.?",
    r"(?P<year>9999)(?P<second>99)(?P<first>99)",
    rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}",
    rf"{_NAME}[-/. ]*{_DAY}[-/, ]+{_YEAR}",
    rf"(?P<year>9999)[-/ ]{_NAME}[-/ ]{_DAY}",
)
_MONTHS = (
    r"(?P<year>9999)[-/](?P<second>99)",
    r"(?P<second>99?)/(?P<year>9999)",
    rf"{_NAME}[-. ]+(?P<year>9999)",
)
_YEARLESS = (
    r"(?P<open>)(?P<first>99?)(?P<mark>[/.])(?P<second>99?)\.?",
    rf"{_DAY}{_GAP}{_NAME}\.?",
    rf"{_NAME}[-. ]*{_DAY}",
)
_HALF = r"(?:\s*(?P<half>[ap])\.? ?m\.?)"
_CLOCK = rf"(?P<hour>99?):(?P<minute>99?)(?::(?P<sec>99?)(?:[.,]9+)?)?{_HALF}?"
_LOOSE_CLOCK = rf"(?P<hour>99?)(?:[.h]?(?P<minute>99)(?:\.?(?P<sec>99))?)?h?{_HALF}?"
_O_CLOCK = r"(?:\s*(?:uhr|uur|hrs?|hs|[h時时시]))"
_ZONE = (
    rf"{_O_CLOCK}?\s*(?:\(?(?P<zone>[a-z]{{1,5}})\)?)??"
    r"\s*(?:(?P<sign>[-+−])(?P<zone_h>99?)(?::?(?P<zone_min>99))?)?(?:\s*(?:\(.*\)|\[.*\]|utc))?"
)
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? +)??"
_HOUR_WORD = r"(?:(?![ap]m)(?:[^\W\d_]{2,8}|[hà])\.? ?)"  # 'Kl.', 'klo', 'at', 'Hour'
_THEN = rf"(?:[t_-]|,?\s+(?:- |{_HOUR_WORD})?|,)"
_PATTERNS = (
    *(rf"{_WEEKDAY}{date}(?:{_THEN}{_CLOCK}{_ZONE})?" for date in _DATES),
    rf"{_HOUR_WORD}?{_CLOCK}{_O_CLOCK}?",
    rf"{_HOUR_WORD}?(?P<hour>99?)h(?P<minute>99)?",
    rf"(?P<hour>99?){_HALF}",
    *(rf"{date},?\s+{_CLOCK}" for date in _YEARLESS),
    *(rf"{_WEEKDAY}{date}{_THEN}{_LOOSE_CLOCK}{_ZONE}" for date in _DATES),
    *(rf"{date} #(?P<period>9{{1,3}})" for date in _DATES),
    *(rf"{_CLOCK},?\s+{date}" for date in _DATES),
    rf"{_DATES[2]}:{_LOOSE_CLOCK}",
    r"(?P<year>9999)(?P<second>99)(?P<first>99)(?P<hour>99)(?:(?P<minute>99)(?P<sec>99)?)?",
    rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK}{_ZONE} (?P<year>9999)",
    *_MONTHS,
)
_COULD_BE = re.compile(r"9.*[-/.:年 ].*9|9{8}|9h|[^\W\d_]{3}.*9|9.*[^\W\d_]{2}")
_PLAIN_NUMBER = re.compile(r"[-+]?9*[.,]9+(?:e[-+]?9+)?|9{1,7}")
_RANGE_MARK = re.compile(r"\s+(?:to|bis|tot|till?|do|à|a)\s+|\s*[-–—~\uff5e/]\s*", re.IGNORECASE)
_BARE_HOUR = re.compile(rf"\s*{_HOUR_WORD}?(\d\d?)(?:[.h](\d\d))?{_O_CLOCK}?\s*", re.IGNORECASE)
_DIGIT_FIELDS = ("year", "first", "second", "hour", "minute", "sec", "period", "zone_h", "zone_min")


class Form(msgspec.Struct, frozen=True):
    """Where a shape keeps its fields. `first` is the day and `second` the month, unless `open`."""

    spans: dict[str, tuple[int, int]]
    month: int  # when it is named
    open: bool
    dotted: bool
    half: str  # "a", "p", or "" on a 24-hour clock
    zone: str
    sign: int

    @property
    def has_date(self) -> bool:
        return "second" in self.spans or self.month > 0

    @property
    def has_time(self) -> bool:
        return "hour" in self.spans


def shape_of(text: str) -> str:
    return text.translate(_NINES)


@lru_cache(maxsize=4096)
def form_of(shape: str) -> Form | None:
    """The form of a date, a time of day or both; None for anything else."""
    text = "".join(" " if each.isspace() else each.lower()[0] for each in shape)
    first, last = len(text) - len(text.lstrip(" '\"=")), len(text.rstrip(' "'))
    if last > 80 or not _COULD_BE.search(text) or _PLAIN_NUMBER.fullmatch(text, first, last):
        return None
    has_word = re.search(r"[^\W\d_]{3}", text)
    for pattern in _PATTERNS:
        if _NAME in pattern and not has_word:
            continue  # compiling a pattern costs more than reading a year of stamps
        if match := re.compile(pattern).fullmatch(text, first, last):
            found = match.groupdict()
            month = month_number(found["name"]) if "name" in found else 0
            if "name" in found and not month:
                continue
            return Form(
                spans={name: match.span(name) for name in _DIGIT_FIELDS if found.get(name)},
                month=month,
                open="open" in found,
                dotted=found.get("mark") == ".",
                half=found.get("half") or "",
                zone=(found.get("zone") or "").upper(),
                sign=-1 if found.get("sign") in ("-", "−") else 1,
            )
    return None


def month_number(name: str) -> int:
    """1 to 12, or 0 when `name` is no month."""
    plain = unicodedata.normalize("NFKD", name.lower()).encode("ascii", "ignore").decode()
    for number, stems in enumerate(_MONTH_STEMS, 1):
        if plain.startswith(tuple(stems.split())):
            return number
    return 0


def split_range(text: str) -> tuple[str, str] | None:
    """The two ends of a range such as '01.01.2020 00:00 - 01:00' or '00 - 01'."""
    cut = _range_cut(shape_of(text))
    if not cut:
        return None
    start, end = text[: cut[0]], text[cut[1] :]
    return _as_clock(start), _as_clock(end)


@lru_cache(maxsize=4096)
def _as_clock(text: str) -> str:
    """'Kl. 7', '07h' and '07.30' as '7:00' and so on. Anything else stays as it is."""
    bare = _BARE_HOUR.fullmatch(text)
    return f"{bare[1]}:{bare[2] or '00'}" if bare else text


@lru_cache(maxsize=4096)
def _range_cut(shape: str) -> tuple[int, int] | None:
    if len(shape) > 160 or "9" not in shape:
        return None
    for mark in _RANGE_MARK.finditer(shape):
        left, right = shape[: mark.start()], shape[mark.end() :]
        if _BARE_HOUR.fullmatch(right) and "/" not in mark[0]:
            start = form_of(left)
            after_date = start and start.has_date and start.has_time and ":" not in left
            if after_date or _BARE_HOUR.fullmatch(left):
                return mark.span()
        clocks = [bool(re.search(r"(?i):|9 ?[ap]\.?m", each)) for each in (left, right)]
        if clocks[0] != clocks[1] or (not clocks[0] and shape.count("9") < 12):
            continue
        start, end = form_of(left), form_of(right)
        if start and end and start.has_time == end.has_time and start.has_date >= end.has_date:
            return mark.span()
    return None
