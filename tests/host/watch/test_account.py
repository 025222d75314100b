"""No sentence of the account may contradict the simulated plant, and no offer may be empty."""

import random
import re
from copy import copy
from datetime import datetime

import pytest

from headrace.common.errors import InputError
from headrace.describe.site import load_site
from headrace.send.link.status import read_status
from headrace.send.overrides import Request, actions_by_part, clear_overrides, set_override
from headrace.send.schedule import send_schedule
from headrace.watch.status import describe, status_text
from support.boards import Twin, schedule_for
from support.control import BATTERY, DIESEL
from support.inverters import CANNOT_SELL, PROFILES, SELLING, farm
from support.sites import write_site
from support.soak.sites import random_site

pytestmark = pytest.mark.slow

TICK_S = 5
KW = r"([\d.]+) kW"


def ask(twin, action, hours=2, **more):
    set_override(twin.link, read_status(twin.link), Request(action, hours, **more))


def told(twin, part):
    facts = describe(twin.link)
    return next(each["sentence"] for each in facts["overrides"] if each["part"] == part)


def truth_of(twin):
    plant = copy(twin.bench.plant)
    plant.appliances = list(map(copy, plant.appliances))
    return plant, copy(twin.bench.panel.command())


def run_and_check(twin, seconds, size_w, tick_s=TICK_S):
    """A board reads its meters once a tick, so each claim may be that old."""
    twin.run(seconds - tick_s)
    before = truth_of(twin)
    twin.run(tick_s)
    facts = describe(twin.link)
    false = contradictions(facts, *before, size_w) & contradictions(facts, *truth_of(twin), size_w)
    assert not false, status_text(facts)
    return facts


def contradictions(facts, plant, command, size_w):
    """Each claim in the words that the plant does not bear out. Only the words are read."""
    slack_w, store_w = 25 + size_w / 100, plant.charge_w - plant.discharge_w

    def near(kw, true_w):
        return abs(1000 * float(kw) - true_w) <= slack_w

    claims = {
        rf"(?:dam|battery) is filling at {KW}": lambda kw: store_w > 0 and near(kw, store_w),
        rf"(?:dam|battery) is supplying {KW}": lambda kw: store_w < 0 and near(kw, -store_w),
        r"(?:dam|battery) is idle|^leaving the store idle": lambda: near(0, store_w),
        r"(?:is at|already down to) (\d+) %": lambda at: abs(int(at) - 100 * plant.level) < 2,
        rf"diesel set is running at {KW}": lambda kw: plant.diesel_w and near(kw, plant.diesel_w),
        r"diesel set is off": lambda: not command.diesel_w,
        r"diesel set is (?:warming up|cooling down)": lambda: (
            command.diesel_w and near(0, plant.diesel_w)
        ),
        r"^running the diesel set": lambda: command.diesel_w or plant.diesel_w,
        r"grid is down|^running without the grid": lambda: not plant.grid_present,
        rf"site is buying {KW}": lambda kw: near(kw, plant.grid_w),
        rf"site is selling {KW}": lambda kw: near(kw, -plant.grid_w),
        r"^(?:pumping|charging) from the grid": lambda: store_w > 0 and plant.grid_w > 0,
        r"^storing the surplus": lambda: store_w > 0,
        r"^covering the load|^helping the grid": lambda: store_w < 0,
        r"^selling from the store": lambda: store_w < 0 and plant.grid_w < 0,
        r"^selling the surplus": lambda: plant.grid_w < 0,
        r"^saving the store|^not drawing on the store": lambda: store_w > -slack_w,
        r"Load is being shed": lambda: command.shed,
        r"emergency stop alarm": lambda: "emergency_stop" in facts["alarms"],
        rf"load (\d) is running at {KW}": lambda n, kw: near(kw, plant.appliances[int(n)].power_w),
        r"load (\d) is (?:off|waiting|resting|giving way|done)": lambda n: (
            not getattr(command, f"flexible_{n}_w", 0)
        ),
    }
    texts = [facts["why"], facts["happening"], *(each["sentence"] for each in facts["dangers"])]
    texts += [f"{each['doing']} {each['why_not']}" for each in facts["parts"]]
    texts += [text for each in facts["refusals"].values() for text in each.values()]
    found = [
        (match[0], holds(*match.groups()))
        for text in texts
        for pattern, holds in claims.items()
        for match in re.finditer(pattern, text)
    ]
    assert found or not facts["parts"]
    return {claim for claim, holds in found if not holds}


