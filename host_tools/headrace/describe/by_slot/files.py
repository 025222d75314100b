"""The data files that a site names: what they cover, and their spoilt rows."""

from typing import TYPE_CHECKING

import numpy as np

from headrace.common.timeline import Timeline
from headrace.describe.by_slot.sampling import quantity_of, read_file, refuse_where, series_keys
from headrace.describe.site import Site
from headrace.read.toml_keys import Table
from headrace.read.toml_keys.series import SeriesFile

if TYPE_CHECKING:
    from headrace.read.data_files import Series


def files_of(site: Site, *tables: Table) -> list[tuple[SeriesFile, "Series"]]:
    """Each file that the tables name, read. With no tables given, those of the whole site."""
    return [
        (spec, read_file(site, spec, quantity_of(table, key)))
        for table in tables or (site.load, *site.sources, *([site.grid] if site.grid else []))
        for key, spec in series_keys(table).items()
        if isinstance(spec, SeriesFile)
    ]


def recorded_span(site: Site, *tables: Table) -> tuple[int, int] | None:
    """The Unix times between which all the tables' files have data; None if they name none."""
    files = [series for _, series in files_of(site, *tables)]
    if not files:
        return None
    return max(each.start_unix_s for each in files), min(each.end_unix_s for each in files)


def refuse_spoilt_rows(site: Site, timeline: Timeline) -> None:
    """In history such a row is bridged. In a file that is taken as the forecast, it is an error."""
    for spec, series in files_of(site):
        refuse_where(
            np.histogram(series.spoilt_unix_s + 0.5, timeline.edges_unix_s)[0] > 0,
            timeline,
            f"{spec.file}: the value at {{}} is NaN or infinite. Put a number in that row.",
        )
