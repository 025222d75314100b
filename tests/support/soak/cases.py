"""All that an episode needs of the laptop's tools, as plain data."""

import random
import tempfile
from pathlib import Path

from headrace.common.timeline import Timeline
from headrace.describe import by_slot
from headrace.send.release import release_files, settings_of
from headrace.study.virtual import bench_of
from headrace_fw.signals import NO_LIMIT_W
from support.builds import BUILDS, build_site
from support.soak.episode import KINDS, longest_s
from support.soak.schedules import random_schedule
from support.soak.sites import random_site

_SCHEDULE_EVERY_S = 6 * 3600


def case_of(seed, kind):
    rng = random.Random(f"{kind} {seed}")
    shifting = random.Random(f"{kind} {seed} shifting")
    with tempfile.TemporaryDirectory() as folder:
        if kind == "wired":
            site = build_site(sorted(BUILDS)[seed % len(BUILDS)], Path(folder))
        else:
            site = random_site(rng, Path(folder), KINDS[kind].tick_s, shifting)
    start_unix_s = 1_780_000_200 + 1800 * rng.randrange(17_000)
    settings = settings_of(site, virtual=True)
    bench = bench_of(site, start_unix_s) | {"epoch_year": rng.choice((1970, 2000))}
    if kind != "wired":
        _vary_wiring(rng, settings)
        if site.storage and site.storage.draw_m3_h and site.storage.discharge_kw:
            _maybe_meter_the_draw(shifting, settings, bench["plant"])
        bench["wiring"] = settings["wiring"]
    if KINDS[kind].tick_s == 1 and rng.random() < 0.5:
        bench["plant"]["shed_share"] = 0.4

    day = Timeline(start_unix_s, 3600, 24, site.zone)
    plans_diesel = site.control.rules == "follow" and rng.random() < 0.5
    starts_unix_s = range(start_unix_s, start_unix_s + longest_s(KINDS[kind]), _SCHEDULE_EVERY_S)
    peak_load_w = float(1300 * by_slot.load_kw(site, day).max())
    aim_w = round(rng.uniform(0, 0.5) * peak_load_w)
    return {
        "seed": seed,
        "kind": kind,
        "bench": bench,
        "limits": settings["limits"],
        "files": release_files(settings),
        "schedules": [
            (unix_s, random_schedule(rng, site, unix_s, plans_diesel, aim_w))
            for unix_s in starts_unix_s
        ],
        "plans_diesel": plans_diesel,
        "peak_load_w": peak_load_w,
        "peak_aim_w": aim_w,
        "peak_source_w": float(1300 * by_slot.available_kw(site, day).max()),
    }


def _maybe_meter_the_draw(rng, settings, plant):
    if rng.random() < 0.5:
        most_lh, inputs = (
            4 * settings["limits"]["store"]["most_draw_lh"],
            settings["wiring"]["inputs"],
        )
        inputs["draw_lh"] = inputs["level_bp"] | {"pin": 99, "curve": [1000, 0, 65_000, most_lh]}
        plant["draw_meter"] = True


def _vary_wiring(rng, settings):
    """The imaginary board has everything. Take some of it away, as installers do."""
    wiring, limits = settings["wiring"], settings["limits"]
    inputs, outputs, fitted = wiring["inputs"], wiring["outputs"], limits["fitted"]
    if fitted["battery"]:
        del inputs["float_high"], inputs["float_low"]
    # The plant browns out at an import limit, which would hide the load from a grid meter.
    strong_grid = limits.get("grid", {}).get("import_limit_w") == NO_LIMIT_W
    if strong_grid and "source_w" in inputs and rng.random() < 0.5:
        del inputs["load_w"]
        wiring["derived"] = ["load_w"]
        fitted["load_from_grid_meter"] = 1
    if "dump" in outputs and "charge" in limits and rng.random() < 0.2:
        del outputs["dump"]["set_point"]
        outputs["dump"]["relay_w"] = fitted["fixed_dump_w"] = limits["charge"]["rated_w"]
