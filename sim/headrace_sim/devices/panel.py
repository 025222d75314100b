"""The wires between a chip and the plant.

The plant is moved only by what pins, duties and registers say, and the firmware learns of it
only through them.
"""

from headrace_fw.signals import IDLE_W, Command
from headrace_sim.devices import peripherals
from headrace_sim.devices.calibration import cause_of
from headrace_sim.devices.modbus_line import LINE_FAULTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_sim.devices.wifi import Wifi
    from headrace_sim.inverters import Hybrid
    from headrace_sim.plant import Plant

    Config = dict[str, Any]


class Panel:
    """Serves as the `machine` module, less its timers and clocks.

    `faults` maps the name of an input, an output, a bus or a chip to one of its `possible_faults`.
    """

    def __init__(self, wiring: "Config", plant: "Plant") -> None:
        self.wiring = wiring
        self.plant = plant
        self.faults: dict[str, str] = {}
        self.wires = wires = peripherals.Wires(wiring, self.faults)
        self.levels = wires.levels
        self.duties = wires.duties
        self.sensors = wires.sensors
        self.i2c = wires.i2c
        self.line = wires.line
        for name in ("Pin", "ADC", "PWM", "SoftI2C", "UART"):
            setattr(self, name, type(name, (getattr(peripherals, name),), {"wires": wires}))
        self._unasked_spill_w = 0
        self.inverter: "Hybrid | None" = None  # noqa: UP037
        self.wifi: "Wifi | None" = None  # noqa: UP037
        if "inverter" in wiring:
            self._fit_inverter(wiring["inverter"])
        self.sense()

    def _fit_inverter(self, config: "Config") -> None:
        from headrace_sim.devices.wifi import Wifi
        from headrace_sim.inverters import inverter_of

        self.inverter = inverter = inverter_of(config, self.plant)
        self.wifi = Wifi(inverter if inverter.BY_TCP else None, self.faults)
        self.line.inverter = None if inverter.BY_TCP else inverter

    @property
    def clock_s(self) -> "float | None":
        """What the battery clock shows, or None if it has stopped."""
        return self.i2c.clock.clock_s

    @clock_s.setter
    def clock_s(self, clock_s: "float | None") -> None:
        self.i2c.clock.clock_s = clock_s

    def sense(self) -> None:
        """Let the sensors see the plant as it is now."""
        truth = self.sensors.truth
        self.plant.sense(truth)
        if self.wiring.get("derived") and truth.grid_present:
            # The plant curtails by itself at the export limit. These supplies do not, so a
            # surplus that the dump load leaves shows at the grid meter.
            truth.grid_w -= self._unasked_spill_w

    def advance(self, dt_s: float) -> None:
        """Move the plant by what the outputs say."""
        command = self.command()
        if self.inverter and dt_s > 0:
            self.inverter.run(command, dt_s)
            self.inverter.elapse(dt_s)
        self.plant.advance(command, dt_s)
        spilt_w = int(self.plant.clipped_w + self.plant.spilt_w)
        self._unasked_spill_w = max(spilt_w - command.dump_w, 0)
        self.line.advance(dt_s)
        if self.clock_s is not None:
            self.clock_s += dt_s
        self.sense()

    def reset(self) -> None:
        """A hard reset of the chip: its pins float. Expanders and drives hold their state."""
        self.levels.clear()
        self.duties.clear()

    def possible_faults(self) -> "list[tuple[str, str]]":
        """Each (name, fault) that can be put into `faults` with this wiring."""
        faults: dict[str, tuple[str, ...]] = {
            chip.name: ("silent",) for chip in self.i2c.chips.values()
        }
        if self.i2c.chips:
            faults["i2c"] = ("silent", "stuck")
        if "rs485" in self.wiring:
            faults["rs485"] = LINE_FAULTS
        for name, config in self.wiring["inputs"].items():
            faults[name] = ("silent", "stuck") + ("zero",) * ("on" not in config)
            faults[name] += ("reversed",) * (name.endswith("_w") and "request" in config)
        for name, config in self.wiring["outputs"].items():
            faults[name] = ("welded", "open") * ("relay" in config)
            faults[name] += ("silent",) * ("registers" in config.get("set_point", {}))
        return [(name, fault) for name in sorted(faults) for fault in faults[name]]

    def command(self) -> Command:
        """What the outputs tell the machines now."""
        command = Command()
        loaded = True
        for name, config in self.wiring["outputs"].items():
            on = "relay" not in config or self._closed(name, config["relay"])
            if name == "diesel_load":
                loaded = on
            elif name in ("shed", "alarm"):
                setattr(command, name, int(on))
            elif on:
                setattr(command, name + "_w", self._power_w(config))
        if not loaded:
            command.diesel_w = min(command.diesel_w, IDLE_W)
        return command

    def _closed(self, name: str, relay: "Config") -> bool:
        fault = self.faults.get(name)
        if fault in ("welded", "open"):
            return fault == "welded"
        if "pin" in relay:
            return bool(self.levels.get(relay["pin"]) == relay["on"])
        return bool(self.i2c.chips[relay["address"]].latch >> relay["bit"] & 1 == relay["on"])

    def _power_w(self, config: "Config") -> int:
        point = config.get("set_point")
        if point is None:
            return max(int(config["relay_w"]), IDLE_W + 1)
        if "pin" in point:
            table, pin = point, point["pin"]
            steady = self.levels[pin] * 0xFFFF if pin in self.levels else point["off"]
            signal = self.duties.get(pin, steady)
            running = "relay" in config or signal != point["off"]
        else:
            table, *control = point["registers"]
            signal = self.line.held(point, table)
            running = all(self.line.held(point, each) == each["curve"][1] for each in control)
            # One register may serve two outputs, each on its own side of the off value.
            side = (signal - table["off"]) * (table["curve"][-1] - table["off"])
            running = running and (bool(control) or side > 0)
        return max(cause_of(table["curve"], signal), 1) if running else 0
