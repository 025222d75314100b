"""Any series of a site file, as means over the slots of a timeline."""

from math import gcd
from typing import TYPE_CHECKING

import numpy as np
from msgspec import Meta, structs
from numpy.typing import NDArray

from headrace.common.errors import InputError
from headrace.common.timeline import DAY_S, Floats, Timeline
from headrace.describe.by_slot.profiles import profile_kw
from headrace.describe.site import Site
from headrace.describe.tariffs import Tariff, find_tariff
from headrace.read.toml_keys import Table
from headrace.read.toml_keys.feed import SeriesFeed
from headrace.read.toml_keys.offset import Offset, TariffName
from headrace.read.toml_keys.series import SeriesFile, SeriesMonthly, SeriesProfile, SeriesSpec
from headrace.read.toml_keys.table import keys_of

if TYPE_CHECKING:
    from headrace.read.data_files import Series

# Every daily list and every zone's offset changes on a multiple of this.
QUARTER_HOUR_S = 900
_MINUTE_S = 60
# A dam's water is in m³/h. The reader gives every flow in m³/s.
_AS_READ = {"water": ("flow", 3600)}


def series_keys(table: Table) -> dict[str, SeriesSpec]:
    """The series that a table sets, by key."""
    keys = keys_of(type(table))
    names = [name for name, key in keys.items() if "quantity" in (key.meta.extra or {})]
    return {name: getattr(table, name) for name in names if getattr(table, name) is not None}


def quantity_of(table: Table, key: str) -> str:
    """What a series key measures."""
    meta: Meta = keys_of(type(table))[key].meta
    return str((meta.extra or {})["quantity"])


def read_file(site: Site, spec: SeriesFile, quantity: str) -> "Series":
    """The file's column, before `scale` and `offset`."""
    from headrace.read.data_files import read_series

    options = structs.asdict(spec)
    del options["file"], options["scale"], options["offset"]
    quantity, _ = _AS_READ.get(quantity, (quantity, 1))
    return read_series(spec.file, default_zone=site.zone, quantity=quantity, **options)


def finer(timeline: Timeline, resolution_s: int) -> Timeline:
    """The same span, in slots so short that none straddles a multiple of `resolution_s`."""
    step_s = gcd(timeline.step_s, resolution_s, timeline.start_unix_s)
    slots = timeline.slots * (timeline.step_s // step_s)
    return Timeline(timeline.start_unix_s, step_s, slots, timeline.zone)


def slot_means(fine_values: Floats, timeline: Timeline) -> Floats:
    """Values over a `finer` timeline, averaged. A slot that is flat keeps its exact value."""
    rows = fine_values.reshape(timeline.slots, -1)
    return np.asarray(rows[:, 0] + (rows - rows[:, :1]).mean(axis=1), dtype=np.float64)


def sample(site: Site, spec: SeriesSpec, quantity: str, timeline: Timeline) -> Floats:
    """One value a slot, in the quantity's standard unit; NaN where a file has no data."""
    assert not isinstance(spec, SeriesFeed), "a feed is read through `from_feeds`"
    if isinstance(spec, int | float) or not timeline.slots:
        return np.full(timeline.slots, spec if timeline.slots else 0.0, dtype=np.float64)
    if isinstance(spec, SeriesFile):
        means = read_file(site, spec, quantity).means(timeline.edges_unix_s)
        _, factor = _AS_READ.get(quantity, (quantity, 1))
        return means * factor * spec.scale + offsets(site, spec.offset, timeline)
    if isinstance(spec, SeriesProfile):
        return profile_kw(spec.profile, spec.daily_kwh, timeline, spec.closed_on)
    wall_s = finer(timeline, QUARTER_HOUR_S).wall_s()
    if isinstance(spec, SeriesMonthly):
        months = wall_s.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
        return slot_means(np.array(spec.monthly)[months % 12], timeline)
    return slot_means(np.array(spec)[wall_s % DAY_S * len(spec) // DAY_S], timeline)


def over_its_span(site: Site, spec: SeriesSpec, quantity: str) -> Floats:
    """By the quarter of an hour: all of a file, or a day or a year of what repeats. Gaps are 0."""
    start_unix_s, span_s = 0, 366 * DAY_S
    if isinstance(spec, SeriesFile):
        series = read_file(site, spec, quantity)
        start_unix_s = series.start_unix_s
        if not series.typical_year:
            span_s = max(series.end_unix_s - start_unix_s, QUARTER_HOUR_S)
    elif isinstance(spec, int | float | tuple):
        span_s = DAY_S
    timeline = Timeline(start_unix_s, QUARTER_HOUR_S, span_s // QUARTER_HOUR_S, site.zone)
    return np.nan_to_num(sample(site, spec, quantity, timeline))


def offsets(site: Site, offset: Offset, timeline: Timeline) -> Floats:
    if isinstance(offset, TariffName):
        return tariff_prices(find_tariff(offset.name, offset.folder), timeline)[0]
    return sample(site, offset, "", timeline)


def tariff_prices(tariff: Tariff, timeline: Timeline) -> tuple[Floats, Floats]:
    """For buying and for selling."""
    buy, sell = tariff.prices(finer(timeline, _MINUTE_S).wall_s())
    return slot_means(buy, timeline), slot_means(sell, timeline)


def refuse_where(wrong: NDArray[np.bool_], timeline: Timeline, message: str) -> None:
    """Raise an InputError with the first wrong slot's local time in place of the last `{}`."""
    if wrong.any():
        before, _, after = message.rpartition("{}")
        raise InputError(
            f"{before}{timeline.local_time(int(wrong.argmax())):%Y-%m-%d %H:%M}{after}"
        )
