"""Turns the raw readings into numbers that are always usable, and finds the sensors' faults."""

from headrace_fw import alarms
from headrace_fw.limits import Limits
from headrace_fw.signals import ABSENT, SILENT, Command, Readings
from headrace_fw.slot import Slot
from headrace_fw.trust.battery_level import BatteryLevel
from headrace_fw.trust.dam_level import DamLevel
from headrace_fw.trust.flows import Flows
from headrace_fw.trust.grid_sensor import GridSensor
from headrace_fw.trust.level import Level
from headrace_fw.trust.power_meters import PowerMeter, SourceMeter
from headrace_fw.trust.reading import ASLEEP, FAILED, TRUSTED, UNREAD


def _level_of(limits: Limits, flows: Flows | None) -> Level | None:
    if not limits.capacity_wh:
        return None
    return BatteryLevel(limits) if limits.is_battery else DamLevel(limits, flows)


class Checks:
    """Fills `checked` from `readings`.

    `guessed` has a sensor's alarm bit while its value in `checked` is no measurement. `waiting` is
    true after a boot, until the load, the sources and the level have each answered or failed.
    """

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.readings = Readings(limits.flexible_loads)
        if limits.has_flows:
            self.readings.add_draw()
        self.checked = Readings()
        self.checked.load_w = 0
        self.checked.source_w = 0
        self.checked.level_bp = 0
        self.checked.grid_present = 1
        self.load = PowerMeter(limits)
        self.source = SourceMeter(limits)
        self.flows = Flows(limits) if limits.has_flows else None
        self.level = _level_of(limits, self.flows)
        self.grid = GridSensor(limits)
        self.guessed = alarms.LOAD_SENSOR | alarms.SOURCE_SENSOR | alarms.LEVEL_SENSOR
        self.waiting = True

    def run(self, last_command: Command, slot: Slot, disproved: bool, now_s: int) -> int:
        """Returns the faults seen.

        `disproved` says that the sources' forecast is wrong.
        """
        readings = self.readings
        self.guessed = 0
        self.grid.read(readings.grid_present, now_s)
        self.checked.grid_present = 1 if self.grid.present else 0
        faults = self._check_load(slot, now_s) | self._check_source(slot, disproved, now_s)

        if self.flows:
            faults |= self.flows.read(readings, slot)
        level = self.level
        if level:
            faults |= level.read(readings, last_command, now_s)
            self.checked.level_bp = level.level_bp
            if level.state != TRUSTED:
                self.guessed |= alarms.LEVEL_SENSOR
        if self.waiting:
            level_state = level.state if level else TRUSTED
            self.waiting = (
                self.load.state == UNREAD or self.source.state == UNREAD or level_state == UNREAD
            )

        if readings.output_faults:
            faults |= alarms.OUTPUT_FAULT
        if readings.grid_present == SILENT or readings.frequency_mhz == SILENT:
            faults |= alarms.OTHER_SENSOR
        if readings.grid_w == SILENT and readings.grid_present != 0:
            faults |= alarms.OTHER_SENSOR
        return faults

    def sure_source_w(self) -> int:
        """What the sources give, with nothing for a forecast that stands in for their meter."""
        return 0 if self.source.state == FAILED else self.checked.source_w

    def _check_load(self, slot: Slot, now_s: int) -> int:
        load = self.load
        load.read(self.readings.load_w, now_s)
        self.checked.load_w = load.power_w
        if load.state == TRUSTED:
            return 0
        self.guessed |= alarms.LOAD_SENSOR
        if load.state == FAILED and slot.load_w:
            self.checked.load_w = slot.load_w
        bound_to_be_silent = self.limits.load_needs_grid and not self.grid.present
        return alarms.LOAD_SENSOR if load.faulty and not bound_to_be_silent else 0

    def _check_source(self, slot: Slot, disproved: bool, now_s: int) -> int:
        source = self.source
        source.forecast_w = slot.source_w
        reading_w = self.readings.source_w
        source.read(slot.source_w if reading_w == ABSENT else reading_w, now_s)
        self.checked.source_w = 0 if source.state == ASLEEP else source.power_w
        if source.state == TRUSTED or source.state == ASLEEP:
            return 0
        self.guessed |= alarms.SOURCE_SENSOR
        if source.faulty and self.limits.load_needs_grid and self.grid.present:
            self.checked.source_w = 0  # the grid meter has taken it off the load already
        elif source.state == FAILED:
            self.checked.source_w = 0 if disproved else slot.source_w
        return alarms.SOURCE_SENSOR if source.state == FAILED else 0
