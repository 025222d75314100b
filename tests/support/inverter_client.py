"""The inverter's drivers on a real socket to a server on loopback. Runs on MicroPython too."""

import sys
import time

from headrace_fw import files
from headrace_fw.compat import heap_lock, heap_unlock
from headrace_fw.drivers import Hardware
from headrace_fw.inverter.modes import Modes
from headrace_fw.limits import Limits
from headrace_fw.signals import Readings
from support.modbus_client import SocketMachine


class Radio:
    """The `network` module of a computer, which is joined already."""

    STA_IF = 0
    PM_NONE = 0

    def WLAN(self, interface):
        return self

    def active(self, on):
        pass

    def config(self, pm):
        pass

    def isconnected(self):
        return True


class Client:
    """Its time is its own. With `patience`, that stands still while a reply is on its way."""

    def __init__(self, port, wiring, tables, home, patience=5000):
        self._serial = "rs485" in wiring
        self._stand_in = "machine" if self._serial else "network"
        stand_in = SocketMachine(port, lambda _, reply: reply) if self._serial else Radio()
        sys.modules[self._stand_in] = stand_in
        self._home, files.HOME = files.HOME, home
        limits = Limits(tables)
        self.hardware = Hardware(wiring, limits)
        self.reconciler = self.hardware.inverter
        self.modes = Modes(limits)
        self.modes.may_take_over = True
        self.readings = Readings()
        self.now_s = 0
        self._patience = patience

    def close(self):
        files.HOME = self._home
        stand_in = sys.modules.pop(self._stand_in)
        if self._serial:
            stand_in.link.close()

    def run(self, seconds, mode="normal", target_percent=0, power_w=0):
        modes = self.modes
        modes.state, modes.target_percent, modes.power_w = mode, target_percent, power_w
        for _ in range(seconds):
            self._second()
        return dict(self.readings.__dict__, state=self.reconciler.state)

    def run_with_no_heap(self, seconds):
        """Go on in the same mode. On MicroPython, any allocation raises MemoryError."""
        heap_lock()
        try:
            for _ in range(seconds):
                self._second()
        finally:
            heap_unlock()

    def _second(self):
        for beat in range(20):
            self._poll(1000 * self.now_s + 50 * beat)
        self.hardware.read(self.readings)
        self.reconciler.step(self.modes, self.now_s, self.now_s, True)
        self.now_s += 1

    def _poll(self, now_ms):
        if self._serial:
            self.hardware.poll(now_ms)
            return
        for _ in range(self._patience + 1):
            heap_lock()  # as on a chip
            try:
                self.hardware.poll(now_ms)
            finally:
                heap_unlock()
            if self.reconciler.link.state != "asking" or not self._patience:
                return
            time.sleep(0.0002)
