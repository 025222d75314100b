"""What each supply could give now, going by its true health and the safety rules."""

from math import inf

from headrace_fw.signals import FULL_BP, IDLE_W, Command
from headrace_sim.referee.evidence import Evidence, Record

LONGEST_LOCK_OUT_S = 4 * 3600 + 120
LIMIT_REMEMBERED_S = 1900
_FLOAT_DWELL_S = 60
_WELL_CLEAR_BP = 1000
_ALARM_CLEARS_S = 70


class Supplies:
    """`turbine_w` and `diesel_w` are zero for a machine that has a fair reason to stand."""

    def __init__(self, evidence: Evidence) -> None:
        self._seen = evidence
        self._empty = self._raised_unseen = False
        self._float_s = -inf
        self.turbine_w = self.diesel_w = 0.0
        self.reversing_s = 0.0  # what is left of a dead time

    def update(self, command: Command) -> None:
        seen = self._seen
        plant, limits = seen.plant, seen.limits
        charge_able_w = plant.charge_able_w if plant.level < 1 - 1e-9 else 0
        discharge_able_w = plant.discharge_able_w if plant.level > 1e-9 else 0
        self._note_health(seen.pump, command.charge_w, charge_able_w, plant.charge_w)
        self._note_health(seen.turbine, command.discharge_w, discharge_able_w, plant.discharge_w)
        diesel_able_w = plant.diesel_able_w if plant.diesel_w else 0  # or it cannot show it
        self._note_health(seen.diesel, command.diesel_w, diesel_able_w, plant.diesel_w)
        if self._looks_dead():
            seen.turbine.failed_s = seen.diesel.failed_s = seen.now_s

        above_floor = seen.above_floor()
        # A level that a faulty pump has raised is not taken for a refill until it is well clear.
        self._raised_unseen = self._empty and (self._raised_unseen or not seen.sound("charge"))
        clear_bp = _WELL_CLEAR_BP if self._raised_unseen else limits.band_bp
        self._empty = above_floor < (clear_bp + 30) / FULL_BP * self._empty
        if plant.level <= plant.float_low_level:
            self._float_s = seen.now_s
        held = self._empty or seen.now_s - self._float_s < _FLOAT_DWELL_S + seen.react_s
        self.reversing_s = 0.0
        if not seen.turbine.on and limits.dead_time_s:
            rested_s = 0 if seen.pump.on else seen.rested_s(seen.pump)
            self.reversing_s = max(limits.dead_time_s + 2 * seen.react_s - rested_s, 0)
        free = not held and not self.reversing_s and self.is_free(seen.turbine)
        free = free and plant.ac_limit_w - plant.available_w > limits.discharge.min_w
        self.turbine_w = plant.discharge_able_w if free else 0.0
        self.diesel_w = plant.diesel_able_w if self.is_free(seen.diesel) else 0.0

    def is_free(self, record: Record) -> bool:
        seen = self._seen
        if self.has_failed(record):
            return False
        if record.on:
            return True
        if seen.rested_s(record) < record.rating.min_rest_s + 2 * seen.react_s:
            return False
        return not self.starts_are_spent(record)

    def starts_are_spent(self, record: Record) -> bool:
        """A reset may cut off a start before the plant sees it; a fault may hide any number."""
        seen = self._seen
        unseen = inf if record.name in seen.until_s else seen.resets
        return 0 < record.rating.max_starts_per_day <= len(record.starts_s) + unseen

    def has_failed(self, record: Record) -> bool:
        return self._seen.now_s - record.failed_s < LONGEST_LOCK_OUT_S

    def _note_health(self, record: Record, commanded_w: int, able_w: float, given_w: float) -> None:
        seen = self._seen
        if commanded_w <= (IDLE_W if record is seen.diesel else 0):
            return
        if able_w < commanded_w / 7:
            record.failed_s = record.weak_s = seen.now_s
        elif able_w < commanded_w:
            record.weak_s = seen.now_s
        elif given_w > seen.slack_w and self.has_failed(record):
            # It works again. A verdict on its failure may still be on its way.
            lately = seen.now_s - record.failed_s < 80 + 2 * seen.react_s
            if not lately and seen.now_s - record.changed_s > 30 + 2 * seen.react_s:
                forgotten_s = seen.now_s - LONGEST_LOCK_OUT_S + _ALARM_CLEARS_S + seen.react_s
                record.failed_s = min(record.failed_s, forgotten_s)

    def _looks_dead(self) -> bool:
        """With no load, only a dump load and the machines' meters tell a live bus from a dead."""
        seen = self._seen
        plant, limits = seen.plant, seen.limits
        metered = all(seen.sound(f"{each.name}_w") for each in seen.records if each.on)
        if plant.grid_present or (limits.has_dump and not limits.fixed_dump_w and metered):
            return False
        return plant.load_w <= limits.quiet_w and plant.available_w <= limits.faint_w
