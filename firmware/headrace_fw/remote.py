"""What the host may ask of a running board."""

import gc
import json

from headrace_fw import VERSION, runtime
from headrace_fw.inverter.trial import TRIAL_S, Trial
from headrace_fw.schedule import VERSION as SCHEDULE_VERSION
from headrace_fw.schedule import ScheduleError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from headrace_fw.runtime import Runtime


def serve(request: str) -> None:
    """Run one of the functions in `_REQUESTS` between two ticks, and print its result as JSON."""
    name, arguments = json.loads(request)
    board = runtime.current
    if board:
        with board:
            board.clock.advance()
            result = _REQUESTS[name](board, *arguments)
        print(json.dumps(result))


def status(board: "Runtime") -> "dict[str, Any]":
    controller, clock, limits = board.controller, board.clock, board.limits
    decider = controller.decider
    schedule = decider.schedule
    meter, peak, totals = controller.meter, controller.peak, controller.totals
    try:
        ulab = __import__("ulab").__version__
    except ImportError:
        ulab = None
    names = ("charge", "discharge", "diesel")
    fitted = [(name, each) for name, each in zip(names, controller.machines) if each.rating.rated_w]
    if board.limits.by_modes:  # the inverter starts and stops its battery by itself
        fitted = [(name, each) for name, each in fitted if name == "diesel"]
    gc.collect()
    return {
        "firmware": VERSION,
        "ulab": ulab,
        "free_heap_bytes": gc.mem_free(),
        "locks_heap": board.locks_heap,
        "site": board.settings["name"],
        "site_id": board.settings["site_id"],
        "timezone": board.settings["timezone"],
        "store": board.settings["store"],
        "ticks": board.ticks,
        "tick_ms": limits.tick_ms,
        "uptime_s": clock.uptime_s,
        "clock_s": clock.clock_s,
        "clock_trusted": clock.trusted,
        "battery_clock": bool(clock.battery),
        "held": board.held,
        "readings": controller.readings.__dict__,
        "command": (board.by_hand() if board.held else controller).command.__dict__,
        "alarms": board.alarms(),
        "fault": board.fault,
        "machines": [
            (each.running, clock.uptime_s - each.changed_s, each.starts)
            for each in controller.machines
        ],
        "bus": controller.guard.bus.state,
        "machine_states": {name: each.state for name, each in fitted},
        "retry_in_s": {
            name: each.lock_out.until_s - clock.uptime_s
            for name, each in fitted
            if each.lock_out.active
        },
        "inverter": inverter(board),
        "origin": decider.origin,
        "target_bp": decider.target_bp,
        "schedule": schedule
        and (schedule.schedule_id, schedule.start_clock_s, schedule.end_clock_s),
        "flexible": controller.flexible.report() if controller.flexible else [],
        "peak": meter and peak and (peak.peak_w, meter.whole_month),
        "totals": meter and totals and (totals.bought_wh, totals.balances_wh, meter.whole_month),
        "water": None if limits.is_battery else _water(board),
        "waiting": board.schedule_store.waiting,
        "schedule_version": SCHEDULE_VERSION,
        "calendar_end_clock_s": schedule and schedule.calendar_end_clock_s,
        "overrides": controller.overrides.listed() if controller.overrides else [],
        "level_range_bp": (limits.min_level_bp + limits.reserve_bp, limits.max_level_bp),
    }


def _water(board: "Runtime") -> "tuple[int, int, int] | None":
    level, limits = board.controller.checks.level, board.limits
    return (level.leak_bp_per_day, limits.capacity_wh, limits.head_mm) if level else None


def inverter(board: "Runtime", give_back: bool = False) -> "dict[str, Any] | None":
    """How a hybrid inverter is, if the site has one. If asked, begin to put its settings back."""
    reconciler, modes = board.hardware.inverter, board.controller.modes
    if not (reconciler and modes):
        return None
    if give_back:
        reconciler.give_back()
    ledger, words = reconciler.ledger, reconciler.registers.words
    known = all(each.known for each in reconciler.registers.blocks)
    return {
        "state": reconciler.state,
        "failed_check": reconciler.failed_check,
        "unmet_requirement": reconciler.unmet_requirement,
        "custody": ledger.custody,
        "mode": modes.state,
        "target_percent": modes.target_percent,
        "power_w": modes.power_w,
        "in_force": reconciler.in_force and reconciler.mode == modes.state,
        "curtailing": bool(reconciler.export_limit and reconciler.export_limit.is_lowered),
        "failed": ledger.failed,
        "given_up": reconciler.effects.given_up,
        "writes_today": ledger.most_writes,
        "writes_per_day": ledger.budget,
        "saved": ledger.saved,
        "settings": {name: words[at] for at, name in enumerate(ledger.names) if name and known},
    }


