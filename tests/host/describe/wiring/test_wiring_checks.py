"""What `flash` refuses and warns of. Each case is one change to a build that is sound."""

import json
import re

import pytest
from msgspec import structs

from headrace.common.errors import InputError
from headrace.describe.site import wiring as tables
from headrace.describe.wiring import check_for_real_board, wiring_of
from headrace.describe.wiring.board import Board, BoardTerminal, board_names, load_board
from headrace.describe.wiring.layout import Layout
from headrace.describe.wiring.meters import METERS
from headrace.read.toml_keys.table import keys_of
from support.builds import BUILDS, build_site
from support.paths import DOCS

PICO_CLOCK = 'clock = "ds3231"'
DUMP_ON_27 = "dump = { set_point = { pin = 27, calibration = [[0, 0], [1, 1]] }"
LOAD = 'load = { meter = "sdm120", unit = 1 }'


@pytest.mark.parametrize("name", BUILDS)
def test_the_builds_of_the_manual_pass_without_a_warning(name, tmp_path):
    site = build_site(name, tmp_path)
    assert check_for_real_board(site) == []
    assert json.loads(json.dumps(wiring_of(site))) == wiring_of(site)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("pico", "pin = 8 ", "pin = 7 ", "GPIO 7 is already used by wiring.inputs.float_high.pin"),
        ("pico", "pin = 8 ", "pin = 2 ", "i2c.sda_pin: GPIO 2 is already used"),
        ("pico", "pin = 8 ", 'pin = "GP0" ', "rs485.tx_pin: GPIO 0 is already used"),
        ("pico", "pin = 8 ", "pin = 6 ", "has no free GPIO 6"),
        ("pico", "pin = 8 ", "pin = 40 ", "the RP2040 has no GPIO 40"),
        ("pico", '"CH3"', "21", "CH1 is already used by wiring.outputs.charge.relay"),
        ("pico", '"CH3"', '"CH9"', "Did you mean 'CH"),
        ("pico", '"CH3"', "12", "shed.active: missing"),
        ("pico", PICO_CLOCK, "i2c = { sda_pin = 20, scl_pin = 3 }", "CH2 (GPIO 20) is a relay"),
        ("pico", PICO_CLOCK, "rs485 = { tx_pin = 4 }", "no UART of the RP2040 sends on GPIO 4"),
        ("pico", '"ads1115:0x48:0"', "12", "GPIO 12 cannot measure a voltage. Use 26, 27, 28"),
        ("pico", "0x48:0", "0x50:0", "address is one of 0x48"),
        ("pico", "0x48:0", "0x48:4", "numbered 0 to 3"),
        ("pico", "ads1115:0x48", "pcf8574:0x20", "cannot serve an analogue input"),
        ("pico", "shunt_ohm = 150", "shunt_ohm = 250", "Use a smaller shunt_ohm"),
        ("pico", "[20, 1]]", "[20, 100]]", "with 1 for full"),
        ("pico", "[[4, 0], [12,", "[[0, 0], [12,", "starts with 4 to 20 mA"),
        ("pico", "[12, 0.4]", "[2, 0.4]", "must be above that of the pair before"),
        ("pico", "[12, 0.4]", "[12, 1.4]", "must all rise, or all fall"),
        ("pico", "unit = 2 ", "unit = 1 ", "Give each device its own unit"),
        ("pico", "unit = 10", "unit = 4", "Modbus unit 4 is already used by wiring.inputs.charge"),
        ("pico", '"sdm120", unit = 1', '"sdm12", unit = 1', "Did you mean 'sdm120'?"),
        ("pico", '"sdm120", unit = 3', '"pzem-004t", unit = 3', "cannot tell import from export"),
        ("pico", LOAD, 'load = { meter = "sdm120", pin = 26 }', "exactly one of: meter, register"),
        ("pico", LOAD, 'load = { meter = "sdm120", scale = 2 }', "scale: means nothing together"),
        ("pico", LOAD, "load = { register = 3 }", "scale: missing"),
        ("pico", "[2.5, 1.0]]", "[2.5, 100]]", "a duty from 0 to 1"),
        ("pico", "[[0.8, 3570], ", "[", "covers 1.4 to 2.2 kW, but the pump runs from 0.8"),
        ("pico", "5000]]", "70000]]", "run from 0 to 65,535"),
        ("pico", "revert_s", "control = [{ register = 0x2001, run = 2, stop = 1 }] #", "8193 of"),
        ("pico", "revert_s", "dead_band_kw = 30 #", "Give 0.22 kW or less"),
        ("pico", "level = {", "# level = {", "inputs.level: missing"),
        ("pico", "discharge = { r", "# ", "Nothing would run the turbine"),
        ("pico", "alarm = {", "diesel = {", "the site has no such machine"),
        ("pico", "alarm = {", "dump = {", "dump.rated_kw"),
        ("pico", 'shed = { relay = "CH3"', DUMP_ON_27, "the PWM channel of GPIO 27"),
        ("pico", "pico-relay-b", "pico-relay", "Did you mean 'waveshare-pico-relay-b'?"),
        ("pico", "waveshare-pico-relay-b", "mine.toml", "there is no file"),
        ("pico", "grid_present = {", "# ", "cannot tell when the grid is lost"),
        ("pico", "dead_time_s = 30", "", "storage.dead_time_s: must be above 0"),
        ("pico", 'relay = "CH2", ', "", "The turbine needs a hard stop"),
        ("esp32", "revert_s = 30", "", "only the device can stop itself"),
        ("esp32", "revert_s = 30", "revert_s = 1", "Set the device to 6 s or more"),
        ("esp32", ", invert = true", "", "give one of the two invert = true"),
        ("esp32", "scale = 0.001 } # tenths", "scale = 1 } #", "0.01 for whole per cent"),
        ("esp32", "[[0, 0], [3, 3000]]", "[[0, -9], [3, 3000]]", "0 would run the machine"),
        ("esp32", "[[0, 0], [3, 3000]]", "[[0, 0], [3, 3000]]\noff_value = -1", "same type"),
        ("esp32", '"IN1"', '"RELAY6"', "is a relay, not a switch"),
        ("island", "load = { m", "# ", "inputs.load: missing"),
        ("esp32", "min_level = 0.2", "", "storage.min_level: must be above 0"),
        ("island", "relay = 18", "relay = 36", "GPIO 36 is an input only"),
        ("island", "relay = 18", "relay = 7", "needs GPIO 7 for the flash"),
        ("island", "relay = 18", "relay = 1", "needs GPIO 1 for the console"),
        ("island", "pin = 35", "pin = 4", "GPIO 4 cannot measure a voltage"),
        ("island", "divider = 2, ", "", "Fit a divider"),
        ("island", "[0.35, 4.8]", "[1, 4.8]", "must reach beyond both ends"),
        ("island", "charge_min_kw = 1.1", "", "set storage.charge_min_kw = 1.1"),
        ("island", "unit = 1 ", "unit = 1, invert = true ", "it has no direction"),
        ("island", "warm_up_s = 30", "", "closes after diesel.warm_up_s"),
        ("island", "float_high =", "grid_present =", "the site has no [grid] table"),
    ],
)  # fmt: skip
def test_refuses(name, old, new, message, tmp_path):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        check_for_real_board(build_site(name, tmp_path, (old, new)))
    assert "site.toml" in str(caught.value)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("island", "relay = 18", "relay = 12", "GPIO 12 is a strapping pin"),
        ("island", "relay = 18", "relay = 16", "PSRAM"),
        ("island", "pin = 32", "pin = 36", "no pull-up of its own"),
        ("island", ':3", active = "low"', ':3", active = "high"', "closes at power-up"),
        ("island", "emergency_stop =", "#", "will not know of a stop"),
        ("pico", PICO_CLOCK, "", "After a power cut no schedule runs"),
        ("pico", "float_high =", "#", "can overfill the dam"),
        ("esp32", "source = {", "#", "unknown while the grid is lost"),
        ("pico", LOAD + "\nsource = {", "#", "a grid meter alone"),
    ],
)
def test_warns(name, old, new, message, tmp_path):
    [warning] = check_for_real_board(build_site(name, tmp_path, (old, new)))
    assert message in warning


