"""One seeded run of the whole firmware: a plant, a board, and storms of faults between calms.

It needs none of the laptop's tools, so that it also runs under PyPy.
"""

import heapq
import random
from collections import Counter, namedtuple
from itertools import count

from headrace_fw import files, schedule_store
from headrace_fw.limits import Limits
from headrace_fw.signals import ORIGIN_UNIX_S
from headrace_sim.referee import Referee, Violation
from headrace_sim.virtual.cpython import CPythonBoard
from support.soak.owner import Owner
from support.soak.troubles import Troubles
from support.soak.weather import Weather
from support.soak.wires import dump_rated_w, unfitted

HOUR_S = 3600

# A storm's troubles begin within `storm_s`, and each lasts up to `trouble_s`. `attended` is the
# share of the storms after which somebody makes a fault reset.
Kind = namedtuple("Kind", "tick_s world_s calm_s storm_s trouble_s storms attended")
KINDS = {
    "real": Kind(1, 300, 16 * HOUR_S, 1200, 1200, 7, 0.75),
    "long": Kind(10, 1200, 46 * HOUR_S, 3600, 7200, 3, 0),
    "wired": Kind(1, 120, 1200, 400, 120, 2, 1),  # the manual's builds, with their buses
    # For the tests.
    "quick": Kind(1, 120, HOUR_S, 600, 300, 2, 1),
    "brisk": Kind(10, 600, 5 * HOUR_S, 3600, 3600, 2, 0),
}


def longest_s(kind):
    return round((kind.storms + 1) * (kind.calm_s + kind.storm_s + 2 * kind.trouble_s + 300))


class WarmBoard(CPythonBoard):
    """A reset runs boot.py again but keeps the modules, which PyPy has taken seconds to compile."""

    def _restart(self, hard):
        if not hasattr(self, "boot_error") or not self.runtime:
            super()._restart(hard)
            return
        self.bench.reset(hard)
        self._sys.path.clear()
        self._sys.modules["headrace_fw.runtime"].current = None
        self.boot_error = self.exec_raw(self.files["/boot.py"].decode(), 0)[1].decode()


class Episode:
    """`case` is from `cases.case_of`."""

    def __init__(self, case):
        self.case = case
        self.kind = KINDS[case["kind"]]
        self.rng = random.Random(f"{case['kind']} {case['seed']} episode")
        self.board = board = WarmBoard(case["bench"])
        self.plant, self.panel, self.chip = board.bench.plant, board.bench.panel, board.bench.chip

        limits = Limits(case["limits"])
        self.referee = referee = Referee(
            limits,
            self.plant,
            lambda: board.runtime.alarms(),
            lag_s=4 if case["kind"] == "wired" else 0,
            lacking=unfitted(self.panel.wiring) + ["plan"] * case["plans_diesel"],
        )
        referee.faults = self.panel.faults
        referee.dump_rated_w = dump_rated_w(self.panel.wiring)
        referee.start_wall_s = self.chip.unix_s() + limits.utc_offset_s
        referee.peak_aim_w = case["peak_aim_w"]
        self.events, self.order, self.counts = [], count(), Counter()

        board.files.update(case["files"])
        self.troubles = Troubles(self)
        self.plant.advance = self.troubles.advance_plant
        self.weather = Weather(self, case, self.kind.world_s)
        self.owner = Owner(self, f"{case['kind']} {case['seed']} owner")
        self.troubles.reset(lambda: board.power_cycle())
        self._visit()

    def run(self, storms=None, only=None):
        """Raises Violation. Returns how often each thing happened, and the seconds that passed.

        `only` names the troubles to choose from.
        """
        for _ in range(storms or self.kind.storms):
            self.wait(self.kind.calm_s / 4)
            self.owner.meddle_during(self.kind.storm_s, self.kind.trouble_s)
            self.wait(self.troubles.storm(only))
            self._recover()
            self.wait(self.kind.calm_s * 3 / 4)
        seconds = round(self.referee.now_s)
        counts = self.counts + Counter(
            seconds=seconds, real_seconds=seconds * (self.kind.tick_s == 1)
        )
        for (rule, judged), rule_s in self.referee.seconds().items():
            counts[f"{'judged' if judged else 'waived'}: {rule}"] = round(rule_s)
        return counts

    def at(self, after_s, action):
        due_ms = self.chip.now_ms + round(1000 * after_s)
        heapq.heappush(self.events, (due_ms, next(self.order), action))

    def wait(self, seconds):
        end_ms = self.chip.now_ms + round(1000 * max(seconds, 0))
        while self.events and self.events[0][0] <= end_ms:
            due_ms, _, action = heapq.heappop(self.events)
            self.board.advance(due_ms - self.chip.now_ms)
            action()
        self.board.advance(end_ms - self.chip.now_ms)
        if self.board.runtime.fault or self.chip.watchdog_resets:
            raise Violation("firmware fault", self.board.runtime.fault or "the watchdog bit")

    def set(self, **world):
        self.referee.world_changes()
        self.board.bench.set_world(world)

    def set_clock(self):
        self.referee.waive("clock", 3 * self.referee.react_s)
        self.board.call("set_clock", self.chip.unix_s() - ORIGIN_UNIX_S)

    def send_schedule(self):
        begun = [each for unix_s, each in self.case["schedules"] if unix_s <= self.chip.unix_s()]
        self.board.files[files.HOME + schedule_store.INCOMING] = begun[-1]
        return self.board.call("install_schedule")

    def _visit(self):
        """The laptop sets the clock and sends a schedule."""
        self.set_clock()
        if refusal := self.send_schedule():
            raise Violation("recovery", f"the schedule was refused: {refusal}")

    def _recover(self):
        """Where somebody attends, they hold the emergency stop and release it."""
        react_s = self.referee.react_s
        self.wait(self.referee.until_s.get("override", 0) - self.referee.now_s)
        self.troubles.end_storm()
        if self.rng.random() < self.kind.attended:
            self.wait(self.referee.until_s.get("devices", 0) - self.referee.now_s)
            self.troubles.emergency_stop(5 + react_s)
        self._visit()
        ticks = self.board.runtime.ticks
        self.wait(3 * react_s)
        runtime = self.board.runtime
        if runtime.ticks == ticks or not runtime.controller.decider.origin:
            raise Violation("recovery", "the board does not follow its schedule")
