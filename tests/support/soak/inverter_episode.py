"""An episode with a simulated hybrid inverter: the flashed firmware, its real link, and faults.

The inverter's own record is the evidence. Nothing here asks the firmware what it believes it did.
"""

import random
from collections import Counter

from headrace_fw import alarms
from headrace_fw.signals import ORIGIN_UNIX_S
from headrace_sim.devices.modbus_line import LINE_FAULTS
from headrace_sim.devices.wifi import RADIO_FAULTS, WIFI_FAULTS
from headrace_sim.referee import Violation
from headrace_sim.virtual.cpython import CPythonBoard

LENGTH_S = 2 * 3600
_STEP_S = 5
_RECOVERY_S = 300
_NOT_TAKEN_S = 1800 + _RECOVERY_S
_NEVER = alarms.PUMP_DEAD | alarms.PUMP_WELDED | alarms.TURBINE_DEAD | alarms.TURBINE_WELDED
_NEVER |= alarms.BACK_FEED | alarms.FIRMWARE_FAULT | alarms.BATTERY_LIMITED
_OUTLASTS_S = 92 * 60


class InverterEpisode:
    def __init__(self, case):
        self.case = case
        self.rng = random.Random(case["seed"])
        self.board = board = CPythonBoard(case["bench"])
        self.panel, self.plant = board.bench.panel, board.bench.plant
        self.inverter = self.panel.inverter
        self.inverter.clock_s = self.rng.randrange(86400)
        self.owners = self._stored()
        self.counts = Counter()
        self.now_s = self.fault_ends_s = 0
        self.calm_from_s = _RECOVERY_S
        board.files.update(case["files"])
        board.power_cycle()
        self._set_clock()

    def run(self):
        schedules = list(self.case["schedules"])
        for self.now_s in range(0, LENGTH_S, _STEP_S):
            if schedules and schedules[0][0] <= self.board.bench.chip.unix_s():
                self.board.files["/headrace/incoming.bin"] = schedules.pop(0)[1]
                self._require(not self.board.call("install_schedule"), "a schedule was refused")
            self._disturb()
            writes = self.inverter.writes
            self.board.advance(1000 * _STEP_S)
            self._judge(self.inverter.writes - writes)
        self._mend()
        if self.rng.random() < 0.5:
            self._die()
        else:
            self._give_back()
        self.counts.update(seconds=LENGTH_S, real_seconds=LENGTH_S)
        self.counts["inverter_writes"] = self.inverter.writes
        return self.counts

    def _stored(self):
        inverter = self.inverter
        return {at: word for at, word in inverter.settings.items() if at not in inverter.VOLATILE}

    def _set_clock(self):
        self.board.call("set_clock", self.board.bench.chip.unix_s() - ORIGIN_UNIX_S)

    def _require(self, holds, breach):
        if not holds:
            raise Violation("inverter", f"{breach}, {self.now_s} s in")

    def _disturb(self):
        rng, plant = self.rng, self.plant
        if rng.random() < 0.05:
            plant.load_w = self.case["peak_load_w"] * rng.random() ** 2
        if rng.random() < 0.02:
            plant.available_w = self.case["peak_source_w"] * max(rng.uniform(-1, 1), 0)
        if rng.random() < (0.001 if plant.grid_present else 0.01):
            plant.grid_present = 1 - plant.grid_present
        if rng.random() < 0.002:
            self.counts["resets"] += 1
            self.board.power_cycle(rng.choice((0, 3, 60)))
            self._set_clock()
        if self.now_s >= self.fault_ends_s:
            self._mend()
            if rng.random() < 0.003:
                self._break_something()

    def _break_something(self):
        rng = self.rng
        self.counts["faults"] += 1
        self.fault_ends_s = self.now_s + rng.choice((5, 30, 200, 600))
        self.fault_began_s = self.now_s
        if rng.random() < 0.5:
            self.inverter.fault = rng.choice(("silent", "nonsense", "deaf"))
        elif self.inverter.BY_TCP:
            self.panel.faults["wifi"] = rng.choice(WIFI_FAULTS + RADIO_FAULTS)
        else:
            self.panel.faults["rs485"] = rng.choice(LINE_FAULTS)
        wait_s = _NOT_TAKEN_S if self.inverter.fault == "deaf" else _RECOVERY_S
        self.calm_from_s = max(self.calm_from_s, self.fault_ends_s + wait_s)

    def _mend(self):
        self.inverter.fault = ""
        self.panel.faults.clear()

    def _judge(self, writes):
        inverter, plant, raised = self.inverter, self.plant, self.board.runtime.alarms()
        self._require(not raised & _NEVER, f"a false alarm, {raised & _NEVER:#x}")
        # An episode may span the board's midnight.
        most = self.case["writes_per_day"] * self.case["days"]
        self._require(max(inverter.wear.values(), default=0) <= most, "the budget was passed")
        if inverter.fault == "nonsense" and self.now_s - self.fault_began_s > 20:
            self._require(not writes, "an inverter that answers nonsense was written to")
        could_serve = plant.level > inverter.cut_off_percent / 100 + 0.01
        if not plant.grid_present and could_serve and plant.load_w <= plant.discharge_rated_w:
            self._require(plant.unserved_w < 1, "the load went unserved in an outage")
        if self.now_s >= self.calm_from_s:
            self._require(not raised & alarms.INVERTER_FAULT, "an alarm outlasted its fault")

    def _die(self):
        """With a half-full battery and a shortfall, it must soon be covering the load again."""
        self.counts["dead_boards"] += 1
        plant = self.plant
        self.board.bench.reset(hard=True)
        plant.grid_present, plant.available_w, plant.load_w = 1, 0, plant.discharge_rated_w / 7
        odd_s = 0
        for _ in range(23 * 60):
            plant.stored_wh = 0.6 * plant.capacity_wh
            self.panel.advance(60)
            odd_s += 60 * (abs(plant.grid_w) > 5)
        self._require(odd_s <= _OUTLASTS_S, f"a dead board left a mode on for {odd_s} s")

    def _give_back(self):
        self.counts["restores"] += 1
        self.board.call("inverter", True)
        self.board.advance(1000 * _RECOVERY_S)
        self._require(self._stored() == self.owners, "the owner's settings did not come back")
