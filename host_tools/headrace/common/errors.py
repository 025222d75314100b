"""The two kinds of failure that reach a user as a message instead of a traceback."""

from collections.abc import Iterable


class HeadraceError(Exception):
    """Something outside the user's input failed: a board, a port, the solver."""

    exit_status = 1


class InputError(HeadraceError):
    """The user's input is wrong. The message names the file, the key or row, and the mend."""

    exit_status = 2


def cause_of(error: Exception) -> str:
    """For a message. A fault of the disk reads as "farm/plan.csv: no space left on device"."""
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror[0].lower()}{error.strerror[1:]}"
    return str(error) if isinstance(error, HeadraceError | OSError) else repr(error)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them when none is near."""
    from difflib import get_close_matches  # only a mistake needs it

    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.6)
    if near:
        return f"Did you mean {by_folded[near[0]]!r}?"
    names = sorted(by_folded.values())
    return "Choose from: " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else ".")
