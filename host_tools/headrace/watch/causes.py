"""Why the store moves now, by what the board's schedule says of the day ahead."""

from collections.abc import Iterator

from headrace.common.explain import SPENDING, STORING, cause_of_storing
from headrace.send.link.board import Board
from headrace.send.link.status import Status
from headrace.send.link.storage import Storage
from headrace.send.plant_now import PlantNow
from headrace_fw import files, schedule_store
from headrace_fw.limits import Limits
from headrace_fw.schedule import Schedule, ScheduleError
from headrace_fw.slot import Slot

_LOOK_AHEAD_S = 86_400
_SAME_PRICE = 0.02  # a schedule's two tables round a price differently


def schedule_in_force(board: Board, status: Status) -> Schedule | None:
    if not status.schedule:
        return None
    try:
        return Schedule(Storage(board).read(files.HOME + schedule_store.CURRENT))
    except ScheduleError:
        return None


def cause_ahead(plant: PlantNow, schedule: Schedule | None) -> str | None:
    """Such as "the price rises at 06:00". None where the reason's own cause is as good."""
    reason, limits = plant.status.command["reason"], plant.limits
    if not (limits.has_grid or limits.diesel.rated_w):
        return "the sources fall short" if reason in SPENDING else None
    if not (schedule and plant.status.clock_trusted and limits.has_grid):
        return None
    slots = _slots(schedule, limits, plant.status.clock_s)
    _, price, _, _ = next(slots)
    margin = abs(price) * _SAME_PRICE
    if reason in STORING:
        ahead = ((plant.when(at_s), best > price + margin, down) for at_s, _, best, down in slots)
        return cause_of_storing(reason, ahead)
    falls_s = next((at_s for at_s, buy, _, _ in slots if buy < price - margin), None)
    return f"the price falls at {plant.when(falls_s)}" if falls_s and reason in SPENDING else None


def _slots(schedule: Schedule, limits: Limits, from_s: int) -> Iterator[tuple[int, int, int, bool]]:
    """Each one's start, its buying price, the higher of its prices, and whether it has no grid."""
    slot, clock_s = Slot(limits), from_s
    while clock_s < from_s + _LOOK_AHEAD_S:
        until_s = schedule.table_at(clock_s).fill(slot, clock_s)
        is_down = not (slot.import_limit_w or slot.export_limit_w)
        yield clock_s, slot.buy, max(slot.buy, slot.sell), is_down
        clock_s = until_s
