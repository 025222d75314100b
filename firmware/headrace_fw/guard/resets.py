"""What must outlive a reset: rests, the day's starts and failures.

Time without power counts for nothing, so no clock can cut a rest short.
"""

from headrace_fw.compat import const
from headrace_fw.guard.machine import Machine
from headrace_fw.guard.start_limit import Day
from headrace_fw.local_time import DAY_S

# Version 1 is [1, resting, seconds left of the day, and each machine's starts]. Version 2 adds each
# machine's failures in a row, and then the seconds left of each one's lock-out.
_VERSION = const(2)
_VERSION_1_LENGTH = const(6)
_LENGTH = const(12)
_ALL_RESTING = const(0b111)
_LOCKED_OUT_COUNTS = const(1000)  # so that its end and a start on the same tick do not cancel out


class Memory:
    """`resting` has a bit for each machine that must rest in full after a reset."""

    def __init__(self, charger: Machine, discharger: Machine, diesel: Machine, day: Day) -> None:
        self._machines = (charger, discharger, diesel)
        self._diesel = diesel
        self._day = day
        self._saved_resting = 0
        self._saved_counts = 0

    def is_stale(self, now_s: int) -> bool:
        """Whether a reset now would forget a start or a failure."""
        if self._counts(now_s) != self._saved_counts:
            return True
        return self._resting(now_s) & ~self._saved_resting != 0

    def save(self, now_s: int) -> list[int]:
        self._saved_resting = self._resting(now_s)
        self._saved_counts = self._counts(now_s)
        machines = self._machines
        return (
            [_VERSION, self._saved_resting, self._day.began_s + DAY_S - now_s]
            + [each.starts for each in machines]
            + [self._failures(each, now_s) for each in machines]
            + [each.lock_out.until_s - now_s if each.lock_out.active else 0 for each in machines]
        )

    def restore(self, state: list[int], now_s: int) -> None:
        """A state that cannot be read makes every machine rest."""
        if len(state) == _VERSION_1_LENGTH and state[0] == 1:
            state = [_VERSION] + state[1:] + [0] * (_LENGTH - _VERSION_1_LENGTH)
        if len(state) != _LENGTH or state[0] != _VERSION:
            state = [_VERSION, _ALL_RESTING] + [0] * (_LENGTH - 2)
        else:
            self._day.began_s = now_s + min(state[2], DAY_S) - DAY_S
            self._day.is_first = False
        self.rest(state[1], now_s)
        for machine, starts, failures, locked_s in zip(
            self._machines, state[3:6], state[6:9], state[9:12]
        ):
            machine.starts = starts
            self._restore_failures(machine, failures, locked_s, now_s)
        self._saved_resting = state[1]
        self._saved_counts = self._counts(now_s)

    def rest(self, resting: int, now_s: int) -> None:
        bit = 1
        for machine in self._machines:
            if resting & bit:
                machine.stop(now_s)
            bit *= 2

    def _restore_failures(self, machine: Machine, failures: int, locked_s: int, now_s: int) -> None:
        lock_out = machine.lock_out
        lock_out.failures = failures
        if locked_s > 0:
            lock_out.active = True
            lock_out.until_s = now_s + locked_s
        elif machine is self._diesel and failures > 1:  # its starter keeps resetting the board
            lock_out.failures -= 1
            lock_out.begin(now_s)
        if lock_out.active:
            machine.feedback.fail(now_s)

    def _failures(self, machine: Machine, now_s: int) -> int:
        """A diesel start counts as failed until it is proven, as cranking may reset the board."""
        on_trial = machine is self._diesel and machine.running and not machine.is_proven(now_s)
        return machine.lock_out.failures + (1 if on_trial else 0)

    def _counts(self, now_s: int) -> int:
        """A sum that changes with each limited start, each failure and each fault reset."""
        total = 0
        for machine in self._machines:
            total += self._failures(machine, now_s)
            if machine.lock_out.active:
                total += _LOCKED_OUT_COUNTS
            if machine.rating.max_starts_per_day:
                total += machine.starts
        return total

    def _resting(self, now_s: int) -> int:
        bits = 0
        bit = 1
        for machine in self._machines:
            rest_s = machine.rating.min_rest_s
            if machine is not self._diesel:
                rest_s = max(rest_s, machine.limits.dead_time_s)
            if rest_s and (machine.running or machine.times.left_s(rest_s, now_s)):
                bits |= bit
            bit *= 2
        return bits
