"""Finds an unknown power in the reading of a meter that may be late.

Were the reading set against the known powers of this moment, each change of ours would look like a
change of the unknown one, and control would hunt. So it is set against the known powers as they
were at each delay that the meter may have. That gives a range in which the unknown power must lie,
and the estimate moves only as far as it must to stay inside. At a wrong delay our own changes show
as jumps of the unknown power. Such delays are left out, so a prompt meter is followed promptly.
"""

from headrace_fw.compat import const

_STEP_MS = const(1000)  # between the delays that are tried
_JITTER_STEPS = const(2)  # by which a meter's delay may vary from one reading to the next
_MEMORY_STEPS = const(300)
_DRIFT_STEPS = const(16)
_ECHO_TIMES = const(4)  # the usual jump from one step to the next
_STILL_LIKELY_PART = const(2)  # a delay counts until it is half as restless again as the calmest
_ALIKE_PART = const(8)  # two steps are taken to be the same if they differ by less


class Unexplained:
    """`power_w` is the part of a late meter's reading that the known powers do not account for."""

    def __init__(self, tick_ms: int, longest_delay_s: int) -> None:
        self._step_ticks = max(_STEP_MS // tick_ms, 1)
        steps = 1000 * longest_delay_s // (tick_ms * self._step_ticks) + 2
        self._known_w = [0] * steps  # by its age
        # By the delay: the unknown power that it last implied, and how much that has jumped.
        self._implied_w = [0] * steps
        self._restlessness = [0] * steps
        self._shortest = 0
        self._longest = steps - 1
        self._caught_up_steps = steps  # since the meter was seen to show all our changes
        self._reading_w = 0
        self._ticks = 0
        self._moved_w = 0
        self.power_w = 0

    def note(self, known_w: int) -> None:
        """Call it on every tick, with the reading that the known powers add up to."""
        history_w = self._known_w
        self._ticks = (self._ticks + 1) % self._step_ticks
        if not self._ticks:
            for age in range(len(history_w) - 1, 0, -1):
                history_w[age] = history_w[age - 1]
            self._caught_up_steps = min(self._caught_up_steps + 1, len(history_w))
        history_w[0] = known_w

    def watch_for_own_step(self, reading_w: int) -> None:
        """A step of the known powers that the reading has made too is not still to come."""
        history_w = self._known_w
        step_w = history_w[0] - history_w[-1]
        spread_w = max(history_w) - min(history_w)
        one_step = spread_w - abs(step_w) < spread_w // _ALIKE_PART
        if one_step and abs(reading_w - self._reading_w - step_w) < spread_w // _ALIKE_PART:
            self._caught_up_steps = 0
        self._reading_w = reading_w

    def update(self, reading_w: int) -> None:
        history_w = self._known_w
        longest = min(self._longest, self._caught_up_steps)
        least_w = most_w = reading_w - history_w[longest]
        for delay in range(self._shortest, longest):
            implied_w = reading_w - history_w[delay]
            least_w = min(least_w, implied_w)
            most_w = max(most_w, implied_w)
        power_w = min(max(self.power_w, least_w), most_w)
        self._watch_for_echo(abs(power_w - self.power_w))
        self.power_w = power_w
        if not self._ticks:
            self._weigh_delays(reading_w)

    def drift(self) -> None:
        """Towards the calmest delay, since a ramp of the known powers keeps the range wide."""
        if not self._ticks:
            calmest = self._restlessness.index(min(self._restlessness))
            self.power_w += (self._implied_w[calmest] - self.power_w) // _DRIFT_STEPS

    def _watch_for_echo(self, moved_w: int) -> None:
        """A large move that repeats at once is our own, so the meter's delay must have changed."""
        usual_w = min(self._restlessness) // _MEMORY_STEPS + 1
        smaller_w = min(moved_w, self._moved_w)
        if smaller_w > _ECHO_TIMES * usual_w and abs(moved_w - self._moved_w) < smaller_w:
            for delay in range(len(self._restlessness)):
                self._restlessness[delay] = _MEMORY_STEPS * usual_w
        self._moved_w = moved_w

    def _weigh_delays(self, reading_w: int) -> None:
        restlessness = self._restlessness
        steps = len(restlessness)
        for delay in range(steps):
            implied_w = reading_w - self._known_w[delay]
            jump_w = abs(implied_w - self._implied_w[delay])
            self._implied_w[delay] = implied_w
            restlessness[delay] += jump_w - restlessness[delay] // _MEMORY_STEPS
        least = min(restlessness)
        most = least + least // _STILL_LIKELY_PART + _MEMORY_STEPS
        shortest = 0
        while restlessness[shortest] > most:
            shortest += 1
        longest = steps - 1
        while restlessness[longest] > most:
            longest -= 1
        self._shortest = max(shortest - _JITTER_STEPS, 0)
        self._longest = min(longest + _JITTER_STEPS, steps - 1)
