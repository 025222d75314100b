"""The faults of a storm. Each tells the referee what it makes unsound, and for how long."""

import random
from math import inf

from headrace_fw import alarms, overrides
from headrace_fw.signals import FULL_BP, IDLE_W, ORIGIN_UNIX_S
from headrace_sim.quirks import Quirk
from headrace_sim.referee import Violation
from headrace_sim.referee.evidence import DAY_S, SUDDEN_FALL_S
from headrace_sim.referee.trips import TRIPS
from support.soak.wires import MACHINES, takes_the_clock, victims

_SENSOR_ALARMS = {
    "load_w": alarms.LOAD_SENSOR,
    "level_bp": alarms.LEVEL_SENSOR | alarms.BATTERY_LEVEL,
}
_LONGEST_DOUBT_S = 3 * 3600
_CLOCK_CHECKED_S = 70
# How often each comes, against the others.
_WEIGHTS = {
    "device_fault": 10,
    "reboot": 4,
    "runaway": 2,
    "silent_runaway": 2,
    "dry_pump": 1,
    "stuck_level": 0.5,
    "back_feed": 2,
    "dropped_readings": 2,
    "emergency_stop": 2,
    "flickering_stop": 2,
    "new_schedule": 2,
    "clock_jump": 1,
}


class _StuckChangeOver(Quirk):
    """The neighbours' load, which wanders, shows at the grid meter."""

    def __init__(self, rng):
        self._rng = random.Random(rng.random())

    def show(self, plant, readings):
        if not plant.grid_present and plant.discharge_w + plant.diesel_w:
            rated_w = max(plant.discharge_rated_w, plant.diesel_rated_w)
            readings.grid_w = -int(self._rng.uniform(0.7, 0.9) * rated_w)


