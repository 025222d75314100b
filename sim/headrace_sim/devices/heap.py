"""`with outside_the_chip:` for a simulated device that the firmware calls with its heap locked.

A real device needs none of the chip's memory. A simulated one shares the firmware's heap, so the
lock is lifted for its own work, and for nothing else.
"""

from headrace_fw.compat import heap_lock, heap_unlock


class _Unlocked:
    def __init__(self) -> None:
        self._locks = 0  # a decimal digit for each `with` that is under way: how many it lifted

    def __enter__(self) -> None:
        heap_lock()
        locks = heap_unlock()
        for _ in range(locks):
            heap_unlock()
        self._locks = 10 * self._locks + locks

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        locks = self._locks % 10
        self._locks //= 10
        for _ in range(locks):
            heap_lock()


outside_the_chip = _Unlocked()
