"""`with heap_locked:` for code that allocates nothing.

MicroPython puts the frame of any larger function on the heap. On a Pico each such call searches
the heap for most of a millisecond, and brings the next garbage collection nearer. With the heap
locked, frames go on the stack.
"""

from headrace_fw.compat import heap_lock, heap_unlock


class _Lock:
    """No line of it may branch: Ctrl-C is taken at branches, and would leave the heap locked."""

    def __enter__(self) -> None:
        heap_lock()

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        heap_unlock()


heap_locked = _Lock()
