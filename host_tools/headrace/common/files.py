"""Writing files so that a failure leaves the old one whole, with its links, mode and owner."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from headrace.common.errors import InputError


def require_folder(out_dir: Path) -> None:
    """Refuse an `--out` that cannot become a folder, before any long work is done."""
    nearest = next(each for each in (out_dir, *out_dir.absolute().parents) if each.exists())
    if not nearest.is_dir():
        raise InputError(f"--out: {nearest} is a file. Name a folder.")


def replace_file(path: Path, content: bytes) -> None:
    """Write `content` beside `path`, then move it into place in one step."""
    with drafting(path) as draft:
        draft.file.write(content)
        draft.put_in_place()


class Draft:
    """The next content of a file. It is written to `file`, beside the one that it replaces."""

    def __init__(self, target: Path, file: BinaryIO) -> None:
        self._target, self.file = target, file

    def put_in_place(self, old_as: Path | None = None) -> None:
        """The old file is kept under the name `old_as`, if that is given."""
        target, own = self._target, Path(self.file.name)
        self.file.flush()
        os.fsync(self.file.fileno())
        self.file.close()
        if not target.exists():
            own.replace(target)
        elif target.is_file() and target.stat().st_nlink == 1 and copy_access(target, own):
            if old_as:  # a program that is still writing to it goes on under the new name
                target.rename(old_as)
            own.replace(target)
        else:  # a new file would lose a hard link or the owner
            import shutil

            if old_as:
                shutil.copy2(target, old_as)
            with own.open("rb") as new, target.open("wb") as old:
                shutil.copyfileobj(new, old)


@contextmanager
def drafting(path: Path) -> Iterator[Draft]:
    """A draft that is not put in place is removed. A symbolic link is followed."""
    target = Path(os.path.realpath(path))
    own = target.with_name(f".{target.name}.{os.getpid()}.new")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned_drafts(target)
        with own.open("wb") as file:
            if target.is_file():
                copy_access(target, own)
            yield Draft(target, file)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            own.unlink()


def copy_access(model: Path, path: Path, more_mode: int = 0) -> bool:
    """Give a file the mode and the owner of another. Returns whether it now has that owner."""
    wanted, has = model.stat(), path.stat()
    owner = wanted.st_uid, wanted.st_gid
    with suppress(OSError):  # a FAT disk has no modes
        path.chmod(stat.S_IMODE(wanted.st_mode) | more_mode)
    if owner != (has.st_uid, has.st_gid):
        try:
            os.chown(path, *owner)
        except OSError:
            return False
    return True


def _remove_abandoned_drafts(target: Path) -> None:
    """Those of a process that was killed. Windows itself refuses to remove one that is in use."""
    for name in os.listdir(target.parent):
        process = name.removeprefix(f".{target.name}.").removesuffix(".new")
        is_draft = name == f".{target.name}.{process}.new" and process.isdecimal()
        if is_draft and (os.name == "nt" or _has_ended(int(process))):
            with suppress(OSError):
                target.with_name(name).unlink()


def _has_ended(process: int) -> bool:
    try:
        os.kill(process, 0)
    except (OSError, OverflowError) as error:
        return not isinstance(error, PermissionError)
    return False
