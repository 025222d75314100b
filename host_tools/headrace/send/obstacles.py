"""What keeps the plant from doing as it is asked, and until when.

The same answers refuse an override that could have no effect, and explain one that has none yet.
"""

from typing import NamedTuple

from headrace.common.explain import alarm_names
from headrace.send.plant_now import PlantNow
from headrace_fw import alarms
from headrace_fw import overrides as fw
from headrace_fw.flexible.load import NEED, RESTING, RUNNING
from headrace_fw.guard import trips
from headrace_fw.inverter import ledger, modes, reconciler
from headrace_fw.limits import Rating

RUN_LOAD, SKIP_LOAD = "run-load", "skip-load"
NEAR_BP = 200  # an inverter shows whole per cent, and starts nothing for less than this

_OUTPUTS = {"charge": trips.PUMP, "discharge": trips.TURBINE, "diesel": trips.DIESEL}
_INVERTER_TROUBLES = (
    reconciler.NO_ANSWER,
    reconciler.WRONG_MODEL,
    reconciler.WRONG_SETTING,
    reconciler.NONSENSE,
    reconciler.NOT_TAKEN,
    reconciler.NO_RECORD,
)


class Obstacle(NamedTuple):
    sentence: str
    until_clock_s: int | None = None  # of one that ends by itself
    is_partial: bool = False  # the action still changes what the plant does, or may at any moment


def obstacle_to(plant: PlantNow, part: str, action: str, level_bp: int) -> Obstacle | None:
    """None if nothing is known that keeps this action from taking effect now."""
    if plant.status.held:
        return Obstacle("The board is held for commissioning.")
    if action in (RUN_LOAD, NEED):
        return _to_load(plant, part)
    if action == fw.RUN_DIESEL:
        return _to_diesel(plant)
    if part != fw.STORE:
        return None
    if found := _to_any_choice(plant):
        return found
    if action == fw.CHARGE:
        return _to_filling(plant, level_bp)
    return _to_emptying(plant, level_bp) if action == fw.DISCHARGE else None


def minimum_run(
    plant: PlantNow, name: str, rating: Rating, running: bool, since_s: int
) -> Obstacle | None:
    """Of a machine that is asked to stop."""
    left_s = max(rating.min_run_s, rating.dwell_s) - since_s
    if not running or left_s <= 0:
        return None
    end_s = plant.status.clock_s + left_s
    return Obstacle(f"{name} finishes its minimum run at {plant.when(end_s)}.", end_s)


def _to_any_choice(plant: PlantNow) -> Obstacle | None:
    """Where the store can only store any surplus and cover any shortfall."""
    limits, inverter = plant.limits, plant.status.inverter
    if not (limits.has_grid or limits.diesel.rated_w or limits.has_flows):
        return Obstacle(
            f"With no grid and no diesel set, the {plant.store} can only store any surplus and "
            "cover any shortfall, as it does."
        )
    if not inverter:
        return None
    if inverter.custody == ledger.RETURNED:
        return Obstacle("The board is not driving the inverter.")
    if inverter.state in _INVERTER_TROUBLES:
        sentence = "The board cannot drive the inverter now, so this waits until that is mended."
        return Obstacle(sentence, is_partial=True)
    if plant.status.alarms & alarms.INVERTER_BUDGET:
        sentence = "Today's writes to the inverter are used up, until midnight."
        return Obstacle(sentence, plant.midnight_clock_s)
    if _is_unused(plant, modes.HOLD):
        return Obstacle("The inverter did not obey its hold mode, so it is left in normal mode.")
    return _trip(plant, trips.MODES, "the inverter in its normal mode")


def _to_filling(plant: PlantNow, level_bp: int) -> Obstacle | None:
    limits, now_bp = plant.limits, plant.level_bp
    if now_bp is not None and now_bp > level_bp + NEAR_BP:
        return Obstacle(f"The {plant.store} is at {now_bp / 100:.0f} %, above that level.")
    if plant.is_grid_down:
        no_grid = "The grid is down"
    elif not limits.import_limit_w:
        no_grid = "There is no grid to buy from"
    elif not limits.grid_may_charge:
        no_grid = f"The grid may not fill the {plant.store}"
    elif _is_unused(plant, modes.CHARGE):
        no_grid = "The inverter did not obey its charge mode"
    else:
        return _to_machine(plant, "charge")
    by_diesel = limits.diesel_may_charge and plant.flows.diesel_on
    if by_diesel or plant.flows.filling or (plant.surplus_w or 0) >= plant.least_w:
        return _to_machine(plant, "charge")
    hint = " It fills while the diesel set runs." * bool(limits.diesel_may_charge)
    is_kept = bool(hint) or plant.status.bus == "on_grid"  # and takes any surplus that comes
    return Obstacle(f"{no_grid}, and there is no power to spare.{hint}", is_partial=is_kept)


