"""A short soak, and the proof that its rules can fail: each is run against a broken guard."""

import sys
from functools import cache

import pytest

from headrace_sim.referee import Violation
from support.soak.__main__ import run_episode
from support.soak.cases import case_of
from support.soak.episode import Episode

cached_case = cache(case_of)


@pytest.mark.parametrize(("kind", "seed"), [("long", 2), ("quick", 2), ("wired", 1)])
def test_the_firmware_keeps_every_rule_through_a_storm(kind, seed):
    print(f"Repeat with: PYTHONPATH=tests python -m support.soak --only {kind} --seed {seed}")
    counts = Episode(cached_case(seed, kind)).run(storms=1)
    assert min(counts["device_fault"], counts["calm_seconds"]) > 0


def test_an_episode_runs_in_a_process_of_its_own():
    assert run_episode(sys.executable, 3, "quick")["counts"]["seconds"] > 9000


# A rule; the kind of run and the first seed to try; and a change to the firmware that breaks it.
SAFETY = [
    ("dead time", "long", 2, "guard/interlock", "other.limits.dead_time_s", "0"),
    ("minimum rest", "long", 2, "guard/run_and_rest_times", "rating.min_rest_s", "0"),
    ("minimum rest", "long", 2, "guard/resets", "self.rest(state[1], now_s)", "pass"),
    ("minimum run", "long", 1, "guard/run_and_rest_times", "rating.min_run_s", "0"),
    ("start limit", "long", 3, "guard/machine", "self.starts += 1", "pass"),
    ("level limit", "long", 8, "trust/level_scaling", "2 * room_bp - 1", "2 * room_bp + 400"),
    ("rating", "long", 1, "guard/power_range", "max(power_w, min_w)", "max(power_w, 2)"),
    (
        "emergency stop",
        "long",
        3,
        "guard/evidence",
        "is_tripped(switch))",
        "False)",
    ),
    ("warm-up", "long", 3, "guard/diesel_set", "self.limits.warm_up_s", "0"),
    ("cool-down", "long", 2, "guard/diesel_set", "self.limits.cool_down_s", "0"),
    ("no export", "quick", 0, "guard/grid_limits", "now_s + RECONNECT_S", "0"),
    (
        "welded contactor",
        "long",
        64,
        "guard/evidence",
        "shows_power(rating, reading_w)",
        "False",
    ),
    ("alarm raised", "long", 18, "trust/reading", "self.faulty = not possible", "pass"),
]
LIGHTS = [
    ("load served", "quick", 71, "guard/bus", "if wanted and not self", "if False and not self"),
    ("load served", "quick", 2, "guard/machine", "self.able_w = self.feedback.able_w", "pass"),
    ("load restored", "quick", 6, "guard/load_shedding", "elif supply_w >=", "elif 0 >="),
    ("needless start", "quick", 16, "guard/overload", "else self.lasted()", "else True"),
    ("needless fuel", "long", 6, "guard/diesel_set", "not self._call.ticks and", "False and"),
    ("starter battery", "long", 61, "guard/lock_out", "2**self.failures", "1"),
    ("failure noticed", "long", 13, "guard/diesel_set", "DEAD_AFTER_S = 60", "DEAD_AFTER_S = 6000"),
    ("false alarm", "long", 0, "alarms", "self.active ^= pending", "self.active |= pending"),
    ("sounder", "long", 0, "guard/sequence", " & ~alarms.NOTICES", ""),
    ("chatter", "quick", 10, "limits", "RELAY_DWELL_S = const(60)", "RELAY_DWELL_S = const(1)"),
    ("export limit", "quick", 46, "guard/machine", "min(power_w, self.able_w)", "power_w"),
]


def broken(case, module, old, new):
    files = case["files"]
    (path,) = (path for path in files if path.endswith(f"headrace_fw/{module}.py"))
    assert files[path].count(old.encode()) == 1
    return case | {"files": files | {path: files[path].replace(old.encode(), new.encode())}}


def first_seed_that_catches(rule, kind, seeds, *change):
    for seed in seeds:
        try:
            Episode(broken(cached_case(seed, kind), *change)).run(storms=1)
        except Violation as violation:
            if violation.rule == rule:
                return seed
    return None


@pytest.mark.parametrize(("rule", "kind", "seed", "module", "old", "new"), SAFETY + LIGHTS)
def test_a_broken_guard_is_caught(rule, kind, seed, module, old, new):
    seeds = range(seed, seed + 100)
    assert first_seed_that_catches(rule, kind, seeds, module, old, new) is not None


def test_with_the_interlock_broken_the_gate_keeps_pump_and_turbine_apart():
    def rules_broken(seed, *gate_change):
        case = broken(cached_case(seed, "long"), "guard/interlock", "other.power_w or (", "(")
        try:
            Episode(broken(case, "guard/gate", "blocked |= PUMP", *gate_change)).run(storms=1)
        except Violation as violation:
            return violation.rule
        return None

    seed = next(seed for seed in range(100) if rules_broken(seed, "pass") == "never together")
    assert rules_broken(seed, "blocked |= PUMP") != "never together"


def overfills_unnoticed(case):
    episode = Episode(broken(case, "guard/float_switches", "if tripped:", "if False:"))
    episode.referee.excuse("level_bp", 1e9)
    episode.referee.excuse("calm", 1e9)
    episode.panel.faults["level_bp"] = "stuck"
    episode.board.advance(60_000)
    episode.plant.stored_wh = episode.plant.capacity_wh * episode.plant.float_high_level
    episode.wait(6 * 3600)


def test_a_guard_that_ignores_the_float_is_caught_when_the_level_sensor_sticks():
    cases = (cached_case(seed, "long") for seed in range(100))
    dams = (each for each in cases if "float_high" in each["bench"]["wiring"]["inputs"])
    with pytest.raises(Violation, match="float switch"):
        list(map(overfills_unnoticed, dams))
