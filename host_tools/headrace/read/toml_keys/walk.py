"""Converting parsed TOML to structs key by key, so that one mistake does not hide the next."""

from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from msgspec import Meta, Struct

from headrace.common.errors import InputError, suggestion
from headrace.read.toml_keys import scalars
from headrace.read.toml_keys.table import Table, keys_of, unwrap

_NO_META = Meta()


class Walk:
    """One pass over a file. A value with a mistake converts to None and adds to `problems`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.problems: list[str] = []

    def convert(self, value: Any, hint: Any, where: str, meta: Meta = _NO_META) -> Any:
        """`value` as the type `hint`; `where` is its dotted name."""
        hint, meta = unwrap(hint, meta)
        try:
            parse = (meta.extra or {}).get("parse")
            return parse(value, self.folder) if parse else self._typed(value, hint, where, meta)
        except (ValueError, InputError) as error:
            self._note(where, str(error))
            return None

    def _note(self, where: str, message: str) -> None:
        self.problems.append(f"{where}: {message}" if where else message)

    def _typed(self, value: Any, hint: Any, where: str, meta: Meta) -> Any:
        origin, args = get_origin(hint), get_args(hint)
        if origin in (Union, UnionType):
            return self.convert(value, _member(value, args), where, meta)
        if origin is Literal:
            return _choice(value, args)
        if origin in (list, tuple):
            return origin(self._items(value, origin, args, where, meta))
        if origin is dict:
            return {
                self.convert(name, args[0], f"{where}.{name}"): self.convert(
                    each, args[1], f"{where}.{name}"
                )
                for name, each in _table(value).items()
            }
        if _is_struct(hint):
            return self._struct(_table(value), hint, where)
        if hint is bool:
            if not isinstance(value, bool):
                raise ValueError(f"must be true or false, not {scalars.shown(value)}.")
            return value
        if hint in (int, float):
            return scalars.number(value, meta, whole=hint is int)
        return scalars.path(value, self.folder) if hint is Path else scalars.text(value, meta)

    def _items(self, value: Any, origin: Any, args: Any, where: str, meta: Meta) -> list[Any]:
        if isinstance(value, dict) and "feed" in value:  # it stands for a whole list
            value = [value]
        if not isinstance(value, list):
            hint = f" Write [[{where}]], with double brackets." * isinstance(value, dict)
            raise ValueError(f"must be a list, not {scalars.shown(value)}.{hint}")
        fixed = origin is tuple and args[-1] is not Ellipsis
        least, most = (len(args),) * 2 if fixed else (meta.min_length or 0, meta.max_length)
        if len(value) < least or (most is not None and len(value) > most):
            limit = f"at least {least}" if len(value) < least else f"at most {most}"
            raise ValueError(
                f"must hold {least if least == most else limit} values, not {len(value)}."
            )
        inner = Meta(**{bound: getattr(meta, bound) for bound in ("ge", "gt", "le", "lt")})
        return [
            self.convert(each, args[index if fixed else 0], f"{where}[{index + 1}]", inner)
            for index, each in enumerate(value)
        ]

    def _struct(self, given: dict[str, Any], table: type[Struct], where: str) -> Any:
        keys, prefix = keys_of(table), where + "." if where else ""
        values, meant = {}, set()
        for name, value in given.items():
            if name in keys:
                key, count = keys[name], len(self.problems)
                converted = self.convert(value, key.hint, prefix + name, key.meta)
                values[key.field] = converted if len(self.problems) == count else None
            elif name != table.__struct_config__.tag_field:
                advice = suggestion(name, keys)
                meant |= {each for each in keys if repr(each) in advice and each not in given}
                self._note(prefix + name, f"unknown key. {advice}")
        missing = [name for name, key in keys.items() if key.required and name not in given]
        for name in missing:
            if name not in meant:
                self._note(prefix + name, f"missing. {keys[name].meta.description or ''}".strip())
        if missing or meant or None in values.values():
            return None
        result = table(**values)
        if not isinstance(result, Table):
            return result
        broken = list(result.problems())
        for name, message in broken:
            self._note(prefix + name if name else where, message)
        return None if broken else result.completed()


def _is_struct(hint: Any) -> bool:
    return get_origin(hint) is None and isinstance(hint, type) and issubclass(hint, Struct)


def _table(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        hint = " There can be only one: use single brackets." * isinstance(value, list)
        raise ValueError(f"must be a table, not {scalars.shown(value)}.{hint}")
    return value


def _choice(value: Any, choices: tuple[Any, ...]) -> Any:
    for choice in choices:
        if type(choice) is type(value) and str(choice).lower() == str(value).strip().lower():
            return choice
    if isinstance(value, str) and value in map(str, choices):
        raise ValueError(f"write {value} without quotes.")
    advice = suggestion(str(value), map(str, choices))
    raise ValueError(f"{scalars.shown(value)} is not known. {advice}")


def _member(value: Any, members: tuple[Any, ...]) -> Any:
    """The member of a union that has the value's shape, or else the first."""
    members = tuple(each for each in members if each is not NoneType)
    structs = [each for each in members if _is_struct(each)]
    if isinstance(value, dict) and structs:
        tag_field = structs[0].__struct_config__.tag_field
        if tag_field is None:
            return max(structs, key=lambda each: len(keys_of(each).keys() & value.keys()))
        by_tag = {each.__struct_config__.tag: each for each in structs}
        if tag_field not in value:
            raise ValueError(f"{tag_field} is missing. {suggestion('', by_tag)}")
        try:
            return by_tag[_choice(value[tag_field], tuple(by_tag))]
        except ValueError as error:
            raise ValueError(f"{tag_field} {error}") from None
    for member in members:
        bare = unwrap(member, _NO_META)[0]
        origin = get_origin(bare) or bare
        shapes = {tuple: list, float: int | float, Path: str}
        if (
            value in get_args(bare)
            if origin is Literal
            else isinstance(value, shapes.get(origin, origin))
        ):
            return member
    return members[0]
