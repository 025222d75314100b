"""Starts the firmware, and runs its tick from a timer: sense, decide, guard, act, log.

No loop runs, so the REPL stays free and a session on it does not stop control.
"""

import io
import json
import sys
import time
from binascii import crc32

import machine

from headrace_fw import alarms, files
from headrace_fw.clock import Clock
from headrace_fw.compat import const, heap_lock, heap_unlock
from headrace_fw.controller import Controller
from headrace_fw.drivers import POLL_MS, Hardware
from headrace_fw.drivers.heap import heap_locked
from headrace_fw.drivers.manual import Manual
from headrace_fw.limits import Limits
from headrace_fw.log import Log
from headrace_fw.schedule_store import ScheduleStore
from headrace_fw.signals import SILENT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


SETTINGS_VERSION = const(1)
STATE_VERSION = const(1)
_STATE = "state.json"
_FAULT = "fault.txt"
_ON_TRIAL = "on-trial.py"  # the boot.py to go back to, until an update has completed a tick

_ALARM_S = const(3600)  # how long a fault stays an alarm
_REPEAT_S = const(120)  # a fault this soon after another is a lasting one
_PAUSE_S = const(60)  # a lasting fault keeps everything off for this long
_LONG_AGO_S = const(-100_000_000)

current: "Runtime | None" = None


def start(settings_name: str, settings_crc: "int | None" = None) -> None:
    """Called by boot.py, once it has turned the outputs off."""
    global current
    current = Runtime(_read_settings(settings_name, settings_crc))


def _read_settings(name: str, built_for_crc: "int | None") -> "dict[str, Any]":
    """A build has some of the settings in its code, so it must not run with any others."""
    text = files.read(name)
    settings: dict[str, Any] = json.loads(text)
    if settings["version"] > SETTINGS_VERSION:
        raise ValueError("the settings are newer than this firmware")
    if built_for_crc is not None and crc32(text) != built_for_crc:
        raise ValueError("the settings are not those that this firmware was built for")
    return settings


class _Catcher:
    """Hands any exception to a function. Unlike `except ... as`, it keeps a call frame small."""

    def __init__(self, handle: "Callable[[BaseException], None]") -> None:
        self._handle = handle

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: "BaseException | None", traceback: object) -> bool:
        if error is not None:
            self._handle(error)
        return True


