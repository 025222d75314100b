"""The table of trips: its logic searched by itself, and then its effect on a whole board."""

import json
import re
from itertools import product

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from headrace.common.explain import alarm_names
from headrace_fw import alarms
from headrace_fw.guard import trips
from headrace_fw.guard.gate import gate
from headrace_fw.guard.trips import NEVER, TRIPS, Trips
from headrace_fw.limits import Limits
from headrace_fw.signals import SILENT, Command
from support.control import BATTERY, DIESEL, GRID, STORE, Loop, generating, pumping
from support.paths import DOCS, FORMATS

PRESENT, ABSENT, UNKNOWN = "present", "absent", "unknown"
EVIDENCE = (PRESENT, ABSENT, UNKNOWN)
OUTPUT_NAMES = {
    trips.PUMP: "pump",
    trips.TURBINE: "turbine",
    trips.DIESEL: "diesel set",
    trips.FLEXIBLE: "flexible loads",
    trips.MODES: "inverter modes",
}


class OneTrip:
    """One row, at a tick of one second."""

    def __init__(self, row):
        self.alarm, self.delay_s, self.blocks, self.clear_s, self.lasts_s, self.resets = row
        self.trips, self.now_s = Trips(Limits({})), 0

    @property
    def active(self):
        return bool(self.trips.active & self.alarm)

    def tick(self, evidence):
        self.now_s += 1
        present, absent = (self.alarm * (evidence == each) for each in (PRESENT, ABSENT))
        self.trips.update(present, absent, self.now_s)
        assert self.trips.blocked == self.blocks * self.active


class Promises(RuleBasedStateMachine):
    """What the manual says of every row, under any run of evidence, resets and fault resets."""

    @initialize(row=st.sampled_from(TRIPS))
    def choose(self, row):
        self.trip = OneTrip(row)
        self.net_present_s = self.absent_s = self.since_present_s = 0

    @rule(evidence=st.sampled_from(EVIDENCE), seconds=st.sampled_from((1, 2, 9, 29, 59, 14_300)))
    def see(self, evidence, seconds):
        trip = self.trip
        for _ in range(seconds if trip.lasts_s != NEVER else min(seconds, 200)):
            was_active = trip.active
            trip.tick(evidence)
            self.since_present_s = 0 if evidence == PRESENT else self.since_present_s + 1
            self.absent_s = 0 if evidence == PRESENT else self.absent_s + (evidence == ABSENT)
            if was_active:
                cleared = trip.clear_s != NEVER and self.absent_s > trip.clear_s
                ran_out = trip.lasts_s != NEVER and self.since_present_s >= trip.lasts_s
                assert trip.active != (cleared or ran_out)
                self.net_present_s = 0
            else:
                change_s = {PRESENT: 1, ABSENT: -1, UNKNOWN: 0}[evidence]
                self.net_present_s = max(self.net_present_s + change_s, 0)
                assert trip.active == (self.net_present_s > trip.delay_s)

    @rule()
    def reset_the_board(self):
        was_active = self.trip.active
        state = json.loads(json.dumps(self.trip.trips.state(self.trip.now_s)))
        self.trip.trips, self.trip.now_s = Trips(Limits({})), 0
        self.trip.trips.restore(state, 0)
        assert self.trip.active == was_active
        self.net_present_s = self.absent_s = 0

    @rule()
    def reset_the_faults(self):
        was_active = self.trip.active
        self.trip.trips.reset_faults()
        assert self.trip.active == (was_active and not self.trip.resets)
        if self.trip.resets:
            self.net_present_s = 0


TestPromises = Promises.TestCase
TestPromises.settings = settings(
    max_examples=150, stateful_step_count=15, deadline=None, derandomize=True, database=None
)


def test_unknown_evidence_changes_nothing_in_any_short_run(monkeypatch):
    row = (alarms.PUMP_WELDED, 2, trips.PUMP, 2, NEVER, True)
    monkeypatch.setattr(trips, "TRIPS", (row,))
    endings = set()
    for run in product(EVIDENCE, repeat=9):
        with_gaps, without = OneTrip(row), OneTrip(row)
        for evidence in run:
            with_gaps.tick(evidence)
            if evidence != UNKNOWN:
                without.tick(evidence)
            assert with_gaps.active == without.active, run
        endings.add(with_gaps.active)
    assert endings == {False, True}


def test_the_gate_lets_nothing_through_that_is_blocked():
    limits = Limits({"flexible.pump": {"number": 0}})
    fields = {
        trips.PUMP: "charge_w",
        trips.TURBINE: "discharge_w",
        trips.DIESEL: "diesel_w",
        trips.FLEXIBLE: "flexible_0_w",
    }
    for blocked, asked in product(range(16), repeat=2):
        command = Command(1)
        vars(command).update({field: 100 * bool(asked & bit) for bit, field in fields.items()})
        gate(command, blocked, limits)
        both = trips.PUMP * (asked & 3 == 3)
        passed = sum(bit for bit, field in fields.items() if getattr(command, field))
        assert passed == asked & ~blocked & ~both


