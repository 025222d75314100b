"""The `[[flexible]]` tables: loads whose hours may be chosen."""

import re
from datetime import time
from pathlib import Path
from typing import Annotated
from unicodedata import category, normalize

from msgspec import Meta

from headrace.describe.site.machine import Machine, MinRest, MinRun, Starts
from headrace.read.toml_keys import Problems, Table, scalars

_DAY_MINUTES = 1440
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
EVERY_DAY = tuple(range(7))


def _is_part_of_a_letter(character: str) -> bool:
    """Such as the vowel signs of Hindi and Thai, and the joiners of Persian."""
    return category(character).startswith("M") or character in "\u200c\u200d"


def _name(value: object, _folder: Path) -> str:
    """It becomes part of a column's name."""
    name = normalize("NFC", scalars.text(value, Meta(max_length=32))).strip()
    letters = "".join(each for each in name if not _is_part_of_a_letter(each))
    if not re.fullmatch(r"\w[\w -]*", letters):
        raise ValueError(f'{name!r} may hold only letters, digits, spaces, - and _, as "pump 2".')
    return name


def _window(value: object, _folder: Path) -> tuple[int, int]:
    example = 'Write two times of day, as ["05:00", "20:00"].'
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError(f"must be when it opens and when it closes. {example}")
    minutes = []
    for each in value:
        text = f"{each:%H:%M}" if isinstance(each, time) else each
        minute = scalars.minute_of_day(text) if isinstance(text, str) else None
        if minute is None:
            raise ValueError(f"{scalars.shown(each)} is not a time of day. {example}")
        minutes.append(minute)
    opens, closes = minutes
    if opens == closes:
        raise ValueError("closes as it opens. For the whole day, leave it out.")
    return opens % _DAY_MINUTES, closes or _DAY_MINUTES


def _days(value: object, _folder: Path) -> tuple[int, ...]:
    example = 'Write them as ["mon", "tue"].'
    if not (isinstance(value, list) and value):
        raise ValueError(f"must list at least one day. {example}")
    found = set()
    for each in value:
        word = each.strip().lower() if isinstance(each, str) else ""
        if not (numbers := [n for n, day in enumerate(_DAYS) if word[2:] and day.startswith(word)]):
            raise ValueError(f"{scalars.shown(each)} is not a day of the week. {example}")
        found.add(numbers[0])
    return tuple(sorted(found))


class Flexible(Table, frozen=True, kw_only=True):
    """`window` is in minutes from local midnight, and crosses it if it closes before it opens."""

    name: Annotated[str, Meta(description='What it is called, as "pump".', extra={"parse": _name})]
    power_kw: Annotated[float, Meta(ge=0.001, le=10_000, description="Its full power.")]
    min_kw: Annotated[
        float | None,
        Meta(ge=0, description="The least that it can run at.", extra={"default": "`power_kw`"}),
    ] = None
    daily_kwh: Annotated[float | None, Meta(ge=0, description="What it needs in each window.")] = (
        None
    )
    daily_hours: Annotated[
        float | None, Meta(ge=0, le=24, description="The same, as hours at full power.")
    ] = None
    window: Annotated[
        tuple[int, int],
        Meta(
            description='When it may run, as ["05:00", "20:00"].',
            extra={"parse": _window, "default": "all day"},
        ),
    ] = (0, _DAY_MINUTES)
    days: Annotated[
        tuple[int, ...],
        Meta(
            description='The days on which its window ends, as ["mon", "tue"].',
            extra={"parse": _days, "default": "every day"},
        ),
    ] = EVERY_DAY
    min_run_minutes: MinRun = 0.0
    min_rest_minutes: MinRest = 0.0
    max_starts_per_day: Starts = None

    def problems(self) -> Problems:
        if (self.daily_kwh is None) == (self.daily_hours is None):
            yield "", "give either daily_kwh or daily_hours."
        if self.min_kw is not None and self.min_kw > self.power_kw:
            yield "min_kw", f"must not be above power_kw ({self.power_kw:g})."
        if self.min_run_minutes > self.window_minutes:
            yield "min_run_minutes", f"is longer than the window ({self.window_minutes} minutes)."

    @property
    def need_kwh(self) -> float:
        """For each window."""
        return self.daily_kwh or (self.daily_hours or 0.0) * self.power_kw

    @property
    def window_minutes(self) -> int:
        opens, closes = self.window
        return (closes - opens) % _DAY_MINUTES or _DAY_MINUTES

    @property
    def is_overnight(self) -> bool:
        return self.window[1] < self.window[0]

    @property
    def machine(self) -> Machine:
        return Machine(
            f"flexible {self.name}",
            self.power_kw,
            self.power_kw if self.min_kw is None else self.min_kw,
            self.min_run_minutes,
            self.min_rest_minutes,
            self.max_starts_per_day,
        )
