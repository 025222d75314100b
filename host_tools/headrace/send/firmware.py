"""The firmware's source."""

from pathlib import Path

import headrace_fw


def source() -> dict[str, bytes]:
    """Each module by its path."""
    package = Path(headrace_fw.__path__[0])
    return {
        path.relative_to(package.parent).as_posix(): path.read_bytes()
        for path in sorted(package.rglob("*.py"))
    }
