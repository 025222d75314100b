"""What all hybrid inverters have: a fast loop, a clock, settings, and a Modbus server."""

import struct

from headrace_fw.signals import IDLE_W, Command
from headrace_sim.inverters.words import ILLEGAL_ADDRESS, ILLEGAL_FUNCTION
from headrace_sim.plant import Plant

NORMAL, HOLD, CHARGE, EXPORT = "normal", "hold", "charge", "export"
NO_CAP_W = float("inf")

# Ways in which a real inverter might differ from its profile, for as long as it lives.
FLAWS = (
    "ignores_hold",
    "ignores_charge",
    "ignores_export",
    "ignores_curtail",
    "opposite",  # it discharges when it is told to charge, and the other way round
    "battery_sign",
    "grid_sign",  # as with a clamp that is on backwards
    "battery_in_tens",
    "grid_in_tens",
    "power_in_tens",  # the power that it is told
    "never_lapses",
)

_SYNCHRONISES_S = 60  # before it takes a generator on
_GENERATOR_SHARE = 0.8  # to which it loads one by charging


class Shown:
    """The powers that one unit reports. Discharge and import are above zero."""

    def __init__(self, plant: Plant, units: int, flaw: str) -> None:
        self.solar_w = plant.source_w / units
        self.generator_w = plant.diesel_w / units
        self.battery_w = (plant.discharge_w - plant.charge_w) / units
        self.grid_w = plant.grid_w / units
        self.load_w = self.solar_w + self.generator_w + self.battery_w + self.grid_w
        self.battery_w *= {"battery_sign": -1, "battery_in_tens": 0.1}.get(flaw, 1)
        self.grid_w *= {"grid_sign": -1, "grid_in_tens": 0.1}.get(flaw, 1)


