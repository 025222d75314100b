"""What in a run of readings points to a mistake in the wiring."""

from collections.abc import Iterator, Sequence

from headrace.watch.commissioning.watch import Pulse, Row
from headrace.watch.readings import input_name
from headrace_fw.drivers import OUTPUTS
from headrace_fw.signals import MOST_FLEXIBLE, SILENT

_NOISE_W = 50
_MACHINES = ("charge", "discharge", "diesel")
_FLEXIBLE = tuple(f"flexible_{number}" for number in range(MOST_FLEXIBLE))
_TRIPPED = {
    "emergency_stop": (1, "reads as pressed"),
    "float_high": (1, "reads as full"),
    "float_low": (1, "reads as empty"),
    "grid_present": (0, "reads as no grid"),
}
_TURN_ROUND = "If its meter is wired backwards, change `invert` and flash again."


def findings(rows: Sequence[Row], pulse: Pulse | None) -> list[str]:
    """A sentence for each doubt."""
    found = list(_of_sensors(rows))
    found += [
        f"{name}: its drive or expander does not answer. Check its address and its wires."
        for index, name in enumerate((*OUTPUTS, *_FLEXIBLE))
        if any(row.output_faults >> index & 1 for row in rows)
    ]
    first_on = next((at for at, row in enumerate(rows) if row.output_on), 0)
    if pulse and first_on:
        # The last row in which most runs: a diesel set ends its pulse unloaded, to cool down.
        during = max((row for row in reversed(rows) if row.output_on), key=_machines_running)
        found += _of_pulse(pulse, rows[first_on - 1].readings, during.readings)
    return found


def _machines_running(row: Row) -> int:
    return sum(row.readings.get(f"{name}_w", 0) > _NOISE_W for name in (*_MACHINES, *_FLEXIBLE))


def _of_sensors(rows: Sequence[Row]) -> Iterator[str]:
    for field, value in sorted(rows[-1].readings.items()):
        name = input_name(field)
        values = [row.readings[field] for row in rows]
        if value == SILENT:
            yield (
                f"{name}: no reading. Check its wires and its power. On Modbus, check its unit "
                "and the baud rate, and raise `timeout_ms` if it is slow to answer."
            )
        elif field in _TRIPPED and value == _TRIPPED[field][0]:
            yield f"{name}: {_TRIPPED[field][1]}. If that is not so, check its wire and `active`."
        elif field != "grid_w" and any(SILENT < each < -_NOISE_W for each in values):
            yield f"{name}: reads below zero. {_TURN_ROUND}"


def _of_pulse(pulse: Pulse, before: dict[str, int], during: dict[str, int]) -> Iterator[str]:
    for name in (*_MACHINES, *(each for each in _FLEXIBLE if f"{each}_w" in before)):
        idle_w, busy_w = before[f"{name}_w"], during[f"{name}_w"]
        if idle_w > _NOISE_W:
            yield (
                f"{name}: shows {idle_w / 1000:.2f} kW while it is switched off. Its relay is "
                "inverted (see `active`) or its contactor has welded."
            )
        elif name != pulse.output and busy_w > _NOISE_W:
            yield f"{name}: ran during a pulse of {pulse.output}. Relays or meters are swapped."
        elif name == pulse.output and busy_w > SILENT and abs(busy_w) <= _NOISE_W:
            yield (
                f"{name}: its meter showed no power. That is right if the machine is isolated or "
                "still starting; else check its relay and its contactor."
            )
    direction = {"charge": 1, "dump": 1, "discharge": -1}.get(pulse.output, 0)
    if min(before["grid_w"], during["grid_w"]) > SILENT:
        moved_w = direction * (during["grid_w"] - before["grid_w"])
        if moved_w < -max(_NOISE_W, pulse.power_w // 2):
            yield f"grid: moved the wrong way during the pulse. {_TURN_ROUND}"
