"""Commissioning a hybrid inverter, and giving its owner's settings back."""

from collections.abc import Sequence

from headrace.common.errors import HeadraceError
from headrace.describe.inverters import Profile
from headrace.describe.inverters.compiling import checks_of, ledger_names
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
from headrace_fw.inverter.values import WINDOW_MINUTES

_ANSWER_S = 40  # for a board that has just started, and may have Wi-Fi to join
_RESTORE_S = 300
_STEP_S = 2
_ENDS = {
    "never": f"Take care: {NEVER_ENDS}",
    "timer": (
        f"If the board dies, the inverter's own timer ends the last mode within {WINDOW_MINUTES} "
        "minutes. That timer then comes round each day, until you change it."
    ),
    "window": f"If the board dies, the last mode ends within {WINDOW_MINUTES} minutes.",
    "time_out": "If the board dies, the inverter's own time-out ends the last mode.",
}
_STAYS_CURTAILED = "A board that dies while it curtails leaves the export limit at zero."
_ONE_INVERTER = (
    "This profile is for one inverter that measures and serves the whole site. It may not notice "
    "another in parallel, with which a charge could draw twice the power that was asked for."
)
_WIFI_LIMITS = (
    "A Pico W joins only networks that offer WPA2, so not one that is WPA3 alone. Use MicroPython "
    "1.25 or later, since 1.24.0 waits only 5 s for a connection. If its network runs out of "
    "memory, a send can stall until the watchdog resets the board. Its stack and its free memory "
    "have been measured only with the radio off."
)


def await_inverter(board: Board) -> None:
    for _ in range(_ANSWER_S // _STEP_S):
        status = read_status(board).inverter
        if not status or status.state == reconciler.WRONG_MODEL:
            return
        if status.settings and status.state != reconciler.NO_ANSWER:
            return
        board.wait(_STEP_S)


def why_not_driven(site: Site, status: InverterStatus) -> str | None:
    """What keeps the board from driving the inverter, if anything does."""
    profile, inverter = site.profile, site.inverter
    assert profile
    assert inverter
    checks = checks_of(profile, inverter.first_unit, inverter.units_read)
    if status.state == reconciler.WRONG_MODEL and ALL_PASSED < status.failed_check < len(checks):
        return f"{checks[status.failed_check].otherwise} It gets no write."
    if ALL_PASSED < status.unmet_requirement < len(profile.require):
        return f"{profile.require[status.unmet_requirement].otherwise} Until then it gets no mode."
    return TROUBLES.get(status.state)


def named_settings(profile: Profile, words: dict[str, int]) -> dict[str, list[int]]:
    """The words of each setting, under its name and its first register."""
    named = {}
    unnamed = dict(words)
    for write in sorted(profile.modes.all_writes(), key=lambda each: not each.setting):
        names = ledger_names(write)
        is_new = write.setting or unnamed.keys() & set(names)
        if is_new and not write.volatile and words.keys() >= set(names):
            lowest_bit = write.mask & -write.mask
            label = f"{write.setting or 'setting'} (register {names[0]})"
            named[label] = [(words[name] & write.mask) // lowest_bit for name in names]
            unnamed = {name: word for name, word in unnamed.items() if name not in names}
    return named


def inverter_findings(
    site: Site, status: InverterStatus, rows: Sequence[Row], pulse: Pulse | None
) -> list[str]:
    """A sentence for each doubt."""
    if why := why_not_driven(site, status):
        return [f"inverter: {why}"]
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
    notes += [f"Now: {doing}.", *_limits(profile)]
    if named := named_settings(profile, status.saved or status.settings):
        listed = (f"\n  {name}: {', '.join(map(str, words))}" for name, words in named.items())
        notes.append(
            f"Keep this list of its owner's settings, in case the board is lost:{''.join(listed)}"
        )
    return notes


def _limits(profile: Profile) -> list[str]:
    unconfirmed = "".join(f"\n  {each}" for each in profile.unconfirmed)
    limits = [
        f"{_ENDS[profile.ends]} {_STAYS_CURTAILED * bool(profile.modes.curtail)}".strip(),
        profile.caution,
        _ONE_INVERTER * (profile.parallel == "no"),
        _WIFI_LIMITS * (profile.link == "tcp"),
        unconfirmed and f"The profile's sources leave these points open:{unconfirmed}",
    ]
    return [each for each in limits if each]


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
