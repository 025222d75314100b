"""A mode that `commission --prove` asks for. It runs out unless the laptop keeps asking."""

from headrace_fw.compat import const

TRIAL_S = const(30)

# How the board treats the mode.
USUAL = "usual"
BRIEF = "brief"  # its window is made as short as can be
UNATTENDED = "unattended"  # nothing more is written, as if the board had died


class Trial:
    def __init__(self, mode: str, power_w: int, manner: str, now_s: int) -> None:
        self.mode = mode
        self.power_w = power_w
        self.brief = manner != USUAL
        self.unattended = manner == UNATTENDED
        self.until_s = now_s + TRIAL_S
