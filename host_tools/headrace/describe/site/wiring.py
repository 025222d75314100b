"""The `[wiring]` table: what is connected where. `describe.wiring` checks it against the board."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, structs

from headrace.read.toml_keys import Problems, Table

# A GPIO number, a terminal that the board file names, "pcf8574:0x20:3" or "ads1115:0x48:0".
Terminal = int | str
Active = Literal["high", "low"]
Clock = Literal["ds3231", "ds1307", "none"]
RegisterType = Literal["uint16", "int16", "uint32", "int32", "float32"]
WordOrder = Literal["high_first", "low_first"]
Calibration = Annotated[tuple[tuple[float, float], ...], Meta(min_length=2, max_length=16)]
Unit = Annotated[int, Meta(ge=1, le=247, description="The device's Modbus address.")]
Word = Annotated[int, Meta(ge=0, le=0xFFFF)]


def _misplaced(table: Table, keys_by_kind: dict[str, tuple[str, ...]], *common: str) -> Problems:
    """A table is of one kind, named by a key, and takes only the keys of that kind."""
    given = [
        each.name for each in structs.fields(table) if getattr(table, each.name) != each.default
    ]
    kinds = [kind for kind in keys_by_kind if kind in given]
    if len(kinds) != 1:
        yield "", f"give exactly one of: {', '.join(keys_by_kind)}."
        return
    for key in given:
        if key not in (*kinds, *common, *keys_by_kind[kinds[0]]):
            yield key, f"means nothing together with {kinds[0]}. Leave it out."


def _disordered(calibration: Calibration) -> Problems:
    steps = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(calibration)]
    if any(run <= 0 for run, _ in steps):
        yield "calibration", "the first number of each pair must be above that of the pair before."
    elif not (all(rise > 0 for _, rise in steps) or all(rise < 0 for _, rise in steps)):
        yield "calibration", "the second numbers of the pairs must all rise, or all fall."


class Rs485(Table, frozen=True, kw_only=True):
    """The Modbus RTU line. Pins left out are the board file's."""

    tx_pin: int | None = None
    rx_pin: int | None = None
    baud: Literal[1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200] = 9600
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    timeout_ms: Annotated[int, Meta(ge=50, le=2000)] = 300


class Wifi(Table, frozen=True, kw_only=True):
    """The password is kept out of the site file, which gets copied and shared."""

    network: Annotated[str, Meta(max_length=32, description="Give the Wi-Fi's name.")]
    password_file: Path | None = None


class I2c(Table, frozen=True, kw_only=True):
    """The bus of clocks, expanders and converters."""

    sda_pin: int
    scl_pin: int


class Sensor(Table, frozen=True, kw_only=True):
    """A measurement: from a known `meter`, any Modbus `register`, or an analogue `pin`."""

    meter: str | None = None
    unit: Unit = 1
    invert: bool = False

    register: Word | None = None
    function: Literal[3, 4] = 4
    type: RegisterType = "uint16"
    word_order: WordOrder = "high_first"
    scale: Annotated[float | None, Meta(ge=1e-9, le=1000)] = None

    pin: Terminal | None = None
    shunt_ohm: Annotated[float | None, Meta(ge=10, le=1000)] = None
    divider: Annotated[float | None, Meta(ge=1, le=1000)] = None
    calibration: Calibration | None = None
    valid_v: tuple[float, float] | None = None

    def problems(self) -> Problems:
        kinds = {
            "meter": ("unit", "invert"),
            "register": ("unit", "invert", "function", "type", "word_order", "scale"),
            "pin": ("shunt_ohm", "divider", "calibration", "valid_v"),
        }
        yield from _misplaced(self, kinds)
        if self.register is not None and self.scale is None:
            yield (
                "scale",
                "missing. It is the kW, Hz, m³/h or share of capacity that a count means.",
            )
        if self.pin is not None and self.calibration is None:
            yield "calibration", "missing. Give pairs of signal and value, as [[4, 0], [20, 1]]."
        if self.calibration:
            yield from _disordered(self.calibration)
        if self.valid_v and self.shunt_ohm:
            yield "valid_v", "a current loop is valid from 3.6 to 21 mA. Leave it out."
        elif self.valid_v and self.valid_v[0] >= self.valid_v[1]:
            yield "valid_v", "give the lowest voltage, then the highest."


