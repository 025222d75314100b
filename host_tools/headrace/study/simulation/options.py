"""Disturbances as they are written on the command line."""

import argparse
import math
from datetime import datetime

from headrace.common.errors import InputError
from headrace.common.timeline import Timeline
from headrace.describe.site import Site
from headrace.study.simulation.disturbances import Disturbances, Period
from headrace.study.simulation.peaks import APPLIANCE_KW


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "disturbances",
        "No forecast knows of these. A PERIOD is START/END in local time, as\n"
        "2026-06-03/2026-06-04T18:00; without /END it lasts. Those with a PERIOD may be repeated.",
    ).add_argument
    for flag, metavar, text in (
        ("--scale-load", "FACTOR[@PERIOD]", "multiply the load"),
        ("--scale-source", "[N=]FACTOR[@PERIOD]", "multiply every source, or the Nth"),
        ("--scale-draw", "FACTOR[@PERIOD]", "multiply the water that is drawn from a dam"),
        ("--outage", "PERIOD", "the grid fails unannounced"),
        ("--host-away", "PERIOD", "the laptop sends no schedule"),
    ):
        add(flag, action="append", default=[], metavar=metavar, help=text)
    add("--no-ulab", action="store_true", help="the board has no ulab, so it learns nothing")
    add("--load-growth", default="1", metavar="FACTOR", help="the load climbs evenly to this")
    add("--noise", default="0", metavar="SHARE", help="the load's ripple from minute to minute")
    add(
        "--peaks",
        nargs="?",
        const=str(APPLIANCE_KW),
        default="0",
        metavar="KW",
        help="give a load that is coarser than a minute a household's ripple, and the peaks of "
        f"appliances of this size (default: {APPLIANCE_KW:g})",
    )
    add("--seed", type=int, default=0, help="for the ripple and the peaks (default: 0)")


def disturbances_of(args: argparse.Namespace, site: Site, timeline: Timeline) -> Disturbances:
    """Check the options of `add_arguments`."""
    if args.outage and not site.grid:
        raise InputError(f"--outage: {site.path} has no [grid].")
    if args.scale_draw and not (site.storage and site.storage.draw_m3_h):
        raise InputError(f"--scale-draw: {site.path} has no storage.draw_m3_h.")
    if args.seed < 0:
        raise InputError(f"--seed: must be 0 or more, not {args.seed}.")
    return Disturbances(
        load=tuple(_scaled("--scale-load", text, timeline) for text in args.scale_load),
        sources=tuple(_source(text, site, timeline) for text in args.scale_source),
        draw=tuple(_scaled("--scale-draw", text, timeline) for text in args.scale_draw),
        outages=tuple(_period("--outage", text, timeline) for text in args.outage),
        host_away=tuple(_period("--host-away", text, timeline) for text in args.host_away),
        load_growth=_number("--load-growth", args.load_growth, 10),
        noise=_number("--noise", args.noise, 1),
        seed=args.seed,
        no_ulab=args.no_ulab,
        peaks_kw=_number("--peaks", args.peaks, 1000),
    )


def _source(text: str, site: Site, timeline: Timeline) -> tuple[int | None, Period]:
    number, _, rest = text.rpartition("=")
    count = len(site.sources)
    if not count or number not in ("", *map(str, range(1, count + 1))):
        raise InputError(
            f"--scale-source: {site.path} has {count} [[source]] tables, numbered from 1, "
            f"so {text!r} names none."
        )
    return int(number) if number else None, _scaled("--scale-source", rest, timeline)


def _scaled(flag: str, text: str, timeline: Timeline) -> Period:
    factor, _, when = text.partition("@")
    period = _period(flag, when, timeline) if when else Period()
    return Period(period.start_unix_s, period.end_unix_s, _number(flag, factor, 10))


def _number(flag: str, text: str, most: float) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value <= most:
        raise InputError(f"{flag}: must be a number from 0 to {most}, not {text!r}.")
    return value


def _period(flag: str, text: str, timeline: Timeline) -> Period:
    try:
        moments = [datetime.fromisoformat(each) for each in text.split("/", 1)]
    except ValueError:
        raise InputError(
            f"{flag}: {text!r} is not a period. Write it as 2026-06-03/2026-06-04T18:00."
        ) from None
    period = Period(*(m.replace(tzinfo=m.tzinfo or timeline.zone).timestamp() for m in moments))
    if period.end_unix_s <= period.start_unix_s or not period.covers(timeline).any():
        raise InputError(
            f"{flag}: {text!r} holds none of the simulated time, which runs from "
            f"{timeline.local_time(0):%Y-%m-%dT%H:%M} to "
            f"{timeline.local_time(timeline.slots):%Y-%m-%dT%H:%M}."
        )
    return period
