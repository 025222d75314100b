"""Run the firmware against a simulated plant and the site's recorded data; write trace.csv.

Every controller but `perfect` plans from the past alone.

examples:
  headrace simulate farm/site.toml --start 2026-06-01 --days 28
  headrace simulate farm/site.toml --start 2026-06-01 --days 7 --controller all
  headrace simulate farm/site.toml --start 2026-06-01 --days 7 --scale-load 1.3 --report
  headrace simulate farm/site.toml --start 2026-06-01 --days 7 --peaks --tick 10
  headrace simulate farm/site.toml --start 2026-06-01 --days 28 --host-away 2026-06-02
"""

import argparse
import json
import sys
import time
from pathlib import Path

import msgspec
from tqdm import tqdm

from headrace.common.explain import alarm_sentences
from headrace.common.files import replace_file, require_folder
from headrace.describe.by_slot.feed_updates import update_feeds
from headrace.describe.site import Site, load_site
from headrace.forecast.input_warnings import file_warnings
from headrace.plan.csv_table import csv_bytes
from headrace.plan.day.period import MAX_DAYS, parse_start, period
from headrace.study.frequency import load_step
from headrace.study.simulation import CONTROLLERS, Run, options, simulate
from headrace.study.simulation.compare import shares_of_perfect
from headrace.study.simulation.run import without_planning
from headrace.study.simulation.summary import figures, remarks, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("site", type=Path, metavar="SITE", help="the site file")
    add("--start", required=True, metavar="DATE", help="the first local day, as 2026-06-01")
    add(
        "--days",
        type=int,
        default=1,
        metavar="N",
        help=f"days to run, 1 to {MAX_DAYS} (default: 1)",
    )
    add(
        "--controller",
        choices=[*CONTROLLERS, "all"],
        metavar="NAME",
        help=f"one of {', '.join(CONTROLLERS)}, or all to compare them (default: the site's rules)",
    )
    add(
        "--tick",
        type=int,
        metavar="SECONDS",
        help="the time between two decisions (default: 60, or the step of a finer data file)",
    )
    add("--out", type=Path, default=Path(), metavar="DIR", help="for the files (default: here)")
    add("--report", action="store_true", help="also write report.html")
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add(
        "--load-step",
        type=float,
        metavar="KW",
        help="the step to try on a site with [frequency], as an island (default: its reserve)",
    )
    options.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    site = load_site(args.site)
    timeline = period(site, parse_start(args.start), args.days, int(time.time()))
    disturbances = options.disturbances_of(args, site, timeline)
    require_folder(args.out)
    news = update_feeds(site, timeline, past=True)
    step = None
    if args.load_step is not None or (
        site.frequency and site.storage and site.storage.discharge_kw
    ):
        step = load_step(site, args.load_step)

    compare = args.controller == "all"
    chosen = site.control.rules if compare or not args.controller else args.controller
    shown = list(CONTROLLERS) if compare else [chosen]
    with tqdm(total=len(shown) * timeline.slots, unit="slot", leave=False, disable=None) as bar:
        runs = {
            name: simulate(
                site,
                timeline,
                name,
                disturbances=disturbances,
                progress=bar.update,
                tick_s=args.tick,
                with_promises=args.report and name == chosen,
            )
            for name in shown
        }
    unplanned = {name: without_planning(site, run, disturbances) for name, run in runs.items()}
    rows = {name: figures(site, runs[name], unplanned[name]) for name in shown}
    if compare:
        for name, share in shares_of_perfect(site, runs).items():
            rows[name]["share_of_perfect"] = share
    written = _write(args, site, runs[chosen], unplanned[chosen])

    notes = [note for each in runs.values() for note in each.notes]
    warnings = list(dict.fromkeys([*news.warnings, *notes, *file_warnings(site)]))
    if args.json:
        extras = {"controllers": rows} if compare else {}
        result = (
            rows[chosen]
            | extras
            | {"tick_s": runs[chosen].tick_s, "load_step": step, "warnings": warnings}
            | {"notes": news.notes}
        )
        print(json.dumps(msgspec.to_builtins(result), indent=2))
    else:
        last = timeline.local_time(timeline.slots - 1)
        print(f"{site.name}: {timeline.local_time(0):%d %B %Y} to {last:%d %B %Y}\n")
        print(table(site, list(rows.values())), end="\n\n")
        print(*remarks(site, runs[chosen], unplanned[chosen]), *news.notes, sep="\n")
        if step:
            print(
                f"A load step of {step.step_kw:g} kW on the island moves the frequency by "
                f"{step.with_droop_hz:.2f} Hz, or {step.without_droop_hz:.2f} Hz without the "
                f"droop response. The band is {step.band_hz:g} Hz."
            )
        print(f"Wrote {', '.join(map(str, written))}.", flush=True)
    for warning in [*warnings, *alarm_sentences(runs[chosen].all_alarms)]:
        print(f"warning: {warning}", file=sys.stderr)


def _write(args: argparse.Namespace, site: Site, run: Run, unplanned: Run) -> list[Path]:
    extra = {f"{name}_level": levels for name, levels in run.curves.items()}
    extra |= {"reason_code": run.reasons.astype(float), "alarm_bits": run.alarms.astype(float)}
    paths = [args.out / "trace.csv", *[args.out / "report.html"] * args.report]
    replace_file(paths[0], csv_bytes(site, run.dispatch, extra))
    if args.report:
        from headrace.watch.report import write_run_report

        write_run_report(paths[1], site, run, unplanned)
    return paths
