"""How a hybrid inverter is, in words."""

from typing import Any

from headrace.send.link.status import InverterStatus
from headrace_fw.inverter import ledger, modes, reconciler

TROUBLES = {
    reconciler.NO_ANSWER: (
        "It does not answer, or refuses the profile's registers. Check the profile and the unit. "
        "On a cable, try A and B the other way round. On Wi-Fi, check the name, the password, "
        "the address, and that Modbus TCP is switched on."
    ),
    reconciler.WRONG_MODEL: "It is not the model, or not set up, as the profile expects.",
    reconciler.WRONG_SETTING: (
        "One of its settings is not as the profile requires, so it runs on its owner's settings. "
        "`headrace commission` says which."
    ),
    reconciler.NONSENSE: (
        "Its figures are impossible for this site. Check the profile and the ratings."
    ),
    reconciler.NOT_TAKEN: (
        "It does not keep the settings that are written. Check that it allows remote control, "
        "and that nothing else commands it."
    ),
    reconciler.NO_RECORD: (
        "The board cannot keep its record of the inverter's settings in flash, so it writes none."
    ),
}
_MODES = {
    modes.NORMAL: "normal: it stores any surplus and covers any shortfall",
    modes.HOLD: "hold: the battery is kept at {level} %",
    modes.CHARGE: "charge: at {kw:.1f} kW, up to {level} %",
    modes.EXPORT: "export: at {kw:.1f} kW, down to {level} %",
}
_UNTOUCHED = {
    ledger.OWNERS: "it runs on its owner's settings, and the board has written nothing",
    ledger.SUSPENDING: "its owner's settings are being put back",
    ledger.RETURNING: "its owner's settings are being put back",
    ledger.RETURNED: "it has its owner's settings back. `headrace flash` drives it again",
}


def inverter_facts(status: InverterStatus) -> dict[str, Any]:
    """The `inverter` object of `status --json`."""
    in_force = status.state not in TROUBLES and status.custody not in _UNTOUCHED
    doing = _MODES[status.mode].format(level=status.target_percent, kw=status.power_w / 1000)
    doing = TROUBLES.get(status.state) or _UNTOUCHED.get(status.custody, doing)
    if status.curtailing:
        doing += ", and nothing is sold"
    for unused, why in ((status.failed, "failed their proof"), (status.given_up, "had no effect")):
        if unused:
            doing += f"\nmodes that {why}, and are not used: {', '.join(unused)}"
    writes = f"{status.writes_today} of today's {status.writes_per_day} writes are used"
    return {
        "state": status.state,
        "mode": status.mode if in_force else None,
        "curtailing": status.curtailing,
        "unused_modes": [*(status.failed or ()), *status.given_up],
        "writes_today": status.writes_today,
        "writes_per_day": status.writes_per_day,
        "says": f"{doing}\n{writes}",
    }
