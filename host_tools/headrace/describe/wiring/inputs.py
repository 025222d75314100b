"""From `[wiring.inputs]` to what the firmware's drivers are given."""

import math
from typing import NamedTuple

from msgspec import structs

from headrace.common.errors import suggestion
from headrace.describe.site.wiring import Inputs, Sensor, Switch
from headrace.describe.wiring.layout import Config, Layout
from headrace.describe.wiring.meters import KINDS, METERS, Register

LOOP_VALID_MA = (3.6, 21.0)  # NAMUR NE43: a signal at or past either means a failure


class Quantity(NamedTuple):
    suffix: str  # of the firmware's name for it
    factor: int  # from the site file's unit to the firmware's
    most: float
    unit: str


_POWER = Quantity("_w", 1000, 100_000, "kW")
_QUANTITIES = {
    "level": Quantity("_bp", 10_000, 2, "shares of capacity, with 1 for full"),
    "frequency": Quantity("_mhz", 1000, 1000, "Hz"),
    "draw": Quantity("_lh", 1000, 100_000, "m³/h"),
}


def input_configs(
    inputs: Inputs, flexible: dict[str, Sensor | None], layout: Layout
) -> dict[str, Config]:
    """Each fitted input's driver, by the name of its field in the firmware's Readings."""
    configs = {}
    for name, given in (structs.asdict(inputs) | flexible).items():
        if isinstance(given, Switch):
            configs[name] = _switch(name, given, layout)
        elif given:
            quantity = _QUANTITIES.get(name, _POWER)
            build = _modbus if given.pin is None else _analogue
            if config := build(name, given, quantity, layout):
                configs[name + quantity.suffix] = config
    _share_registers(configs, layout)
    return configs


def _switch(name: str, switch: Switch, layout: Layout) -> Config:
    place, fitted = layout.place(f"inputs.{name}.pin", switch.pin, "switch")
    # With the defaults, a broken wire reads as stop, full, empty, grid lost and no draw.
    active = switch.active or ("low" if name in ("grid_present", "draw_on") else "high")
    on = int(active == "high") ^ bool(fitted and fitted.active == "high")
    if place.chip:
        return {"driver": "pcf8574", "address": place.address, "bit": place.pin, "on": on}
    pull_up = not fitted and place.pin not in layout.chip.input_only
    return {"driver": "pin", "pin": place.pin, "on": on, "pull_up": pull_up}


def _analogue(name: str, sensor: Sensor, quantity: Quantity, layout: Layout) -> Config:
    assert sensor.pin is not None
    assert sensor.calibration
    where = f"inputs.{name}"
    place, fitted = layout.place(f"{where}.pin", sensor.pin, "analogue")
    config: Config
    if place.chip:
        config = {"driver": "ads1115", "address": place.address, "channel": place.pin}
        counts_per_v, (least_v, most_v) = 8000.0, (0.0, 3.3)
    else:
        config = {"driver": "adc", "pin": place.pin, "microvolts": not layout.chip.is_rp2}
        counts_per_v = 65535 / 3.3 if layout.chip.is_rp2 else 20_000
        least_v, most_v = layout.chip.analogue_range_v

    divider = sensor.divider or (fitted and fitted.divider) or 1
    volts = (sensor.shunt_ohm / 1000 if sensor.shunt_ohm else 1) / divider  # for a mA or a V
    signals = [signal for signal, _ in sensor.calibration]
    valid = LOOP_VALID_MA if sensor.shunt_ohm else sensor.valid_v
    if sensor.shunt_ohm and not 3.8 <= signals[0] < signals[-1] <= 20.5:
        layout.refuse(f"{where}.calibration", "with shunt_ohm, each pair starts with 4 to 20 mA.")
    elif valid and not valid[0] < signals[0] < signals[-1] < valid[1]:
        layout.refuse(f"{where}.valid_v", "must reach beyond both ends of the calibration.")
    low, high = valid or (signals[0], signals[-1])
    if high * volts > most_v or low < 0:
        mend = "Use a smaller shunt_ohm." if sensor.shunt_ohm else "Fit a divider, and give it."
        layout.refuse(
            where,
            f"puts {low * volts:.2f} to {high * volts:.2f} V on {place}, which measures "
            f"0 to {most_v:g} V. {mend}",
        )
    elif low * volts < least_v:
        layout.warn(where, f"{place} cannot measure below {least_v:g} V. An ADS1115 can.")
    if any(abs(value) > quantity.most for _, value in sensor.calibration):
        layout.refuse(f"{where}.calibration", f"a value is too large. Give {quantity.unit}.")

    scale = volts * counts_per_v
    curve = [round(n) for x, y in sensor.calibration for n in (x * scale, y * quantity.factor)]
    if len(set(curve[::2])) < len(signals):
        layout.refuse(f"{where}.calibration", "two signals are too close to be told apart.")
    counts = (
        [math.floor(low * scale) + 1, math.ceil(high * scale) - 1] if valid else [-32768, 99999]
    )
    return config | {"curve": curve, "valid": counts}


