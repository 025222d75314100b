"""For how long the manual lets the board keep a machine off, once it has failed or seemed to."""

from math import inf

from headrace_sim.referee.evidence import CLEARS_S, Evidence, Record

LONGEST_S = 4 * 3600
_PROVEN_S = 600
_FOUND_S = 80  # from its last bad moment to its lock-out
_SAVED_EVERY_S = 900  # so much of a wait may be served again after a reset
_MISSED_WORK = 0.03  # a level that has missed less cannot be found to stand still
_STALL_WORK = 0.06  # within which it would be


def lock_out_s(seen: Evidence, record: Record, failures: int) -> float:
    """The wait after so many failures in a row."""
    first_s = 300 if record is seen.diesel or seen.limits.is_battery else 1800
    return float(min(first_s * 2 ** min(failures - 1, 8), LONGEST_S))


class LockOut:
    """It counts the most failures in a row that the board can have counted."""

    def __init__(self, seen: Evidence, record: Record) -> None:
        self._seen = seen
        self._record = record
        self._failures = 0
        self._counted_s = self._failing_s = self.until_s = -inf
        self._worked_s = 0.0
        self._true_until_s = -inf  # leaving out the failures that only a faulty device showed
        self._unproven = False  # it is on a run in which it has yet to give anything

    def note(self, given_w: float, dt_s: float) -> None:
        seen, record = self._seen, self._record
        failed = record.failed_s == seen.now_s
        if not seen.sound("devices") and (record.on or not seen.sound(record.name)):
            record.weak_s = seen.now_s
            self._fail(only_seems=not failed)
        elif failed:
            self._fail(only_seems=False)
        elif record.on and given_w > seen.slack_w and record.weak_s < seen.now_s:
            self._work(dt_s)
        elif not record.on:
            self._worked_s = 0
            if self._unproven and self._failures and record is seen.diesel:
                self._fail(only_seems=False)  # a try that shows no power fails
        self._unproven = record.on and not self._worked_s

    def is_in_doubt(self) -> bool:
        return self._true_until_s <= self._seen.now_s < self.until_s

    def note_reset(self, off_s: float) -> None:
        """A set's run counts as failed until it is proven, since cranking may cause a reset."""
        seen, record = self._seen, self._record
        if record is seen.diesel and (record.on or not seen.sound("diesel")):
            self._counted_s = -inf
            self._fail(only_seems=False)
        if record is seen.diesel and self._failures > 1:
            self.until_s = max(self.until_s, seen.now_s + self._wait_s())
        if self.until_s > seen.now_s:
            self.until_s += off_s + _SAVED_EVERY_S

    def end(self) -> None:
        """A person has made a fault reset."""
        self._failures = 0
        self._record.weak_s = self._counted_s = -inf
        self.until_s = min(self.until_s, self._seen.now_s + CLEARS_S + 2 * self._seen.react_s)

    def _wait_s(self) -> float:
        return lock_out_s(self._seen, self._record, self._failures)

    def _fail(self, only_seems: bool) -> None:
        seen, record = self._seen, self._record
        # A battery may come back and fail again within one wait.
        again = seen.limits.is_battery and record is seen.turbine
        again = again and seen.now_s - self._failing_s > 2 * seen.react_s
        if again or not self._failures or seen.now_s - self._counted_s >= self._wait_s():
            self._failures += 1
            self._counted_s = seen.now_s
        self._failing_s = seen.now_s
        self._worked_s = 0
        lasts_s = _FOUND_S + 2 * seen.react_s + self._wait_s() + CLEARS_S
        self.until_s = max(self.until_s, seen.now_s + lasts_s)
        if not only_seems:
            self._true_until_s = self.until_s

    def _work(self, dt_s: float) -> None:
        seen = self._seen
        self._worked_s += dt_s
        if self._worked_s > _FOUND_S + 2 * seen.react_s:
            self.until_s = min(self.until_s, seen.now_s + CLEARS_S + seen.react_s)
        if self._worked_s > _PROVEN_S + 2 * seen.react_s:
            self._failures = 0


class Stall:
    """A dam's machine is stopped for four hours if its work does not show in the level."""

    def __init__(self, seen: Evidence, record: Record) -> None:
        self._seen = seen
        self._record = record
        self._missed = 0.0

    def note(self, commanded_w: int, given_w: float, dt_s: float) -> None:
        seen, record = self._seen, self._record
        done = seen.work(record, given_w, dt_s)
        undone = seen.work(record, commanded_w, dt_s) - done
        # A metered draw must show in the level too.
        is_watched = record.on or not seen.sound(record.name)
        is_watched |= (
            record is seen.turbine and seen.plant.dam is not None and seen.plant.dam.has_meter
        )
        if not seen.sound("devices") or (record is seen.pump and seen.pump_is_dry()):
            if is_watched:
                both = sum(seen.work(each, each.rating.rated_w, dt_s) for each in seen.records[:2])
                both += seen.travel(seen.draw_w(), dt_s)
                self._missed += both if self._is_hidden() else undone
            if self._missed > _MISSED_WORK:
                record.may_stall = _STALL_WORK
        else:
            record.may_stall -= done
            self._missed = max(self._missed - done, 0)
        if is_watched:
            lasts_s = LONGEST_S + 3 * seen.react_s if record.may_stall > 0 else 0
            record.stalled_until_s = seen.now_s + lasts_s

    def note_reset(self, off_s: float) -> None:
        if self._record.stalled_until_s > self._seen.now_s:
            self._record.stalled_until_s += off_s + _SAVED_EVERY_S

    def _is_hidden(self) -> bool:
        seen = self._seen
        faulty = {"level_bp wrong", "charge", "discharge", "discharge_w", "draw_lh"} & seen.waived
        return bool(faulty) or seen.pump_is_dry()
