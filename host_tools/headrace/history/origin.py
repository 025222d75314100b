"""Whose history a history.csv is, and what the plant was like when each part of it was measured.

That is kept in a small file beside it, so that it outlasts whatever a spreadsheet does to the rows.
"""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np

from headrace.common.errors import InputError, cause_of
from headrace.common.files import replace_file
from headrace.common.timeline import DAY_S
from headrace.describe.site import Site
from headrace.history.paths import database_path, has_history
from headrace.history.table import History
from headrace.read.toml_keys import Table

Result = TypeVar("Result")

_RELEARNING_S = 3 * DAY_S
_USUAL_SITE_FILE = "site.toml"
_PARTS = {"load_kw": "[load]", "available_kw": "[[source]]"}  # by the column that measures each


class Era(msgspec.Struct, frozen=True):
    """From this time on, the site file gave these figures for what each column measures."""

    since_unix_s: int
    figures: dict[str, dict[str, Any]]


class Origin(msgspec.Struct, frozen=True):
    site_file: str  # as seen from the history's folder
    names: list[str]  # the newest last
    eras: list[Era]
    version: int = 1


def origin_path(site: Site) -> Path:
    return site.history_path.with_name(f"{site.history_path.stem}.site.json")


def read_origin(site: Site) -> Origin | None:
    """None where there is no history, or nothing legible says whose it is."""
    try:
        if has_history(site.history_path):
            return msgspec.json.decode(origin_path(site).read_bytes(), type=Origin)
    except (OSError, ValueError, RecursionError, msgspec.DecodeError):
        pass
    return None


def write_origin(site: Site, before: Origin | None, now_unix_s: int) -> None:
    """Record that the history is this site's, and that an edited plant begins now."""
    figures, eras = _figures_of(site), before.eras if before else []
    if not eras or eras[-1].figures != figures:
        eras = [*eras, Era(now_unix_s if eras else 0, figures)]
    names = [name for name in (before.names if before else []) if name != site.name]
    site_file = os.path.relpath(site.path.resolve(), site.history_path.resolve().parent)
    origin = Origin(Path(site_file).as_posix(), [*names, site.name], eras)
    if origin != before:
        replace_file(origin_path(site), msgspec.json.encode(origin) + b"\n")


def require_own_history(site: Site) -> None:
    """Refuse a history that was pulled for another site file."""
    origin = read_origin(site)
    if origin and (owner := _other_owner(site, origin)):
        raise InputError(_foreign(site, owner))


def as_the_plant_is_now(site: Site, history: History) -> History:
    """Without the load or the sources' power of times when the site file described them otherwise.

    An edit may be a new machine or only a truer figure for the old one. Scaling the old
    measurements would be wrong in the second case, and leaving them out is right in both.
    """
    origin, figures = read_origin(site), _figures_of(site)
    if not (origin and origin.eras):
        return history
    later_s = [era.since_unix_s for era in origin.eras[1:]]
    era_of_row = np.searchsorted(later_s, history.start_unix_s, side="right")
    columns = dict(history.columns)
    for column in _PARTS:
        same = np.array([era.figures.get(column) == figures[column] for era in origin.eras])
        columns[column] = np.where(same[era_of_row], columns[column], np.nan)
    return msgspec.structs.replace(history, columns=columns)


def history_notes(site: Site, start_unix_s: int) -> Iterator[str]:
    """What has lately been edited, and what that means for a forecast from that time on."""
    origin, name = read_origin(site), site.history_path.name
    move_away = f"move it and {database_path(site.history_path).name} away"
    if origin is None:
        if has_history(site.history_path) and not _likely_owner(site):
            yield (
                f"{name} does not say what plant it was measured on, so an edit of [load] or "
                "[[source]] has no effect on a forecast from it. If the plant has changed, "
                f"{move_away}. Otherwise `headrace pull` will record the plant."
            )
    elif not _other_owner(site, origin):
        if origin.names[-1:] != [site.name]:
            yield (
                f"{name} was logged under another name, and is taken to be this site's. If this is "
                f"a new site, {move_away}."
            )
        figures = _figures_of(site)
        for column, part in _PARTS.items():
            same = [era for era in origin.eras if era.figures.get(column) == figures[column]]
            if not same or same[0].since_unix_s > start_unix_s - _RELEARNING_S:
                yield (
                    f"{part} has been edited, so what {name} measured before is set aside. The "
                    "forecast follows the site file until the board has logged three new days."
                )


def with_or_without_history(site: Site, work: Callable[[Site], Result]) -> tuple[Result, list[str]]:
    """`work`'s result, and a warning if it had to do without the history.

    A history only improves a forecast, so no fault of it may cost the board its schedule.
    """
    bare = msgspec.structs.replace(site, history=Path(os.devnull))
    if owner := _likely_owner(site):
        return work(bare), [f"{_foreign(site, owner)} This plan is made without it."]
    try:
        return work(site), []
    except Exception as error:
        if not (os.path.lexists(site.history_path) or has_history(site.history_path)):
            raise
        cause = cause_of(error)
    result = work(bare)  # which fails again if the history was not to blame
    return result, [f"This plan is made without {site.history_path}, which is unusable: {cause}"]


def _likely_owner(site: Site) -> Path | None:
    """The other site file that the history belongs to. An unmarked one is site.toml's."""
    if origin := read_origin(site):
        return _other_owner(site, origin)
    usual = site.path.with_name(_USUAL_SITE_FILE)
    unmarked = site.history is None and has_history(site.history_path)
    return usual if unmarked and usual.is_file() and not _is_same(usual, site.path) else None


def _other_owner(site: Site, origin: Origin) -> Path | None:
    """A site keeps its history through a new name or a new file, but not through both at once.

    A copy of its file shares the history only if it has the same name and asks for it.
    """
    owner = site.history_path.resolve().parent / origin.site_file
    if _is_same(owner, site.path):
        return None
    if site.name in origin.names and (site.history is not None or not os.path.exists(owner)):
        return None
    return owner


def _is_same(one: Path, other: Path) -> bool:
    return os.path.exists(one) and other.exists() and one.samefile(other)


def _foreign(site: Site, owner: Path) -> str:
    return (
        f"{site.history_path} is the history of {owner.name}, not of {site.path.name}. Give this "
        f'site its own, with history = "{site.path.stem}-history.csv" at the top of its file.'
    )


def _figures_of(site: Site) -> dict[str, dict[str, Any]]:
    sources: dict[str, Any] = {}
    for number, source in enumerate(site.sources, 1):
        sources[f"{number}.kind"] = type(source).__struct_config__.tag
        sources |= _figures(source, f"{number}.")
    return {"load_kw": _figures(site.load, ""), "available_kw": sources}


def _figures(table: Table, prefix: str) -> dict[str, Any]:
    """The numbers that the user wrote. A label or a newer export of a meter changes no plant."""
    found: dict[str, Any] = {}
    for field in msgspec.structs.fields(table):
        key, value = prefix + field.name, getattr(table, field.name)
        describes = isinstance(value, int | float | tuple) or field.name == "profile"
        if isinstance(value, Table):
            found |= _figures(value, f"{key}.")
        elif describes and value != field.default:
            found[key] = msgspec.json.decode(msgspec.json.encode(value, enc_hook=str))
    return found
