"""Time the whole `plan-day` process, output files included, beside EMHASS on the same day.

EMHASS is installed in build/emhass for this alone. The commands take turns, so that all meet the
same load on the computer, and each figure is the median of the rounds after a first, unmeasured.

The village's month on a measured load, and a farm with eight flexible loads, are timed where
../shared holds them.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "host" / "cases"
PEER = "emhass==0.18.7"
VILLAGE = CASES / "village-left-alone.toml"
VILLAGE_LOAD = ROOT.parent / "shared" / "data" / "village_minigrid.csv"
EIGHT_LOADS = ROOT.parent / "shared" / "faults" / "eight-loads.toml"
FINE = "village, 5 minutes"  # shown, but the target is for slots of a quarter of an hour or more
MANY = "eight loads, two days"
ROUNDS = 5
INTEGER_CASES = (
    "hydro-battery",
    "hydro-diesel-winter",
    "hydro-diesel-summer",
    "sun-wind-diesel-battery",
    "fixed-speed-pump",
    "negative-prices",
    "selling-pays-more",
)


class Run(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    cost: float
    gap: float


def measure(command: list[str]) -> Run:
    # An installed package has its bytecode cached, and the first round gives a checkout the same.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    began_s = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        assert process.stdout
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"failed: {' '.join(command)}")
    peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    wall_s, cpu_s = time.perf_counter() - began_s, usage.ru_utime + usage.ru_stime
    result = json.loads(printed[printed.index(b"{") :])
    return Run(wall_s, cpu_s, peak_mb, result["cost"], result.get("gap", 0.0))


def peer_python() -> str:
    folder = ROOT / "build" / "emhass"
    python = str(folder / "bin" / "python")
    if not (folder / "installed").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", PEER], check=True)
        (folder / "installed").touch()
    return python


def variant(path: Path, copy: Path, **keys: str) -> Path:
    """A copy of a site file with other values for some keys."""
    text = path.read_text()
    for key, value in keys.items():
        text, count = re.subn(f"(?m)^{key} = .*", f"{key} = {value}", text)
        assert count == 1, key
    copy.write_text(text)
    return copy


def commands(out_dir: Path) -> dict[str, list[str]]:
    starts = {
        name: case["start"]
        for name, case in json.loads((CASES / "expected.json").read_text()).items()
    }

    def plan_day(site: Path, start: str, days: int = 1) -> list[str]:
        flags = ["--start", start, "--days", str(days), "--out", str(out_dir), "--json"]
        return [str(Path(sys.executable).with_name("plan-day")), str(site), *flags]

    peer_day, start = CASES / "peer-day.toml", starts["peer-day"]
    pump = CASES / "fixed-speed-pump.toml"
    small_dam = variant(pump, out_dir / "dam.toml", capacity_kwh="3.0", step_minutes="15")
    fine_village = variant(VILLAGE, out_dir / "fine.toml", step_minutes="5")
    emhass = [peer_python(), str(ROOT / "bench/peers/emhass_day.py")]
    flexible_day = CASES / "flexible-peer-day.toml"
    named = {
        "EMHASS": [*emhass, str(peer_day), start],
        **{f"peer-day x{days}": plan_day(peer_day, start, days) for days in (1, 9, 90)},
        "EMHASS, flexible": [*emhass, str(flexible_day), start],
        "flexible-peer-day": plan_day(flexible_day, start),
        "loading HiGHS": [sys.executable, "-c", "import highspy; print('{\"cost\": 0}')"],
        **{name: plan_day(CASES / f"{name}.toml", starts[name]) for name in INTEGER_CASES},
        "small dam, 15 minutes": plan_day(small_dam, starts["fixed-speed-pump"]),
        FINE: plan_day(fine_village, "2026-07-01"),
        **{f"village x{days}": plan_day(VILLAGE, "2026-07-01", days) for days in (1, 31)},
    }
    if VILLAGE_LOAD.exists():
        load = f'{{ file = "{VILLAGE_LOAD.as_posix()}", unit = "kW" }}'
        measured = variant(VILLAGE, out_dir / "measured.toml", power_kw=load)
        named |= {f"measured village x{n}": plan_day(measured, "2016-07-01", n) for n in (1, 31)}
    if EIGHT_LOADS.exists():
        named[MANY] = plan_day(EIGHT_LOADS, "2026-06-01", 2)
    return named


def main() -> int:
    with tempfile.TemporaryDirectory() as out_dir:
        named = commands(Path(out_dir))
        rounds = [{name: measure(each) for name, each in named.items()} for _ in range(ROUNDS + 1)]
    runs = {
        name: Run(*map(median, zip(*(each[name] for each in rounds[1:]), strict=True)))
        for name in named
    }
    print(f"{'':26}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}{'cost':>12}{'gap %':>8}")
    for name, run in runs.items():
        used = f"{run.wall_s:8.2f}{run.cpu_s:8.2f}{run.peak_mb:9.0f}"
        print(f"{name:26}{used}{run.cost:12.4f}{100 * run.gap:8.2f}")
    peer, one, nine, ninety, flexible_peer, flexible, loading = list(runs.values())[:7]
    months = [run for name, run in runs.items() if name.endswith("x31")]
    days = [run for name, run in list(runs.items())[7:] if not name.endswith(("x31", FINE, MANY))]
    targets: tuple[tuple[str, float, float], ...] = (
        ("difference from EMHASS's cost, %", 100 * abs(one.cost / peer.cost - 1), 0.1),
        ("the same, flexible day", 100 * abs(flexible.cost / flexible_peer.cost - 1), 0.1),
        ("time / EMHASS's time", one.wall_s / peer.wall_s, 1 / 10),
        ("the same, flexible day", flexible.wall_s / flexible_peer.wall_s, 1 / 8),
        ("peak memory, MB", max(one.peak_mb, flexible.peak_mb), 80),
        ("nine days / one day", nine.wall_s / one.wall_s, 2),
        ("ninety days / nine days", ninety.wall_s / nine.wall_s, 10),
        ("slowest day with integers, s", max(run.wall_s for run in days), 3),
        ("village's month / one plain day", max(run.wall_s for run in months) / one.wall_s, 20),
        ("gap of the village's month, %", 100 * max(run.gap for run in months), 1),
    )
    if many := runs.get(MANY):
        targets += (("eight loads, s", many.wall_s, 30), ("their gap, %", 100 * many.gap, 5))
    print(f"\nA plain day takes {one.wall_s / loading.wall_s:.2f} times the loading of HiGHS.")
    for name, value, most in targets:
        print(f"{name:34}{value:8.3f}  at most {most:<5.3g} {'met' if value <= most else 'MISSED'}")
    return any(value > most for _, value, most in targets)


if __name__ == "__main__":
    raise SystemExit(main())
