"""The plan whose schedule the board has, read back from plan.csv."""

import csv
from datetime import datetime

import msgspec
import numpy as np

from headrace.common.timeline import Floats, Timeline
from headrace.describe.site import Site
from headrace.plan.parts import level_gain, store_of
from headrace.send.deliver import PLAN_FILE, SCHEDULE_FILE
from headrace.send.link.status import Status
from headrace.watch.live.digest import PlanFile
from headrace_fw.schedule import Schedule, ScheduleError

_POWERS = ("load", "source", "charge", "discharge", "import", "export", "diesel", "available")
PLANNED = (*(f"{name}_kw" for name in _POWERS), "flexible_kw")


class RunningPlan(msgspec.Struct, frozen=True):
    """The powers and the level of plan.csv."""

    timeline: Timeline
    columns: dict[str, Floats]
    start_level: float
    schedule_id: str
    written_unix_s: float

    def level_at(self, unix_s: int) -> float:
        levels = np.append(self.start_level, self.columns["level"])
        return float(np.interp(unix_s, self.timeline.edges_unix_s, levels))


def running_plan(site: Site, status: Status, unwritten: PlanFile | None) -> RunningPlan | None:
    """The one that could not be written, or else the one in the site's folder.

    None unless its schedule is the newest that the board has.
    """
    newest_id = status.newest_schedule and status.newest_schedule.schedule_id
    try:
        file = unwritten if unwritten and unwritten.schedule_id == newest_id else _in_folder(site)
        rows = list(csv.DictReader(file.content.decode("utf-8-sig").splitlines()))
        start_unix_s = int(datetime.fromisoformat(rows[0]["time"]).timestamp())
        rows = [{"flexible_kw": "0"} | row for row in rows]
        names = {*PLANNED, "level", *(name for name in rows[0] if name.endswith("_kw"))}
        columns = {name: np.array([float(row[name]) for row in rows]) for name in names}
    except (OSError, ScheduleError, ValueError, LookupError, TypeError, AttributeError, csv.Error):
        return None
    if file.schedule_id != newest_id:
        return None
    timeline = Timeline(start_unix_s, site.step_s, len(rows), site.zone)
    start_level = columns["level"][0]
    if site.storage:
        start_level -= level_gain(
            store_of(site), columns["charge_kw"][0], columns["discharge_kw"][0], timeline.step_h
        )
    return RunningPlan(timeline, columns, start_level, file.schedule_id, file.made_unix_s)


def _in_folder(site: Site) -> PlanFile:
    path = site.path.with_name(PLAN_FILE)
    schedule_id = Schedule(path.with_name(SCHEDULE_FILE).read_bytes()).schedule_id
    return PlanFile(schedule_id, path.read_bytes(), path.stat().st_mtime)
