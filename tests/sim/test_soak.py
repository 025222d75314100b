"""A short soak, and the proof that its rules can fail: each is run against a broken firmware."""

import sys
from functools import cache

import pytest

from headrace_sim.referee import RULES, Violation
from support.soak.__main__ import run_episode
from support.soak.breaks import BREAKS, is_caught, run_control
from support.soak.cases import case_of
from support.soak.episode import Episode

pytestmark = pytest.mark.slow

cached_case = cache(case_of)


@pytest.mark.parametrize(("kind", "seed"), [("brisk", 2), ("quick", 2), ("wired", 1)])
def test_the_firmware_keeps_every_rule_through_a_storm(kind, seed):
    counts = Episode(cached_case(seed, kind)).run(storms=1)
    assert min(counts["device_fault"], counts["judged: false alarm"]) > 0


def test_an_episode_runs_in_a_process_of_its_own_and_accounts_for_every_hour():
    counts = run_episode(sys.executable, 3, "quick")["counts"]
    assert counts["seconds"] > 7200
    assert counts["waived: chatter"] > 0
    judged_s = counts["judged: chatter"] + counts["waived: chatter"]
    assert judged_s == pytest.approx(counts["seconds"], abs=2)


def test_every_rule_has_a_break():
    assert {each.rule for each in BREAKS} == set(RULES)


@pytest.mark.parametrize("change", BREAKS, ids=lambda each: f"{each.rule}: {each.what}")
def test_a_break_is_caught_where_the_unbroken_firmware_passes(change):
    """The listed seed is only where the search begins, so that a change elsewhere may move it."""
    for seed in range(change.seed, change.seed + 100):
        case = cached_case(seed, change.kind)
        if is_caught(case, change):
            assert run_control(case, change)[f"judged: {change.rule}"] > 0
            return
    pytest.fail("no seed catches it")


def test_a_waiver_ends_with_its_cause():
    episode = Episode(cached_case(2, "quick"))
    episode.wait(200)
    for name, _ in episode.panel.possible_faults():
        episode.troubles.device_fault(20, name, "silent")
    episode.troubles.reboot(20)
    episode.wait(600)
    referee = episode.referee
    lasting = {name for name, until_s in referee.until_s.items() if until_s > referee.now_s + 120}
    assert not lasting
    with pytest.raises(Violation):
        referee.alarm_raised.fail("it is judged again")
