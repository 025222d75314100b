"""The laptop's side of each controller: when it plans, and which schedule it then sends."""

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from headrace.common.timeline import DAY_S, Floats, Timeline
from headrace.describe import by_slot
from headrace.describe.conditions import PlantState
from headrace.describe.site import Site
from headrace.forecast import NoHistoryError, predict
from headrace.plan.by_modes import delivered_by_modes
from headrace.plan.dispatch import Dispatch
from headrace.plan.optimiser import solve
from headrace.plan.promises import Promises
from headrace.plan.schedule import compile_curves, compile_schedule
from headrace.plan.schedule.month_outlook import with_rest_of_month
from headrace.plan.schedule.peak_aim import left_of_month_s, with_free_peak
from headrace_fw.limits import RULES_CURVES, RULES_FOLLOW, RULES_OPEN_LOOP

# Each controller, and the firmware's rules under it.
CONTROLLERS = {
    "curves": RULES_CURVES,
    "follow": RULES_FOLLOW,
    "open-loop": RULES_OPEN_LOOP,
    "greedy": RULES_CURVES,
    "mpc": RULES_FOLLOW,
    "perfect": RULES_OPEN_LOOP,
}
_REPLAN_GAP = 0.005  # a forecast is far less sure than this
_REPLAN_EFFORT = 0.03
_MPC_FIRM_S = 4 * 3600  # later on-or-off choices will be made again, many times over
_MPC_MEMORY_H = 6  # the half-life of an error, looking back and looking ahead


class Host:
    """The laptop of every controller but `perfect`. It plans from the past alone."""

    def __init__(
        self,
        site: Site,
        controller: str,
        timeline: Timeline,
        away: NDArray[np.bool_],
        with_promises: bool,
    ) -> None:
        self._site, self._controller, self._timeline = site, controller, timeline
        self._away = np.append(away, False)
        days = self._timeline.wall_s() // DAY_S
        self._day_ends = np.searchsorted(days, days, side="right")
        self._due = 0
        self._recent_kw = np.zeros((2, 2))  # measured and forecast, of the load and the sources
        self.promises = Promises.none(timeline.slots) if with_promises else None
        self.notes: list[str] = []

    def is_due(self, slot: int) -> bool:
        return self._controller != "greedy" and slot >= self._due and not self._away[slot]

    def schedule(self, slot: int, state: PlantState, sensed_kw: Floats) -> bytes | None:
        """The schedule to send at the start of `slot`; None while there is nothing to plan from.

        `sensed_kw` is what the meters of the load and the sources read at that moment.
        """
        rest_of_day = int(self._day_ends[slot]) - slot
        self._due = slot + (1 if self._controller == "mpc" else rest_of_day)
        try:
            return self._from_the_past(slot, rest_of_day, state, sensed_kw)
        except NoHistoryError:
            note = "Until the files held a day of history, the board ran on self-consumption."
            self.notes += [note] * (note not in self.notes)
            return None

    def _from_the_past(self, slot: int, slots: int, state: PlantState, sensed_kw: Floats) -> bytes:
        now_unix_s = self._timeline.part(slot, 0).start_unix_s
        site = replace(self._site, known_at_unix_s=now_unix_s)
        if site.grid and state.peak_kw is not None:
            site = replace(site, grid=replace(site.grid, peak_so_far_kw=state.peak_kw))
        # What lies far past the next schedule would never be used, so it is not worked out.
        last_for_now = bool(self._away[self._due])
        by_curves, end_unix_s = self._controller == "curves", self._timeline.end_unix_s
        is_sent = not by_curves or bool(site.flexible)  # beside curves, only those loads need it
        if is_sent or self.promises:
            plan = self._plan(site, slot, slots, state, sensed_kw)
            if self.promises:
                shown = plan
                if site.profile and by_curves:
                    shown = delivered_by_modes(site, site.profile, plan)
                self.promises.put(slot, Promises.of_plan(site, shown))
        if not is_sent:
            dated = self._timeline.part(slot, slots)
            return compile_curves(
                site,
                dated,
                now_unix_s,
                start=state,
                with_calendar=last_for_now,
                bill_ends_unix_s=end_unix_s,
            )
        return compile_schedule(
            site,
            plan,
            now_unix_s,
            with_curves=by_curves or last_for_now,
            with_calendar=last_for_now,
            bill_ends_unix_s=end_unix_s,
        )

    def _plan(
        self, site: Site, slot: int, slots: int, state: PlantState, sensed_kw: Floats
    ) -> Dispatch:
        per_day, by_curves = DAY_S // site.step_s, self._controller == "curves"
        ahead = self._timeline.part(slot, per_day + (0 if self._controller == "mpc" else slots))
        forecast = predict(site, ahead, ahead.start_unix_s)
        expected_kw = np.array([forecast.load_kw, forecast.available_kw])
        if self._controller == "mpc":
            expected_kw = self._corrected_kw(expected_kw, sensed_kw)
        expected = by_slot.conditions(site, ahead, expected_kw[0], expected_kw[1], slots)
        if self._controller == "mpc" and not self._away[self._due]:
            slots = min(slots, _MPC_FIRM_S // site.step_s)
        if self._controller != "mpc":  # as with `daily`, a night's window is planned whole
            closes = [each.window[1] for each in site.flexible if each.is_overnight]
            slots += -(-max(closes, default=0) // site.step_minutes)
        if by_curves:
            left_s = left_of_month_s(ahead, self._timeline.end_unix_s)
            state = with_free_peak(site, state, ahead, ahead.start_unix_s, left_s)
        state = with_rest_of_month(
            site, state, ahead, ahead.start_unix_s, self._timeline.end_unix_s
        )
        return solve(
            site,
            expected,
            state,
            final_level=None,
            slots=min(slots, ahead.slots),
            effort=_REPLAN_EFFORT,
            gap=_REPLAN_GAP,
            tidy=by_curves,
        ).dispatch

    def _corrected_kw(self, expected_kw: Floats, sensed_kw: Floats) -> Floats:
        """The present as it is measured, and the hours ahead bent by the last hours' errors."""
        step_h = self._timeline.step_h
        self._recent_kw *= 0.5 ** (step_h / _MPC_MEMORY_H)
        self._recent_kw += [sensed_kw, expected_kw[:, 0]]
        measured, forecast = self._recent_kw + expected_kw.mean(axis=1) / 10 + 1e-9
        lasting = 0.5 ** (np.arange(expected_kw.shape[1]) * step_h / _MPC_MEMORY_H)
        corrected_kw: Floats = expected_kw * np.minimum(measured / forecast, 3)[:, None] ** lasting
        corrected_kw[:, 0] = sensed_kw
        return corrected_kw
