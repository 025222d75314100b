"""The boot.py of a board: it turns the outputs off, starts the firmware, and copes if that fails.

An update is on trial until it has completed a tick. `flash` leaves the previous boot.py as
PREVIOUS. The first boot renames that ON_TRIAL, and the firmware removes it after its first tick.
So a boot that finds ON_TRIAL, or whose start fails, puts it back in place of itself.
"""

from textwrap import indent
from typing import Any

from headrace.describe.wiring import safe_source

HOME = "/headrace"
BOOT_MARK = "# Written by `headrace flash`."
RESTART_MARK = f"{HOME}/restart"  # left by `flash` for boot.py: the watchdog may be running
PREVIOUS = f"{HOME}/previous.py"
ON_TRIAL = f"{HOME}/on-trial.py"
FAULT = f"{HOME}/fault.txt"
STOP_FEEDER = "if feeder: feeder.deinit()"
WENT_BACK = "An update could not start, so the board went back to this firmware."

_FEEDER_S = 150  # outlasts the firmware's own wait for its watchdog after a fault
_HEAD = f"""{BOOT_MARK} Replacing this one file changes firmware and settings together.
import micropython

micropython.kbd_intr(-1)  # a Ctrl-C must not leave the start half done


def outputs_off():
"""
_BODY = """

outputs_off()

import gc, io, machine, os, sys

if hasattr(gc, "threshold"):
    gc.threshold(16384)  # or what is loaded ends up scattered over the whole heap
if hasattr(micropython, "alloc_emergency_exception_buf"):
    micropython.alloc_emergency_exception_buf(256)  # for a traceback while the heap is locked


def feed_watchdog_for(seconds):
    # It runs on through the restart by `flash`, and loading source takes longer than it allows.
    watchdog = machine.WDT(timeout={watchdog_ms})

    def feed(timer):
        nonlocal seconds
        watchdog.feed()
        seconds -= 0 if start_fault else 1
        if not seconds:
            timer.deinit()

    return machine.Timer(-1 if sys.platform == "rp2" else 1, period=1000, callback=feed)


def works(job, *arguments):
    try:
        job(*arguments)
        return True
    except OSError:
        return False


def write(path, text):
    with open(path, "wb") as file:
        file.write(text.encode())


def go_back_if_on_trial(reason):
    if works(os.stat, "{on_trial}"):
        works(write, "{fault}", "{went_back}\\n" + reason)
        if feeder:
            works(write, "{restart_mark}", "")
        if works(os.rename, "{on_trial}", "/boot.py"):
            machine.soft_reset()


def start():
    # Returns why it failed, or nothing.
    try:
        sys.path.insert(0, "{home}/{bank}")
        from headrace_fw import runtime

        runtime.start("{bank}/settings.json", {settings_crc})
        return ""
    except Exception as error:
        runtime = None
        for name in list(sys.modules):
            if name.startswith("headrace_fw"):
                del sys.modules[name]  # its memory is needed, to say why and to install another
        gc.collect()
        outputs_off()
        text = io.StringIO()
        sys.print_exception(error, text)
        return text.getvalue()


start_fault = ""
feeder = None
# An update that never ticks never feeds the watchdog, whose reset then ends its trial.
if works(os.remove, "{restart_mark}") or works(os.stat, "{previous}"):
    feeder = feed_watchdog_for({feeder_s})
go_back_if_on_trial("It did not complete a tick.")
works(os.rename, "{previous}", "{on_trial}")
start_fault = start()
if start_fault:
    go_back_if_on_trial(start_fault)
del outputs_off, feed_watchdog_for, works, write, go_back_if_on_trial, start
"""


def boot_source(settings: dict[str, Any], bank: str, settings_crc: int) -> bytes:
    body = _BODY.format(
        watchdog_ms=settings["watchdog_ms"],
        bank=bank,
        settings_crc=settings_crc,
        home=HOME,
        fault=FAULT,
        went_back=WENT_BACK,
        previous=PREVIOUS,
        on_trial=ON_TRIAL,
        restart_mark=RESTART_MARK,
        feeder_s=_FEEDER_S,
    )
    return (_HEAD + indent(safe_source(settings["wiring"]), "    ") + body).encode()


def banks_of(boot: bytes) -> tuple[str, str]:
    """The bank that this boot.py names, and the other."""
    return ("a", "b") if f'"{HOME}/a"'.encode() in boot else ("b", "a")
