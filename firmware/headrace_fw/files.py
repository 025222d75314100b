"""The board's files. On littlefs a rename, and the close of a file, happen whole or not at all."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Reader = Callable[[int, bytearray, int], None]

HOME = "/headrace/"

# True while littlefs is at work for other code, when a tick must leave the files alone.
in_use = False


class _Watched:
    """A block device that keeps `in_use`. No line may branch while that is false.

    Nor may any allocate, as `*args` would. The garbage collector closes a forgotten file with the
    heap locked, and if that fails littlefs goes on using the file's memory after it is freed.
    """

    def __init__(self, device: "Any") -> None:
        self._device = device
        self.readblocks = _watched_reads(device.readblocks)

    def writeblocks(self, block: int, buffer: bytearray, offset: int) -> "Any":
        with self:
            return self._device.writeblocks(block, buffer, offset)

    def ioctl(self, operation: int, argument: int) -> "Any":
        with self:
            return self._device.ioctl(operation, argument)

    def __enter__(self) -> None:
        global in_use
        in_use = True

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        global in_use
        in_use = False


def _watched_reads(read: "Reader") -> "Reader":
    """littlefs may read a thousand times to write once, so each read must be quick.

    MicroPython keeps a call frame as small as this one on the stack. `with`, `finally` or one more
    variable would put it on the heap, and a record would then take seconds to add to a full log.
    """

    def readblocks(block: int, buffer: bytearray, offset: int) -> None:
        global in_use
        in_use = True
        try:
            read(block, buffer, offset)
            in_use = False
            return  # any other way out of the `try` is a branch
        except:  # Ctrl-C
            in_use = False
            raise

    return readblocks


def watch_flash() -> None:
    """A Pico runs timer callbacks inside its flash operations, and littlefs is not re-entrant.

    So mount its flash again, as its own start-up does, but through `_Watched`.
    """
    try:
        import rp2

        vfs: Any = __import__("vfs")  # its stubs take no block device but their own
        watched = vfs.VfsLfs2(_Watched(rp2.Flash()), readsize=256, progsize=256)
    except (ImportError, OSError):
        return
    vfs.umount("/")
    vfs.mount(watched, "/")


def read(name: str) -> bytes:
    """The file's content, or nothing if it cannot be read."""
    try:
        with open(HOME + name, "rb") as file:
            # With its size known it needs one block of memory, not a row of growing ones.
            content: bytes = file.read(os.stat(HOME + name)[6])
        return content
    except OSError:
        return b""


def append(name: str, content: bytes) -> None:
    with open(HOME + name, "ab") as file:
        file.write(content)


def replace(name: str, content: "str | bytes") -> None:
    """A power cut leaves the old content or the new."""
    with open(HOME + "draft", "wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
    rename("draft", name)


def rename(old: str, new: str) -> None:
    os.rename(HOME + old, HOME + new)


def remove(name: str) -> None:
    try:
        os.remove(HOME + name)
    except OSError:
        pass
