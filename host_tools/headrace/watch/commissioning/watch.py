"""Taking readings from a board, with or without a pulse."""

from collections.abc import Generator
from contextlib import suppress
from math import ceil
from typing import NamedTuple

from headrace.common.errors import HeadraceError, InputError
from headrace.describe.ratings import board_tick_s
from headrace.describe.site import Site
from headrace.describe.wiring import wiring_of
from headrace.describe.wiring.outputs import switched_of
from headrace.send.link import Board
from headrace_fw.drivers.manual import LONGEST_PULSE_S

_SETTLE_S = 3  # for meters to show a change
_SPARE_S = 10  # how long the board stays held after the host goes away
_LONGEST_WAIT_S = 60
_SHORTEST_MODE_S = 120

_ENDINGS = {
    "emergency_stop": "the emergency stop is pressed, or its wire is broken.",
    "tripped": "a trip blocks that output. `headrace status` names it. Mend its cause, "
    "and then run `headrace reset-faults`.",
    "full": "the store is full, by its level or its high float.",
    "empty": "the store is empty, by its level or its low float.",
    "released": "the board took its outputs back before the pulse was over.",
    "busy": "an earlier pulse is still on. It ends by itself; try again then.",
}


class Row(NamedTuple):
    seconds: int
    output_on: bool
    readings: dict[str, int]  # as the firmware's Readings
    output_faults: int


class Pulse(NamedTuple):
    output: str
    power_w: int
    seconds: int


def output_names(site: Site) -> dict[str, str]:
    """The site file's name for each flexible load, by the firmware's."""
    return {f"flexible_{number}": load.name for number, load in enumerate(site.flexible)}


def _modes_to_pulse(site: Site, output: str, seconds: int) -> list[str]:
    """A hybrid inverter's modes stand for the battery's outputs."""
    if not site.profile:
        return []
    modes = {"charge": site.profile.modes.charge, "discharge": site.profile.modes.export}
    if output in modes and not modes[output]:
        raise InputError(f"--pulse: the profile cannot make this inverter {output}.")
    if output in modes and seconds < _SHORTEST_MODE_S:
        raise InputError(
            f"--seconds: give {_SHORTEST_MODE_S} or more, for the inverter to change its mode."
        )
    return [name for name, writes in modes.items() if writes]


def pulse_of(site: Site, output: str, power_kw: float | None, seconds: int) -> Pulse:
    """A pulse that this site can give, at a gentle power unless one is named."""
    outputs = [*wiring_of(site)["outputs"], *_modes_to_pulse(site, output, seconds)]
    names = output_names(site)
    if output not in outputs:  # so a flexible load that is called "dump" gives way to that output
        output = next((ours for ours, name in names.items() if name == output), output)
    if output not in outputs or output == "diesel_load":
        wired = ", ".join(names.get(n, n) for n in outputs if n != "diesel_load") or "none"
        raise InputError(f"--pulse: {site.path} wires no {output} output. It wires: {wired}.")
    tick_s = ceil(board_tick_s(site))
    if not tick_s <= seconds <= LONGEST_PULSE_S:
        raise InputError(f"--seconds: a pulse lasts from {tick_s} to {LONGEST_PULSE_S} seconds.")
    machine = switched_of(site).get(output)
    if power_kw is None:
        power_kw = (machine.min_kw or machine.rated_kw / 4) if machine else 1.0
    elif output in ("shed", "alarm"):
        raise InputError(f"--kw: {output} is only on or off. Leave it out.")
    elif machine and not machine.min_kw <= power_kw <= machine.rated_kw:
        raise InputError(
            f"--kw: the {machine.name} runs from {machine.min_kw:g} to {machine.rated_kw:g} kW."
        )
    if not 0.001 <= power_kw <= 100_000:
        raise InputError("--kw: give a power from 0.001 to 100,000.")
    return Pulse(output, round(power_kw * 1000), seconds)


class Watch:
    """Rows of readings, one a second, or one a tick where ticks are longer."""

    def __init__(self, board: Board, site: Site) -> None:
        self._board = board
        self._step_s = ceil(board_tick_s(site))
        self._seconds = 0
        self._hold_s = 0
        self._report = {"pulse": "", "wait_s": 0}

    def rows(self, seconds: int) -> Generator[Row, None, None]:
        for _ in range(ceil(seconds / self._step_s)):
            self._board.wait(self._step_s)
            self._seconds += self._step_s
            self._report = report = self._board.call("commission", self._hold_s)
            on = bool(self._hold_s) and report["pulse"] == "on"
            yield Row(self._seconds, on, report["readings"], report["output_faults"])

    def rows_around(self, pulse: Pulse) -> Generator[Row, None, None]:
        """Hold every output off, give the pulse once its machine may start, and let go."""
        self._hold_s = _SPARE_S + 2 * self._step_s
        self._board.call("commission", self._hold_s)
        try:
            yield from self.rows(_SETTLE_S)
            yield from self._pulse(pulse)
            if self._report["pulse"] == "resting" and self._wait_s() <= _LONGEST_WAIT_S:
                yield from self.rows(self._wait_s())
                yield from self._pulse(pulse)
            outcome, wait_s = str(self._report["pulse"]), self._wait_s()
            if outcome == "resting":
                raise HeadraceError(
                    f"the machine must rest for {wait_s} s more. Try again then. "
                    "`headrace flash --hold` keeps control from starting it meanwhile."
                )
            if outcome != "done":
                raise HeadraceError(f"the pulse was stopped: {_ENDINGS.get(outcome, outcome)}")
            yield from self.rows(_SETTLE_S)
        finally:
            self._hold_s = 0
            with suppress(HeadraceError):  # a board that cannot be reached ends it by itself
                self._board.call("commission", 0, "off")

    def _pulse(self, pulse: Pulse) -> Generator[Row, None, None]:
        if refused := self._board.call("commission", self._hold_s, *pulse)["refused"]:
            raise HeadraceError(f"the board refused the pulse: {_ENDINGS.get(refused, refused)}")
        for row in self.rows(pulse.seconds + _SPARE_S + self._step_s):
            yield row
            if not row.output_on:
                return

    def _wait_s(self) -> int:
        return int(str(self._report["wait_s"]))
