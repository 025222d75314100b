"""A simulated board's Wi-Fi. Its sockets reach the simulated inverter, and never a real network."""

from headrace_sim.devices.heap import outside_the_chip
from headrace_sim.inverters import Hybrid

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# With "down" the Wi-Fi cannot be joined, and with "slow" a connection is never made. With
# "no_memory" the radio cannot be started, and with "odd_error" a socket raises a RuntimeError.
WIFI_FAULTS = ("down", "slow", "hanging_up", "no_memory", "odd_error")
# These last until the radio is restarted. A "stalled" one takes a second over each command, and a
# "mute" one says that it is joined but carries nothing.
RADIO_FAULTS = ("stalled", "mute")
_COMMANDS_TO_LEAVE, _COMMANDS_TO_JOIN = 1, 11
_HEADER_BYTES = 6
_NOT_CONNECTED = 107


class Wifi:
    """Serves as the `network`, `socket`, `select` and `errno` modules. `faults` is the panel's."""

    STA_IF = 0
    POLLOUT = 4
    EINPROGRESS = 115
    PM_NONE = 0x10

    def __init__(self, inverter: "Hybrid | None", faults: dict[str, str]) -> None:
        self.inverter = inverter
        self.faults = faults
        self.joined_with: tuple[str, str] | None = None
        self.saves_power = True
        self.keep_busy: Callable[[int], None] = lambda ms: None  # the chip, for so long

    def modules(self) -> "dict[str, Wifi]":
        return dict.fromkeys(("network", "socket", "select", "errno"), self)

    def WLAN(self, interface: int) -> "Wifi":
        return self

    def active(self, on: bool) -> None:
        if self.faults.get("wifi") == "no_memory":
            raise OSError("WiFi Out of Memory")
        self.joined_with = None

    def deinit(self) -> None:
        self.joined_with = None
        self.saves_power = True
        if self.faults.get("wifi") in RADIO_FAULTS:
            del self.faults["wifi"]

    def config(self, pm: int) -> None:
        self.saves_power = pm != self.PM_NONE

    def connect(self, name: str, password: str) -> None:
        self._command(_COMMANDS_TO_JOIN)
        self.joined_with = (name, password)

    def disconnect(self) -> None:
        self._command(_COMMANDS_TO_LEAVE)
        self.joined_with = None

    def _command(self, commands: int) -> None:
        if self.faults.get("wifi") == "stalled":
            self.keep_busy(1000 * commands)

    def isconnected(self) -> bool:
        if self.faults.get("wifi") in ("down", "stalled"):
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
            if wifi.faults.get("wifi") == "odd_error":
                raise RuntimeError("Wifi Unknown Error 0x0101")
            request = bytes(buffer[:size])
            if wifi.inverter and wifi.faults.get("wifi") not in ("slow", "mute"):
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
