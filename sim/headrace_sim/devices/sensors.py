"""What each of a site's sensors shows, and the level or voltage that this puts on its wire."""

from headrace_fw.signals import ABSENT, SILENT, Readings
from headrace_sim.devices.calibration import cause_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _terminal(config: "dict[str, Any]") -> object:
    """A pin's number, or a chip's address and the pin on it."""
    if "address" in config:
        return config["address"], config.get("bit", config.get("channel"))
    return config.get("pin")


class Sensors:
    """`truth` is what sound sensors would show. `faults` is the panel's."""

    def __init__(self, wiring: "dict[str, Any]", faults: dict[str, str]) -> None:
        self._inputs = wiring["inputs"]
        self._nominal_mhz = wiring["nominal_mhz"]
        self._faults = faults
        self.truth = Readings()
        self.truth.add_draw()
        self._input_at = {_terminal(config): name for name, config in self._inputs.items()}
        self._shown: dict[str, int] = {}  # what each sensor last showed, should it stick
        self._counts: dict[object, tuple[int, int]] = {}

    def reading(self, name: str) -> "int | None":
        """What an input's sensor shows, or None if it is dead."""
        fault = self._faults.get(name)
        value: int = getattr(self.truth, name)
        fed_by_the_grid = name == "grid_w" and self._inputs[name].get("meter")
        if fault == "silent" or value == SILENT:
            return None
        if fed_by_the_grid and not self.truth.grid_present:
            return None
        if value == ABSENT:  # the plant does not model it, so it is at rest
            value = self._nominal_mhz if name == "frequency_mhz" else 0
        if fault == "zero":
            value = 0
        elif fault == "stuck":
            value = self._shown.get(name, value)
        self._shown[name] = value
        return -value if fault == "reversed" else value

    def level_at(self, terminal: object) -> int:
        """The level of a switch's wire. A broken wire, like a bare pin, is pulled up."""
        name = self._input_at.get(terminal)
        value = None if name is None else self.reading(name)
        return 1 if value is None else int(value == self._inputs[name]["on"])

    def counts_at(self, terminal: object) -> int:
        """What a converter reads at an analogue pin. A broken wire reads nothing."""
        name = self._input_at.get(terminal)
        value = None if name is None else self.reading(name)
        if value is None:
            return 0
        if self._counts.get(terminal, (None,))[0] != value:
            self._counts[terminal] = value, cause_of(self._inputs[name]["curve"], value)
        return self._counts[terminal][1]
