"""Turns a traceback from a site's build into the files, lines and names of the source.

The map that this takes is stored on the board beside the build, so any laptop can read it.
"""

import re
import zlib
from contextlib import suppress

import msgspec

from headrace.send.link.board import Board, BoardCodeError
from headrace.send.link.storage import Storage

_FRAME = re.compile(r'File "(headrace-[0-9a-f]{8})", line (\d+)(?:, in \S+)?')
_VARIABLE = re.compile(r"(?<=')\w+(?=' (?:object|isn't))|(?<=type object ')\w+")
_ATTRIBUTE = re.compile(r"(?<=attribute ')\w+")


class SourceMap(msgspec.Struct, frozen=True):
    """What each line and each short name of a build is in the source."""

    name: str  # of the build, which a traceback gives as the file's
    lines: list[int]  # for each line of the build, its line in the source
    functions: dict[int, tuple[str, str]]  # the file and the function, from this line on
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
        line = int(found[2])
        if found[1] != self.name or not 0 < line <= len(self.lines):
            return found[0]
        file, function = self.functions[max(first for first in self.functions if first <= line)]
        return f'File "{file}", line {self.lines[line - 1]}, in {function}'


def in_source_terms(board: Board, text: str) -> str:
    """The text stays as it is if the board no longer has the map of that build."""
    found = _FRAME.search(text)
    if found is None:
        return text
    for bank in "ab":
        with suppress(BoardCodeError, zlib.error, msgspec.DecodeError):
            stored = zlib.decompress(Storage(board).read(f"/headrace/{bank}/{found[1]}.map"))
            return msgspec.json.decode(stored, type=SourceMap).translate(text)
    return text
