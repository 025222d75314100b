"""What every state machine of the controller is made from."""

from headrace_fw.compat import const

LONG_AGO_S = const(-100_000_000)  # on the uptime clock
LONGEST_OVERRIDE_S = const(7 * 86400)


def override_is_over(until_clock_s: int, clock_s: int) -> bool:
    """A clock that has been lost, or set far back, must not make it last for ever."""
    return not until_clock_s - LONGEST_OVERRIDE_S <= clock_s < until_clock_s


class StateMachine:
    """A named state, and when it began. `enter` is the one place where any state changes."""

    def __init__(self, state: str) -> None:
        self.state = state
        self.since_s = LONG_AGO_S

    def enter(self, state: str, now_s: int) -> None:
        if state != self.state:
            self.state = state
            self.since_s = now_s


class Persistence:
    """Tells a lasting condition from a passing one.

    It counts up on each tick that has the condition and down on each that has not, so a condition
    that holds more often than not is a lasting one too.
    """

    def __init__(self, longest_ticks: int) -> None:
        self._most_ticks = longest_ticks + 1
        self.ticks = 0

    def count(self, present: bool) -> None:
        if present:
            self.ticks = min(self.ticks + 1, self._most_ticks)
        elif self.ticks:
            self.ticks -= 1

    def lasted(self) -> bool:
        return self.ticks == self._most_ticks