def _modbus(name: str, sensor: Sensor, quantity: Quantity, layout: Layout) -> Config | None:
    where = f"inputs.{name}"
    meter = METERS.get((sensor.meter or "").lower())
    if sensor.register is not None and sensor.scale:
        register = Register(
            sensor.register, sensor.type, sensor.scale, sensor.word_order, sensor.function
        )
    elif meter is None:
        advice = suggestion(str(sensor.meter), METERS)
        layout.refuse(f"{where}.meter", f"{sensor.meter!r} is not a known meter. {advice}")
        return None
    elif name in ("level", "draw"):
        layout.refuse(f"{where}.meter", f"measures power, not a {name}. Give a register or a pin.")
        return None
    else:
        register = meter.frequency if name == "frequency" else meter.power

    unsigned = not meter.tells_direction if meter else register.type.startswith("u")
    if sensor.invert and (unsigned or quantity is not _POWER):
        layout.refuse(f"{where}.invert", "this reading is never negative, so it has no direction.")
    if name == "level" and register.scale >= 1 and register.type != "float32":
        layout.refuse(f"{where}.scale", "must give a share of capacity: 0.01 for whole per cent.")
    size = 2 if "32" in register.type else 1
    if register.address + size > 0x10000:
        layout.refuse(f"{where}.register", f"a {register.type} there runs past the last register.")
    first, count = register.block or (register.address, size)
    words = [register.address - first, register.address - first + size - 1]
    fraction, exponent = math.frexp(register.scale * quantity.factor)
    return {
        "driver": "modbus_read",
        "meter": meter and str(sensor.meter).lower(),
        "request": [sensor.unit, register.function, first, count],
        "words": words if register.word_order == "high_first" else words[::-1],
        "kind": KINDS[register.type],
        "gain": min(round(fraction * 2**17), 2**17 - 1),
        "shift": 17 - exponent,
        "sign": -1 if sensor.invert else 1,
        "one_way": False,
    }


def _share_registers(configs: dict[str, Config], layout: Layout) -> None:
    """One signed number may give both charging and discharging. No other may be read twice."""
    reads = {name: each for name, each in configs.items() if each["driver"] == "modbus_read"}
    spots = {name: (*each["request"], min(each["words"])) for name, each in reads.items()}
    if "charge_w" in spots and spots["charge_w"] == spots.get("discharge_w"):
        if reads["charge_w"]["sign"] == reads["discharge_w"]["sign"]:
            layout.refuse(
                "inputs.discharge",
                "reads the same number as inputs.charge. Give it another unit, or, if one meter "
                "sees both directions, give one of the two invert = true.",
            )
        reads["charge_w"]["one_way"] = reads["discharge_w"]["one_way"] = True
        del spots["discharge_w"]
    for name, spot in spots.items():
        called = f"that register of Modbus unit {spot[0]}"
        where = "inputs." + name.rpartition("_")[0]
        layout.claim(where, spot, called, "Give each device its own unit.")
