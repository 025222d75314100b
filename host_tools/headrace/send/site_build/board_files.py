"""A build as the files that a board imports: bytecode where that can be made, else source."""

import tempfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from headrace.send.site_build.build import Build
from headrace.send.site_build.link import PACKAGE

_SOURCE_FILE = "firmware.txt"
# A board has too little memory to compile it all at once. Blank lines keep the line numbers.
_LOADER = """def load(path):
    lines, skipped = [], 0
    with open(path) as file:
        while True:
            line = file.readline()
            if lines and line[:1] not in (" ", "\\n"):
                exec(compile("\\n" * skipped + "".join(lines), {name!r}, "exec"), globals())
                lines, skipped = [], skipped + len(lines)
            if not line:
                return
            lines.append(line)
load(__file__.rsplit("/", 1)[0] + "/{source_file}")
del load
"""


def as_bytecode(build: Build, version: int) -> dict[str, bytes] | None:
    """None if mpy-cross does not run on this computer, or writes another version."""
    content = _compiled(build.source_map.name, build.text)
    return {f"{PACKAGE}.mpy": content} if content[:2] == bytes([ord("M"), version]) else None


def as_source(build: Build) -> dict[str, bytes]:
    loader = _LOADER.format(name=build.source_map.name, source_file=_SOURCE_FILE)
    return {f"{PACKAGE}.py": loader.encode(), _SOURCE_FILE: build.text.encode()}


@lru_cache(maxsize=16)
def _compiled(name: str, text: str) -> bytes:
    try:
        import mpy_cross
    except ImportError:  # it has no build for Windows on ARM
        return b""

    with tempfile.TemporaryDirectory() as scratch, suppress(OSError):
        source, output = Path(scratch, "module.py"), Path(scratch, "module.mpy")
        source.write_text(text, encoding="utf-8")
        if not mpy_cross.run("-s", name, "-o", output, source).wait():
            return output.read_bytes()
    return b""
