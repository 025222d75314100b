"""A machine that fails is left alone, for twice as long after each failure in a row."""

from headrace_fw.compat import const

_LONGEST_S = const(4 * 3600)
_MOST_FAILURES = const(8)  # by then every wait is the longest


class LockOut:
    def __init__(self, first_s: int) -> None:
        self._first_s = first_s
        self.failures = 0
        self.active = False
        self.until_s = 0

    def begin(self, now_s: int) -> None:
        self.active = True
        self.until_s = now_s + min(self._first_s * 2**self.failures, _LONGEST_S)
        self.failures = min(self.failures + 1, _MOST_FAILURES)

    def reset_fault(self) -> None:
        self.active = False
        self.failures = 0
