"""Show a board's live readings, and pulse one output at a time.

Use it after `headrace flash --hold`, to find a reversed meter or an inverted relay before water
moves. A pulse turns every other output off first. The board times it, so a pulled cable leaves
nothing on, and the emergency stop ends it.

With a hybrid inverter it also checks the power balance, and lists the settings that the board
may change. It writes none of them unless you give --prove, --pulse or --restore. --prove tries
each mode at low power, and then lets one lapse. That takes from 10 to 50 minutes.

examples:
  headrace commission farm/site.toml
  headrace commission farm/site.toml --pulse charge --kw 1.4 --seconds 10
"""

import argparse
import json
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path
from textwrap import fill

import msgspec

from headrace.common.errors import HeadraceError, InputError
from headrace.describe.inverters.proof import FAILED, PASSED, UNTESTED, Result, proof_path
from headrace.describe.site import Site, load_site
from headrace.send.drift import require_name, require_same_settings
from headrace.send.link import connect
from headrace.send.link.ports import add_port_argument
from headrace.send.link.session import RESTART_WARNING
from headrace.send.link.status import read_status, set_clock
from headrace.watch.commissioning.findings import findings
from headrace.watch.commissioning.hybrid import (
    await_inverter,
    inverter_findings,
    inverter_notes,
    restore,
)
from headrace.watch.commissioning.prove import prove
from headrace.watch.commissioning.watch import Row, Watch, output_names, pulse_of
from headrace.watch.readings import in_units
from headrace_fw.signals import ABSENT

_FIELDS = ("load_w", "source_w", "grid_w", "charge_w", "discharge_w", "diesel_w", "level_bp")
_FIELDS_LAST = ("frequency_mhz", "grid_present", "float_high", "float_low", "emergency_stop")
_FIELDS_OF_WATER = ("draw_lh", "draw_on")  # which only a dam with a draw has
_RESTART_S = 5
_VERDICTS = {PASSED: "passed", FAILED: "FAILED", UNTESTED: "not tested"}

