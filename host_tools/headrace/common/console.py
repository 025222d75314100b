"""Output that goes to a log on a full disk must not stop the work that it tells of."""

import io
import sys
from contextlib import suppress
from typing import Any


class _LossyFile(io.FileIO):
    def write(self, content: Any) -> int:
        with suppress(OSError):
            return super().write(content)
        return len(content)


def ignore_write_errors() -> None:
    """Of standard output and standard error, where they are the process's own."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream and stream is getattr(sys, f"__{name}__") and not stream.isatty():
            file = io.BufferedWriter(_LossyFile(stream.fileno(), "w", closefd=False))
            setattr(
                sys, name, io.TextIOWrapper(file, stream.encoding, "replace", line_buffering=True)
            )
