"""The files that make up a history. Each is named after history.csv, and lies beside it."""

from itertools import count
from pathlib import Path


def database_path(csv_path: Path) -> Path:
    stem = csv_path.name if csv_path.suffix == ".sqlite" else csv_path.stem
    return csv_path.with_name(f"{stem}.sqlite")


def has_history(csv_path: Path) -> bool:
    return csv_path.is_file() or database_path(csv_path).is_file()


def version_of(csv_path: Path) -> object:
    """It changes when the history does."""
    found = [each.stat() for each in (csv_path, database_path(csv_path)) if each.exists()]
    return tuple((each.st_mtime_ns, each.st_size) for each in found)


def free_name(path: Path, label: str) -> Path:
    """Such as history.set-aside-2.csv."""
    names = (path.with_name(f"{path.stem}.{label}-{number}{path.suffix}") for number in count(1))
    return next(each for each in names if not each.exists())
