"""Asking a board for one of its inverter's modes, and measuring what then happens."""

from contextlib import suppress
from math import ceil
from statistics import median

import msgspec

from headrace.common.errors import HeadraceError
from headrace.describe.ratings import board_tick_s
from headrace.describe.site import Site
from headrace.send.link import Board
from headrace.send.link.status import InverterStatus
from headrace.watch.commissioning.verdicts import Sample
from headrace.watch.inverter import TROUBLES
from headrace_fw.inverter import ledger, modes, reconciler
from headrace_fw.inverter.trial import USUAL
from headrace_fw.signals import is_measured

_STEP_S = 2
_WRITING_S = 300
_RAMP_S = 30
_SAMPLE_S = 30
_NOT_BACK = (ledger.SAVED, ledger.OURS, ledger.SUSPENDING)


class NotInForceError(Exception):
    """`refused` says that the inverter is to blame. Otherwise the conditions are."""

    def __init__(self, why: str, *, refused: bool = False) -> None:
        super().__init__(why)
        self.refused = refused


class Trials:
    """The board ends a trial, and puts the settings back, if it is not asked for half a minute."""

    def __init__(self, board: Board, site: Site) -> None:
        self._board = board
        self.step_s = max(_STEP_S, ceil(board_tick_s(site)))
        self.owners_settings: dict[str, int] = {}

    def measure(self, mode: str, power_w: int = 0) -> Sample:
        """Put the mode in force, let the inverter ramp, and take the median of half a minute."""
        self.put_in_force(mode, power_w, USUAL)
        samples = [self.sample(mode, power_w, USUAL) for _ in self._steps(_RAMP_S + _SAMPLE_S)]
        return Sample(*map(median, zip(*samples[len(samples) // 2 :], strict=True)))

    def put_in_force(self, mode: str, power_w: int, manner: str) -> None:
        self._ask(mode, power_w, manner)  # whose reply is of the time before
        for _ in self._steps(_WRITING_S):
            _, status = self._ask(mode, power_w, manner)
            if status.state == reconciler.NOT_TAKEN:
                raise NotInForceError(TROUBLES[status.state], refused=True)
            asked = status.curtailing if mode == modes.CURTAIL else status.mode == mode
            if asked and status.in_force:
                return
        raise NotInForceError(
            TROUBLES.get(status.state)
            or "The board did not set this mode. `headrace status` shows any alarm that bars it."
        )

    def sample(self, mode: str, power_w: int, manner: str) -> Sample:
        """A short silence is waited out."""
        for _ in self._steps(_WRITING_S):
            shown, status = self._ask(mode, power_w, manner)
            if shown["grid_present"] == 0:
                raise NotInForceError("The grid went down.")
            if is_measured(shown["load_w"]):
                battery_w = shown["discharge_w"] - shown["charge_w"]
                net_w = shown["load_w"] - shown["source_w"]
                return Sample(
                    battery_w, shown["grid_w"], net_w, shown["source_w"], shown["level_bp"]
                )
        raise NotInForceError(TROUBLES.get(status.state, "It stopped answering."))

    def put_settings_back(self) -> None:
        try:
            for _ in self._steps(_WRITING_S):
                _, status = self._ask("", 0, USUAL)
                if status.custody not in _NOT_BACK:
                    return
        finally:
            with suppress(HeadraceError):  # a board that cannot be reached lets go by itself
                self._board.call("commission", 0, "off")
        raise HeadraceError(
            f"the inverter's settings are not all back yet. {TROUBLES.get(status.state, '')} "
            "The board keeps them, and goes on trying."
        )

    def _steps(self, seconds: int) -> range:
        return range(ceil(seconds / self.step_s))

    def _ask(self, mode: str, power_w: int, manner: str) -> tuple[dict[str, int], InverterStatus]:
        report = self._board.call("try_mode", mode, power_w, manner)
        status = msgspec.convert(report["inverter"], InverterStatus)
        self.owners_settings = status.saved or self.owners_settings
        self._board.wait(self.step_s)
        return report["readings"], status
