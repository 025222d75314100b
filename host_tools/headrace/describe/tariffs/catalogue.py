"""Finding a tariff by its name or its file."""

from pathlib import Path
from typing import Any

from msgspec import Meta

from headrace.common.errors import suggestion
from headrace.describe.tariffs.tariff import Tariff
from headrace.read.toml_keys import load_document, scalars


def built_in_tariffs() -> dict[str, Path]:
    """Each built-in tariff's file, by name."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def find_tariff(value: Any, folder: Path) -> Tariff:
    """The built-in tariff of that name, or else the file in `folder`."""
    name, built_in = scalars.text(value, Meta()).strip(), built_in_tariffs()
    path = built_in.get(name.lower()) or scalars.path(name, folder)
    if not path.is_file():
        known = [*built_in, *(each.name for each in folder.glob("*.toml"))]
        raise ValueError(f"{name!r} is no built-in tariff and no file. {suggestion(name, known)}")
    return load_document(path, Tariff)
