"""Watches the readings, and decides when the board should plan for itself."""

import struct
from binascii import crc32

from headrace_fw.columns import Table
from headrace_fw.compat import const
from headrace_fw.learning.comparison import Comparison
from headrace_fw.learning.forecast_bias import PERIODS, STATE_BYTES, STEP_S, ForecastBias
from headrace_fw.learning.samples import Samples
from headrace_fw.limits import RULES_CURVES, Limits
from headrace_fw.parts import Parts
from headrace_fw.schedule import DATED, ZONES, Schedule, ScheduleError
from headrace_fw.signals import Readings
from headrace_fw.slot import Slot, Zone

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_SAMPLE_S = const(60)
_LEAST_SAMPLES = const(15)
_AGAIN_S = const(43200)
_AGAIN_ADRIFT_S = const(21600)
# Errors that are no chance, as shares of the typical load plus source.
_ADRIFT = 0.25  # over half a day
_FAILED = 0.15  # over the last days
_ASTRAY = 0.05  # at the same times of day, day after day

_STATE_VERSION = const(1)
_STATE_HEAD = "<III"  # version, the site's id, and the CRC-32 of all that follows
_STATE_HEAD_BYTES = const(12)


class Learner:
    """`curves` is the board's own plan, if it has one, and `work` the plan that it is making.

    It plans when its forecast seems wrong, but follows that plan only once it has proved cheaper.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._load, self._source = ForecastBias(), ForecastBias()
        self._load_samples, self._source_samples = Samples(), Samples()
        self._comparison = Comparison()
        self._minute = self._half_hour = self._typical_w = 0
        self.forget_plan()

    def use(self, schedule: Schedule) -> None:
        """Keep what has been learnt, but plan afresh."""
        self._load.expect(schedule.week_mean("load_w"))
        self._source.expect(schedule.week_mean("source_w"))
        self._typical_w = int(self._load.typical_w + self._source.typical_w)
        self.forget_plan()

    def followed(self) -> Table | None:
        return self.curves if self._comparison.own_is_cheaper else None

    def forget_plan(self) -> None:
        self.curves: Table | None = None
        self.work: "Iterator[Table | None] | None" = None  # noqa: UP037

    def state(self, site_id: int) -> bytes:
        """What has been learnt, for `restore` after a reset."""
        bias = self._load.state() + self._source.state()
        return struct.pack(_STATE_HEAD, _STATE_VERSION, site_id, crc32(bias)) + bias

    def restore(self, state: bytes, site_id: int) -> None:
        """A state that is damaged, or another plant's, changes nothing. Call `use` afterwards."""
        bias = state[_STATE_HEAD_BYTES:]
        head = struct.pack(_STATE_HEAD, _STATE_VERSION, site_id, crc32(bias))
        if state[:_STATE_HEAD_BYTES] == head and len(bias) == 2 * STATE_BYTES:
            self._load.restore(bias[:STATE_BYTES])
            self._source.restore(bias[STATE_BYTES:])

    def step(
        self, schedule: Schedule, zones: list[Zone], readings: Readings, slot: Slot, clock_s: int
    ) -> bool:
        """Do one slice of work. True when `followed` may have changed."""
        try:
            if clock_s // _SAMPLE_S == self._minute:
                return self._plan_on()
            self._minute = clock_s // _SAMPLE_S
            self._load_samples.add(readings.load_w, slot.load_w, self._typical_w)
            self._source_samples.add(readings.source_w, slot.source_w, self._typical_w)
            if clock_s // STEP_S != self._half_hour:
                ladder = [each.zone_value for each in zones[:ZONES] if self._limits.diesel.rated_w]
                self._end_half_hour(schedule, ladder, clock_s // STEP_S)
                if self._due(schedule, clock_s):
                    from headrace_fw.learning.replan import replan

                    bias = self._load, self._source
                    self.work = replan(self._limits, schedule, ladder, bias, clock_s)
                return True
        except (MemoryError, OSError, ScheduleError):
            pass  # the schedule's own curves go on, and the next half hour tries again
        return False

    def _plan_on(self) -> bool:
        work, self.work = self.work, None  # a plan that raises is dropped
        if not work:
            return False
        curves = next(work)
        if curves:
            self.curves = curves
        else:
            self.work = work
        return bool(curves)

    def _end_half_hour(self, schedule: Schedule, ladder: list[int], next_half_hour: int) -> None:
        half_hour, self._half_hour = self._half_hour, next_half_hour
        measured_w = []
        for bias, samples in (
            (self._load, self._load_samples),
            (self._source, self._source_samples),
        ):
            count = samples.count
            if count >= _LEAST_SAMPLES:
                true_w, forecast_w = samples.true_sum_w / count, samples.forecast_sum_w / count
                bias.record(half_hour, true_w, forecast_w)
                measured_w.append(true_w)
            samples.clear()
        if len(measured_w) == 2:
            slot, at_s = Slot(self._limits), (half_hour + 1) * STEP_S - 1
            schedule.fixed.fill(slot, 0)
            schedule.page_at(at_s).fill(slot, at_s)
            parts = Parts(self._limits, slot, measured_w[0], measured_w[1])
            self._comparison.add(parts, slot, ladder, self.curves, at_s)
            self._comparison.judge(schedule.part_at(at_s) == DATED and self._has_failed())

    def _lasting_error_w(self) -> float:
        errors_w = zip(self._load.lasting_errors_w, self._source.lasting_errors_w)
        return sum(abs(load_w - source_w) for load_w, source_w in errors_w) / PERIODS

    def _is_adrift(self) -> bool:
        return abs(self._load.error_w() - self._source.error_w()) > _ADRIFT * self._typical_w

    def _has_failed(self) -> bool:
        """A fresh forecast allows for a dull spell, so an error that lasts for days has a cause."""
        long_w = self._load.long_error_w() - self._source.long_error_w()
        if self._load.error_w() < self._source.error_w():
            long_w = -long_w
        return self._is_adrift() and long_w > _FAILED * self._typical_w

    def _due(self, schedule: Schedule, clock_s: int) -> bool:
        """Whether the forecast seems wrong enough for a plan of its own to be worth trying."""
        if self.work:
            return False
        adrift = self._is_adrift()
        again_s = _AGAIN_ADRIFT_S if adrift else _AGAIN_S
        if self.curves and 0 <= clock_s - self.curves.start_clock_s < again_s:
            return False
        if schedule.part_at(clock_s) != DATED:
            return adrift or self._lasting_error_w() > _ASTRAY * self._typical_w

        # Half-hourly curves would blur prices that change faster.
        blurs = schedule.price_step_s() % STEP_S
        return adrift and not blurs and self._limits.rules == RULES_CURVES
