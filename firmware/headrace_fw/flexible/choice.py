"""Which of its window's remaining slots a load should have: the cheapest that its starts allow.

Slots are numbered from the present one. `seconds` is how much of each the window holds.
"""


class Choice:
    def __init__(self, prices: list[int], seconds: list[int], left_s: int) -> None:
        self._prices = prices
        self._seconds = seconds
        self._left_s = left_s

    def cheapest(self, running: bool, starts_left: int, min_run_s: int) -> list[int]:
        """In order of time. With too little time left, that is all of it."""
        usable = [slot for slot, span_s in enumerate(self._seconds) if span_s]
        chosen: list[int] = []
        owed_s = self._left_s
        for _, slot in sorted((self._prices[slot], slot) for slot in usable):
            if owed_s > 0:
                chosen.append(slot)
                owed_s -= self._seconds[slot]
        chosen.sort()
        mended = self._with_fewer_runs(chosen, running, starts_left, min_run_s)
        if mended == chosen:
            return chosen
        found = [
            each for each in (self._one_run(usable[: None if starts_left else 1]), mended) if each
        ]
        return min(found, key=self._cost) if found else usable

    def span_s(self, slots: list[int]) -> int:
        return sum(self._seconds[slot] for slot in slots)

    def _cost(self, slots: list[int]) -> int:
        """Of the time that is needed; what is over comes off the last slot."""
        total = sum(self._prices[slot] * (self._seconds[slot] // 60) for slot in slots)
        return total - self._prices[slots[-1]] * ((self.span_s(slots) - self._left_s) // 60)

    def _one_run(self, firsts: list[int]) -> list[int]:
        best: list[int] = []
        least = 0
        for first in firsts:
            end = first
            owed_s = self._left_s
            while owed_s > 0 and self._is_open(end):
                owed_s -= self._seconds[end]
                end += 1
            run = list(range(first, end))
            if run and owed_s <= 0 and (not best or self._cost(run) < least):
                best, least = run, self._cost(run)
        return best

    def _with_fewer_runs(
        self, chosen: list[int], running: bool, starts_left: int, min_run_s: int
    ) -> list[int]:
        """Drop the shortest run and lengthen the others, until the rules hold. Empty if never."""
        for _ in range(len(chosen)):
            runs = runs_of(chosen)
            fresh = [run for run in runs if run[0] or not running]
            if not fresh:
                return chosen
            shortest = min(fresh, key=self.span_s)
            long_enough = self.span_s(shortest) >= min(min_run_s, self._left_s)
            if long_enough and len(fresh) <= starts_left:
                return chosen
            chosen = self._lengthened([slot for slot in chosen if slot not in shortest])
        return []

    def _lengthened(self, chosen: list[int]) -> list[int]:
        while self.span_s(chosen) < self._left_s:
            edges = [slot for run in runs_of(chosen) for slot in (run[0] - 1, run[-1] + 1)]
            offers = [(self._prices[slot], slot) for slot in edges if self._is_open(slot)]
            if not offers:
                return []
            chosen = sorted(chosen + [min(offers)[1]])
        return chosen

    def _is_open(self, slot: int) -> bool:
        return 0 <= slot < len(self._seconds) and self._seconds[slot] > 0


def runs_of(slots: list[int]) -> list[list[int]]:
    """Each stretch of slots that follow one another."""
    runs: list[list[int]] = []
    for slot in slots:
        if runs and runs[-1][-1] == slot - 1:
            runs[-1].append(slot)
        else:
            runs.append([slot])
    return runs
