"""A site, as the virtual board and its simulated plant take it."""

from datetime import date, datetime
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np

from headrace.common.errors import InputError
from headrace.common.timeline import Floats, Timeline
from headrace.describe.by_slot import largest_kw, market
from headrace.describe.by_slot.water import flows_m3_h
from headrace.describe.ratings import limits_of, plant_of
from headrace.describe.site import Site
from headrace.describe.wiring import wiring_of
from headrace.forecast.recorded import replay
from headrace.read.toml_keys.series import SeriesFile
from headrace_fw.signals import NO_LIMIT_W
from headrace_sim.virtual.process import World

_YEARS = range(2001, 2060)  # what the board's clock, an ESP32's epoch and a schedule all reach


def start_unix_s(site: Site, text: str) -> int:
    """A date, or a date and time; in the site's zone unless it has an offset."""
    try:
        start = datetime.fromisoformat(text)
    except ValueError:
        start = datetime.min
    if start.year not in _YEARS:
        raise InputError(
            f"--start: {text!r} is not a time from {_YEARS[0]} to {_YEARS[-1]}. "
            "Write it like 2026-07-01 or 2026-07-01T06:30."
        )
    return int(start.replace(tzinfo=start.tzinfo or site.zone).timestamp())


def bench_of(site: Site, start_unix_s: int) -> dict[str, Any]:
    """The values for `headrace_sim.virtual.bench.Bench`."""
    if site.profile and not site.profile.simulated_as:
        raise InputError(
            f"{site.profile.path}: simulated_as: missing. The virtual board needs the name of the "
            "built-in inverter whose registers these are."
        )
    return {
        "start_unix_s": start_unix_s,
        "tick_ms": limits_of(site)["control"]["tick_ms"],
        "plant": plant_of(site),
        "wiring": wiring_of(site),
    }


def world_of(site: Site, load_scale: float = 1.0, load_noise: float = 0.0) -> World:
    """The site's own series, slot by slot and for all time.

    The load is multiplied by `load_scale`, and in each slot by a random factor whose standard
    deviation is `load_noise`. The same day always draws the same factors.
    """

    @lru_cache(maxsize=2)
    def slots_of(day: date) -> tuple[Timeline, list[dict[str, float]]]:
        timeline = Timeline.of_days(day, 1, site.step_s, site.zone)
        load_kw, available_kw = replay(site, timeline)
        noise = np.random.default_rng(day.toordinal()).normal(1, load_noise, timeline.slots)
        import_kw, export_kw = _limits_kw(site, timeline)
        columns = {
            "load_w": np.round(1000 * load_kw * load_scale * np.maximum(noise, 0)),
            "available_w": np.round(1000 * available_kw),
            "import_limit_w": np.minimum(1000 * import_kw, NO_LIMIT_W),
            "export_limit_w": np.minimum(1000 * export_kw, NO_LIMIT_W),
            "grid_present": (import_kw + export_kw > 0).astype(int),
        }
        if site.storage and site.storage.has_flows:
            columns["inflow_m3_h"], columns["draw_m3_h"] = flows_m3_h(site, timeline)
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return timeline, [dict(zip(columns, row, strict=True)) for row in rows]

    def at(unix_s: int) -> tuple[dict[str, float], int]:
        timeline, slots = slots_of(datetime.fromtimestamp(unix_s, site.zone).date())
        slot = (unix_s - timeline.start_unix_s) // timeline.step_s
        return slots[slot], timeline.start_unix_s + (slot + 1) * timeline.step_s

    return at


def _limits_kw(site: Site, timeline: Timeline) -> tuple[Floats, Floats]:
    """The grid's limits; their largest values, on a day that a file of them does not cover."""
    grid = site.grid
    if not grid:
        return np.zeros(timeline.slots), np.zeros(timeline.slots)
    try:
        return market.limits_kw(site, grid, timeline, 0)
    except InputError:
        steady = {
            key: largest_kw(site, getattr(grid, key))
            for key in ("import_limit_kw", "export_limit_kw")
            if isinstance(getattr(grid, key), SeriesFile)
        }
        return market.limits_kw(site, msgspec.structs.replace(grid, **steady), timeline, 0)