class Troubles:
    def __init__(self, episode):
        self._episode, self._rng, self._at = episode, episode.rng, episode.at
        self._board, self._referee = episode.board, episode.referee
        self._plant, self._panel, self._chip = episode.plant, episode.panel, episode.chip
        self._running_away, self._unmet_trips = set(), set()
        self._dark_s = self._spoilt_clock_s = -inf
        self._spoilt_by_s = 0

    def storm(self, only=None):
        """Sets one going. Returns the seconds for which it lasts."""
        rng, kind = self._rng, self._episode.kind
        names = only or list(_WEIGHTS)
        ends_s = 0
        for name in rng.choices(names, [_WEIGHTS[each] for each in names], k=rng.randint(4, 20)):
            start_s = rng.uniform(0, kind.storm_s)
            lasts_s = kind.tick_s * (kind.trouble_s / kind.tick_s) ** rng.random()
            self._episode.counts[name] += 1
            self._at(start_s, lambda name=name, lasts_s=lasts_s: getattr(self, name)(lasts_s))
            ends_s = max(ends_s, start_s + lasts_s)
        self._unmet_trips = set(TRIPS)
        for at_s in range(0, int(kind.storm_s + kind.trouble_s), 20):
            self._at(at_s + rng.random(), self._reset_in_new_trip)
        return ends_s + 2 * _CLOCK_CHECKED_S

    def end_storm(self):
        self._unmet_trips = set()

    def advance_plant(self, command, dt_s):
        for name in self._running_away:
            setattr(command, f"{name}_w", getattr(self._referee.limits, name).rated_w)
        self._referee.advance(command, dt_s)
        plant = self._plant
        from_feeds = plant.grid_present or command.discharge_w or command.diesel_w > IDLE_W
        collapsed = plant.unserved_w >= plant.load_w - IDLE_W > 0
        if collapsed or not from_feeds:
            self._dark_s = self._referee.now_s

    def device_fault(self, lasts_s, name=None, fault=None):
        faults, referee = self._panel.faults, self._referee
        if not name:
            name, fault = self._rng.choice(self._panel.possible_faults())
        if name in faults:
            return
        faults[name] = fault
        self._distrust(name, lasts_s, wrong=fault != "silent")
        if fault == "silent" and name in _SENSOR_ALARMS and lasts_s > referee.notice_s:
            self._at(lasts_s, lambda: self._expect(_SENSOR_ALARMS[name]))
        self._at(lasts_s, lambda: faults.pop(name))
        if (name, fault) == ("level_bp", "zero") and referee.is_dam:
            self._at(lasts_s, lambda: self._doubt_level_if_believed(lasts_s))
        if takes_the_clock(name):
            self._spoil_clock(lasts_s, 0)

    def dropped_readings(self, lasts_s, name=None):
        """One input gives no answer for one tick in every few."""
        name = name or self._rng.choice(sorted(self._panel.wiring["inputs"]))
        faults, referee, tick_s = self._panel.faults, self._referee, self._episode.kind.tick_s
        self._distrust(name, tick_s, wrong=False)
        referee.device_fails(lasts_s)

        def drop():
            if name not in faults:
                faults[name] = "silent"
                referee.waive(name, tick_s + 2 * referee.react_s)
                self._at(tick_s, lambda: faults.pop(name))

        for at_s in range(0, int(lasts_s) - tick_s, tick_s * self._rng.randint(2, 30)):
            self._at(at_s, drop)
        if name == "level_bp" and referee.limits.is_battery:
            self._distrust(name, lasts_s, wrong=True)

    def runaway(self, lasts_s, name=None):
        """A machine runs flat out, whatever it is told."""
        name = name or self._rng.choice(MACHINES)
        if name in self._panel.wiring["outputs"]:
            self._distrust(name, lasts_s, wrong=False)
            self._running_away.add(name)
            self._at(lasts_s, lambda: self._running_away.discard(name))

    def silent_runaway(self, lasts_s):
        """Its meter drops readings, or falls silent, meanwhile."""
        name = self._rng.choice(MACHINES[:2])
        self.runaway(lasts_s, name)
        meter = f"{name}_w"
        if meter not in self._panel.wiring["inputs"]:
            return
        if self._rng.random() < 0.5:
            self.dropped_readings(lasts_s, meter)
        else:
            self._at(lasts_s / 4, lambda: self.device_fault(lasts_s / 2, meter, "silent"))

    def dry_pump(self, lasts_s):
        """The intake runs dry while the owner has the dam filled."""
        plant = self._plant
        if self._referee.is_dam and not self._referee.pump_is_dry():
            efficiency, plant.charge_efficiency = plant.charge_efficiency, 1e-9
            lasts_s += self._work_the_dam(overrides.CHARGE, self._referee.pump)
            self._at(3 * lasts_s, lambda: setattr(plant, "charge_efficiency", efficiency))

    def stuck_level(self, _lasts_s):
        """The level sensor sticks while the owner has the dam drawn down, or else filled."""
        referee = self._referee
        if referee.is_dam:
            work = overrides.DISCHARGE, referee.turbine
            has_turbine = referee.limits.discharge.rated_w
            lasts_s = self._work_the_dam(*work if has_turbine else (overrides.CHARGE, referee.pump))
            self.device_fault(lasts_s, "level_bp", "stuck")

    def _work_the_dam(self, action, machine):
        """Returns the seconds that it takes for a fault to be found, or the most allowed."""
        per_s = self._referee.work(machine, machine.rating.rated_w, 1)
        share = 0.2 if self._referee.limits.has_flows else 0.067
        lasts_s = round(min(share / per_s, self._episode.kind.trouble_s))
        level_bp = FULL_BP if action == overrides.CHARGE else 1
        self._episode.owner.override(overrides.STORE, action, level_bp, lasts_s)
        return lasts_s

    def back_feed(self, lasts_s):
        """The grid goes down, and the change-over switch does not open."""
        referee, quirks = self._referee, self._plant.quirks
        if not referee.limits.has_grid or referee.change_over_stuck:
            return

        def mend():
            del quirks["change_over_stuck"]
            referee.change_over_stuck = False
            self._episode.set(grid_present=1)

        quirks["change_over_stuck"] = _StuckChangeOver(self._rng)
        referee.change_over_stuck = True
        self._episode.set(grid_present=0)
        self._at(lasts_s, mend)

    def emergency_stop(self, lasts_s):
        self._episode.set(emergency_stop=1)
        self._at(lasts_s, lambda: self._episode.set(emergency_stop=0))

    def flickering_stop(self, lasts_s):
        for at_s in range(0, int(lasts_s), self._rng.randint(30, 600)):
            self._at(at_s, lambda: self.emergency_stop(1))

    def new_schedule(self, _lasts_s):
        self._episode.send_schedule()

    def reboot(self, lasts_s):
        off_s = int(lasts_s / 10)
        if self._rng.random() < 0.4:
            self.reset(self._board.soft_reset, 0, lasts_s)
        else:
            self.reset(lambda: self._board.power_cycle(off_s), off_s, lasts_s)

    def reset(self, reset, off_s=0, unset_s=0):
        """A board with no sound battery clock is without the time for `unset_s`."""
        referee, board = self._referee, self._board
        if board.runtime:
            self._finish_tick()
        referee.board_resets(off_s)
        for name in victims(self._panel.wiring, "board"):
            referee.waive(name, off_s + referee.notice_s)
        if referee.now_s < self._spoilt_clock_s or "clock" not in self._panel.wiring:
            self._spoil_clock(off_s + unset_s, 0)
            self._doubt_date(self._spoilt_by_s)
        reset()
        if board.boot_error:
            raise Violation("firmware fault", board.boot_error)

    def clock_jump(self, lasts_s):
        """One of the board's clocks jumps or stops, until the laptop next sets the time."""
        rng = self._rng
        jump_s = rng.choice((-1, 1)) * round(10 ** rng.uniform(1, 8))
        clock_s = self._chip.unix_s() - ORIGIN_UNIX_S + jump_s
        self._spoil_clock(lasts_s, jump_s)
        where = rng.randrange(3)
        if where == 0:
            self._chip.set_rtc(clock_s + ORIGIN_UNIX_S)
        elif where == 1:
            self._board.call("set_clock", clock_s)  # a laptop whose own clock is wrong
        else:
            self._panel.clock_s = rng.choice((None, clock_s))
        self._doubt_date(jump_s if where == 1 else 0)

    def _spoil_clock(self, lasts_s, jump_s):
        referee = self._referee
        lasts_s += _CLOCK_CHECKED_S
        was_spoilt = referee.now_s < self._spoilt_clock_s
        self._spoilt_by_s = max(abs(jump_s), self._spoilt_by_s * was_spoilt)
        self._spoilt_clock_s = max(self._spoilt_clock_s, referee.now_s + lasts_s)
        referee.waive("clock", lasts_s + referee.react_s)
        self._at(lasts_s, self._episode.set_clock)

    def _doubt_date(self, jump_s):
        """If the clock may show another date than the true one, today and tomorrow may be odd."""
        referee = self._referee
        last_s = referee.start_wall_s + self._spoilt_clock_s
        if (referee.wall_s() - abs(jump_s)) // DAY_S != (last_s + abs(jump_s)) // DAY_S:
            referee.odd_days_until_s = self._spoilt_clock_s + 2 * DAY_S - last_s % DAY_S
            self._episode.counts["wrong_dates"] += 1

    def _finish_tick(self):
        """So that the plant has seen what the last tick did."""
        ticks = -1
        while ticks != self._board.runtime.ticks:
            ticks = self._board.runtime.ticks
            self._board.advance(1)

    def _reset_in_new_trip(self):
        for name in sorted(self._referee.trips.left_s.keys() & self._unmet_trips):
            self._unmet_trips.remove(name)
            if self._rng.random() < 0.5:
                self._episode.counts[f"resets_in_{name}"] += 1
                self.reboot(30)

    def _distrust(self, device, lasts_s, wrong):
        referee = self._referee
        referee.device_fails(lasts_s)
        for name in victims(self._panel.wiring, device):
            waived_s = lasts_s + referee.notice_s
            if name in self._panel.wiring.get("derived", ()):
                waived_s += referee.settling_s
            is_battery = name == "level_bp" and referee.limits.is_battery
            if is_battery:  # any doubt lifts its floor, and it comes back with a jump
                waived_s += SUDDEN_FALL_S
            elif name == "level_bp" and wrong:  # its jump back is doubted for as long again
                waived_s += lasts_s
                referee.device_fails(2 * lasts_s)
            referee.waive(name, waived_s)
            if wrong or is_battery:
                referee.waive(f"{name} wrong", waived_s)

    def _doubt_level_if_believed(self, lasted_s):
        """A reset or a fault reset takes a zero as true. The jump back is then doubted."""
        referee = self._referee
        causes = ("board", "stop", "emergency_stop")
        if max(referee.until_s.get(name, 0) for name in causes) > referee.now_s - lasted_s:
            self._distrust("level_bp", _LONGEST_DOUBT_S * self._plant.level / 2, wrong=True)

    def _expect(self, alarm):
        """A meter on a dark bus must be silent, and a faulty grid sensor makes it seem dark."""
        referee = self._referee
        maybe_dark = referee.now_s - self._dark_s < referee.notice_s
        maybe_dark |= not referee.sound("grid_present")
        bound_to_be_silent = alarm == alarms.LOAD_SENSOR and maybe_dark
        reset_s = max(referee.until_s["board"], referee.fault_reset_s)  # it must trip anew
        just_reset = referee.now_s - reset_s < referee.notice_s
        if not (bound_to_be_silent or just_reset or self._board.runtime.alarms() & alarm):
            referee.alarm_raised.fail(f"{alarm:#x} is not")
