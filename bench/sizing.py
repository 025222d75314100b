"""Time `headrace size` on its example, on every core: the quick answer, and the confirmed one."""

import json
import subprocess
import sys
import time

from headrace.describe.examples import example_path

LIMIT_S = 60


def timed_s(*flags: str) -> float:
    command = [sys.executable, "-m", "headrace", "size", example_path("sizing"), "--json", *flags]
    began_s = time.perf_counter()
    result = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    wall_s, best = time.perf_counter() - began_s, result["best"]
    units = list(best["units"].values())
    print(f"{result['ranked_by']:10}{wall_s:5.0f} s  {units}  {best['net_present_cost']:,.0f}")
    return wall_s


def main() -> int:
    quick_s, confirmed_s = timed_s("--no-confirm"), timed_s()
    verdict = "met" if confirmed_s <= LIMIT_S else "MISSED"
    print(f"{confirmed_s / quick_s:.1f} times as long. At most {LIMIT_S} s: {verdict}")
    return confirmed_s > LIMIT_S


if __name__ == "__main__":
    raise SystemExit(main())