def test_the_manual_has_the_same_table():
    def seconds(cell):
        found = re.match(r"(\d+) (s|h)", cell)
        return int(found[1]) * {"s": 1, "h": 3600}[found[2]] if found else NEVER

    page = (DOCS / "safety.md").read_text("utf-8")
    table = page.partition("| Trip | Evidence |")[2].partition("\n\n")[0].splitlines()[2:]
    written = {}
    for line in table:
        name, _, delay, blocks, clear, lasts, resets = map(str.strip, line.split("|")[1:-1])
        outputs = sum(bit for bit, word in OUTPUT_NAMES.items() if word in blocks.lower())
        row = (seconds(delay), outputs, seconds(clear), seconds(lasts), resets == "Yes")
        written[name.strip("`")] = row
    assert written == {alarm_names(row[0])[0]: row[1:] for row in TRIPS}


def welded_pump():
    loop = Loop(storage=STORE, grid=GRID).world(load_w=2000, available_w=0)
    loop.lies = {"charge_w": 2000}
    loop.run(40, discharge_w=1000)
    assert loop.controller.alarms & alarms.PUMP_WELDED
    loop.lies = {"charge_w": SILENT}
    return loop


@pytest.mark.parametrize(
    ("stop", "is_a_reset"),
    [
        ([1, 1, 1], True),
        ([1, SILENT, 1, 1], True),
        ([1, 1], False),
        ([SILENT] * 30, False),
        ([1, 1, 0] * 10, False),
        ([1, SILENT, SILENT, SILENT], False),
    ],
)
def test_only_a_measured_press_of_three_seconds_is_a_fault_reset(stop, is_a_reset):
    loop = welded_pump()
    for shown in stop:
        loop.lies["emergency_stop"] = shown
        assert loop.tick().alarms & alarms.EMERGENCY_STOP
    del loop.lies["emergency_stop"]
    assert any(map(generating, loop.run(300))) == is_a_reset


def test_a_dropped_reading_does_not_let_the_turbine_start_before_the_weld_trips():
    loop = Loop(storage=STORE, grid=GRID).world(load_w=2000, available_w=0)
    for second in range(100):
        loop.lies = {"charge_w": SILENT if second % 2 else 2000}
        assert not generating(loop.run(1, discharge_w=1000)[0])
    assert loop.controller.alarms & alarms.PUMP_WELDED


def test_a_late_meter_that_is_silent_while_its_pump_is_off_is_never_taken_for_a_weld():
    loop = Loop(storage=STORE | {"capacity_kwh": 1000}, grid=GRID)
    for _ in range(30):
        loop.lies = {}
        assert pumping(loop.run(60, charge_w=2000)[-1])
        loop.lies = {"charge_w": 2000}
        loop.run(8, charge_w=0)
        loop.lies = {"charge_w": SILENT}
        loop.run(60)
    assert not loop.controller.alarms & alarms.PUMP_WELDED


def test_a_trip_is_stored_at_once_and_outlives_a_reset():
    loop = welded_pump()
    assert loop.controller.unsaved
    loop.boot(loop.controller.state())
    assert not any(map(generating, loop.run(600)))


def test_a_lock_out_outlives_a_reset_where_no_emergency_stop_is_wired():
    loop = Loop(diesel=DIESEL, fitted={"emergency_stop": 0}).world(load_w=3000, available_w=0)
    loop.lies = {"diesel_w": 0}
    loop.until(lambda command: command.alarms & alarms.DIESEL_DEAD)
    loop.boot(loop.controller.state())
    assert not any(command.diesel_w for command in loop.run(200))


def test_a_stored_state_with_trips_opens_whole():
    state = json.loads((FORMATS / "controller-state-2-trips.json").read_text())
    loop = Loop(storage=STORE | {"charge_max_starts_per_day": 9}, grid=GRID)
    loop.boot(state)
    assert loop.controller.state() == state
    assert loop.tick().alarms == alarms.PUMP_WELDED | alarms.NO_LIFT


@pytest.mark.parametrize(("gives_w", "sounds"), [(200, False), (0, True)])
def test_a_weak_battery_beside_the_grid_is_a_notice_and_a_dead_one_an_alarm(gives_w, sounds):
    loop = Loop(storage=BATTERY, grid=GRID).world(load_w=2000, available_w=0)
    loop.plant.advance = lambda command, dt_s: None
    loop.lies = {"discharge_w": gives_w}
    commands = loop.run(1200, discharge_w=2000)
    assert any(command.alarm for command in commands) == sounds
    assert any(command.alarms & alarms.BATTERY_LIMITED for command in commands) != sounds
