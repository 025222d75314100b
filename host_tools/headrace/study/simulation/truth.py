"""What truly happens to a simulated plant: its files at their own resolution, disturbed."""

from collections.abc import Iterator
from math import gcd

import numpy as np
from msgspec.structs import astuple, replace

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Floats, Timeline
from headrace.describe import by_slot
from headrace.describe.by_slot.files import files_of
from headrace.describe.by_slot.sampling import QUARTER_HOUR_S, finer, series_keys
from headrace.describe.conditions import Conditions
from headrace.describe.site import Site
from headrace.forecast.recorded import recorded
from headrace.read.toml_keys import Table
from headrace.study.simulation.disturbances import Disturbances
from headrace.study.simulation.peaks import with_peaks

TICKS_S = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60)
_MINUTE_S = 60
_HOUR_S = 3600


def true_conditions(site: Site, timeline: Timeline, disturbances: Disturbances) -> Conditions:
    """The site's files, disturbed, as slot means."""
    load_kw, sources_kw = recorded(site, timeline)
    available_kw = np.zeros(timeline.slots)
    for number, source_kw in enumerate(sources_kw, 1):
        available_kw += source_kw * disturbances.source_factors(number, timeline)
    load_kw = _whole_watts(load_kw * disturbances.load_factors(timeline)) / 1000
    available_kw = _whole_watts(available_kw) / 1000
    given = by_slot.conditions(site, timeline, load_kw, available_kw)
    return disturbances.with_outages(disturbances.with_draw(given))


