"""Turns the board's reason codes and alarms into plain sentences."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from headrace_fw import alarms, reasons
from headrace_fw.signals import FULL_BP


class Flows(NamedTuple):
    """What the plant is measured to do."""

    filling: bool
    supplying: bool
    buying: bool
    selling: bool
    diesel_on: bool


_OVERRIDE = "following an override"

# Each reason's stable name, what the plant does, and why. "{to}" and "{down_to}" take the target.
_REASONS = {
    reasons.BALANCED: ("balanced", "leaving the store idle", "it is not needed"),
    reasons.CHARGE_FROM_GRID: (
        "charge_from_grid",
        "{pumping} from the grid{to}",
        "power is cheaper now than later",
    ),
    reasons.STORE_SURPLUS: ("store_surplus", "storing the surplus{to}", "it is worth more later"),
    reasons.SELL_SURPLUS: ("sell_surplus", "selling the surplus", "it is worth no more later"),
    reasons.COVER_LOAD: (
        "cover_load",
        "covering the load from the store{down_to}",
        "other power would cost more",
    ),
    reasons.SELL_FROM_STORE: (
        "sell_from_store",
        "selling from the store{down_to}",
        "the price is high",
    ),
    reasons.HOLD_FOR_LATER: ("hold_for_later", "saving the store", "it is worth more later"),
    reasons.STORE_FULL: ("store_full", "not {pumping}", "the store is full"),
    reasons.STORE_EMPTY: ("store_empty", "not drawing on the store", "it is at its lowest level"),
    reasons.IMPORT_LIMIT: (
        "import_limit",
        "helping the grid from the store",
        "the load is above the import limit",
    ),
    reasons.DIESEL_NEEDED: (
        "diesel_needed",
        "running the diesel set",
        "nothing else can carry the load",
    ),
    reasons.DIESEL_CHEAPER: ("diesel_cheaper", "running the diesel set", "it costs least now"),
    reasons.DIESEL_STANDING_BY: (
        "diesel_standing_by",
        "running the diesel set",
        "the load may need it again soon, and it could not be started in time",
    ),
    reasons.FOLLOW_PLAN: ("follow_plan", "following the plan", "it keeps the level on its path"),
    reasons.SELF_CONSUMPTION: (
        "self_consumption",
        "storing any surplus and covering any shortfall",
        "no schedule is in force",
    ),
    reasons.GRID_LOST: ("grid_lost", "running without the grid", "it is down"),
    reasons.FREQUENCY_SUPPORT: (
        "frequency_support",
        "supporting the frequency",
        "it is outside its dead band",
    ),
    reasons.PEAK: ("peak", "holding the import down", "more would raise the month's peak"),
    reasons.FLEXIBLE_DUE: (
        "flexible_due",
        "running the diesel set",
        "a flexible load has to finish today",
    ),
    reasons.AWAITING_OUTAGE: (
        "awaiting_outage",
        "using the grid and saving the store",
        "an outage was announced for now, and may still come",
    ),
    reasons.OVERRIDE_CHARGE: ("override_charge", _OVERRIDE, "it asks to fill the store"),
    reasons.OVERRIDE_HOLD: ("override_hold", _OVERRIDE, "it asks to keep what is in the store"),
    reasons.OVERRIDE_DISCHARGE: ("override_discharge", _OVERRIDE, "it asks to empty the store"),
    reasons.OVERRIDE_SELF_CONSUMPTION: (
        "override_self_consumption",
        _OVERRIDE,
        "it asks to store any surplus and cover any shortfall",
    ),
    reasons.OVERRIDE_RUN_DIESEL: ("override_run_diesel", _OVERRIDE, "it asks for the diesel set"),
    reasons.OVERRIDE_STOP_DIESEL: (
        "override_stop_diesel",
        _OVERRIDE,
        "it asks to stop the diesel set",
    ),
    reasons.STOPPED: (
        "stopped",
        "keeping a machine off",
        "an alarm bars it, or a sensor has yet to answer",
    ),
    reasons.RESTING: ("resting", "waiting to start a machine", "its minimum rest is not over"),
    reasons.START_LIMIT: ("start_limit", "keeping a machine off", "it has used today's starts"),
    reasons.DEAD_TIME: (
        "dead_time",
        "waiting to reverse the store",
        "the other machine has yet to come to rest",
    ),
    reasons.MINIMUM_RUN: ("minimum_run", "keeping a machine on", "its minimum run is not over"),
    reasons.WARM_UP: ("warm_up", "running the diesel set unloaded", "it is warming up"),
    reasons.COOL_DOWN: ("cool_down", "running the diesel set unloaded", "it is cooling down"),
    reasons.SHORTFALL: ("shortfall", "holding back the {pump}", "there is too little power for it"),
    reasons.SHEDDING: ("shedding", "shedding load", "the machines cannot carry all of it"),
    reasons.RESTARTING: ("restarting", "restarting the bus", "no meter shows that it is live"),
    reasons.TAKING_OVER: (
        "taking_over",
        "running the diesel set",
        "the store cannot be counted on to carry the load",
    ),
    reasons.SHORT_OVERLOAD: (
        "short_overload",
        "waiting to start the diesel set",
        "the need may pass within seconds",
    ),
}
# The reasons whose cause lies in the prices or the outages to come.
STORING = (reasons.CHARGE_FROM_GRID, reasons.STORE_SURPLUS, reasons.HOLD_FOR_LATER)
SPENDING = (reasons.COVER_LOAD, reasons.SELL_FROM_STORE)

_WITH_DIESEL = (
    reasons.DIESEL_NEEDED,
    reasons.DIESEL_CHEAPER,
    reasons.DIESEL_STANDING_BY,
    reasons.FLEXIBLE_DUE,
    reasons.TAKING_OVER,
)
# A reason is what the board asks for. It is told as a fact only where the meters agree.
_IS_SEEN: dict[int, Callable[[Flows], bool]] = {
    reasons.BALANCED: lambda seen: not (seen.filling or seen.supplying),
    reasons.CHARGE_FROM_GRID: lambda seen: seen.filling,
    reasons.STORE_SURPLUS: lambda seen: seen.filling,
    reasons.STORE_FULL: lambda seen: not seen.filling,
    reasons.SELL_SURPLUS: lambda seen: seen.selling,
    **dict.fromkeys((*SPENDING, reasons.IMPORT_LIMIT), lambda seen: seen.supplying),
    **dict.fromkeys(
        (reasons.HOLD_FOR_LATER, reasons.STORE_EMPTY, reasons.AWAITING_OUTAGE),
        lambda seen: not seen.supplying,
    ),
    **dict.fromkeys(_WITH_DIESEL, lambda seen: seen.diesel_on),
}

# Each alarm's stable name, and its sentence: what is wrong, what the board does, what to do.
_ALARMS = {
    alarms.EMERGENCY_STOP: (
        "emergency_stop",
        "The emergency stop is pressed, or its wire is broken. All machines are off, and may "
        "start again a minute after it is released.",
    ),
    alarms.BACK_FEED: (
        "back_feed",
        "Power was flowing out into the grid while the grid was down, which can kill a line "
        "worker. The store and the diesel set stay off until the grid returns. Open the main "
        "switch, and have the change-over switch repaired.",
    ),
    alarms.PUMP_WELDED: (
        "pump_welded",
        "The pump or charger draws power though it is switched off, so the store may overfill. "
        "Isolate it now and replace its contactor. If the alarm then stays, run "
        "`headrace reset-faults`.",
    ),
    alarms.TURBINE_WELDED: (
        "turbine_welded",
        "The turbine or inverter gives power though it is switched off, so the store may run "
        "dry. Isolate it now and check its contactor and valve. If the alarm then stays, run "
        "`headrace reset-faults`.",
    ),
    alarms.DIESEL_WELDED: (
        "diesel_welded",
        "The diesel set gives power though it is switched off. Check that it is not on manual, "
        "then check its start relay.",
    ),
    alarms.PUMP_DEAD: (
        "pump_dead",
        "The pump was switched on but drew almost nothing. It is tried again after 30 minutes, "
        "and then less and less often. Check its breaker, its overload relay and its intake.",
    ),
    alarms.TURBINE_DEAD: (
        "turbine_dead",
        "The turbine or inverter was switched on but gave almost nothing, so the next supply "
        "carries the load. It is tried again, less and less often. Check its breaker, and its "
        "valve or its display.",
    ),
    alarms.DIESEL_DEAD: (
        "diesel_dead",
        "The diesel set did not start, or stopped under load. It is tried again after 5 minutes, "
        "and then less and less often. Check its fuel, its battery and its breaker, then hold "
        "the emergency stop for 3 seconds, or run `headrace reset-faults`, to have it tried at "
        "once.",
    ),
    alarms.NO_LIFT: (
        "no_lift",
        "The store was being filled but its level did not rise. Filling stops for 4 hours. Look "
        "for a dry intake, a burst pipe or a stuck level sensor.",
    ),
    alarms.NO_FALL: (
        "no_fall",
        "The store was being drawn on but its level did not fall. It is not drawn on for 4 hours. "
        "Look for a stuck level sensor, and check capacity_kwh.",
    ),
    alarms.LEVEL_SENSOR: (
        "level_sensor",
        "The level sensor is silent or its reading is impossible. The store is not used until it "
        "reads well again. Check its wiring and its calibration.",
    ),
    alarms.FLOAT_SWITCH: (
        "float_switch",
        "A float switch contradicts the level sensor, or its wire is broken. The switch is "
        "obeyed. Look at the real level, and free or rewire whichever is wrong.",
    ),
    alarms.LOAD_SENSOR: (
        "load_sensor",
        "The load meter is silent or its reading is impossible, so the board works from the "
        "forecast. Check the meter's wiring, its address and its direction.",
    ),
    alarms.BATTERY_LEVEL: (
        "battery_level",
        "The battery's level is silent, stuck or impossible. The supply goes on, and the board "
        "counts the energy in and out instead. Check the cable to the battery or its inverter.",
    ),
    alarms.BATTERY_LIMITED: (
        "battery_limited",
        "The battery takes or gives nothing, though its level would allow it. It may be cold, or "
        "emptier than it shows. The other machines make up for it. If this lasts, look at the "
        "inverter's display.",
    ),
    alarms.SOURCE_SENSOR: (
        "source_sensor",
        "The source meter is silent or its reading is impossible, so the board works from the "
        "forecast. Check the meter's wiring, its address and its direction.",
    ),
    alarms.OTHER_SENSOR: (
        "other_sensor",
        "A machine's meter, the grid's sensor or the frequency meter is silent. Control goes on "
        "without it. `headrace commission` shows which: check its wiring.",
    ),
    alarms.OUTPUT_FAULT: (
        "output_fault",
        "A relay expander or a drive does not answer, so its machine may not do as it is told. "
        "Check its supply and its bus wiring.",
    ),
    alarms.GRID_LOST: (
        "grid_lost",
        "The grid is down, so the site carries its own load. If the neighbours have power, check "
        "the main breaker.",
    ),
    alarms.ANNOUNCED_OUTAGE: (
        "announced_outage",
        "The grid is down, as was announced, so the site carries its own load. Switch off what "
        "you can spare until it is back.",
    ),
    alarms.LOAD_SHED: (
        "load_shed",
        "The machines could not carry the whole load, so part of it is switched off. Turn off "
        "what you can spare.",
    ),
    alarms.CLOCK: (
        "clock",
        "The board does not know the time, so it ignores its schedule. `headrace pull` or "
        "`headrace daily` sets the clock. If this comes back after power cuts, fit a clock module "
        "or change its battery.",
    ),
    alarms.FIRMWARE_FAULT: (
        "firmware_fault",
        "The firmware hit an error in the last hour and turned all outputs off while it lasted. "
        "`headrace status` shows it. Run `headrace flash` again, and report it if it returns.",
    ),
    alarms.INVERTER_FAULT: (
        "inverter_fault",
        "The board cannot drive the inverter, which goes on supplying the site by itself. "
        "`headrace commission` says why.",
    ),
    alarms.INVERTER_BUDGET: (
        "inverter_budget",
        "Today's writes to one of the inverter's settings are used up, so it stays in normal mode "
        "until midnight. If this comes often, see whether something else changes its settings.",
    ),
    alarms.INVERTER_MODE: (
        "inverter_mode",
        "One of the inverter's modes had no effect for ten minutes, so it is not used again until "
        "midnight. `headrace status` names it, and `headrace commission --prove` tests it.",
    ),
    alarms.STORAGE_FAULT: (
        "storage_fault",
        "The board cannot write its flash, so its log and rest times are not being saved. "
        "Remove any files of your own from it, or replace the board.",
    ),
}
_NEWER = "This version of Headrace does not know it: update it."


def reason_name(reason: int) -> str:
    """A name for scripts, such as "charge_from_grid"."""
    return _REASONS[reason][0] if reason in _REASONS else f"reason_{reason}"


def reason_sentence(
    reason: int,
    target_bp: int | None = None,
    next_change: str | None = None,
    *,
    battery: bool = False,
    seen: Flows | None = None,
) -> str:
    """Such as "pumping from the grid to 80 %: the price rises at 06:00".

    `next_change` stands in as the cause where that lies in the prices to come. Given what is
    `seen`, the sentence claims nothing that the meters do not show.
    """
    if reason not in _REASONS:
        return f"reason {reason}. {_NEWER}"
    cause = next_change if next_change and reason in STORING + SPENDING else _REASONS[reason][2]
    to = "" if target_bp is None else f" to {100 * target_bp / FULL_BP:.0f} %"
    action = _REASONS[as_traded(reason, seen) if seen else reason][1].format(
        to=to,
        down_to=to and f" down{to}",
        pumping="charging" if battery else "pumping",
        pump="charger" if battery else "pump",
    )
    if seen and reason in _IS_SEEN and not _IS_SEEN[reason](seen):
        return f"aiming at {action}, which the meters do not show yet"
    return f"{action}: {cause}"


def as_traded(reason: int, seen: Flows) -> int:
    """The board may ask to sell or to buy, and the site's own load or surplus take it all."""
    if reason == reasons.SELL_FROM_STORE and seen.supplying and not seen.selling:
        return reasons.COVER_LOAD
    if reason == reasons.CHARGE_FROM_GRID and seen.filling and not seen.buying:
        return reasons.STORE_SURPLUS
    return reason


def cause_of_storing(reason: int, ahead: Iterable[tuple[str, bool, bool]]) -> str | None:
    """`ahead` has each later slot's time, whether it is dearer, and whether it has no grid."""
    for when, is_dearer, is_down in ahead:
        if is_down:
            return f"the grid goes down at {when}"
        if is_dearer:
            return f"the price rises at {when}" if reason == reasons.CHARGE_FROM_GRID else None
    return "it will be needed later"


def alarm_names(mask: int) -> list[str]:
    """Names for scripts, the most urgent first."""
    return [name for name, _ in _raised(mask)]


def alarm_sentences(mask: int) -> list[str]:
    """What is wrong and what to do about it, in the order of `alarm_names`."""
    return [sentence for _, sentence in _raised(mask)]


def _raised(mask: int) -> list[tuple[str, str]]:
    unknown = mask & ~sum(_ALARMS)
    return [each for bit, each in _ALARMS.items() if mask & bit] + [
        (f"alarm_{index}", f"The board raised alarm {index}. {_NEWER}")
        for index in range(unknown.bit_length())
        if unknown >> index & 1
    ]
