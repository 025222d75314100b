"""Holds each mode against what the battery and the grid then do, and gives up one that fails."""

from headrace_fw.compat import const
from headrace_fw.inverter.modes import BP_A_PERCENT, CHARGE, CURTAIL, EXPORT, HOLD, Modes
from headrace_fw.signals import Readings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from headrace_fw.limits import Limits

PATIENCE_S = const(600)
LEAST_PART = const(4)  # under a quarter of what was asked is no effect
MOST_TIMES = const(3)  # and over three times as much is not the effect that was meant
_NEAR_TARGET_BP = const(200)
_TAPERS_FROM_BP = const(9000)  # a battery may take next to nothing above this level


def least_shown_w(limits: "Limits") -> int:
    """A smaller power is lost in what an inverter uses itself, and in its meters' errors."""
    return limits.discharge.rated_w // 25 + 100


class Effects:
    """`given_up` lists the modes that have had no effect today."""

    def __init__(self, limits: "Limits") -> None:
        self._limits = limits
        self._least_w = least_shown_w(limits)
        self._missing_s = {HOLD: 0, CHARGE: 0, EXPORT: 0, CURTAIL: 0}
        self.given_up: list[str] = []

    def new_day(self) -> None:
        self.given_up.clear()

    def give_up(self, mode: str) -> None:
        self._missing_s[mode] = 0
        if mode not in self.given_up:
            self.given_up.append(mode)

    def watch_battery(self, modes: Modes, readings: Readings, span_s: int) -> None:
        """Call it while the mode is in place. Only what normal mode would not do is an effect."""
        net_w = readings.load_w - readings.source_w
        level_bp = readings.level_bp
        to_go_bp = modes.target_percent * BP_A_PERCENT - level_bp
        has_room = readings.source_w < modes.power_w // 2  # in the inverter, where sun goes first
        if modes.state == HOLD and net_w > 2 * self._least_w:
            # Some inverters hold a level, and may discharge down to it.
            discharging = readings.discharge_w > max(net_w // 2, self._least_w)
            if to_go_bp > 0 or not discharging:
                self._note(HOLD, discharging, span_s)
        elif modes.state == CHARGE and to_go_bp > _NEAR_TARGET_BP and level_bp < _TAPERS_FROM_BP:
            self._compare(modes, readings.charge_w, max(-net_w, 0), span_s)
        elif modes.state == EXPORT and -to_go_bp > _NEAR_TARGET_BP and has_room:
            self._compare(modes, readings.discharge_w, max(net_w, 0), span_s)

    def watch_export(self, readings: Readings, span_s: int) -> None:
        """Call it while the export limit is lowered."""
        self._note(CURTAIL, readings.grid_w < -self._least_w, span_s)

    def _compare(self, modes: Modes, shown_w: int, normal_w: int, span_s: int) -> None:
        more_w = modes.power_w - normal_w
        if more_w > 2 * self._least_w:
            too_little = shown_w - normal_w < more_w // LEAST_PART
            self._note(modes.state, too_little or shown_w > MOST_TIMES * modes.power_w, span_s)

    def _note(self, mode: str, is_missing: bool, span_s: int) -> None:
        missing_s = max(self._missing_s[mode] + (span_s if is_missing else -span_s), 0)
        self._missing_s[mode] = missing_s
        if missing_s >= PATIENCE_S:
            self.give_up(mode)
