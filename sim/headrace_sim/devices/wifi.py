"""A simulated board's Wi-Fi. Its sockets reach the simulated inverter, and never a real network."""

from headrace_sim.devices.heap import outside_the_chip
from headrace_sim.inverters import Hybrid

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# With "down" the Wi-Fi cannot be joined, and with "slow" a connection is never made.
WIFI_FAULTS = ("down", "slow", "hanging_up")
_HEADER_BYTES = 6
_NOT_CONNECTED = 107


class Wifi:
    """Serves as the `network`, `socket`, `select` and `errno` modules. `faults` is the panel's."""

    STA_IF = 0
    POLLOUT = 4
    EINPROGRESS = 115

    def __init__(self, inverter: "Hybrid | None", faults: dict[str, str]) -> None:
        self.inverter = inverter
        self.faults = faults
        self.joined_with: tuple[str, str] | None = None

    def modules(self) -> "dict[str, Wifi]":
        return dict.fromkeys(("network", "socket", "select", "errno"), self)

    def WLAN(self, interface: int) -> "Wifi":
        return self

    def active(self, on: bool) -> None:
        self.joined_with = None

    def connect(self, name: str, password: str) -> None:
        self.joined_with = (name, password)

    def disconnect(self) -> None:
        self.joined_with = None

    def isconnected(self) -> bool:
        if self.faults.get("wifi") == "down":
            self.joined_with = None
        return self.joined_with is not None

    def getaddrinfo(self, host: str, port: int) -> "list[tuple[Any, ...]]":
        return [(2, 1, 0, "", (host, port))]

    def socket(self) -> "_Socket":
        return _Socket(self)

    def poll(self) -> "_Poll":
        return _Poll(self)


class _Poll:
    def __init__(self, wifi: Wifi) -> None:
        self._wifi = wifi

    def register(self, socket: "_Socket", events: int) -> None:
        self._ready = (socket, events)

    def poll(self, timeout_ms: int) -> "list[tuple[_Socket, int]]":
        if timeout_ms:
            raise RuntimeError("a real poll would now wait")
        return [] if self._wifi.faults.get("wifi") == "slow" else [self._ready]


class _Socket:
    def __init__(self, wifi: Wifi) -> None:
        self._wifi = wifi
        self._blocks = True
        self._received = b""

    def setblocking(self, blocks: bool) -> None:
        self._blocks = blocks

    def connect(self, address: object) -> None:
        if self._blocks:
            raise RuntimeError("a real socket would now wait")
        raise OSError(Wifi.EINPROGRESS, "in progress")

    def close(self) -> None:
        self._received = b""

    def write(self, buffer: bytearray, size: int) -> int:
        with outside_the_chip:
            wifi = self._wifi
            if not wifi.isconnected():
                raise OSError(_NOT_CONNECTED, "not connected")
            request = bytes(buffer[:size])
            if wifi.inverter and wifi.faults.get("wifi") != "slow":
                reply = wifi.inverter.answer(request[_HEADER_BYTES:])
                self._received += reply and request[:5] + bytes((len(reply),)) + reply
            return size

    def readinto(self, buffer: bytearray) -> "int | None":
        """A reply comes in pieces."""
        with outside_the_chip:
            if self._wifi.faults.get("wifi") == "hanging_up":
                return 0
            piece, self._received = self._received[:40], self._received[40:]
            buffer[: len(piece)] = piece
            return len(piece) or None