class Truth:
    """The load and the sources tick by tick. All else goes by the slot.

    Without `tick_s`, a tick is a minute, or the step of the finest file if that is shorter.
    """

    def __init__(
        self, site: Site, timeline: Timeline, disturbances: Disturbances, tick_s: int | None = None
    ) -> None:
        if tick_s is not None and tick_s not in TICKS_S:
            raise InputError(
                f"--tick: must be whole seconds that divide a minute, as 1, 5 or 60, not {tick_s}."
            )
        self.conditions = true_conditions(site, timeline, disturbances)
        self._site, self._timeline, self._disturbances = site, timeline, disturbances
        self._load_step_s = _step_s(site, site.load, timeline)
        self._source_steps_s = [  # the sun moves on between the rows of a file
            gcd(_step_s(site, each, timeline), QUARTER_HOUR_S) for each in site.sources
        ]
        self.tick_s = tick_s or gcd(_MINUTE_S, self._load_step_s, *self._source_steps_s)
        self._adds_peaks = bool(disturbances.peaks_kw) and self._load_step_s > _MINUTE_S
        self.notes = []
        if disturbances.peaks_kw and not self._adds_peaks:
            self.notes.append(
                "No peaks were added: the load's file has a row for every minute, and so has "
                "its own."
            )

    def slots_w(self) -> Iterator[tuple[list[float], list[float]]]:
        """For each slot in turn, the load and the available power in each tick, in whole watts."""
        for load_kw, available_kw in self._days_kw(self.tick_s):
            loads_w, availables_w = _whole_watts(load_kw), _whole_watts(available_kw)
            yield from zip(loads_w.tolist(), availables_w.tolist(), strict=True)

    def within_slots(self) -> Conditions | None:
        """The conditions in the longest steps that lose nothing, down to a minute.

        None where the load and the sources are steady within every slot.
        """
        step_s = max(gcd(self._load_step_s, *self._source_steps_s), _MINUTE_S)
        if self._adds_peaks or self._disturbances.noise:
            step_s = _MINUTE_S
        load_kw, available_kw = map(np.concatenate, zip(*self._days_kw(step_s), strict=True))
        if max(np.ptp(load_kw, axis=1).max(), np.ptp(available_kw, axis=1).max()) < 1e-6:
            return None
        steps, slots = load_kw.shape[1], self.conditions
        return Conditions(
            replace(self._timeline, step_s=step_s, slots=load_kw.size),
            load_kw.ravel(),
            available_kw.ravel(),
            *(np.repeat(each, steps) for each in astuple(slots)[3:]),
        )

    def _days_kw(self, step_s: int) -> Iterator[tuple[Floats, Floats]]:
        """The load and the available power, with a row of steps for each slot.

        They come a day at a time, since a year of seconds would fill the memory.
        """
        site, whole, disturbances = self._site, self._timeline, self._disturbances
        load_factors = disturbances.load_factors(whole)[:, None]
        source_factors = [
            disturbances.source_factors(number, whole)[:, None]
            for number in range(1, len(site.sources) + 1)
        ]
        per_day = DAY_S // whole.step_s
        for first in range(0, whole.slots, per_day):
            day = whole.part(first, min(per_day, whole.slots - first))
            rows = slice(first, first + day.slots)
            load_kw = _in_steps(self._load_kw(day, load_factors[rows]), day, step_s)
            available_kw = np.zeros_like(load_kw)
            for source, own_step_s, factors in zip(
                site.sources, self._source_steps_s, source_factors, strict=True
            ):
                source_kw = by_slot.source_kw(site, source, finer(day, own_step_s))
                available_kw += _in_steps(source_kw, day, step_s) * factors[rows]
            yield load_kw, available_kw

    def _load_kw(self, day: Timeline, factors: Floats) -> Floats:
        """The disturbed load, in as many equal steps as it needs."""
        disturbances = self._disturbances
        random = np.random.default_rng([disturbances.seed, abs(day.start_unix_s)])
        fine = finer(day, self._load_step_s)
        load_kw = by_slot.load_kw(self._site, fine).reshape(day.slots, -1) * factors
        if self._adds_peaks:
            load_kw = with_peaks(load_kw.ravel(), fine.step_s, disturbances.peaks_kw, random)
        if disturbances.noise:
            load_kw = _in_steps(load_kw, day, self.tick_s)
            draws = random.normal(size=(day.slots, day.step_s // _MINUTE_S))
            noisy_kw = load_kw * _in_steps(np.exp(disturbances.noise * draws), day, self.tick_s)
            grown = noisy_kw.sum(axis=1) / np.maximum(load_kw.sum(axis=1), 1e-12)
            load_kw = noisy_kw / np.maximum(grown, 1e-12)[:, None]
        return load_kw


def _step_s(site: Site, table: Table, timeline: Timeline) -> int:
    """The usual time between the rows of a table's files, as a divisor of the slot."""
    lists = (spec for spec in series_keys(table).values() if isinstance(spec, tuple))
    step_s = gcd(timeline.step_s, _HOUR_S, *(DAY_S // len(each) for each in lists))
    for _, series in files_of(site, table):
        edges_s = series.edges_unix_s
        inside_s = edges_s[(edges_s >= timeline.start_unix_s) & (edges_s <= timeline.end_unix_s)]
        usual_s = float(np.median(np.diff(inside_s if len(inside_s) > 1 else edges_s)))
        if usual_s >= _MINUTE_S - 1:
            step_s = gcd(step_s, _MINUTE_S * round(usual_s / _MINUTE_S))
        else:
            step_s = gcd(step_s, max(each for each in TICKS_S if each <= max(usual_s, 1)))
    return step_s


def _in_steps(values: Floats, day: Timeline, step_s: int) -> Floats:
    """Values that cover `day` evenly, repeated or averaged into a row of steps for each slot."""
    own_step_s = day.slots * day.step_s // values.size
    common_s = gcd(own_step_s, step_s)
    pieces = np.repeat(values.ravel(), own_step_s // common_s)
    return np.asarray(pieces.reshape(day.slots, -1, step_s // common_s).mean(axis=2))


def _whole_watts(power_kw: Floats) -> Floats:
    """Rounded as a meter reads, with each remainder carried on so that no energy is lost."""
    return np.diff(np.rint(np.cumsum(power_kw * 1000)), prepend=0).reshape(power_kw.shape)
