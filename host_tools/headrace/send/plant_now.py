"""A board's status beside the ratings that it obeys: what flows where, and the site's time."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from headrace.common.explain import Flows
from headrace.send.link.board import Board
from headrace.send.link.settings import flashed_limits
from headrace.send.link.status import FlexibleStatus, MachineStatus, Status, read_status
from headrace_fw.limits import Limits, Rating
from headrace_fw.signals import ABSENT, IDLE_W, ORIGIN_UNIX_S, is_measured

LOAD = "load:"  # before its name, this makes a flexible load's part
MACHINES = ("charge", "discharge", "diesel")

_NOISE_W = 20
_SOON_S = 20 * 3600


def store_name(kind: str | None) -> str:
    return "battery" if kind == "battery" else "dam"


class PlantNow:
    """A machine whose meter is absent or silent is taken to give what it is told."""

    def __init__(self, status: Status, limits: Limits) -> None:
        self.status, self.limits = status, limits
        self.zone = ZoneInfo(status.timezone)
        self.store = store_name(status.store)
        self.least_w = min(_NOISE_W, limits.faint_w)
        self.charge_w, self.discharge_w, self.diesel_w = map(self._machine_w, MACHINES)
        self.level_bp = self._reading("level_bp")
        self.load_w, self.offered_w = self._reading("load_w"), self._reading("source_w")
        if status.readings["source_w"] == ABSENT:
            self.offered_w = 0
        self.source_w = self.offered_w and self.offered_w - min(
            status.command["dump_w"], max(self.offered_w, 0)
        )
        self.grid_w = self._reading("grid_w")
        self._complete_balance()
        self.flows = Flows(
            filling=self.charge_w - self.discharge_w >= self.least_w,
            supplying=self.discharge_w - self.charge_w >= self.least_w,
            buying=(self.grid_w or 0) >= self.least_w,
            selling=(self.grid_w or 0) <= -self.least_w,
            diesel_on=self.machine("diesel").running or self.diesel_w >= self.least_w,
        )

    @classmethod
    def of(cls, board: Board) -> "PlantNow":
        return cls(read_status(board), flashed_limits(board))

    @property
    def surplus_w(self) -> int | None:
        """What the sources offer beyond the load. None while a meter is silent."""
        if self.load_w is None or self.offered_w is None:
            return None
        return self.offered_w - self.load_w

    @property
    def is_grid_down(self) -> bool:
        return self.limits.has_grid and self.status.bus not in (None, "on_grid")

    def is_metered(self, machine: str) -> bool:
        return is_measured(self.status.readings.get(f"{machine}_w", ABSENT))

    def machine(self, name: str) -> MachineStatus:
        return self.status.machines[MACHINES.index(name)]

    def machine_name(self, name: str) -> str:
        of_store = ("charger", "inverter") if self.store == "battery" else ("pump", "turbine")
        return (*of_store, "diesel set")[MACHINES.index(name)]

    def load(self, part: str) -> tuple[FlexibleStatus, Rating, int]:
        """A flexible load, its rating, and its number."""
        name, loads = part.removeprefix(LOAD), self.status.flexible
        number = [each.name for each in loads].index(name)
        return loads[number], Rating(dict(self.limits.flexible).get(name, {}), 1), number

    def time(self, clock_s: int) -> datetime:
        """A board that has lost the time still counts the seconds that are left."""
        status = self.status
        lost_s = 0 if status.clock_trusted else status.true_clock_s - status.clock_s
        return datetime.fromtimestamp(clock_s + lost_s + ORIGIN_UNIX_S, self.zone)

    def when(self, clock_s: int) -> str:
        """Such as "14:32", with its day if that is not near."""
        time = self.time(clock_s)
        is_soon = clock_s - self.status.clock_s < _SOON_S
        return f"{time:%H:%M}" if is_soon else f"{time:%a} {time.day} {time:%b %H:%M}"

    @property
    def midnight_clock_s(self) -> int:
        now = self.time(self.status.clock_s)
        midnight = now.replace(hour=0, minute=0, second=0) + timedelta(days=1)
        return self.status.clock_s + round(midnight.timestamp() - now.timestamp())

    def _reading(self, name: str) -> int | None:
        value = self.status.readings.get(name, ABSENT)
        return value if is_measured(value) else None

    def _machine_w(self, name: str) -> int:
        told_w, read_w = self.status.command[f"{name}_w"], self._reading(f"{name}_w")
        return (0 if told_w <= IDLE_W else told_w) if read_w is None else read_w

    def _complete_balance(self) -> None:
        """The grid or the load, where it has no meter of its own."""
        if self.grid_w is None and self.status.bus not in (None, "on_grid"):
            self.grid_w = 0
        if self.source_w is None:
            return
        own_w = self.source_w + self.discharge_w + self.diesel_w - self.charge_w
        if self.grid_w is None and self.load_w is not None:
            self.grid_w = self.load_w - own_w
        elif self.grid_w is not None and self.status.readings["load_w"] == ABSENT:
            self.load_w = self.grid_w + own_w
