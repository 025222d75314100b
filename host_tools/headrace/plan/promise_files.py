"""The promises of the plans that were sent to a board: a small file a month, beside the history.

A row is a quarter of an hour, as in the history, and months are those of UTC. A newer plan replaces
the rows that it covers.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path

import numpy as np

from headrace.common.files import replace_file
from headrace.common.timeline import Timeline
from headrace.describe.site import Site
from headrace.history import STEP_S
from headrace.plan.dispatch import Dispatch
from headrace.plan.promises import Promises

_HEADER = ",".join(("time", *Promises.__struct_fields__))


def keep_promises(site: Site, plan: Dispatch) -> None:
    planned = plan.conditions.timeline
    first_s = -(-planned.start_unix_s // STEP_S) * STEP_S
    quarters = Timeline(first_s, STEP_S, (planned.end_unix_s - first_s) // STEP_S, site.zone)
    table = np.column_stack(Promises.of_plan(site, plan).resampled(planned, quarters).columns)
    for path, slots in _files(site, quarters):
        rows = _rows(path)
        for stamp, slot in slots.items():
            rows[stamp] = ",".join(f"{round(each, 6) + 0.0:.10g}" for each in table[slot].tolist())
        lines = [_HEADER, *(f"{stamp},{cells}" for stamp, cells in sorted(rows.items()))]
        replace_file(path, ("\n".join(lines) + "\n").encode())


def kept_promises(site: Site, quarters: Timeline) -> Promises:
    """A row that cannot be read promises nothing, and a report says which hours had a plan."""
    table = np.column_stack(Promises.none(quarters.slots).columns)
    for path, slots in _files(site, quarters):
        with suppress(OSError):
            for stamp, cells in _rows(path).items():
                with suppress(ValueError, KeyError):
                    cost, stored, load, available = map(float, cells.split(","))
                    if np.isfinite(cost + stored + load + available) and min(load, available) >= 0:
                        table[slots[stamp]] = cost, stored, load, available
    return Promises(*table.T)


def _files(site: Site, quarters: Timeline) -> Iterator[tuple[Path, dict[str, int]]]:
    """Each month's file, and the slots that belong in it, by their stamps."""
    folder = site.history_path.with_name(f"{site.history_path.stem}.promises")
    starts = quarters.edges_unix_s[:-1].astype("datetime64[s]").astype(str).tolist()
    for month, slots in groupby(range(quarters.slots), lambda slot: starts[slot][:7]):
        yield folder / f"{month}.csv", {f"{starts[slot]}Z": slot for slot in slots}


def _rows(path: Path) -> dict[str, str]:
    """The rest of each line by its first cell, as text, so that a rewrite loses none."""
    if not path.exists():
        return {}
    lines = path.read_text("utf-8-sig", errors="replace").splitlines()[1:]
    return {stamp: cells for stamp, _, cells in (line.partition(",") for line in lines)}
