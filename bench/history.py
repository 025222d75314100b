"""The time and the memory of `daily`, a week's report and `serve`, with one year and with ten.

Each history begins as the history.csv of an earlier release, so the first command takes it in.
`serve` is timed from its start until its page has a plan. Linux only.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import datetime
from multiprocessing import get_context
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from headrace.common.timeline import DAY_S
from headrace.describe.site import Site
from headrace.history.table import NUMBERS, STEP_S
from headrace.study.virtual import start_unix_s
from support.boards import RESIDENTIAL, board_site, running_board
from support.serving import Served

START = "2026-06-20T12:00"
MOST_MB, MOST_RATIO = 200, 2
REPEATS = 3


def write_history(site: Site, years: int) -> None:
    end_s, random = start_unix_s(site, START), np.random.default_rng(years)
    with site.history_path.open("w") as file:
        print("time", *NUMBERS, sep=",", file=file)
        for start_s in range(end_s - years * 365 * DAY_S, end_s, STEP_S):
            values = random.uniform(0, 1, len(NUMBERS)).round(4).tolist()
            row = dict(zip(NUMBERS, values, strict=True)) | {"covered_s": STEP_S}
            row |= {name: 0 for name in row if name.endswith(("_starts", "_bits", "_code"))}
            stamp = datetime.fromtimestamp(start_s, site.zone).isoformat()
            print(stamp, *row.values(), sep=",", file=file)


def command(*words: object) -> None:
    subprocess.run(
        [sys.executable, "-m", "headrace", *map(str, words)], check=True, capture_output=True
    )


def serve(*words: object) -> None:
    with Served("serve", *words) as served:
        served.until(lambda now: "None" not in now["charts_version"])


def timed(work: Callable[..., None], *words: object) -> tuple[float, float]:
    began_s = time.perf_counter()
    work(*words)
    largest_kib = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return time.perf_counter() - began_s, largest_kib * 1024 / 1e6


def measured(work: Callable[..., None], *words: object) -> tuple[float, float]:
    """Seconds, and the megabytes of its largest process. A new parent has no other children."""
    with get_context("spawn").Pool(1) as pool:
        return pool.apply(timed, (work, *words))


def figures_with(years: int) -> dict[str, tuple[float, float]]:
    with tempfile.TemporaryDirectory() as folder:
        site = board_site(Path(folder), load=RESIDENTIAL, tick_s=60)
        write_history(site, years)
        with running_board(site, START) as virtual:
            on_board = (site.path, "--port", virtual.port)
            jobs = {
                "daily": (command, "daily", *on_board),
                "report": (command, "report", site.path, "--out", folder),
                "serve": (serve, *on_board),
            }
            virtual.advance(2 * STEP_S)
            figures = {"first pull": measured(command, "pull", *on_board)}
            for name, job in jobs.items():
                runs = []
                for _ in range(REPEATS):
                    virtual.advance(2 * STEP_S)
                    runs.append(measured(*job))
                figures[name] = min(each[0] for each in runs), max(each[1] for each in runs)
    return figures


def main() -> int:
    os.environ["HEADRACE_OFFLINE"] = "1"
    one, ten, missed = figures_with(1), figures_with(10), False
    for name, (seconds, size_mb) in ten.items():
        ratio = seconds / one[name][0]
        print(
            f"{name:<11}{size_mb:4.0f} MB with ten years, {one[name][1]:4.0f} MB with one; "
            f"{ratio:.2f} times as long ({seconds:.1f} s)"
        )
        missed |= size_mb > MOST_MB or (ratio > MOST_RATIO and name != "first pull")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
