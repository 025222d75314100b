"""What each supply could give now, going by its true health and the safety rules."""

from math import inf

from headrace_fw.signals import FULL_BP, IDLE_W, Command
from headrace_sim.referee.evidence import DAY_S, Evidence, Record
from headrace_sim.referee.lock_outs import LockOut, Stall

LIMIT_REMEMBERED_S = 1900
_FLOAT_DWELL_S = 60
_WELL_CLEAR_BP = 1000


class Supplies:
    """`turbine_w` and `diesel_w` are zero for a machine that has a fair reason to stand."""

    def __init__(self, seen: Evidence) -> None:
        self._seen = seen
        self._lock_outs = {each.name: LockOut(seen, each) for each in seen.records}
        self._stalls = {each.name: Stall(seen, each) for each in seen.records[:2] if seen.is_dam}
        self._empty = self._raised_unseen = False
        self._float_s = -inf
        self.turbine_w = self.diesel_w = 0.0
        self.reversing_s = 0.0  # what is left of a dead time

    def update(self, command: Command, dt_s: float) -> None:
        seen = self._seen
        plant = seen.plant
        if plant.capacity_wh:
            charge_able_w = plant.charge_able_w if plant.level < 1 - 1e-9 else 0
            self._note(seen.pump, command.charge_w, charge_able_w, plant.charge_w, dt_s)
        if plant.discharge_rated_w:
            discharge_able_w = plant.discharge_able_w if plant.level > 1e-9 else 0
            self._note(seen.turbine, command.discharge_w, discharge_able_w, plant.discharge_w, dt_s)
            self.turbine_w = plant.discharge_able_w if self._store_is_free() else 0.0
        if plant.diesel_rated_w:
            able_w = plant.diesel_able_w if plant.diesel_w else 0  # or it cannot show it
            loaded_w = command.diesel_w if command.diesel_w > IDLE_W else 0
            self._note(seen.diesel, loaded_w, able_w, plant.diesel_w, dt_s)
            self.diesel_w = plant.diesel_able_w if self._is_free(seen.diesel) else 0.0

    def note_reset(self, off_s: float) -> None:
        for lock_out in self._lock_outs.values():
            lock_out.note_reset(off_s)
        for stall in self._stalls.values():
            stall.note_reset(off_s)

    def note_fault_reset(self) -> None:
        for record in self._seen.records:
            self._lock_outs[record.name].end()
            record.stalled_until_s = -inf

    def has_failed(self, record: Record) -> bool:
        """Whether it may be locked out."""
        lock_out = self._lock_outs.get(record.name)
        return lock_out is not None and self._seen.now_s < lock_out.until_s

    def starts_are_spent(self, record: Record, hidden_too: bool = True) -> bool:
        seen, most = self._seen, record.rating.max_starts_per_day
        starts_s, hidden_s = record.starts_s, record.hidden_starts_s
        if not 0 < most <= len(starts_s) + len(hidden_s):
            return False
        since_s = seen.now_s - (seen.wall_s() - seen.clocks_differ_s) % DAY_S
        since_s -= 2 * seen.clocks_differ_s
        if hidden_too and seen.now_s < seen.odd_days_until_s - DAY_S / 3:
            since_s = seen.now_s - 1.1 * DAY_S
        counted = sum(at_s >= since_s for at_s in starts_s[-most:])
        return counted + hidden_too * sum(at_s >= since_s for at_s in hidden_s[-most:]) >= most

    def _note(
        self, record: Record, commanded_w: int, able_w: float, given_w: float, dt_s: float
    ) -> None:
        seen = self._seen
        if able_w < commanded_w:
            record.weak_s = record.fell_short_s = seen.now_s
        unloaded = record is not seen.pump and record.on and self._looks_dead()
        if able_w < commanded_w / 7 or unloaded:
            record.failed_s = seen.now_s
        lock_out = self._lock_outs[record.name]
        lock_out.note(given_w, dt_s)
        if seen.is_dam and record is not seen.diesel:
            self._stalls[record.name].note(commanded_w, given_w, dt_s)
        if not record.on and (lock_out.is_in_doubt() or seen.now_s < record.stalled_until_s):
            seen.waive(record.held, dt_s + seen.react_s)

    def _store_is_free(self) -> bool:
        seen = self._seen
        plant, limits = seen.plant, seen.limits
        # A level that seems to rise with no work is not taken for a refill until it is well clear.
        unseen = seen.level_error or not seen.sound("devices")
        self._raised_unseen = self._empty and bool(self._raised_unseen or unseen)
        clear_bp = _WELL_CLEAR_BP if self._raised_unseen else limits.band_bp
        self._empty = seen.above_floor() < (clear_bp + 30) / FULL_BP * self._empty
        if not seen.sound("level_bp wrong") and seen.above_floor() < _WELL_CLEAR_BP / FULL_BP:
            self._empty = self._raised_unseen = True  # it may have shown the floor
        if plant.level <= plant.float_low_level:
            self._float_s = seen.now_s
        self.reversing_s = 0.0
        if not seen.turbine.on and limits.dead_time_s:
            rested_s = 0 if seen.pump.on else seen.rested_s(seen.pump)
            self.reversing_s = max(limits.dead_time_s + 2 * seen.react_s - rested_s, 0)
        held = self._empty or seen.now_s - self._float_s < _FLOAT_DWELL_S + seen.react_s
        has_room = plant.ac_limit_w - plant.available_w > limits.discharge.min_w
        return self._is_free(seen.turbine) and has_room and not (held or self.reversing_s)

    def _is_free(self, record: Record) -> bool:
        seen = self._seen
        if self.has_failed(record):
            return False
        if record.on:
            return True
        if self.starts_are_spent(record):
            if not self.starts_are_spent(record, hidden_too=False):
                seen.waive(record.held, 2 * seen.react_s)
            return False
        rested = seen.rested_s(record) >= record.rating.min_rest_s + 2 * seen.react_s
        return rested and seen.now_s >= record.stalled_until_s

    def _looks_dead(self) -> bool:
        """With no load, only a dump load and the machines' meters tell a live bus from a dead."""
        seen = self._seen
        plant, limits = seen.plant, seen.limits
        if plant.grid_present or plant.load_w > limits.quiet_w:
            return False
        metered = all(seen.sound(each.meter) for each in seen.records if each.on)
        testable = limits.has_dump and not limits.fixed_dump_w and metered
        return plant.available_w <= limits.faint_w and not testable
