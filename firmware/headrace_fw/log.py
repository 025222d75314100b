"""A record for each quarter of an hour, in a ring of files. docs/board-files.md has the layout."""

import os
import struct
from binascii import crc32

from headrace_fw import alarms, files
from headrace_fw.active_schedule import ORIGIN_DATED
from headrace_fw.compat import const
from headrace_fw.limits import RULES_CURVES
from headrace_fw.signals import FULL_BP, SILENT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from headrace_fw.clock import Clock
    from headrace_fw.controller import Controller

VERSION = const(2)
FOLDER = "log"
STEP_S = const(900)
HEAD = "<BBBBi"  # version, flags, reason, site tag, time: the same in every version
BODY = "<HHH12hI4BH4HiH"  # then the low half of the CRC-32 of head and body
LOAD = "<Hi"  # the tag of a flexible load's name, and its mean power over the whole slot
RECORD_BYTES = const(64)
FILE_BYTES = const(4096)
FILES = const(100)
UNKNOWN_BP = const(0xFFFF)
UNKNOWN_POWER = const(-32768)
UNKNOWN_OVERDUE_S = const(-1)
OVERRIDES_SHIFT = const(10)  # their bits share a word with the seconds covered

# Flags.
FIRST = const(1)  # the first record since boot
UNDATED = const(2)  # the clock was not trusted
REDATE = const(4)  # no slot: add its time to the undated records before it, back to FIRST
SCHEDULED = const(8)
LOAD_RUN = const(16)  # an override told a flexible load to run
LOAD_SKIPPED = const(32)
BY_LOAD = const(64)  # no slot of its own: each flexible load's part in the record before it

_MOST_POWER_STEPS = const(32000)
_MINUTES = const(15)

# Places in the sums. The first ten are the record's mean powers, in its order.
_LOAD = const(0)
_SOURCE = const(1)
_CHARGE = const(2)
_DISCHARGE = const(3)
_DIESEL = const(4)
_IMPORT = const(5)
_EXPORT = const(6)
_DUMP = const(7)
_FORECAST_LOAD = const(8)
_FORECAST_SOURCE = const(9)
_SHED_S = const(10)
_NO_LOAD_READING_S = const(11)
_NO_SOURCE_READING_S = const(12)
_FLEXIBLE = const(13)
_SUMS = const(14)


def load_tag(name: str) -> int:
    return int(crc32(name.encode())) & 0xFFFF


def _power_w(measured_w: int, commanded_w: int) -> int:
    return commanded_w if measured_w <= SILENT else measured_w


