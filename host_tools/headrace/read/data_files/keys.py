"""The keys that settle what a file leaves open. `headrace read` has a flag for each."""

import json
from datetime import tzinfo

import msgspec

from headrace.common.errors import InputError, suggestion

CHOICES = {
    "stamp": ("start", "end"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "empty": ("gap", "zero"),
}


class Keys(msgspec.Struct, frozen=True, kw_only=True):
    """None leaves the matter to the file. The last two come from the site, not from the user."""

    column: str | tuple[str, ...] | None = None
    unit: str | None = None
    timezone: str | None = None
    stamp: str | None = None
    counter: bool | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    where: str | None = None
    empty: str | None = None
    default_zone: tzinfo | None = None
    quantity: str | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                raise InputError(f"{name} cannot be {value!r}. {suggestion(value, choices)}")

    @property
    def column_names(self) -> tuple[str, ...]:
        return (self.column,) if isinstance(self.column, str) else self.column or ()


def setting(name: str, value: str | bool | list[str]) -> str:
    """A key as the site file and as the command line spell it, for a message."""
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"{name} = {str(value).lower()} (--{'' if value else 'no-'}{flag})"
    if isinstance(value, list):
        return f"{name} = {json.dumps(value, ensure_ascii=False)} (--{flag} for each)"
    return f'{name} = "{value}" (--{flag})'


def count(number: int, noun: str) -> str:
    """'1 row', '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