def _to_emptying(plant: PlantNow, level_bp: int) -> Obstacle | None:
    limits, now_bp = plant.limits, plant.level_bp
    if now_bp is not None and now_bp <= level_bp + NEAR_BP // 4:
        return Obstacle(f"The {plant.store} is already down to {now_bp / 100:.0f} %.")
    if plant.is_grid_down:
        no_sale = "The grid is down"
    elif not (limits.export_limit_w and limits.store_may_sell):
        no_sale = f"This site may not sell from the {plant.store}"
    elif not limits.store_sells or _is_unused(plant, modes.EXPORT):
        no_sale = "This inverter cannot be made to sell"
    else:
        return _to_machine(plant, "discharge")
    if plant.surplus_w is not None and plant.surplus_w > -plant.least_w:
        return Obstacle(f"{no_sale}, and the load needs nothing from the {plant.store} now.")
    return _to_machine(plant, "discharge")


def _to_diesel(plant: PlantNow) -> Obstacle | None:
    if plant.limits.by_modes and plant.status.bus == "on_grid":
        return Obstacle("The inverter uses the diesel set only while the grid is down.")
    return _to_machine(plant, "diesel")


def _to_machine(plant: PlantNow, machine: str) -> Obstacle | None:
    status, name = plant.status, f"the {plant.machine_name(machine)}"
    if machine not in status.machine_states:  # an inverter starts and stops its battery by itself
        return None
    if found := _trip(plant, _OUTPUTS[machine], f"{name} off"):
        return found
    state = plant.machine(machine)
    if state.running:
        return None
    if (wait_s := status.retry_in_s.get(machine)) is not None:
        end_s = status.clock_s + wait_s
        sentence = f"{name.capitalize()} failed, and is tried again at {plant.when(end_s)}."
        return Obstacle(sentence, end_s)
    rating: Rating = getattr(plant.limits, machine)
    rest_s = max(rating.min_rest_s, rating.dwell_s * (machine == "charge"))
    return _starts(plant, name.capitalize(), rating, state.starts_today) or _rest(
        plant, name.capitalize(), rest_s - state.since_s
    )


def _to_load(plant: PlantNow, part: str) -> Obstacle | None:
    load, rating, _ = plant.load(part)
    if found := _trip(plant, trips.FLEXIBLE, f"the {load.name} off"):
        return found
    if load.state == RUNNING:
        return None
    rest_s = max(rating.min_rest_s, rating.dwell_s * (load.state == RESTING))
    name = f"The {load.name}"
    return _starts(plant, name, rating, load.starts) or _rest(plant, name, rest_s - load.since_s)


def _starts(plant: PlantNow, name: str, rating: Rating, starts: int) -> Obstacle | None:
    if not 0 < rating.max_starts_per_day <= starts:
        return None
    sentence = f"{name} has used today's starts, and may start again at midnight."
    return Obstacle(sentence, plant.midnight_clock_s)


def _rest(plant: PlantNow, name: str, left_s: int) -> Obstacle | None:
    if left_s <= 0:
        return None
    end_s = plant.status.clock_s + left_s
    return Obstacle(f"{name} finishes its minimum rest at {plant.when(end_s)}.", end_s)


def _trip(plant: PlantNow, output: int, kept: str) -> Obstacle | None:
    blocking = sum(row[0] for row in trips.TRIPS if row[2] & output) & plant.status.alarms
    if not blocking:
        return None
    return Obstacle(f"The {alarm_names(blocking)[0].replace('_', ' ')} alarm keeps {kept}.")


def _is_unused(plant: PlantNow, mode: str) -> bool:
    inverter = plant.status.inverter
    return bool(inverter and mode in (*(inverter.failed or ()), *inverter.given_up))
