"""What differs between MicroPython and CPython."""

import sys

TYPE_CHECKING = False

if not TYPE_CHECKING and sys.implementation.name == "micropython":
    from micropython import const, heap_lock, heap_unlock
else:

    def const(value: int) -> int:
        return value

    def heap_lock() -> None:
        """Only MicroPython can forbid allocation."""

    def heap_unlock() -> int:
        """Returns how many locks are left."""
        return 0


__all__ = ["const", "heap_lock", "heap_unlock"]
