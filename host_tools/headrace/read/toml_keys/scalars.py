"""Checking single values: numbers, words and paths. Each raises ValueError with the mend."""

import math
import re
from pathlib import Path
from typing import Any

from msgspec import Meta

LARGEST = 1e9
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?: ?[:h.] ?(?P<minute>[0-5]\d)(?::00)?)? ?(?:h|uhr|(?P<half>[ap])\.?m\.?)?",
    re.IGNORECASE | re.ASCII,
)


def number(value: Any, meta: Meta, *, whole: bool = False) -> float:
    """A finite number within the key's bounds."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        hint = " Write it without quotes or unit, with a decimal point." * isinstance(value, str)
        raise ValueError(f"must be a number, not {shown(value)}.{hint}")
    if not abs(value) <= (math.inf if whole else LARGEST):
        raise ValueError(f"must be a finite number below {LARGEST:g}, not {value}.")
    if whole and value != int(value):
        raise ValueError(f"must be a whole number, not {value}.")
    if (
        (meta.ge is not None and value < meta.ge)
        or (meta.gt is not None and value <= meta.gt)
        or (meta.le is not None and value > meta.le)
        or (meta.lt is not None and value >= meta.lt)
    ):
        percent = meta.le == 1 and 1 < value <= 100
        hint = f" For {value:g} %, write {value / 100:g}." if percent else ""
        raise ValueError(f"must be {bounds(meta)}, not {value}.{hint}")
    return int(value) if whole else float(value)


def bounds(meta: Meta) -> str:
    """A key's bounds in words."""
    if meta.ge is not None and meta.le is not None:
        return f"from {meta.ge:g} to {meta.le:g}"
    limits = {"at least": meta.ge, "above": meta.gt, "at most": meta.le, "below": meta.lt}
    return " and ".join(f"{word} {at:g}" for word, at in limits.items() if at is not None)


def text(value: Any, meta: Meta) -> str:
    """One line of text."""
    if not isinstance(value, str):
        raise ValueError(f"must be text in quotes, not {shown(value)}.")
    if re.search(r"[\x00-\x1f\x7f]", value):
        raise ValueError(
            f"{value!r} holds a control character. Write a path with / or in 'single quotes'."
        )
    if meta.max_length is not None and len(value) > meta.max_length:
        raise ValueError(f"must be at most {meta.max_length} characters long.")
    if meta.pattern is not None and not re.search(meta.pattern, value):
        raise ValueError(f"{value!r} is not in the right form. {meta.description or ''}".strip())
    return value


def path(value: Any, folder: Path) -> Path:
    """A path, relative to the file that names it, with either kind of slash."""
    return folder / text(value, Meta()).strip().replace("\\", "/")


def minute_of_day(value: str) -> int | None:
    """Of '18:00', '18h00', '18.00', '18h', '18' or '6 pm', up to '24:00'; None for other text."""
    found = _CLOCK.fullmatch(value.strip())
    if not found or (found["half"] and not 1 <= int(found["hour"]) <= 12):
        return None
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    minute = 60 * hour + int(found["minute"] or 0)
    return minute if minute <= 24 * 60 else None


def shown(value: Any) -> str:
    """A value as a message names it."""
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, list):
        return "a list"
    return str(value).lower() if isinstance(value, bool) else repr(value)
