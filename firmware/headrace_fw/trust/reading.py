"""The trust in one reading."""

from headrace_fw.limits import BLIP_S, DROPPED_FOR_S, Limits
from headrace_fw.states import StateMachine

UNREAD = "unread"  # it has not answered since boot
TRUSTED = "trusted"
DOUBTED = "doubted"  # the last good value stands in for a few seconds
FAILED = "failed"
ASLEEP = "asleep"  # silent, as a solar inverter is at night


class Trust(StateMachine):
    def __init__(self, limits: Limits) -> None:
        super().__init__(UNREAD)
        self._patience_ticks = limits.ticks_to_wait(BLIP_S)
        self._odd_ticks = 0
        self._refused = False
        self._refused_since_s = 0
        self.faulty = False  # this tick's value was missing or impossible

    def accepts(self, possible: bool, odd: bool, now_s: int) -> bool:
        """Whether to use this tick's value. One that is possible but odd is used once it lasts."""
        self.faulty = not possible
        if possible and (not odd or self._odd_ticks >= self._patience_ticks):
            self._odd_ticks = 0
            self._refused = False
            self.enter(TRUSTED, now_s)
            return True

        if possible:
            self._odd_ticks += 1
        if not self._refused:
            self._refused = True
            self._refused_since_s = now_s
        if self.state == TRUSTED:
            self.enter(DOUBTED, now_s)
        elif self.faulty and now_s - self._refused_since_s >= DROPPED_FOR_S:
            self.enter(self.failed_state(now_s), now_s)
        return False

    def failed_state(self, now_s: int) -> str:
        """What a lasting silence means."""
        return FAILED
