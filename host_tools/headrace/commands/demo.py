"""Plan a day, flash the virtual board, and run the day fast with a load that is off its forecast.

Each step is the one that a real board gets, through real mpremote. With --serve, the day
runs on at 30 times real time, behind the live page of `headrace serve`, until Ctrl-C.

examples:
  headrace demo --out trial
  headrace demo --serve
"""

import argparse
import signal
from contextlib import suppress
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from tqdm import tqdm

from headrace.commands.serve import USUAL_PORT, add_listen_argument
from headrace.common.address import listen_address
from headrace.common.errors import InputError
from headrace.common.explain import alarm_sentences, reason_sentence
from headrace.common.files import replace_file
from headrace.common.timeline import Floats, Timeline
from headrace.describe.conditions import MonthTotals
from headrace.describe.examples import example_path
from headrace.describe.site import Site, load_site
from headrace.history import STEP_S, History, load_history
from headrace.history.paths import database_path, has_history
from headrace.plan.day import Outcome
from headrace.plan.day.summary import summary_text
from headrace.plan.dispatch import Dispatch
from headrace.plan.savings import money_text, savings_of, savings_sentences
from headrace.send.deliver import plan_and_send
from headrace.send.install import install
from headrace.send.link import connect
from headrace.send.link.status import read_status
from headrace.study.virtual import bench_of, start_unix_s, world_of
from headrace.watch.pull import pull
from headrace.watch.report import write_history_report
from headrace_sim.virtual.process import VirtualBoard, World

_DAY = "2026-06-01"  # a Monday in the high season, when the store has most to earn
_LOAD_SCALE = 1.1
_LOAD_NOISE = 0.25
_SERVED_FROM_S = 13 * 3600
_SERVED_SPEED = 30
_MARK = "# Written by `headrace demo`, which replaces it.\n"
_SLOWER_TICK = "\n[control]\ntick_s = 10  # so that a day passes quickly; a real board uses 1\n"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("demo"),
        metavar="DIR",
        help="for its files (default: demo)",
    )
    parser.add_argument("--serve", action="store_true", help="show it on the live page")
    add_listen_argument(parser)


def run(args: argparse.Namespace) -> None:
    listen = listen_address(args.listen, USUAL_PORT)
    site = _fresh_site(args.out)
    world = world_of(site, _LOAD_SCALE, _LOAD_NOISE)
    if args.serve:
        _serve(site, world, listen)
        return
    print("1. Flash the virtual board\n", flush=True)
    with (
        VirtualBoard(bench_of(site, start_unix_s(site, _DAY)), world) as virtual,
        connect(virtual.port) as board,
    ):
        status = install(board, site).status
        version = ".".join(map(str, board.identity.version))
        print(
            f"Firmware {status.firmware} is running on MicroPython {version}, ulab {status.ulab}."
        )

        print("\n2. Plan the day, and send the schedule\n")
        outcome = plan_and_send(site, board, "today", 1, args.out)
        print(f"{summary_text(outcome)}\n\nSchedule {outcome.schedule_id} is on the board.")

        print("\n3. Run the day, with a load that is off its forecast\n", flush=True)
        slots = []
        timeline = outcome.dispatch.conditions.timeline
        for _ in tqdm(range(timeline.slots), unit="slot", leave=False, disable=None):
            virtual.advance(timeline.step_s)
            slots.append(virtual.request("take_totals"))
        virtual.advance(1)  # the tick that ends the day's last log record
        pull(board, site, read_status(board))

    history = load_history(site.history_path)
    assert history is not None
    print("\n".join(_events(history, site)), end="\n\n")
    true = {name: np.array([slot[name] for slot in slots]) for name in slots[0]}
    print(_bill(site, outcome.dispatch, _happened(outcome, true)))
    report = args.out / "report.html"
    write_history_report(report, site, history)
    print(f"\n4. Open the report of what the plant did: {report}")