Values = dict[str, float | bool | None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", metavar="SITE", type=Path, help="the site file")
    add_port_argument(parser)
    parser.add_argument(
        "--pulse",
        metavar="OUTPUT",
        help="to turn on: charge, discharge, diesel, dump, shed, alarm or a flexible load's name",
    )
    parser.add_argument(
        "--kw",
        type=float,
        help="the pulse's power (default: the machine's minimum, or a quarter of its rating)",
    )
    parser.add_argument(
        "--seconds", type=int, default=5, help="how long to watch or to pulse (default: 5)"
    )
    parser.add_argument(
        "--restore",
        action="store_true",
        help="put a hybrid inverter's own settings back, and leave it alone until the next flash",
    )
    parser.add_argument(
        "--prove",
        action="store_true",
        help="try each of a hybrid inverter's modes, record the results, and put its settings back",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> None:
    site = load_site(args.site)
    if args.restore + args.prove + bool(args.pulse or args.kw is not None) > 1:
        alone = "--restore" if args.restore else "--prove"
        raise InputError(f"{alone} goes alone. Leave out the other options for what to do.")
    if args.restore or args.prove:
        (_restore if args.restore else _prove)(site, args)
        return
    if args.kw is not None and not args.pulse:
        raise InputError("--kw is the power of a pulse. Name its output with --pulse.")
    if args.seconds < 1:
        raise InputError("--seconds: give 1 or more.")
    pulse = pulse_of(site, args.pulse, args.kw, args.seconds) if args.pulse else None

    rows: list[Row] = []
    names = output_names(site)
    with connect(args.port) as board:
        for warning in require_same_settings(board, site):
            print(f"warning: {warning}", file=sys.stderr)
        if site.profile:
            await_inverter(board)
        watch = Watch(board, site)
        with closing(watch.rows_around(pulse) if pulse else watch.rows(args.seconds)) as coming:
            for row in coming:
                if not args.json:
                    _print_row(row, names, args.pulse or "", heading=not rows)
                rows.append(row)
        status = read_status(board)
        ticks, inverter = status.ticks, status.inverter

    found = inverter_findings(site, inverter, rows, pulse) if inverter else findings(rows, pulse)
    for ours, name in names.items():
        found = [sentence.replace(ours, f"flexible {name}") for sentence in found]
    notes = inverter_notes(site, inverter, rows) if inverter else []
    if board.restarted_by_session or _restarts_between_sessions(board.port, ticks):
        found.append(f"board: {RESTART_WARNING}")
    if args.json:
        listed = [
            {"seconds": row.seconds, "output_on": row.output_on, "readings": _values(row, names)}
            for row in rows
        ]
        given = pulse and {"output": args.pulse, "seconds": pulse.seconds}
        print(json.dumps({"rows": listed, "findings": found, "pulse": given, "notes": notes}))
    else:
        print("".join(f"\n{_wrapped(each)}\n" for each in notes), end="")
        print("\n" + ("\n".join(found) or "Nothing in these readings looks wrong."))


def _wrapped(text: str) -> str:
    """A line that is indented is one of a list."""
    return "\n".join(
        fill(line, 100, subsequent_indent="    " * line.startswith(" "))
        for line in text.splitlines()
    )


def _prove(site: Site, args: argparse.Namespace) -> None:
    def tell(result: Result) -> None:
        if not args.json:
            line = f"{result.test}: {_VERDICTS[result.verdict]}. {result.says}"
            print(fill(line, 100, subsequent_indent="  "), flush=True)

    if not site.profile:
        raise InputError(f"--prove: {site.path} names no inverter.profile, so it has no modes.")
    with connect(args.port) as board:
        for warning in require_same_settings(board, site):
            print(f"warning: {warning}", file=sys.stderr)
        if not args.json:
            print("Keep the load steady. Each mode takes two minutes, and each lapse up to 40.\n")
        proof = prove(board, site, tell)
    if args.json:
        print(msgspec.json.encode(proof).decode())
    else:
        print("\nThe inverter's own settings were put back, and they read back right.")
        print(f"The record is in {proof_path(site.path)}. It names no place, network or password.")
    if proof.failed_modes:
        raise HeadraceError(
            f"these modes failed, and will not be used: {', '.join(proof.failed_modes)}. "
            "Mend the cause, and run --prove again."
        )


def _restore(site: Site, args: argparse.Namespace) -> None:
    with connect(args.port) as board:
        require_name(read_status(board).site, site, board.port)
        restored = restore(board)
    if args.json:
        print(json.dumps({"restored": restored}))
        return
    if restored:
        print(f"The inverter has its own {len(restored)} settings again, and they read back right.")
    else:
        print("The board has changed none of the inverter's settings.")
    print("The board now only reads it. `headrace flash` makes it drive the inverter again.")


def _restarts_between_sessions(port: str, ticks: int) -> bool:
    """Some boards restart as their port is closed, which only the next session can see."""
    with ExitStack() as session:
        try:
            board = session.enter_context(connect(port))
        except HeadraceError:  # a chip with its own USB takes its port away while it restarts
            time.sleep(_RESTART_S)
            board = session.enter_context(connect(port))
        status = read_status(board)
        if board.restarted_by_session or status.ticks < ticks:
            set_clock(board)
            return True
    return False


def _values(row: Row, names: dict[str, str]) -> Values:
    """The fitted sensors in the site file's units, with None for one that is silent."""
    shown = {field: field for field in _FIELDS + _FIELDS_OF_WATER + _FIELDS_LAST}
    shown |= {f"{ours}_w": f"flexible_{name}_w" for ours, name in names.items()}
    return dict(
        in_units(name, raw)
        for field, name in shown.items()
        if (raw := row.readings.get(field, ABSENT)) != ABSENT
    )


def _print_row(row: Row, names: dict[str, str], output: str, heading: bool) -> None:
    values = _values(row, names)
    if heading:
        print("   s  " + "  ".join(name.rjust(7) for name in values))
    cells = (_cell(value).rjust(max(len(name), 7)) for name, value in values.items())
    print(f"{row.seconds:4}  " + "  ".join(cells) + f"  {output} ON" * row.output_on, flush=True)


def _cell(value: float | bool | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "silent" if value is None else f"{value:.3f}"