def try_mode(board: "Runtime", mode: str, power_w: int, manner: str) -> "dict[str, Any]":
    """Hold the board, and ask the inverter for this mode. With none, put its settings back."""
    modes, now_s = board.controller.modes, board.clock.uptime_s
    board.by_hand().hold(-1 if board.settings["hold"] else TRIAL_S)
    if modes and mode:
        modes.trial = Trial(mode, power_w, manner, now_s)
    elif modes and modes.trial:
        modes.trial.until_s = now_s
    return {
        "readings": board.controller.readings.__dict__,
        "inverter": inverter(board),
        "alarms": board.alarms(),
    }


def note_failed_modes(board: "Runtime", modes: list[str]) -> None:
    """The board does not use them, until it is given another list."""
    if reconciler := board.hardware.inverter:
        reconciler.ledger.note_failed(modes)
        reconciler.effects.new_day()


def set_clock(board: "Runtime", clock_s: int) -> None:
    board.clock.set(clock_s)
    board.keep_house()
    board.save()


def set_override(board: "Runtime", part: str, action: str, level_bp: int, seconds: int) -> bool:
    """Returns whether it will outlast a reset."""
    clock = board.clock
    overrides = board.controller.overridden()
    overrides.set(part, action, level_bp, clock.clock_s + seconds, clock.uptime_s)
    return board.save()


def override_load(board: "Runtime", name: str, mode: str, seconds: int) -> bool:
    """The same for a flexible load."""
    return override_load_until(board, name, mode, board.clock.clock_s + seconds)


def override_load_until(
    board: "Runtime", name: str, mode: str, until_clock_s: int, once_s: int = 0
) -> bool:
    """A deadline is sent as a time, since a second later may lie inside the next window."""
    loads = board.controller.flexible
    return bool(loads and loads.override(name, mode, until_clock_s, once_s) and board.save())


def install_schedule(board: "Runtime") -> str:
    """Take the schedule that the host has just written. Returns why not, or nothing."""
    try:
        board.schedule_store.accept()
    except ScheduleError as error:
        return str(error)
    board.schedule_store.promote_if_due(board.clock.clock_s)
    return ""


def prepare_restart(board: "Runtime") -> None:
    """Turn everything off, for the new settings may name other pins, and write the log."""
    board.by_hand().hold(30)
    board.hardware.safe()
    board.controller.stopped(board.clock.uptime_s)
    board.controller.guard.reset_faults(board.clock.uptime_s)  # whoever installs is at the plant
    board.save()
    try:
        board.log.close()
        if board.hardware.inverter:
            board.hardware.inverter.resume()
    except OSError:
        pass


def reset_faults(board: "Runtime") -> int:
    """A person says that the plant is mended. Returns the alarms that this has ended."""
    guard = board.controller.guard
    ended = guard.trips.active
    for machine in guard.machines:
        ended |= machine.failure_alarm() if machine.lock_out.active else 0
    guard.reset_faults(board.clock.uptime_s)
    board.save()
    return ended & ~guard.trips.active


def commission(
    board: "Runtime", hold_s: int, output: str = "", power_w: int = 0, seconds: int = 0
) -> "dict[str, Any]":
    """Hold the outputs off for a time, and pulse one of them if asked."""
    manual = board.by_hand()
    manual.hold(-1 if board.settings["hold"] else hold_s)
    refused = manual.pulse(output, power_w, seconds) if output else ""
    report = manual.report(board.controller.readings)
    report["refused"] = refused
    report["output_faults"] = board.hardware.output_faults
    return report


_REQUESTS: "dict[str, Callable[..., Any]]" = {
    "status": status,
    "inverter": inverter,
    "try_mode": try_mode,
    "note_failed_modes": note_failed_modes,
    "set_clock": set_clock,
    "set_override": set_override,
    "override_load": override_load,
    "override_load_until": override_load_until,
    "install_schedule": install_schedule,
    "prepare_restart": prepare_restart,
    "reset_faults": reset_faults,
    "commission": commission,
}