def is_on(twin, name):
    command = twin.bench.panel.command()
    fields = {"pump": "charge_w", "charger": "charge_w", "diesel set": "diesel_w"}
    field = f"flexible_{name[-1]}_w" if name.startswith("load") else fields.get(name, "discharge_w")
    return bool(getattr(command, field, 0))


def ask_at_random(rng, twin, refusals):
    part, actions = rng.choice(list(actions_by_part(read_status(twin.link)).items()))
    action = rng.choice([each for each in actions if each != "need"])
    level = rng.choice((None, rng.random())) if action in ("charge", "discharge") else None
    load = part.removeprefix("load:") if part.startswith("load:") else None
    try:
        ask(twin, action, level=level, load=load)
        is_taken = True
    except InputError:
        is_taken = False
    if level is None:
        assert is_taken == (action not in refusals.get(part, {}))


@pytest.mark.parametrize("seed", range(20))
def test_no_sentence_contradicts_the_plant(tmp_path, seed):
    rng = random.Random(seed)
    site = random_site(rng, tmp_path, TICK_S, random.Random(seed + 1000))
    twin = Twin(site, f"2026-06-01T{rng.randrange(20):02}:00")
    if seed % 3 and len(site.flexible) < 2:
        send_schedule(twin.link, schedule_for(site))
    plant, world, mishap = twin.bench.plant, twin.world, {}
    twin.world = lambda unix_s: (world(unix_s)[0] | mishap, world(unix_s)[1])
    size_w = max(plant.charge_rated_w, plant.discharge_rated_w, plant.diesel_rated_w, plant.load_w)
    stays_off = {}  # each machine's name, and until when it was said to
    for _ in range(40):
        facts = run_and_check(twin, TICK_S * rng.choice((2, 4, 12, 60)), size_w)
        now_unix_s = twin.bench.chip.unix_s()
        for each in facts["parts"]:
            if found := re.match(
                r"The (.+) (finishes its minimum rest|has used|failed)", each["why_not"] or ""
            ):
                stays_off[found[1]] = datetime.fromisoformat(each["until"]).timestamp()
        assert not [
            n
            for n, end_s in stays_off.items()
            if now_unix_s < end_s - 2 * TICK_S and is_on(twin, n)
        ]

        if facts["parts"] and rng.random() < 0.5:
            ask_at_random(rng, twin, facts["refusals"])
        elif rng.random() < 0.3:
            clear_overrides(twin.link, read_status(twin.link))
        elif rng.random() < 0.4:
            mishap.clear()
            mishap |= rng.choice(({"grid_present": 0}, {"emergency_stop": 1}, {}, {}))
            mishap.setdefault("emergency_stop", 0)


def test_the_check_itself_catches_a_false_sentence(tmp_path):
    twin = island(tmp_path)
    twin.run(60)
    facts = describe(twin.link) | {"happening": "The battery is filling at 2.00 kW."}
    assert contradictions(facts, *truth_of(twin), 2000) == {"battery is filling at 2.00 kW"}


def battery_w(twin, seconds=360):
    """Its mean over the last minute of that time. Filling is positive."""
    twin.run(seconds - 60)
    twin.bench.take_totals()
    twin.run(60)
    totals = twin.bench.take_totals()
    return 60 * (totals["charge_wh"] - totals["discharge_wh"])


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("spare_w", [1500, -1500])
def test_on_every_profile_an_offered_action_works_and_a_refused_one_would_not(
    tmp_path, profile, spare_w
):
    site = farm(tmp_path, profile, SELLING)
    steady = {"load_w": 2000, "available_w": 2000 + spare_w}
    twin = Twin(site, "2026-06-01T11:00", world=lambda unix_s: (steady, unix_s + 3600))
    twin.run(90)
    effects = {
        "charge": lambda power_w: power_w > max(spare_w, 0) + 500,
        "hold": lambda power_w: power_w > -100,
        "discharge": lambda power_w: power_w < -500,
        "self-consumption": lambda power_w: abs(power_w - spare_w) < 200,
    }
    refused = []
    for action, has_effect in effects.items():
        if action in describe(twin.link)["refusals"].get("store", {}):
            refused.append(action)
            with pytest.raises(InputError, match="no effect"):
                ask(twin, action)
            twin.call("set_override", "store", action, 2000, 3600)
        else:
            ask(twin, action)
        assert has_effect(battery_w(twin)) == (action not in refused), action
        run_and_check(twin, 10, 8000, 5)
    assert refused == ["discharge"] * (profile in CANNOT_SELL and spare_w > 0)


