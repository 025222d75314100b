"""Runs episodes on every core until enough days have passed, and prints how to repeat a failure."""

import argparse
import json
import os
import pickle
import random
import shutil
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from math import ceil

from tqdm import tqdm

from headrace_sim.referee import RULES
from headrace_sim.referee.evidence import DAY_S
from support.paths import ROOT
from support.soak.cases import case_of
from support.soak.inverter_cases import inverter_case_of

# How many episodes of each kind make a hundred days.
MIX = {"wired": 1, "real": 11, "long": 8, "inverter": 2}


def run_episode(python, seed, kind):
    path = os.pathsep.join(str(ROOT / folder) for folder in ("firmware", "sim", "tests"))
    done = subprocess.run(
        [python, "-m", "support.soak.worker"],
        input=pickle.dumps(inverter_case_of(seed) if kind == "inverter" else case_of(seed, kind)),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": path},
    )
    if done.returncode:
        return {"violation": f"crash: {done.stderr.decode()}"}
    return json.loads(done.stdout.splitlines()[-1])


def print_hours(counts):
    """Takes each rule's seconds out of `counts`. A rule of two machines counts each hour twice."""
    print(f"{'rule':30} {'hours judged':>12} {'waived':>8} {'share':>6}")
    for rule in RULES:
        judged, waived = (counts.pop(f"{each}: {rule}", 0) / 3600 for each in ("judged", "waived"))
        if judged + waived:
            print(f"{rule:30} {judged:12.0f} {waived:8.0f} {judged / (judged + waived):6.1%}")


def main():
    parser = argparse.ArgumentParser(prog="python -m support.soak", description=__doc__)
    parser.add_argument("--days", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    parser.add_argument("--only", choices=MIX, help="run episodes of this kind alone")
    parser.add_argument("--count", type=int, default=1, help="how many, with --only")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes to use")
    parser.add_argument(
        "--python",
        default=shutil.which("pypy3") or sys.executable,
        help="the interpreter for the episodes (default: pypy3 if it is installed)",
    )
    options = parser.parse_args()
    print(f"seed {options.seed}", flush=True)
    shares = {kind: ceil(many * options.days / 100) for kind, many in MIX.items()}
    if options.only:
        shares = {options.only: options.count}
    runs = [(options.seed + n, kind) for kind, many in shares.items() for n in range(many)]

    began_s = time.monotonic()
    counts, violations = Counter(), 0
    with ThreadPoolExecutor(options.jobs) as pool:
        results = pool.map(lambda run: run_episode(options.python, *run), runs)
        shown = tqdm(results, total=len(runs), unit="plant", disable=None)
        for (seed, kind), result in zip(runs, shown, strict=True):
            counts.update(result.get("counts"))
            if "violation" in result:
                violations += 1
                tqdm.write(f"{result['violation']}. Repeat with --only {kind} --seed {seed}")
                sys.stdout.flush()
    days, real = (counts.pop(f"{each}seconds", 0) / DAY_S for each in ("", "real_"))
    print_hours(counts)
    print(", ".join(f"{name.replace('_', ' ')} {many}" for name, many in sorted(counts.items())))
    print(f"{real:.0f} days had a tick of one second, and the rest one of ten")
    print(
        f"{days:.0f} days on {len(runs)} plants in {time.monotonic() - began_s:.0f} s: "
        f"{violations} violations"
    )
    return int(violations > 0)


if __name__ == "__main__":
    sys.exit(main())
