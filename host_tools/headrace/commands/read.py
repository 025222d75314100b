"""Show how a data file is understood: its columns, unit, zone, step, span and gaps.

Given a site file, it fetches and shows the site's feeds; --column picks one, as buy_price.

Each flag but --day and --json is also a key of a series in the site file.

examples:
  headrace read meter.csv
  headrace read totals.csv --unit kWh --counter --timezone Europe/Amsterdam --day 2026-03-01
"""

import argparse
import json
from datetime import date
from pathlib import Path

from msgspec import Meta, structs

from headrace.read.data_files.keys import CHOICES, Keys
from headrace.read.data_files.reading import understand
from headrace.read.data_files.stamps import FIRST_YEAR
from headrace.read.data_files.summary import as_text, summarise
from headrace.read.data_files.zones import zone_named
from headrace.read.toml_keys import scalars


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        type=Path,
        metavar="FILE",
        help="a CSV, text, Excel, JSON or EPW file, or a site file",
    )
    add(
        "--column",
        action="append",
        help="the heading of the values, or their column's number from 1; "
        "give it again, or use *, to add several",
    )
    add("--unit", help="their unit, such as kW, Wh, 'per MWh' or ft/s")
    add("--scale", type=_number, default=1.0, help="multiply every value by this")
    add("--offset", type=_number, default=0.0, help="add this to every value, after --scale")
    add("--empty", choices=CHOICES["empty"], help="what an empty cell stands for")
    add("--timezone", help="the zone of --day and of stamps without an offset")
    add(
        "--counter",
        action=argparse.BooleanOptionalAction,
        help="whether the values are a meter's running total",
    )
    add("--stamp", choices=CHOICES["stamp"], help="which end of its interval a stamp marks")
    add("--date-order", choices=CHOICES["date_order"], help="how to read 01/02/03")
    add("--decimal", choices=CHOICES["decimal"], metavar="MARK", help="'.' or ','")
    add("--encoding", help="such as cp1251, when it is not Unicode or Western European")
    add("--sheet", help="the sheet of a workbook")
    add("--where", help="keep the rows with this cell, in a file of several series")
    add("--day", type=_day, metavar="DATE", help="show one local day, such as 2026-03-01")
    add("--json", action="store_true", help="print one JSON object")


def _day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if not FIRST_YEAR <= day.year < 2200:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2026-03-01")
    return day


def _number(text: str) -> float:
    try:
        return scalars.number(float(text), Meta())
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 1.15") from None


def run(args: argparse.Namespace) -> None:
    if args.file.suffix.lower() == ".toml":
        from headrace.describe.by_slot.feed_summary import shown_feeds

        print(shown_feeds(args.file, args.column, args.day, as_json=args.json))
        return
    args.column = args.column and tuple(args.column)
    keys = Keys(**{name: getattr(args, name, None) for name in Keys.__struct_fields__})
    reading = understand(args.file, keys)
    values = reading.series.values * args.scale + args.offset
    reading = structs.replace(reading, series=structs.replace(reading.series, values=values))
    zone = zone_named(args.timezone) if args.timezone else reading.zone
    facts, chart = summarise(args.file, reading, zone, args.day)
    print(json.dumps(facts, indent=2) if args.json else as_text(facts, chart))
