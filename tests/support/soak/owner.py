"""An owner who overrules the plan during storms, sensibly or not."""

import random

from headrace_fw import overrides
from headrace_fw.signals import ORIGIN_UNIX_S

_CHOICES = [
    (overrides.DIESEL if "diesel" in action else overrides.STORE, action)
    for action in overrides.ACTIONS
]


class Owner:
    def __init__(self, episode, seed):
        self._episode, self._board, self._referee = episode, episode.board, episode.referee
        self._rng = random.Random(seed)
        self._free_from_s = {}

    def meddle_during(self, storm_s, longest_s):
        for _ in range(self._rng.randrange(4)):
            self._episode.at(self._rng.uniform(0, storm_s), lambda: self._override(longest_s))

    def override(self, part, action, level_bp, seconds):
        self._board.call("set_override", part, action, level_bp, seconds)
        self._call_off(seconds, "set_override", part, overrides.NONE, 0, 0)

    def _override(self, longest_s):
        rng, limits = self._rng, self._referee.limits
        seconds = round(60 * (longest_s / 60) ** rng.random())
        part, action = rng.choice(_CHOICES)
        if limits.flexible and rng.random() < 0.4:
            self._override_load(*rng.choice(limits.flexible), seconds)
        elif (limits.diesel if part == overrides.DIESEL else limits.charge).rated_w:
            level_bp = rng.randint(limits.min_level_bp, limits.max_level_bp)
            self.override(part, action, level_bp, seconds)

    def _override_load(self, name, values, seconds):
        """Each load has one at a time, so that an earlier one's end calls off no later one."""
        referee, mode = self._referee, self._rng.choice(("run", "skip", "need"))
        if referee.now_s < self._free_from_s.get(name, 0):
            return
        self._free_from_s[name] = referee.now_s + seconds + 2 * referee.notice_s
        load = referee.loads[values["number"]]
        if mode == "need":
            once_s = round(seconds * self._rng.uniform(0.1, 1.2))
            load.note_override(seconds, once_s)
            by_clock_s = self._episode.chip.unix_s() - ORIGIN_UNIX_S + seconds
            self._board.call("override_load_until", name, mode, by_clock_s, once_s)
        else:
            load.note_override(seconds + referee.notice_s)
            self._board.call("override_load", name, mode, seconds)
        self._call_off(seconds, "override_load", name, "auto", 0)

    def _call_off(self, seconds, *call):
        """Just after its end, since a clock that is set back would make it last."""
        self._referee.waive("override", seconds + self._referee.notice_s)
        self._episode.at(seconds + 1, lambda: self._board.call(*call))
        self._episode.counts["overrides"] += 1