class Log:
    """`add` runs on every tick and only counts. `turn` and `close` write to flash."""

    _alarms: int
    _overrides: int
    _covered_s: int
    _flags: int
    _sums: list[int]
    _loads_ws: dict[str, int]
    _minutes_ws: list[int]
    _minutes_s: list[int]

    def __init__(self, site_tag: int, clock: "Clock") -> None:
        self._site_tag = site_tag
        self._clock = clock
        self._first = FIRST
        self._curves_bp = [0, 0, 0, 0]
        self._by_curves = False
        self._overdue_s = UNKNOWN_OVERDUE_S
        self._starts = [0, 0, 0]
        self._running = [False, False, False]
        self._reasons_s: dict[int, int] = {}
        self._added_s = clock.uptime_s
        self._begin()

    def add(self, controller: "Controller", alarm_bits: int) -> None:
        """Count this tick for the whole seconds since the last."""
        self._alarms |= alarm_bits
        if controller.overrides:
            self._overrides |= controller.overrides.bits
        if controller.flexible:
            self._flags |= controller.flexible.override_bits * LOAD_RUN
        for index in range(3):
            running = controller.machines[index].running
            if running and not self._running[index]:
                self._starts[index] += 1
            self._running[index] = running
        span_s = min(self._clock.uptime_s - self._added_s, STEP_S - self._covered_s)
        self._added_s = self._clock.uptime_s
        if span_s <= 0:
            return
        self._add_powers(controller, span_s)
        self._note_rules(controller)
        guessed = controller.checks.guessed
        if guessed & alarms.LOAD_SENSOR:
            self._sums[_NO_LOAD_READING_S] += span_s
        else:
            minute = self._covered_s // 60
            self._minutes_ws[minute] += controller.checked.load_w * span_s
            self._minutes_s[minute] += span_s
        if guessed & alarms.SOURCE_SENSOR:
            self._sums[_NO_SOURCE_READING_S] += span_s
        level_known = controller.readings.level_bp > SILENT and not guessed & alarms.LEVEL_SENSOR
        self._level_bp = controller.checked.level_bp if level_known else UNKNOWN_BP
        reason = controller.command.reason
        self._reasons_s[reason] = self._reasons_s.get(reason, 0) + span_s
        self._covered_s += span_s

    def skip(self, alarm_bits: int) -> None:
        """Leave out the time since the last tick: control did not run in it."""
        self._alarms |= alarm_bits
        self._added_s = self._clock.uptime_s

    def turn(self) -> bool:
        """Write the record if its slot is over or the time has become known; say if so."""
        clock = self._clock
        undated = self._flags & UNDATED
        if clock.clock_s // STEP_S == self._slot and clock.trusted != bool(undated):
            return False
        shift_s = clock.clock_s - clock.uptime_s - self._boot_clock_s
        self.close()
        if undated and clock.trusted:
            self._write(REDATE, 0, shift_s, bytes(struct.calcsize(BODY)))
        return True

    def close(self) -> None:
        """Write what there is of this slot."""
        try:
            if self._covered_s:
                reason = max((span_s, code) for code, span_s in self._reasons_s.items())[1]
                body = self._body()
                self._starts = [0, 0, 0]
                self._write(self._flags, reason, self._slot * STEP_S, body)
                if self._sums[_FLEXIBLE]:
                    self._write(self._flags | BY_LOAD, 0, self._slot * STEP_S, self._loads_body())
        finally:
            self._begin()

    def _add_powers(self, controller: "Controller", span_s: int) -> None:
        raw, checked, command = controller.readings, controller.checked, controller.command
        slot = controller.decider.slot
        charge_w = _power_w(raw.charge_w, command.charge_w)
        discharge_w = _power_w(raw.discharge_w, command.discharge_w)
        diesel_w = _power_w(raw.diesel_w, command.diesel_w)
        flexible_w = controller.flexible.drawn_w if controller.flexible else 0
        grid_w = raw.grid_w
        if grid_w <= SILENT:
            grid_w = checked.load_w + flexible_w + charge_w + command.dump_w
            grid_w -= checked.source_w + discharge_w + diesel_w
            grid_w = max(-slot.export_limit_w, min(grid_w, slot.import_limit_w))
            grid_w = grid_w if checked.grid_present else 0
        sums = self._sums
        sums[_LOAD] += checked.load_w * span_s
        sums[_SOURCE] += checked.source_w * span_s
        sums[_CHARGE] += charge_w * span_s
        sums[_DISCHARGE] += discharge_w * span_s
        sums[_DIESEL] += diesel_w * span_s
        sums[_IMPORT if grid_w > 0 else _EXPORT] += abs(grid_w) * span_s
        sums[_DUMP] += command.dump_w * span_s
        sums[_FORECAST_LOAD] += slot.load_w * span_s
        sums[_FORECAST_SOURCE] += slot.source_w * span_s
        sums[_FLEXIBLE] += flexible_w * span_s
        if controller.flexible:
            for load in controller.flexible.loads:
                loads_ws = self._loads_ws
                loads_ws[load.name] = loads_ws.get(load.name, 0) + load.tally.drawn_w * span_s
        if command.shed:
            sums[_SHED_S] += span_s

    def _note_rules(self, controller: "Controller") -> None:
        """What the board went by on this tick. The record keeps the last."""
        decider = controller.decider
        slot, schedule, curves_bp = decider.slot, decider.schedule, self._curves_bp
        self._target_bp = decider.target_bp
        if schedule and decider.origin:
            self._overdue_s = max(self._clock.clock_s - schedule.end_clock_s, 0)
        else:
            self._overdue_s = UNKNOWN_OVERDUE_S
            self._flags &= ~SCHEDULED
        self._by_curves = controller.limits.rules == RULES_CURVES or decider.origin != ORIGIN_DATED
        curves_bp[0] = slot.grid_charge_bp
        curves_bp[1] = slot.surplus_charge_bp
        curves_bp[2] = slot.load_discharge_bp
        curves_bp[3] = slot.export_discharge_bp

    def _body(self) -> bytes:
        sums, covered_s = self._sums, self._covered_s
        powers_w: list[float | None] = [total / covered_s for total in sums[:_SHED_S]]
        powers_w.extend(self._peak_and_spread_w())
        if sums[_NO_LOAD_READING_S] > covered_s // 10:
            powers_w[_LOAD] = None
        if sums[_NO_SOURCE_READING_S] > covered_s // 10:
            powers_w[_SOURCE] = None
        flexible_w = sums[_FLEXIBLE] // covered_s
        largest_w = max(int(max(abs(each or 0) for each in powers_w)), flexible_w)
        unit_w = largest_w // _MOST_POWER_STEPS + 1

        values = [covered_s | self._overrides << OVERRIDES_SHIFT, self._level_bp, unit_w]
        values += [UNKNOWN_POWER if each is None else round(each / unit_w) for each in powers_w]
        values.append(self._alarms)
        values += [min(count, 255) for count in self._starts]
        values.append((100 * sums[_SHED_S] + covered_s - 1) // covered_s)  # rounded up
        values.append(self._target_bp)
        for level_bp in self._curves_bp:
            values.append(min(max(level_bp, 0), FULL_BP) if self._by_curves else UNKNOWN_BP)
        values += [self._overdue_s, flexible_w // unit_w]
        return struct.pack(BODY, *values)

    def _loads_body(self) -> bytes:
        """It begins as a body that covers no time, which an earlier release passes over."""
        body = bytearray(struct.calcsize(BODY))
        for number, (name, total_ws) in enumerate(self._loads_ws.items()):
            struct.pack_into(LOAD, body, 2 + 6 * number, load_tag(name), total_ws // STEP_S)
        return bytes(body)

    def _peak_and_spread_w(self) -> tuple[float | None, float | None]:
        """The highest of the load's one-minute means, and their standard deviation."""
        minutes = zip(self._minutes_ws, self._minutes_s)
        means_w = [total / seen_s for total, seen_s in minutes if seen_s >= 30]
        if not means_w:
            return None, None
        mean_w = sum(means_w) / len(means_w)
        variance = sum((each - mean_w) ** 2 for each in means_w) / len(means_w)
        return max(means_w), variance**0.5

    def _begin(self) -> None:
        clock = self._clock
        self._slot = clock.clock_s // STEP_S
        self._boot_clock_s = clock.clock_s - clock.uptime_s
        self._flags = SCHEDULED if clock.trusted else SCHEDULED | UNDATED
        self._covered_s = self._alarms = self._overrides = self._level_bp = self._target_bp = 0
        self._sums = [0] * _SUMS
        self._loads_ws = {}
        self._minutes_ws = [0] * _MINUTES  # the load's energy in each minute, in watt-seconds
        self._minutes_s = [0] * _MINUTES  # and how long it was measured for
        self._reasons_s.clear()

    def _write(self, flags: int, reason: int, clock_s: int, body: bytes) -> None:
        head = struct.pack(HEAD, VERSION, flags | self._first, reason, self._site_tag, clock_s)
        record = head + body
        numbers = _file_numbers()
        newest = numbers[-1] if numbers else 0
        if not numbers or os.stat(files.HOME + _name(newest))[6] >= FILE_BYTES:
            newest += 1
            for number in numbers[: 1 - FILES]:
                files.remove(_name(number))
        try:
            files.append(_name(newest), record + struct.pack("<H", crc32(record) & 0xFFFF))
        except OSError:
            if len(numbers) > 1:  # the flash may be full: make room for the next record
                files.remove(_name(numbers[0]))
            raise
        self._first = 0


def _name(number: int) -> str:
    return FOLDER + "/" + str(number)


def _file_numbers() -> list[int]:
    try:
        return sorted(int(name) for name in os.listdir(files.HOME + FOLDER) if name.isdigit())
    except OSError:
        os.mkdir(files.HOME + FOLDER)
        return []