class Hybrid:
    """A make fills in `factory_settings`, `measure` and `order`, and may have a time-out and a cap.

    `wear` counts the writes to each register that is kept in flash. Of `units` in parallel, each
    answers at its own address with its own share, and all follow the settings of the first.
    """

    UNIT = 1
    BY_TCP = False
    WRITE_FUNCTIONS: tuple[int, ...] = (6, 16)
    VOLATILE: tuple[int, ...] = ()
    CLOCK_ERROR_S = 437  # nobody sets an inverter's clock well

    def __init__(self, plant: Plant, unit: int = 0, clock_s: float = 0.0, units: int = 1) -> None:
        self.plant = plant
        self.unit = unit or self.UNIT
        self.units = units
        self.clock_s = (clock_s + self.CLOCK_ERROR_S) % 86400
        self.rated_w = max(plant.charge_rated_w, plant.discharge_rated_w)
        self.cut_off_percent = 100 * plant.min_stored_wh / plant.capacity_wh
        # "silent" does not answer, "nonsense" fills its measurements with 0x7FFF, and "deaf"
        # acknowledges writes and drops them.
        self.fault = ""
        self.flaw = ""
        self.settings = self.factory_settings()
        self.wear: dict[int, int] = {}
        self.writes = 0
        self.silent_s = 0.0  # since its time-out was last restarted
        self.longest_silence_s = float("inf")  # that one call of `elapse` stands for
        self._step_h = 1 / 3600
        self._measured: dict[int, int] | None = None
        self._generator_run_s = 0.0
        self._last_order = (NORMAL, 0.0, 0)  # with the count of writes at the time

    def factory_settings(self) -> dict[int, int]:
        """As an installer might have left them, with stale timers and neighbouring bits set."""
        raise NotImplementedError

    def measure(self, shown: Shown) -> dict[int, int]:
        raise NotImplementedError

    def order(self, surplus_w: float) -> tuple[str, float]:
        """What the settings call for on the grid, and the battery's power. Charging is positive."""
        raise NotImplementedError

    def export_cap_w(self) -> float:
        return NO_CAP_W

    def time_out(self) -> None:
        """End a mode, if `silent_s` has grown too long for it."""

    def read(self, unit: int, function: int, address: int) -> "int | None":
        """None for a register that does not exist."""
        value = self.settings.get(address)
        return self.measured().get(address, 0) if value is None else value

    def take(self, address: int, values: "tuple[int, ...]") -> int:
        """Store a write, or return why not."""
        if any(address + at not in self.settings for at in range(len(values))):
            return ILLEGAL_ADDRESS
        for at, value in enumerate(values):
            self.settings[address + at] = value
            if address + at not in self.VOLATILE:
                self.wear[address + at] = self.wear.get(address + at, 0) + 1
        return 0

    def elapse(self, dt_s: float) -> None:
        self.clock_s = (self.clock_s + dt_s) % 86400
        self.silent_s += min(dt_s, self.longest_silence_s)
        self._measured = None
        if self.flaw != "never_lapses":
            self.time_out()

    @property
    def minute_of_day(self) -> int:
        return int(self.clock_s // 60)

    @property
    def percent(self) -> int:
        return int(100 * self.plant.level + 0.5)

    @property
    def battery_w(self) -> float:
        """Discharge is positive."""
        return self.plant.discharge_w - self.plant.charge_w

    def measured(self) -> dict[int, int]:
        if self._measured is None:
            self._measured = self.measure(Shown(self.plant, self.units, self.flaw))
            if self.fault == "nonsense":
                self._measured = dict.fromkeys(self._measured, 32767)
        return self._measured

    def down_to(self, percent: float, power_w: float) -> float:
        """`power_w`, but with no discharge below this level."""
        plant = self.plant
        above_wh = plant.stored_wh - max(percent, self.cut_off_percent) / 100 * plant.capacity_wh
        return max(power_w, -max(above_wh, 0) * plant.discharge_efficiency / self._step_h)

    def up_to(self, percent: float, power_w: float) -> float:
        plant = self.plant
        below_wh = percent / 100 * plant.capacity_wh - plant.stored_wh
        return min(power_w, max(below_wh, 0) / plant.charge_efficiency / self._step_h)

    def run(self, command: Command, dt_s: float) -> None:
        """Its own loop: put the powers for the next `dt_s` into `command`."""
        plant = self.plant
        self._step_h = dt_s / 3600
        connected = 1 - plant.shed_share if command.shed and plant.shed_share else 1
        load_w = plant.load_w * connected + plant.flexible_w
        surplus_w = plant.available_w - load_w
        generator_w = self._load_generator(command, surplus_w, dt_s)
        power_w = self._on_grid_w(surplus_w) if plant.grid_present else surplus_w + generator_w
        power_w = self.down_to(0, self.up_to(100, power_w))
        cap_w = NO_CAP_W if self.flaw == "ignores_curtail" else self.export_cap_w()
        if power_w < 0:  # it keeps to the export limit that it was installed with
            power_w = max(power_w, min(surplus_w - min(plant.export_limit_w, cap_w), 0))
        command.charge_w = int(min(max(power_w, 0), plant.charge_rated_w))
        command.discharge_w = int(min(max(-power_w, 0), plant.discharge_rated_w) + 0.999)
        passed_w = min(plant.available_w - command.charge_w, plant.ac_limit_w)
        command.dump_w = int(max(passed_w - load_w - cap_w, 0) + 0.999)

    def _on_grid_w(self, surplus_w: float) -> float:
        mode, power_w = self.order(surplus_w)
        flaw = self.flaw
        if flaw == "never_lapses" and mode == NORMAL and self._last_order[2] == self.writes:
            mode, power_w = self._last_order[:2]
        self._last_order = (mode, power_w, self.writes if mode != NORMAL else -1)
        if flaw == "ignores_" + mode:
            return surplus_w
        if mode in (CHARGE, EXPORT):
            return power_w * {"opposite": -1, "power_in_tens": 10}.get(flaw, 1)
        return power_w

    def _load_generator(self, command: Command, surplus_w: float, dt_s: float) -> float:
        """In an outage it carries the load, and charges the battery if that is allowed."""
        plant = self.plant
        steady = self._generator_run_s >= max(_SYNCHRONISES_S, plant.warm_up_s)
        runs = command.diesel_w > 0 and plant.diesel_able_w > 0
        self._generator_run_s = self._generator_run_s + dt_s if runs else 0
        power_w = 0.0
        if runs and steady and command.diesel_w > IDLE_W and not plant.grid_present:
            wanted_w = -surplus_w
            if plant.diesel_may_charge:
                with_charge_w = wanted_w + self.up_to(100, plant.charge_rated_w)
                wanted_w = max(wanted_w, min(with_charge_w, _GENERATOR_SHARE * plant.diesel_able_w))
            power_w = min(max(wanted_w, 0), plant.diesel_able_w)
        if command.diesel_w:
            command.diesel_w = max(int(power_w + 0.999), IDLE_W)
        return power_w

    def serves(self, unit: int) -> bool:
        return self.unit <= unit < self.unit + self.units

    def answer(self, request: bytes) -> bytes:
        """The reply to a unit, a function and its data; nothing if it gives none."""
        unit, function, address, count = struct.unpack(">BBHH", request[:6])
        if self.fault == "silent" or not self.serves(unit):
            return b""
        if function in (3, 4):
            words = [self.read(unit, function, address + at) for at in range(count)]
            if None not in words:
                return struct.pack(f">BBB{count}H", unit, function, 2 * count, *words)
            refusal = ILLEGAL_ADDRESS
        elif function in self.WRITE_FUNCTIONS:
            values = (count,) if function == 6 else struct.unpack(f">{count}H", request[7:])
            self.writes += 1
            dropped = self.fault == "deaf" or unit != self.unit
            refusal = 0 if dropped else self.take(address, values)
        else:
            refusal = ILLEGAL_FUNCTION
        return bytes((unit, function | 0x80, refusal)) if refusal else request[:6]
