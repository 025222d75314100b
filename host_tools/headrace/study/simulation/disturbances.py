"""Surprises for a simulated plant. No forecast knows of them."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from headrace.common.timeline import Floats, Timeline
from headrace.describe.conditions import Conditions
from headrace.describe.site import Site


class Period(msgspec.Struct, frozen=True):
    """A stretch of time, with a factor for those that scale something. By default, always."""

    start_unix_s: float = -np.inf
    end_unix_s: float = np.inf
    factor: float = 1.0

    def covers(self, timeline: Timeline) -> NDArray[np.bool_]:
        """Which slots it touches."""
        edges = timeline.edges_unix_s
        return np.asarray((edges[1:] > self.start_unix_s) & (edges[:-1] < self.end_unix_s))


class Disturbances(msgspec.Struct, frozen=True, kw_only=True):
    """What goes differently from the files."""

    load: tuple[Period, ...] = ()
    sources: tuple[tuple[int | None, Period], ...] = ()  # a source's number from 1, or all
    draw: tuple[Period, ...] = ()  # of water from a dam
    outages: tuple[Period, ...] = ()
    host_away: tuple[Period, ...] = ()
    load_growth: float = 1.0  # the load's factor climbs evenly from 1 to this
    noise: float = 0.0  # of the load from minute to minute, as a share of it
    seed: int = 0
    peaks_kw: float = 0.0  # the size of the appliances that give a coarse load its peaks
    no_ulab: bool = False  # the board can neither learn nor plan for itself
    plant: Site | None = None  # whose machines are really there, if not the site file's

    def load_factors(self, timeline: Timeline) -> Floats:
        return _factors(self.load, timeline) * np.linspace(1, self.load_growth, timeline.slots)

    def source_factors(self, number: int, timeline: Timeline) -> Floats:
        return _factors([each for n, each in self.sources if n in (None, number)], timeline)

    def with_draw(self, conditions: Conditions) -> Conditions:
        factors = _factors(self.draw, conditions.timeline)
        return msgspec.structs.replace(conditions, draw_m3_h=conditions.draw_m3_h * factors)

    def with_outages(self, conditions: Conditions) -> Conditions:
        up = ~during(self.outages, conditions.timeline)
        return msgspec.structs.replace(
            conditions,
            import_limit_kw=np.where(up, conditions.import_limit_kw, 0),
            export_limit_kw=np.where(up, conditions.export_limit_kw, 0),
        )


def during(periods: tuple[Period, ...], timeline: Timeline) -> NDArray[np.bool_]:
    """Which slots any of the periods touches."""
    touched = np.zeros(timeline.slots, dtype=bool)
    for period in periods:
        touched |= period.covers(timeline)
    return touched


def _factors(periods: list[Period] | tuple[Period, ...], timeline: Timeline) -> Floats:
    factors = np.ones(timeline.slots)
    for period in periods:
        factors[period.covers(timeline)] *= period.factor
    return factors
