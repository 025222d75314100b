"""The demand charge: once an interval has bought all that the peak allows, the store must help."""

import time
from collections import deque
from math import inf

from headrace_fw.limits import RELAY_DWELL_S
from headrace_fw.signals import FULL_BP, Command
from headrace_sim.referee.evidence import DAY_S, Evidence
from headrace_sim.referee.supplies import Supplies

_TOLERANCE = 1.05  # a grid meter may be 36 s late, which is 4 % of a quarter of an hour


class PeakDefence:
    def __init__(self, seen: Evidence, supplies: Supplies) -> None:
        self._seen = seen
        self._supplies = supplies
        has_store = seen.plant.capacity_wh
        self._charging = seen.rule("peak, by charging", has_store)
        self._idle = seen.rule("peak, by an idle store", has_store)
        self._interval = self._month = -1
        self._used_w = 0.0  # this interval's energy, over its whole length
        self._peak_w = 0.0  # the most that the board can have metered this month
        self._shown_w = self._shown_ws = self._highest_w = 0.0
        self._past: deque[tuple[float, float]] = deque()
        self._shifted_until_s = -inf

    def judge(self, command: Command, dt_s: float) -> None:
        seen, plant, limits = self._seen, self._seen.plant, self._seen.limits
        self._meter(command, dt_s)
        aim_w = _TOLERANCE * max(self._peak_w, seen.peak_aim_w) + seen.slack_w
        buying = self._is_billed() and self._used_w > aim_w and plant.grid_w > seen.slack_w
        wait_s = seen.responds_s() + max(limits.charge.min_run_s, RELAY_DWELL_S)
        clipped_w = plant.available_w - plant.passable_w  # only the store can take it
        charging = plant.charge_w > (clipped_w + seen.slack_w if clipped_w else 0)
        self._charging.limit_time(buying and charging, dt_s, wait_s)
        idle = not seen.turbine.on and self._supplies.turbine_w > limits.discharge.min_w
        spare = seen.above_floor() > (limits.reserve_bp + 2 * limits.band_bp) / FULL_BP
        self._idle.limit_time(buying and idle and spare, dt_s, wait_s + limits.dead_time_s)

    def _is_billed(self) -> bool:
        limits = self._seen.limits
        of_the_day = self._interval * limits.demand_interval_s % DAY_S // limits.demand_interval_s
        return not limits.demand_intervals or of_the_day in limits.demand_intervals

    def _meter(self, command: Command, dt_s: float) -> None:
        seen, plant = self._seen, self._seen.plant
        interval_s = seen.limits.demand_interval_s
        if seen.wall_s() // interval_s != self._interval:
            if self._is_billed():
                self._peak_w = max(self._peak_w, self._shown_w)
            self._interval = int(seen.wall_s() // interval_s)
            self._used_w = self._shown_w = 0
            month = time.gmtime(seen.wall_s()).tm_mon
            if month != self._month and seen.sound("clock"):
                self._month, self._peak_w = month, 0
        shown_w = max(plant.grid_w, 0)
        self._highest_w = max(self._highest_w, abs(plant.grid_w))
        if not seen.sound("grid_w"):
            shown_w = max(self._highest_w, plant.load_w + command.charge_w + command.dump_w)
        self._shown_w += shown_w * dt_s / interval_s
        if seen.sound("devices") and seen.sound("board") and seen.sound("clock"):
            self._used_w += max(plant.grid_w, 0) * dt_s / interval_s
        else:
            self._used_w = 0  # the board may have missed it

        # By a wrong clock, any span of this length may be taken for an interval.
        self._past.append((seen.now_s, self._shown_ws))
        self._shown_ws += shown_w * dt_s
        while seen.now_s - self._past[0][0] > interval_s:
            self._past.popleft()
        if not seen.sound("clock"):
            self._shifted_until_s = seen.now_s + interval_s
        if seen.now_s < self._shifted_until_s:
            self._peak_w = max(self._peak_w, (self._shown_ws - self._past[0][1]) / interval_s)
