"""A hybrid inverter by Modbus TCP. The socket never blocks, and no name is looked up.

`tend` makes and drops the connection, once a tick. `poll` only moves bytes, and allocates nothing.
"""

import errno
import select
import socket

from headrace_fw.compat import const
from headrace_fw.drivers.modbus import elapsed_ms
from headrace_fw.drivers.modbus_frames import data_bytes, is_read
from headrace_fw.drivers.wifi import Wifi
from headrace_fw.states import StateMachine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_fw.drivers.buses import Buses
    from headrace_fw.inverter.registers import Registers

CLOSED = "closed"
CONNECTING = "connecting"
SETTLING = "settling"
IDLE = "idle"
ASKING = "asking"
BROKEN = "broken"

_HEADER_BYTES = const(6)  # the transaction's number, the protocol and the length of the rest
_REQUEST_BYTES = const(48)
_REPLY_HEAD_BYTES = const(3)
_CRC_BYTES = const(2)
_REPLY_MS = const(3000)
_SETTLE_S = const(2)  # some inverters drop a request that comes straight after the connection
_CONNECT_S = const(10)
_RECONNECT_S = const(3)
_NETWORK_ERRORS = (OSError, RuntimeError)  # an ESP32 raises the second for a code that it lacks


class Link(StateMachine):
    def __init__(self, config: "dict[str, Any]", buses: "Buses", registers: "Registers") -> None:
        super().__init__(CLOSED)
        self._registers = registers
        self._wifi = Wifi(config["wifi"])
        self._host = config["address"]
        self._port = config["port"]
        self._gap_ms = config["gap_ms"]
        self._reply_ms = config.get("reply_ms", _REPLY_MS)
        self._socket: Any = None
        self._poller: Any = None
        self._request = registers.blocks[0].frame
        self._out = bytearray(_REQUEST_BYTES)
        longest = max(2, max([block.count for block in registers.blocks]))
        self._chunk = bytearray(_HEADER_BYTES + _REPLY_HEAD_BYTES + 2 * longest)
        self._heard = bytearray(len(self._chunk))
        self._heard_bytes = 0
        self._since_ms = 0
        self._now_s = self._heard_s = 0
        buses.polled.append(self)

    def tend(self, now_s: int) -> None:
        self._now_s = now_s
        waited_s = now_s - self.since_s
        self._wifi.tend(self._heard_s, now_s)
        unconnected = self.state == CONNECTING and waited_s > _CONNECT_S
        try:
            if self.state == BROKEN or unconnected:
                self.enter(CLOSED, now_s)
                self._socket.close()
            elif self.state == CONNECTING:
                for _, events in self._poller.poll(0):
                    self.enter(SETTLING if events == select.POLLOUT else BROKEN, now_s)
            elif self.state == SETTLING and waited_s >= _SETTLE_S:
                self.enter(IDLE, now_s)
            elif self.state == CLOSED and waited_s >= _RECONNECT_S and self._wifi.is_up:
                self._connect()
        except _NETWORK_ERRORS:
            if self.state == CONNECTING:
                self.enter(BROKEN, now_s)

    def poll(self, ticks_ms: int) -> None:
        waited_ms = elapsed_ms(ticks_ms, self._since_ms)
        try:
            if self.state == IDLE and waited_ms >= self._gap_ms:
                self._since_ms = ticks_ms
                self._ask()
            elif self.state == ASKING:
                self._listen()
                if self.state == IDLE:
                    self._since_ms = ticks_ms
                elif self.state == ASKING and waited_ms >= self._reply_ms:
                    self._break_off()
        except _NETWORK_ERRORS:
            self._break_off()

    def _connect(self) -> None:
        address = socket.getaddrinfo(self._host, self._port)[0][-1]
        self._socket = socket.socket()
        self.enter(CONNECTING, self._now_s)
        self._socket.setblocking(False)
        self._poller = select.poll()
        self._poller.register(self._socket, select.POLLOUT)
        try:
            self._socket.connect(address)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                raise

    def _ask(self) -> None:
        request = self._request = self._registers.next_request()
        size = len(request) - _CRC_BYTES
        out = self._out
        out[1] = (out[1] + 1) & 0xFF
        out[5] = size
        for at in range(size):
            out[_HEADER_BYTES + at] = request[at]
        self._heard_bytes = 0
        self.enter(ASKING, self._now_s)
        if self._socket.write(out, _HEADER_BYTES + size) != _HEADER_BYTES + size:
            self._break_off()

    def _listen(self) -> None:
        arrived_bytes = self._socket.readinto(self._chunk)
        if arrived_bytes is None:
            return
        heard = self._heard
        end = self._heard_bytes + arrived_bytes
        if not arrived_bytes or end > len(heard):  # it has hung up, or it babbles
            self._break_off()
            return
        for at in range(arrived_bytes):
            heard[self._heard_bytes + at] = self._chunk[at]
        self._heard_bytes = end
        if end > _HEADER_BYTES and end >= _HEADER_BYTES + heard[5]:
            self._take(heard, end - _HEADER_BYTES)

    def _take(self, heard: bytearray, size: int) -> None:
        request = self._request
        ours = heard[0] == heard[2] == heard[3] == heard[4] == 0 and heard[1] == self._out[1]
        if not (ours and heard[5] == size and heard[_HEADER_BYTES] == request[0]):
            self._break_off()
            return
        self.enter(IDLE, self._now_s)
        self._heard_s = self._now_s
        expected = 3 + data_bytes(request) if is_read(request) else 6
        if size == expected and heard[_HEADER_BYTES + 1] == request[1]:
            self._registers.on_reply(heard, _HEADER_BYTES)
        else:
            self._registers.on_no_reply()

    def _break_off(self) -> None:
        """A new connection cannot carry a late reply to an old request."""
        if self.state == ASKING:
            self._registers.on_no_reply()
        self.enter(BROKEN, self._now_s)
