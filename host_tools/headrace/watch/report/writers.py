"""One function for each kind of report."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from headrace.describe.site import Site
from headrace.history import History
from headrace.plan.day import Outcome
from headrace.watch.report.operation import write_operation
from headrace.watch.report.record import of_history, of_plan, of_run

if TYPE_CHECKING:
    from headrace.study.simulation import Run


def write_plan_report(path: Path, outcome: Outcome) -> None:
    """What the plant is to do."""
    write_operation(path, of_plan(outcome))


def write_run_report(path: Path, site: Site, run: "Run", unplanned: "Run | None" = None) -> None:
    """What the simulated plant did. `unplanned` is the run `without_planning`, if it is known."""
    write_operation(path, of_run(site, run, unplanned))


def write_history_report(
    path: Path, site: Site, history: History, first_day: date | None = None, days: int | None = None
) -> None:
    """What the real plant did, from `first_day` or else up to the history's end."""
    write_operation(path, of_history(site, history, first_day, days))