class Switch(Table, frozen=True, kw_only=True):
    """A contact between a pin and ground. `active` is the level at which its name is true."""

    pin: Terminal
    active: Active | None = None


class ControlWord(Table, frozen=True, kw_only=True):
    """A register that holds one constant while the machine runs and another while it stands."""

    register: Word
    run: Word
    stop: Word

    def problems(self) -> Problems:
        if self.run == self.stop:
            yield "stop", "must differ from run."


class SetPoint(Table, frozen=True, kw_only=True):
    """How a machine is told its power: by PWM on a `pin`, or in a Modbus `register`."""

    calibration: Annotated[Calibration, Meta(description="Give pairs of kW and signal.")]
    pin: Terminal | None = None

    register: Word | None = None
    unit: Unit = 1
    function: Literal[6, 16] | None = None
    type: RegisterType = "uint16"
    word_order: WordOrder = "high_first"
    off_value: float = 0.0
    control: Annotated[tuple[ControlWord, ...], Meta(max_length=4)] = ()
    revert_s: Annotated[float | None, Meta(gt=0, le=600)] = None
    dead_band_kw: Annotated[float | None, Meta(ge=0, le=100_000)] = None

    def problems(self) -> Problems:
        form = ("unit", "function", "type", "word_order", "off_value", "control")
        modbus = (*form, "revert_s", "dead_band_kw")
        yield from _misplaced(self, {"pin": (), "register": modbus}, "calibration")
        yield from _disordered(self.calibration)
        widest_kw = self.calibration[-1][0] / 10
        if self.dead_band_kw and self.dead_band_kw > widest_kw > 0:
            yield "dead_band_kw", f"control could not settle. Give {widest_kw:g} kW or less."
        if self.function == 6 and "32" in self.type:
            yield "function", f"6 writes one register, and {self.type} takes two. Use 16."


class Output(Table, frozen=True, kw_only=True):
    """A relay, a set-point, or both."""

    relay: Terminal | None = None
    active: Active | None = None
    set_point: SetPoint | None = None
    rated_kw: Annotated[float | None, Meta(gt=0, le=100_000)] = None

    def problems(self) -> Problems:
        if self.relay is None and self.set_point is None:
            yield "", "give a relay, a set_point or both."
        elif self.relay is None and self.active:
            yield "active", "is the level that closes a relay, and there is none. Leave it out."


class FlexibleWiring(Output, frozen=True, kw_only=True):
    """What switches one flexible load, and the meter of its `power` if it has one."""

    name: Annotated[str, Meta(description="Give the name that it has under [[flexible]].")]
    power: Sensor | None = None


class Inputs(Table, frozen=True, kw_only=True):
    """Calibrations and scales give kW, a share of capacity for `level`, Hz, and m³/h for `draw`."""

    load: Sensor | None = None
    source: Sensor | None = None
    level: Sensor | None = None
    charge: Sensor | None = None
    discharge: Sensor | None = None
    diesel: Sensor | None = None
    grid: Sensor | None = None
    frequency: Sensor | None = None
    draw: Sensor | None = None
    draw_on: Switch | None = None
    grid_present: Switch | None = None
    float_high: Switch | None = None
    float_low: Switch | None = None
    emergency_stop: Switch | None = None


class Outputs(Table, frozen=True, kw_only=True):
    """`charge` is the pump or the charger, and `discharge` the turbine or the inverter."""

    charge: Output | None = None
    discharge: Output | None = None
    diesel: Output | None = None
    diesel_load: Output | None = None
    dump: Output | None = None
    shed: Output | None = None
    alarm: Output | None = None


class Wiring(Table, frozen=True, kw_only=True):
    """The board file's values fill in what is left out."""

    board: Annotated[str, Meta(description='A built-in board, as "pico", or a board file.')]
    clock: Clock | None = None
    pwm_hz: Annotated[int, Meta(ge=10, le=20_000)] = 1000
    rs485: Rs485 = Rs485()
    i2c: I2c | None = None
    wifi: Wifi | None = None
    inputs: Inputs = Inputs()
    outputs: Outputs = Outputs()
    flexible: tuple[FlexibleWiring, ...] = ()
