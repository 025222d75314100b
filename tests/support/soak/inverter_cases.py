"""All that an episode with a hybrid inverter needs of the laptop's tools, as plain data."""

import random
import tempfile
from pathlib import Path

from headrace.send.release import release_files, settings_of
from headrace.study.virtual import bench_of
from support.inverters import PROFILES, SELLING, farm
from support.soak.inverter_episode import LENGTH_S
from support.soak.schedules import random_schedule

_SCHEDULE_EVERY_S = 900


def inverter_case_of(seed):
    rng = random.Random(f"inverter {seed}")
    budget = rng.choice((12, 50))
    changes = [
        *[SELLING] * rng.randrange(2),
        ("import_limit_kw = 14.0", f"import_limit_kw = {rng.choice((4.0, 14.0))}"),
        ("capacity_kwh = 15.0", f"capacity_kwh = {rng.choice((5.0, 15.0))}"),
        ("initial_level = 0.5", f"initial_level = {rng.uniform(0.15, 1):.2f}"),
        ("[wiring]", f"writes_per_day = {budget}\n[wiring]"),
    ]
    with tempfile.TemporaryDirectory() as folder:
        site = farm(Path(folder), PROFILES[seed % len(PROFILES)], *changes)
    start_unix_s = 1_780_000_200 + 1800 * rng.randrange(17_000)
    settings = settings_of(site, virtual=True)
    local_s = start_unix_s + settings["limits"]["control"]["utc_offset_s"]
    starts_unix_s = range(start_unix_s, start_unix_s + LENGTH_S, _SCHEDULE_EVERY_S)
    return {
        "seed": seed,
        "kind": "inverter",
        "bench": bench_of(site, start_unix_s),
        "files": release_files(settings),
        "schedules": [(at, random_schedule(rng, site, at, False)) for at in starts_unix_s],
        "peak_load_w": 6000.0,
        "peak_source_w": 5400.0,
        "writes_per_day": budget,
        "days": 1 + (local_s % 86400 + 2 * LENGTH_S > 86400),
    }
