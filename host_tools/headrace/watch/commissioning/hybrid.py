"""Commissioning a hybrid inverter, and giving its owner's settings back."""

from collections.abc import Sequence

from headrace.common.errors import HeadraceError
from headrace.describe.site import Site
from headrace.describe.wiring.inverter import NEVER_ENDS
from headrace.send.link import Board
from headrace.send.link.status import InverterStatus, read_status
from headrace.watch.commissioning.balance import imbalance, unproven
from headrace.watch.commissioning.findings import findings
from headrace.watch.commissioning.watch import Pulse, Row
from headrace.watch.inverter import TROUBLES, inverter_facts
from headrace_fw.inverter import ledger, reconciler
from headrace_fw.inverter.figures import ALL_PASSED
from headrace_fw.inverter.writes import WINDOW_MINUTES

_ANSWER_S = 40  # for a board that has just started, and may have Wi-Fi to join
_RESTORE_S = 300
_STEP_S = 2
_ENDS = {
    "never": f"Take care: {NEVER_ENDS}",
    "timer": (
        f"If the board dies, the inverter's own timer ends the last mode within {WINDOW_MINUTES} "
        "minutes. That timer then comes round each day, until you change it."
    ),
    "time_out": "If the board dies, the inverter's own time-out ends the last mode.",
}


def await_inverter(board: Board) -> None:
    for _ in range(_ANSWER_S // _STEP_S):
        status = read_status(board).inverter
        if not status or status.settings or status.state == reconciler.WRONG_MODEL:
            return
        board.wait(_STEP_S)


def inverter_findings(
    site: Site, status: InverterStatus, rows: Sequence[Row], pulse: Pulse | None
) -> list[str]:
    """A sentence for each doubt."""
    assert site.profile
    if status.state == reconciler.WRONG_MODEL and ALL_PASSED < status.failed_check < len(
        site.profile.check
    ):
        return [f"inverter: {site.profile.check[status.failed_check].otherwise} It gets no write."]
    if status.state in TROUBLES:
        return [f"inverter: {TROUBLES[status.state]}"]
    found = [
        each.partition(". ")[0] + ". Compare it with the inverter's display."
        if each.startswith(("load:", "source:", "grid_present:"))
        else each
        for each in findings(rows, None)
    ]
    if sentence := imbalance(rows):
        found.append(sentence)
    during = [row.readings for row in rows if row.output_on]
    if pulse and during and pulse.output in ("charge", "discharge"):
        shown_w = max(each[f"{pulse.output}_w"] for each in during[-5:])
        if shown_w < pulse.power_w / 2:
            found.append(
                f"{pulse.output}: {pulse.power_w / 1000:.2f} kW was asked for, and the battery "
                f"showed {max(shown_w, 0) / 1000:.2f} kW. Check the inverter's own limits."
            )
    return found


def inverter_notes(site: Site, status: InverterStatus, rows: Sequence[Row]) -> list[str]:
    """What the installer should know, whether or not anything is wrong."""
    profile = site.profile
    assert profile
    if status.state in TROUBLES:
        return []
    doing = inverter_facts(status)["says"].partition("\n")[0]
    notes = [f"The inverter answers as a {profile.name}. Compare its display with the rows above."]
    if small := unproven(rows):
        notes[0] += (
            f" Too little power flowed to check these by the balance: {', '.join(small)}. "
            "Look again at another time of day."
        )
    notes += [f"Now: {doing}.", _ENDS[profile.ends], profile.caution]
    if owners := status.saved or status.settings:
        listed = ", ".join(f"{name}={word}" for name, word in sorted(owners.items(), key=_in_order))
        notes.append(
            f"Keep this list of its owner's settings, in case the board is lost: {listed}."
        )
    return [each for each in notes if each]


def _in_order(setting: tuple[str, int]) -> tuple[int, str]:
    return len(setting[0]), setting[0]


def restore(board: Board) -> dict[str, int]:
    """Have the board put the owner's settings back, and wait until they have read back."""
    before = read_status(board).inverter
    if not before:
        raise HeadraceError(f"the board on {board.port} drives no inverter by a profile.")
    board.call("inverter", True)
    for _ in range(_RESTORE_S // _STEP_S):
        status = read_status(board).inverter or before
        if status.custody == ledger.RETURNED:
            return before.saved
        board.wait(_STEP_S)
        if status.state in TROUBLES and status.state == before.state != reconciler.NOT_TAKEN:
            break
    raise HeadraceError(
        f"the inverter's settings are not all back yet. {TROUBLES.get(status.state, '')} "
        "The board keeps them, and goes on trying."
    )
