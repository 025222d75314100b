"""What is added to a file's or a feed's values: a number, a daily list, or a tariff's prices."""

from collections.abc import Sized
from pathlib import Path
from typing import Any

from msgspec import Meta, Struct

from headrace.read.toml_keys import scalars


def daily_list_problem(values: Sized) -> str | None:
    if len(values) in (24, 48, 96):
        return None
    return f"a daily list holds 24, 48 or 96 values, not {len(values)}."


class TariffName(Struct, frozen=True):
    """A built-in tariff, or a file in `folder`."""

    name: str
    folder: Path


Offset = float | tuple[float, ...] | TariffName


def _offset(value: Any, folder: Path) -> Offset:
    if isinstance(value, list):
        if problem := daily_list_problem(value):
            raise ValueError(problem)
        return tuple(scalars.number(each, Meta()) for each in value)
    if isinstance(value, str) and value.strip()[:1].isalpha() | value.endswith(".toml"):
        return TariffName(value, folder)
    return scalars.number(value, Meta())


OFFSET = Meta(
    description="This is added after scale: a number, a daily list, or for a price a tariff.",
    extra={"parse": _offset},
)


def steady_part(offset: Offset) -> float:
    """The offset itself if it never changes, and otherwise nothing."""
    return offset if isinstance(offset, int | float) else 0.0
