"""All of a site's sensors and outputs, read and written once a tick."""

from headrace_fw import files
from headrace_fw.compat import const
from headrace_fw.drivers.buses import Buses
from headrace_fw.drivers.derived import Derived
from headrace_fw.drivers.ds3231 import Clock
from headrace_fw.drivers.heap import heap_locked
from headrace_fw.signals import IDLE_W, NO_LIMIT_W, SILENT, Command, Readings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_fw.inverter.reconciler import Reconciler
    from headrace_fw.limits import Limits

POLL_MS = const(50)
# In the order of their bits in `output_faults`.
OUTPUTS = ("charge", "discharge", "diesel", "dump", "shed", "alarm", "diesel_load")
_FLEXIBLE = "flexible_"  # and the load's number; their bits come next
_FIELDS = {"shed": "shed", "alarm": "alarm", "diesel_load": "diesel_w"}  # the rest add "_w"


def output_bit(name: str) -> int:
    if name in OUTPUTS:
        return 1 << OUTPUTS.index(name)
    return 1 << len(OUTPUTS) + int(name[len(_FLEXIBLE) :])


def _driver(name: str) -> "Any":
    """The build puts a table of the site's own drivers in place of each call of this."""
    return __import__("headrace_fw.drivers." + name, None, None, ("",))


def _set(device: "Any", power_w: int) -> bool:
    """Whatever goes wrong with one device, the others must still be written."""
    try:
        return device is None or device.set(power_w) is True
    except Exception:
        return False


class _Output:
    """A relay, a set-point or both, for one field of the command."""

    def __init__(self, name: str, config: "dict[str, Any]", buses: Buses) -> None:
        self.bit = output_bit(name)
        self.field = _FIELDS.get(name, name + "_w")
        self.relay, self.set_point = [
            part and _driver(part["driver"]).Output(part, buses)
            for part in (config.get("relay"), config.get("set_point"))
        ]
        # The set's load contactor stays open while it warms up and cools down.
        self.idle_w = IDLE_W if name == "diesel_load" else 0
        self.most_w = NO_LIMIT_W
        if self.set_point:  # a calibration ends with its highest power and that power's signal
            point = config["set_point"]
            self.most_w = (point["registers"][0] if "registers" in point else point)["curve"][-2]
        self.may_be_on = True  # an expander keeps its relays through a reset of the chip
        self.opposite: _Output | None = None  # the store's other machine
        self.barred_ticks = 0

    def set(self, power_w: int) -> bool:
        if power_w > 0:
            self.may_be_on = True
            written = _set(self.set_point, power_w)
            return _set(self.relay, power_w) and written
        opened = _set(self.relay, 0)
        self.may_be_on = self.may_be_on and not opened
        return _set(self.set_point, 0) and opened


class Hardware:
    """Making it turns every output off."""

    def __init__(self, wiring: "dict[str, Any]", limits: "Limits") -> None:
        self._buses = buses = Buses(wiring, limits.tick_ms)
        self._outputs = []
        store = []
        for name in sorted(wiring["outputs"], key=output_bit):
            output = _Output(name, wiring["outputs"][name], buses)
            self._outputs.append(output)
            if name in ("charge", "discharge"):
                store.append(output)
        if len(store) == 2:
            pump, turbine = store
            pump.opposite = turbine
            turbine.opposite = pump
        self._dead_ticks = limits.dead_time_s * 1000 // limits.tick_ms + 2
        self._idle = Command(limits.flexible_loads)
        self._written = Command(limits.flexible_loads)
        self.output_faults = 0
        self.safe()

        self._inputs = [
            (name, _driver(config["driver"]).Input(config, buses))
            for name, config in sorted(wiring["inputs"].items())
        ]
        self._derived: Derived | None = None
        if wiring.get("derived"):
            self._derived = Derived(wiring["derived"], limits.tick_ms, limits.flexible_loads)
        elif (
            limits.is_battery
            and "grid_w" in wiring["inputs"]
            and "charge_w" not in wiring["inputs"]
        ):
            self._derived = Derived(["charge_w"], limits.tick_ms)
        self.inverter: Reconciler | None = None
        if wiring.get("inverter"):
            from headrace_fw.drivers.inverter import reconciler_of  # which imports this package

            config = wiring["inverter"]
            self.inverter = reconciler = reconciler_of(wiring, limits, files)
            reconciler.link = _driver(config["link"]).Link(config, buses, reconciler.registers)
        self.clock: Clock | None = None
        if wiring.get("clock"):
            self.clock = Clock(buses.i2c(), wiring["clock"] == "ds1307")
        self.polled = bool(buses.polled)
        buses.forget_wiring()

    def read(self, readings: Readings) -> None:
        """Fill in each fitted sensor's value, or SILENT. Call it once a tick."""
        with heap_locked:
            self._read(readings)

    def write(self, command: Command) -> None:
        """Stop all that is to stop, and only then start or adjust the rest."""
        with heap_locked:
            self._write(command)

    def _read(self, readings: Readings) -> None:
        self._buses.next_pass()
        for name, sensor in self._inputs:
            try:
                value = sensor.read()
            except OSError:
                value = SILENT
            setattr(readings, name, value)
        if self.inverter:
            self.inverter.read(readings)
        if self._derived:
            self._derived.complete(readings, self._written)
        readings.output_faults = self.output_faults

    def _write(self, command: Command) -> None:
        self._buses.next_pass()
        faults = 0
        for output in self._outputs:
            if output.barred_ticks:
                output.barred_ticks -= 1
        for output in self._outputs:
            if getattr(command, output.field) <= output.idle_w:
                setattr(self._written, output.field, 0)
                if not output.set(0):
                    faults |= output.bit
                    if output.may_be_on and output.opposite:  # its relay could not be opened
                        output.opposite.barred_ticks = self._dead_ticks
        for output in self._outputs:
            power_w = getattr(command, output.field)
            if power_w > output.idle_w:
                power_w = 0 if output.barred_ticks else min(power_w, output.most_w)
                setattr(self._written, output.field, power_w)
                if not output.set(power_w):
                    faults |= output.bit
        self.output_faults = faults

    def safe(self, sound: bool = False) -> None:
        """Turn everything off but the alarm, which stays as it was unless it is to sound."""
        self._idle.alarm = 1 if sound else self._written.alarm
        self.write(self._idle)

    def poll(self, ticks_ms: int) -> None:
        """Take one step on each slow bus, without waiting. Call it every POLL_MS."""
        with heap_locked:
            self._poll(ticks_ms)

    def _poll(self, ticks_ms: int) -> None:
        for device in self._buses.polled:
            try:
                device.poll(ticks_ms)
            except OSError:
                pass  # its values grow old, and so turn SILENT