def test_an_override_waits_for_an_inverter_that_is_silent_for_a_while(tmp_path):
    steady = {"load_w": 2000, "available_w": 0}
    twin = Twin(
        farm(tmp_path, "deye-1p"), "2026-06-01T11:00", world=lambda unix_s: (steady, unix_s + 3600)
    )
    twin.bench.panel.inverter.fault = "silent"
    twin.run(120)
    ask(twin, "charge")
    assert "The board cannot drive the inverter now" in told(twin, "store")
    twin.bench.panel.inverter.fault = ""
    twin.run(400)
    assert battery_w(twin) > 500


def island(folder, **tables):
    diesel = DIESEL | {"min_run_minutes": 30, "warm_up_s": 60, "cool_down_s": 120}
    usual = {"timezone": "UTC", "load": {"power_kw": 1}, "storage": BATTERY, "diesel": diesel}
    return Twin(load_site(write_site(folder, usual, control={"tick_s": TICK_S}, **tables)))


def test_a_set_that_is_asked_to_stop_says_when_it_will(tmp_path):
    twin = island(tmp_path)
    twin.run(120)
    ask(twin, "run-diesel")
    twin.run(45)
    assert "The diesel set is warming up." in told(twin, "diesel")
    twin.run(135)
    ask(twin, "stop-diesel")
    assert told(twin, "diesel").startswith(
        "You asked to stop the diesel set, until 02:05. The diesel set is running"
    )
    assert "It finishes its minimum run at 00:32." in told(twin, "diesel")
    twin.run(26 * 60 + 55)
    assert twin.bench.plant.diesel_w > 0
    twin.run(90)
    assert "The diesel set is cooling down." in told(twin, "diesel")
    twin.run(120)
    assert "The diesel set is off." in told(twin, "diesel")


def test_in_an_outage_a_fill_is_refused_and_one_in_force_is_explained(tmp_path):
    grid = {"buy_price": 1}
    twin = island(tmp_path, grid=grid, diesel={"may_charge": False})
    twin.run(60)
    ask(twin, "charge")
    world = twin.world
    twin.world = lambda unix_s: (world(unix_s)[0] | {"grid_present": 0}, world(unix_s)[1])
    twin.run(300)
    assert "is supplying 1.00 kW" in told(twin, "store")
    assert "The grid is down, and there is no power to spare." in told(twin, "store")
    with pytest.raises(InputError, match=r"no effect\. The grid is down"):
        ask(twin, "charge")


PUMP = {"name": "pump", "power_kw": 1, "daily_kwh": 1, "window": ["12:00", "18:00"]}


def test_a_load_that_is_out_of_starts_is_not_offered(tmp_path):
    twin = island(tmp_path, grid={"buy_price": 1}, flexible=[PUMP | {"max_starts_per_day": 2}])
    twin.run(120)
    for action in ("run-load", "skip-load") * 2:
        ask(twin, action, load="pump")
        twin.run(180)
    assert "today's starts" in describe(twin.link)["refusals"]["load:pump"]["run-load"], describe(
        twin.link
    )
    with pytest.raises(InputError, match="has used today's starts"):
        ask(twin, "run-load", load="pump")
    ask(twin, "run-load", 30, load="pump")  # which lasts beyond midnight
    assert "may start again at midnight" in told(twin, "load:pump")


@pytest.mark.parametrize("ending", ["skip", "clear", "its own end"])
def test_no_override_cuts_a_loads_minimum_run(tmp_path, ending):
    twin = island(tmp_path, grid={"buy_price": 1}, flexible=[PUMP | {"min_run_minutes": 20}])
    twin.run(120)
    ask(twin, "run-load", 0.1, load="pump")
    twin.run(120)
    if ending == "skip":
        ask(twin, "skip-load", load="pump")
        assert "It finishes its minimum run at 00:22." in told(twin, "load:pump")
    elif ending == "clear":
        clear_overrides(twin.link, read_status(twin.link))
    twin.run(3600)
    assert twin.bench.take_totals()["flexible_0_wh"] == pytest.approx(1000 / 3, abs=3)


def test_the_cause_of_buying_at_the_peak_is_the_outage(tmp_path):
    grid = {
        "buy_price": [1] * 17 + [3] * 3 + [1] * 4,
        "import_limit_kw": [9] * 18 + [0] * 4 + [9] * 2,
    }
    store = BATTERY | {"initial_level": 0.2}
    tables = {"timezone": "UTC", "load": {"power_kw": 1}, "storage": store, "grid": grid}
    site = load_site(write_site(tmp_path, tables, control={"tick_s": TICK_S}))
    twin = Twin(site, "2026-06-01T17:20")
    send_schedule(twin.link, schedule_for(site))
    twin.run(600)
    assert re.fullmatch(
        r"charging from the grid .*: the grid goes down at 18:00", describe(twin.link)["why"]
    )
