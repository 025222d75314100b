"""Each simulated inverter, by the name that a profile gives in `simulated_as`.

Only the one that is asked for is loaded, since a virtual board shares its heap with the firmware.
"""

from headrace_sim.inverters.hybrid import Hybrid
from headrace_sim.plant import Plant

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MODELS = {
    "deye-1p": "deye.DeyeOnePhase",
    "deye-1p-large": "deye.DeyeLarge",
    "deye-3p": "deye.DeyeThreePhase",
    "foxess-h3": "foxess.FoxessH3",
    "goodwe-et": "goodwe.GoodweEt",
    "growatt-sph": "growatt.GrowattSph",
    "huawei-luna": "huawei.HuaweiLuna",
    "solax-g4": "solax.SolaxG4",
    "solis": "solis.Solis",
    "sungrow-sh": "sungrow.SungrowSh",
    "sunspec": "sunspec.SunspecGen24",
    "victron-gx": "victron.VictronGx",
}


def inverter_of(config: "dict[str, Any]", plant: Plant, clock_s: float = 0.0) -> Hybrid:
    """The one that the wiring's `inverter` table describes."""
    module, name = _MODELS[config["simulated_as"]].split(".")
    kind: type[Hybrid] = getattr(
        __import__("headrace_sim.inverters." + module, None, None, ("",)), name
    )
    return kind(plant, config["unit"], clock_s, config.get("units", 1))
