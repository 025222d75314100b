"""The protective trips: what each blocks, how long its evidence must last, and what clears it.

Evidence is present, absent or unknown. Unknown evidence changes nothing: it neither clears a trip
nor restarts its delay. Every trip outlives a reset of the board. docs/safety.md has this table too.
"""

from headrace_fw import alarms
from headrace_fw.compat import const
from headrace_fw.limits import Limits

# The outputs that a trip may block.
PUMP = const(1)
TURBINE = const(2)
DIESEL = const(4)
FLEXIBLE = const(8)
MODES = const(16)  # all of an inverter's modes but the normal one
_STORE = PUMP | TURBINE
_EVERYTHING = _STORE | DIESEL | FLEXIBLE | MODES

NEVER = const(-1)
_FOUR_HOURS_S = const(4 * 3600)

# Its alarm; the seconds for which its evidence must be present; the outputs that it blocks; the
# seconds of absent evidence that clear it; the seconds after which it ends by itself; and whether
# a person's fault reset clears it.
TRIPS = (
    (alarms.EMERGENCY_STOP, 0, _EVERYTHING, 60, NEVER, False),
    (alarms.BACK_FEED, 40, TURBINE | DIESEL | MODES, 10, NEVER, True),
    (alarms.PUMP_WELDED, 30, _STORE, 60, NEVER, True),
    (alarms.TURBINE_WELDED, 30, _STORE, 60, NEVER, True),
    (alarms.DIESEL_WELDED, 60, 0, 60, NEVER, True),
    (alarms.LEVEL_SENSOR, 10, _STORE, 60, NEVER, True),
    (alarms.NO_LIFT, 0, PUMP, NEVER, _FOUR_HOURS_S, True),
    (alarms.NO_FALL, 0, TURBINE, NEVER, _FOUR_HOURS_S, True),
)
ALARMS = sum(row[0] for row in TRIPS)

_NOT_COUNTING = const(-1)


class Trip:
    """One row of the table, and its state."""

    def __init__(self, row: tuple[int, int, int, int, int, bool]) -> None:
        self.alarm, self._delay_s, self.blocks, self._clear_s, self._lasts_s, self.resets = row
        self.active = False
        self._ends_s = 0
        self._count_s = _NOT_COUNTING  # of the evidence that would change it

    def step(self, present: int, absent: int, span_s: int, now_s: int) -> None:
        """Before a trip, absent evidence takes back only as much time as it lasts."""
        if not self.active:
            if present and self._has_lasted(self._delay_s, span_s):
                self.begin(self._lasts_s, now_s)
            elif absent:
                self._count_s = max(self._count_s - span_s, _NOT_COUNTING)
        elif present:
            self.begin(self._lasts_s, now_s)
        elif self._has_run_out(now_s) or (absent and self._has_been_absent(span_s)):
            self.clear()

    def begin(self, left_s: int, now_s: int) -> None:
        self.active = True
        self._ends_s = now_s + left_s
        self._count_s = _NOT_COUNTING

    def clear(self) -> None:
        self.active = False
        self._count_s = _NOT_COUNTING

    def is_under_way(self) -> bool:
        return self.active or self._count_s != _NOT_COUNTING

    def left_s(self, now_s: int) -> int:
        """The least time for which an active trip will last, unless a person resets it."""
        if self._lasts_s != NEVER:
            return max(self._ends_s - now_s, 0)
        return self._clear_s - max(self._count_s, 0)

    def _has_run_out(self, now_s: int) -> bool:
        return self._lasts_s != NEVER and now_s >= self._ends_s

    def _has_been_absent(self, span_s: int) -> bool:
        return self._clear_s != NEVER and self._has_lasted(self._clear_s, span_s)

    def _has_lasted(self, needed_s: int, span_s: int) -> bool:
        self._count_s = 0 if self._count_s == _NOT_COUNTING else self._count_s + span_s
        return self._count_s >= needed_s


class Trips:
    """`active` has the alarm of each trip that is in force, and `blocked` their outputs."""

    def __init__(self, limits: Limits) -> None:
        self._trips = [Trip(row) for row in TRIPS]
        self._longest_span_s = (limits.tick_ms + 999) // 1000  # in a longer gap nothing was seen
        self._now_s = 0
        self._saved = 0
        self._under_way = False  # some trip is in force, or its delay is running
        self.active = 0
        self.blocked = 0

    @property
    def unsaved(self) -> bool:
        return self.active != self._saved

    def update(self, present: int, absent: int, now_s: int) -> None:
        """Each mask has the alarms whose evidence is so. That of the rest is unknown."""
        span_s = min(now_s - self._now_s, self._longest_span_s)
        self._now_s = now_s
        if not (present or self._under_way):
            return
        for trip in self._trips:
            trip.step(present & trip.alarm, absent & trip.alarm, span_s, now_s)
        self._sum_up()

    def reset_faults(self) -> None:
        for trip in self._trips:
            if trip.resets:
                trip.clear()
        self._sum_up()

    def blocking(self, outputs: int) -> "Trip | None":
        """A trip that blocks any of these outputs."""
        for trip in self._trips:
            if trip.active and trip.blocks & outputs:
                return trip
        return None

    def state(self, now_s: int) -> list[list[int]]:
        """Time without power counts for nothing, so no clock can cut a trip short."""
        self._saved = self.active
        return [[trip.alarm, trip.left_s(now_s)] for trip in self._trips if trip.active]

    def restore(self, state: list[list[int]], now_s: int) -> None:
        for alarm, left_s in state:
            for trip in self._trips:
                if trip.alarm == alarm:
                    trip.begin(min(left_s, _FOUR_HOURS_S), now_s)
        self._now_s = now_s
        self._sum_up()
        self._saved = self.active

    def _sum_up(self) -> None:
        self.active = self.blocked = 0
        self._under_way = False
        for trip in self._trips:
            self._under_way = self._under_way or trip.is_under_way()
            if trip.active:
                self.active |= trip.alarm
                self.blocked |= trip.blocks
