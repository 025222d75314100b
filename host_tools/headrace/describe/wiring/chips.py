"""What each chip's pins can do."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

ChipName = Literal["rp2040", "rp2350", "esp32", "esp32s3"]


@dataclass(frozen=True)
class Chip:
    title: str
    calls_itself: str  # a pattern for the end of `sys.implementation._machine`
    gpio: Collection[int]
    analogue: Collection[int]
    analogue_range_v: tuple[float, float]  # where its converter can be believed
    heap_bytes: int  # with MicroPython's official image, and no PSRAM
    heap_with_wifi_bytes: int
    taken: Mapping[int, str] = field(default_factory=dict)  # what the chip itself needs a pin for
    doubtful: Mapping[int, str] = field(default_factory=dict)  # what some modules need it for
    input_only: Collection[int] = ()
    strapping: Collection[int] = ()

    @property
    def is_rp2(self) -> bool:
        return self.title.startswith("RP")

    def is_in(self, machine: str) -> bool:
        """Whether a board that describes itself as "... with RP2040" has these pins."""
        return bool(re.match(self.calls_itself, machine.rpartition(" with ")[2].replace("-", "")))

    def uart(self, tx_pin: int, rx_pin: int) -> int | None:
        """The UART that can use these two pins, if any."""
        if not self.is_rp2:
            return 1  # any pins will do; UART 0 is the console
        mask = 3 if self.title == "RP2040" else 1
        tx_uart, rx_uart = ((pin + 4) >> 3 & 1 for pin in (tx_pin, rx_pin))
        return tx_uart if (tx_pin & mask, rx_pin & mask, tx_uart) == (0, 1, rx_uart) else None

    def pwm_channel(self, pin: int) -> int:
        """Pins with the same channel always carry the same duty."""
        return pin % 16 if self.is_rp2 else pin


CHIPS: dict[ChipName, Chip] = {
    "rp2040": Chip(
        "RP2040", "RP2040|RP2350", range(30), range(26, 30), (0.0, 3.3), 205_700, 205_700
    ),
    "rp2350": Chip("RP2350", "RP2350", range(30), range(26, 30), (0.0, 3.3), 450_000, 450_000),
    "esp32": Chip(
        "ESP32",
        r"ESP32(?![CHPS]\d)",
        gpio=[*range(20), 21, 22, 23, 25, 26, 27, *range(32, 40)],
        analogue=range(32, 40),
        analogue_range_v=(0.15, 2.45),
        heap_bytes=166_000,
        heap_with_wifi_bytes=110_000,
        taken=dict.fromkeys(range(6, 12), "the flash") | dict.fromkeys((1, 3), "the console"),
        doubtful=dict.fromkeys((16, 17), "the PSRAM of a WROVER module"),
        input_only=range(34, 40),
        strapping=(0, 2, 5, 12, 15),
    ),
    "esp32s3": Chip(
        "ESP32-S3",
        "ESP32S3",
        gpio=[*range(22), *range(26, 49)],
        analogue=range(1, 11),
        analogue_range_v=(0.0, 3.1),
        heap_bytes=203_000,
        heap_with_wifi_bytes=147_000,
        taken=dict.fromkeys(range(26, 33), "the flash")
        | dict.fromkeys((19, 20), "USB")
        | dict.fromkeys((43, 44), "the console"),
        doubtful=dict.fromkeys(range(33, 38), "the memory of a module with octal flash or PSRAM"),
        strapping=(0, 3, 45, 46),
    ),
}
