"""Finding a profile by its name or its file."""

from pathlib import Path
from typing import Any

from msgspec import Meta, structs

from headrace.common.errors import suggestion
from headrace.describe.inverters.profile import Profile
from headrace.read.toml_keys import load_document, scalars


def built_in_profiles() -> dict[str, Path]:
    """Each built-in profile's file, by name."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def find_profile(value: Any, folder: Path) -> Profile:
    """The built-in profile of that name, or else the file in `folder`."""
    name, built_in = scalars.text(value, Meta()).strip(), built_in_profiles()
    path = built_in.get(name.lower()) or scalars.path(name, folder)
    if not path.is_file():
        raise ValueError(
            f"{name!r} is neither a built-in profile nor a file. {suggestion(name, built_in)}"
        )
    return structs.replace(load_document(path, Profile), path=path)
