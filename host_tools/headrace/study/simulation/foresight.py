"""The controller `perfect`: a laptop that knows the future, as a yardstick for the others."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from headrace.common.timeline import DAY_S, Floats
from headrace.describe.conditions import Conditions, PlantState
from headrace.describe.site import Site
from headrace.plan.dispatch import Dispatch
from headrace.plan.optimiser import solve
from headrace.plan.schedule import MAX_DATED_SLOTS, compile_schedule
from headrace.study.simulation.truth import Truth

_TIME_LIMIT_S = 60
_WINDOW_S = 7 * DAY_S


class Foresight:
    """Plans the whole run by the slot, and then each week again in the data's own steps.

    On-or-off choices in every minute are beyond the solver. A plant that has them is planned by
    the slot alone, and meets a load and sources that are steady within each slot.
    """

    def __init__(self, site: Site, truth: Truth) -> None:
        self._site, self._by_slot, self._tick_s = site, truth.conditions, truth.tick_s
        self.notes: list[str] = []
        fine = truth.within_slots()
        if fine and _switches(site, fine):
            self.notes.append(
                "`perfect` met the load and the sources as means over each slot, since this plant "
                "cannot be planned by the minute. The others met every peak, so their shares of "
                "perfect are on the low side."
            )
            fine = None
        self.foreseen = fine or truth.conditions
        self._steps_a_slot = self.foreseen.timeline.slots // truth.conditions.timeline.slots
        self._whole: Dispatch | None = None
        self._unsent: Dispatch | None = None
        self._due = 0

    def slots_w(self) -> Iterator[tuple[list[float], list[float]]]:
        """As `Truth.slots_w`, of what it foresees."""
        foreseen = self.foreseen
        ticks = foreseen.timeline.step_s // self._tick_s
        powers_w = np.rint(1000 * np.array([foreseen.load_kw, foreseen.available_kw]))
        for first in range(0, foreseen.timeline.slots, self._steps_a_slot):
            loads_w, availables_w = powers_w[:, first : first + self._steps_a_slot].repeat(ticks, 1)
            yield loads_w.tolist(), availables_w.tolist()

    def is_due(self, slot: int) -> bool:
        return slot >= self._due

    def schedule(self, slot: int, state: PlantState, _sensed_kw: Floats) -> bytes:
        """The next day of the plan, or as much of it as a schedule holds."""
        plan = self._unsent or self._plan_from(slot, state)
        timeline = plan.conditions.timeline
        steps = min(timeline.slots, DAY_S // timeline.step_s, MAX_DATED_SLOTS)
        steps -= steps % self._steps_a_slot
        self._unsent = plan.part(steps, timeline.slots - steps) if steps < timeline.slots else None
        self._due = slot + steps // self._steps_a_slot
        return compile_schedule(self._site, plan.part(0, steps), with_curves=False)

    def _plan_from(self, slot: int, state: PlantState) -> Dispatch:
        store = self._site.storage
        final_level = store.final_level if store else None
        if self._whole is None:
            plan = solve(
                self._site,
                self._by_slot,
                state,
                final_level=final_level,
                time_limit_s=_TIME_LIMIT_S,
            )
            self._whole = plan.dispatch
            self.notes += plan.warnings
        if self.foreseen is self._by_slot:
            return self._whole
        timeline = self._by_slot.timeline
        end = min(slot + _WINDOW_S // timeline.step_s, timeline.slots)
        if store and end < timeline.slots:
            final_level = float(self._whole.level[end - 1])
        week = self.foreseen.part(slot * self._steps_a_slot, (end - slot) * self._steps_a_slot)
        return solve(self._site, week, state, final_level=final_level, tidy=False).dispatch


def without_delays(site: Site) -> Site:
    """A plan that knew the future would start each machine early enough, so it needs no warm-up."""
    diesel = site.diesel and replace(site.diesel, warm_up_s=0)
    return replace(
        site, diesel=diesel, storage=site.storage and replace(site.storage, dead_time_s=0)
    )


def _switches(site: Site, conditions: Conditions) -> bool:
    """Whether a plan needs on-or-off choices: for a machine, or against buying in order to sell."""
    store = site.storage
    machines = (store.charge, store.discharge) if store else ()
    return bool(
        site.diesel
        or site.flexible
        or site.demand_price_per_kw  # which is for a slot's mean
        or site.terms.go_by_the_month  # which a week cannot plan for
        or any(each.min_kw or each.timed for each in machines)
        or (store and store.dead_time_s)
        or (conditions.buy_price < np.maximum(conditions.sell_price, 0)).any()
    )