def test_lists_all_mistakes_at_once(tmp_path):
    changes = [("relay = 18", "relay = 7"), ("pin = 33", "pin = 32"), ("min_run_minutes = 30", "")]
    with pytest.raises(InputError, match="has 3 mistakes"):
        check_for_real_board(build_site("island", tmp_path, *changes))


def test_a_site_without_wiring_is_for_the_virtual_board_only(tmp_path):
    site = structs.replace(build_site("island", tmp_path), wiring=None)
    assert set(wiring_of(site)["outputs"]) == {
        "charge",
        "discharge",
        "diesel",
        "dump",
        "shed",
        "alarm",
    }
    with pytest.raises(InputError, match=r"needs a \[wiring\] table"):
        check_for_real_board(site)


@pytest.mark.parametrize(
    ("name", "machine", "fits"),
    [
        ("pico", "Raspberry Pi Pico with RP2040", True),
        ("pico", "Raspberry Pi Pico2 with RP2350-RISCV", True),
        ("pico", "Generic ESP32 module with ESP32", False),
        ("island", "Generic ESP32 module with SPIRAM with ESP32", True),
        ("island", "Generic ESP32-D2WD module with ESP32-D2WD", True),
        ("island", "Generic ESP32S3 module with ESP32S3", False),
        ("island", "ESP32C3 module with ESP32-C3", False),
    ],
)
def test_the_chip_on_the_port_must_be_the_board_files(name, machine, fits, tmp_path):
    site = build_site(name, tmp_path)
    if fits:
        assert check_for_real_board(site, machine) == []
    else:
        with pytest.raises(InputError, match="the board on this port"):
            check_for_real_board(site, machine)


@pytest.mark.parametrize("name", board_names())
def test_every_terminal_and_bus_of_a_built_in_board_can_be_used_at_once(name, tmp_path):
    board = load_board(name, tmp_path)
    layout = Layout(board)
    for terminal, fitted in board.terminals.items():
        layout.place(terminal, terminal, fitted.use)
    buses = structs.asdict(board.rs485) | structs.asdict(board.i2c)
    for where, pin in buses.items():
        layout.place(where, pin, "bus")
    for pin in set(board.pins) - set(buses.values()):
        layout.place(str(pin), pin, "switch")
    assert layout.mistakes == []
    assert layout.chip.uart(board.rs485.tx_pin, board.rs485.rx_pin) is not None


def test_the_manual_names_every_key_board_and_meter():
    manual = (DOCS / "hardware.md").read_text("utf-8")
    code = " ".join(re.findall(r"`([^`\n]+)`", manual))
    found = [each for each in vars(tables).values() if hasattr(each, "__struct_fields__")]
    names = [key for table in (*found, Board, BoardTerminal) for key in keys_of(table)]
    assert len(board_names()) == 6
    assert [name for name in (*names, *board_names(), *METERS) if name not in code] == []
