"""Turns a traceback from a site's build into the files, lines and names of the source.

The map that this takes is stored on the board beside the build, so any laptop can read it.
"""

import re
import zlib
from contextlib import suppress

import msgspec

from headrace.send.link.board import Board, BoardCodeError
from headrace.send.link.storage import Storage

_BANKS = ("/headrace/a", "/headrace/b")
_FRAME = re.compile(r'File "(headrace-[0-9a-f]{8})", line (\d+)(?:, in \S+)?')
_VARIABLE = re.compile(r"(?<=')\w+(?=' (?:object|isn't))|(?<=type object ')\w+")
_ATTRIBUTE = re.compile(r"(?<=attribute ')\w+")


class SourceMap(msgspec.Struct, frozen=True):
    """Its tables are by what the build has: a line's number, or a short name."""

    name: str  # of the build, which a traceback gives as the file's
    lines: dict[int, tuple[str, int, str]]  # the file, line and function
    variables: dict[str, str]
    attributes: dict[str, str]

    def files(self) -> dict[str, bytes]:
        return {f"{self.name}.map": zlib.compress(msgspec.json.encode(self), 9)}

    def translate(self, text: str) -> str:
        if self.name not in text:
            return text
        text = _FRAME.sub(self._frame, text)
        text = _ATTRIBUTE.sub(lambda found: self.attributes.get(found[0], found[0]), text)
        return _VARIABLE.sub(lambda found: self.variables.get(found[0], found[0]), text)

    def _frame(self, found: re.Match[str]) -> str:
        place = self.lines.get(int(found[2])) if found[1] == self.name else None
        return 'File "{}", line {}, in {}'.format(*place) if place else found[0]


def in_source_terms(board: Board, text: str) -> str:
    """The text stays as it is if the board no longer has the map of that build."""
    found = _FRAME.search(text)
    for bank in _BANKS if found else ():
        with suppress(BoardCodeError, zlib.error, msgspec.DecodeError):
            stored = zlib.decompress(Storage(board).read(f"{bank}/{found and found[1]}.map"))
            return msgspec.json.decode(stored, type=SourceMap).translate(text)
    return text
