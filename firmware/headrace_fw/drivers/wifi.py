"""Joins the Wi-Fi, without waiting for it. The password is read only to be handed to the chip.

Each call to a stalled radio can take a second, and joining makes about ten. So leaving and joining
are on different ticks, and a radio that was slow to leave is restarted and not asked to join.
"""

import time

import network

from headrace_fw import files
from headrace_fw.compat import const
from headrace_fw.states import StateMachine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PASSWORD_FILE = "wifi.txt"

OFF = "off"
STARTED = "started"
JOINING = "joining"  # or joined

_OFF_S = const(5)
_JOIN_S = const(30)
_STALLED_MS = const(500)
_SILENT_S = const(180)  # a radio can say that it is joined, and pass nothing
_RADIO_ERRORS = (OSError, RuntimeError, MemoryError)  # an ESP32 raises all three


class Wifi(StateMachine):
    def __init__(self, name: str) -> None:
        super().__init__(OFF)
        self._name = name
        self._radio: Any = None
        self._started_s = 0
        self.is_up = False
        self.tend(0, 0)  # starting can take a second, so it is first done before the first tick

    def tend(self, heard_s: int, now_s: int) -> None:
        """Take one step towards being joined. `heard_s`: when the inverter last answered."""
        self.is_up = False
        try:
            if self.state == OFF:
                if now_s - self.since_s >= _OFF_S:
                    self._start(now_s)
            elif now_s - max(heard_s, self._started_s) >= _SILENT_S:
                self._switch_off(now_s)
            elif self._radio.isconnected():
                self.is_up = True
                self.enter(JOINING, now_s)
            elif self.state == STARTED:
                self._join(now_s)
            elif now_s - self.since_s >= _JOIN_S:
                self._leave(now_s)
        except _RADIO_ERRORS:
            self.enter(OFF, now_s)

    def _start(self, now_s: int) -> None:
        self.enter(STARTED, now_s)
        self._started_s = now_s
        self._radio = radio = network.WLAN(network.STA_IF)
        radio.active(True)
        radio.config(pm=radio.PM_NONE)

    def _join(self, now_s: int) -> None:
        if not files.in_use:
            self.enter(JOINING, now_s)
            self._radio.connect(self._name, files.read(PASSWORD_FILE).decode())

    def _leave(self, now_s: int) -> None:
        began_ms = time.ticks_ms()
        self._radio.disconnect()
        if time.ticks_diff(time.ticks_ms(), began_ms) >= _STALLED_MS:
            self._switch_off(now_s)
        else:
            self.enter(STARTED, now_s)

    def _switch_off(self, now_s: int) -> None:
        """A Pico W's `deinit` cuts the radio's power, and asks nothing of it."""
        self.enter(OFF, now_s)
        if hasattr(self._radio, "deinit"):
            self._radio.deinit()
        else:
            self._radio.active(False)
