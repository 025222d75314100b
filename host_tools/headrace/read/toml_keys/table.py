"""What a table of a user's file declares: its keys, their bounds and the rules between them.

A key is `Annotated[type, msgspec.Meta(description=..., ge=..., ...)]`. `Meta.extra` may hold:

- "parse": `f(value, folder)`, used in place of the type; it raises ValueError with the mend;
- "default": words for the manual, where the default is not a plain value;
- "quantity": what a series measures;
- "internal": true for a field that the file may not set.
"""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, NamedTuple, Self, get_args, get_origin, get_type_hints

import msgspec

Problems = Iterator[tuple[str, str]]


class Table(msgspec.Struct, frozen=True, kw_only=True):
    """A table whose keys depend on one another."""

    def problems(self) -> Problems:
        """Each broken rule, as the key to blame ("" for the table) and what to do."""
        return iter(())

    def completed(self) -> Self:
        """The table with the values that follow from others filled in."""
        return self


class Key(NamedTuple):
    """One key of a table."""

    field: str
    hint: Any
    meta: msgspec.Meta
    required: bool
    default: Any


def unwrap(hint: Any, outer: msgspec.Meta) -> tuple[Any, msgspec.Meta]:
    """A hint without its `Annotated` wrapper, and its notes merged with those around it."""
    if get_origin(hint) is not Annotated:
        return hint, outer
    hint, *notes = get_args(hint)
    merged: dict[str, Any] = {}
    for note in [*notes, outer]:
        merged |= dict(note.__rich_repr__())
    return hint, msgspec.Meta(**merged)


@cache
def keys_of(table: type[msgspec.Struct]) -> dict[str, Key]:
    """The keys that a file may give, by their name in the file."""
    hints = get_type_hints(table, include_extras=True)
    keys = {}
    for field in msgspec.structs.fields(table):
        hint, meta = unwrap(hints[field.name], msgspec.Meta())
        if not (meta.extra or {}).get("internal"):
            keys[field.encode_name] = Key(field.name, hint, meta, field.required, field.default)
    return keys
