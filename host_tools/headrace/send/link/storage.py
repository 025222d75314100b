"""Files on a board, with or without our firmware running on it."""

from base64 import b64decode, b64encode
from binascii import crc32

from headrace.common.errors import HeadraceError
from headrace.send.link.board import Board, BoardCodeError

_CHUNK_BYTES = 4096  # a block of flash, so that no block is written twice
_SMALL_CHUNK_BYTES = 1024  # for a board that has too little memory left to take a whole block
_PIECE_BYTES = 256  # a chunk goes in pieces, as a board may have no large block of memory free

_HELPERS = """import os, json, binascii
def _hr(job, *args):
 print(json.dumps(job(*args)))
def _hr_write(path, start, *pieces):
 at = path.find("/", 1)
 while at > 0 and not start:
  try:
   os.stat(path[:at])
  except OSError:
   os.mkdir(path[:at])
  at = path.find("/", at + 1)
 with open(path, "ab" if start else "wb") as file:
  for piece in pieces:
   file.write(binascii.a2b_base64(piece))
 del file  # its buffer of 1 kB may lie in the only gap that the next one fits
 crc = 0
 with open(path, "rb") as file:
  file.seek(start)
  while piece := file.read(256):
   crc = binascii.crc32(piece, crc)
 return crc
def _hr_read(path, start, size, count):
 crc = 0
 with open(path, "rb") as file:
  file.seek(start)
  for _ in range(count):
   piece = file.read(size)
   crc = binascii.crc32(piece, crc)
   print(binascii.b2a_base64(piece).decode(), end="")
 return crc
def _hr_list(path):
 try:
  return {entry[0]: entry[1] == 0x4000 for entry in os.ilistdir(path)}
 except OSError:
  return {}
"""
FORGET_HELPERS = "_hr = _hr_write = _hr_read = _hr_list = None"  # which frees their memory


class Storage:
    """Paths are absolute. All that is written or read is checked by CRC."""

    def __init__(self, board: Board) -> None:
        self._board = board
        board.run(_HELPERS)

    def write(self, path: str, content: bytes) -> None:
        """Write in place, making folders on the way. Use `replace` for a file that is in use."""
        try:
            self._write(path, content, _CHUNK_BYTES)
        except BoardCodeError as error:
            if "MemoryError" not in str(error):
                raise
            self._write(path, content, _SMALL_CHUNK_BYTES)

    def _write(self, path: str, content: bytes, chunk_bytes: int) -> None:
        for at in range(0, len(content) or 1, chunk_bytes):
            chunk = content[at : at + chunk_bytes]
            pieces = ", ".join(
                ascii(b64encode(chunk[start : start + _PIECE_BYTES]).decode())
                for start in range(0, len(chunk), _PIECE_BYTES)
            )
            stored_crc = self._board.evaluate(f"_hr(_hr_write, {path!a}, {at}, {pieces})")
            self._check(path, stored_crc == crc32(chunk))

    def replace(self, path: str, content: bytes) -> None:
        """A power cut leaves the old content or the new."""
        self.write(path + ".new", content)
        self.rename(path + ".new", path)

    def read(self, path: str) -> bytes:
        content = b""
        while True:
            asked = f"{path!a}, {len(content)}, {_PIECE_BYTES}, {_CHUNK_BYTES // _PIECE_BYTES}"
            *pieces, crc = self._board.run(f"_hr(_hr_read, {asked})").split() or [""]
            try:
                chunk = b"".join(b64decode(piece) for piece in pieces)
            except ValueError:
                chunk = b""
            self._check(path, crc == str(crc32(chunk)))
            content += chunk
            if len(chunk) < _CHUNK_BYTES:
                return content

    def entries(self, folder: str) -> dict[str, bool]:
        """Each name in a folder, and whether it is a folder too. Empty where there is none."""
        return dict(self._board.evaluate(f"_hr(_hr_list, {folder!a})"))

    def rename(self, old: str, new: str) -> None:
        self._board.run(f"os.rename({old!a}, {new!a})")

    def remove(self, path: str) -> None:
        self._board.run(f"os.remove({path!a})")

    def empty(self, folder: str) -> None:
        """Remove all that is in a folder."""
        for name, is_folder in self.entries(folder).items():
            path = f"{folder}/{name}"
            if is_folder:
                self.empty(path)
                self._board.run(f"os.rmdir({path!a})")
            else:
                self.remove(path)

    def _check(self, path: str, intact: bool) -> None:
        if not intact:
            raise HeadraceError(
                f"{path} was damaged between here and the board on {self._board.port}. "
                "Check the cable and try again."
            )
