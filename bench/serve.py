"""The memory of `headrace serve` through a simulated month, beside the virtual board. Linux only.

Each day the server pulls the log, plans, takes an override, answers a page's requests and lends the
board to another command. Its cable is out while the day itself passes. With Mosquitto installed, it
reports to a broker too.
"""

import os
import re
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from headrace.common.timeline import DAY_S
from headrace.history import STEP_S, load_history
from headrace.send.link import connect
from headrace.send.link.status import read_status
from support.boards import RESIDENTIAL, board_site, running_board
from support.serving import Cable, Mosquitto, Served

DAYS, SETTLED_DAY = 30, 10
REQUESTS_A_DAY = 40
MOST_MB, MOST_GROWTH_MB = 100, 1


def resident_mb(served: Served) -> float:
    found = re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{served.process.pid}/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6


def catch_up(served: Served, version: str) -> str:
    """Wait for a run of the jobs after the one that drew that version of the charts."""
    now = served.until(
        lambda now: not now["stale"] and made_s(now["charts_version"]) > made_s(version)
    )
    return str(now["charts_version"])


def made_s(version: str) -> int:
    return int(version.partition("-")[0])


def main() -> int:
    os.environ["HEADRACE_OFFLINE"] = "1"
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        site = board_site(folder, load=RESIDENTIAL, tick_s=60)
        with suppress(pytest.skip.Exception):
            broker = stack.enter_context(Mosquitto(folder))
            with site.path.open("a") as file:
                file.write(f'mqtt = {{ host = "127.0.0.1", port = {broker.port} }}\n')
        virtual = stack.enter_context(running_board(site))
        virtual.advance(120)
        cable = stack.enter_context(Cable(virtual.port))
        served = stack.enter_context(Served("serve", site.path, "--port", cable.port))
        version, sizes_mb = catch_up(served, "0"), []
        for day in range(1, DAYS + 1):
            cable.pull()
            virtual.advance(DAY_S)
            cable.plugged_in = True
            version = catch_up(served, version)
            served.request("POST", "api/overrides", json={"action": "hold", "hours": 1})
            served.request("DELETE", "api/overrides")
            for number in range(REQUESTS_A_DAY):
                served.request("GET", "api/now" if number % 10 else "api/charts")
            with connect(cable.port) as board:
                read_status(board)
            sizes_mb.append(resident_mb(served))
            print(f"day {day:2}: {sizes_mb[-1]:.2f} MB", flush=True)
        history = load_history(site.history_path)
    rows = len(history.start_unix_s) if history else 0
    growth_mb = sizes_mb[-1] - sizes_mb[SETTLED_DAY - 1]
    print(f"At most {max(sizes_mb):.1f} MB (limit {MOST_MB}).")
    print(f"Growth after day {SETTLED_DAY}: {growth_mb:.2f} MB (limit {MOST_GROWTH_MB}).")
    print(f"Rows of history: {rows} of {DAYS * DAY_S // STEP_S}.")
    is_whole = rows == DAYS * DAY_S // STEP_S
    return int(max(sizes_mb) > MOST_MB or growth_mb > MOST_GROWTH_MB or not is_whole)


if __name__ == "__main__":
    sys.exit(main())