class Runtime:
    """Everything that runs on the board. `with runtime:` holds off the tick until it ends."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        self.limits = limits = Limits(settings.pop("limits"))
        self.hardware = hardware = Hardware(settings.pop("wiring"), limits)
        self.settings = settings
        self.controller = Controller(limits)
        self.clock = Clock(hardware.clock, *self._restore())
        self.schedule_store = ScheduleStore(self.controller.decider, settings["site_id"])
        self.log = Log(settings["site_tag"], self.clock)
        self.manual: Manual | None = None
        self.held = False
        if settings["hold"]:
            self.by_hand().hold(-1)
        self.ticks = 0
        self.fault = files.read(_FAULT).decode()
        self._fault_s = self._storage_fault_s = self._paused_until_s = _LONG_AGO_S
        # After a lasting fault the watchdog waits, so that there is time to install a mend.
        self._watchdog_from_s = _REPEAT_S if self.fault else 0
        self._watchdog: machine.WDT | None = None
        self._thinking = self.locks_heap = self._on_trial = True
        self._busy = self._due = False
        self._catching = _Catcher(self._on_error)
        self._beats = max(2, limits.tick_ms // POLL_MS) if hardware.polled else 1
        self._beats_left = self._beats
        files.watch_flash()  # last, for it keeps a firmware that failed to start in memory
        self._timer = machine.Timer(-1 if sys.platform == "rp2" else 0)
        if not hardware.polled:  # else its meters have not answered yet
            self._beat(None)
        period_ms = limits.tick_ms // self._beats
        self._timer.init(mode=machine.Timer.PERIODIC, period=period_ms, callback=self._beat)

    def __enter__(self) -> None:
        self._busy = True

    def __exit__(self, *_: object) -> None:
        try:
            if self._due:
                self._work()
        finally:
            self._busy = False

    def alarms(self) -> int:
        now_s = self.clock.uptime_s
        bits = self.controller.alarms
        if now_s - self._fault_s < _ALARM_S:
            bits |= alarms.FIRMWARE_FAULT
        if now_s - self._storage_fault_s < _ALARM_S:
            bits |= alarms.STORAGE_FAULT
        return bits

    def by_hand(self) -> Manual:
        if not self.manual:
            self.manual = Manual(self.controller.guard)
        return self.manual

    def save(self) -> bool:
        """Store what must outlive a reset, and say whether that worked."""
        overrides = self.controller.overrides
        state = {
            "version": STATE_VERSION,
            "clock_s": self.clock.clock_s,
            "clock_trusted": self.clock.trusted,
            "controller": self.controller.state(),
            "overrides": overrides.listed() if overrides else [],
        }
        if overrides:
            overrides.unsaved = False
        try:
            files.replace(_STATE, json.dumps(state))
        except OSError:
            self._storage_fault_s = self.clock.uptime_s
            return False
        return True

    def keep_house(self) -> None:
        """Write the log when its slot ends, and change schedules when it is time."""
        try:
            self.schedule_store.promote_if_due(self.clock.clock_s)
            if self.log.turn():
                self._thinking = True
                self.save()
        except OSError:
            self._storage_fault_s = self.clock.uptime_s

    def _restore(self) -> tuple[int, bool]:
        """Give the controller its saved state, and return the clock's."""
        text = files.read(_STATE)
        if text:
            try:
                state = json.loads(text)
                if state["version"] == STATE_VERSION:
                    clock = int(state["clock_s"]), bool(state["clock_trusted"])
                    self.controller.restore(state["controller"])
                    for part, action, level_bp, until_clock_s in state.get("overrides", ()):
                        self.controller.overridden().set(part, action, level_bp, until_clock_s, 0)
                    return clock
            except (ValueError, KeyError, TypeError):
                pass
            self.controller.restore([])
        return SILENT, False

    def _beat(self, _: object) -> None:
        self._beats_left -= 1
        if not self._beats_left:
            self._beats_left = self._beats
            self._due = True
        if not self._busy:
            self._work()

    def _work(self) -> None:
        with self._catching:
            if self._due:
                self._due = False
                self._tick()
            elif self.hardware.polled:
                self.hardware.poll(time.ticks_ms())  # type: ignore[arg-type]

    def _on_error(self, error: BaseException) -> None:
        """Ctrl-C lands here too, while the REPL runs code."""
        self.hardware.safe()
        self.controller.stopped(self.clock.uptime_s)
        if isinstance(error, Exception):
            self._note_fault(error)

    def _tick(self) -> None:
        clock, controller, hardware = self.clock, self.controller, self.hardware
        clock.advance()
        now_s = clock.uptime_s
        if now_s < self._paused_until_s:
            hardware.safe(sound=True)
            self.log.skip(alarms.FIRMWARE_FAULT)
            return
        may_write = not files.in_use
        if may_write:
            try:
                self.schedule_store.prepare(clock.clock_s)
            except OSError:
                self._storage_fault_s = now_s
        hardware.read(controller.readings)
        manual = self.manual
        self.held = bool(manual and manual.holds())
        if manual and self.held:
            controller.step_by_hand(manual, now_s)
            command = manual.command
        else:
            self._control()
            command = controller.command
        with heap_locked:
            unsaved = controller.unsaved
        if unsaved and may_write:
            self.save()  # first, so that no start is ever forgotten
        hardware.write(command)
        if may_write:
            self._drive_inverter()
            self.keep_house()
        if self.held:
            self.log.skip(0)
        else:
            self.log.add(controller, self.alarms())
        if may_write and self._thinking:
            self._thinking = False  # should it raise, it is left out until the log's next slot
            controller.background()
            self._thinking = True
        if may_write and self._on_trial:
            files.remove(_ON_TRIAL)
            self._on_trial = False
        self.ticks += 1
        self._feed(now_s)

    def _drive_inverter(self) -> None:
        reconciler, modes, clock = self.hardware.inverter, self.controller.modes, self.clock
        if reconciler and modes:
            reconciler.step(modes, clock.uptime_s, clock.clock_s, clock.trusted)

    def _control(self) -> None:
        """With the heap locked, call frames go on the stack, which is several times quicker."""
        clock = self.clock
        if self.locks_heap:
            heap_lock()
            try:
                self.controller.step(clock.uptime_s, clock.clock_s, clock.trusted)
                return
            except MemoryError:  # a plant so large that its numbers need the heap
                self.locks_heap = False
            finally:
                heap_unlock()
        self.controller.step(clock.uptime_s, clock.clock_s, clock.trusted)

    def _feed(self, now_s: int) -> None:
        if self._watchdog:
            self._watchdog.feed()
        elif now_s >= self._watchdog_from_s and not files.in_use:
            self._watchdog = machine.WDT(timeout=self.settings["watchdog_ms"])
            if self._watchdog_from_s:
                files.remove(_FAULT)

    def _note_fault(self, error: Exception) -> None:
        now_s = self.clock.uptime_s
        lasting = now_s - self._fault_s < _REPEAT_S
        self._fault_s = now_s
        if lasting:
            self._paused_until_s = now_s + _PAUSE_S
            self._watchdog_from_s = now_s + _REPEAT_S
        text = io.StringIO()
        sys.print_exception(error, text)
        self.fault = text.getvalue()
        if lasting and self._watchdog and not files.in_use:
            files.replace(_FAULT, self.fault)  # the watchdog is about to reset the board
