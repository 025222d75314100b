"""The classes of `machine` that the drivers use. A Panel binds them to its `Wires`."""

from headrace_sim.devices.heap import outside_the_chip
from headrace_sim.devices.i2c_chips import I2cBus
from headrace_sim.devices.modbus_line import ModbusLine
from headrace_sim.devices.sensors import Sensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NARROWEST_RANGE_UV = 950_000


class Wires:
    """All that the chip's pins reach. `faults` is the panel's."""

    def __init__(self, wiring: "dict[str, Any]", faults: dict[str, str]) -> None:
        self.wiring = wiring
        self.levels: dict[int, int] = {}  # of the pins that are outputs
        self.duties: dict[int, int] = {}
        self.sensors = Sensors(wiring, faults)
        self.i2c = I2cBus(wiring, self.sensors, faults)
        self.line = ModbusLine(wiring, self.sensors, faults)

    def level_at(self, pin: int) -> int:
        if pin in self.levels:
            return self.levels[pin]
        return 0 if self.i2c.holds_low(pin) else self.sensors.level_at(pin)


class Pin:
    IN = 0
    OUT = 1
    PULL_UP = 1
    wires: Wires

    def __init__(
        self, number: int, mode: int = -1, pull: "int | None" = None, value: "int | None" = None
    ) -> None:
        self.number = number
        if mode != -1:
            self.wires.duties.pop(number, None)
            self.wires.levels.pop(number, None)
        if mode == self.OUT:
            self.wires.levels[number] = 1 if value else 0

    def value(self, level: "int | None" = None) -> "int | None":
        with outside_the_chip:
            if level is None:
                return self.wires.level_at(self.number)
            if self.number in self.wires.levels:
                self.wires.levels[self.number] = 1 if level else 0
            return None


class ADC:
    """`read_uv` is an ESP32's, which before MicroPython 1.26 starts at its narrowest range."""

    ATTN_11DB = 3
    wires: Wires

    def __init__(self, pin: Pin, atten: int = 0) -> None:
        self._number = pin.number
        self._widest = atten == self.ATTN_11DB

    def read_u16(self) -> int:
        with outside_the_chip:
            return self.wires.sensors.counts_at(self._number)

    def read_uv(self) -> int:
        with outside_the_chip:
            signal_uv = 50 * self.wires.sensors.counts_at(self._number)
            return signal_uv if self._widest else min(signal_uv, _NARROWEST_RANGE_UV)


class PWM:
    wires: Wires

    def __init__(self, pin: Pin, freq: int, duty_u16: int) -> None:
        self._number = pin.number
        self.wires.levels.pop(pin.number, None)
        self.wires.duties[pin.number] = duty_u16

    def duty_u16(self, duty: int) -> None:
        if not 0 <= duty <= 0xFFFF:
            raise ValueError("duty_u16 must be from 0 to 65535")
        if self._number in self.wires.duties:  # else the pin was taken back as a plain one
            self.wires.duties[self._number] = duty


class SoftI2C:
    wires: Wires

    def __init__(self, scl: Pin, sda: Pin, freq: int, timeout: int = 50_000) -> None:
        self._pins = [sda.number, scl.number]

    def writeto(self, address: int, data: bytes) -> int:
        with outside_the_chip:
            self.wires.i2c.chip_at(self._pins, address).write(bytes(data))
            return len(data)

    def readfrom_into(self, address: int, buffer: bytearray) -> None:
        with outside_the_chip:
            buffer[:] = self.wires.i2c.chip_at(self._pins, address).read(len(buffer))

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        with outside_the_chip:
            self.writeto(address, bytes([register]) + bytes(data))

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        with outside_the_chip:
            self.writeto(address, bytes([register]))
            self.readfrom_into(address, buffer)


class UART:
    wires: Wires

    def __init__(self, number: int, baudrate: int, tx: Pin, rx: Pin, **framing: object) -> None:
        line = self.wires.wiring.get("rs485", {})
        wired = (line.get("baud"), line.get("tx"), line.get("rx"))
        self._connected = wired == (baudrate, tx.number, rx.number)
        self._line = self.wires.line
        self._line.received = b""

    def write(self, frame: bytes) -> int:
        with outside_the_chip:
            if self._connected:
                self._line.send(bytes(frame))
            return len(frame)

    def any(self) -> int:
        return len(self._line.received)

    def readinto(self, buffer: bytearray, count: int) -> int:
        with outside_the_chip:
            if count > len(self._line.received):
                raise RuntimeError("a real UART would now wait for more")
            buffer[:count] = self._line.received[:count]
            self._line.received = self._line.received[count:]
            return count
