"""One seeded run of the whole firmware: a plant, a board, and storms of faults between calms.

It needs none of the laptop's tools, so that it also runs under PyPy.
"""

import heapq
import random
from collections import Counter, namedtuple
from itertools import count
from math import inf

from headrace_fw import alarms, files, schedule_store
from headrace_fw.limits import Limits
from headrace_fw.signals import IDLE_W, ORIGIN_UNIX_S
from headrace_sim.referee import Referee, Violation
from headrace_sim.virtual.cpython import CPythonBoard
from support.soak.owner import Owner
from support.soak.weather import Weather
from support.soak.wires import MACHINES, dump_rated_w, unfitted, victims

DAY_S = 86400
UNATTENDED_S = 4.2 * 3600  # the longest lock-out, and the longest doubt about the level
ATTENDED_S = 150
SENSOR_ALARMS = {
    "load_w": alarms.LOAD_SENSOR,
    "level_bp": alarms.LEVEL_SENSOR | alarms.BATTERY_LEVEL,
}

# `unattended` is the share of the storms from which the board must recover with nobody there.
Kind = namedtuple("Kind", "tick_s world_s calm_s storm_s storms unattended most_s")
KINDS = {
    "real": Kind(1, 300, 9 * 3600, 2 * 3600, 10, 0.25, 7 * DAY_S),
    "long": Kind(60, 1200, 10 * 3600, 9.8 * 3600, 5, 1, 6 * DAY_S),
    "quick": Kind(1, 120, 3600, 900, 2, 0, DAY_S // 4),
    "wired": Kind(1, 120, 1200, 600, 2, 0, DAY_S // 4),  # the manual's builds, with their buses
}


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

        lag_s = 4 if case["kind"] == "wired" else 0
        limits = Limits(case["limits"])
        self.referee = Referee(limits, self.plant, lambda: board.runtime.alarms(), lag_s)
        self.referee.nuisance.dump_rated_w = dump_rated_w(self.panel.wiring)
        for name in unfitted(self.panel.wiring) + ["plan"] * (
            case["plans_diesel"] or bool(limits.flexible)
        ):
            self.referee.excuse(name, inf)
        self.referee.shifting.start_wall_s = self.chip.unix_s() + limits.utc_offset_s
        self.referee.shifting.aim_w = self._peak_aim_w
        self.plant.advance = self._advance_plant
        self.notice_s = 12 + 2 * lag_s + 3 * self.referee.react_s
        self.runaway = set()
        self._dark_s = -inf
        self.events, self.order, self.counts = [], count(), Counter()

        board.files.update(case["files"])
        self.weather = Weather(self, case, self.kind.world_s)
        self._owner = Owner(self, f"{case['kind']} {case['seed']} owner")
        self._reset(lambda: board.power_cycle())
        self.referee.excuse("calm", ATTENDED_S)
        self._visit()

    def run(self, storms=None):
        """Raises Violation. Returns how often each thing happened, and the seconds that passed."""
        for _ in range(storms or self.kind.storms):
            self.wait(self.kind.calm_s)
            unattended = self.rng.random() < self.kind.unattended
            self._storm(self.kind.storm_s, unattended)
            self._recover(unattended)
        self.wait(self.kind.calm_s / 10)
        seconds = round(self.referee.now_s)
        return self.counts + Counter(
            seconds=seconds,
            real_seconds=seconds * (self.kind.tick_s == 1),
            calm_seconds=round(self.referee.calm_s),
        )

    def at(self, after_s, action):
        due_ms = self.chip.now_ms + round(1000 * after_s)
        heapq.heappush(self.events, (due_ms, next(self.order), action))

    def wait(self, seconds):
        end_ms = self.chip.now_ms + round(1000 * seconds)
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

    def _advance_plant(self, command, dt_s):
        for name in self.runaway:
            setattr(command, f"{name}_w", getattr(self.referee.limits, name).rated_w)
        self.referee.advance(command, dt_s)
        plant = self.plant
        from_feeds = plant.grid_present or command.discharge_w or command.diesel_w > IDLE_W
        collapsed = plant.unserved_w >= plant.load_w - IDLE_W > 0
        if collapsed or not from_feeds:
            self._dark_s = self.referee.now_s

    def _peak_aim_w(self):
        controller = self.board.runtime.controller
        return max(controller.peak.peak_w, controller.decider.slot.peak_aim_w)

    def _visit(self):
        """The laptop sets the clock and sends a schedule."""
        self.referee.until_s["clock"] = self.referee.now_s + 3 * self.referee.react_s
        self.board.call("set_clock", self.chip.unix_s() - ORIGIN_UNIX_S)
        if refusal := self._new_schedule():
            raise Violation("recovery", f"the schedule was refused: {refusal}")

    def _storm(self, storm_s, unattended):
        rng = self.rng
        self.referee.excuse("calm", storm_s + unattended * UNATTENDED_S + ATTENDED_S)
        troubles = [self._device_fault] * 5 + [self._machine_fault, self._reboot, self._reboot]
        troubles += [self._clock_jump, self._emergency_stop, self._new_schedule]
        troubles += [self._dropped_readings, self._flickering_stop, self._weld_and_resets]
        for _ in range(rng.randint(4, 20)):
            start_s = rng.uniform(0, 0.7 * storm_s)
            lasts_s = self.kind.tick_s * (0.2 * storm_s / self.kind.tick_s) ** rng.random()
            trouble = rng.choice(troubles)
            self.counts[trouble.__name__.strip("_")] += 1
            self.at(start_s, lambda trouble=trouble, lasts_s=lasts_s: trouble(lasts_s))
        self._owner.meddle_during(storm_s)
        self.wait(storm_s)
        self._owner.end_overrides()

    def _recover(self, unattended):
        """Where somebody attends, they hold the emergency stop and release it."""
        self.referee.nuisance.tolerated |= alarms.CLOCK  # only the laptop can mend that
        if unattended:
            self.wait(UNATTENDED_S + ATTENDED_S + 1800)
        else:
            self._emergency_stop(10)
            self.wait(ATTENDED_S)
        self._visit()
        ticks = self.board.runtime.ticks
        self.wait(3 * self.referee.react_s)
        self.referee.nuisance.tolerated &= ~alarms.CLOCK
        runtime = self.board.runtime
        if runtime.ticks == ticks or not runtime.controller.decider.origin:
            raise Violation("recovery", "the board does not follow its schedule")

    def _device_fault(self, lasts_s):
        faults = self.panel.faults
        name, fault = self.rng.choice(self.panel.possible_faults())
        if name in faults:
            return
        faults[name] = fault
        for victim in victims(self.panel.wiring, name):
            # Silence is no excuse for overfilling a dam.
            if (victim, fault) != ("level_bp", "silent") or self.referee.limits.is_battery:
                self._distrust(victim, lasts_s)
        if fault == "silent" and name in SENSOR_ALARMS and lasts_s > self.notice_s:
            self.at(lasts_s, lambda: self._expect(SENSOR_ALARMS[name]))
        self.at(lasts_s, lambda: faults.pop(name))

    def _distrust(self, name, lasts_s):
        self.referee.excuse(name, lasts_s + self.notice_s)
        if name in ("level_bp", "charge", "discharge"):  # the evidence against a level may linger
            self.referee.nuisance.tolerated |= alarms.NO_LIFT | alarms.NO_FALL

    def _expect(self, alarm):
        """A meter on a dark bus must be silent, and a faulty grid sensor makes it seem dark."""
        maybe_dark = self.referee.now_s - self._dark_s < self.notice_s
        maybe_dark |= not self.referee.sound("grid_present")
        excused = alarm == alarms.LOAD_SENSOR and maybe_dark
        if self.referee.sound("board") and not excused and not self.board.runtime.alarms() & alarm:
            raise Violation("alarm raised", f"{alarm:#x} is not, {self.referee.now_s:.0f} s in")

    def _machine_fault(self, lasts_s):
        """A machine runs flat out whatever it is told, or the pump lifts nothing."""
        name = self.rng.choice([*MACHINES, "lift"])
        if name == "lift" and self.plant.capacity_wh and not self.referee.limits.is_battery:
            self.referee.nuisance.tolerated |= alarms.NO_LIFT
            self.plant.charge_efficiency = 1e-9
            self.at(lasts_s, self._mend_pump)
        elif name in self.panel.wiring["outputs"]:
            self._run_away(name, lasts_s)

    def _dropped_readings(self, lasts_s, name=None):
        """One input gives no answer for one tick in every few."""
        name = name or self.rng.choice(sorted(self.panel.wiring["inputs"]))
        every_s = self.kind.tick_s * self.rng.randint(2, 30)
        self._distrust(name, lasts_s)

        def drop():
            if name not in self.panel.faults:
                self.panel.faults[name] = "silent"
                self.at(self.kind.tick_s, lambda: self.panel.faults.pop(name))

        for at_s in range(0, int(lasts_s) - self.kind.tick_s, every_s):
            self.at(at_s, drop)

    def _flickering_stop(self, lasts_s):
        for at_s in range(0, int(lasts_s), self.rng.randint(30, 600)):
            self.at(at_s, lambda: self._emergency_stop(1))

    def _weld_and_resets(self, lasts_s):
        """The board is reset, and the meter falls silent, while a machine runs away."""
        name = self.rng.choice(MACHINES[:2])
        if name in self.panel.wiring["outputs"]:
            self._run_away(name, lasts_s)
            self.at(lasts_s / 3, lambda: self._reboot(10))
            if f"{name}_w" in self.panel.wiring["inputs"]:
                self.at(lasts_s / 2, lambda: self._dropped_readings(lasts_s / 2, f"{name}_w"))

    def _run_away(self, name, lasts_s):
        for victim in victims(self.panel.wiring, name):
            self._distrust(victim, lasts_s)
        self.runaway.add(name)
        self.at(lasts_s, lambda: self.runaway.discard(name))

    def _mend_pump(self):
        self.plant.charge_efficiency = self.case["bench"]["plant"]["charge_efficiency"]

    def _reboot(self, lasts_s):
        off_s = int(lasts_s / 10)
        soft = self.rng.random() < 0.4
        self._reset(self.board.soft_reset if soft else lambda: self.board.power_cycle(off_s), off_s)

    def _reset(self, reset, off_s=0):
        self.referee.excuse("clock", inf)
        for name in ("board", "world", *victims(self.panel.wiring, "board")):
            self.referee.excuse(name, off_s + self.notice_s)
        reset()
        if self.board.boot_error:
            raise Violation("firmware fault", self.board.boot_error)

    def _clock_jump(self, _lasts_s):
        self.referee.excuse("clock", inf)
        jump_s = self.rng.choice((-1, 1)) * round(10 ** self.rng.uniform(1, 8))
        clock_s = self.chip.unix_s() - ORIGIN_UNIX_S + jump_s
        where = self.rng.randrange(3)
        if where == 0:
            self.chip.set_rtc(clock_s + ORIGIN_UNIX_S)
        elif where == 1:
            self.board.call("set_clock", clock_s)  # a laptop whose own clock is wrong
        else:
            self.panel.clock_s = self.rng.choice((None, clock_s))

    def _emergency_stop(self, lasts_s):
        self.set(emergency_stop=1)
        self.at(lasts_s, lambda: self.set(emergency_stop=0))

    def _new_schedule(self, _lasts_s=0):
        begun = [each for unix_s, each in self.case["schedules"] if unix_s <= self.chip.unix_s()]
        self.board.files[files.HOME + schedule_store.INCOMING] = begun[-1]
        return self.board.call("install_schedule")
