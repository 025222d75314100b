"""Which sensors and outputs a fault takes with it."""

from headrace_fw.signals import FLEXIBLE_FIELDS

MACHINES = ("charge", "discharge", "diesel")
_OPTIONAL = ("float_high", "float_low", "emergency_stop", "grid_present")
_OPTIONAL += ("charge_w", "discharge_w", "diesel_w", "grid_w")
_IN_THE_BALANCE = {"grid_w", "source_w", "charge_w", "discharge_w", "diesel_w", "dump"}


def unfitted(wiring):
    """The sensors that this wiring does without, or has only while the grid is there."""
    inputs = wiring["inputs"]
    names = [name for name in (*_OPTIONAL, *FLEXIBLE_FIELDS) if name not in inputs]
    names += ["grid_w"] * bool(inputs.get("grid_w", {}).get("meter"))
    return names + [name for name in wiring.get("derived", []) if name != "load_w"]


def takes_the_clock(name):
    return name == "i2c" or name.startswith("ds3231")


def dump_rated_w(wiring):
    """The top of the dump load's calibration."""
    return wiring["outputs"].get("dump", {}).get("set_point", {}).get("curve", [0, 0])[-2]


def victims(wiring, name):
    """`name` is a device, a bus, a chip, or "board": what is on a bus outlives a reset."""
    found = {name} - {"board"}
    for each, config in wiring["inputs"].items():
        if _hangs_on(config, name):
            found.add(each)
    for each, config in wiring["outputs"].items():
        if any(_hangs_on(config.get(part, {}), name) for part in ("relay", "set_point")):
            found.add(each)
    if "diesel_load" in found:
        found.add("diesel")
    if found & {"charge", "discharge"} and "relay" not in wiring["outputs"]["charge"]:
        found |= {"charge", "discharge"}  # one inverter does both
    if found & _IN_THE_BALANCE:  # what is worked out from the grid meter is then wrong too
        found.update(wiring.get("derived", []))
    return found


def _hangs_on(config, name):
    if "address" in config:
        return name in ("board", "i2c") or name.startswith(config["driver"])
    return name in ("board", "rs485") and ("request" in config or "registers" in config)
