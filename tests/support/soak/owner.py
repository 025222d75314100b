"""An owner who overrules the plan during storms, sensibly or not."""

import random
from math import inf

from headrace_fw import overrides

_CHOICES = [
    (overrides.DIESEL if "diesel" in action else overrides.STORE, action)
    for action in overrides.ACTIONS
]


class Owner:
    def __init__(self, episode, seed):
        self._episode, self._board, self._referee = episode, episode.board, episode.referee
        self._rng = random.Random(seed)

    def meddle_during(self, storm_s):
        for _ in range(self._rng.randrange(4)):
            start_s = self._rng.uniform(0, 0.7 * storm_s)
            self._episode.at(start_s, lambda: self._override(0.2 * storm_s))

    def end_overrides(self):
        """A clock that was set back may have made them last."""
        for part, *_ in self._board.call("status")["overrides"]:
            self._board.call("set_override", part, overrides.NONE, 0, 0)
        for name, _ in self._referee.limits.flexible:
            self._board.call("override_load", name, "auto", 0)

    def _override(self, most_s):
        rng, limits = self._rng, self._referee.limits
        seconds = rng.randint(60, round(most_s))
        part, action = rng.choice(_CHOICES)
        if limits.flexible and rng.random() < 0.3:
            self._referee.excuse("clock", inf)  # the load's window and its need are set aside
            name, _ = rng.choice(limits.flexible)
            self._board.call("override_load", name, rng.choice(("run", "skip")), seconds)
        elif (limits.diesel if part == overrides.DIESEL else limits.charge).rated_w:
            level_bp = rng.randint(limits.min_level_bp, limits.max_level_bp)
            self._board.call("set_override", part, action, level_bp, seconds)
        else:
            return
        self._episode.counts["overrides"] += 1
