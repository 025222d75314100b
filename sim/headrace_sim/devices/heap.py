"""`with outside_the_chip:` for a simulated device that the firmware calls with its heap locked.

A real device needs none of the chip's memory. A simulated one shares the firmware's heap, so the
lock is lifted for its own work, and for nothing else.
"""

from headrace_fw.compat import heap_lock, heap_unlock


class _Unlocked:
    def __init__(self) -> None:
        self._was_locked = 0  # a bit for each `with` that is under way

    def __enter__(self) -> None:
        heap_lock()
        locked = 1 if heap_unlock() else 0
        if locked:
            heap_unlock()
        self._was_locked = self._was_locked << 1 | locked

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        locked = self._was_locked & 1
        self._was_locked >>= 1
        if locked:
            heap_lock()


outside_the_chip = _Unlocked()