def _serve(site: Site, world: World, listen: tuple[str, int]) -> None:
    from headrace.watch.live.access_control import AccessControl
    from headrace.watch.live.server import serving

    access = AccessControl(listen[0])
    print("Flashing the virtual board, planning, and running the morning.", flush=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    bench = bench_of(site, start_unix_s(site, _DAY))
    with suppress(KeyboardInterrupt), VirtualBoard(bench, world) as virtual:
        with connect(virtual.port) as board:
            install(board, site)
            plan_and_send(site, board, "today", 2, site.path.parent)
        virtual.advance(_SERVED_FROM_S)
        print(f"Other commands reach the board with --port {virtual.port}. Ctrl-C stops it.")
        with serving(site, virtual.port, listen, access) as server:
            while True:
                server.wait(site.control.tick_s / _SERVED_SPEED)
                virtual.advance(site.control.tick_s)


def _fresh_site(folder: Path) -> Site:
    path, history = folder / "site.toml", folder / "history.csv"
    is_ours = path.exists() and path.read_bytes().startswith(_MARK.encode())
    if not is_ours and (path.exists() or has_history(history)):
        raise InputError(f"--out: {folder} holds a site of your own. Name another folder.")
    replace_file(path, _MARK.encode() + example_path().read_bytes() + _SLOWER_TICK.encode())
    for each in (history, database_path(history)):
        each.unlink(missing_ok=True)
    return load_site(path)


def _events(history: History, site: Site) -> list[str]:
    """A line for each change of reason in the board's log, with the level at that time."""
    columns = history.columns
    reasons = columns["reason_code"].astype(int)
    day = Timeline(int(history.start_unix_s[0]), STEP_S, len(reasons), site.zone)
    lines = [
        f"{day.local_time(row):%H:%M}  dam {columns['level'][max(row - 1, 0)]:4.0%}  "
        + reason_sentence(reasons[row])
        for row in np.flatnonzero(np.diff(reasons, prepend=-1)).tolist()
    ]
    alarms = int(np.bitwise_or.reduce(columns["alarm_bits"].astype(int)))
    return lines + (alarm_sentences(alarms) or ["There were no alarms."])


def _happened(outcome: Outcome, true: dict[str, Floats]) -> Dispatch:
    """From the simulated plant's true energies, not from the board's log."""
    planned = outcome.dispatch.conditions
    flows = ("source", "charge", "discharge", "import", "export", "diesel", "unserved", "dump")
    kw_per_wh = 1 / 1000 / planned.timeline.step_h
    return Dispatch(
        flexible=(),
        water=None,
        start_peak_kw=0.0,
        start_totals=MonthTotals(),
        conditions=replace(planned, load_kw=true["load_wh"] * kw_per_wh),
        level=true["level"],
        fuel_litres=true["fuel_litres"],
        diesel_starts=true["diesel_starts"],
        start_level=outcome.dispatch.start_level,
        **{f"{name}_kw": true[f"{name}_wh"] * kw_per_wh for name in flows},
    )


def _bill(site: Site, planned: Dispatch, happened: Dispatch) -> str:
    def column(day: Dispatch) -> dict[str, float]:
        savings = savings_of(site, day)
        return {
            "Load, kWh": day.conditions.load_kw.sum() * day.conditions.timeline.step_h,
            "Dam at the end, %": 100 * day.level[-1],
            f"Cost, {site.currency}": savings.settled_cost,
            f"No planning, {site.currency}": savings.self_consumption_cost,
            f"Grid alone, {site.currency}": savings.served_baseline_cost or 0.0,
        }

    left, right = column(planned), column(happened)
    savings = savings_of(site, happened)
    return "\n".join(
        [
            f"{'':<20}{'Planned':>10}{'Happened':>10}",
            *(f"{name:<20}{left[name]:>10.2f}{right[name]:>10.2f}" for name in left),
            "",
            f"The day's bill was {money_text(savings.cost, site.currency)}. Each cost above is "
            f"settled: it includes bringing the dam back to {planned.start_level:.0%}.",
            *savings_sentences(savings, site.currency),
        ]
    )
