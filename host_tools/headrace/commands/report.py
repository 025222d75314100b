"""Write one HTML file that shows what the plant did, from the history that `pull` keeps.

examples:
  headrace report farm/site.toml
  headrace report farm/site.toml --start 2026-06-01 --days 30 --out june
"""

import argparse
from datetime import date
from pathlib import Path

from headrace.common.errors import InputError
from headrace.describe.site import load_site
from headrace.history.origin import require_own_history
from headrace.history.reading import history_span_unix_s

_MAX_DAYS = 3660


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("site", type=Path, metavar="SITE", help="the site file")
    add("--start", metavar="DATE", help="the first day (default: so as to end with the history)")
    add("--days", type=int, default=7, metavar="N", help="how many days (default: 7)")
    add("--out", type=Path, default=Path(), metavar="DIR", help="for report.html (default: here)")


def run(args: argparse.Namespace) -> None:
    if not 1 <= args.days <= _MAX_DAYS:
        raise InputError(f"--days: must be from 1 to {_MAX_DAYS}, not {args.days}.")
    first_day = None if args.start is None else _day(args.start)
    site = load_site(args.site)
    require_own_history(site)
    span_unix_s = history_span_unix_s(site.history_path, site.zone)
    if span_unix_s is None:
        raise InputError(
            f"there is no history in {site.history_path} yet. "
            f"Fetch the board's log first: headrace pull {args.site}"
        )
    from headrace.watch.report import write_history_report
    from headrace.watch.report.record import history_for

    history = history_for(site, span_unix_s, first_day, args.days)
    path = args.out / "report.html"
    write_history_report(path, site, history, first_day, args.days)
    print(f"Wrote {path}.")


def _day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if not 1970 < day.year < 2200:
        raise InputError(f"--start: {text!r} is not a date such as 2026-06-01.")
    return day
