"""A chip, its wiring and the plant: all that is around the firmware. MicroPython and CPython."""

from headrace_sim.devices import Panel
from headrace_sim.plant import Plant
from headrace_sim.virtual.chip import Chip, machine_classes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_SLEEP_SLICE_MS = 100


class _Machine:
    """The `machine` module."""


class Bench:
    """`pause(ms)` is called as the board's code sleeps, and `on_reset(hard)` to reset the chip."""

    def __init__(
        self,
        values: "dict[str, Any]",
        pause: "Callable[[int], None]",
        on_reset: "Callable[[bool], None]",
    ) -> None:
        self._pause = pause
        self._on_reset = on_reset
        self.plant = Plant(values["plant"])
        self.panel = Panel(values["wiring"], self.plant)
        self.chip = Chip(values["start_unix_s"], values.get("epoch_year", 1970), self._sleep_ms)
        if self.panel.wifi:
            self.panel.wifi.keep_busy = self._sleep_ms
        self._trace: list[list[int]] | None = None
        self.machine = _Machine()
        members = machine_classes(self.chip)
        for name in ("Pin", "ADC", "PWM", "SoftI2C", "UART"):
            members[name] = getattr(self.panel, name)
        members["reset"] = lambda: self._reset_now(True)
        members["soft_reset"] = lambda: self._reset_now(False)
        members["true_unix_s"] = self.chip.unix_s  # by which the host knows a virtual board
        for name, member in members.items():
            setattr(self.machine, name, member)

    def network_modules(self) -> "dict[str, Any]":
        """What a board with a hybrid inverter imports in place of a real network."""
        return self.panel.wifi.modules() if self.panel.wifi else {}

    def set_world(self, world: "dict[str, float]") -> None:
        """Set attributes of the plant, such as `load_w`."""
        for name, value in world.items():
            setattr(self.plant, name, value)
        self.panel.sense()

    def set_faults(self, faults: dict[str, str]) -> None:
        """From now on these, and no others, of the panel's `possible_faults`."""
        self.panel.faults.clear()
        self.panel.faults.update(faults)

    def advance(self, ms: int, world: "dict[str, float] | None" = None) -> bool:
        """Let time pass. Stops early, with True, if the watchdog resets the chip."""
        if world:
            self.set_world(world)
        bitten = self.chip.run(self.chip.now_ms + ms, self._elapse)
        if bitten:
            self.chip.watchdog_resets += 1
            self._on_reset(True)
        return bitten

    def reset(self, hard: bool) -> None:
        """Through a soft reset the pins, the clock and the watchdog carry on, but PWM stops."""
        if hard:
            self.chip.reset()
            self.panel.reset()
        self.chip.timers.clear()
        self.panel.duties.clear()

    def power_cycle(self, off_s: int = 0) -> None:
        """Cut the board's power for a time. The plant carries on."""
        self.reset(hard=True)
        self.advance(off_s * 1000)
        self._on_reset(True)

    def outputs(self) -> list[int]:
        """What the wires say: pump, turbine, diesel and dump in watts, then shed and alarm."""
        now = self.panel.command()
        return [now.charge_w, now.discharge_w, now.diesel_w, now.dump_w, now.shed, now.alarm]

    def take_trace(self) -> list[list[int]]:
        """Each change of the outputs since the last call, as its time in ms and `outputs`."""
        trace, self._trace = self._trace or [], []
        return trace

    def take_totals(self) -> dict[str, float]:
        """The plant's true energies since the last call, and its level now."""
        return dict(self.plant.take_totals(), level=self.plant.level)

    def watchdog_resets(self) -> int:
        return self.chip.watchdog_resets

    def _elapse(self, ms: int) -> None:
        if self._trace is not None:
            outputs = self.outputs()
            if not self._trace or self._trace[-1][1:] != outputs:
                outputs.insert(0, self.chip.now_ms)
                self._trace.append(outputs)
        self.panel.advance(ms / 1000)

    def _sleep_ms(self, ms: int) -> None:
        for done_ms in range(0, ms, _SLEEP_SLICE_MS):
            slice_ms = min(_SLEEP_SLICE_MS, ms - done_ms)
            self._pause(slice_ms)
            if self.advance(slice_ms):
                raise SystemExit

    def _reset_now(self, hard: bool) -> None:
        self._on_reset(hard)
        raise SystemExit
