"""Whole columns of stamps as numbers, and the order of day and month."""

import re
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Ints
from headrace.read.data_files.forms import Form, form_of, shape_of
from headrace.read.data_files.keys import setting

FIRST_YEAR = 1700
MONTH = np.timedelta64(1, "M")
NO_OFFSET = -(2**31)
COMMON_YEAR = 2001  # stands for a typical year, and for dates that have none

Stamps = NDArray[Any]  # of STAMP
STAMP = np.dtype(
    [
        ("year", "i2"),
        ("first", "i1"),
        ("second", "i1"),
        ("time_s", "i4"),
        ("offset_s", "i4"),
        ("period", "i2"),
        ("dated", "?"),
        ("timed", "?"),
        ("open", "?"),
        ("dotted", "?"),
    ]
)
_NO_YEAR = -1


def parse_stamps(texts: Sequence[str], zone_offsets_s: Mapping[str, int]) -> Stamps:
    """One STAMP for each text; neither `dated` nor `timed` where it cannot be read."""
    stamps = np.zeros(len(texts), STAMP)
    shapes = shape_of("\0".join(texts)).split("\0")
    codes = {shape: code for code, shape in enumerate(dict.fromkeys(shapes))}
    code_of_row = np.fromiter(map(codes.__getitem__, shapes), np.int32, len(texts))
    for shape, code in codes.items():
        if form := form_of(shape):
            rows = np.flatnonzero(code_of_row == code)
            alike = texts if len(codes) == 1 else [texts[row] for row in rows.tolist()]
            characters = np.frombuffer("".join(alike).encode("utf-32-le"), np.int32)
            stamps[rows] = _of_form(form, characters.reshape(len(rows), -1), zone_offsets_s)
    return stamps


def _of_form(form: Form, characters: NDArray[np.int32], offsets_s: Mapping[str, int]) -> Stamps:
    def field(name: str, otherwise: int = 0) -> Ints:
        if name not in form.spans:
            return np.full(len(characters), otherwise, np.int64)
        first, last = form.spans[name]
        digits = characters[:, first:last] - ord("0")
        return np.asarray(digits @ 10 ** np.arange(last - first - 1, -1, -1), np.int64)

    stamps = np.zeros(len(characters), STAMP)
    hour = field("hour")
    if form.half:
        hour = np.where(hour > 12, hour, hour % 12 + 12 * (form.half == "p"))
    minute, second = field("minute"), field("sec")
    possible = (hour <= 25) & (minute < 60) & (second <= 60)
    stamps["year"], stamps["period"] = field("year", _NO_YEAR), field("period")
    stamps["first"], stamps["second"] = field("first", 1), field("second", form.month)
    stamps["time_s"] = hour * 3600 + minute * 60 + second
    stamps["dated"], stamps["timed"] = possible & form.has_date, possible & form.has_time
    stamps["open"], stamps["dotted"] = form.open, form.dotted
    if "zone_h" in form.spans:
        stamps["offset_s"] = form.sign * (field("zone_h") * 3600 + field("zone_min") * 60)
    elif form.zone and form.zone not in offsets_s:
        raise InputError(
            f"the stamps name the zone {form.zone!r}, which could be several. "
            f"Give its full name, as in {setting('timezone', 'Asia/Kolkata')}."
        )
    else:
        stamps["offset_s"] = offsets_s.get(form.zone, NO_OFFSET)
    return stamps


def days_of(stamps: Stamps, order: str) -> tuple[Ints, NDArray[np.bool_]]:
    """Days since 1970 with the open dates read in `order`, and which of them exist."""
    year, day, month = (stamps[name].astype(np.int32) for name in ("year", "first", "second"))
    if order == "mdy":
        day, month = np.where(stamps["open"], month, day), np.where(stamps["open"], day, month)
    elif order == "ymd":
        day, year = np.where(stamps["open"], year, day), np.where(stamps["open"], day, year)
    year = np.select(
        [year == _NO_YEAR, year < 70, year < 100], [COMMON_YEAR, year + 2000, year + 1900], year
    )
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]").astype(np.int64) + day - 1
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (year >= FIRST_YEAR) & (year < 2200)
    return days, exists & (days.astype("M8[D]") < months + MONTH)


def has_no_year(stamps: Stamps) -> bool:
    return bool((stamps["year"] == _NO_YEAR).all())


def date_order(stamps: Stamps, heading: str, first_line: int, warnings: list[str]) -> str:
    """The order of day, month and year that the whole file bears out."""
    if not stamps["open"].any():
        return "ymd"
    within_days = bool(stamps["time_s"].any() or stamps["period"].any())
    key = stamps["year"].astype(np.int32) * 10_000 + stamps["first"].astype(np.int32) * 100
    dates = stamps[np.unique(key + stamps["second"], return_index=True)[1]]
    orders = ["dmy", "mdy", *(["ymd"] if 0 < dates["year"].max() < 100 else [])]
    readings = {order: days_of(dates, order) for order in orders}
    most = max(int(exists.sum()) for _, exists in readings.values())
    days = {order: each for order, (each, exists) in readings.items() if exists.sum() == most}
    first = next(iter(days))
    if most < len(dates) or all(np.array_equal(days[first], each) for each in days.values()):
        return first
    if (stated := _order_in(heading)) in days:
        return stated
    # Days that follow each other under one order lie a month or a year apart under the others.
    runs = {order: int((np.diff(np.sort(each)) == 1).sum()) for order, each in days.items()}
    best, second = sorted(runs, key=runs.__getitem__, reverse=True)[:2]
    if runs[best] > 2 * runs[second] and (within_days or len(dates) > 12):
        return best
    if dates["dotted"].all() and "dmy" in days:
        return "dmy"
    dates_of = {order: days_of(stamps[:1], order)[0].astype("M8[D]")[0] for order in days}
    # Few write a short year first, so that reading needs the later date, and one that has been.
    next_year = time.time() / DAY_S + 366
    if len(days) == 2 and "ymd" in days and not days[first].max() < days["ymd"].max() < next_year:
        warnings.append(
            f"The year is taken to come last, so row {first_line} is on {dates_of[first]}. "
            f"If it is on {dates_of['ymd']}, set {setting('date_order', 'ymd')}."
        )
        return first
    example = stamps[0]
    year = f"/{example['year']:02}" if "ymd" in days else ""
    choices = ", or ".join(f'"{order}" for {date}' for order, date in dates_of.items())
    raise InputError(
        f"the dates can be read in more than one order (row {first_line} has "
        f"{example['first']:02}/{example['second']:02}{year}). "
        f"Set date_order (--date-order) to {choices}."
    )


def _order_in(heading: str) -> str:
    """The order in a heading such as 'Date (MM/DD/YYYY)' or 'TT.MM.JJJJ'."""
    for order, pattern in (
        ("ymd", r"(yy|jj|aa)[-/.]mm[-/.](dd|tt)"),
        ("dmy", r"\b(d|dd|tt|jj|gg)[-/.]mm?[-/.]"),
        ("mdy", r"\bmm?[-/.]dd?[-/.]"),
    ):
        if re.search(pattern, heading, re.IGNORECASE):
            return order
    return ""
